"""From vertices to facets and back, beside Qhull, lrs and cddlib."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import WRONG, Row, Section, Settings, duration, figure, judged
from benchmarks.timing import best_time
from benchmarks.workloads import CORPUS, Workload
from hullframe import Polyhedron
from hullframe.io import read_cdd

CLOUDS = ((100_000, 3, 3), (10_000, 5, 1.5), (1000, 7, 1))  # rows, dimension, target
SYSTEMS = ((60, 4, 1), (2000, 3, 1), (300, 6, 1))
FILES, FILE_TARGET = ("ccp6.ext", "cube12.ine", "cross10.ine", "sampleh8.ine"), 5
PEER_TIMEOUT = 10  # seconds; only the faster of lrs and cddlib counts


def _facets(points: np.ndarray) -> np.ndarray:
    return Polyhedron.from_points(points).A


def _vertices(*system: np.ndarray) -> np.ndarray:
    return Polyhedron.from_halfspaces(*system).vertices


def _row(
    name: str, ours: tuple[float, int], peer: str, theirs: tuple[float, int], target: float
) -> Row:
    if ours[1] != theirs[1]:
        return name, f"{WRONG}: {ours[1]:,} rows, but {peer} has {theirs[1]:,}"
    ratio = theirs[0] / ours[0]
    verdict = judged(f"{target:g}x", ratio >= target)
    return (
        name,
        f"{ours[1]:,}",
        duration(ours[0]),
        peer,
        duration(theirs[0]),
        f"{figure(ratio)}x",
        verdict,
    )


def _counted(call: Any) -> tuple[float, int]:
    seconds, rows = best_time(call)
    return seconds, len(rows)


def _floats(settings: Settings) -> Iterator[Row]:
    from scipy.spatial import ConvexHull, HalfspaceIntersection

    for count, dimension, target in CLOUDS:
        workload = Workload("gauss", count, dimension, "Qhull", target).scaled(settings.scale)
        (points,) = workload.generate(settings.seed)
        ours = _counted(partial(_facets, points))
        theirs = _counted(lambda points=points: ConvexHull(points).equations)
        yield _row(f"facets of {workload.name}", ours, "Qhull", theirs, target)
    for count, dimension, target in SYSTEMS:
        workload = Workload("planes", count, dimension, "Qhull", target).scaled(settings.scale)
        A, b = workload.generate(settings.seed)
        qhull = partial(HalfspaceIntersection, np.column_stack([A, -b]), np.zeros(dimension))
        ours = _counted(partial(_vertices, A, b))
        theirs = _counted(lambda qhull=qhull: qhull().intersections)
        yield _row(f"vertices of {workload.name}", ours, "Qhull", theirs, target)


def _convert_file(path: Path) -> np.ndarray:
    file = read_cdd(path)
    return _facets(file.points()) if file.representation == "V" else _vertices(*file.halfspaces())


def _time_program(program: str, path: Path) -> tuple[float, int]:
    """The program's time on a file, and how many facets or vertices it writes."""
    with tempfile.TemporaryDirectory() as folder:
        given = Path(shutil.copy(path, folder))
        written = given.with_suffix(".ine" if path.suffix == ".ext" else ".ext")
        command = [program, given.name, *[written.name] * (program == "lrs")]
        options: dict[str, Any] = {"cwd": folder, "capture_output": True, "timeout": PEER_TIMEOUT}
        try:
            seconds = best_time(partial(subprocess.run, command, **options), runs=3)[0]
        except (OSError, subprocess.TimeoutExpired):
            return np.inf, 0
        # When lrs starts again with wider numbers, it leaves its earlier rows in the file.
        lines = written.read_text().rpartition("begin")[2].partition("end")[0].splitlines()[2:]
    rows = {tuple(line.split()) for line in lines if line.strip()[:1] not in ("", "*")}
    return seconds, sum(path.suffix == ".ext" or row[0] != "0" for row in rows)


def _conversion(settings: Settings) -> Iterator[Row]:
    yield from _floats(settings)
    for name in FILES:
        path = CORPUS / "polyhedra" / name
        times = {
            program: _time_program(program, path)
            for program in ("lrs", "scdd_gmp")
            if path.exists()
        }
        peer = min(times, key=times.__getitem__, default=None)
        if peer is None or times[peer][0] == np.inf:
            yield name, "needs the corpus, and lrs or scdd_gmp"
        else:
            yield _row(name, _counted(partial(_convert_file, path)), peer, times[peer], FILE_TARGET)


CONVERSION = Section(
    ["job" + " " * 24, "rows   ", "hullframe", "peer    ", "its time", "ratio ", "target     "],
    _conversion,
)
