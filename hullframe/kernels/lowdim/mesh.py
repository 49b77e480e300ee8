"""A convex surface of triangles that grows point by point, and the points that wait at each face.

Points and faces count from 1, so that 0 ends a list. Point 0 is a centre, strictly inside.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.lowdim.predicates import Vector, orient3d
from hullframe.kernels.runtime.primitives import (
    Floats,
    Ints,
    Memory,
    allocate,
    inlined,
    kernel,
    shift,
)

# A face's fields. Its corners run counterclockwise from outside, and neighbour i lies across the
# edge from corner i to the next. A face that is not in use has no first corner.
NEIGHBOUR, OUTSIDE, FARTHEST, SIZE, MARK, PLACE, BELOW, FACE = 3, *range(6, 13)
# A point's fields: the next in its list, its status, and as a vertex some face that it is on and
# its earliest twin: a point that differs from it by roundoff alone.
NEXT, STATUS, STAR, TWIN, LINK = range(5)
# A status above 0 is the face at which the point waits. A point that is INSIDE is so exactly, or is
# a vertex that has not been judged yet. A DOUBTFUL vertex does not stand out by the tolerance.
INSIDE, HELD, DOUBTFUL, CORNER = 0, -1, -2, -3
# The counters: the top of the stack of faces, the size of their heap, the first free face, the
# faces ever used, the latest mark, the vertices added, the steps taken, the first near point, and
# the number of vertices from which the stack is used.
TOP, HEAP_SIZE, FREE, USED, STAMP, ADDED, WORK, FIRST_NEAR, HURRY_FROM, COUNTERS = range(10)
OUTWARD = 1 / 16


class Cloud(NamedTuple):
    count: int  # type: ignore[assignment]
    points: Floats  # x, y, z and a weight: 1 + OUTWARD r**2, with r from the middle of a unit box
    links: Memory
    middle: Vector  # of the bounding box
    extent: Vector
    sizes: Vector  # the largest magnitude of each coordinate
    radii: Vector  # of the tolerance
    twins: Vector  # how near they are
    eps: float  # 0 on a lattice so small that floats are exact
    scratch: Floats


class Mesh(NamedTuple):
    capacity: int
    faces: Memory
    scores: Floats  # of each face's farthest point
    visited: Memory  # the faces that the latest search found
    fan: Memory  # the faces round the latest vertex, in order
    heap: Memory  # of faces, from place 1
    keys: Floats
    counters: Ints


@inlined
def point_at(cloud: Cloud, point: int) -> Vector:
    return cloud.points[4 * point], cloud.points[4 * point + 1], cloud.points[4 * point + 2]


@inlined
def link(cloud: Cloud, point: int, name: int) -> int:
    return np.int64(cloud.links[LINK * point + name])  # type: ignore[return-value]


@inlined
def entry(table: Memory, index: int) -> int:
    return np.int64(table[index])  # type: ignore[return-value]


@inlined
def field(mesh: Mesh, face: int, name: int) -> int:
    return np.int64(mesh.faces[FACE * face + name])  # type: ignore[return-value]


@inlined
def following(side: int) -> int:
    return (9 >> (2 * side)) & 3


@inlined
def side_from(mesh: Mesh, face: int, vertex: int) -> int:
    """The edge of a face that starts at one of its corners."""
    return (field(mesh, face, 1) == vertex) + 2 * (field(mesh, face, 2) == vertex)


@inlined
def corners(cloud: Cloud, mesh: Mesh, face: int) -> tuple[Vector, Vector, Vector]:
    a, b, c = field(mesh, face, 0), field(mesh, face, 1), field(mesh, face, 2)
    return point_at(cloud, a), point_at(cloud, b), point_at(cloud, c)


@inlined
def height_sign(cloud: Cloud, mesh: Mesh, face: int, p: Vector) -> float:
    """Positive just if a point is beyond the plane of a face, and zero just if it is on it."""
    a, b, c = corners(cloud, mesh, face)
    return orient3d(a, b, c, p, cloud.eps, cloud.scratch)


@inlined
def note_twin(cloud: Cloud, vertex: int, point: int, offset: Vector) -> None:
    """Note a point that is at an offset from a vertex, if it is the earliest twin so far."""
    twins = cloud.twins
    near = (
        (abs(offset[0]) <= twins[0]) & (abs(offset[1]) <= twins[1]) & (abs(offset[2]) <= twins[2])
    )
    if near and point < (link(cloud, vertex, TWIN) or vertex):
        cloud.links[LINK * vertex + TWIN] = point


@kernel
def new_mesh(heap: Ints, capacity: int, counters: Ints) -> Mesh:
    faces = allocate(heap, (FACE + 3) * capacity, np.int32)
    scores, visited = allocate(heap, 2 * capacity, np.float64), shift(faces, FACE * capacity)
    fan, order = shift(visited, capacity), shift(visited, 2 * capacity)
    return Mesh(capacity, faces, scores, visited, fan, order, shift(scores, capacity), counters)


@inlined
def is_full(mesh: Mesh) -> bool:
    """V vertices have under 2 V faces, and one more adds at most V before any are freed."""
    return 3 * mesh.counters[ADDED] + 4 > mesh.capacity


@kernel
def enlarged(heap: Ints, cloud: Cloud, mesh: Mesh) -> Mesh:
    capacity = 8 * mesh.capacity
    larger = new_mesh(
        heap, capacity if capacity < cloud.count else 3 * cloud.count + 8, mesh.counters
    )
    for face in range(mesh.counters[USED] + 1):
        larger.scores[face], larger.keys[face] = mesh.scores[face], mesh.keys[face]
        larger.heap[face] = mesh.heap[face]
        for name in range(FACE):
            larger.faces[FACE * face + name] = mesh.faces[FACE * face + name]
    return larger


@inlined
def new_face(mesh: Mesh, a: int, b: int, c: int) -> int:
    face = mesh.counters[FREE]
    if face:
        mesh.counters[FREE] = field(mesh, face, NEIGHBOUR)
    else:
        face = mesh.counters[USED] = mesh.counters[USED] + 1
    mesh.faces[FACE * face], mesh.faces[FACE * face + 1], mesh.faces[FACE * face + 2] = a, b, c
    mesh.scores[face] = -np.inf
    return face


@inlined
def free_face(mesh: Mesh, face: int) -> None:
    at = FACE * face
    mesh.faces[at] = mesh.faces[at + OUTSIDE] = mesh.faces[at + SIZE] = 0
    mesh.faces[at + NEIGHBOUR], mesh.counters[FREE] = mesh.counters[FREE], face


@inlined
def add_outside(cloud: Cloud, mesh: Mesh, face: int, point: int, height: float) -> None:
    """The weight breaks ties in favour of corners. Of copies, the first is the farthest."""
    at, score = FACE * face, height * cloud.points[4 * point + 3]
    cloud.links[LINK * point + NEXT] = mesh.faces[at + OUTSIDE]
    cloud.links[LINK * point + STATUS], mesh.faces[at + OUTSIDE] = face, point
    mesh.faces[at + SIZE] += 1
    if score >= mesh.scores[face] and (
        score > mesh.scores[face] or point < mesh.faces[at + FARTHEST]
    ):
        mesh.scores[face], mesh.faces[at + FARTHEST] = score, point


@inlined
def cover_with_fan(cloud: Cloud, mesh: Mesh, face: int, apex: int) -> tuple[int, int]:
    """Join a point that is beyond a face to its horizon.

    Returns the numbers of the faces that it sees, in `visited`, and of the new ones, in `fan`.
    """
    p, stamp = point_at(cloud, apex), mesh.counters[STAMP] + 1
    mesh.counters[STAMP] = mesh.faces[FACE * face + MARK] = stamp
    mesh.visited[0], seen, done, added, new = face, 1, 0, 0, 0
    while done < seen:
        face, done = entry(mesh.visited, done), done + 1
        for side in range(3):
            other = field(mesh, face, NEIGHBOUR + side)
            if field(mesh, other, MARK) == stamp:
                continue
            if height_sign(cloud, mesh, other, p) > 0.0:
                mesh.faces[FACE * other + MARK], mesh.visited[seen] = stamp, other
                seen += 1
                continue
            start, end = field(mesh, face, side), field(mesh, face, following(side))
            new, added = new_face(mesh, apex, start, end), added + 1
            mesh.faces[FACE * new + NEIGHBOUR + 1], cloud.links[LINK * start + STAR] = other, new
            mesh.faces[FACE * other + NEIGHBOUR + side_from(mesh, other, end)] = new
    for i in range(added):
        after = link(cloud, field(mesh, new, 2), STAR)
        mesh.faces[FACE * new + NEIGHBOUR + 2], mesh.faces[FACE * after + NEIGHBOUR] = after, new
        mesh.fan[i], new = new, after
    cloud.links[LINK * apex + STAR] = new
    return seen, added
