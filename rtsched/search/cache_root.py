"""Where compiled code is kept. Ray's start asks for this before the slow import of Numba."""

import os
from pathlib import Path


def cache_root() -> Path:
    """The folder that holds the compiled code of every version."""
    if chosen := os.environ.get("RTSCHED_CACHE_DIR"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "rtsched"
