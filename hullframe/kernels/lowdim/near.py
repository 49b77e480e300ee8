"""Settling the points that are close to the surface: each is inside, held by a triangle, or beyond.

A point is held if weights on a triangle's corners give it within the tolerance. That proof uses
nothing else, so it stands for as long as those corners stay in the hull.
"""

from __future__ import annotations

import numpy as np

from hullframe.kernels.lowdim.agenda import schedule
from hullframe.kernels.lowdim.mesh import (
    FACE,
    FIRST_NEAR,
    HELD,
    INSIDE,
    LINK,
    MARK,
    NEIGHBOUR,
    NEXT,
    STAMP,
    STATUS,
    Cloud,
    Mesh,
    add_outside,
    corners,
    entry,
    field,
    following,
    height_sign,
    link,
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
    read,
    scaled,
    times,
    write,
)
from hullframe.kernels.runtime.primitives import (
    EPS,
    Floats,
    greater_bits,
    inlined,
    kernel,
    load,
    shift,
    splat,
)

# What is worked out once for a triangle. Three rows of lanes hold the planes through the centre and
# its edges, and one their rounding errors. Then come the room left in the tolerance, the face, a
# corner, the longest edge and the other edge from there, and four functionals that give weights.
_SLACK, _ROOM, _TAG, _FRAME = 12, 16, 17, 40
_CORNER, _LONG, _SHORT, _ACROSS, _ALONG, _ALONG_SHORT, _ALONG_THIRD = range(6, 13)  # in vectors
_CACHED = 16
FRAMES = _CACHED * _FRAME
_QUICK_STEPS, _MOST_TRIED = 64, 32


@kernel
def settle_near(cloud: Cloud, mesh: Mesh, frames: Floats) -> None:
    """Empty the list of near points. Those that are beyond the tolerance go to a face they see."""
    units = 1.0 / cloud.radii[0], 1.0 / cloud.radii[1], 1.0 / cloud.radii[2]
    for slot in range(_CACHED):
        frames[slot * _FRAME + _TAG] = 0.0
    point, mesh.counters[FIRST_NEAR] = mesh.counters[FIRST_NEAR], 0
    while point:
        after, p, face = (
            link(cloud, point, NEXT),
            point_at(cloud, point),
            link(cloud, point, STATUS),
        )
        cloud.links[LINK * point + STATUS], held = HELD, False
        if cloud.radii[0] > 0.0:
            face, frame = _walk_in_floats(cloud, mesh, face, p, units, frames)
            held = _holds(frame, p, units)
        if not held:
            _settle_exactly(cloud, mesh, face, point, units, frames)
        point = after


@inlined
def _walk_in_floats(
    cloud: Cloud, mesh: Mesh, face: int, p: Vector, units: Vector, frames: Floats
) -> tuple[int, Floats]:
    ray, steps = minus(p, point_at(cloud, 0)), 0
    x, y, z = splat(frames, ray[0]), splat(frames, ray[1]), splat(frames, ray[2])
    while True:
        frame = _frame(cloud, mesh, face, units, frames)
        sides = load(frame, 0) * x + load(frame, 4) * y + load(frame, 8) * z
        beyond = greater_bits(sides, load(frame, _SLACK))
        if not beyond or steps == _QUICK_STEPS:
            return face, frame
        face = field(mesh, face, NEIGHBOUR + (0 if beyond & 1 else 1 if beyond & 2 else 2))
        steps += 1


@inlined
def _walk(cloud: Cloud, mesh: Mesh, face: int, p: Vector) -> int:
    """The face that the ray from the centre meets. Edges are tried in a scrambled order, since a
    fixed one can lead round in circles."""
    centre, seed, side, tried = point_at(cloud, 0), 1, 0, 0
    while tried < 3:
        start = point_at(cloud, field(mesh, face, side))
        end = point_at(cloud, field(mesh, face, following(side)))
        if orient3d(centre, start, end, p, cloud.eps, cloud.scratch) < 0.0:
            face, seed = field(mesh, face, NEIGHBOUR + side), seed * 48271 % 2147483647
            side, tried = seed % 3, 0
        else:
            side, tried = following(side), tried + 1
    return face


@kernel
def _settle_exactly(
    cloud: Cloud, mesh: Mesh, face: int, point: int, units: Vector, frames: Floats
) -> None:
    p = point_at(cloud, point)
    face = _walk(cloud, mesh, face, p)
    height = height_sign(cloud, mesh, face, p)
    if height <= 0.0:
        cloud.links[LINK * point + STATUS] = INSIDE
    elif not (cloud.radii[0] > 0.0 and _is_held_nearby(cloud, mesh, face, p, units, frames)):
        depth = -height_sign(cloud, mesh, face, point_at(cloud, 0))
        add_outside(cloud, mesh, face, point, height / depth)
        schedule(mesh, face)


