"""Handing the points of faces that go to the faces that replace them.

A point that is beyond a face that goes, and beyond none of the new ones, is inside the hull. One
that is too close to a face to tell is set aside, for `near` to settle.
"""

from __future__ import annotations

import numpy as np

from hullframe.kernels.lowdim.mesh import (
    FIRST_NEAR,
    INSIDE,
    LINK,
    NEXT,
    STATUS,
    WORK,
    Cloud,
    Mesh,
    add_outside,
    corners,
    entry,
    field,
    link,
    note_twin,
    point_at,
)
from hullframe.kernels.lowdim.predicates import (
    Vector,
    absolute,
    cross,
    cross_terms,
    inner,
    minus,
    orient3d,
)
from hullframe.kernels.runtime.primitives import (
    EPS,
    Floats,
    greater_bits,
    inlined,
    kernel,
    lane,
    lanes_of,
    load,
    pick,
    prefetch,
    splat,
    top_lane,
)

# The planes of a fan of up to this many faces are all tried, four at a time.
WIDE = 28
_X, _Y, _Z, _OFFSET, _BELOW, _SCALE, _ABOVE, PLANES = range(0, 8 * WIDE, WIDE)


@inlined
def _plane(cloud: Cloud, mesh: Mesh, face: int) -> tuple[Vector, float, float, float, float]:
    """A face's normal and offset, and three numbers to judge heights by.

    At or below the first, a point is not beyond the plane. The second makes heights relative to the
    centre's depth. Above the third, a relative height is beyond the plane and the tolerance.

    A height is the difference of two determinants, each off by under 4 EPS of its terms as in
    `orient3d`. For a face across an axis it is the difference of two coordinates instead.
    """
    a, b, c = corners(cloud, mesh, face)
    first, second = minus(b, a), minus(c, a)
    normal, terms = cross(first, second), cross_terms(first, second)
    error = 9.0 * cloud.eps * inner(terms, cloud.sizes)
    if (terms[0] == 0.0) + (terms[1] == 0.0) + (terms[2] == 0.0) == 2 and (
        abs(normal[0] + normal[1] + normal[2]) > 2.0 * EPS * (terms[0] + terms[1] + terms[2])
    ):
        normal, error = (np.sign(normal[0]), np.sign(normal[1]), np.sign(normal[2])), 0.0
    scale = 1.0 / max(inner(normal, minus(a, point_at(cloud, 0))), error + 1e-300)
    above = (error + inner(absolute(normal), cloud.radii)) * scale
    return normal, inner(normal, a), -error, scale, above


@inlined
def write_planes(cloud: Cloud, mesh: Mesh, count: int, planes: Floats) -> None:
    """Lay out the planes of the fan. Spare lanes get a plane that every point is far below."""
    if count > WIDE:
        return
    for i in range(count):
        normal, offset, below, scale, above = _plane(cloud, mesh, entry(mesh.fan, i))
        planes[_X + i], planes[_Y + i], planes[_Z + i] = normal
        planes[_OFFSET + i], planes[_BELOW + i] = offset, below
        planes[_SCALE + i], planes[_ABOVE + i] = scale, above
    for i in range(count, (count + 3) & -4):
        planes[_OFFSET + i], planes[_SCALE + i] = np.inf, 1.0


@inlined
def hand_over(cloud: Cloud, mesh: Mesh, point: int, count: int, apex: int, planes: Floats) -> None:
    """Give each point of a list to the face of the fan that its ray from the centre meets."""
    steps, near, origin = 0, mesh.counters[FIRST_NEAR], point_at(cloud, apex)
    while point:
        after, p = link(cloud, point, NEXT), point_at(cloud, point)
        prefetch(cloud.points, 4 * after)
        prefetch(cloud.links, LINK * after)
        if link(cloud, point, STATUS) == INSIDE:  # it has become a vertex
            point = after
            continue
        if count > WIDE:
            face, height, above, within = _search_fan(cloud, mesh, count, origin, p)
        else:
            face, height, above, within = _try_planes(mesh, count, p, planes)
        if height > above:
            add_outside(cloud, mesh, face, point, height)
        else:
            note_twin(cloud, apex, point, minus(p, origin))
            if within or p == origin:
                cloud.links[LINK * point + STATUS] = INSIDE
            else:
                cloud.links[LINK * point + NEXT], cloud.links[LINK * point + STATUS] = near, face
                near = point
        point, steps = after, steps + 1
    mesh.counters[WORK] += steps
    mesh.counters[FIRST_NEAR] = near


@inlined
def _try_planes(
    mesh: Mesh, count: int, p: Vector, planes: Floats
) -> tuple[int, float, float, bool]:
    """The face with the greatest relative height, that height, its limit, and if all are below."""
    x, y, z = splat(planes, p[0]), splat(planes, p[1]), splat(planes, p[2])
    heights = load(planes, _X) * x + load(planes, _Y) * y + load(planes, _Z) * z
    heights = heights - load(planes, _OFFSET)
    unsure = greater_bits(heights, load(planes, _BELOW))
    best = heights * load(planes, _SCALE)
    if count <= 4:
        top = top_lane(best)
        return entry(mesh.fan, top), lane(best, top), planes[_ABOVE + top], unsure == 0
    places = chosen = lanes_of(0.0, 1.0, 2.0, 3.0)
    for i in range(4, count, 4):
        heights = load(planes, _X + i) * x + load(planes, _Y + i) * y + load(planes, _Z + i) * z
        heights, places = heights - load(planes, _OFFSET + i), places + splat(planes, 4.0)
        unsure |= greater_bits(heights, load(planes, _BELOW + i))
        heights = heights * load(planes, _SCALE + i)
        chosen, best = pick(heights, best, places, chosen), pick(heights, best, heights, best)
    top = top_lane(best)
    place = int(lane(chosen, top))
    return entry(mesh.fan, place), lane(best, top), planes[_ABOVE + place], unsure == 0


@kernel
def _search_fan(
    cloud: Cloud, mesh: Mesh, count: int, apex: Vector, p: Vector
) -> tuple[int, float, float, bool]:
    """The same by bisection. Planes through the centre, the apex and each edge of the fan cut space
    into wedges, and a point that is below the face of its wedge is below all."""
    centre, first = point_at(cloud, 0), point_at(cloud, field(mesh, entry(mesh.fan, 0), 1))
    early = orient3d(centre, apex, first, p, cloud.eps, cloud.scratch)
    if early == 0.0:
        # In the first edge's plane: on its side of the axis, or half a turn on.
        second = point_at(cloud, field(mesh, entry(mesh.fan, 0), 2))
        early = -orient3d(centre, apex, second, p, cloud.eps, cloud.scratch)
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) >> 1
        edge = point_at(cloud, field(mesh, entry(mesh.fan, middle), 1))
        passed = early <= 0.0
        if (orient3d(centre, apex, first, edge, cloud.eps, cloud.scratch) > 0.0) != passed:
            # Both are in the same half turn, so one sign orders them.
            passed = orient3d(centre, apex, edge, p, cloud.eps, cloud.scratch) >= 0.0
        low, high = (middle, high) if passed else (low, middle)
    face = entry(mesh.fan, low)
    normal, offset, below, scale, above = _plane(cloud, mesh, face)
    height = inner(normal, p) - offset
    return face, height * scale, above, height <= below
