"""Which vertices of the surface are corners: clearly, or else exactly."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.lowdim.mesh import (
    ADDED,
    CORNER,
    DOUBTFUL,
    LINK,
    NEIGHBOUR,
    NEXT,
    STAR,
    STATUS,
    USED,
    Cloud,
    Mesh,
    corners,
    field,
    following,
    height_sign,
    link,
    point_at,
    side_from,
)
from hullframe.kernels.lowdim.predicates import (
    absolute,
    cross,
    inner,
    minus,
    plus,
    read,
    scaled,
    times,
    write,
)
from hullframe.kernels.runtime.primitives import EPS, Floats, Ints, allocate, inlined, kernel


@kernel
def mark_vertices(heap: Ints, cloud: Cloud, mesh: Mesh) -> int:
    """Give each vertex the status CORNER if that is clear, and count the DOUBTFUL rest.

    It is clear if the sum of its faces' unit normals puts it ahead of its neighbours, and so of all
    other vertices, by more than the tolerance.
    """
    directions, doubtful = _sum_normals(heap, cloud, mesh), 0
    for face in range(1, mesh.counters[USED] + 1):
        for side in range(3 if field(mesh, face, 0) else 0):
            vertex, other = field(mesh, face, side), field(mesh, face, following(side))
            direction = read(directions, link(cloud, vertex, NEXT))
            lead = minus(point_at(cloud, vertex), point_at(cloud, other))
            # Each term is rounded four times at most.
            gap = inner(direction, lead) - 2.5 * EPS * inner(absolute(direction), absolute(lead))
            reach = scaled(direction, cloud.radii)
            if not (gap > 0.0 and gap * gap > inner(reach, reach)):
                doubtful += link(cloud, vertex, STATUS) == CORNER
                cloud.links[LINK * vertex + STATUS] = DOUBTFUL
    return doubtful


@inlined
def _sum_normals(heap: Ints, cloud: Cloud, mesh: Mesh) -> Floats:
    """Number the vertices in their field NEXT, and make them CORNER for a start."""
    directions, count = allocate(heap, 3 * mesh.counters[ADDED], np.float64), 0
    metric = cloud.radii if cloud.radii[0] > 0.0 else cloud.extent
    for face in range(1, mesh.counters[USED] + 1):
        if not field(mesh, face, 0):
            continue
        a, b, c = corners(cloud, mesh, face)
        normal = cross(minus(b, a), minus(c, a))
        normal = times(normal, 1.0 / (inner(absolute(normal), metric) + 1e-300))
        for side in range(3):
            vertex = field(mesh, face, side)
            is_new = link(cloud, vertex, STATUS) != CORNER
            number = count if is_new else link(cloud, vertex, NEXT)
            cloud.links[LINK * vertex + STATUS], cloud.links[LINK * vertex + NEXT] = CORNER, number
            count += is_new
            write(directions, number, plus(read(directions, number), normal))
    return directions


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
