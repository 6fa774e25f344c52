"""Which rtsched this is. A driver and its nodes must have the same."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path


@cache
def build() -> str:
    """The version, and a digest of the source, which differs between checkouts of one version."""
    package = Path(__file__).parents[2]
    sources = sorted(path.read_text("utf-8") for path in package.rglob("*.py"))
    return f"{version('rtsched')} (source {hashlib.sha256(''.join(sources).encode()).hexdigest()[:8]})"
