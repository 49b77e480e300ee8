"""hullframe beside other tools. No time is reported before the answers are compared."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hullframe as hf
from benchmarks import peers
from benchmarks.harness import (
    PAGE,
    WRONG,
    Row,
    Section,
    Settings,
    duration,
    figure,
    judged,
    megabytes,
    solve,
    time_ours,
)
from benchmarks.timing import best_times, peak_bytes
from benchmarks.workloads import WORKLOADS, Unavailable, Workload

DIMENSIONS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 32)
DIMENSION_ROWS = 5_000
DIMENSION_TIMEOUT = 10
BATCH_SYSTEMS = 10_000
BATCH_TARGET = 3


def compare(result: Any, theirs: np.ndarray) -> str:
    """Say whether a peer kept the same rows. If not, the exact checker is the judge."""
    if np.array_equal(result.indices, theirs):
        return "same"
    if not result.verify():
        return f"{WRONG}: verify() fails"
    missing = len(np.setdiff1d(result.indices, theirs))
    return f"peer has {len(np.setdiff1d(theirs, result.indices))} more, {missing} less; ours verify"


def _speed(settings: Settings) -> Iterator[Row]:
    for workload in settings.workloads():
        try:
            yield _speed_row(workload, settings)
        except Unavailable as reason:
            yield workload.name, reason


def _speed_row(workload: Workload, settings: Settings) -> Row:
    data = workload.generate(settings.seed)
    seconds, result = time_ours(data)
    try:
        peer_seconds, theirs = peers.time_peer(workload.peer, data, settings.timeout)
    except Unavailable as reason:
        answers = "ours verify" if result.verify() else f"{WRONG}: verify() fails"
        against = [str(reason), "", ""]
    else:
        answers, ratio = compare(result, theirs), peer_seconds / seconds
        target = workload.target and judged(f"{workload.target:g}x", ratio >= workload.target)
        against = [duration(peer_seconds), f"{figure(ratio)}x", target or ""]
    if answers.startswith(WRONG):
        return workload.name, answers
    memory = megabytes(peak_bytes(partial(solve, data)))
    exact = f"{figure(100 * result._exact_rows / len(result.mask))}%"
    kept = len(result.indices)
    return workload.name, kept, duration(seconds), workload.peer, *against, memory, exact, answers


def _dimension(settings: Settings) -> Iterator[Row]:
    curves: dict[str, dict[int, float]] = {"hullframe": {}, "Qhull": {}, "DAQP": {}}
    given_up = set()
    for dimension in DIMENSIONS:
        workload = Workload("gauss", DIMENSION_ROWS, dimension).scaled(settings.scale)
        data = workload.generate(settings.seed)
        curves["hullframe"][dimension], result = time_ours(data, runs=3)
        cells = [duration(curves["hullframe"][dimension])]
        for peer in ("Qhull", "DAQP"):
            if peer in given_up:
                cells.append("")
                continue
            try:
                timeout = min(settings.timeout, DIMENSION_TIMEOUT)
                curves[peer][dimension], theirs = peers.time_peer(peer, data, timeout, runs=3)
            except Unavailable as reason:
                given_up.add(peer)
                cells.append(str(reason))
                continue
            answers = compare(result, theirs)
            cell = duration(curves[peer][dimension])
            cells.append(cell if answers == "same" else f"{answers} ({cell})")
        yield dimension, len(result.indices), *cells
    if settings.write:
        plot(curves, PAGE.with_suffix(".png"))


def plot(curves: dict[str, dict[int, float]], path: Path) -> None:
    from matplotlib.figure import Figure

    picture = Figure(figsize=(7, 4), layout="constrained")
    ax = picture.subplots()
    for (name, curve), marker in zip(curves.items(), "os^", strict=True):
        ax.loglog(list(curve), list(curve.values()), marker=marker, label=name)
    ax.set_xticks(DIMENSIONS, labels=map(str, DIMENSIONS))
    ax.set_xticks([], minor=True)
    ax.yaxis.set_major_formatter(lambda seconds, _: duration(seconds))
    ax.set(xlabel="dimension", ylabel="time")
    ax.set_title(f"Extreme points of {DIMENSION_ROWS:,} Gaussian points")
    ax.grid(alpha=0.3)
    ax.legend()
    picture.savefig(path, dpi=110)


def _batch(settings: Settings) -> Iterator[Row]:
    workload, count = WORKLOADS["planes-60x4"], max(round(BATCH_SYSTEMS * settings.scale), 1)
    name = f"{count:,} of {workload.name}"
    systems: list[Any] = [workload.generate(settings.seed * count + i) for i in range(count)]
    ours = partial(hf.prune_batch, systems)
    results = ours()
    try:
        minrep = peers.load("daqp").minrep
    except Unavailable as reason:
        yield name, duration(*best_times(ours)), reason
        return

    def theirs() -> list[np.ndarray]:
        return [minrep(A, b) for A, b in systems]

    flags = theirs()
    answers = [compare(r, np.flatnonzero(f == 0)) for r, f in zip(results, flags, strict=True)]
    if wrong := [answer for answer in answers if answer.startswith(WRONG)]:
        yield name, wrong[0]
        return
    seconds, peer_seconds = best_times(ours, theirs)
    differing, ratio = count - answers.count("same"), peer_seconds / seconds
    yield (
        name,
        duration(seconds),
        duration(peer_seconds),
        f"{figure(ratio)}x",
        judged(f"{BATCH_TARGET}x", ratio >= BATCH_TARGET),
        f"{differing} differ; ours verify" if differing else "same",
    )


SPEED = Section(
    (
        *("workload       ", "kept  ", "hullframe", "peer        ", "its time ", "ratio "),
        *("target     ", "memory    ", "exact  ", "answers"),
    ),
    _speed,
)
DIMENSION = Section(("dimension", "kept", "hullframe", "Qhull            ", "DAQP   "), _dimension)
BATCH = Section(
    ("systems              ", "prune_batch", "DAQP loop", "ratio", "target   ", "answers"), _batch
)
