"""Halfspaces and rays of rank 2 and 3: as points of a cross-section, and proofs for those dropped.

The points are rounded, so their hull only proposes. A row is dropped if its point is inside by more
than that rounding, or if weights on the rows as given yield it within its own tolerance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.lowdim.directions import order_by_direction, order_room
from hullframe.kernels.lowdim.implying import Cone, Workspace, is_implied, new_workspace
from hullframe.kernels.lowdim.predicates import (
    Vector,
    absolute,
    cross,
    cross_terms,
    inner,
    minus,
    plus,
    read,
    scaled,
    times,
    write,
)
from hullframe.kernels.precondition.polar import is_faint
from hullframe.kernels.precondition.whitening import Source
from hullframe.kernels.runtime.primitives import (
    EPS,
    Floats,
    Ints,
    allocate,
    entry_point,
    inlined,
    kernel,
    lane,
    lanes_of,
    new_heap,
    prefetch,
    release,
    shift,
    splat,
    total,
)

# For each face: its three corners, and the three functionals that give weights on them.
_FACE = 18
_ONES = (1.0, 1.0, 1.0)
_PROVED = -1
_LEAST_BATCH, _ROWS_A_FACE = 2048, 8


class Section(NamedTuple):
    """The points, and the faces that a hull wrote for them."""

    points: Floats
    noise: float  # bounds a coordinate's rounding, relative to that coordinate's magnitude
    faces: Ints
    face_count: int


@entry_point
def cut_cone(source: Source, cone: Cone, out: Floats) -> None:
    """Write each row at height 1, less one column that follows from the others.

    Rows are first divided by their largest entry, so that multiples give the very same point.
    """
    anchored, _, functional, units = cone
    length, head = source.dimension + 1, 0
    for k in range(0 if anchored else length):
        if abs(functional[k]) * units[head] > abs(functional[head]) * units[k]:
            head = k
    # The columns that stay; in the plane the last is spare, and is 0 in the functional.
    x, y, z, last = int(head < 1), 1 + (head < 2), 2 + (head < 3), length - 1
    z = min(z, last)
    weights = lanes_of(functional[head], functional[x], functional[y], functional[z] * (last == 3))
    for i in range(source.count):
        row, point = shift(source.data, i * length), shift(out, i * source.dimension)
        size = max(max(abs(row[0]), abs(row[1])), max(abs(row[2]), abs(row[last])))
        shares = lanes_of(row[head], row[x], row[y], row[z]) / splat(out, size)
        shares = shares / splat(out, total(shares * weights))
        point[last - 1] = lane(shares, 3)
        point[0], point[1] = lane(shares, 1), lane(shares, 2)


@entry_point
def judge_rows(source: Source, cone: Cone, section: Section, out: Ints) -> tuple[int, int]:
    """Write the corners from the start of `out`, and the rows without proof from its end.

    Returns their numbers, or no corners if one is a row that the general stages would warn of.
    """
    heap = new_heap()
    count, dimension = source.count, source.dimension
    is_corner = allocate(heap, count, np.uint8)
    for face in range(section.face_count):
        for j in range(dimension):
            is_corner[_corner(section, dimension, face, j)] = 1
    centre, factors, reach = _frame(section, dimension, count, is_corner)
    table = allocate(heap, _FACE * section.face_count, np.float64)
    noise = np.sqrt(3.0) * section.noise
    ball = _write_faces(section, dimension, centre, factors, table) - noise
    central = max(ball - 2.0 * noise - 16.0 * EPS, 0.0) ** 2
    workspace = new_workspace(heap, source, cone, reach)
    # Rows are walked to in batches: long enough to lie close together, short enough for the cache.
    batch = min(count, max(_LEAST_BATCH, _ROWS_A_FACE * section.face_count))
    points = allocate(heap, 3 * batch, np.float64)
    rows = allocate(heap, batch + order_room(batch), np.int64)
    kept, unproved, waiting, faint = 0, 0, 0, False
    for row in range(count):
        p = scaled(minus(_point(section, dimension, row), centre), factors)
        if is_corner[row]:
            out[kept], kept = row, kept + 1
            faint |= cone.anchored and cone.roundoff > 0.0 and is_faint(source, cone.units, row)
        elif not inner(p, p) < central:
            prefetch(source.data, row * (dimension + 1))
            prefetch(source.scales, row)
            write(points, waiting, p)
            rows[waiting], waiting = row, waiting + 1
        if waiting == batch or row == count - 1:
            _prove_batch(source, section, workspace, table, ball, points, rows, waiting)
            for i in range(waiting):
                if rows[i] != _PROVED:
                    unproved += 1
                    out[count - unproved] = rows[i]
            waiting = 0
    release(heap)
    return 0 if faint else kept, unproved


@inlined
def _prove_batch(
    source: Source,
    section: Section,
    workspace: Workspace,
    table: Floats,
    ball: float,
    points: Floats,
    rows: Ints,
    count: int,
) -> None:
    """Mark the rows that are implied as _PROVED. What follows them is room for their order."""
    dimension, order, face = source.dimension, shift(rows, count), 0
    order_by_direction(points, count, dimension, section.face_count, order)
    for turn in range(count):
        row, p = rows[order[turn]], read(points, order[turn])
        face, weights = _walk(section, dimension, table, face, p)
        support = (
            _corner(section, dimension, face, 0),
            _corner(section, dimension, face, 1),
            _corner(section, dimension, face, dimension - 1),
        )
        if _is_deep(shift(table, _FACE * face), weights, p, ball, np.sqrt(3.0) * section.noise) or (
            workspace.cone.roundoff > 0.0 and is_implied(source, workspace, row, support, weights)
        ):
            rows[order[turn]] = _PROVED


@inlined
def _point(section: Section, dimension: int, row: int) -> Vector:
    p = shift(section.points, dimension * row)
    return p[0], p[1], p[2] if dimension == 3 else 0.0


@inlined
def _corner(section: Section, dimension: int, face: int, j: int) -> int:
    if dimension == 3:
        return section.faces[9 * face + j]
    return section.faces[face + j if face + j < section.face_count else 0]


@inlined
def _opposite(section: Section, dimension: int, face: int, j: int) -> int:
    """The neighbour that lacks corner j."""
    if dimension == 3:
        return section.faces[9 * face + 3 + (j + 1) % 3]
    return (face + section.face_count + 1 - 2 * j) % section.face_count


@inlined
def _frame(
    section: Section, dimension: int, count: int, is_corner: Ints
) -> tuple[Vector, Vector, Vector]:
    """The corners' mean, the reciprocal magnitudes, and how far the points reach to both sides."""
    total = low = high = (0.0, 0.0, 0.0)
    corners = 0
    for row in range(count):
        p = _point(section, dimension, row)
        low = min(low[0], p[0]), min(low[1], p[1]), min(low[2], p[2])
        high = max(high[0], p[0]), max(high[1], p[1]), max(high[2], p[2])
        if is_corner[row]:
            total, corners = plus(total, p), corners + 1
    depth = max(-low[2], high[2]) if dimension == 3 else 1.0
    factors = 1.0 / max(-low[0], high[0]), 1.0 / max(-low[1], high[1]), 1.0 / depth
    reach = min(-low[0], high[0]), min(-low[1], high[1]), min(-low[2], high[2])
    return times(total, 1.0 / corners), factors, reach


