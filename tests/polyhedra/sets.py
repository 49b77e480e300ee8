"""Sets for the tests of `Polyhedron`."""

import numpy as np
from hypothesis import strategies as st

from hullframe import Polyhedron


def gauss(rows, width):
    return np.random.default_rng(rows + width).normal(size=(rows, width))


def rotation(width):
    return np.linalg.qr(gauss(width, width))[0]


def cube(width, side=2):
    return np.indices((side,) * width).reshape(width, -1).T


def box(width, dtype=float, **options):
    A = np.vstack([np.eye(width, dtype=dtype), -np.eye(width, dtype=dtype)])
    return Polyhedron.from_halfspaces(A, np.ones(2 * width, dtype), **options)


def rows_of(table):
    return set(map(tuple, table.tolist()))


def counts(P):
    return P.dimension, P.is_bounded, *map(len, (P.vertices, P.rays, P.lines, P.A, P.A_eq))


def _random_set(width, seed):
    """Small integers make many sets that are degenerate, flat, unbounded, empty or everything."""
    random = np.random.default_rng(seed)
    count, extra = (
        random.integers(3 * width + 2),
        random.integers(width + 1) * (random.random() < 0.4),
    )
    rows, others = random.integers(-2, 3, (count, width)), random.integers(-1, 2, (extra, width))
    if seed % 2:
        return Polyhedron.from_points(rows, others[:count])
    b = random.integers(-(seed % 3 == 0), 4, count)
    return Polyhedron.from_halfspaces(rows, b, others, np.zeros(extra, int))


def any_sets(width=None):
    widths = st.integers(1, 4) if width is None else st.just(width)
    return st.builds(_random_set, widths, st.integers(0, 10**6))


def turned(P, offset=0):
    """The set rotated and moved in floats, from the description that it was given by."""
    turn, given = rotation(P._pair.width), P._pair.given
    shift = offset * gauss(1, len(turn))[0]
    if hasattr(given, "vertices"):
        rays = np.vstack([P.rays, P.lines, -P.lines])
        return Polyhedron.from_points(P.vertices @ turn + shift, rays @ turn)
    A, A_eq = P.A @ turn, P.A_eq @ turn
    return Polyhedron.from_halfspaces(A, P.b + A @ shift, A_eq, P.b_eq + A_eq @ shift)
