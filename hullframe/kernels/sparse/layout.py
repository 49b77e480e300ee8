"""Scaling sparse rows, and laying them out as a linear program."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.runtime.primitives import Floats, entry_point, inlined, shift
from hullframe.kernels.sparse.factors import Matrix, clear
from hullframe.kernels.sparse.program import Program
from hullframe.kernels.sparse.weights import Rows

_SCALING_PASSES = 20


@entry_point
def find_scales(
    logarithms: Matrix, count: int, dimension: int, rows: Floats, columns: Floats, work: Floats
) -> None:
    """Exponents that bring the entries near 1 in the mean (Curtis and Reid), and then each row's
    largest to 1. A row with a single entry says nothing of how the columns compare."""
    starts, indices, values = logarithms
    sums, sizes = work, shift(work, dimension)
    for _ in range(_SCALING_PASSES):
        clear(work, 2 * dimension)
        for i in range(count):
            if starts[i + 1] - starts[i] > 1:
                total = 0.0
                for at in range(starts[i], starts[i + 1]):
                    total += values[at] + columns[indices[at]]
                mean = total / (starts[i + 1] - starts[i])
                for at in range(starts[i], starts[i + 1]):
                    sums[indices[at]] += mean - values[at]
                    sizes[indices[at]] += 1.0
        change = 0.0
        for j in range(dimension):
            if sizes[j]:
                change = max(change, abs(sums[j] / sizes[j] - columns[j]))
                columns[j] = sums[j] / sizes[j]
        if change < 0.1:
            break
    for i in range(count):
        largest = -np.inf
        for at in range(starts[i], starts[i + 1]):
            largest = max(largest, values[at] + columns[indices[at]])
        rows[i] = -largest if starts[i + 1] > starts[i] else 0.0


@entry_point
def lay_out(rows: Rows, p: Program) -> int:
    """Give each row its variable, equations first, and return how many are no coordinates."""
    normals, height, end = rows.normals, 0, 0
    for k in range(rows.total - 1):
        row = rows.total - rows.equations + k if k < rows.equations else k - rows.equations + 1
        if not _becomes_bound(rows, p, row, k < rows.equations):
            j = p.variable[row] = p.dimension + height
            p.factor[row], p.sides[2 * j] = -1.0, row
            for at in range(normals.starts[row], normals.starts[row + 1]):
                p.rows.indices[end], p.rows.values[end] = normals.indices[at], normals.values[at]
                end += 1
            p.rows.indices[end], p.rows.values[end] = j, 1.0
            height, end = height + 1, end + 1
            p.rows.starts[height] = end
    starts = p.columns.starts
    for at in range(end):
        starts[p.rows.indices[at] + 2] += 1
    for j in range(p.dimension + height):
        starts[j + 2] += starts[j + 1]
    for i in range(height):
        for at in range(p.rows.starts[i], p.rows.starts[i + 1]):
            place = starts[p.rows.indices[at] + 1]
            p.columns.indices[place], p.columns.values[place] = i, p.rows.values[at]
            starts[p.rows.indices[at] + 1] += 1
    return height


@inlined
def _becomes_bound(rows: Rows, p: Program, row: int, is_equation: bool) -> bool:
    """A row with one entry does if that side is free, and clearly apart from the other side."""
    at = rows.normals.starts[row]
    if rows.normals.starts[row + 1] != at + 1:
        return False
    j, factor = rows.normals.indices[at], rows.normals.values[at]
    side = 2 * j + (factor > 0.0)
    opposite = p.sides[side ^ 1]
    if p.sides[side] >= 0:
        return False
    if opposite >= 0:
        one, other = (
            rows.offsets[row] / abs(factor),
            rows.offsets[opposite] / abs(p.factor[opposite]),
        )
        if not one + other > 1e-6 * (abs(one) + abs(other)) + rows.allowance[row] / abs(factor):
            return False
    p.variable[row], p.factor[row], p.sides[side] = j, factor, row
    if is_equation:
        p.sides[side ^ 1] = row
    return True
