"""Seeded degenerate clouds in the plane and in space."""

import itertools

import numpy as np


def turned(points, rng):
    return points @ np.linalg.qr(rng.normal(size=(points.shape[1],) * 2))[0]


def ring(count):
    angles = np.arange(count) * (2 * np.pi / count)
    return np.c_[np.cos(angles), np.sin(angles)]


def lattice(rng, size, dimension):
    return rng.integers(0, rng.integers(2, 9), (size, dimension)).astype(float)


def ball_of_integers(rng, size, dimension):
    points = rng.normal(size=(size, dimension))
    return (points / np.linalg.norm(points, axis=1)[:, None] * rng.integers(2, 40)).round()


def grid(rng, size, dimension):
    sides = rng.integers(2, 3 + int(size ** (1 / dimension)), dimension)
    return np.indices(sides).reshape(dimension, -1).T.astype(float)


def zonotope(rng, size, dimension):
    count = max(dimension, int(np.log(size) / np.log(3)))
    signs = np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=count)))
    return signs @ rng.integers(-9, 10, (count, dimension))


def on_faces(rng, size, dimension):
    """Corners, and points on the segments and triangles between them."""
    corners = rng.integers(-20, 20, (rng.integers(dimension + 1, 12), dimension))
    weights = rng.multinomial(8, np.full(dimension, 1 / dimension), size)
    between = np.einsum("ij,ijk->ik", weights, rng.choice(corners, (size, dimension)))
    return np.vstack([8 * corners, between]).astype(float)


def parabola(rng, size, dimension):
    base = rng.integers(-size, size, (size, dimension - 1)) // rng.integers(1, 1 + size // 2)
    return np.c_[base, (base[:, : rng.integers(1, dimension)] ** 2).sum(1)].astype(float)


# Each gives small integers, so the exact answer also names the true corners of a noisy image.
KINDS = lattice, ball_of_integers, grid, zonotope, on_faces, parabola


def noisy_image(points, rng):
    """The points stretched, turned and moved, in floats."""
    dimension = points.shape[1]
    stretched = points * 10.0 ** rng.uniform(-1.5, 1.5, dimension)
    moved = turned(stretched, rng) + rng.normal(size=dimension) * rng.choice([0, 1, 1000])
    return moved * 10.0 ** (rng.integers(-9, 9, dimension) * rng.integers(2))


def solid_clouds(kind, dimension, sizes):
    """Shuffled, with copies; each comes with its generator."""
    for seed, size in enumerate(sizes):
        rng = np.random.default_rng(seed)
        points = kind(rng, size, dimension)
        points = rng.permutation(np.vstack([points, rng.choice(points, len(points) // 3)]))
        if np.linalg.matrix_rank(points - points[0]) == dimension:
            yield points, rng
