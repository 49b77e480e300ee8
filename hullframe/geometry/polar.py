"""Halfspaces as points, and the vertices of a set of halfspaces in up to three coordinates.

Seen from a point c inside, the halfspace ``a . x <= b`` is the *polar point* ``a / (b - a . c)``.
A row is needed when its polar point is extreme among all of them and the origin, and each facet
of that hull which misses the origin is a vertex of the set.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base import flint
from hullframe.base.vectors import from_matrix, nearest_floats, rationals, to_matrix
from hullframe.geometry.floats import (
    EPSILON,
    magnitudes,
    numerical_rank,
    scaled,
    whitened,
)
from hullframe.geometry.qhull import QhullFailure, triangulate

_RELIABLE_SLACK = 1e-4  # a float slack this large, relative to its terms, has 12 good digits
_OFF_CENTRE = 1000  # a centre this much nearer to a facet than the mean vertex costs 3 digits
_SAME_VERTEX = flint.fmpq(64, 2**52)  # 64 roundoffs


class System(NamedTuple):
    """``A x <= b`` with independent equations ``A_eq x = b_eq``, and a point strictly inside."""

    A: np.ndarray
    b: np.ndarray
    A_eq: np.ndarray
    b_eq: np.ndarray
    centre: np.ndarray


def polar_rows(
    system: System, A: np.ndarray, b: np.ndarray, equalities: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows that could be facets (not zero, infinite or equalities), and their points."""
    possible = (A != 0).any(axis=1) & (b != np.inf)
    possible[equalities] = False
    rows = np.flatnonzero(possible)
    if A.shape[1] - len(system.A_eq) <= 3:  # centring is exact, and so costly in many dimensions
        system = _centred(system)
    return rows, _polar_points(system._replace(A=A[rows], b=b[rows]))


def _polar_points(system: System) -> np.ndarray:
    """Return a point for each inequality, in coordinates along the set's affine hull."""
    points = _normals_over_slacks(system.A, system.b, system.centre)
    if not len(system.A_eq):
        return scaled(points, 0)
    units = magnitudes(points, 0)
    equations = scaled(rationals(system.A_eq) / rationals(units), 1)
    along = np.linalg.svd(equations)[2][len(equations) :]
    return nearest_floats(points / units) @ along.T


def _normals_over_slacks(A: np.ndarray, b: np.ndarray, centre: np.ndarray) -> np.ndarray:
    normals, offsets, near_centre = nearest_floats(A), nearest_floats(b), nearest_floats(centre)
    with np.errstate(all="ignore"):
        slacks = offsets - normals @ near_centre
        points = normals / slacks[:, None]
        terms = np.abs(offsets) + np.abs(normals) @ np.abs(near_centre)
        size = np.abs(points).max(axis=1, initial=0)
        reliable = (slacks > _RELIABLE_SLACK * terms) & (size > 1e-150) & (size < 1e150)
    if reliable.all():
        return points
    doubtful = rationals(A[~reliable])
    slacks = rationals(b[~reliable]) - doubtful @ rationals(centre)
    if (slacks <= 0).any():
        raise QhullFailure("the set is too thin for a float64 point to lie strictly inside it")
    exact_points = np.empty(A.shape, dtype=object)
    exact_points[reliable] = rationals(points[reliable])
    exact_points[~reliable] = doubtful / slacks[:, None]
    return exact_points


def vertices(system: System, exact: bool) -> np.ndarray:
    """Return the exact vertices, each solved for from the rows that meet in it.

    Unless `exact`, vertices that differ by roundoff alone are given once.
    """
    system = _centred(system)
    found = _vertices_seen_from_centre(system)
    if len(found) > system.A.shape[1] - len(system.A_eq) > 1:
        mean = _short_mean(found, system.centre)
        A, b = rationals(system.A), rationals(system.b)
        before, after = b - A @ rationals(system.centre), b - A @ mean
        if (after > _OFF_CENTRE * before).any() and (after > 0).all():
            found = _vertices_seen_from_centre(system._replace(centre=mean))
    return found if exact or not len(found) else _without_near_copies(found)


