"""Sums of products in twice the working precision (Dekker; Ogita, Rump and Oishi's Dot2).

A sum is a triple: leading part, trailing part, and the sum of the terms' magnitudes.
Factors must stay below 1e290, or the result is NaN, which fails every test made of it.
"""

from __future__ import annotations

import numpy as np

from hullframe.kernels.machine import EPS, TINY, Floats, inlined, kernel, shift

Sum = tuple[float, float, float]
ZERO = (0.0, 0.0, 0.0)


@inlined
def exact_product(left: float, right: float) -> tuple[float, float]:
    """Two floats that add up to the product exactly, unless it underflows."""
    spread_left, spread_right = 134217729.0 * left, 134217729.0 * right
    a, b = spread_left - (spread_left - left), spread_right - (spread_right - right)
    a_low, b_low, product = left - a, right - b, left * right
    return product, ((a * b - product) + a * b_low + a_low * b) + a_low * b_low


@kernel
def add_product(running: Sum, left: float, right: float) -> Sum:
    product, product_error = exact_product(left, right)
    leading = running[0] + product
    taken = leading - running[0]
    sum_error = (running[0] - (leading - taken)) + (product - taken)
    return leading, running[1] + (sum_error + product_error), running[2] + abs(product)


@inlined
def upper_bound(running: Sum, terms: int) -> float:
    """Bounds the magnitude of the true sum, but for underflow."""
    return abs(running[0] + running[1]) * (1.0 + 2.0 * EPS) + (terms * EPS) ** 2 * running[2]


@kernel
def worst_misfit(
    rows: Floats, length: int, equations: Floats, equation_count: int, first: int, last: int
) -> tuple[float, int]:
    """Bound the squared norm of `equations @ (1, row)` over some rows; also name the worst row."""
    worst, worst_row = 0.0, first
    for row in range(first, last):
        squares = 0.0
        for index in range(equation_count):
            equation = shift(equations, index * (length + 1))
            running = (equation[0], 0.0, abs(equation[0]))
            for k in range(length):
                if equation[k + 1] != 0.0:
                    running = add_product(running, equation[k + 1], rows[row * length + k])
            squares += (upper_bound(running, length + 1) + TINY) ** 2
        if not squares <= worst:
            worst, worst_row = (squares if squares == squares else np.inf), row
    return worst * (1.0 + (equation_count + 4) * EPS), worst_row
