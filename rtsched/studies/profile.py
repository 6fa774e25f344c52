"""What the generator draws from: a centre's week and its mix of courses."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, Strict, model_validator

from rtsched.formats.text import quoted
from rtsched.formats.toml_file import TomlFile, TomlTable
from rtsched.problem import limits
from rtsched.problem.errors import InputError

PROFILES = Path(__file__).with_name("profiles")
ROUNDING = 0.011
"""Three thirds may be written as 0.33 each."""


def _whole(shares: list[float]) -> list[float]:
    if abs(sum(shares) - 1) > ROUNDING:
        raise ValueError(f"the shares should add up to 1, not {sum(shares):g}")
    return shares


Share = Annotated[float, Field(ge=0, le=1)]
SessionCount = Annotated[int, Strict(False), Field(ge=1, le=limits.MAX_SESSIONS)]


class Category(TomlTable):
    """One category's share of the arrivals, and the distributions of its courses."""

    share: Share
    days_to_due: int = Field(ge=0, le=limits.MAX_DAYS)
    sessions: dict[SessionCount, Share]
    machine_types: Annotated[list[Share], AfterValidator(_whole)]
    interruption_share: Share = 0.0

    @model_validator(mode="after")
    def _sessions_are_whole(self) -> Self:
        _whole(list(self.sessions.values()))
        return self


class Profile(TomlTable):
    """A centre's shifts and categories, as in the files under `profiles/`."""

    working_days: int = Field(ge=1, le=7)
    shifts: int = Field(ge=1, le=limits.MAX_SHIFTS)
    shift_minutes: int = Field(ge=1, le=limits.MAX_MINUTES)
    minutes: int = Field(ge=1, le=limits.MAX_MINUTES // 2)
    first_extra: int = Field(ge=0, le=limits.MAX_MINUTES // 2)
    availability: Share = 0.5
    """The probability that a patient can come in a weekday's shift. The last shift always suits."""
    categories: list[Category] = Field(min_length=1, max_length=limits.MAX_CATEGORY)

    @model_validator(mode="after")
    def _categories_agree(self) -> Self:
        _whole([category.share for category in self.categories])
        if len({len(category.machine_types) for category in self.categories}) > 1:
            raise ValueError("every category needs the same number of machine_types")
        return self

    @property
    def machine_types(self) -> int:
        return len(self.categories[0].machine_types)


def profile_path(name: str, folder: Path = Path()) -> Path:
    """A bundled profile by its name, or else a user's file."""
    bundled = {path.stem: path for path in sorted(PROFILES.glob("*.toml"))}
    if name.lower() in bundled:
        return bundled[name.lower()]
    if not name.lower().endswith(".toml"):
        raise InputError(f"unknown profile {quoted(name)}; give a .toml file or one of {', '.join(bundled)}")
    return folder / name


def read_profile(name: str, folder: Path = Path()) -> Profile:
    """Read a bundled profile by its name, or else a user's file."""
    return TomlFile(profile_path(name, folder)).read(Profile)
