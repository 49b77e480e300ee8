"""Discarding points that lie between two others along an axis, as most points of a lattice do."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.precondition.copies import mixed_in, table_size
from hullframe.kernels.precondition.whitening import Source, tail_of
from hullframe.kernels.runtime.primitives import (
    Bytes,
    Floats,
    Ints,
    allocate,
    entry_point,
    inlined,
    new_heap,
    release,
)


@entry_point
def mark_between(
    source: Source, rows: Ints, count: int, axis: int, gap: float, between: Bytes
) -> None:
    """Mark the rows that do so by more than `gap`. The source holds points, exactly."""
    heap = new_heap()
    size = table_size(2 * count)
    table = allocate(heap, size, np.uint32)  # one more than a line's first position, or 0
    lines, ends = allocate(heap, count, np.uint32), allocate(heap, 2 * count, np.float64)
    for i in range(count):
        point, code = tail_of(source, rows[i]), 0
        for k in range(source.dimension):
            code = mixed_in(code, 0.0 if k == axis else point[k])
        slot = code & (size - 1)
        while table[slot] and not _in_line(source, point, rows[table[slot] - 1], axis):
            slot = (slot + 1) & (size - 1)
        if not table[slot]:
            table[slot], ends[2 * i], ends[2 * i + 1] = i + 1, np.inf, -np.inf
        lines[i] = table[slot] - 1
        low = 2 * lines[i]
        ends[low], ends[low + 1] = min(ends[low], point[axis]), max(ends[low + 1], point[axis])
    for i in range(count):
        value = tail_of(source, rows[i])[axis]
        between[i] = (ends[2 * lines[i]] < value - gap) & (value + gap < ends[2 * lines[i] + 1])
    release(heap)


@inlined
def _in_line(source: Source, point: Floats, row: int, axis: int) -> bool:
    same = True
    for k in range(source.dimension):
        same &= (k == axis) | (point[k] == tail_of(source, row)[k])
    return same
