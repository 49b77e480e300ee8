"""Compile the entry points whose sources have changed, and link all into the library."""

from __future__ import annotations

import argparse
import ctypes
import os
import platform
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from hullframe.kernels.building.entries import Entry, entry_points, header
from hullframe.kernels.building.linking import find_compiler, link
from hullframe.kernels.runtime.library import LIBRARY, VARIANTS, entry_name

# Each process compiles the shared kernels for itself, so more would gain little.
_MOST_PROCESSES = 4


def compile_all(entries: list[Entry]) -> None:
    # Those with the most sources take longest, and so start first.
    entries = sorted(entries, key=lambda entry: -len(entry.sources()))
    with ProcessPoolExecutor(min(len(os.sched_getaffinity(0)), _MOST_PROCESSES)) as pool:
        for entry, _ in zip(entries, pool.map(Entry.compile, entries), strict=True):
            print("compiled", entry_name(entry.kernel), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser("python -m hullframe.kernels.building", description=__doc__)
    parser.add_argument("--machine", choices=VARIANTS, default=platform.machine())
    parser.add_argument("--output", type=Path, default=LIBRARY, help="default: in the package")
    parser.add_argument("--only", default="", help="only entry points with this in their name")
    options = parser.parse_args()
    if platform.system() != "Linux" or options.machine not in VARIANTS:
        parser.exit(message="nothing to build: here, kernels are compiled at their first call\n")
    kernels = [kernel for kernel in entry_points() if options.only in entry_name(kernel)]
    if not kernels:
        parser.error(f"no entry point has {options.only!r} in its name")
    entries = [Entry(kernel, options.machine) for kernel in kernels]
    compiler, table = find_compiler(options.machine), header(entries)
    compile_all([entry for entry in entries if not entry.is_compiled()])
    output = options.output.absolute()
    link(compiler, table, [file for entry in entries for file in entry.objects()], output)
    if options.machine == platform.machine():
        try:
            ctypes.PyDLL(str(output))
        except OSError as error:
            output.unlink()
            raise SystemExit(f"a kernel needs more than the C library offers: {error}") from None
    print(f"linked {len(entries)} entry points into {output}")


if __name__ == "__main__":
    main()
