"""Whole processes, as a user of the command meets them."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.harness import WRONG, Row, Section, Settings, duration, figure, judged
from benchmarks.timing import best_time, best_times, timed
from benchmarks.workloads import ROOT, Unavailable, corpus_file

LARGE_FILES = ("samplelp_big.ine", "prodst62.ext", "mit288-281.ine")
_POINTS = "hf.extreme_points(x).indices", "ConvexHull(x).vertices"
# The planes x . y <= 1 that matter are the vertices of the hull of the x.
_PLANES = "hf.prune_halfspaces(x, np.ones(len(x))).indices", "ConvexHull(x).vertices"
FIRST_CALLS = {
    "200 x 3": ("normal(size=(200, 3))", *_POINTS),
    "a 20 x 20 x 20 grid": ("np.indices((20, 20, 20)).reshape(3, -1).T * 0.1", *_POINTS),
    "20,000 x 5": ("normal(size=(20_000, 5))", *_POINTS),
    "5,000 planes in 3-D": ("normal(size=(5000, 3))", *_PLANES),
}
FIRST_COMMANDS = (
    ("points", ROOT.joinpath, "datasets/iris.csv"),
    ("redund", corpus_file, "polyhedra/sampleh1.ine"),
    ("redund", corpus_file, "polyhedra/cube6.ine"),
)

Command = tuple[str | Path, ...]
Finished = subprocess.CompletedProcess[str]


def _run(settings: Settings, *command: str | Path, **variables: str) -> Finished:
    try:
        return subprocess.run(
            command,
            env=os.environ | variables,
            timeout=settings.timeout,
            capture_output=True,
            text=True,
        )
    except subprocess.TimeoutExpired:
        raise Unavailable(f"timed out at {settings.timeout:g} s") from None


def _hullframe() -> str:
    command = shutil.which("hullframe", path=sysconfig.get_path("scripts"))
    if not command:
        raise Unavailable("the hullframe command is not installed")
    return command


def _cell(seconds: float, finished: Finished) -> str:
    if finished.returncode:
        return f"{WRONG}: exit status {finished.returncode}"
    return duration(seconds)


def _race(settings: Settings, ours: Command, peer: Command, most: float) -> Row:
    """Time two processes in turns. Ours should take at most `most` times as long."""
    # An install has its bytecode already; in a checkout, the first run writes it.
    calls = [partial(_run, settings, *words, PYTHONDONTWRITEBYTECODE="") for words in (ours, peer)]
    first_runs = [call() for call in calls]
    times = best_times(*calls)
    ratio = times[0] / times[1]
    return *map(_cell, times, first_runs), f"{figure(ratio)}x", judged(f"{most}x", ratio <= most)


def _python(script: str) -> Command:
    return sys.executable, "-c", script


def _startup(settings: Settings) -> Iterator[Row]:
    for name, (data, ours, theirs) in FIRST_CALLS.items():
        start = f"import numpy as np; normal = np.random.default_rng({settings.seed}).normal"
        script = f"{start}; x = {data}; import hullframe as hf; {ours}"
        peer = f"{start}; x = {data}; from scipy.spatial import ConvexHull; {theirs}"
        yield name, "`ConvexHull`", *_race(settings, _python(script), _python(peer), 1)
    for command, find, file in FIRST_COMMANDS:
        row: list[object] = [f"`hullframe {command} {Path(file).name}`", "`import numpy`"]
        try:
            row += _race(settings, (_hullframe(), command, find(file)), _python("import numpy"), 2)
        except Unavailable as reason:
            row.append(reason)
        yield row


def _files(settings: Settings) -> Iterator[Row]:
    for name in LARGE_FILES:
        row: list[object] = [name]
        try:
            path = corpus_file(f"polyhedra/{name}")
            call = partial(_run, settings, _hullframe(), "redund", path, "--json")
            seconds, finished = best_time(call, runs=2)
            fields = json.loads(finished.stdout or "{}")
            row += [fields.get(key, "") for key in ("rows", "dimension", "equations", "kept")]
            row.append(_cell(seconds, finished))
            row.append(_cell(*timed(partial(call, "--verify"))))
        except Unavailable as reason:
            row.append(reason)
        yield row


STARTUP = Section(
    ("process".ljust(31), "peer          ", "ours   ", "peer's ", "ours / peer's", "target   "),
    _startup,
)
FILES = Section(
    ("file            ", "rows ", "dimension", "equations", "kept ", "time   ", "with --verify"),
    _files,
)
