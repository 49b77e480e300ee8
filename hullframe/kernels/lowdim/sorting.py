"""Sorting records (x, y, row) by x and then y. Copies keep their order.

Each pass deals a run into buckets of equal width, which narrows its range at least 16 times. The
numbers are in range, so the passes that a record can take part in are bounded, and are mostly two.
"""

from __future__ import annotations

import numpy as np

from hullframe.kernels.runtime.primitives import Floats, Ints, allocate, inlined, kernel, shift

RECORD = 3
_SHORT, _BUCKETS = 16, 2048


@inlined
def copy_record(source: Floats, i: int, target: Floats, j: int) -> None:
    x, y, row = source[RECORD * i], source[RECORD * i + 1], source[RECORD * i + 2]
    target[RECORD * j], target[RECORD * j + 1], target[RECORD * j + 2] = x, y, row


@kernel
def sort_records(heap: Ints, records: Floats, count: int, spare: Floats) -> None:
    """`spare` has room for as many records."""
    if count > _SHORT:
        runs = allocate(heap, 2 * (count // _SHORT + 1), np.int64)
        ends = allocate(heap, min(count, _BUCKETS) + 1, np.int64)
        runs[1], pending = count, 1
        while pending:
            pending -= 1
            start, size = runs[2 * pending], runs[2 * pending + 1]
            first = 0
            for bucket in range(_deal(shift(records, RECORD * start), size, spare, ends)):
                if ends[bucket] - first > _SHORT:
                    runs[2 * pending], runs[2 * pending + 1] = start + first, ends[bucket] - first
                    pending += 1
                first = ends[bucket]
    for i in range(1, count):
        x, y, row, j = records[RECORD * i], records[RECORD * i + 1], records[RECORD * i + 2], i
        while j and (
            records[RECORD * j - 3] > x
            or (records[RECORD * j - 3] == x and records[RECORD * j - 2] > y)
        ):
            copy_record(records, j - 1, records, j)
            j -= 1
        records[RECORD * j], records[RECORD * j + 1], records[RECORD * j + 2] = x, y, row


@inlined
def _deal(records: Floats, count: int, spare: Floats, ends: Ints) -> int:
    """Order by bucket, on the first coordinate that varies. Return the number of buckets."""
    for axis in range(2):
        low = high = records[axis]
        for i in range(count):
            low, high = min(low, records[RECORD * i + axis]), max(high, records[RECORD * i + axis])
        if low == high:
            continue
        buckets = min(count, _BUCKETS)
        scale = (buckets - 0.5) / (high - low)
        for bucket in range(buckets + 1):
            ends[bucket] = 0
        for i in range(count):
            ends[int((records[RECORD * i + axis] - low) * scale) + 1] += 1
            copy_record(records, i, spare, i)
        for bucket in range(buckets):
            ends[bucket + 1] += ends[bucket]
        for i in range(count):
            bucket = int((spare[RECORD * i + axis] - low) * scale)
            copy_record(spare, i, records, ends[bucket])
            ends[bucket] += 1
        return buckets
    return 0
