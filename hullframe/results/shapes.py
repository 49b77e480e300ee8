"""Results as polyhedra, and in pictures. What pruning has found is not looked for again."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.sparse import dense
from hullframe.geometry.draw_halfspaces import draw_halfspaces
from hullframe.geometry.draw_points import draw_points
from hullframe.geometry.polar import System, polar_rows
from hullframe.polyhedra import reading
from hullframe.polyhedra.descriptions import Settings
from hullframe.polyhedra.exports import outline, view_of
from hullframe.polyhedra.limits import read_limit
from hullframe.polyhedra.polyhedron import Polyhedron
from hullframe.results import Cone, Frame, PrunedHalfspaces, Result


def polyhedron_of(result: Result, limit: int | None, *, progress: bool) -> Polyhedron:
    options = result._options
    given: dict[str, Any] = {"limit": limit, "progress": progress}
    given["tol"] = options.tol if options.roundoff else 0
    if isinstance(result, Cone):
        apex = np.zeros((1, result.rays.shape[1]), result.rays.dtype)
        return Polyhedron.from_points(apex, result.rays, **given)
    settings = Settings(
        result.exact, options.distance, read_limit(limit), progress, not options.roundoff
    )
    if isinstance(result, Frame):
        if result.method == "strong":
            return Polyhedron.from_points(result.points, **given)
        return Polyhedron(reading.from_frame(result.points, result.dimension, settings))
    assert isinstance(result, PrunedHalfspaces)
    if result.method == "strong":
        return Polyhedron.from_halfspaces(*result.minimal(), **given)
    known = map(dense, result.minimal()), result.dimension, result.interior_point
    return Polyhedron(reading.from_minimal(*known, settings))


def draw_cloud(
    ax: Any, points: Array, kept: Array, names: Sequence[str] | None, dropped: int | None = None
) -> str:
    """Draw points with their hull, and return a note for the title."""
    return draw_points(ax, points, kept, names, outline=outline, dropped=dropped)


def draw_system(result: PrunedHalfspaces, ax: Any, names: Sequence[str] | None) -> str:
    """Draw halfspaces as lines or as polar points, and return a title."""
    title = f"{result._kept_count()} halfspaces kept"
    kept = np.isin(np.arange(len(result._b)), result._kept)
    if result._A.shape[1] in (1, 2):
        view = view_of(polyhedron_of(result, None, progress=False))
        draw_halfspaces(ax, view, dense(result._A), result._b, kept, names)
        return title + ("" if result.is_bounded else "; the set is unbounded")
    drawn, points = polar_points(result)
    axes = [f"polar coordinate {axis}" for axis in range(points.shape[1])]
    note = draw_points(
        ax, points, kept[drawn], axes, outline=outline if result.is_bounded else None
    )
    return f"{title}\neach drawn as a point: its normal over its slack{note}"


def polar_points(result: PrunedHalfspaces) -> tuple[Indices, Array]:
    """The rows that could be facets, and each one's normal over its slack."""
    A, b, A_eq, b_eq = map(dense, result.minimal())
    system = System(A, b, A_eq, b_eq, result.interior_point)
    return polar_rows(system, dense(result._A), result._b, result._lineal)
