"""Inputs whose answers are known by construction."""

import numpy as np


def rotation(dimension, seed=0):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(dimension, dimension)))[0]


def grid(side, dimension):
    return np.indices([side] * dimension).reshape(dimension, -1).T


def grid_corners(side, dimension):
    return np.flatnonzero(np.isin(grid(side, dimension), (0, side - 1)).all(1)).tolist()


def unit_vectors(count, dimension, seed=0):
    vectors = np.random.default_rng(seed).normal(size=(count, dimension))
    return vectors / np.linalg.norm(vectors, axis=1)[:, None]


def circle(count):
    angles = np.arange(count) * 2 * np.pi / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def box(dimension):
    """The normals of x <= high, and then of x >= low."""
    return np.vstack([np.eye(dimension), -np.eye(dimension)])


def jittered(values, seed=0):
    """With a unit or two of roundoff in each number."""
    return values * (1 + 2.0**-52 * np.random.default_rng(seed).integers(-1, 2, values.shape))
