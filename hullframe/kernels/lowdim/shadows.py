"""Finding a few columns of which the others are affine functions, but for noise."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.arithmetic.residuals import add_product, upper_bound
from hullframe.kernels.lowdim.predicates import LARGEST, SMALLEST, read, write
from hullframe.kernels.precondition.whitening import sampled
from hullframe.kernels.runtime.primitives import (
    EPS,
    TINY,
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

_SPARE_PROBES = 8
# An entry this small, relative to its column, is not taken as a pivot. The misfit is proved later.
_NOISE = 256.0 * EPS


@entry_point
def find_shadow(
    points: Floats, count: int, width: int, most: int, noise: float, free: Ints
) -> tuple[int, float, float]:
    """Write the free columns. Return their number, or 0 if that is above `most`, and two bounds.

    With each column divided by its magnitude, no point is farther than the first from a flat, and a
    step in the free columns is at most the second times as long in that flat. If the `noise` is
    given as a distance, and so is not 0, both bounds are in the caller's units instead.
    """
    heap = new_heap()
    units = allocate(heap, (most + 2) * width, np.float64)
    basis, rank, misfit, stretch = shift(units, width), 0, np.inf, np.inf
    unit = _NOISE / noise if noise else 0.0
    # A few rows show most clouds not to be flat.
    probes = min(count, most + _SPARE_PROBES)
    if _eliminate(points, count, width, probes, most, unit, units, basis, free) >= 0:
        rank = _eliminate(points, count, width, count, most, unit, units, basis, free)
    if rank > 0:
        misfit = _worst_misfit(heap, points, count, width, rank, units, basis, free) * 1.0001
        stretch = np.sqrt(_squared_norm(basis, width, rank)) * 1.0001
    release(heap)
    return max(rank, 0), misfit / unit if unit else misfit, stretch


@kernel
def _eliminate(
    points: Floats,
    count: int,
    width: int,
    size: int,
    most: int,
    unit: float,
    units: Floats,
    basis: Floats,
    free: Ints,
) -> int:
    """Gauss-Jordan with complete pivoting, on a sample of the rows less the first, in their units.

    Returns the rank, or -1 if that is too high or a number is out of range.
    """
    for k in range(width):
        units[k] = abs(points[k])
    for i in range(size):
        row = i if size == count else sampled(i, size, count)
        for k in range(width):
            if not abs(points[row * width + k]) <= units[k]:
                units[k] = abs(points[row * width + k])
                if not units[k] < LARGEST:
                    return -1
    for k in range(width):
        if not (units[k] == 0.0 or SMALLEST < units[k] < LARGEST):
            return -1
        units[k] = unit if unit else 1.0 / units[k] if units[k] else 0.0
    for rank in range(most + 1):
        new, largest, pivot, column = shift(basis, rank * width), _NOISE, -1, 0
        for i in range(size):
            row = i if size == count else sampled(i, size, count)
            _write_residual(points, row, width, rank, units, basis, free)
            for k in range(width):
                if abs(new[k]) > largest:
                    largest, pivot, column = abs(new[k]), row, k
        if pivot < 0:
            return rank
        _write_residual(points, pivot, width, rank, units, basis, free)
        free[rank], divisor = column, new[column]
        for k in range(width):
            new[k] /= divisor
        for j in range(rank):
            share = basis[j * width + column]
            for k in range(width):
                basis[j * width + k] -= share * new[k]
    return -1


@inlined
def _write_residual(
    points: Floats, row: int, width: int, rank: int, units: Floats, basis: Floats, free: Ints
) -> None:
    """Write what the basis leaves of a row, as the basis' next vector."""
    new = shift(basis, rank * width)
    for k in range(width):
        new[k] = (points[row * width + k] - points[k]) * units[k]
    for j in range(rank):
        share = new[free[j]]
        for k in range(width):
            new[k] -= share * basis[j * width + k]


@inlined
def _worst_misfit(
    heap: Ints,
    points: Floats,
    count: int,
    width: int,
    rank: int,
    units: Floats,
    basis: Floats,
    free: Ints,
) -> float:
    """The flat runs through the first point, with the basis' slopes as they round."""
    slopes, levels = allocate(heap, rank * width, np.float64), allocate(heap, 3 * width, np.float64)
    for k in range(width):
        level = (-points[k], 0.0, abs(points[k]))
        for j in range(rank):
            if units[k]:
                slopes[k * rank + j] = basis[j * width + k] * units[free[j]] / units[k]
            level = add_product(level, slopes[k * rank + j], points[free[j]])
        write(levels, k, level)
    for j in range(rank):
        levels[3 * free[j] + 2] = -1.0  # a free column has no misfit
    worst = 0.0
    for row in range(count):
        point, squares = shift(points, row * width), 0.0
        for k in range(width):
            if levels[3 * k + 2] >= 0.0:
                miss = add_product(read(levels, k), 1.0, point[k])
                for j in range(rank):
                    miss = add_product(miss, -slopes[k * rank + j], point[free[j]])
                squares += (upper_bound(miss, 2 * rank + 2) * units[k]) ** 2
        worst = max(worst, squares)
    return np.sqrt(worst) + TINY


@inlined
def _squared_norm(basis: Floats, width: int, rank: int) -> float:
    """No eigenvalue of the Gram matrix exceeds its largest sum of magnitudes along a row."""
    largest = 1.0
    for i in range(rank):
        total = 0.0
        for j in range(rank):
            product = 0.0
            for k in range(width):
                product += basis[i * width + k] * basis[j * width + k]
            total += abs(product)
        largest = max(largest, total)
    return largest
