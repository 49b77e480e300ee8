"""Dropping the corners of a convex polygon that are within a tolerance of the sides that stay."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.lowdim.predicates import Pair
from hullframe.kernels.lowdim.sorting import RECORD, copy_record
from hullframe.kernels.runtime.primitives import EPS, Floats, Ints, allocate, inlined, kernel


@inlined
def pair_at(records: Floats, i: int) -> Pair:
    return records[RECORD * i], records[RECORD * i + 1]


@kernel
def simplify_ring(heap: Ints, ring: Floats, count: int, radii: Pair) -> tuple[int, int]:
    """Keep few corners, in place. Return their number, and how many of them are not clear.

    Corners that their neighbours do not hold stay. Between them, sides are split at the farthest
    corner until they hold all (Douglas and Peucker). Then any split that proves needless is undone.
    """
    units = 1.0 / radii[0], 1.0 / radii[1]
    after = allocate(heap, count, np.int64)  # the steps to the next corner that stays, or 0
    first, last, clear = -1, -1, 0
    for i in range(count):
        a, b = pair_at(ring, i - 1 if i else count - 1), pair_at(ring, _wrapped(i + 1, count))
        if _excess(a, b, pair_at(ring, i), units) > 0.0:
            if clear:
                after[last] = i - last
            first, last, clear = first if clear else i, i, clear + 1
    if clear == count:
        return count, 0
    first, last = max(first, 0), max(last, 0)
    after[last] = first + count - last
    for i in range(first, first + count):
        start = _wrapped(i, count)
        while after[start] > 1:
            steps = _farthest_unheld(ring, count, start, after[start], units)
            if not steps:
                break
            after[_wrapped(start + steps, count)], after[start] = after[start] - steps, steps
    _merge_sides(ring, count, first, after, units)
    kept = doubtful = 0
    for i in range(count):
        if after[i]:
            copy_record(ring, i, ring, kept)
            kept += 1
    for i in range(kept):
        a, b = pair_at(ring, i - 1 if i else kept - 1), pair_at(ring, _wrapped(i + 1, kept))
        doubtful += not _excess(a, b, pair_at(ring, i), units) > 0.0
    return kept, doubtful


@inlined
def _wrapped(i: int, count: int) -> int:
    return i - count if i >= count else i


@inlined
def _merge_sides(ring: Floats, count: int, start: int, after: Ints, units: Pair) -> None:
    travelled = 0
    while travelled < count:
        middle = _wrapped(start + after[start], count)
        steps = after[start] + after[middle]
        a, b = pair_at(ring, start), pair_at(ring, _wrapped(start + steps, count))
        travelled += after[start]
        if _excess(a, b, pair_at(ring, middle), units) > 0.0 or _farthest_unheld(
            ring, count, start, steps, units
        ):
            start = middle
        else:
            travelled -= after[start]
            after[start], after[middle] = steps, 0


@kernel
def _farthest_unheld(ring: Floats, count: int, start: int, steps: int, units: Pair) -> int:
    """The steps to the corner that a side misses by most, or 0 if it holds all that it skips."""
    a, b = pair_at(ring, start), pair_at(ring, _wrapped(start + steps, count))
    worst, chosen = 0.0, 0
    for step in range(1, steps):
        excess = _excess(a, b, pair_at(ring, _wrapped(start + step, count)), units)
        if excess > worst:
            worst, chosen = excess, step
    return chosen


@inlined
def _excess(a: Pair, b: Pair, p: Pair, units: Pair) -> float:
    """Bounds the squared distance from a segment, in units of the tolerance, less one.

    A coordinate of the miss is off by three roundings of the segment's: those of the offset, the
    segment and the product.
    """
    dx, dy, x, y = b[0] - a[0], b[1] - a[1], p[0] - a[0], p[1] - a[1]
    across, up = dx * units[0], dy * units[1]
    share = (x * units[0] * across + y * units[1] * up) / (across * across + up * up + 1e-300)
    share = min(share, 1.0) if share > 0.0 else 0.0
    miss_x = abs(x - share * dx) * units[0] + 1.51 * EPS * abs(across)
    miss_y = abs(y - share * dy) * units[1] + 1.51 * EPS * abs(up)
    return miss_x * miss_x + miss_y * miss_y - (1.0 - 16.0 * EPS)
