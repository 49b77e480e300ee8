"""Points in 2-D, 3-D and 4-D: as users bring them, and over all sizes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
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
    time_ours,
)
from benchmarks.lowdim_workloads import CLOUDS, SHAPES
from benchmarks.timing import best_time, peak_bytes
from benchmarks.workloads import Unavailable

# Qhull takes minutes on a million corners in the plane, where GEOS is the faster one anyway.
MOST_CORNERS_FOR_QHULL = 200_000
SWEEP_ROWS = [10**power for power in range(1, 8)]
# A curve ends after the first run that is slower than this, in seconds.
OUR_PATIENCE, PEER_PATIENCE = 1.5, 1.0


def _time_peers(points: np.ndarray, kept: int) -> dict[str, tuple[float, int]]:
    """For each peer that takes the points, its best time and how many corners it finds."""
    found = {}
    for name, (dimensions, prepare) in peers.HULLS.items():
        if points.shape[1] not in dimensions or (name == "Qhull" and kept > MOST_CORNERS_FOR_QHULL):
            continue
        try:
            call, count = prepare(points)
        except Unavailable:
            continue
        seconds, hull = best_time(call)
        # OpenCV takes no float64, and counts only if float32 loses no corner.
        if name != "OpenCV" or count(hull) >= kept:
            found[name] = seconds, count(hull)
    return found


def _clouds(settings: Settings) -> Iterator[Row]:
    for name, (generate, peer, target) in CLOUDS.items():
        try:
            points = generate(np.random.default_rng(settings.seed))
        except Unavailable as reason:
            yield name, reason
            continue
        seconds, frame = time_ours((points,))
        if not frame.verify():
            yield name, f"{WRONG}: verify() fails"
            continue
        kept = len(frame.indices)
        ours, found = (name, len(points), kept, duration(seconds)), _time_peers(points, kept)
        if peer not in found:
            yield *ours, peer, "absent"
            continue
        (peer_seconds, theirs), fastest = found[peer], min(found, key=found.__getitem__)
        ratio = peer_seconds / seconds
        yield (
            *(*ours, peer, duration(peer_seconds), f"{figure(ratio)}x"),
            *(judged(f"{target:g}x", ratio >= target), theirs),
            "" if fastest == peer else f"{fastest}: {figure(found[fastest][0] / seconds)}x",
        )


def _sweep(settings: Settings) -> Iterator[Row]:
    curves: dict[tuple[int, str], dict[int, float]] = {}
    for dimension in (2, 3, 4):
        for shape, generate in SHAPES.items():
            make = partial(generate, dimension=dimension, rng=np.random.default_rng(settings.seed))
            sizes = [rows for rows in SWEEP_ROWS if rows <= SWEEP_ROWS[-1] * settings.scale]
            yield dimension, shape, *_curve(make, sizes, curves.setdefault((dimension, shape), {}))
    if settings.write:
        plot(curves, PAGE.with_name("sweep.png"))


def _curve(make: Callable[[int], np.ndarray], sizes: list[int], ratios: dict[int, float]) -> Row:
    """A cell for each size, and the largest growth of time and of memory from one to the next."""
    cells, times, peaks, peer_seconds = [], [], [], 0.0
    for rows in sizes:
        points = make(rows)
        call = partial(hf.extreme_points, points)
        peaks.append(peak_bytes(call))
        seconds, frame = best_time(call, runs=3)
        times.append(seconds)
        cells.append(duration(seconds))
        if peer_seconds < PEER_PATIENCE and len(frame.indices) <= MOST_CORNERS_FOR_QHULL:
            peer_seconds, theirs = best_time(peers.qhull(points), runs=1)
            if not (np.array_equal(frame.indices, theirs) or frame.verify()):
                return [f"{WRONG}: verify() fails on {rows} rows"]
            ratios[rows] = peer_seconds / seconds
            cells[-1] = f"{figure(ratios[rows])}x"
        if seconds > OUR_PATIENCE:
            break
    growth = (max(np.divide(values[1:], values[:-1]), default=1) for values in (times, peaks))
    return *cells, *[""] * (len(SWEEP_ROWS) - len(cells)), *(f"{figure(g)}x" for g in growth)


def plot(curves: dict[tuple[int, str], dict[int, float]], path: Path) -> None:
    from matplotlib.figure import Figure

    picture = Figure(figsize=(9, 3.4), layout="constrained")
    axes: Any = picture.subplots(1, 3, sharex=True, sharey=True)
    for (dimension, shape), curve in curves.items():
        marker = "os^"[list(SHAPES).index(shape)]
        axes[dimension - 2].loglog(list(curve), list(curve.values()), marker=marker, label=shape)
    for dimension, ax in enumerate(axes, 2):
        ax.axhline(1, color="black", linewidth=0.8)
        ax.set(title=f"{dimension}-D", xlabel="points")
        ax.yaxis.set_major_formatter("{x:g}x")
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("Qhull's time over hullframe's")
    axes[-1].legend()
    picture.savefig(path, dpi=110)


REAL = Section(
    (
        *("workload      ", "points ", "kept   ", "hullframe ", "peer    ", "its time "),
        *("ratio ", "target     ", "its corners", "a faster peer"),
    ),
    _clouds,
)
SWEEP = Section(
    (
        *("dimension", "shape      "),
        *(f"1e{power}    " for power in range(1, len(SWEEP_ROWS) + 1)),
        *("time growth", "memory growth"),
    ),
    _sweep,
)
