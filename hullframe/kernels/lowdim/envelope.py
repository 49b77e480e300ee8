"""Holding most points at one go, by the planes of a small surface moved slightly outwards.

Let each vertex v move by a step d(v) within the tolerance, and each plane by no more than any of
its corners does along its normal. Every direction is a sum of the normals at some vertex v, so the
moved planes let no point get farther along it than v + d(v): all are within the tolerance.
"""

from __future__ import annotations

import numpy as np

from hullframe.kernels.arithmetic.residuals import ZERO, add_product
from hullframe.kernels.lowdim.mesh import (
    HELD,
    LINK,
    NEIGHBOUR,
    NEXT,
    OUTWARD,
    STAR,
    STATUS,
    USED,
    Cloud,
    Mesh,
    corners,
    field,
    link,
    point_at,
    side_from,
)
from hullframe.kernels.lowdim.predicates import (
    Vector,
    absolute,
    accurate_normal,
    cross_terms,
    inner,
    minus,
    plus,
    read,
    scaled,
    times,
    write,
)
from hullframe.kernels.runtime.primitives import (
    EPS,
    Floats,
    Ints,
    allocate,
    greater_bits,
    inlined,
    kernel,
    load,
    pick,
    shift,
    splat,
)

# Better steps hold more points, so a large cloud is worth more rounds of looking for them.
_FEWEST_ROUNDS, _MOST_ROUNDS, _POINTS_A_ROUND = 3, 48, 512


@kernel
def list_unheld(heap: Ints, cloud: Cloud, mesh: Mesh) -> None:
    """Mark all points HELD, and list from point 0 those for which that is not proved."""
    slots = mesh.counters[USED] + 4
    planes = allocate(heap, 11 * slots, np.float64)
    size, first = _write_planes(cloud, mesh, planes, shift(planes, 4 * slots)), 0
    zero, central = splat(planes, 0.0), _central_weight(cloud, planes, size)
    for point in range(cloud.count, 0, -1):
        cloud.links[LINK * point + NEXT], cloud.links[LINK * point + STATUS] = first, HELD
        if cloud.points[4 * point + 3] < central:
            continue
        p, worst = point_at(cloud, point), zero
        x, y, z = splat(planes, p[0]), splat(planes, p[1]), splat(planes, p[2])
        for at in range(0, size, 16):
            heights = load(planes, at) * x + load(planes, at + 4) * y + load(planes, at + 8) * z
            heights = heights - load(planes, at + 12)
            worst = pick(heights, worst, heights, worst)
        first = point if greater_bits(worst, zero) else first
    cloud.links[NEXT] = first


@inlined
def _central_weight(cloud: Cloud, planes: Floats, size: int) -> float:
    """Points of less weight are in a ball that all the planes hold, with much room for rounding."""
    radius = 1.0
    for i in range(size >> 2):
        at = 16 * (i >> 2) + (i & 3)
        normal = planes[at], planes[at + 4], planes[at + 8]
        depth = planes[at + 12] - inner(normal, cloud.middle)
        depth -= 1e-12 * inner(absolute(normal), cloud.sizes)
        stretched = scaled(normal, cloud.extent)
        radius = min(radius, depth / (np.sqrt(inner(stretched, stretched)) + 1e-150))
    return 1.0 + OUTWARD * radius * abs(radius) - 1e-12


@inlined
def _write_planes(cloud: Cloud, mesh: Mesh, planes: Floats, normals: Floats) -> int:
    """Four planes to a block of 16 numbers. Spare lanes are zero, which holds every point.

    In units of EPS / 2 and of the normal's terms: its own rounding counts once over the box, a
    point's height is rounded three times, and the limit once.
    """
    faces, count = mesh.counters[USED] + 1, 0
    units, moves = shift(normals, 3 * faces), shift(normals, 6 * faces)
    for face in range(1, faces):
        if field(mesh, face, 0):
            a, b, c = corners(cloud, mesh, face)
            write(normals, face, accurate_normal(a, b, c))
            write(units, face, _unit(scaled(read(normals, face), cloud.radii)))
            moves[face] = np.inf if cloud.radii[0] > 0.0 else 0.0
    for face in range(1, faces if cloud.radii[0] > 0.0 else 0):
        for side in range(3 if field(mesh, face, 0) else 0):
            if link(cloud, field(mesh, face, side), STAR) == face:
                _move_vertex(cloud, mesh, field(mesh, face, side), normals, units, moves)
    for face in range(1, faces):
        if field(mesh, face, 0):
            a, b, c = corners(cloud, mesh, face)
            normal, offset = read(normals, face), ZERO
            for k in range(3):
                offset = add_product(offset, normal[k], a[k])
            doubt = inner(cross_terms(minus(b, a), minus(c, a)), cloud.sizes) * 32.0 * EPS * EPS
            spans = plus(cloud.extent, times(cloud.sizes, 4.0))
            error = 0.505 * EPS * inner(absolute(normal), spans) + doubt
            at, count = 16 * (count >> 2) + (count & 3), count + 1
            planes[at], planes[at + 4], planes[at + 8] = normal
            planes[at + 12] = offset[0] + (offset[1] + (moves[face] - error))
    return 4 * count


@inlined
def _move_vertex(
    cloud: Cloud, mesh: Mesh, vertex: int, normals: Floats, units: Floats, moves: Floats
) -> None:
    """Find a step that serves all faces at a vertex, by adding the normal that it serves least."""
    first, total = link(cloud, vertex, STAR), (0.0, 0.0, 0.0)
    rounds = min(_FEWEST_ROUNDS + cloud.count // _POINTS_A_ROUND, _MOST_ROUNDS)
    for turn in range(rounds + 1):
        face, least, chosen = first, np.inf, total
        step = times(scaled(_unit(total), cloud.radii), 0.999) if turn == rounds else total
        while True:
            normal = read(units, face)
            if inner(normal, total) < least:
                least, chosen = inner(normal, total), normal
            if turn == rounds:
                moves[face] = min(moves[face], inner(read(normals, face), step))
            face = field(mesh, face, NEIGHBOUR + side_from(mesh, face, vertex))
            if face == first:
                break
        total = plus(total, chosen)


@inlined
def _unit(vector: Vector) -> Vector:
    return times(vector, 1.0 / (np.sqrt(inner(vector, vector)) + 1e-150))
