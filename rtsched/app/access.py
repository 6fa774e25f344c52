"""Who is let in: by the server's token or by a password, and for how long."""

import getpass
import os
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from rtsched.app.accounts import LONGEST_NAME, Accounts, UserAccount

IDLE_MINUTES = 30
FREE_TRIES = {"name": 3, "client": 20}
"""The wrong passwords after which each further try must wait. Colleagues may share a client's address."""
LONGEST_PAUSE = 900
FORGIVEN_SECONDS = 3600


@dataclass
class SignIn:
    """One browser's stay."""

    name: str
    account: UserAccount | None
    """None for whoever came with the token."""
    last_active: float
    key: str = field(default_factory=secrets.token_urlsafe)
    notice: str = ""
    """What the next screen is to say, once."""

    @property
    def can_plan(self) -> bool:
        return self.account is None or self.account.role == "planner"


class TooManyTries(Exception):
    def __init__(self, seconds: float) -> None:
        self.seconds = int(seconds) + 1


class AccessControl:
    """The ways into one server. `origins` are its addresses, and the first is the one to print."""

    def __init__(
        self, origins: list[str], accounts: Accounts, has_token: bool, proxy: str | None = None
    ) -> None:
        self.origins = origins
        self.hosts = {urlsplit(origin).netloc for origin in origins}
        self.accounts = accounts
        self.token = secrets.token_urlsafe() if has_token else None
        self.proxy = proxy
        self.is_secure = origins[0].startswith("https:")
        # A browser sends a host's cookies to all of its ports.
        self.cookie = f"{'__Host-' if self.is_secure else ''}rtsched-{urlsplit(origins[0]).port or 443}"
        self.clock: Callable[[], float] = time.time
        self._sign_ins: dict[str, SignIn] = {}
        self._failures: dict[tuple[str, str], tuple[int, float]] = {}
        self._checking = threading.Lock()

    @property
    def address(self) -> str:
        """What to open in a browser."""
        return f"{self.origins[0]}/{f'?token={self.token}' if self.token else ''}"

    def by_token(self, token: str) -> SignIn | None:
        if self.token and secrets.compare_digest(token.encode(), self.token.encode()):
            return self._admit(_login(), None)
        return None

    def by_password(self, name: str, password: str, client: str) -> SignIn | None:
        """Raises TooManyTries, without looking at the password, while a pause lasts."""
        keys = [("name", name[:LONGEST_NAME]), ("client", client)]
        with self._checking:  # One at a time, so that tries in parallel gain nothing.
            now = self.clock()
            self._failures = {
                key: tries for key, tries in self._failures.items() if now - tries[1] < FORGIVEN_SECONDS
            }
            if (pause := max(map(self._pause_ends, keys)) - now) > 0:
                raise TooManyTries(pause)
            if account := self.accounts.verified(name, password):
                self._failures.pop(keys[0], None)
                return self._admit(name, account)
            for key in keys:
                self._failures[key] = self._failures.get(key, (0, 0))[0] + 1, self.clock()
        return None

    def find(self, key: str, is_active: bool) -> SignIn | None:
        """The sign-in with this cookie, unless it has lapsed or its account has changed since."""
        if (sign_in := self._sign_ins.get(key)) is None:
            return None
        is_outdated = sign_in.account and self.accounts.read().get(sign_in.name) != sign_in.account
        if is_outdated or self.clock() - sign_in.last_active > 60 * IDLE_MINUTES:
            self.sign_out(sign_in)
            return None
        if is_active:
            sign_in.last_active = self.clock()
        return sign_in

    def sign_out(self, sign_in: SignIn) -> None:
        self._sign_ins.pop(sign_in.key, None)

    def _admit(self, name: str, account: UserAccount | None) -> SignIn:
        sign_in = SignIn(name, account, self.clock())
        for key in list(self._sign_ins):  # Those that have lapsed are forgotten.
            self.find(key, is_active=False)
        self._sign_ins[sign_in.key] = sign_in
        return sign_in

    def _pause_ends(self, key: tuple[str, str]) -> float:
        count, last = self._failures.get(key, (0, 0))
        beyond = count - FREE_TRIES[key[0]]
        return last + min(5 * 2**beyond, LONGEST_PAUSE) if beyond >= 0 else 0


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"
