"""The hull of points in space: Quickhull, with exact signs and a tolerance.

The surface is always exactly convex, and only grows, so a point that it holds within the tolerance
stays held. Noise or haste can still leave a vertex in the middle of a face or an edge. Then the
surface is built again, clear corners first, and must hold every point that is not exactly inside.

Farthest points come first, which has no good bound. So once that has cost O(n log n) steps, the
rest come in random order, for which O(n log n) is expected (Clarkson and Shor, 1989).
"""

from __future__ import annotations

import numpy as np

from hullframe.kernels.lowdim.agenda import next_face, schedule
from hullframe.kernels.lowdim.conflicts import PLANES, hand_over, write_planes
from hullframe.kernels.lowdim.envelope import list_unheld
from hullframe.kernels.lowdim.gathering import FLAT, UNFIT, gather
from hullframe.kernels.lowdim.mesh import (
    ADDED,
    CORNER,
    COUNTERS,
    FACE,
    FARTHEST,
    FIRST_NEAR,
    HELD,
    HURRY_FROM,
    INSIDE,
    LINK,
    MARK,
    NEIGHBOUR,
    NEXT,
    OUTSIDE,
    STATUS,
    TWIN,
    USED,
    WORK,
    Cloud,
    Mesh,
    cover_with_fan,
    enlarged,
    entry,
    field,
    free_face,
    is_full,
    link,
    new_mesh,
    point_at,
)
from hullframe.kernels.lowdim.near import FRAMES, settle_near
from hullframe.kernels.lowdim.tetrahedron import hand_to_all_faces, list_points, start_surface
from hullframe.kernels.lowdim.vertices import is_flat, keep_corners, mark_vertices
from hullframe.kernels.runtime.primitives import (
    Floats,
    Ints,
    allocate,
    entry_point,
    inlined,
    kernel,
    new_heap,
    release,
    shift,
)

_BUILDS = 4
_BULK_FROM = 256  # points
_HURRY_FROM = 2048  # vertices
_FAVOUR = 1024.0  # for the weight of a clear corner
_PATIENCE = 8.0  # steps for each point and each halving of their number


@entry_point
def hull_in_space(
    points: Floats,
    count: int,
    roundoff: float,
    distance: float,
    faces: bool,
    out: Ints,
    room: Floats,
    watch: Ints,
) -> tuple[int, int]:
    """Write the ascending rows that stay, and return their number, or else UNFIT or FLAT.

    Each coordinate's radius is `roundoff` times its magnitude, or `distance` if that is more. Also
    returns how many vertices are not clear corners.

    With `faces`, it writes and counts the triangles instead, for which `out` needs 18 entries a
    point: three rows, three neighbours and three flags for flat edges each.

    `room` has 4 entries for each point and one more.
    Meanwhile `watch[0]` counts vertices, and another thread may set `watch[1]` to end the work.
    """
    heap = new_heap()
    cloud = gather(heap, points, count, roundoff, distance, out, room)
    mesh = new_mesh(heap, min(3 * count + 8, 64), allocate(heap, COUNTERS, np.int64))
    planes = allocate(heap, PLANES + FRAMES, np.float64)
    found, doubtful = UNFIT, 0
    if cloud.count:
        mesh, doubtful = _build(heap, cloud, mesh, planes, watch)
        found = FLAT
    if cloud.count and doubtful >= 0:
        if doubtful:
            keep_corners(cloud, mesh)
        else:
            _prefer_twins(cloud, mesh)
        found = _write_faces(cloud, mesh, out) if faces else _write_rows(cloud, out)
    release(heap)
    return found, doubtful


@inlined
def _build(heap: Ints, cloud: Cloud, mesh: Mesh, planes: Floats, watch: Ints) -> tuple[Mesh, int]:
    """The final surface, and its number of doubtful vertices, which is -1 if it would be flat."""
    doubtful, mesh.counters[HURRY_FROM] = 0, _HURRY_FROM
    for build in range(_BUILDS):
        # The hull of the seeds takes in most points at one go. If it is flat, all are seeds.
        first = build == 0
        if first and start_surface(cloud, mesh, planes):
            mesh = _grow(heap, cloud, mesh, planes, watch)
            if watch[1]:
                return mesh, -1
            if cloud.count < _BULK_FROM:
                list_points(cloud, first)
            else:
                list_unheld(heap, cloud, mesh)
            hand_to_all_faces(cloud, mesh, planes)
        else:
            list_points(cloud, first)
            if not start_surface(cloud, mesh, planes):
                return mesh, -1
        mesh = _grow(heap, cloud, mesh, planes, watch)
        if watch[1]:
            return mesh, -1
        before, doubtful = doubtful, mark_vertices(heap, cloud, mesh)
        if not doubtful or cloud.radii[0] == 0.0 or (build and 2 * doubtful > before):
            break
        if build + 1 < _BUILDS:
            mesh.counters[HURRY_FROM] = cloud.count + 1
            _favour_corners(cloud)
    return mesh, doubtful


