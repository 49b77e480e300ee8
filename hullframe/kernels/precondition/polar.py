"""From a cone to a cloud: find a functional that is positive on every row, and scale by it.

Halfspaces `a . x <= b` are rows `(b, a)` after a first row `(1, 0)`, and the functional `(1, -x)`
is an interior point. Such cones are called anchored.
"""

from __future__ import annotations

import numpy as np

from hullframe.kernels.arithmetic.vectors import dot, set_multiple
from hullframe.kernels.lp.projection import (
    Projection,
    enter,
    new_projection,
    next_column,
    step_limit,
)
from hullframe.kernels.precondition.whitening import RANGE, Bounds, Source, sampled, tail_of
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

# Rows are loosened by this share of the current scale, so that a thin or flat set still yields a
# point to zoom in on. A margin well above it needs no further zoom.
_LOOSENING = 1e-7
_CLEAR_MARGIN = 1e-4
_ZOOMS = 8
# Bounds this far out usually stand in for infinity, and say nothing of the set's scale.
REMOTE = 1e12
_MODERATE = 1e40


@entry_point
def stack_halfspaces(
    normals: Floats, offsets: Floats, count: int, dimension: int, out: Floats
) -> bool:
    """Write the anchored rows, with `(1, 0)` for each that always holds.

    False if a number is out of range or a row never holds.
    """
    length, usable = dimension + 1, True
    for k in range(length):
        out[k] = 0.0 if k else 1.0
    for i in range(count):
        row, size = shift(out, (i + 1) * length), 0.0
        row[0] = offsets[i]
        for k in range(dimension):
            row[k + 1] = normals[i * dimension + k]
            size += abs(row[k + 1])
        if size < RANGE and (row[0] == np.inf or (size == 0.0 and row[0] >= 0.0)):
            for k in range(length):
                row[k] = out[k]
        else:
            usable &= 1.0 / RANGE < size < RANGE and abs(row[0]) < RANGE
    return usable


@entry_point
def column_units(source: Source, units: Floats) -> bool:
    """Write the reciprocal of each column's largest magnitude, or 0 for a column of zeros.

    False if a row or a column is so large or small that it should be rescaled.
    """
    length, moderate = source.dimension + 1, True
    for k in range(length):
        units[k] = 0.0
    for i in range(source.count):
        size = 0.0
        for k in range(length):
            units[k] = max(units[k], abs(source.data[i * length + k]))
            size += abs(source.data[i * length + k])
        moderate &= size > 1.0 / _MODERATE
    for k in range(length):
        moderate &= units[k] == 0.0 or 1.0 / _MODERATE < units[k] < _MODERATE
        units[k] = 1.0 / units[k] if units[k] > 0.0 else 0.0
    return moderate


@inlined
def _tail_size(source: Source, units: Floats, row: int) -> float:
    size, tail = 0.0, tail_of(source, row)
    for k in range(source.dimension):
        size = max(size, abs(tail[k]) * units[k + 1])
    return size


@kernel
def is_faint(source: Source, units: Floats, row: int) -> bool:
    """Whether a normal looks like roundoff beside the others, of which the engine warns."""
    return 1e-21 < _tail_size(source, units, row) < 1e-14


@kernel
def typical_distance(source: Source, units: Floats) -> float:
    """A geometric mean of the planes' distances from the origin, but for noise and remote ones."""
    size, length = min(source.count, 16), source.dimension + 1
    largest, product, terms, unit = 0.0, 0.0, 0, 0.0
    for k in range(source.dimension):
        unit = max(unit, units[k + 1])
    remote = REMOTE / max(unit, 1.0 / RANGE)
    for sweep in range(3):
        for i in range(size):
            row = sampled(i, size, source.count)
            offset = source.data[row * length] / _tail_size(source, units, row)
            distance = abs(offset)
            if sweep == 0 and -np.inf < offset < 0.0:
                remote = max(remote, REMOTE * distance)  # the set lies beyond this plane
            elif sweep == 1 and distance < remote:
                largest = max(largest, distance)
            elif sweep == 2 and 1e-14 * largest < distance <= largest:
                product, terms = product + np.log2(distance), terms + 1
    return 2.0 ** np.floor(product / terms + 0.5) if terms else 1.0


@entry_point
def find_functional(
    source: Source, anchored: bool, thorough: bool, units: Floats, functional: Floats, tight: Ints
) -> int:
    """Propose a well-centred functional. `source.scales` serves as scratch.

    Writes the rows that limit its margin to `tight`, weightiest first, and returns their number.
    Where the cone holds a line, they are the likely cause. Unless `thorough`, an origin that is
    well inside is taken as it is.
    """
    length = source.dimension + 1
    scale = typical_distance(source, units) if anchored else 1.0
    for k in range(length):
        functional[k] = 1.0 if anchored and k == 0 else 0.0
    if anchored and not thorough and _origin_is_central(source, units, scale):
        return 0
    heap = new_heap()
    solver = new_projection(heap, length + 1)
    heads = allocate(heap, source.count, np.float64)
    for _ in range(_ZOOMS):
        _normalise_rows(source, anchored, units, functional, scale, heads)
        margin = _widest_margin(source, units, heads, solver, _LOOSENING if anchored else 0.0)
        residual, size = solver.residual, 0.0
        if not anchored:
            for k in range(length):
                functional[k] = -residual[k] * units[k]
            break
        if not (margin > 0.1 * _LOOSENING and residual[0] < 0.0):
            break
        for k in range(1, length):
            functional[k] += scale * units[k] * residual[k] / residual[0]
            size = max(size, abs(functional[k]) / units[k] if units[k] else 0.0)
        scale *= 100.0 * margin
        if margin > _CLEAR_MARGIN or scale < 1e-12 * size:
            break
    count = solver.active[0]
    for i in range(count):
        heaviest = 0
        for j in range(count):
            if solver.weights[j] > solver.weights[heaviest]:
                heaviest = j
        tight[i], solver.weights[heaviest] = solver.members[heaviest], -1.0
    release(heap)
    return count


