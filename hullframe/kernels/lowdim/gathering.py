"""What both hulls start from: the rows asked for, their bounding box, and their tolerance."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.lowdim.mesh import HELD, LINK, STATUS, Cloud
from hullframe.kernels.lowdim.predicates import EXPANSION, Vector, in_range, minus
from hullframe.kernels.runtime.primitives import EPS, Floats, Ints, allocate, inlined, kernel

# What a hull returns in place of a number of rows.
UNFIT, FLAT = -1, -2
# Points count as flat, and are left to others, unless they are this many tolerances thick.
THICK = 16.0
# Beyond this many points, those that are close in space are put close in memory.
_SCATTERED, _CELL_BITS = 1 << 15, 5


@inlined
def radius(low: float, high: float, roundoff: float, distance: float) -> float:
    """The tolerance of a coordinate that runs from `low` to `high`, less what twins may take."""
    return max(0.75 * roundoff * max(-low, high), distance)


@inlined
def twin_radius(low: float, high: float, roundoff: float) -> float:
    """Of points this near to a corner the first stays in its place, as it does among copies.

    That moves it by under a quarter of the roundoff, so clear corners remain corners.
    """
    return 0.14 * roundoff * max(-low, high)


@inlined
def _read(points: Floats, row: int) -> Vector:
    return points[3 * row], points[3 * row + 1], points[3 * row + 2]


@kernel
def bound_points(points: Floats, count: int) -> tuple[Vector, Vector, bool, bool]:
    """The box of points in space, whether they are in range, and whether all are integers."""
    low = high = _read(points, 0)
    usable, whole = True, True
    for row in range(count):
        x, y, z = _read(points, row)
        low = min(low[0], x), min(low[1], y), min(low[2], z)
        high = max(high[0], x), max(high[1], y), max(high[2], z)
        usable &= in_range(x) & in_range(y) & in_range(z)
        if whole:
            whole = x == np.floor(x) and y == np.floor(y) and z == np.floor(z)
    return low, high, usable, whole


@kernel
def gather(
    heap: Ints, points: Floats, count: int, roundoff: float, distance: float, places: Ints
) -> Cloud:
    """Lay out points in space, and write where each went. The cloud is empty if they are unfit."""
    low, high, usable, whole = bound_points(points, count)
    extent, count = minus(high, low), count if usable else 0
    radii = (
        radius(low[0], high[0], roundoff, distance),
        radius(low[1], high[1], roundoff, distance),
        radius(low[2], high[2], roundoff, distance),
    )
    twins = (
        twin_radius(low[0], high[0], roundoff),
        twin_radius(low[1], high[1], roundoff),
        twin_radius(low[2], high[2], roundoff),
    )
    # The centre is a multiple of 1/4, and a height is a sum of twelve products.
    size = max(max(-low[0], high[0]), max(max(-low[1], high[1]), max(-low[2], high[2])))
    exact = whole and size < 2.0**48 and extent[0] * extent[1] * extent[2] < 2.0**46
    table = allocate(heap, 4 * (count + 1), np.float64)
    links = allocate(heap, LINK * (count + 1), np.int32)
    units = 1.0 / (extent[0] + 1e-200), 1.0 / (extent[1] + 1e-200), 1.0 / (extent[2] + 1e-200)
    if count > _SCATTERED:
        _order_by_cell(heap, points, count, low, units, places)
    for row in range(count):
        if count <= _SCATTERED:
            places[row] = row + 1
        p, at = _read(points, row), places[row]
        x, y = (p[0] - low[0]) * units[0] - 0.5, (p[1] - low[1]) * units[1] - 0.5
        z = (p[2] - low[2]) * units[2] - 0.5
        table[4 * at], table[4 * at + 1], table[4 * at + 2] = p
        table[4 * at + 3] = 1.0 + (x * x + y * y + z * z) * 0.0625
        links[LINK * (row + 1) + STATUS] = HELD
    scratch = allocate(heap, EXPANSION + 1, np.float64)
    return Cloud(count, table, links, extent, radii, twins, 0.0 if exact else EPS, scratch)


@kernel
def _order_by_cell(
    heap: Ints, points: Floats, count: int, low: Vector, units: Vector, places: Ints
) -> None:
    """A counting sort along a Z-order curve. It keeps copies in their order."""
    bits = _CELL_BITS + (count > 1 << 19) + (count > 1 << 22)
    side = 1 << bits
    starts, spread = allocate(heap, side**3 + 1, np.int32), allocate(heap, side + 1, np.int64)
    for i in range(1, side):
        spread[i] = spread[i >> 1] << 3 | i & 1
    for row in range(count):
        p, cell = minus(_read(points, row), low), 0
        for k in range(3):
            cell = 2 * cell + spread[int(p[k] * units[k] * (side - 0.001))]
        places[row] = cell
        starts[cell + 1] += 1
    for cell in range(side**3):
        starts[cell + 1] += starts[cell]
    for row in range(count):
        cell = places[row]
        starts[cell] += 1
        places[row] = starts[cell]
