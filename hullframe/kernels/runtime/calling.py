"""Calling kernels from Python."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Callable
from typing import Any, get_type_hints

import numpy as np

from hullframe.kernels.runtime.primitives import MEMORY_TYPES

_compiled: dict[Callable[..., Any], Callable[[tuple[Any, ...]], Any]] = {}
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A child must not inherit a compilation that is half done.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def machine_code(function: Callable[..., Any]) -> Callable[[tuple[Any, ...]], Any]:
    """The kernel as a function of one tuple, in which arrays must be flat and of the right type."""
    if function in _compiled:
        return _compiled[function]
    with _lock:
        if function not in _compiled:
            from hullframe.kernels.compiler.native import compiled

            _compiled[function] = compiled(function)
    return _compiled[function]


def checked(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """Flatten the arrays among a kernel's arguments, and make sure that they fit it."""
    return tuple(
        _convert(hint, value) for hint, value in zip(_hints(function), arguments, strict=True)
    )


@functools.cache
def _hints(owner: Any) -> list[Any]:
    hints = [hint for name, hint in get_type_hints(owner).items() if name != "return"]
    return [MEMORY_TYPES.get(hint, hint) for hint in hints]


def _convert(hint: Any, value: Any) -> Any:
    if isinstance(hint, np.dtype):
        if value.dtype != hint or not value.flags.c_contiguous:
            raise TypeError(f"a kernel needs a contiguous array of {hint}")
        return value.ravel()
    if isinstance(value, tuple):
        return hint._make(map(_convert, _hints(hint), value))
    return np.float64(value) if hint is float else hint(value)
