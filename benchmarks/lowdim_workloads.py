"""Points as users bring them: meshes, scans, contours and sums of polygons."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import hullframe as hf
from benchmarks.workloads import corpus_file
from hullframe.io import read_points

Generator = np.random.Generator


class Cloud(NamedTuple):
    generate: Callable[[Generator], np.ndarray]
    peer: str
    target: float


def rotated(points: np.ndarray, rng: Generator) -> np.ndarray:
    return points @ np.linalg.qr(rng.standard_normal((points.shape[1],) * 2))[0]


def from_file(name: str, rng: Generator) -> np.ndarray:
    return read_points(corpus_file(f"clouds/{name}"))


def gauss(rows: int, dimension: int, rng: Generator) -> np.ndarray:
    return rng.standard_normal((rows, dimension))


def cube(rows: int, dimension: int, rng: Generator) -> np.ndarray:
    return rng.random((rows, dimension))


def sphere(rows: int, dimension: int, rng: Generator) -> np.ndarray:
    points = gauss(rows, dimension, rng)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def ball(rows: int, dimension: int, rng: Generator) -> np.ndarray:
    return sphere(rows, dimension, rng) * rng.random((rows, 1)) ** (1 / dimension)


def box(side: int, rng: Generator) -> np.ndarray:
    grid = np.indices((side,) * 3).reshape(3, -1).T
    surface = grid[((grid == 0) | (grid == side - 1)).any(axis=1)]
    return rotated(surface * [0.1, 0.2, 0.3], rng)


def ring(rows: int) -> np.ndarray:
    angles = np.arange(rows) * (2 * np.pi / rows)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def circle(rows: int, rng: Generator) -> np.ndarray:
    return rng.permutation(ring(rows))


def cylinder(rings: int, around: int, rng: Generator) -> np.ndarray:
    heights = np.repeat(np.linspace(0, 3, rings), around)
    return rotated(np.column_stack([np.tile(ring(around), (rings, 1)), heights]), rng)


def mask(pixels: int, rng: Generator) -> np.ndarray:
    long = (2 * pixels / np.pi) ** 0.5
    half = int(long) + 2
    grid = np.indices((2 * half, 2 * half)).reshape(2, -1).T
    inside = np.hypot(*(rotated(grid - half, rng) / [long, long / 2]).T) <= 1
    return np.ascontiguousarray(grid[inside, ::-1], np.int32)


def tube(steps: int, rng: Generator) -> np.ndarray:
    """The last cloud in the recursion S = frame(S) + M^k W of robust control."""
    matrix = np.array([[0.67, 0.34], [-0.66, -0.33]]) + 1e-3 * rng.standard_normal((2, 2))
    sums = term = 0.1 * np.array([[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]])
    for _ in range(steps):
        term = term @ matrix.T
        sums = (hf.extreme_points(sums).points[:, None] + term).reshape(-1, 2)
    return sums


def zonotope(generators: int, dimension: int, rng: Generator) -> np.ndarray:
    signs = np.array(list(itertools.product((-1, 0, 1), repeat=generators)))
    return signs @ rng.standard_normal((generators, dimension))


def recipes(rows: int, parts: int, rng: Generator) -> np.ndarray:
    return np.ascontiguousarray(rng.dirichlet(np.full(parts, 0.5), rows).round(2)[:, :-1])


CLOUDS = {
    "angle_block": Cloud(partial(from_file, "angle_block.STL"), "Manifold", 1.5),
    "featuretype": Cloud(partial(from_file, "featuretype.STL"), "Manifold", 1.5),
    "bunny": Cloud(partial(from_file, "bunny.ply"), "Manifold", 1.5),
    "autzen": Cloud(partial(from_file, "autzen_trim.laz"), "Manifold", 3),
    "box-98x3": Cloud(partial(box, 5), "Manifold", 1),
    "box-5e4x3": Cloud(partial(box, 92), "Manifold", 2),
    "cylinder-1e4x3": Cloud(partial(cylinder, 40, 256), "Qhull", 3),
    "gauss-4000x3": Cloud(partial(gauss, 4000, 3), "Manifold", 2),
    "gauss-1000x2": Cloud(partial(gauss, 1000, 2), "OpenCV", 1.5),
    "mask-1e5x2": Cloud(partial(mask, 100_000), "OpenCV", 3),
    "circle-2000x2": Cloud(partial(circle, 2000), "GEOS", 3),
    "circle-1e6x2": Cloud(partial(circle, 1_000_000), "GEOS", 10),
    "tube-x2": Cloud(partial(tube, 12), "GEOS", 1),
    "zonotope-2e4x4": Cloud(partial(zonotope, 9, 4), "Qhull", 10),
    "recipes-2e4x4": Cloud(partial(recipes, 20_000, 5), "Qhull", 3),
}
SHAPES = {"round": ball, "boxy": cube, "all extreme": sphere}
