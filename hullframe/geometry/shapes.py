"""Frames and bounded halfspace sets as shapely geometries and trimesh meshes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hullframe.base.vectors import nearest_floats
from hullframe.errors import InputError
from hullframe.geometry.outlines import ends, ring, triangles
from hullframe.geometry.polar import System, vertices
from hullframe.geometry.qhull import QhullFailure

if TYPE_CHECKING:
    import shapely
    import trimesh

_TOO_THIN = "the set collapses when its corners are rounded to float64: move or rescale it first"
_FLAT_SETS = ("a single point", "a line segment", "a flat polygon")


def to_shapely(corners: np.ndarray, dimension: int) -> shapely.Geometry:
    """Return a set in the plane as a counter-clockwise Polygon, a LineString or a Point."""
    import shapely

    if not len(corners):
        return shapely.Polygon()
    if dimension == 0:
        return shapely.Point(corners[0])
    outline = corners[ends(corners) if dimension == 1 else ring(corners)]
    if len(np.unique(outline, axis=0)) <= dimension:
        raise InputError(_TOO_THIN)
    return shapely.LineString(outline) if dimension == 1 else shapely.Polygon(outline)


def to_trimesh(corners: np.ndarray, dimension: int) -> trimesh.Trimesh:
    """Return a solid in space as a watertight mesh with outward normals."""
    import trimesh

    if not len(corners):
        return trimesh.Trimesh()
    if dimension < 3:
        raise InputError(
            f"a watertight mesh needs a solid, but this set has dimension {dimension}: "
            f"it is {_FLAT_SETS[dimension]}"
        )
    faces = triangles(corners)
    if not len(faces):
        raise InputError(_TOO_THIN)
    used, renumbered = np.unique(faces, return_inverse=True)
    # Processing would merge vertices closer than 1e-8, whatever the size of the solid.
    return trimesh.Trimesh(corners[used], renumbered.reshape(-1, 3), process=False)


def point_corners(points: np.ndarray, width: int, shape: str) -> np.ndarray:
    """Return extreme points as floats, or say why `shape`, with `width` coordinates, cannot be."""
    if not len(points) and points.shape[1] in (0, width):
        return np.empty((0, width))
    _require_width(points.shape[1], width, shape)
    corners = nearest_floats(points)
    if not np.isfinite(corners).all():
        raise InputError(f"{shape} holds float64 numbers, and this set reaches beyond their range")
    return corners


def halfspace_corners(
    system: System, width: int, shape: str, *, bounded: bool, exact: bool
) -> np.ndarray:
    """Like `point_corners`, for the vertices of a minimal system."""
    _require_width(system.A.shape[1], width, shape)
    if not bounded:
        raise InputError(
            f"{shape} needs a bounded set, but this one is unbounded: add a bounding box's rows"
        )
    try:
        found = vertices(system, exact)
    except QhullFailure as failure:
        raise InputError(str(failure)) from None
    if len(found) <= width - len(system.A_eq):
        raise InputError(_TOO_THIN)
    return point_corners(found, width, shape)


def _require_width(given: int, width: int, shape: str) -> None:
    if given != width:
        hint = {2: ": it fits a shapely geometry", 3: ": it fits a mesh"}.get(given, "")
        raise InputError(
            f"{shape} needs {width} coordinates, but this set lies in a space of dimension {given}"
            + hint
        )
