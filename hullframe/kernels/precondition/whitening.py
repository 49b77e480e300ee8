"""The preconditioner: coordinates in which the rows are a round cloud about an interior origin.

A row of a pointed cone becomes a point when it is scaled to height 1; extreme rows become extreme
points. The preconditioner is an affine map of those, so it changes no verdict. Two numbers make
proofs possible: how far a computed point can lie from the true one, and the radius of a ball
about the origin that lies inside the hull.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.vectors import (
    add_multiple,
    dot,
    dot_rows,
    multiply,
    padded,
    set_multiple,
)
from hullframe.kernels.runtime.primitives import (
    EPS,
    TINY,
    Bytes,
    Floats,
    Ints,
    Lanes,
    allocate,
    entry_point,
    greater_bits,
    inlined,
    kernel,
    lanes_of,
    load,
    new_heap,
    pick,
    release,
    shift,
    splat,
    store,
    total,
)

# Beyond this range products could overflow or underflow; the engine rescales first.
RANGE = 1e100
_WHITENING_PASSES = 4
# Points are placed this many at a time. A power of two would crowd a few sets of the cache.
TILE = 40
_RUN = 128


class Source(NamedTuple):
    """Rows `(head, tail)`, of which `tail * scale` is the point. Without heads, both are 1."""

    data: Floats
    count: int  # type: ignore[assignment]
    dimension: int  # the length of a tail
    heads: int  # 1 if each row of `data` starts with its head, else 0
    scales: Floats
    representable: bool  # whether `data` holds the rows exactly, not rounded


class Bounds(NamedTuple):
    low: Floats
    high: Floats
    holders: Ints  # the rows that attain `low`, then those that attain `high`


class Preconditioner(NamedTuple):
    """A point `p` has the coordinates `(p - centre) @ axes`."""

    centre: Floats
    axes: Floats  # one padded row for each coordinate of a tail
    rank: int
    error: float  # bounds the distance from a computed point to the true one, tolerance included
    inner: float  # the ball of this radius lies in the hull of the true points
    noise: Floats  # how far each coordinate of a point may be from its true value


@inlined
def tail_of(source: Source, row: int) -> Floats:
    return shift(source.data, row * (source.dimension + source.heads) + source.heads)


@inlined
def scale_of(source: Source, row: int) -> float:
    return source.scales[row] if source.heads else 1.0


@inlined
def entry_of(source: Source, row: int, column: int) -> float:
    """An entry of the row `(head, tail)`."""
    if source.heads:
        return source.data[row * (source.dimension + 1) + column]
    return source.data[row * source.dimension + column - 1] if column else 1.0


@inlined
def sampled(index: int, size: int, count: int) -> int:
    """One row from each of `size` equal runs, jittered so that no grid can alias."""
    start, end = index * count // size, (index + 1) * count // size
    return start + (((index * 40503) & 65535) * (end - start) >> 16)


@inlined
def _scales_of(source: Source, a: int, b: int, c: int, d: int) -> Lanes:
    return lanes_of(
        scale_of(source, a), scale_of(source, b), scale_of(source, c), scale_of(source, d)
    )


@entry_point
def bound_rows(source: Source, first: int, last: int, bounds: Bounds) -> bool:
    """Find the bounding box of some rows. False if one of them holds NaN."""
    dimension, step = source.dimension, source.dimension + source.heads
    for k in range(dimension):
        bounds.low[k], bounds.high[k] = np.inf, -np.inf
    for start in range(first, last, _RUN):
        end = min(start + _RUN, last)
        for k in range(dimension):
            # Most runs lie within the box so far, which takes no branches to see.
            old_low, old_high = (
                splat(source.data, bounds.low[k]),
                splat(source.data, bounds.high[k]),
            )
            low, high, junk = old_low, old_high, splat(source.data, 0.0)
            for row in range(start, end - 3, 4):
                at = shift(tail_of(source, row), k)
                values = lanes_of(at[0], at[step], at[2 * step], at[3 * step])
                if source.heads:
                    values = values * load(source.scales, row)
                low, high = pick(low, values, values, low), pick(values, high, values, high)
                junk = junk + (values - values)
            inside = total(junk) == 0.0 and not greater_bits(old_low, low) | greater_bits(
                high, old_high
            )
            for row in range(end - ((end - start) & 3) if inside else start, end):
                value = tail_of(source, row)[k] * scale_of(source, row)
                if value != value:
                    return False
                if value <= bounds.low[k]:
                    bounds.low[k], bounds.holders[k] = value, row
                if value >= bounds.high[k]:
                    bounds.high[k], bounds.holders[dimension + k] = value, row
    return True


@inlined
def new_tile(heap: Ints, dimension: int) -> Floats:
    """Room for `place`: the coordinates of TILE points, one coordinate after another."""
    return allocate(heap, (padded(dimension) + dimension + 1) * TILE, np.float64)


@kernel
def place(
    source: Source, preconditioner: Preconditioner, rows: Ints, count: int, tile: Floats
) -> Floats:
    """Put the first of `count` rows on a tile, preconditioned, and fill it up with the origin.

    Returns their squared norms.
    """
    width, last = padded(preconditioner.rank), min(count, TILE) - 1
    offsets = shift(tile, width * TILE)
    for i in range(0, last + 1, 4):
        a, b, c, d = rows[i], rows[min(i + 1, last)], rows[min(i + 2, last)], rows[min(i + 3, last)]
        p, q, r, s = tail_of(source, a), tail_of(source, b), tail_of(source, c), tail_of(source, d)
        scales = _scales_of(source, a, b, c, d)
        for k in range(source.dimension):
            values = lanes_of(p[k], q[k], r[k], s[k]) * scales
            store(offsets, k * TILE + i, values - splat(tile, preconditioner.centre[k]))
    for i in range(last + 1, TILE):
        for k in range(source.dimension):
            offsets[k * TILE + i] = 0.0
    multiply(tile, preconditioner.axes, width, source.dimension, (1, width), offsets, TILE)
    for i in range(0, TILE, 4):
        squares = splat(tile, 0.0)
        for k in range(preconditioner.rank):
            squares = squares + load(tile, k * TILE + i) * load(tile, k * TILE + i)
        store(offsets, i, squares)
    return offsets


@entry_point
def fit_preconditioner(
    source: Source,
    bounds: Bounds,
    sample: Ints,
    size: int,
    noise: Floats,
    centre: Floats,
    axes: Floats,
    stop: Bytes,
) -> tuple[int, float, float]:
    """Whiten the sampled rows, and return the preconditioner's rank, error and inner radius.

    `noise[k]` bounds the distance from coordinate k of any point to its true value. Constant
    columns are left out. `axes` must hold zeros. An inner radius of 0 means that the rows are
    flat, nearly so, or out of range.
    """
    dimension, rank = source.dimension, 0
    for k in range(dimension):
        if not max(-bounds.low[k], bounds.high[k]) < RANGE:
            return 0, 0.0, 0.0
        if bounds.high[k] > bounds.low[k]:
            rank += 1
            if bounds.high[k] - bounds.low[k] < 1.0 / RANGE:
                return 0, 0.0, 0.0
        elif noise[k] > 0.0 and (source.heads or not source.representable):
            return 0, 0.0, 0.0  # rounding may be why the column looks constant
    if rank == 0 or size <= rank:
        return 0, 0.0, 0.0
    width, axis = padded(rank), 0
    for k in range(dimension):
        offsets = 0.0
        for i in range(size):
            offsets += tail_of(source, sample[i])[k] * scale_of(source, sample[i]) - bounds.low[k]
        centre[k] = bounds.low[k] + offsets / size
        if bounds.high[k] > bounds.low[k]:
            axes[k * width + axis] = 1.0 / (bounds.high[k] - bounds.low[k])
            axis += 1
    heap = new_heap()
    moments = allocate(heap, (rank + 2) * width, np.float64)
    inner = 0.0
    for attempt in range(_WHITENING_PASSES):
        radius = _moments(
            source, Preconditioner(centre, axes, rank, 0.0, 0.0, noise), sample, size, moments, stop
        )
        if attempt:
            inner = _inner_radius(moments, rank, size, radius)
        if inner > 0.0 or stop[0]:
            break
        _whiten(moments, rank, axes, dimension)
    error = _placement_error(bounds, noise, centre, axes, dimension, rank)
    release(heap)
    return rank, error, inner - error if inner > 2.0 * error else 0.0


@kernel
def _moments(
    source: Source,
    preconditioner: Preconditioner,
    sample: Ints,
    size: int,
    moments: Floats,
    stop: Bytes,
) -> float:
    """Write the sample's second moments and then its mean. Return its largest norm."""
    rank, width = preconditioner.rank, padded(preconditioner.rank)
    heap = new_heap()
    tile, ones = new_tile(heap, source.dimension), allocate(heap, TILE, np.float64)
    sums, largest = shift(moments, (rank + 1) * width), 0.0
    for k in range((rank + 1) * width):
        moments[k] = 0.0
    for start in range(0, size, TILE):
        if stop[0]:
            break
        squares = place(source, preconditioner, shift(sample, start), size - start, tile)
        for i in range(TILE):
            largest, ones[i] = max(largest, squares[i]), 1.0
        for k in range(rank + 1):
            used = padded(min(k + 1, rank))
            dot_rows(sums, tile, used, shift(tile, k * TILE) if k < rank else ones, TILE)
            add_multiple(shift(moments, k * width), 1.0 / size, sums, used)
    release(heap)
    return np.sqrt(largest)