def _centred(system: System) -> System:
    """Move the centre to the middle of its chord along each axis of the set's affine hull.

    Seen from one end of a long set, the facets at the other end vanish in the roundoff.
    """
    A, b, centre = rationals(system.A), rationals(system.b), rationals(system.centre)
    axes, count = to_matrix(rationals(system.A_eq)).numer_denom()[0].nullspace()
    for axis in from_matrix(axes).T[:count]:
        rates, slacks = A @ axis, b - A @ centre
        steps = slacks[rates != 0] / rates[rates != 0]
        ahead, behind = steps[steps > 0], steps[steps < 0]
        if len(ahead) and len(behind):
            centre = centre + axis * (ahead.min() + behind.max()) / 2
    return system._replace(centre=centre)


def _short_mean(points: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """Return nearly the mean, without the huge denominators of an exact sum."""
    origin = rationals(origin)
    offsets = points - origin
    return origin + rationals(scaled(offsets, 0).mean(axis=0)) * magnitudes(offsets, 0)[0]


def _vertices_seen_from_centre(system: System) -> np.ndarray:
    rows = np.column_stack([rationals(system.A), rationals(system.b)])
    equations = np.column_stack([rationals(system.A_eq), rationals(system.b_eq)])
    solutions = (_solve(np.vstack([rows[meeting], equations])) for meeting in _meetings(system))
    distinct = dict.fromkeys(point for point in solutions if point is not None)
    return np.array(list(distinct), dtype=object).reshape(len(distinct), system.A.shape[1])


def _meetings(system: System) -> list[list[int]]:
    """For each vertex, list as many rows through it as the set has dimensions."""
    dimension = system.A.shape[1] - len(system.A_eq)
    if dimension == 0:
        return [[]]
    points = _polar_points(system)
    if numerical_rank(points) < dimension:
        return []  # the set contains a line
    if dimension == 1:
        line = points[:, 0]
        ends = [(line.argmin(), line.min() < 0), (line.argmax(), line.max() > 0)]
        return [[int(row)] for row, present in ends if present]
    points = np.vstack([whitened(points, dimension), np.zeros(dimension)])
    hull = triangulate(points)
    # Qhull cuts a facet with many corners into simplices that share one equation. The largest
    # names its vertex best. A facet through the origin is a direction in which the set is open.
    by_size = np.argsort(-np.abs(np.linalg.det(points[hull.simplices])), kind="stable")
    planes, first = np.unique(hull.equations[by_size], axis=0, return_index=True)
    meetings = hull.simplices[by_size[first[planes[:, -1] < -4 * EPSILON]]]
    return meetings[(meetings < len(system.A)).all(axis=1)].tolist()


def _solve(rows: np.ndarray) -> tuple[flint.fmpq, ...] | None:
    """Solve the square system whose rows are ``[a, b]``; None if it is singular."""
    try:
        return tuple(to_matrix(rows[:, :-1]).solve(to_matrix(rows[:, -1:])).entries())
    except ZeroDivisionError:
        return None


def _without_near_copies(points: np.ndarray) -> np.ndarray:
    from scipy.spatial import KDTree

    offsets = points - points[0]
    # Tilted facets hand the roundoff of the coarsest coordinate on to the others.
    coarsest = (magnitudes(points, 0) / magnitudes(offsets, 0))[0, offsets.any(axis=0)]
    # A set may itself be only a few roundoffs wide: its vertices must survive.
    reach = min(coarsest.max(initial=0) * _SAME_VERTEX, flint.fmpq(1, 10**6))
    pairs = KDTree(scaled(offsets, 0)).query_pairs(float(reach), p=np.inf, output_type="ndarray")
    return np.delete(points, pairs[:, 1], axis=0)
