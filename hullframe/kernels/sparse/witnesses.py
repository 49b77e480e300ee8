"""Points that violate one row alone, and the proof that they do on the flat of the equations.

A point in floats misses the flat by a residual. The independent rows `B` that define the flat have
a right inverse with known bounds, so a point exactly on the flat is known to be near.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.residuals import add_product
from hullframe.kernels.runtime.primitives import (
    EPS,
    TINY,
    Bytes,
    Floats,
    Ints,
    entry_point,
    inlined,
    kernel,
    load,
    magnitude,
    shift,
    splat,
    store,
    total,
)
from hullframe.kernels.sparse.factors import Factors, Matrix, clear, factorise, solve_transposed
from hullframe.kernels.sparse.program import BINDING
from hullframe.kernels.sparse.weights import Rows

BLOCK = 8  # columns of the inverse that are multiplied out together


class Flat(NamedTuple):
    rank: int
    basis: Ints  # the rows B
    factors: Factors
    rounded: bool  # whether the floats are only the nearest to the rows' numbers
    spread: Floats  # a quarter of the most that a coordinate must move, per unit of residual
    drift: Floats  # bounds the change in each row's slack, per unit of residual
    correction: Floats  # with room for a block
    residuals: Floats


@inlined
def terms_of(rows: Rows, row: int, point: Floats) -> tuple[float, float]:
    """`a . x`, and the sum of its terms' magnitudes."""
    normals, value, size = rows.normals, 0.0, 0.0
    for at in range(normals.starts[row], normals.starts[row + 1]):
        term = normals.values[at] * point[normals.indices[at]]
        value, size = value + term, size + abs(term)
    return value, size


@inlined
def product(rows: Rows, row: int, point: Floats) -> tuple[float, float]:
    """`a . x`, and a bound on its error: each of k terms is rounded k times, and once as given."""
    value, size = terms_of(rows, row, point)
    count = rows.normals.starts[row + 1] - rows.normals.starts[row]
    return value, (count + 3) * 0.5 * EPS * size + TINY


@inlined
def _slack(rows: Rows, row: int, point: Floats) -> tuple[float, float]:
    value, error = product(rows, row, point)
    return rows.offsets[row] - value, error + EPS * abs(rows.offsets[row])


@inlined
def _precise_slack(rows: Rows, row: int, point: Floats) -> tuple[float, float]:
    """`_slack` in twice the precision, with the bound of `arithmetic.residuals.upper_bound`."""
    normals, running = rows.normals, (rows.offsets[row], 0.0, abs(rows.offsets[row]))
    for at in range(normals.starts[row], normals.starts[row + 1]):
        running = add_product(running, -normals.values[at], point[normals.indices[at]])
    value, terms = running[0] + running[1], normals.starts[row + 1] - normals.starts[row] + 1
    return value, 2.0 * EPS * abs(value) + (terms * EPS) ** 2 * running[2] + TINY


@entry_point
def bound_inverse(rows: Rows, usable: Matrix, flat: Flat, work: Floats) -> bool:
    """Prove the rows B independent, and fill in `drift`. `work` has BLOCK + 1 zeros a coordinate.
    `usable` holds the normals, but only in the coordinates that may be pivots.

    Let R be an approximate right inverse, and B R = I - C. If no row of |C| adds up to 1/2, then
    R (I - C)^-1 is a right inverse, which takes a residual of at most 1 to a step of at most twice
    the row sums of |R|. Twice that again covers the rounding of those sums.
    """
    width = rows.dimension
    if flat.rank > width or not factorise(flat.factors, usable, flat.basis, flat.rank, 0.3):
        return False
    spread, defects, block = flat.spread, work, shift(work, width)
    for k in range(flat.rank):
        if flat.factors.pivot_of[k] < 0:
            return False
        clear(flat.correction, width)
        flat.correction[flat.factors.pivot_of[k]] = 1.0
        solve_transposed(flat.factors, flat.correction)
        for j in range(width):
            spread[j] += abs(flat.correction[j])
            block[BLOCK * j + k % BLOCK] = flat.correction[j]
        if k % BLOCK == BLOCK - 1 or k == flat.rank - 1:
            _add_defects(rows, flat, block, k - k % BLOCK, defects)
    for row in range(rows.total):
        flat.drift[row] = 4.0 * terms_of(rows, row, spread)[1]
    for i in range(flat.rank):
        # The errors of a row's products with all columns add up to those of one with `spread`.
        if not defects[i] + product(rows, flat.basis[i], spread)[1] < 0.49:
            return False
    return True


@inlined
def _add_defects(rows: Rows, flat: Flat, block: Floats, first: int, defects: Floats) -> None:
    """Add up the rows of |C| over a block of columns, which begins at `first`."""
    normals, sums = rows.normals, flat.correction
    for i in range(flat.rank):
        low = high = splat(block, 0.0)
        for at in range(normals.starts[flat.basis[i]], normals.starts[flat.basis[i] + 1]):
            value, place = splat(block, normals.values[at]), BLOCK * normals.indices[at]
            low, high = low + value * load(block, place), high + value * load(block, place + 4)
        if first <= i < first + BLOCK or first + BLOCK > flat.rank:
            store(sums, 0, low)
            store(sums, 4, high)
            for k in range(first, min(first + BLOCK, flat.rank)):
                defects[i] += abs(sums[k - first] - (i == k))
        else:
            defects[i] += total(magnitude(low) + magnitude(high))


@kernel
def violates_only(rows: Rows, flat: Flat, role: Bytes, point: Floats, row: int) -> bool:
    """Whether a point of the flat, near `point`, is proved to violate `row` (unless that is -1)
    and to be strictly inside all the other binding rows."""
    residual, corrected = 0.0, False
    for k in range(flat.rank):
        value, error = _slack(rows, flat.basis[k], point)
        residual = _larger(residual, abs(value) + error)
    for other in range(rows.total):
        if role[other] == BINDING or other == row:
            sign = -1.0 if other == row else 1.0
            value, error = _slack(rows, other, point)
            if not corrected and sign * value > error + residual * flat.drift[other]:
                continue
            if flat.rounded:
                return False
            if not corrected:
                residual, corrected = _correct(rows, flat, point), True
            change, change_error = product(rows, other, flat.correction)
            doubt = change_error + EPS * abs(change) + residual * flat.drift[other]
            if not sign * (value - change) > error + doubt:
                value, error = _precise_slack(rows, other, point)
                if not sign * (value - change) > error + doubt:
                    return False
    return True


@kernel
def _correct(rows: Rows, flat: Flat, point: Floats) -> float:
    """Find a `correction` towards the flat, and bound the residual of the point plus that."""
    clear(flat.correction, rows.dimension)
    doubt = residual = 0.0
    for k in range(flat.rank):
        flat.residuals[k], error = _precise_slack(rows, flat.basis[k], point)
        flat.correction[flat.factors.pivot_of[k]], doubt = flat.residuals[k], _larger(doubt, error)
    solve_transposed(flat.factors, flat.correction)
    for k in range(flat.rank):
        change, error = product(rows, flat.basis[k], flat.correction)
        residual = _larger(residual, abs(flat.residuals[k] - change) + error)
    return residual + doubt


@inlined
def _larger(bound: float, other: float) -> float:
    """The larger bound, where one that is NaN counts as infinite."""
    return max(bound, other) if other == other else np.inf


@entry_point
def is_interior(rows: Rows, flat: Flat, role: Bytes, point: Floats) -> bool:
    return violates_only(rows, flat, role, point, -1)
