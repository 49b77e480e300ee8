"""The proved side of a row against the hyperplane through a simplex.

Rows have entries of magnitude at most 1, each within `ROUNDING` times itself of its true value.
Let M hold the simplex's true rows and then an inner vector, and write a true row as `w @ M`. Its
side is the sign of the last of the weights `w`. The computed normal has `M @ normal = e + r`, with
`e` the last unit vector, so `row . normal` is that weight plus `w . r`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.vectors import add_multiple, dot, padded, set_multiple
from hullframe.kernels.runtime.primitives import (
    EPS,
    TINY,
    Floats,
    Ints,
    allocate,
    inlined,
    kernel,
    shift,
)

ROUNDING = 2.0 * EPS


class Factors(NamedTuple):
    """M, with its rows permuted, is near `lower @ upper`."""

    length: int
    width: int  # the length, padded
    lower: Floats
    upper: Floats
    order: Ints  # where each permuted row is stored
    scratch: Floats  # three vectors


@kernel
def new_factors(heap: Ints, length: int) -> Factors:
    width = padded(length)
    return Factors(
        length,
        width,
        allocate(heap, length * width, np.float64),
        allocate(heap, length * width, np.float64),
        allocate(heap, length, np.int64),
        allocate(heap, 3 * width, np.float64),
    )


@inlined
def _factorise(factors: Factors, rows: Floats, corners: Ints, inner: Floats, width: int) -> None:
    """Gaussian elimination with partial pivoting. Leaves the pivots' inverses in the scratch."""
    length, upper, order = factors.length, factors.upper, factors.order
    for i in range(length):
        source = shift(rows, corners[i] * width) if i < length - 1 else inner
        set_multiple(shift(upper, i * width), 1.0, source, width)
        order[i] = i
    for k in range(length):
        best, largest = k, -1.0
        for i in range(k, length):
            size = abs(upper[order[i] * width + k])
            best = i if size > largest else best
            largest = size if size > largest else largest
        order[k], order[best] = order[best], order[k]
        pivot = shift(upper, order[k] * width)
        inverse = factors.scratch[k] = 1.0 / pivot[k]
        for i in range(k + 1, length):
            at = order[i] * width
            factor = factors.lower[at + k] = upper[at + k] * inverse
            add_multiple(shift(upper, at), -factor, pivot, width)


@kernel
def find_normal(
    factors: Factors, rows: Floats, corners: Ints, inner: Floats, normal: Floats
) -> tuple[float, float]:
    """Write the normal. Return bounds on `max |r|` and on `sum |w|` for any row.

    The first is infinite if floats cannot prove the simplex independent.
    """
    # With the width known, the compiler turns each short loop into straight code.
    if factors.width == 4:
        _factorise(factors, rows, corners, inner, 4)
    elif factors.width == 8:
        _factorise(factors, rows, corners, inner, 8)
    else:
        _factorise(factors, rows, corners, inner, factors.width)
    length, width, order = factors.length, factors.width, factors.order
    # `reach` solves with every term taken positive, which bounds the inverse's row sums.
    reach = shift(factors.scratch, width)
    for i in range(length):
        value, bound = 1.0 if order[i] == length - 1 else 0.0, 1.0
        row = shift(factors.lower, order[i] * width)
        for k in range(i):
            value, bound = value - row[k] * normal[k], bound + abs(row[k]) * reach[k]
        normal[i], reach[i] = value, bound
    inverse_norm, upper_norm, size = 0.0, 0.0, 0.0
    for i in range(length - 1, -1, -1):
        row = shift(factors.upper, order[i] * width)
        value, bound, row_sum = normal[i], reach[i], abs(row[i])
        for k in range(i + 1, length):
            value, bound = value - row[k] * normal[k], bound + abs(row[k]) * reach[k]
            row_sum += abs(row[k])
        normal[i], reach[i] = value * factors.scratch[i], bound * abs(factors.scratch[i])
        inverse_norm, upper_norm = inverse_norm + reach[i], upper_norm + row_sum
        size = max(size, abs(normal[i]))
    # A solve is exact for a matrix within (3 length + 3) EPS / 2 times |lower| |upper| (Higham,
    # Accuracy and Stability, theorem 9.4, and one rounding more for each inverse). No entry of
    # `lower` exceeds 1, so no row of that product sums to more than `upper_norm`.
    change = ((1.5 * length + 3.0) * EPS + ROUNDING) * upper_norm + TINY
    if not change * inverse_norm <= 0.2:
        return np.inf, np.inf
    # Two such changes, to M and to a solve's matrix, at most double the inverse. The row's own
    # rounding and that of its product with the normal are no more than one further `change`
    # for each unit of weight.
    return 2.0 * change * size, 2.0 * length * inverse_norm


@kernel
def closer_side(factors: Factors, rows: Floats, corners: Ints, inner: Floats, row: Floats) -> int:
    """1 on the inner side, -1 beyond, or 0 if even the row's own weights leave a doubt."""
    length, width, order = factors.length, factors.width, factors.order
    normal, weights = shift(factors.scratch, 2 * width), shift(factors.scratch, width)
    misfit, most_weight = find_normal(factors, rows, corners, inner, normal)
    for k in range(length):
        value = row[k]
        for i in range(k):
            value -= weights[i] * factors.upper[order[i] * width + k]
        weights[k] = value * factors.scratch[k]
    weight = 0.0
    for k in range(length - 1, -1, -1):
        for i in range(k + 1, length):
            weights[k] -= weights[i] * factors.lower[order[i] * width + k]
        weight += abs(weights[k])
    # These weights are exact for a changed matrix and the rounded row; the true ones exceed them
    # by at most the inverse's norm times those changes.
    error = misfit * (2.0 * weight + ROUNDING * most_weight)
    value = dot(row, normal, width)
    return 1 if value > error else -1 if value < -error else 0
