"""Getting a kernel's machine code: from the built library, or else from the JIT."""

from __future__ import annotations

import functools
import os
import threading
import warnings
from collections.abc import Callable
from typing import Any

from hullframe.kernels.runtime.library import LIBRARY, Code, Library, StaleLibraryError

_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A child must not inherit a compilation that is half done.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


@functools.cache
def machine_code(kernel: Callable[..., Any]) -> Code:
    """The kernel as a function of one tuple. It refuses arrays of the wrong type or with gaps."""
    with _lock:
        if built := _built(kernel):
            return built
        from hullframe.kernels.compiler.signatures import checked

        code = _compiled(kernel)
    return lambda arguments: code(checked(kernel, arguments))


@functools.cache
def built_library() -> Library | None:
    choice = os.environ.get("HULLFRAME_KERNELS", "")
    if choice == "jit" or not (choice or os.path.exists(LIBRARY)):
        return None
    return Library(LIBRARY, choice)


def _built(kernel: Callable[..., Any]) -> Code | None:
    try:
        library = built_library()
        return library.code(kernel) if library else None
    except (StaleLibraryError, OSError) as reason:
        message = f"hullframe cannot use its built kernels: {reason}. Run `make kernels`."
        warnings.warn(message, RuntimeWarning, stacklevel=1)
        return None


def _compiled(kernel: Callable[..., Any]) -> Code:
    try:
        from hullframe.kernels.compiler.native import compiled
    except ModuleNotFoundError as error:
        raise ImportError(
            f"hullframe has no built code for {kernel.__name__}, and no Numba to compile it. "
            "In its clone, run `make kernels` or install it again."
        ) from error
    return compiled(kernel)
