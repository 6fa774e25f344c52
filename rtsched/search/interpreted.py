"""Running kernels as plain Python, under NUMBA_DISABLE_JIT=1, so that a debugger can follow them."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from rtsched.search.by_reference import is_named_tuple


def interpreted(function: Callable[..., Any]) -> Any:
    """The kernel, to which its arguments look as they do to compiled code."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # The random generator overflows on purpose.
            return function(*map(_as_compiled, arguments))

    return call


def _as_compiled(value: Any) -> Any:
    if is_named_tuple(value):
        return value._make(map(_as_compiled, value))
    if isinstance(value, np.ndarray):
        return value.view(_Array)
    if isinstance(value, np.void):
        return _Record(value)
    return np.int64(value) if isinstance(value, np.signedinteger) else value  # Numba adds in 64 bits.


class _Array(np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        return _as_compiled(super().__getitem__(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, value._row if isinstance(value, _Record) else value)


class _Record:
    """A row whose fields are attributes. NumPy's own kind would hide those named as its own, like `base`."""

    def __init__(self, row: np.void) -> None:
        vars(self)["_row"] = row

    def __getattr__(self, field: str) -> Any:
        return _as_compiled(self._row[field])

    def __setattr__(self, field: str, value: Any) -> None:
        self._row[field] = value
