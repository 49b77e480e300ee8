"""Sparse systems with known answers."""

import sys
from pathlib import Path

import numpy as np
from scipy import sparse

import hullframe as hf
from hullframe.results.sparse import PrunedSparseHalfspaces

sys.path.append(str(Path(__file__).resolve().parent.parent))
from benchmarks.models import load

__all__ = ["load", "planted", "prune", "rescaled"]


def prune(*system, **options):
    """Prune by the sparse route, and make sure of that."""
    result = hf.prune_halfspaces(*system, **options)
    assert isinstance(result, PrunedSparseHalfspaces)
    return result


def planted(seed, blocks=20, unit=1):
    """A product of triangles, each in a plane of its own 3-space, and rows that it implies.

    Returns the system and its facets. The dimension is `2 * blocks`. The planes are given in turn
    by an equation, twice by one, and by inequalities that cancel. The coordinates are sheared.
    """
    rng, width = np.random.default_rng(seed), 3 * blocks
    facets, others, equations = [], [], []
    for block, (x, y, z) in enumerate(np.eye(width + 1, dtype=int)[:-1].reshape(blocks, 3, -1)):
        one, (p, q, r) = np.eye(width + 1, dtype=int)[-1], rng.integers(1, 9, 3)
        facets += [-x, -y, p * x + q * y + r * one]
        plane = z - p * x + one
        if block % 3 == 2:
            others += [plane, -3 * plane + equations[-1]]
        else:
            equations += [plane, 3 * plane][: 1 + block % 3]
    for _ in range(2 * blocks):
        row = rng.integers(1, 4, 3) @ np.array(facets)[rng.choice(len(facets), 3, replace=False)]
        others.append(row + equations[rng.integers(len(equations))] + rng.integers(2) * one)
    shear = np.eye(width + 1, dtype=int)
    shear[np.arange(width - 3), np.arange(3, width)] = rng.integers(-1, 2, width - 3)
    order = rng.permutation(len(facets) + len(others))
    rows, equations = np.array(facets + others)[order] @ shear * unit, equations @ shear * unit
    A, A_eq = sparse.csr_array(rows[:, :-1]), sparse.csr_array(equations[:, :-1])
    return (A, rows[:, -1], A_eq, equations[:, -1]), np.flatnonzero(order < len(facets))


def rescaled(system, seed, rows=0.0, columns=0.0):
    """The same set with its rows and columns shuffled, and scaled by up to these powers of ten."""
    (A, b, A_eq, b_eq), rng = system, np.random.default_rng(seed)

    def mixer(size, spread):
        scales = 10 ** rng.uniform(-spread, spread, size)
        return sparse.csr_array((scales, (np.arange(size), rng.permutation(size))), (size, size))

    left, middle, right = mixer(len(b), rows), mixer(len(b_eq), rows), mixer(A.shape[1], columns)
    return left @ A @ right, left @ b, middle @ A_eq @ right, middle @ b_eq
