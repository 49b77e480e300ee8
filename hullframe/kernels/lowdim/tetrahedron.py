"""The first surface, and sharing out points among all faces of a small one."""

from __future__ import annotations

from hullframe.kernels.lowdim.agenda import schedule
from hullframe.kernels.lowdim.conflicts import hand_over, write_planes
from hullframe.kernels.lowdim.gathering import THICK
from hullframe.kernels.lowdim.mesh import (
    ADDED,
    FACE,
    FREE,
    HELD,
    INSIDE,
    LINK,
    NEIGHBOUR,
    NEXT,
    STAR,
    STATUS,
    USED,
    WORK,
    Cloud,
    Mesh,
    entry,
    field,
    height_sign,
    link,
    new_face,
    point_at,
)
from hullframe.kernels.lowdim.predicates import (
    Vector,
    absolute,
    cross,
    cross_terms,
    inner,
    minus,
    plus,
    scaled,
    times,
)
from hullframe.kernels.runtime.primitives import (
    EPS,
    Floats,
    inlined,
    kernel,
)


@kernel
def start_surface(cloud: Cloud, mesh: Mesh, planes: Floats) -> bool:
    """Begin anew with a large tetrahedron of the listed points, unless they are flat."""
    for i in range(FACE * (mesh.counters[USED] + 1)):
        mesh.faces[i] = 0
    counters = mesh.counters
    counters[FREE], counters[USED], counters[ADDED], counters[WORK] = 0, 0, 4, 0
    vertices = _tetrahedron(cloud)
    if not vertices[3]:
        return False
    total = (0.0, 0.0, 0.0)
    for vertex in vertices:
        total = plus(total, point_at(cloud, vertex))
    cloud.points[0], cloud.points[1], cloud.points[2] = times(total, 0.25)
    # Face i + 1 lies opposite vertex i, and each edge leads to the face opposite its third corner.
    for i, (a, b, c) in enumerate(((1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1))):
        face = new_face(mesh, vertices[a], vertices[b], vertices[c])
        at = FACE * face + NEIGHBOUR
        mesh.faces[at], mesh.faces[at + 1], mesh.faces[at + 2] = c + 1, a + 1, b + 1
        cloud.links[LINK * vertices[i] + STAR] = a + 1
        if height_sign(cloud, mesh, face, point_at(cloud, 0)) >= 0.0:
            return False
    hand_to_all_faces(cloud, mesh, planes)
    return True


@kernel
def list_points(cloud: Cloud, everything: bool) -> None:
    """List from point 0 all points, or those that are not known to be inside."""
    first = 0
    for point in range(cloud.count, 0, -1):
        if everything or link(cloud, point, STATUS) != INSIDE:
            cloud.links[LINK * point + NEXT], first = first, point
            cloud.links[LINK * point + STATUS] = HELD
    cloud.links[NEXT] = first


@kernel
def hand_to_all_faces(cloud: Cloud, mesh: Mesh, planes: Floats) -> None:
    """Share the listed points among the faces, of which there are few."""
    count = 0
    for face in range(1, mesh.counters[USED] + 1):
        if field(mesh, face, 0):
            mesh.fan[count], count = face, count + 1
            for side in range(3):
                cloud.links[LINK * field(mesh, face, side) + STATUS] = INSIDE
    write_planes(cloud, mesh, count, planes)
    hand_over(cloud, mesh, link(cloud, 0, NEXT), count, field(mesh, entry(mesh.fan, 0), 0), planes)
    for i in range(count):
        schedule(mesh, entry(mesh.fan, i))


@inlined
def _tetrahedron(cloud: Cloud) -> tuple[int, int, int, int]:
    """The outermost point, and the farthest from it, from their line and from their plane.

    The last is 0 if that is hardly off the plane, and else sees the others counterclockwise.
    """
    units = 1.0 / cloud.extent[0], 1.0 / cloud.extent[1], 1.0 / cloud.extent[2]
    zero = (0.0, 0.0, 0.0)
    a = _farthest(cloud, zero, zero, zero, zero, 1.0)
    origin = point_at(cloud, a)
    b = _farthest(
        cloud, origin, (units[0], 0.0, 0.0), (0.0, units[1], 0.0), (0.0, 0.0, units[2]), 0.0
    )
    first = minus(point_at(cloud, b), origin)
    x, y, z = scaled(first, units)
    rows = scaled((0.0, -z, y), units), scaled((z, 0.0, -x), units), scaled((-y, x, 0.0), units)
    c = _farthest(cloud, origin, rows[0], rows[1], rows[2], 0.0)
    second = minus(point_at(cloud, c), origin)
    normal = cross(first, second)
    d = _farthest(cloud, origin, times(normal, units[0] * units[1] * units[2]), zero, zero, 0.0)
    height = inner(normal, minus(point_at(cloud, d), origin))
    error = 4.0 * EPS * inner(cross_terms(first, second), cloud.extent)
    if not (a and b and c and abs(height) > error + THICK * inner(absolute(normal), cloud.radii)):
        return a, b, c, 0
    return (a, b, c, d) if height > 0.0 else (a, c, b, d)


@inlined
def _farthest(cloud: Cloud, origin: Vector, u: Vector, v: Vector, w: Vector, base: float) -> int:
    """The first listed point with the longest weighted image under three functionals, or 0."""
    best, chosen, point = 0.0, 0, link(cloud, 0, NEXT)
    while point:
        p = minus(point_at(cloud, point), origin)
        image = inner(u, p), inner(v, p), inner(w, p)
        score = (base + inner(image, image)) * cloud.points[4 * point + 3]
        if score > best * (1.0 + 1e-10):  # so not for a twin of the best
            best, chosen = score, point
        point = link(cloud, point, NEXT)
    return chosen
