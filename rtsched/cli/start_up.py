"""Shortening the start of a command. Only a program that owns its process may do this."""

import atexit
import gc
import sys

YOUNG_OBJECTS = 100_000


class _NoPandas:
    """An import hook under which pandas seems not to be installed."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def collect_garbage_seldom() -> None:
    """Imports make many objects that last, which the collector would walk again and again, and at exit."""
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)


def keep_pandas_out() -> None:
    """pyarrow imports pandas for its first array, if it can. That takes longer than an easy search."""
    import pyarrow as pa

    hook = _NoPandas()
    sys.meta_path.insert(0, hook)
    try:
        pa.array([])
    finally:
        sys.meta_path.remove(hook)
