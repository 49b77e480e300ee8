"""Compiling kernels at their first call (the JIT), through Numba's disk cache."""

from __future__ import annotations

import contextlib
import gc
import logging
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import event
from numba.extending import register_jitable

from hullframe.kernels.compiler.intrinsics import as_pointers
from hullframe.kernels.compiler.passes import InnerCompiler
from hullframe.kernels.compiler.signatures import field_types
from hullframe.kernels.compiler.sources import source_digest
from hullframe.kernels.runtime.primitives import KERNELS

SCALAR_TYPES = {int: types.int64, float: types.float64, bool: types.boolean}
INNER_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "pipeline_class": InnerCompiler,
}
_registered: set[Callable[..., Any]] = set()


class _Announcer(event.Listener):
    """Says once that compilation has begun. Loading from the cache does not trigger it."""

    announced = False

    def on_start(self, _: Any) -> None:
        if not _Announcer.announced:
            _Announcer.announced = True
            logging.getLogger("hullframe").info(
                "compiling the kernels; this takes some seconds and happens once"
            )

    def on_end(self, _: Any) -> None:
        pass


def argument_type(owner: Any) -> Any:
    """Numba's type for the tuple of a kernel's arguments, or for a NamedTuple."""
    members = [_member_type(kind) for kind in field_types(owner)]
    return types.BaseTuple.from_types(members, owner if hasattr(owner, "_fields") else None)


def _member_type(kind: Any) -> Any:
    if isinstance(kind, np.dtype):
        return types.Array(numba.from_dtype(kind), 1, "C", readonly=True)
    return SCALAR_TYPES.get(kind) or argument_type(kind)


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Compiling makes millions of objects, and tracing them for cycles would slow it."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def register_kernels() -> None:
    """Let compiled code call every kernel that has been imported."""
    for callee in KERNELS.keys() - _registered:
        register_jitable(forceinline=KERNELS[callee], **INNER_OPTIONS)(callee)
        _registered.add(callee)


def dispatcher(function: Callable[..., Any], cache: bool) -> Any:
    """A kernel as Numba's function of one tuple of arguments, compiled for its annotations."""
    register_kernels()

    def entry(arguments: Any) -> Any:
        return function(*as_pointers(arguments))

    # Numba's cache misses changes in other files, so their digest goes into each cache file's name.
    entry.__qualname__ = f"{function.__name__}_{source_digest(function.__module__, __name__)}"
    signature = (argument_type(function),)
    with event.install_listener("numba:compile", _Announcer()), _collector_paused():
        return numba.njit([signature], cache=cache, nogil=True, no_cfunc_wrapper=True)(entry)


def compiled(function: Callable[..., Any]) -> Callable[[tuple[Any, ...]], Any]:
    """Machine code for a kernel. It takes one tuple of arguments, and does not check them."""
    try:
        built = dispatcher(function, cache=True)
    except Exception:
        # A cache that cannot be written or read only costs time.
        built = dispatcher(function, cache=False)
    return built.get_overload(built.signatures[0])