@inlined
def _is_held_nearby(
    cloud: Cloud, mesh: Mesh, face: int, p: Vector, units: Vector, frames: Floats
) -> bool:
    """The nearest point of the hull is on a face that the point sees, so try some of those."""
    stamp = mesh.counters[STAMP] = mesh.counters[STAMP] + 1
    mesh.visited[0], mesh.faces[FACE * face + MARK], seen, done = face, stamp, 1, 0
    while done < min(seen, _MOST_TRIED):
        face, done = entry(mesh.visited, done), done + 1
        if _holds(_frame(cloud, mesh, face, units, frames), p, units):
            return True
        for side in range(3):
            other = field(mesh, face, NEIGHBOUR + side)
            if field(mesh, other, MARK) != stamp and height_sign(cloud, mesh, other, p) > 0.0:
                mesh.faces[FACE * other + MARK], mesh.visited[seen] = stamp, other
                seen += 1
    return False


@inlined
def _clamped(weight: float) -> float:
    return min(weight, 1.0) if weight > 0.0 else 0.0


@inlined
def _holds(frame: Floats, p: Vector, units: Vector) -> bool:
    """Whether the triangle's nearest point is proved to be within the tolerance."""
    offset, long, short = minus(p, read(frame, _CORNER)), read(frame, _LONG), read(frame, _SHORT)
    second = _clamped(inner(read(frame, _ACROSS), offset))
    first = inner(read(frame, _ALONG), minus(offset, times(short, second)))
    if not first >= 0.0:
        first, second = 0.0, _clamped(inner(read(frame, _ALONG_SHORT), offset))
    elif first > 1.0 - second:
        second = _clamped(inner(read(frame, _ALONG_THIRD), minus(offset, long)))
        first = 1.0 - second
    miss = scaled(minus(minus(offset, times(short, second)), times(long, first)), units)
    return inner(miss, miss) <= frame[_ROOM]


@inlined
def _frame(cloud: Cloud, mesh: Mesh, face: int, units: Vector, frames: Floats) -> Floats:
    frame = shift(frames, (face & (_CACHED - 1)) * _FRAME)
    if frame[_TAG] != face:
        _write_frame(cloud, mesh, face, units, frame)
    return frame


@inlined
def _dual(edge: Vector, units: Vector) -> Vector:
    """The functional that gives a vector's share along an edge, in the tolerance's metric."""
    weighted = scaled(scaled(edge, units), units)
    return times(weighted, 1.0 / inner(weighted, edge))


@inlined
def _length(a: Vector, b: Vector, units: Vector) -> float:
    edge = scaled(minus(b, a), units)
    return inner(edge, edge)


@kernel
def _write_frame(cloud: Cloud, mesh: Mesh, face: int, units: Vector, frame: Floats) -> None:
    a, b, c = corners(cloud, mesh, face)
    for side in range(3):
        start, end = minus(a, point_at(cloud, 0)), minus(b, point_at(cloud, 0))
        frame[side], frame[4 + side], frame[8 + side] = cross(end, start)
        frame[_SLACK + side] = EPS * inner(cross_terms(start, end), cloud.extent)
        a, b, c = b, c, a
    for _ in range(2):
        if _length(a, b, units) < max(_length(b, c, units), _length(c, a, units)):
            a, b, c = b, c, a
    long, short = minus(b, a), minus(c, a)
    along, across = _dual(long, units), short
    for _ in range(2):  # once is not enough for a sliver
        across = minus(across, times(long, inner(along, across)))
    write(frame, _CORNER, a)
    write(frame, _LONG, long)
    write(frame, _SHORT, short)
    write(frame, _ALONG, along)
    write(frame, _ACROSS, _dual(across, units))
    write(frame, _ALONG_SHORT, _dual(short, units))
    write(frame, _ALONG_THIRD, _dual(minus(c, b), units))
    # A coordinate of the miss is off by five roundings of the larger edge's: those of the offset,
    # the edges, the products, the first subtraction and the weights' sum.
    long, short = absolute(long), absolute(short)
    error = scaled((max(long[0], short[0]), max(long[1], short[1]), max(long[2], short[2])), units)
    room = 1.0 - 16.0 * EPS - 2.51 * EPS * np.sqrt(inner(error, error))
    frame[_ROOM], frame[_TAG] = room * abs(room), face
