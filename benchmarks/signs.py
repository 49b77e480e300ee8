"""The methods that decide from signs alone: their time beside Qhull's, and the work they do."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.spatial import ConvexHull

import hullframe as hf
from benchmarks.harness import WRONG, Row, Section, Settings, duration, figure, judged
from benchmarks.timing import best_times
from hullframe.core import NumericOracle, certify, detect_redundancy

TARGET = 100  # times Qhull's time, for 10,000 points in 3-D
EXTREME = 20


def cube(rng: np.random.Generator, n: int, d: int) -> np.ndarray:
    return rng.uniform(-1, 1, (n, d))


def gaussian(rng: np.random.Generator, n: int, d: int) -> np.ndarray:
    return rng.normal(size=(n, d))


def ball(rng: np.random.Generator, n: int, d: int) -> np.ndarray:
    points = rng.normal(size=(n, d + 2))
    return points[:, :d] / np.linalg.norm(points, axis=1, keepdims=True)


# A shape, its radius or standard deviation before rounding to integers, its rows and its columns.
CLOUDS: list[tuple[Callable[..., np.ndarray], int, int, int]] = [
    *((shape, size, 10_000, 3) for shape in (gaussian, cube, ball) for size in (10, 1000, 10**9)),
    (gaussian, 1000, 10_000, 2),
    (gaussian, 1000, 10_000, 4),
    (gaussian, 1000, 2000, 6),
]


def against_qhull(settings: Settings) -> Iterator[Row]:
    for shape, size, rows, d in CLOUDS:
        n = max(4 * d, round(rows * settings.scale))
        points = np.rint(size * shape(np.random.default_rng(settings.seed), n, d)).astype(np.int64)
        exact, strong = (
            partial(hf.extreme_points, points, method=name) for name in ("combinatorial", "strong")
        )
        cloud, kept = f"{shape.__name__}, size {size:,}, {n:,} x {d}", exact().indices
        if not np.array_equal(kept, hf.extreme_points(points).indices) or not strong().verify():
            yield [cloud, f"{WRONG}: the methods differ"]
            continue
        qhull, *ours = best_times(partial(ConvexHull, points), exact, strong, rounds=3)
        target = judged(f"{TARGET}x", ours[0] <= TARGET * qhull) if d == 3 else ""
        ratios = [f"{figure(seconds / qhull)}x" for seconds in ours]
        yield [cloud, len(kept), duration(qhull), *ratios, target]


def planted(n: int, rng: np.random.Generator) -> tuple[np.ndarray, tuple[int, ...]]:
    """Return n shuffled points in 3-D, and which of them are extreme: always the same ones."""
    corners = np.random.default_rng(0).normal(size=(EXTREME, 3))
    corners /= np.linalg.norm(corners, axis=1, keepdims=True)
    weights = 0.99 * rng.dirichlet(np.full(EXTREME, 0.1), n - EXTREME) + 0.01 / EXTREME
    order = rng.permutation(n)
    points = np.vstack([corners, weights @ corners])[order]
    return points, tuple(np.flatnonzero(order < EXTREME).tolist())


def work(settings: Settings) -> Iterator[Row]:
    """Count the signs read as n grows at fixed s, by section 5.1 and by one full LP a row."""
    for rows in (250, 1000, 4000):
        n = max(2 * EXTREME, round(rows * settings.scale))
        points, extreme = planted(n, np.random.default_rng(settings.seed))
        dictionary = hf.extreme_points(points).dictionary()
        # Both start from a feasible dictionary.
        dictionary = dictionary.with_nonbasis(certify(dictionary, 0).nonbasis)
        loop, naive = NumericOracle(dictionary), NumericOracle(dictionary)
        detection = detect_redundancy(loop)
        kept = tuple(r for r in range(n) if not certify(naive, r).redundant)
        if not detection.kept == kept == extreme:
            yield [n, f"{WRONG}: not the planted points"]
            continue
        full = sum(lp.full for lp in detection.lps)
        counts = n, full, len(detection.lps) - full, loop.signs, naive.signs
        yield [f"{count:,}" for count in counts]


SIGNS = Section(
    ["integer points".ljust(40), "kept", "Qhull   ", "combinatorial", "strong", "target     "],
    against_qhull,
)
WORK = Section(["n    ", "full LPs", "small LPs", "signs read", "with one LP a row"], work)
