"""Eliminating a few well-conditioned equations from halfspaces, in floats under an error bound."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.precondition.copies import mixed_in, table_size
from hullframe.kernels.runtime.primitives import (
    EPS,
    Floats,
    Ints,
    allocate,
    entry_point,
    inlined,
    kernel,
    new_heap,
    release,
    shift,
)

_UNDERFLOW = 1e-200  # far above what it can lose; a term that is 0 for want of an entry loses none


@entry_point
def split_off_opposites(rows: Floats, count: int, length: int, order: Ints) -> int:
    """Count the pairs of rows that are each other's negatives, and so are one equation.

    `order` gets the other rows, then the later row of each pair, and then the earlier ones.
    """
    heap = new_heap()
    size, pairs, others = table_size(count), 0, 0
    table, partners = allocate(heap, size, np.int64), allocate(heap, count, np.int64)
    for i in range(count):
        code = 0
        for k in range(length):
            code = mixed_in(code, abs(rows[i * length + k]))
        slot, partners[i] = code & (size - 1), -1
        while table[slot] and not _are_opposite(rows, length, i, table[slot] - 1):
            slot = (slot + 1) & (size - 1)
        if not table[slot]:
            table[slot] = i + 1
        elif partners[table[slot] - 1] < 0:
            partners[i], partners[table[slot] - 1], pairs = table[slot] - 1, i, pairs + 1
    for i in range(count):
        if partners[i] < 0:
            order[others], others = i, others + 1
    for i in range(count):
        if 0 <= partners[i] < i:
            order[others], order[others + pairs], others = i, partners[i], others + 1
    release(heap)
    return pairs


@inlined
def _are_opposite(rows: Floats, length: int, i: int, j: int) -> bool:
    opposite = True
    for k in range(length):
        opposite &= rows[i * length + k] == -rows[j * length + k]
    return opposite


@entry_point
def eliminate_equations(
    rows: Floats, count: int, equations: int, length: int, roundoff: float, out: Floats
) -> float:
    """Solve the equations for some variables, and put that into the inequalities.

    `rows` holds `(a, b)` for `count` inequalities and then for the equations; `out` gets the same
    for the variables that are left. Returns a roundoff, as `scale_rows` takes it, that covers both
    the errors of this and the given one. It is infinite unless the equations are independent.
    """
    heap = new_heap()
    system, order = shift(rows, count * length), allocate(heap, length, np.int64)
    inverse = allocate(heap, equations * equations, np.float64)
    solved, errors = (
        allocate(heap, equations * length, np.float64),
        allocate(heap, length, np.float64),
    )
    width, worst = length - equations, np.inf
    rounding = (equations + 2) * EPS + roundoff
    slips = allocate(heap, count * width, np.float64)
    _invert(system, equations, length, solved, order, inverse)
    independent = _solve(system, equations, length, order, inverse, rounding, solved, errors)
    if independent and not _has_faint_row(rows, count + equations, length):
        for i in range(count):
            for j in range(width):
                column = order[equations + j]
                value = rows[i * length + column]
                slip = rounding * abs(value)
                for p in range(equations):
                    factor, entry = rows[i * length + order[p]], solved[p * length + column]
                    value -= factor * entry
                    slip += abs(factor) * (errors[column] + rounding * abs(entry))
                    slip += _UNDERFLOW * (factor != 0.0 and errors[column] != 0.0)
                out[i * width + j], slips[i * width + j] = value, slip
        worst = _as_roundoff(out, slips, count, width, errors)
    release(heap)
    return worst


@kernel
def _has_faint_row(rows: Floats, count: int, length: int) -> bool:
    """Whether a normal may be mere roundoff beside the others, of which the engine warns."""
    least, most = np.inf, 0.0
    for i in range(count):
        size = 0.0
        for k in range(length - 1):
            size = max(size, abs(rows[i * length + k]))
        least, most = min(least, size if size else np.inf), max(most, size)
    return least < 1e-14 * most


@kernel
def _invert(
    system: Floats, size: int, length: int, table: Floats, order: Ints, inverse: Floats
) -> None:
    """Gauss-Jordan elimination. The pivot columns come first in `order`, and `b` stays last."""
    for k in range(length):
        order[k] = k
    for i in range(size):
        inverse[i * size + i] = 1.0
        for k in range(length):
            table[i * length + k] = system[i * length + k]
    for p in range(size):
        row, best = shift(table, p * length), p
        for k in range(p, length - 1):
            best = k if abs(row[order[k]]) > abs(row[order[best]]) else best
        order[p], order[best] = order[best], order[p]
        pivot = row[order[p]]
        for k in range(length):
            row[k] /= pivot
        for j in range(size):
            inverse[p * size + j] /= pivot
        for i in range(size):
            factor = table[i * length + order[p]] * (i != p)
            for k in range(length):
                table[i * length + k] -= factor * row[k]
            for j in range(size):
                inverse[i * size + j] -= factor * inverse[p * size + j]


@kernel
def _solve(
    system: Floats,
    size: int,
    length: int,
    order: Ints,
    inverse: Floats,
    rounding: float,
    solved: Floats,
    errors: Floats,
) -> bool:
    """Write `inverse @ system`, and bound each column's distance from the true solution X.

    Exactly, that product is (I + F) X, with I + F in the pivot columns. If no row of F sums to more
    than `drift`, each column of X differs from it by `drift / (1 - drift)` of its largest entry.
    """
    drift = 0.0
    for p in range(size):
        row_sum = 0.0
        for j in range(length):
            column, value, terms = order[j], 0.0, 0.0
            for i in range(size):
                entry = system[i * length + column]
                value += inverse[p * size + i] * entry
                terms += abs(inverse[p * size + i] * entry) + _UNDERFLOW * (entry != 0.0)
            if not terms < 1e100:
                return False
            solved[p * length + column] = value
            errors[column] = max(errors[column], rounding * terms)
            row_sum += (abs(value - (j == p)) + rounding * terms) * (j < size)
        drift = max(drift, row_sum)
    for column in range(length):
        largest = 0.0
        for p in range(size):
            largest = max(largest, abs(solved[p * length + column]))
        errors[column] = 2.0 * (errors[column] + drift * largest)
    return drift < 0.25


@kernel
def _as_roundoff(rows: Floats, slips: Floats, count: int, width: int, sizes: Floats) -> float:
    """The least share that covers each slip: of `b`, or of its row's and its column's size."""
    worst = 0.0
    for j in range(width - 1):
        sizes[j] = 0.0
        for i in range(count):
            sizes[j] = max(sizes[j], abs(rows[i * width + j]))
    for i in range(count):
        row, largest = shift(rows, i * width), 0.0
        for j in range(width - 1):
            largest = max(largest, abs(row[j]) / sizes[j] if sizes[j] else 0.0)
        for j in range(width):
            size = largest * sizes[j] if j < width - 1 else abs(row[j])
            if slips[i * width + j] > worst * size or (size == 0.0 and slips[i * width + j]):
                worst = slips[i * width + j] / size
            if worst == np.inf:
                return worst
    return 1.01 * worst
