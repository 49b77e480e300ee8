"""Finding the entry points, and keeping an object file for each of them and each processor."""

from __future__ import annotations

import gc
import importlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hullframe.kernels.building.formats import argument_format, result_format
from hullframe.kernels.building.linking import SHIM
from hullframe.kernels.compiler.sources import ROOT, source_digest, source_files
from hullframe.kernels.runtime import library
from hullframe.kernels.runtime.library import PACKAGE, VARIANTS, entry_name, stamp
from hullframe.kernels.runtime.primitives import ENTRY_POINTS

CACHE = Path(os.environ.get("HULLFRAME_BUILD_CACHE") or ROOT / "build" / "kernels")
_LOWERING = "hullframe.kernels.building.lowering"
_GLUE = (SHIM, Path(library.__file__))
_NOT_KERNELS = ("building", "compiler", "runtime")


def entry_points() -> list[Callable[..., Any]]:
    for file in sorted(Path(PACKAGE, "kernels").rglob("[!_.]*.py")):
        parts = file.relative_to(ROOT).with_suffix("").parts
        if parts[2] not in _NOT_KERNELS:
            importlib.import_module(".".join(parts))
    ours = (kernel for kernel in ENTRY_POINTS if kernel.__module__.startswith("hullframe."))
    return sorted(ours, key=entry_name)


@dataclass(frozen=True)
class Entry:
    """One entry point, to be compiled for the processors of `machine`."""

    kernel: Callable[..., Any]
    machine: str

    def sources(self) -> list[Path]:
        return source_files(self.kernel.__module__, _LOWERING)

    def symbols(self) -> list[str]:
        names = (f"{entry_name(self.kernel)}_{cpu}" for cpu in VARIANTS[self.machine])
        return [name.replace(".", "_").replace("-", "_") for name in names]

    def objects(self) -> list[Path]:
        """Where the code is kept. The names change with all that the code depends on."""
        folder = CACHE / f"{self.machine}-numba-{version('numba')}"
        digest = source_digest(self.kernel.__module__, _LOWERING)
        return [folder / f"{symbol}-{digest}.o" for symbol in self.symbols()]

    def is_compiled(self) -> bool:
        return all(file.exists() for file in self.objects())

    def compile(self) -> None:
        from hullframe.kernels.building import lowering

        gc.disable()  # compiling makes millions of objects, and this process is only a worker
        cpus = VARIANTS[self.machine]
        # Optimised code is still portable, so that step is taken once.
        module = lowering.optimised(self.kernel, self.machine, cpus[-1])
        for cpu, symbol, file in zip(cpus, self.symbols(), self.objects(), strict=True):
            file.parent.mkdir(parents=True, exist_ok=True)
            partial = file.with_suffix(f".{os.getpid()}")
            partial.write_bytes(lowering.object_code(module, symbol, self.machine, cpu))
            partial.replace(file)

    def row(self) -> str:
        """This entry as the shim's `Entry`."""
        files = (file.relative_to(PACKAGE).as_posix() for file in (*self.sources(), *_GLUE))
        stamps = " ".join(filter(None, map(stamp, files)))
        arguments, results = argument_format(self.kernel), result_format(self.kernel)
        texts = entry_name(self.kernel), arguments, results, stamps
        quoted = ", ".join(f'"{text}"' for text in texts)
        words = max(len(arguments), len(results))  # each word takes a letter or more
        return f"{{{quoted}, {words}, {{{', '.join(self.symbols())}}}}}"


def header(entries: list[Entry]) -> str:
    """The text of `entries.h`."""
    symbols = ", ".join(symbol for entry in entries for symbol in entry.symbols())
    rows = ",\n".join(entry.row() for entry in entries)
    return f"Code {symbols};\nstatic const Entry entries[] = {{\n{rows}\n}};\n"
