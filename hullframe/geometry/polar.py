"""Halfspaces as points.

Seen from a point c inside, the halfspace ``a . x <= b`` is the *polar point* ``a / (b - a . c)``.
A row is needed when its polar point is extreme among all of them and the origin.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.vectors import from_matrix, nearest_floats, rationals, to_matrix
from hullframe.geometry.floats import (
    magnitudes,
    scaled,
)
from hullframe.geometry.qhull import QhullFailure

_RELIABLE_SLACK = 1e-4  # a float slack this large, relative to its terms, has 12 good digits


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
