"""A polyhedron as a shapely geometry, a mesh or a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.vectors import nearest_floats, rationals
from hullframe.errors import InputError
from hullframe.geometry.draw_halfspaces import View
from hullframe.polyhedra.numbers import plain
from hullframe.polyhedra.polyhedron import Polyhedron

if TYPE_CHECKING:
    import shapely
    import trimesh
    from matplotlib.axes import Axes

_TOO_THIN = "the set collapses when its corners are rounded to float64: move or rescale it first"


def to_shapely(polyhedron: Polyhedron) -> shapely.Geometry:
    import shapely

    # Rounding may leave a corner inside the others, which a valid polygon must not have.
    corners = _rounded(polyhedron, 2, "a shapely geometry").vertices
    if polyhedron.dimension == 0:
        return shapely.Point(corners[0])
    if polyhedron.dimension == 1:
        return shapely.LineString(corners)
    return shapely.Polygon(corners) if len(corners) else shapely.Polygon()


def to_trimesh(polyhedron: Polyhedron) -> trimesh.Trimesh:
    import trimesh

    if _rounded(polyhedron, 3, "a mesh").is_empty:
        return trimesh.Trimesh()
    if polyhedron.dimension < 2:
        kind = "a line segment" if polyhedron.dimension else "a single point"
        raise InputError(f"a mesh needs a solid or a polygon, but this set is {kind}")
    rings = [ring.tolist() for ring in _rings(polyhedron)]
    fans = [(ring[0], *ring[k : k + 2]) for ring in rings for k in range(1, len(ring) - 1)]
    # Processing would merge vertices closer than 1e-8, whatever the size of the solid.
    return trimesh.Trimesh(nearest_floats(polyhedron.vertices).copy(), fans, process=False)


def _rounded(polyhedron: Polyhedron, width: int, shape: str) -> Polyhedron:
    """The hull of the vertices as floats, or else why `shape`, in `width` dimensions, cannot be."""
    given = polyhedron._pair.width
    if given not in (0, width):
        hint = {2: ": it fits a shapely geometry", 3: ": it fits a mesh"}.get(given, "")
        raise InputError(
            f"{shape} needs {width} coordinates, but this set lies in a space of dimension {given}"
            + hint
        )
    if not polyhedron.is_bounded:
        raise InputError(
            f"{shape} needs a bounded set, but this one is unbounded: add a bounding box's rows"
        )
    corners = nearest_floats(polyhedron.vertices)
    if not np.isfinite(corners).all():
        raise InputError(f"{shape} holds float64 numbers, and this set reaches beyond their range")
    rounded = Polyhedron.from_points(corners, tol=0)
    if rounded.dimension < polyhedron.dimension:
        raise InputError(_TOO_THIN)
    return rounded


def _rings(polytope: Polyhedron) -> tuple[Array, ...]:
    """The vertices round each facet of a solid, or else all of them, in order."""
    return polytope.incidence if polytope.dimension == 3 else (np.arange(len(polytope.vertices)),)


def outline(points: Array) -> list[Array]:
    """The corners round each face of the hull of floats in up to three dimensions."""
    hull = Polyhedron.from_points(points)
    return [hull.vertices[ring] for ring in _rings(hull)]


def view_of(polyhedron: Polyhedron) -> View:
    """A window that shows each facet of a set that is not empty, and the set's part in it."""
    system = polyhedron._pair.system
    assert system.centre is not None
    landmarks = [rationals(polyhedron.vertices), rationals(system.centre[None])]
    if len(polyhedron.lines):  # then the vertices are not special: go to the nearest points
        A, centre = rationals(system.A), rationals(system.centre)
        landmarks[0] = centre + A * ((rationals(system.b) - A @ centre) / (A**2).sum(1))[:, None]
    low, high = np.vstack(landmarks).min(0), np.vstack(landmarks).max(0)
    middle, half = (low + high) / 2, (high - low) * 7 / 8
    # A side of length zero, or of the noise in a flat set, takes the length of the longest.
    least = half.max() / 10**9 if len(system.A_eq) else 0
    half[half <= least] = half.max() or max(np.abs(low).max() / 10**6, low[0] ** 0)
    if not polyhedron.is_bounded:
        box = plain(np.column_stack([middle - 2 * half, middle + 2 * half]))
        polyhedron = polyhedron & Polyhedron.from_halfspaces(None, None, bounds=box)
    corners = nearest_floats((rationals(polyhedron.vertices) - middle) / half)
    return View(middle, half, [corners[ring] for ring in _rings(polyhedron)])


def plot(polyhedron: Polyhedron, ax: Axes | None, style: dict[str, Any]) -> Axes:
    from hullframe.geometry.draw_faces import draw_faces
    from hullframe.geometry.plots import axes_for

    width = polyhedron._pair.width
    ax = axes_for(ax, spatial=width == 3)
    if width > (3 if ax.name == "3d" else 2):
        ax.set_title(f"the shadow on the first two of {width} axes", fontsize="medium")
        polyhedron = polyhedron.project([0, 1])
    elif width == 3 and not polyhedron.is_bounded:
        ax.set_title("the set is unbounded, and cut off by a box", fontsize="medium")
    if not polyhedron.is_empty:
        draw_faces(ax, view_of(polyhedron), style, bounded=polyhedron.is_bounded)
    return ax
