"""What the sections share: settings, calling hullframe, and tables."""

from __future__ import annotations

import os
import platform
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import hullframe as hf
from benchmarks.timing import best_time
from benchmarks.workloads import ROOT, WORKLOADS, Data, Workload
from hullframe.io import read_cdd

PAGE = ROOT / "docs" / "speed.md"
WRONG = "WRONG"  # starts a cell that makes the whole run fail

Row = Sequence[object]


@dataclass(frozen=True)
class Settings:
    named: Sequence[Workload] = ()
    seed: int = 0
    scale: float = 1
    timeout: float = 150
    write: bool = False

    def workloads(self, *default: Workload) -> list[Workload]:
        """Return those named on the command line, else the `default` ones, else all."""
        return [w.scaled(self.scale) for w in self.named or default or WORKLOADS.values()]


@dataclass(frozen=True)
class Section:
    """A table. A heading's trailing spaces widen its column."""

    headings: Sequence[str]
    measure: Callable[[Settings], Iterator[Row]]

    def line(self, row: Row) -> str:
        cells = [*map(str, row), *[""] * (len(self.headings) - len(row))]
        padded = (cell.ljust(len(top)) for cell, top in zip(cells, self.headings, strict=True))
        return f"| {' | '.join(padded)} |"

    def head(self) -> str:
        return f"{self.line(self.headings)}\n{self.line(['-' * len(h) for h in self.headings])}"


def solve(data: Data, **options: Any) -> Any:
    """Make the whole public call."""
    if isinstance(data, Path):
        return hf.prune_halfspaces(*read_cdd(data).halfspaces(), **options)
    if len(data) == 1:
        return hf.extreme_points(*data, **options)
    return hf.prune_halfspaces(*data, **options)


def time_ours(data: Data, runs: int = 5) -> tuple[float, Any]:
    call = partial(solve, data)
    best_time(call, runs=5)  # loads or compiles the kernels, which small calls put off at first
    return best_time(call, runs)


def duration(seconds: float) -> str:
    return f"{figure(seconds)} s" if seconds >= 0.9995 else f"{figure(seconds * 1e3)} ms"


def figure(value: float) -> str:
    """Round to three significant digits, with no exponent."""
    return f"{float(f'{value:.3g}'):f}".rstrip("0").rstrip(".")


def megabytes(size: int) -> str:
    return f"{figure(size / 1e6)} MB"


def judged(target: str, met: bool) -> str:
    return f"{target} {'met' if met else 'missed'}"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, {packages}"
    )


def write_table(page: Path, name: str, table: str) -> None:
    """Replace what stands between the markers of section `name`."""
    start, end = f"<!-- {name}: start -->", f"<!-- {name}: end -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(start)
    _, found, after = rest.partition(end)
    if not found:
        raise SystemExit(f"{page} lacks the markers {start} and {end}")
    page.write_text(f"{before}{start}\n{table}\n{end}{after}", encoding="utf-8")
