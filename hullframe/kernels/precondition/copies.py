"""Removing exact copies, positive multiples and near duplicates, of which the first stays.

A copy that is missed here is never wrongly kept: neither of the two can be separated from the
other, so both go to exact arithmetic.
"""

from __future__ import annotations

import numpy as np

from hullframe.kernels.arithmetic.residuals import exact_product
from hullframe.kernels.precondition.whitening import RANGE, Source, entry_of, scale_of, tail_of
from hullframe.kernels.runtime.primitives import (
    Floats,
    Ints,
    allocate,
    bits_of,
    entry_point,
    inlined,
    kernel,
    new_heap,
    prefetch,
    release,
)

_AHEAD = 16  # rows are hashed this early, so that their slots are in the cache in time
_CELL = 2.0**14  # times the noise, so that near duplicates seldom fall into different cells
_POSITION = (1 << 40) - 1


@inlined
def table_size(count: int) -> int:
    size = 16
    while size < 2 * count:
        size *= 2
    return size


@inlined
def mixed_in(code: int, value: float) -> int:
    """A hash code with one more number in it. Adding 0.0 clears the sign of -0.0."""
    bits = bits_of(value + 0.0)
    code = ((code ^ bits ^ (bits >> 21) ^ (bits >> 43)) & 0xFFFFFFFF) * 0x5BD1E995
    return code ^ (code >> 29)


@entry_point
def distinct_rows(source: Source, rows: Ints, count: int) -> int:
    """Compact the ascending `rows` in place, and return how many are left."""
    if not source.representable:
        return count
    heap = new_heap()
    size, kept = table_size(count), 0
    # An entry is one more than a position in `rows`, after some bits of the row's code; or 0.
    table, codes = allocate(heap, size, np.int64), allocate(heap, _AHEAD, np.int64)
    for i in range(count + _AHEAD):
        code = codes[i % _AHEAD]
        if i < count:
            codes[i % _AHEAD] = _hash(source, rows[i])
            prefetch(table, codes[i % _AHEAD] & (size - 1))
        if i < _AHEAD:
            continue
        row, slot, tag = rows[i - _AHEAD], code & (size - 1), code >> 40
        while table[slot]:
            if table[slot] >> 40 == tag and _same_ray(
                source, row, rows[(table[slot] & _POSITION) - 1]
            ):
                break
            slot = (slot + 1) & (size - 1)
        if not table[slot]:
            rows[kept] = row
            kept += 1
            table[slot] = tag << 40 | kept
    release(heap)
    return kept


@entry_point
def split_off_near_duplicates(
    source: Source, noise: Floats, rows: Ints, count: int, duplicates: Ints, firsts: Ints
) -> int:
    """Compact the ascending `rows` in place, and return how many are left.

    Each row that goes is listed in `duplicates`, and in `firsts` an earlier one that stays and is
    within half the noise of it. Only the first row in each cell of a fine grid is compared with.
    """
    heap = new_heap()
    size, kept = table_size(count), 0
    table, steps = allocate(heap, size, np.int64), allocate(heap, source.dimension, np.float64)
    for k in range(source.dimension):
        steps[k] = 1.0 / (_CELL * noise[k] + 1e-300)
    for i in range(count):
        row, code = rows[i], 0
        for k in range(source.dimension):
            place = tail_of(source, row)[k] * scale_of(source, row) * steps[k]
            code = mixed_in(code, np.floor(place + 0.37))
        slot, tag = code & (size - 1), code >> 40
        while table[slot] and table[slot] >> 40 != tag:
            slot = (slot + 1) & (size - 1)
        if not table[slot]:
            table[slot] = tag << 40 | (row + 1)
        elif _are_near(source, noise, row, (table[slot] & _POSITION) - 1):
            duplicates[i - kept], firsts[i - kept] = row, (table[slot] & _POSITION) - 1
            continue
        rows[kept] = row
        kept += 1
    release(heap)
    return kept


@inlined
def _are_near(source: Source, noise: Floats, row: int, other: int) -> bool:
    near = True
    for k in range(source.dimension):
        here = tail_of(source, row)[k] * scale_of(source, row)
        near &= abs(here - tail_of(source, other)[k] * scale_of(source, other)) <= 0.5 * noise[k]
    return near


@inlined
def _largest_entry(source: Source, row: int) -> float:
    largest = 0.0
    for k in range(source.dimension + 1):
        largest = max(largest, abs(entry_of(source, row, k)))
    return largest


@inlined
def _hash(source: Source, row: int) -> int:
    if source.heads:
        # Division rounds correctly, so positive multiples give the same quotients.
        largest, code = _largest_entry(source, row), 0
        for k in range(source.dimension + 1):
            code = mixed_in(code, entry_of(source, row, k) / largest)
        return code
    # Two codes take turns, so that neither waits for its own multiplication.
    point, code, other = tail_of(source, row), 0, 0
    for k in range(source.dimension):
        code, other = mixed_in(other, point[k]), code
    return mixed_in(code, float(other >> 11))


@kernel
def _same_ray(source: Source, row: int, other: int) -> bool:
    if not source.heads:
        for k in range(source.dimension):
            if tail_of(source, row)[k] != tail_of(source, other)[k]:
                return False
        return True
    size, other_size = _largest_entry(source, row), _largest_entry(source, other)
    for k in range(source.dimension + 1):
        value, other_value = entry_of(source, row, k), entry_of(source, other, k)
        if size == other_size and value == other_value:
            continue
        left, right = exact_product(value, other_size), exact_product(other_value, size)
        if left[0] != right[0] or left[1] != right[1]:
            return False
        if abs(left[0]) < 1.0 / RANGE**2 and (value != 0.0 or other_value != 0.0):
            return False  # underflow may have hidden a difference
    return True
