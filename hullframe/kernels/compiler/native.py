"""Compiling kernels with Numba, through its disk cache."""

from __future__ import annotations

import contextlib
import gc
import hashlib
import logging
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, get_type_hints

import numba
from numba import types
from numba.core import event
from numba.extending import register_jitable

from hullframe.kernels.compiler.intrinsics import as_pointers
from hullframe.kernels.compiler.passes import InnerCompiler
from hullframe.kernels.runtime.primitives import KERNELS, MEMORY_TYPES

_KERNEL_IMPORT = re.compile(r"^from (hullframe\.kernels\.\w+\.\w+) import", re.MULTILINE)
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


def _source_digest(function: Callable[..., Any]) -> str:
    """Numba's cache misses changes in other files, so this goes into each cache file's name."""
    root, sources = Path(__file__).parents[3], dict[str, str]()
    pending = {function.__module__, __name__}
    while pending:
        module = pending.pop()
        sources[module] = (root / f"{module.replace('.', '/')}.py").read_text("utf-8")
        pending |= set(_KERNEL_IMPORT.findall(sources[module])) - sources.keys()
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:12]


def _numba_type(hint: Any) -> Any:
    if hint in (int, float, bool):
        return {int: types.int64, float: types.float64, bool: types.boolean}[hint]
    if hasattr(hint, "_fields"):
        return types.BaseTuple.from_types(
            list(map(_numba_type, get_type_hints(hint).values())), hint
        )
    return types.Array(numba.from_dtype(MEMORY_TYPES[hint]), 1, "C", readonly=True)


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


def dispatcher(function: Callable[..., Any], cache: bool) -> Any:
    """A kernel as Numba's function of one tuple of arguments, compiled for its annotations."""
    for callee in KERNELS.keys() - _registered:
        register_jitable(
            _nrt=False,
            error_model="numpy",
            forceinline=KERNELS[callee],
            no_cfunc_wrapper=True,
            no_cpython_wrapper=True,
            pipeline_class=InnerCompiler,
        )(callee)
        _registered.add(callee)

    def entry(arguments: Any) -> Any:
        return function(*as_pointers(arguments))

    entry.__qualname__ = f"{function.__name__}_{_source_digest(function)}"
    hints = [hint for name, hint in get_type_hints(function).items() if name != "return"]
    signature = (types.BaseTuple.from_types([_numba_type(hint) for hint in hints]),)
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