@inlined
def _origin_is_central(source: Source, units: Floats, scale: float) -> bool:
    central = True
    for row in range(source.count):
        head = source.data[row * (source.dimension + 1)]
        central &= head > 1e-3 * scale * _tail_size(source, units, row)
    return central


@kernel
def _normalise_rows(
    source: Source, anchored: bool, units: Floats, functional: Floats, scale: float, heads: Floats
) -> None:
    """Write each row's head as seen from the current point, and the reciprocal of its size."""
    for row in range(source.count):
        head, tail, squares = source.data[row * (source.dimension + 1)], tail_of(source, row), 0.0
        for k in range(source.dimension):
            head += functional[k + 1] * tail[k]
            squares += (tail[k] * units[k + 1]) ** 2
        head = head / scale if anchored else head * units[0]
        source.scales[row] = 1.0 / max(abs(head), np.sqrt(squares))
        heads[row] = head * source.scales[row]


@kernel
def _widest_margin(
    source: Source, units: Floats, heads: Floats, solver: Projection, loosening: float
) -> float:
    """Project the origin on the hull of the normalised rows, and return about its distance."""
    length, residual = source.dimension + 1, solver.residual
    solver.active[0] = 0
    set_multiple(residual, 0.0, solver.columns, solver.width)
    residual[length] = 1.0
    stride, squares = max(source.count // 256, 1), 1.0
    for _ in range(step_limit(solver)):
        worst, worst_score, direction = 0, -np.inf, solver.shares
        for k in range(1, length):
            direction[k - 1] = residual[k] * units[k]
        for row in range(0, source.count, stride):
            score, tail = 0.0, tail_of(source, row)
            for k in range(source.dimension):
                score += direction[k] * tail[k]
            score = score * source.scales[row] + residual[0] * (heads[row] + loosening)
            if score > worst_score:
                worst, worst_score = row, score
        if worst_score + residual[length] < 0.25 * squares:
            if stride == 1:
                break
            stride = 1
            continue
        column = next_column(solver)
        column[0], column[length] = heads[worst] + loosening, 1.0
        for k in range(1, length):
            column[k] = tail_of(source, worst)[k - 1] * units[k] * source.scales[worst]
        if not enter(solver, worst):
            break
        squares = dot(residual, residual, solver.width)
        if squares < 1e-30:
            break
    return np.sqrt(squares)


@entry_point
def scale_rows(
    source: Source, functional: Floats, units: Floats, roundoff: float
) -> tuple[float, float]:
    """Write the reciprocal heights to `source.scales`, and bound the error of the scaled tails.

    Coordinate k of one is off by at most `relative * |coordinate| + absolute / units[k]`, even if
    the row moves within the tolerance `roundoff` (see `problem.py`). Returns the two factors;
    `relative` is infinite unless every height is proved positive.
    """
    length, relative, absolute, leverage = source.dimension + 1, 0.0, 0.0, 0.0
    for k in range(1, length):
        leverage += abs(functional[k]) / units[k] if units[k] else 0.0
    for i in range(source.count):
        row, height, terms = shift(source.data, i * length), 0.0, 0.0
        for k in range(length):
            height += functional[k] * row[k]
            terms += abs(functional[k] * row[k])
        if not 1.0 / RANGE < height < RANGE:
            return np.inf, 0.0
        source.scales[i] = 1.0 / height
        slip = roundoff * _tail_size(source, units, i)
        drift = ((length + 2) * 0.5 * EPS + roundoff) * terms + slip * leverage
        relative = max(relative, drift * source.scales[i])
        absolute = max(absolute, slip * source.scales[i])
    # A head's tolerance also grows with the distances to the nearest walls, each at most a height.
    relative += 2.0 * EPS + roundoff * source.dimension
    return (1.01 * relative if relative < 1e-3 else np.inf), 1.01 * absolute


@entry_point
def write_noise(
    bounds: Bounds, dimension: int, relative: float, absolute: float, units: Floats, noise: Floats
) -> None:
    """Bound each coordinate's error over all rows, from the factors of `scale_rows`."""
    for k in range(dimension):
        noise[k] = relative * max(-bounds.low[k], bounds.high[k])
        if units[k + 1]:
            # The last term covers coordinates that underflowed when they were scaled.
            noise[k] += absolute / units[k + 1] + 1e-300
