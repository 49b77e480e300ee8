"""What the hulls start from: a tolerance, and for points in space their layout and seeds."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.lowdim.mesh import HELD, LINK, NEXT, OUTWARD, STATUS, Cloud
from hullframe.kernels.lowdim.predicates import (
    EXPANSION,
    LARGEST,
    SMALLEST,
    Vector,
    inner,
    minus,
    plus,
    read,
    scaled,
    times,
)
from hullframe.kernels.runtime.primitives import (
    EPS,
    Floats,
    Ints,
    Lanes,
    allocate,
    greater_bits,
    inlined,
    kernel,
    lane,
    lanes_of,
    load,
    magnitude,
    pick,
    rounded_down,
    shift,
    splat,
    store,
    total,
)

# What a hull returns in place of a number of rows.
UNFIT, FLAT = -1, -2
# Points count as flat, and are left to others, unless they are this many tolerances thick.
THICK = 16.0
# Of points that differ from a corner by this share of the roundoff in each coordinate, the first
# stays in its place, as among copies. That is a move of under a quarter, so corners stay clear.
TWIN_SHARE = 0.14
# Beyond this many points, those that are close in space are put close in memory.
_SCATTERED, _CELL_BITS = 1 << 16, 5


@inlined
def radius(size: float, roundoff: float, distance: float) -> float:
    """The tolerance of a coordinate with this magnitude, less what twins may take."""
    return max(0.75 * roundoff * size, distance)


@inlined
def _bound_points(points: Floats, count: int, ends: Floats) -> tuple[Vector, Vector, bool, bool]:
    """The box of four points or more, whether they are in range, and whether all are integers."""
    zero, one = splat(points, 0.0), splat(points, 1.0)
    low0, low1, low2 = load(points, 0), load(points, 4), load(points, 8)
    high0, high1, high2, least, fraction = low0, low1, low2, one, zero
    for start in range(0, count, 4):
        at = 3 * min(start, count - 4)
        a, b, c = load(points, at), load(points, at + 4), load(points, at + 8)
        low0, low1, low2 = pick(low0, a, a, low0), pick(low1, b, b, low1), pick(low2, c, c, low2)
        high0, high1 = pick(a, high0, a, high0), pick(b, high1, b, high1)
        high2 = pick(c, high2, c, high2)
        size = _lesser(
            _nonzero(a, zero, one), _lesser(_nonzero(b, zero, one), _nonzero(c, zero, one))
        )
        least = _lesser(least, size)
        # This sum is NaN if a number is not finite.
        fraction = fraction + (
            (a - rounded_down(a)) + (b - rounded_down(b)) + (c - rounded_down(c))
        )
    for i, lanes in enumerate((low0, low1, low2, high0, high1, high2)):
        store(ends, 4 * i, lanes)
    low, high = read(ends, 0), read(ends, 4)
    for i in range(1, 4):
        (x, y, z), (right, back, top) = read(ends, i), read(ends, 4 + i)
        low = min(low[0], x), min(low[1], y), min(low[2], z)
        high = max(high[0], right), max(high[1], back), max(high[2], top)
    usable = total(fraction) >= 0.0 and greater_bits(least, splat(points, SMALLEST)) == 15
    return low, high, usable, total(fraction) == 0.0


@inlined
def _lesser(a: Lanes, b: Lanes) -> Lanes:
    return pick(a, b, b, a)


@inlined
def _nonzero(values: Lanes, zero: Lanes, one: Lanes) -> Lanes:
    return pick(magnitude(values), zero, magnitude(values), one)


@kernel
def gather(
    heap: Ints,
    points: Floats,
    count: int,
    roundoff: float,
    distance: float,
    places: Ints,
    table: Floats,
) -> Cloud:
    """Lay out points in space, and write where each went. The cloud is empty if they are unfit.

    A few outer points are listed from point 0, as seeds.
    """
    scratch = allocate(heap, EXPANSION + 1, np.float64)
    low, high, usable, whole = _bound_points(points, count, scratch)
    sizes = max(-low[0], high[0]), max(-low[1], high[1]), max(-low[2], high[2])
    x, y, z = extent = minus(high, low)
    count = count if usable and sizes[0] + sizes[1] + sizes[2] < LARGEST else 0
    radii = (
        radius(sizes[0], roundoff, distance),
        radius(sizes[1], roundoff, distance),
        radius(sizes[2], roundoff, distance),
    )
    # The centre is a multiple of 1/4, and a height is a sum of twelve such products.
    exact = whole and inner(sizes, (y * z, x * z, x * y)) < 2.0**45
    links = allocate(heap, LINK * (count + 1), np.int32)
    twins = times(sizes, TWIN_SHARE * roundoff)
    cloud = Cloud(
        count,
        table,
        links,
        times(plus(low, high), 0.5),
        extent,
        sizes,
        radii,
        twins,
        0.0 if exact else EPS,
        scratch,
    )
    units = 1.0 / (x + 1e-200), 1.0 / (y + 1e-200), 1.0 / (z + 1e-200)
    if count > _SCATTERED:
        _order_by_cell(heap, points, count, low, units, places)
    if count:
        _lay_out(cloud, points, units, places)
    return cloud


@inlined
def _lay_out(cloud: Cloud, points: Floats, units: Vector, places: Ints) -> None:
    """The seeds are the farthest in 16 directions. Of points that tie, the outermost is a corner,
    and of twins the first is taken."""
    best, seeds = cloud.scratch, shift(cloud.scratch, 16)
    for i in range(16):
        best[i] = -1.0
    margin, hopeless = splat(points, 2.0 * inner(cloud.twins, units)), 0.0
    for row in range(cloud.count):
        if cloud.count <= _SCATTERED:
            places[row] = row + 1
        p, at = read(points, row), places[row]
        x, y, z = scaled(minus(p, cloud.middle), units)
        outward = (x * x + y * y + z * z) * OUTWARD
        cloud.points[4 * at], cloud.points[4 * at + 1], cloud.points[4 * at + 2] = p
        cloud.points[4 * at + 3] = 1.0 + outward
        if outward < hopeless:
            continue
        straight, bonus = lanes_of(x, y, z, x + 0.4 * y), splat(points, outward)
        slanted = lanes_of(x + y, x + y, x - y, x - y) + lanes_of(z, -z, z, -z)
        values = bonus + straight, bonus - straight, bonus + slanted, bonus - slanted
        if (
            greater_bits(values[0], load(best, 0))
            | greater_bits(values[1], load(best, 4))
            | greater_bits(values[2], load(best, 8))
            | greater_bits(values[3], load(best, 12))
        ):
            for i in range(4):
                old, new = load(best, 4 * i), values[i]
                store(seeds, 4 * i, pick(new, old, splat(points, at), load(seeds, 4 * i)))
                store(best, 4 * i, pick(new, old, new + margin, old))
            # A value is at most 1.14 r along the straight directions, and 1.8 r along the others.
            least = _lesser(
                _lesser(load(best, 0), load(best, 4)) * splat(points, 1 / 1.14),
                _lesser(load(best, 8), load(best, 12)) * splat(points, 1 / 1.8),
            )
            reach = min(min(lane(least, 0), lane(least, 1)), min(lane(least, 2), lane(least, 3)))
            hopeless = OUTWARD * reach * abs(reach)
    for i in range(16):
        seed = int(seeds[i])
        if cloud.links[LINK * seed + STATUS] != HELD:
            cloud.links[LINK * seed + STATUS] = HELD
            cloud.links[LINK * seed + NEXT], cloud.links[NEXT] = cloud.links[NEXT], seed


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
        p, cell = minus(read(points, row), low), 0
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
