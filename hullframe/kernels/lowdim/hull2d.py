"""The hull of points in the plane: an octagon discards most, a monotone chain takes the rest."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.lowdim.gathering import FLAT, THICK, TWIN_SHARE, UNFIT, radius
from hullframe.kernels.lowdim.predicates import EXPANSION, LARGEST, Pair, in_range, orient2d
from hullframe.kernels.lowdim.ring import pair_at, simplify_ring
from hullframe.kernels.lowdim.sorting import RECORD, sort_records
from hullframe.kernels.runtime.primitives import (
    EPS,
    Floats,
    Ints,
    allocate,
    entry_point,
    greater_bits,
    inlined,
    kernel,
    lane,
    lanes_of,
    load,
    new_heap,
    pick,
    release,
    shift,
    splat,
    store,
)

_SAMPLE = 8


@entry_point
def hull_in_plane(
    points: Floats,
    count: int,
    roundoff: float,
    distance: float,
    faces: bool,
    out: Ints,
    room: Floats,
    watch: Ints,
) -> tuple[int, int]:
    """As `hull_in_space`, but with `faces` it writes the rows that stay counterclockwise.

    `room` has 6 entries for each point and one more. It is never slow enough to need the `watch`.
    """
    heap = new_heap()
    scratch = allocate(heap, EXPANSION + 1, np.float64)
    low, high = _find_octagon(points, count, scratch)
    extent = high[0] - low[0], high[1] - low[1]
    found, doubtful = UNFIT, 0
    if extent[0] < LARGEST and extent[1] < LARGEST:
        sizes = max(-low[0], high[0]), max(-low[1], high[1])
        radii = radius(sizes[0], roundoff, distance), radius(sizes[1], roundoff, distance)
        twins = TWIN_SHARE * roundoff * sizes[0], TWIN_SHARE * roundoff * sizes[1]
        left = _outside_octagon(points, count, extent, twins, scratch, out)
        records, ring = room, shift(room, RECORD * left)
        usable, whole = _gather(points, out, left, records)
        if usable:
            sort_records(heap, records, left, ring)
            eps = 0.0 if whole and extent[0] * extent[1] < 2.0**52 else EPS
            found = _chain(records, left, eps, scratch, out, ring)
            if found < 3 or (radii[0] > 0.0 and _is_thin(ring, found, extent, radii)):
                found = FLAT
            elif radii[0] > 0.0:
                found, doubtful = simplify_ring(heap, ring, found, radii)
        for i in range(found):
            place = int(ring[RECORD * i + 2])
            near = twins[0] > 0.0 and not doubtful
            row = _first_twin(records, left, place, twins) if near else records[RECORD * place + 2]
            ring[RECORD * i + 2] = row
        _write_rows(heap, ring, found, count, faces, out)
    release(heap)
    return found, doubtful


@inlined
def _find_octagon(points: Floats, count: int, octagon: Floats) -> tuple[Pair, Pair]:
    """Write the rows that are farthest in eight directions, in turn, and return the bounding box.

    Two directions are along the axes, and a few points say how to slant the others.
    """
    width = height = 1e-200
    for i in range(1, _SAMPLE):
        row = i * count // _SAMPLE
        width += abs(points[2 * row] - points[0])
        height += abs(points[2 * row + 1] - points[1])
    slant = width / height if 1e-100 < width / height < 1e100 else 1.0
    across, up = lanes_of(1.0, 1.0, 0.0, -1.0), lanes_of(0.0, slant, 1.0, slant)
    low = high = across * splat(points, points[0]) + up * splat(points, points[1])
    lowest = highest = splat(points, 0.0)
    for row in range(1, count):
        values = across * splat(points, points[2 * row]) + up * splat(points, points[2 * row + 1])
        if greater_bits(values, high) | greater_bits(low, values):
            here = splat(points, row)
            highest, high = pick(values, high, here, highest), pick(values, high, values, high)
            lowest, low = pick(low, values, here, lowest), pick(low, values, values, low)
    store(octagon, 0, highest)
    store(octagon, 4, lowest)
    return (lane(low, 0), lane(low, 2)), (lane(high, 0), lane(high, 2))


@inlined
def _outside_octagon(
    points: Floats, count: int, extent: Pair, twins: Pair, octagon: Floats, rows: Ints
) -> int:
    """Write the rows that are not proved to be strictly left of all edges, such as any with NaN.

    A closed path winds round a point that is, whether or not the path is convex. About the first
    point, a side is the difference of two determinants, each off by under 2 EPS of its terms.
    """
    edges, x0, y0, proper = shift(octagon, 8), points[0], points[1], False
    for i in range(8):
        a, b = 2 * int(octagon[i]), 2 * int(octagon[(i + 1) & 7])
        dx, dy = points[b] - points[a], points[b + 1] - points[a + 1]
        error = 5.0 * EPS * (abs(dx) * extent[1] + abs(dy) * extent[0]) + 1e-300
        limit = dx * (points[a + 1] - y0) - dy * (points[a] - x0) + error
        limit += abs(dx) * twins[1] + abs(dy) * twins[0]
        proper |= dx != 0.0 or dy != 0.0
        edges[i], edges[8 + i], edges[16 + i] = dx, dy, limit if dx != 0.0 or dy != 0.0 else -1.0
    dx0, dx1, dy0, dy1 = load(edges, 0), load(edges, 4), load(edges, 8), load(edges, 12)
    limit0, limit1, left = load(edges, 16), load(edges, 20), 0
    everywhere = 15 if proper else 16
    for row in range(count):
        x, y = splat(points, points[2 * row] - x0), splat(points, points[2 * row + 1] - y0)
        inside = greater_bits(dx0 * y - dy0 * x, limit0) & greater_bits(dx1 * y - dy1 * x, limit1)
        rows[left] = row
        left += inside != everywhere
    return left


@inlined
def _gather(points: Floats, rows: Ints, count: int, records: Floats) -> tuple[bool, bool]:
    """Also says whether the points are in range, and whether all are integers."""
    usable, whole = True, True
    for i in range(count):
        x, y = points[2 * rows[i]], points[2 * rows[i] + 1]
        records[RECORD * i], records[RECORD * i + 1], records[RECORD * i + 2] = x, y, rows[i]
        usable &= in_range(x) & in_range(y)
        if whole:
            whole = x == np.floor(x) and y == np.floor(y)
    return usable, whole


@kernel
def _chain(
    records: Floats, count: int, eps: float, scratch: Floats, above: Ints, ring: Floats
) -> int:
    """Write the corners among sorted records counterclockwise, with their places. Count them."""
    while count > 1 and pair_at(records, count - 1) == pair_at(records, count - 2):
        count -= 1
    first, last = pair_at(records, 0), pair_at(records, count - 1)
    ring[0], ring[1], ring[2], above[0] = first[0], first[1], 0.0, 0
    size, upper, previous = 1, 1, first
    for i in range(1, count):
        p = pair_at(records, i)
        if p != previous:
            side = -1.0 if i == count - 1 else orient2d(first, last, p, eps, scratch)
            if side < 0.0:
                size = _extend(ring, size, 1, records, i, eps, scratch)
            elif side > 0.0:
                above[upper], upper = i, upper + 1
        previous = p
    lower = size
    for i in range(upper - 1, -1, -1):
        size = _extend(ring, size, lower, records, above[i], eps, scratch)
    return size - 1


@inlined
def _extend(
    ring: Floats, size: int, fixed: int, records: Floats, i: int, eps: float, scratch: Floats
) -> int:
    """Add a record, after taking off the corners at which the chain would not turn left."""
    p = pair_at(records, i)
    while (
        size > fixed
        and orient2d(pair_at(ring, size - 2), pair_at(ring, size - 1), p, eps, scratch) <= 0.0
    ):
        size -= 1
    ring[RECORD * size], ring[RECORD * size + 1], ring[RECORD * size + 2] = p[0], p[1], i
    return size + 1


@inlined
def _first_twin(records: Floats, count: int, place: int, twins: Pair) -> float:
    """The first row that is near the one at a place among the sorted records."""
    (x, y), row = pair_at(records, place), records[RECORD * place + 2]
    for step in (-1, 1):
        i = place + step
        while 0 <= i < count and abs(records[RECORD * i] - x) <= twins[0]:
            if abs(records[RECORD * i + 1] - y) <= twins[1]:
                row = min(row, records[RECORD * i + 2])
            i += step
    return row


@inlined
def _is_thin(ring: Floats, count: int, extent: Pair, radii: Pair) -> bool:
    """Whether the area is that of a strip along the box's diagonal, some tolerances wide."""
    (x0, y0), area = pair_at(ring, 0), 0.0
    for i in range(1, count - 1):
        a, b = pair_at(ring, i), pair_at(ring, i + 1)
        area += (a[0] - x0) * (b[1] - y0) - (a[1] - y0) * (b[0] - x0)
    return not area > THICK * (extent[0] * radii[1] + extent[1] * radii[0])


@inlined
def _write_rows(heap: Ints, ring: Floats, size: int, count: int, in_turn: bool, out: Ints) -> None:
    if in_turn or size * size < 4 * count:
        for i in range(size):
            row, j = int(ring[RECORD * i + 2]), i
            while j and not in_turn and out[j - 1] > row:
                out[j] = out[j - 1]
                j -= 1
            out[j] = row
        return
    is_kept, written = allocate(heap, count, np.uint8), 0
    for i in range(size):
        is_kept[int(ring[RECORD * i + 2])] = 1
    for row in range(count):
        out[written] = row
        written += 1 if is_kept[row] else 0