@inlined
def _is_favoured(cloud: Cloud, point: int) -> bool:
    return cloud.points[4 * point + 3] >= _FAVOUR


@inlined
def _favour_corners(cloud: Cloud) -> None:
    for point in range(1, cloud.count + 1):
        if link(cloud, point, STATUS) == CORNER:
            cloud.points[4 * point + 3] *= 1.0 if _is_favoured(cloud, point) else _FAVOUR
            cloud.links[LINK * point + STATUS] = HELD


@kernel
def _grow(heap: Ints, cloud: Cloud, mesh: Mesh, planes: Floats, watch: Ints) -> Mesh:
    """Add vertices until no point is known to be outside."""
    patience = _PATIENCE * cloud.count * np.log2(cloud.count + 1.0)
    order, waiting = mesh.fan, -1
    while True:
        if mesh.counters[FIRST_NEAR]:
            settle_near(cloud, mesh, shift(planes, PLANES))
        if is_full(mesh):
            mesh = enlarged(heap, cloud, mesh)
        if waiting < 0 and mesh.counters[WORK] > patience:
            order, waiting = allocate(heap, cloud.count, np.int32), cloud.count
            _shuffle(cloud, order)
        if watch[1]:
            return mesh
        if waiting > 0:
            waiting -= 1
            face = link(cloud, entry(order, waiting), STATUS)
            apex = _first_copy(cloud, mesh, face, entry(order, waiting)) if face > 0 else 0
        else:
            face = next_face(mesh)
            if not face:
                return mesh
            apex = field(mesh, face, FARTHEST)
        if apex:
            _add_vertex(cloud, mesh, face, apex, planes)
            if not mesh.counters[ADDED] & 4095:
                watch[0] = mesh.counters[ADDED]


@inlined
def _shuffle(cloud: Cloud, order: Ints) -> None:
    """Write the points in a random order, but with the favoured ones at the end."""
    seed, size = 1, 0
    for favoured in (False, True):
        first = size
        for point in range(1, cloud.count + 1):
            if _is_favoured(cloud, point) == favoured:
                seed = seed * 48271 % 2147483647
                other = first + seed % (size - first + 1)
                order[size] = order[other]
                order[other], size = point, size + 1


@inlined
def _first_copy(cloud: Cloud, mesh: Mesh, face: int, point: int) -> int:
    """Copies always wait at the same face."""
    other = field(mesh, face, OUTSIDE)
    while other:
        if other < point and point_at(cloud, other) == point_at(cloud, point):
            point = other
        other = link(cloud, other, NEXT)
    return point


@inlined
def _add_vertex(cloud: Cloud, mesh: Mesh, face: int, apex: int, planes: Floats) -> None:
    seen, added = cover_with_fan(cloud, mesh, face, apex)
    cloud.links[LINK * apex + STATUS] = INSIDE
    mesh.counters[ADDED] += 1
    mesh.counters[WORK] += 4 * added
    written = False
    for i in range(seen):
        first = field(mesh, entry(mesh.visited, i), OUTSIDE)
        if first and (first != apex or link(cloud, first, NEXT)):
            if not written:
                write_planes(cloud, mesh, added, planes)
                written = True
            hand_over(cloud, mesh, first, added, apex, planes)
    for i in range(seen):
        free_face(mesh, entry(mesh.visited, i))
    for i in range(added if written else 0):
        schedule(mesh, entry(mesh.fan, i))


@inlined
def _prefer_twins(cloud: Cloud, mesh: Mesh) -> None:
    for face in range(1, mesh.counters[USED] + 1):
        for side in range(3 if field(mesh, face, 0) else 0):
            vertex = field(mesh, face, side)
            twin = link(cloud, vertex, TWIN)
            if twin:
                mesh.faces[FACE * face + side] = twin
                cloud.links[LINK * vertex + STATUS] = HELD
                cloud.links[LINK * twin + STATUS] = CORNER


@inlined
def _write_rows(cloud: Cloud, places: Ints) -> int:
    kept = 0
    for row in range(cloud.count):
        is_kept = link(cloud, places[row], STATUS) == CORNER
        places[kept] = row
        kept += is_kept
    return kept


@kernel
def _write_faces(cloud: Cloud, mesh: Mesh, out: Ints) -> int:
    for row in range(cloud.count):
        cloud.links[LINK * out[row] + NEXT] = row
    count = 0
    for face in range(1, mesh.counters[USED] + 1):
        mesh.faces[FACE * face + MARK] = count
        count += field(mesh, face, 0) != 0
    for face in range(1, mesh.counters[USED] + 1):
        for side in range(3 if field(mesh, face, 0) else 0):
            at = 9 * field(mesh, face, MARK) + side
            out[at] = link(cloud, field(mesh, face, side), NEXT)
            out[at + 3] = field(mesh, field(mesh, face, NEIGHBOUR + side), MARK)
            out[at + 6] = is_flat(cloud, mesh, face, side)
    return count
