"""What degenerate floats cost, beside general position at the same size and number kept."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.harness import WRONG, Row, Section, Settings, duration, figure, judged, time_ours

LIMIT = 3
Generator = np.random.Generator
Arrays = tuple[np.ndarray, ...]


def _turned(rows: np.ndarray, rng: Generator) -> np.ndarray:
    return rows @ np.linalg.qr(rng.standard_normal(2 * rows.shape[1:]))[0]


def _grid(side: int, dimension: int) -> Callable[[Generator], Arrays]:
    points = 0.1 * np.indices((side,) * dimension).reshape(dimension, -1).T
    return lambda rng: (_turned(points, rng),)


def _near_twins(rng: Generator) -> Arrays:
    points = np.tile(rng.standard_normal((2000, 5)), (5, 1))
    return (points * (1 + 2.0**-52 * rng.integers(-2, 3, points.shape)),)


def _touching_planes(rng: Generator) -> Arrays:
    normals = np.array([row for row in itertools.product([-1, 0, 1], repeat=4) if any(row)])
    return _turned(normals, rng), 0.1 * np.abs(normals).sum(1)


def _equations(rng: Generator) -> Arrays:
    planes = rng.standard_normal((60, 6)), rng.uniform(1, 2, 60)
    return *planes, rng.standard_normal((2, 6)), np.array([0.1, 0.2])


INPUTS: dict[str, Callable[[Generator], Arrays]] = {
    "rotated grid, 3-D": _grid(20, 3),
    "rotated grid, 4-D": _grid(3, 4),
    "rotated grid, 5-D": _grid(7, 5),
    "rotated grid, 8-D": _grid(3, 8),
    "tenths, 6-D": lambda rng: (rng.random((5000, 6)).round(1),),
    "near twins, 5-D": _near_twins,
    "flat, 4-D in 5-D": lambda rng: (rng.dirichlet(np.ones(5), 300),),
    "touching planes, 4-D": _touching_planes,
    "two equations, 6-D": _equations,
}


def _general_position(count: int, dimension: int, kept: int, rng: Generator) -> np.ndarray:
    """Corners on the unit sphere, and convex combinations of a few of them each."""
    corners = rng.standard_normal((kept, dimension))
    corners /= np.linalg.norm(corners, axis=1, keepdims=True)
    chosen = corners[rng.integers(kept, size=(count - kept, dimension + 1))]
    weights = rng.dirichlet(np.ones(dimension + 1), count - kept)
    inner = 0.999 * np.einsum("ij,ijk->ik", weights, chosen) + 0.001 * corners.mean(0)
    return rng.permutation(np.vstack([corners, inner]))


def _measure(settings: Settings) -> Iterator[Row]:
    for name, generate in INPUTS.items():
        rng = np.random.default_rng(settings.seed)
        data = generate(rng)
        seconds, result = time_ours(data)
        if not result.verify():
            yield name, f"{WRONG}: verify() fails"
            continue
        count, kept = len(data[0]), len(result.indices)
        rows = _general_position(count, result.dimension, kept, rng)
        plain = time_ours((rows,) if len(data) == 1 else (rows, np.ones(count)))[0]
        ratio, limit = f"{figure(seconds / plain)}x", judged(f"{LIMIT}x", seconds <= LIMIT * plain)
        yield name, count, kept, duration(seconds), duration(plain), ratio, limit


DEGENERATE = Section(
    (
        "input               ",
        "rows ",
        "kept",
        "time     ",
        "general position",
        "ratio ",
        "limit   ",
    ),
    _measure,
)