@kernel
def _write_faces(
    section: Section, dimension: int, centre: Vector, factors: Vector, table: Floats
) -> float:
    """Return a radius within which no face comes to the centre.

    The faces are a closed surface, so if that is positive the hull holds the ball. In the plane,
    each side is a wall that runs straight up. Coordinates are at most 2, and rounded twice.
    """
    ball = np.inf
    for face in range(section.face_count):
        rows = _corner(section, dimension, face, 0), _corner(section, dimension, face, 1)
        a = scaled(minus(_point(section, dimension, rows[0]), centre), factors)
        b = scaled(minus(_point(section, dimension, rows[1]), centre), factors)
        c = a[0], a[1], 1.0
        if dimension == 3:
            c = scaled(minus(_point(section, 3, _corner(section, 3, face, 2)), centre), factors)
        first, second = minus(b, a), minus(c, a)
        normal = cross(first, second)
        volume = inner(normal, a)
        least = volume - 8.0 * EPS * inner(cross_terms(first, second), _ONES)
        size = np.sqrt(inner(normal, normal)) + 4.0 * EPS * inner(cross_terms(first, second), _ONES)
        ball = min(ball, least / size if least > 0.0 else 0.0)
        on_b, on_c = times(cross(second, a), 1.0 / volume), times(cross(a, first), 1.0 / volume)
        for i, vector in enumerate((a, b, c, times(normal, 1.0 / volume), on_b, on_c)):
            write(shift(table, _FACE * face), i, vector)
    return ball - 8.0 * EPS


@inlined
def _walk(
    section: Section, dimension: int, table: Floats, face: int, p: Vector
) -> tuple[int, Vector]:
    """The face that the ray from the centre seems to meet, and the weights on its corners."""
    steps = 0
    while True:
        entries = shift(table, _FACE * face)
        on_b, on_c = inner(read(entries, 4), p), inner(read(entries, 5), p)
        on_a = inner(read(entries, 3), p) - on_b - on_c
        least = min(on_a, min(on_b, on_c))
        if not least < -1e-12 * (1 + steps) ** 2 or steps > section.face_count:
            return face, (max(on_a, 0.0), max(on_b, 0.0), max(on_c, 0.0))
        behind = 0 if least == on_a else 1 if least == on_b else 2
        face, steps = _opposite(section, dimension, face, behind), steps + 1


@inlined
def _is_deep(corners: Floats, weights: Vector, p: Vector, ball: float, noise: float) -> bool:
    """Whether the weight left for the centre lets the ball take up the miss and all rounding."""
    miss = p
    for j in range(3):
        miss = minus(miss, times(read(corners, j), weights[j]))
    spare = 1.0 - inner(weights, _ONES)
    return ball > 0.0 and spare * ball > inner(absolute(miss), _ONES) + 2.0 * noise + 16.0 * EPS
