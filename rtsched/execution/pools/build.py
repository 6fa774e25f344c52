"""Which rtsched this is, and on which libraries. A driver and its nodes must have the same."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

LIBRARIES = {"highspy": "HiGHS", "numpy": "NumPy"}
"""By package, those whose version can change a result. Ray compares its own version, and Python's."""


@cache
def build() -> str:
    """The version, and a digest of the source, which differs between checkouts of one version."""
    package = Path(__file__).parents[2]
    sources = sorted(path.read_text("utf-8") for path in package.rglob("*.py"))
    return f"{version('rtsched')} (source {hashlib.sha256(''.join(sources).encode()).hexdigest()[:8]})"


@cache
def library_versions() -> dict[str, str]:
    return {package: version(package) for package in LIBRARIES}


def library_mismatch(drivers: dict[str, str], node: str) -> str | None:
    """On a node: how its libraries differ from the driver's, and the fix."""
    own = library_versions()
    differing = [package for package in LIBRARIES if own[package] != drivers[package]]
    if not differing:
        return None
    causes = (
        f"{LIBRARIES[name]} is {own[name]} on node {node}, and {drivers[name]} here" for name in differing
    )
    pins = " ".join(f"{name}=={drivers[name]}" for name in differing)
    return (
        f"{'; '.join(causes)}; they must match, or results would depend on the node: pip install {pins} there"
    )
