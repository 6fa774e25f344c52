"""Shortening the start of a command. Only a program that owns its process may do this."""

import atexit
import gc
import os
import sys

THRESHOLDS = (1_000_000, 20, 20)


class _NoPandas:
    """An import hook under which pandas seems not to be installed."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def collect_garbage_seldom() -> None:
    """Imports and a year's run make millions of lasting objects, which Python would walk again and again."""
    gc.set_threshold(*THRESHOLDS)
    atexit.register(gc.freeze)


def start_no_blas_threads() -> None:
    """NumPy would start one for each core when it is imported, and nothing here needs them."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def keep_pandas_out() -> None:
    """pyarrow imports pandas for its first array, if it can. That takes longer than an easy search."""
    import pyarrow as pa

    hook = _NoPandas()
    sys.meta_path.insert(0, hook)
    try:
        pa.array([])
    finally:
        sys.meta_path.remove(hook)
