"""From users' arrays to a set, and from a set to a line about it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from hullframe.adapters.halfspaces import read_system
from hullframe.base.arrays import Array
from hullframe.base.numbers import as_matrix
from hullframe.base.sparse import SparseRows
from hullframe.errors import InputError
from hullframe.polyhedra.descriptions import (
    Constraints,
    Generators,
    Settings,
    conflict,
    prune_constraints,
    prune_generators,
    prune_small_system,
    read_settings,
)
from hullframe.polyhedra.limits import read_limit
from hullframe.polyhedra.numbers import plain
from hullframe.polyhedra.pair import Pair


def from_points(points: Any, rays: Any, tol: Any, limit: Any, *, progress: bool) -> Pair:
    points = as_matrix(points, "points", check=False)  # pruning finds what is not finite
    rays = points[:0] if rays is None else as_matrix(rays, "rays")
    if not len(rays):
        rays = points[:0]
    elif not len(points):
        raise InputError("rays need a point to start from: for a cone, give the origin")
    elif rays.shape[1] != points.shape[1]:
        raise InputError(
            f"points have {points.shape[1]} coordinates, but rays have {rays.shape[1]}"
        )
    settings = read_settings(tol, limit, progress, points, rays)
    if not settings.exact and points.dtype != np.float64:
        points = settings.stored(points)
    return Pair(prune_generators(points, settings.stored(rays), settings), settings)


def from_halfspaces(system: tuple[Any, ...], tol: Any, limit: Any, *, progress: bool) -> Pair:
    if tol is None and (
        pair := _from_plain_floats(
            system, Settings(exact=False, limit=read_limit(limit), progress=progress)
        )
    ):
        return pair
    A, b, A_eq, b_eq = read_system(*system)
    if not A.shape[1]:
        raise InputError("A has no columns, so the number of coordinates is unknown")
    finite = np.abs(b) != np.inf
    is_empty = not finite.all() and (b == -np.inf).any()
    if not finite.all():
        A, b = A[np.flatnonzero(finite)], as_matrix(b[finite, None], "b")[:, 0]
    numbers = [part.values if isinstance(part, SparseRows) else part for part in (A, b, A_eq, b_eq)]
    settings = read_settings(tol, limit, progress, *numbers)
    if is_empty:
        return Pair(conflict(A.shape[1], settings), settings)
    if not settings.exact:
        A, A_eq = (
            part if isinstance(part, SparseRows) else settings.stored(part) for part in (A, A_eq)
        )
        b, b_eq = settings.stored(b), settings.stored(b_eq)
    return Pair(prune_constraints(A, b, A_eq, b_eq, settings), settings)


def _from_plain_floats(system: tuple[Any, ...], settings: Settings) -> Pair | None:
    """The kernel for small systems declines what is not finite, so they need no other check."""
    A, b, A_eq, b_eq, bounds = system
    if not (A_eq is b_eq is bounds is None and type(A) is type(b) is np.ndarray):
        return None
    if not (A.dtype == b.dtype == np.float64 and A.ndim == 2 and b.shape == A.shape[:1]):
        return None
    found = prune_small_system(A, b, settings)
    return None if found is None else Pair(found, settings)


def from_frame(points: Array, dimension: int, settings: Settings) -> Pair:
    """From points that are known to be extreme."""
    points = plain(settings.stored(points)).copy()
    return Pair(Generators(points, points[:0], points[:0], dimension), settings)


def from_minimal(
    arrays: Iterable[Array], dimension: int, centre: Array, settings: Settings
) -> Pair:
    """From facets and independent equations, and a point in the relative interior."""
    A, b, A_eq, b_eq = (plain(settings.stored(part)) for part in arrays)
    return Pair(Constraints(A, b, A_eq, b_eq, dimension, settings.stored(centre)), settings)


def summary(pair: Pair) -> str:
    """What is known without a conversion."""
    given = pair.given
    if pair.dimension < 0:
        return f"empty, in {pair.width}-D"
    if isinstance(given, Generators):
        counts = {"vertices": given.vertices, "rays": given.rays, "lines": given.lines}
    else:
        counts = {"facets": given.A, "equations": given.A_eq}
    parts = [counted(len(rows), name) for name, rows in counts.items() if len(rows)]
    return f"{', '.join(parts) or 'the whole space'} in {pair.width}-D, dimension {pair.dimension}"


def counted(count: int, plural: str) -> str:
    singular = "vertex" if plural == "vertices" else plural[:-1]
    return f"{count:,} {singular if count == 1 else plural}"
