"""The corners of a polygon, and of each facet of a solid, in order round it."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.vectors import nearest_floats, rationals
from hullframe.kernels.convert.planes import Incidence
from hullframe.kernels.runtime.primitives import EPS
from hullframe.polyhedra import incidence
from hullframe.polyhedra.descriptions import Generators
from hullframe.polyhedra.numbers import headed, none_negative, null_space, working


def ordered_facets(generators: Generators, normals: Array | None, facets: Incidence) -> Incidence:
    """The same sets, in order, and with `normals` counterclockwise from outside. Rays come last."""
    rows, sizes, members = generators.rows(), incidence.sizes(facets), facets.members.copy()
    if (sizes > 3).any():
        # The order comes from the incidences alone, so neighbours agree on their edges.
        triangles, owners = incidence.whole_triangulation(_closed(facets, generators), len(rows), 3)
        starts = np.searchsorted(owners, np.arange(facets.sets + 1))
        for facet in np.flatnonzero(sizes > 3).tolist():
            fan = triangles[starts[facet] : starts[facet + 1]].tolist()
            members[facets.starts[facet] : facets.starts[facet + 1]] = _rim(fan)
    owners, places = incidence.owners(facets), np.arange(len(members), dtype=np.int64)
    first: Array = facets.starts[owners]
    size: Array = sizes[owners]
    if normals is not None:
        following = members[first + (places - first + 1) % size]
        fans = np.column_stack([members[first], members, following])
        backwards = _turns(rows, fans, normals, facets.starts[:-1]) < 0
        members = members[np.where(backwards[owners], first + (first - places) % size, places)]
    for facet in np.unique(owners[members >= len(generators.vertices)]).tolist():
        ring = members[facets.starts[facet] : facets.starts[facet + 1]]
        is_ray = ring >= len(generators.vertices)
        ring[:] = np.roll(ring, -int((np.roll(is_ray, 1) & ~is_ray).argmax()))
    return facets._replace(members=members)


def _closed(facets: Incidence, generators: Generators) -> Incidence:
    """With the horizon, at which an unbounded facet may have an edge."""
    rays = len(generators.vertices) + np.arange(len(generators.rays))
    starts = np.append(facets.starts, len(facets.members) + len(rays))
    return Incidence(facets.sets + 1, starts, np.append(facets.members, rays))


def _rim(fan: list[list[int]]) -> list[int]:
    """The common first corner of some triangles, and then the path of their far edges."""
    beside: dict[int, list[int]] = {}
    for _, one, other in fan:
        beside.setdefault(one, []).append(other)
        beside.setdefault(other, []).append(one)
    rim = [fan[0][0], next(corner for corner, others in beside.items() if len(others) == 1)]
    while len(rim) <= len(beside):
        rim.append(next(corner for corner in beside[rim[-1]] if corner != rim[-2]))
    return rim


def _turns(rows: Array, fans: Array, normals: Array, starts: Array) -> Array:
    """The sign of each facet's area, seen along its normal. Its first row is a vertex."""
    owners = np.searchsorted(starts, np.arange(len(fans)), "right") - 1

    def terms(corners: Array, normal: Array) -> tuple[Array, Array]:
        one, other = (corners[:, k, 1:] - corners[:, k, :1] * corners[:, 0, 1:] for k in (1, 2))
        ahead, behind = [1, 2, 0], [2, 0, 1]
        return normal * one[:, ahead] * other[:, behind], normal * one[:, behind] * other[:, ahead]

    with np.errstate(all="ignore"):
        corners, normal = nearest_floats(rows)[fans], nearest_floats(normals)[owners]
        left, right = terms(corners, normal)
        areas = np.add.reduceat((left - right).sum(1), starts)
        # Rounding a corner moves it by EPS times the coordinates, which bound any edge too.
        scale = np.abs(corners[:, :, 1:]).max((1, 2))
        errors = np.add.reduceat(200 * EPS * scale**2 * np.abs(normal).max(1), starts)
    for facet in np.flatnonzero(~(np.abs(areas) > errors + 1e-290)).tolist():
        own = fans[starts[facet] : starts[facet + 1] if facet + 1 < len(starts) else None]
        left, right = terms(rationals(rows[own]), rationals(normals[facet]))
        areas[facet] = 1.0 if (left - right).sum() > 0 else -1.0
    return areas


def in_ring_order(polygon: Generators) -> Array:
    """The order in which the corners of a polygon run round it; in the plane, counterclockwise."""
    vertices, rays, exact = polygon.vertices, polygon.rays, polygon.vertices.dtype != np.float64
    if vertices.shape[1] > 2:
        steps = working(vertices, exact=exact) - working(vertices[0], exact=exact)
        units = np.abs(nearest_floats(vertices)).max(0)
        axes = null_space(np.vstack([steps, working(rays, exact=exact)]), 2, units)[0][:2]
        vertices, rays = vertices[:, axes], rays[:, axes]
    if len(rays):  # the boundary runs across any direction in which the set is open
        x, y = rationals(rays).sum(0)
        return np.argsort(rationals(vertices) @ np.array([y, -x]), kind="stable")
    order = np.lexsort(vertices.T[::-1])
    (x, y), (u, v) = working(vertices[order[[0, -1]]], exact=True)
    # The chord from the first to the last has the lower chain on its right.
    chord = np.array([[u * y - x * v, v - y, x - u]], object)
    lower = none_negative(headed(1, vertices[order[1:-1]]), chord)
    return np.r_[order[0], order[1:-1][lower], order[-1], order[1:-1][~lower][::-1]]
