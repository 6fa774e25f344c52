"""Who may sign in: a file in the department's folder, with each password's argon2 hash."""

import os
import tempfile
import tomllib
from pathlib import Path
from typing import NamedTuple

import tomli_w
from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from rtsched.problem.errors import InputError, RunError

ACCOUNTS_FILE = "accounts.toml"
ROLES = ("planner", "read-only")
SHORTEST_PASSWORD = 12
LONGEST_NAME = 64
HASHER = PasswordHasher()


class UserAccount(NamedTuple):
    role: str
    password_hash: str


class Accounts:
    """A department's accounts. The file is read for each use, so a change holds at once."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / ACCOUNTS_FILE

    def read(self) -> dict[str, UserAccount]:
        try:
            return {
                name: UserAccount(**row) for name, row in tomllib.loads(self._path.read_text("utf-8")).items()
            }
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, TypeError):
            advice = "restore it, or delete it and add the accounts again"
            raise InputError(f"{self._path}: cannot be read as accounts; {advice}") from None

    def verified(self, name: str, password: str) -> UserAccount | None:
        """The account, if this is its password. An unknown name takes as long as a wrong password."""
        if (account := self.read().get(name)) is None:
            HASHER.hash(password)
            return None
        try:
            HASHER.verify(account.password_hash, password)
        except (VerificationError, InvalidHashError):
            return None
        return account

    def set(self, name: str, role: str | None, password: str) -> UserAccount:
        """Add an account, or replace it. Without a role, it keeps the one that it has."""
        accounts = self.read()
        role = role or (accounts[name].role if name in accounts else "planner")
        if not (0 < len(name) <= LONGEST_NAME and name.isprintable() and name == name.strip()):
            raise InputError(f"NAME: expected up to {LONGEST_NAME} printable characters, not {name!r}")
        if role not in ROLES:
            raise InputError(f"--role: expected {' or '.join(ROLES)}, not {role!r}")
        if len(password) < SHORTEST_PASSWORD:
            raise InputError(f"the password needs at least {SHORTEST_PASSWORD} characters")
        accounts[name] = UserAccount(role, HASHER.hash(password))
        self._write(accounts)
        return accounts[name]

    def remove(self, name: str) -> None:
        accounts = self.read()
        if accounts.pop(name, None) is None:
            raise InputError(f"{self._path}: has no account {name!r}")
        self._write(accounts)

    def _write(self, accounts: dict[str, UserAccount]) -> None:
        """Whole or not at all, and for its owner's eyes only."""
        try:
            with tempfile.NamedTemporaryFile(
                dir=self._path.parent, prefix=".accounts-", delete=False
            ) as file:
                tomli_w.dump({name: account._asdict() for name, account in accounts.items()}, file)
                file.flush()
                os.fsync(file.fileno())
            os.replace(file.name, self._path)
        except OSError as error:
            raise RunError(f"{self._path}: cannot write there: {error.strerror}") from None
