"""Sums of products in twice the working precision (Dekker; Ogita, Rump and Oishi's Dot2).

A sum is a triple: leading part, trailing part, and the sum of the terms' magnitudes.
Factors must stay below 1e290, or the result is NaN, which fails every test made of it.
"""

from __future__ import annotations

import numpy as np

from hullframe.kernels.runtime.primitives import (
    EPS,
    TINY,
    Floats,
    entry_point,
    inlined,
    kernel,
    shift,
)

Sum = tuple[float, float, float]
ZERO = (0.0, 0.0, 0.0)


@inlined
def exact_product(left: float, right: float) -> tuple[float, float]:
    """Two floats that add up to the product exactly, unless it underflows."""
    spread_left, spread_right = 134217729.0 * left, 134217729.0 * right
    a, b = spread_left - (spread_left - left), spread_right - (spread_right - right)
    a_low, b_low, product = left - a, right - b, left * right
    return product, ((a * b - product) + a * b_low + a_low * b) + a_low * b_low


@inlined
def exact_sum(left: float, right: float) -> tuple[float, float]:
    """Two floats that add up to the sum exactly (Knuth)."""
    leading = left + right
    taken = leading - left
    return leading, (left - (leading - taken)) + (right - taken)


@kernel
def add_product(running: Sum, left: float, right: float) -> Sum:
    product, product_error = exact_product(left, right)
    leading, sum_error = exact_sum(running[0], product)
    return leading, running[1] + (sum_error + product_error), running[2] + abs(product)


@inlined
def upper_bound(running: Sum, terms: int) -> float:
    """Bounds the magnitude of the true sum, but for underflow."""
    return abs(running[0] + running[1]) * (1.0 + 2.0 * EPS) + (terms * EPS) ** 2 * running[2]


@entry_point
def worst_misfit(
    rows: Floats, length: int, equations: Floats, equation_count: int, first: int, last: int
) -> tuple[float, int]:
    """Bound the squared norm of `equations @ (1, row)` over some rows; also name the worst row."""
    worst, worst_row = 0.0, first
    for row in range(first, last):
        squares = 0.0
        for index in range(equation_count):
            running = _form_value(equations, index, rows, row, length)
            squares += (upper_bound(running, length + 1) + TINY) ** 2
        if not squares <= worst:
            worst, worst_row = (squares if squares == squares else np.inf), row
    return worst * (1.0 + (equation_count + 4) * EPS), worst_row


@entry_point
def map_rows(
    rows: Floats, length: int, forms: Floats, form_count: int, first: int, last: int, out: Floats
) -> None:
    """Write `forms @ (1, row)` for some rows. Each value is rounded once, and off by at most
    `((length + 1) * EPS)**2` times the sum of its terms' magnitudes before that."""
    for row in range(first, last):
        for index in range(form_count):
            running = _form_value(forms, index, rows, row, length)
            out[row * form_count + index] = running[0] + running[1]


@inlined
def _form_value(forms: Floats, index: int, rows: Floats, row: int, length: int) -> Sum:
    form = shift(forms, index * (length + 1))
    running = (form[0], 0.0, abs(form[0]))
    for k in range(length):
        if form[k + 1] != 0.0:
            running = add_product(running, form[k + 1], rows[row * length + k])
    return running