@kernel
def _inner_radius(moments: Floats, rank: int, size: int, radius: float) -> float:
    """The radius of a ball inside the hull of the computed sample, or 0 if it is not white yet.

    Along a unit vector the sample has values x in [-R, h], so (h - x)(x + R) >= 0. Averaging gives
    h R >= mean(x^2) - 2 R |mean(x)|, and Gershgorin's theorem bounds mean(x^2) from below.
    """
    width, lowest = padded(rank), np.inf
    for i in range(rank):
        bound = moments[i * width + i]
        for k in range(rank):
            if k != i:
                bound -= abs(moments[max(i, k) * width + min(i, k)])
        if not bound > 0.5:
            return 0.0
        lowest = min(lowest, bound)
    mean = shift(moments, rank * width)
    rounding = (size + rank + 8) * EPS * (rank + 2) * radius
    return max(lowest / radius - 2.0 * np.sqrt(dot(mean, mean, width)) - rounding, 0.0)


@kernel
def _whiten(moments: Floats, rank: int, axes: Floats, dimension: int) -> None:
    """Divide the axes by the Cholesky factor of the moments, floored so that it always exists."""
    width = padded(rank)
    solved = shift(moments, rank * width)
    for i in range(rank + dimension):
        row = shift(moments, i * width) if i < rank else shift(axes, (i - rank) * width)
        set_multiple(solved, 0.0, solved, width)
        for k in range(min(i, rank)):
            factor = shift(moments, k * width)
            solved[k] = (row[k] - dot(solved, factor, padded(k + 1))) / factor[k]
        if i < rank:
            solved[i] = np.sqrt(max(row[i] - dot(solved, solved, width), 1e-13 * row[i], TINY))
        set_multiple(row, 1.0, solved, width)


@kernel
def _placement_error(
    bounds: Bounds, noise: Floats, centre: Floats, axes: Floats, dimension: int, rank: int
) -> float:
    """`place` rounds each term of its sum `dimension + 1` times at most; the noise adds to that."""
    squares = 0.0
    for axis in range(rank):
        error = 0.0
        for k in range(dimension):
            extent = max(bounds.high[k] - centre[k], centre[k] - bounds.low[k])
            slip = noise[k] + (dimension + 2) * 0.5 * EPS * extent
            error += slip * abs(axes[k * padded(rank) + axis])
        squares += error * error
    return 1.001 * np.sqrt(squares) + TINY
