"""Frames and bounded halfspace sets as shapely geometries and trimesh meshes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hullframe.base.vectors import nearest_floats
from hullframe.errors import InputError
from hullframe.geometry.outlines import ends, ring, triangles
from hullframe.geometry.polar import minimal_system, vertices
from hullframe.geometry.qhull import QhullFailure
from hullframe.results import Frame, PrunedHalfspaces

if TYPE_CHECKING:
    import shapely
    import trimesh

_TOO_THIN = "the set collapses when its corners are rounded to float64: move or rescale it first"
_FLAT_SETS = ("a single point", "a line segment", "a flat polygon")


def to_shapely(result: Frame | PrunedHalfspaces) -> shapely.Geometry:
    """Return a set in the plane as a counter-clockwise Polygon, a LineString or a Point."""
    import shapely

    corners = _corners(result, 2, "a shapely geometry")
    if not len(corners):
        return shapely.Polygon()
    if result.dimension == 0:
        return shapely.Point(corners[0])
    outline = corners[ends(corners) if result.dimension == 1 else ring(corners)]
    if len(np.unique(outline, axis=0)) <= result.dimension:
        raise InputError(_TOO_THIN)
    return shapely.LineString(outline) if result.dimension == 1 else shapely.Polygon(outline)


def to_trimesh(result: Frame | PrunedHalfspaces) -> trimesh.Trimesh:
    """Return a solid in space as a watertight mesh with outward normals."""
    import trimesh

    corners = _corners(result, 3, "a mesh")
    if not len(corners):
        return trimesh.Trimesh()
    if result.dimension < 3:
        raise InputError(
            f"a watertight mesh needs a solid, but this set has dimension {result.dimension}: "
            f"it is {_FLAT_SETS[result.dimension]}"
        )
    faces = triangles(corners)
    if not len(faces):
        raise InputError(_TOO_THIN)
    used, renumbered = np.unique(faces, return_inverse=True)
    # Processing would merge vertices closer than 1e-8, whatever the size of the solid.
    return trimesh.Trimesh(corners[used], renumbered.reshape(-1, 3), process=False)


def _corners(result: Frame | PrunedHalfspaces, width: int, shape: str) -> np.ndarray:
    """Return the vertices as floats, or say why `shape`, with `width` coordinates, cannot be."""
    if not isinstance(result, Frame | PrunedHalfspaces):
        raise InputError(f"{shape} needs points or a bounded set, not a {type(result).__name__}")
    given = (result.points if isinstance(result, Frame) else result.A).shape[1]
    if isinstance(result, Frame) and not len(result.points) and given in (0, width):
        return np.empty((0, width))
    if given != width:
        hint = {2: ": it fits a shapely geometry", 3: ": it fits a mesh"}.get(given, "")
        raise InputError(
            f"{shape} needs {width} coordinates, but this set lies in a space of dimension {given}"
            + hint
        )
    corners = nearest_floats(
        result.points if isinstance(result, Frame) else _vertices(result, shape)
    )
    if not np.isfinite(corners).all():
        raise InputError(f"{shape} holds float64 numbers, and this set reaches beyond their range")
    return corners


def _vertices(result: PrunedHalfspaces, shape: str) -> np.ndarray:
    if not result.is_bounded:
        raise InputError(
            f"{shape} needs a bounded set, but this one is unbounded: add a bounding box's rows"
        )
    try:
        found = vertices(minimal_system(result), result.exact)
    except QhullFailure as failure:
        raise InputError(str(failure)) from None
    if len(found) <= result.dimension:
        raise InputError(_TOO_THIN)
    return found
