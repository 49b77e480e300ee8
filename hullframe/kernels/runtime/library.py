"""Loading the kernels that were compiled ahead of time, and noticing when they are out of date."""

from __future__ import annotations

import ctypes
import functools
import os
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

Code = Callable[[tuple[Any, ...]], Any]

PACKAGE = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
# It is no Python module, and the second dot keeps tools that list modules from importing it.
LIBRARY = os.path.join(PACKAGE, "kernels", "runtime", "libkernels.built.so")
# The processors that each machine has code for, in the order of `processor_level` in the shim.
# Code for AVX-512 was measured, and is no quicker.
VARIANTS = {"x86_64": ("x86-64", "x86-64-v3"), "aarch64": ("generic",)}


class StaleLibraryError(Exception):
    """The library does not hold what the sources say."""


class Library:
    """A built library, with the best code that this processor runs, or else `variant`."""

    def __init__(self, path: str, variant: str = "") -> None:
        shim = ctypes.PyDLL(path)
        usable = VARIANTS[os.uname().machine][: shim.processor_level() + 1]
        self.variant = variant or usable[-1]
        if self.variant not in usable:
            raise ValueError(f"HULLFRAME_KERNELS must be jit or one of {', '.join(usable)} here")
        shim.load_entries.restype = ctypes.py_object
        types = map(ctypes.py_object, (np.ndarray, np.dtype))
        table = shim.load_entries(usable.index(self.variant), object.__basicsize__, *types)
        self._entries = {name: (sources, code) for name, sources, code in table}

    def code(self, kernel: Callable[..., Any]) -> Code:
        if entry_name(kernel) not in self._entries:
            raise StaleLibraryError(f"{entry_name(kernel)} is new")
        sources, code = self._entries[entry_name(kernel)]
        for built in sources.split():
            file = built.partition(":")[0]
            # A bundled application may leave the sources out.
            if stamp(file) not in (built, None):
                raise StaleLibraryError(f"hullframe/{file} has changed")
        return code


def entry_name(kernel: Callable[..., Any]) -> str:
    return f"{kernel.__module__}.{kernel.__name__}"


@functools.cache
def stamp(file: str) -> str | None:
    """A file of the package with its checksum. CRC-32 is quick enough to take in every process."""
    try:
        with open(os.path.join(PACKAGE, file), "rb", buffering=0) as source:
            return f"{file}:{zlib.crc32(source.read()):x}"
    except FileNotFoundError:
        return None
