"""Which vertices of the surface are corners: clearly, or else exactly."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.lowdim.mesh import (
    CORNER,
    DOUBTFUL,
    LINK,
    NEIGHBOUR,
    STAR,
    STATUS,
    USED,
    Cloud,
    Mesh,
    field,
    following,
    height_sign,
    link,
    point_at,
    side_from,
)
from hullframe.kernels.lowdim.predicates import absolute, cross, inner, minus, plus, scaled, times
from hullframe.kernels.runtime.primitives import EPS, inlined, kernel


@kernel
def mark_vertices(cloud: Cloud, mesh: Mesh) -> int:
    """Give each vertex the status CORNER if that is clear, and count the DOUBTFUL rest."""
    doubtful = 0
    for face in range(1, mesh.counters[USED] + 1):
        for side in range(3 if field(mesh, face, 0) else 0):
            vertex = field(mesh, face, side)
            if link(cloud, vertex, STAR) == face:
                clear = _is_clear(cloud, mesh, vertex)
                cloud.links[LINK * vertex + STATUS] = CORNER if clear else DOUBTFUL
                doubtful += not clear
    return doubtful


@kernel
def keep_corners(cloud: Cloud, mesh: Mesh) -> None:
    """A doubtful vertex is a corner after all if three of its edges or more are not flat."""
    for face in range(1, mesh.counters[USED] + 1):
        for side in range(3 if field(mesh, face, 0) else 0):
            vertex = field(mesh, face, side)
            if link(cloud, vertex, STAR) == face and link(cloud, vertex, STATUS) == DOUBTFUL:
                around, creases = face, 0
                while creases < 3:
                    edge = side_from(mesh, around, vertex)
                    creases += not is_flat(cloud, mesh, around, edge)
                    around = field(mesh, around, NEIGHBOUR + edge)
                    if around == face:
                        break
                if creases == 3:
                    cloud.links[LINK * vertex + STATUS] = CORNER


@kernel
def is_flat(cloud: Cloud, mesh: Mesh, face: int, side: int) -> bool:
    """Whether the faces on both sides of an edge are exactly coplanar."""
    third = point_at(cloud, field(mesh, face, following(following(side))))
    return height_sign(cloud, mesh, field(mesh, face, NEIGHBOUR + side), third) == 0.0


@inlined
def _is_clear(cloud: Cloud, mesh: Mesh, vertex: int) -> bool:
    """Whether the sum of its faces' unit normals puts a vertex ahead of its neighbours, and so of
    all other vertices, by more than the tolerance."""
    p, first = point_at(cloud, vertex), link(cloud, vertex, STAR)
    metric = cloud.radii if cloud.radii[0] > 0.0 else cloud.extent
    face, direction, degree = first, (0.0, 0.0, 0.0), 0
    while face != first or not degree:
        side = side_from(mesh, face, vertex)
        start = minus(point_at(cloud, field(mesh, face, following(side))), p)
        end = minus(point_at(cloud, field(mesh, face, following(following(side)))), p)
        normal = cross(start, end)
        size = inner(absolute(normal), metric) + 1e-300
        direction = plus(direction, times(normal, 1.0 / size))
        face, degree = field(mesh, face, NEIGHBOUR + side), degree + 1
    reach = scaled(direction, cloud.radii)
    margin, clear = np.sqrt(inner(reach, reach)) + 1e-200, True
    for _ in range(degree):
        side = side_from(mesh, face, vertex)
        lead = minus(p, point_at(cloud, field(mesh, face, following(side))))
        # Each term is rounded four times at most.
        error = 2.5 * EPS * inner(absolute(direction), absolute(lead))
        clear &= inner(direction, lead) > margin + error
        face = field(mesh, face, NEIGHBOUR + side)
    return clear
