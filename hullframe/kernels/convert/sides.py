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
    lanes_of,
    shift,
    splat,
    store,
)

ROUNDING = 2.0 * EPS
# A determinant of order 5 has 120 terms of at most 1. Each has five rounded factors, and meets at
# most 14 roundings of EPS / 2.
SMALL_ERROR = 120 * (5 * ROUNDING + 8 * EPS)
_Five = tuple[float, float, float, float, float]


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


@inlined
def _small_row(rows: Floats, corners: Ints, index: int, length: int) -> _Five:
    """A simplex's row with five entries. Unit rows complete one of fewer."""
    if index >= length - 1:
        return 0.0, 0.0, 0.0, 1.0 if index == 2 else 0.0, 1.0 if index == 3 else 0.0
    row = shift(rows, corners[index] * padded(length))
    return row[0], row[1], row[2], row[3], row[4] if length == 5 else 0.0


@inlined
def find_small_normal(
    rows: Floats, corners: Ints, inner: Floats, length: int, normal: Floats
) -> bool:
    """For 3 to 5 columns, the cofactors: any row's product with them is within `SMALL_ERROR`.

    False if the simplex is too small for that to tell most sides.
    """
    a0, a1, a2, a3, a4 = _small_row(rows, corners, 0, length)
    b0, b1, b2, b3, b4 = _small_row(rows, corners, 1, length)
    m01, m02, m03, m04 = a0 * b1 - a1 * b0, a0 * b2 - a2 * b0, a0 * b3 - a3 * b0, a0 * b4 - a4 * b0
    m12, m13, m14 = a1 * b2 - a2 * b1, a1 * b3 - a3 * b1, a1 * b4 - a4 * b1
    m23, m24, m34 = a2 * b3 - a3 * b2, a2 * b4 - a4 * b2, a3 * b4 - a4 * b3
    a0, a1, a2, a3, a4 = _small_row(rows, corners, 2, length)
    b0, b1, b2, b3, b4 = _small_row(rows, corners, 3, length)
    n01, n02, n03, n04 = a0 * b1 - a1 * b0, a0 * b2 - a2 * b0, a0 * b3 - a3 * b0, a0 * b4 - a4 * b0
    n12, n13, n14 = a1 * b2 - a2 * b1, a1 * b3 - a3 * b1, a1 * b4 - a4 * b1
    n23, n24, n34 = a2 * b3 - a3 * b2, a2 * b4 - a4 * b2, a3 * b4 - a4 * b3
    x0 = (m12 * n34 - m13 * n24 + m14 * n23) + (m23 * n14 - m24 * n13 + m34 * n12)
    x1 = (m03 * n24 - m02 * n34 - m04 * n23) + (m24 * n03 - m23 * n04 - m34 * n02)
    x2 = (m01 * n34 - m03 * n14 + m04 * n13) + (m13 * n04 - m14 * n03 + m34 * n01)
    x3 = (m02 * n14 - m01 * n24 - m04 * n12) + (m14 * n02 - m12 * n04 - m24 * n01)
    x4 = (m01 * n23 - m02 * n13 + m03 * n12) + (m12 * n03 - m13 * n02 + m23 * n01)
    depth = x0 * inner[0] + x1 * inner[1] + x2 * inner[2] + x3 * inner[3]
    depth += x4 * inner[4] if length == 5 else 0.0
    sign = 1.0 if depth > 0.0 else -1.0
    store(normal, 0, lanes_of(x0, x1, x2, x3) * splat(normal, sign))
    if length == 5:
        normal[4] = sign * x4
    return abs(depth) > 1e4 * SMALL_ERROR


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
