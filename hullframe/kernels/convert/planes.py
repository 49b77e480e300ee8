"""Coordinates in which floats do well, and the plane through each facet's rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.residuals import ZERO, add_product, exact_sum
from hullframe.kernels.arithmetic.vectors import add_multiple, dot, padded, set_multiple
from hullframe.kernels.runtime.primitives import (
    EPS,
    Floats,
    Ints,
    Lanes,
    allocate,
    entry_point,
    inlined,
    kernel,
    lane,
    lanes_of,
    load,
    new_heap,
    release,
    shift,
    splat,
    total,
)


class Scaling(NamedTuple):
    """Rows `(1, p)` and `(0, r)` of points and rays, or else `(b, -a)`. Tables are padded."""

    row_count: int
    length: int
    of_points: bool
    local: Floats  # about an origin, at most 1 in magnitude, and each entry rounded thrice at most
    scaled: Floats  # the rows as given, times these powers of two
    row_units: Floats
    column_units: Floats
    inner: Floats  # a vector inside the cone of `scaled`


class Incidence(NamedTuple):
    """Set `i` is `members[starts[i] : starts[i + 1]]`, ascending."""

    sets: int
    starts: Ints
    members: Ints


@inlined
def _unit_for(size: float) -> float:
    """A power of two that brings the size near 1."""
    return np.exp2(-min(max(np.floor(np.log2(size)), -1000.0), 1000.0)) if size > 0.0 else 1.0


@kernel
def _centre_row(row: Floats, origin: Floats, length: int, of_points: bool, out: Floats) -> bool:
    """A point less the origin, or a halfspace over its slack. False if the slack is all noise."""
    if of_points:
        out[0] = row[0]
        for k in range(1, length):
            out[k] = row[k] - row[0] * origin[k - 1]
        return True
    running = add_product(ZERO, row[0], 1.0)
    for k in range(1, length):
        running = add_product(running, row[k], origin[k - 1])
    slack = running[0] + running[1]
    size = abs(slack) if slack else 1.0
    out[0] = slack / size
    for k in range(1, length):
        out[k] = row[k] / size
    # Before its last rounding, the slack is off by at most (length EPS)^2 times the terms.
    return abs(slack) >= 4.0 * length * length * EPS * running[2] and size > 1e-280


@entry_point
def scale_rows(rows: Floats, origin: Floats, out: Scaling) -> bool:
    """Fill in a scaling that starts as zeros. False if `local` is less accurate than it says."""
    length, width, units, accurate = out.length, padded(out.length), out.column_units, True
    for i in range(out.row_count):
        local = shift(out.local, i * width)
        accurate &= _centre_row(shift(rows, i * length), origin, length, out.of_points, local)
        for k in range(length):
            units[k] = max(units[k], abs(local[k] * local[0]))
    for k in range(length):
        accurate &= units[k] == 0.0 or 1e-280 < units[k] < 1e280
        units[k] = 0.5 * _unit_for(units[k]) if k else 1.0
    for i in range(out.row_count):
        local, scaled = shift(out.local, i * width), shift(out.scaled, i * width)
        largest, size = 0.0, 0.0
        for k in range(length):
            local[k], scaled[k] = local[k] * units[k], rows[i * length + k] * units[k]
            largest, size = max(largest, abs(local[k])), max(size, abs(scaled[k]) if k else 0.0)
        if largest != 1.0:
            accurate &= 1e-280 < largest < 1e280
            set_multiple(local, 0.5 * _unit_for(largest), local, width)
        out.row_units[i] = 1.0 if out.of_points and scaled[0] else _unit_for(size)
        set_multiple(scaled, out.row_units[i], scaled, width)
        add_multiple(out.inner, 1.0 / out.row_count, local, width)
    for k in range(1, length):
        if out.of_points:
            out.inner[k] += out.inner[0] * origin[k - 1] * units[k]
        else:
            out.inner[0] -= out.inner[k] * origin[k - 1] / units[k]
    return accurate


class _Elimination(NamedTuple):
    table: Floats  # the facet's rows; each pivot row stays as it was when chosen
    factors: Floats  # the multiple of each pivot row that was taken from a row
    order: Ints  # the rows, pivots first
    columns: Ints  # the columns, pivots first
    scratch: Floats  # three vectors, and the inverses of the pivots


@inlined
def _eliminate(
    scaling: Scaling, members: Ints, count: int, work: _Elimination, width: int
) -> float:
    """Complete pivoting, which picks rows far apart. Returns the product of the pivots."""
    length, table, order, columns = scaling.length, work.table, work.order, work.columns
    # Points are first taken relative to one of them, and halfspaces are solved for a point.
    head_weight, product = 1e200 if scaling.of_points else 64.0 * EPS, 1.0
    inverses = shift(work.scratch, 3 * width)
    for i in range(count):
        set_multiple(shift(table, i * width), 1.0, shift(scaling.scaled, members[i] * width), width)
        order[i] = i
    for k in range(length):
        columns[k] = k
    for step in range(length - 1):
        row, column, largest = step, step, 0.0
        for k in range(step, length):
            entries, top, at = shift(table, columns[k]), 0.0, step
            for i in range(step, count):
                size = abs(entries[order[i] * width])
                at, top = i if size > top else at, size if size > top else top
            top *= 1.0 if columns[k] else head_weight
            better = top > largest
            row, column, largest = at if better else row, k if better else column, max(top, largest)
        order[step], order[row] = order[row], order[step]
        columns[step], columns[column] = columns[column], columns[step]
        pivot, column = shift(table, order[step] * width), columns[step]
        product *= abs(pivot[column])
        inverses[step] = 1.0 / pivot[column]
        for i in range(step + 1, count):
            at = order[i] * width
            factor = work.factors[at + step] = table[at + column] * inverses[step]
            add_multiple(shift(table, at), -factor, pivot, width)
    return product


@inlined
def _substitute(work: _Elimination, length: int, width: int, sums: Floats, out: Floats) -> None:
    """Set the pivot columns of `out` so that the pivot rows give `-sums`."""
    for step in range(length - 2, -1, -1):
        row, value = shift(work.table, work.order[step] * width), sums[step]
        for k in range(step + 1, length):
            value += row[work.columns[k]] * out[work.columns[k]]
        out[work.columns[step]] = -value * work.scratch[3 * width + step]


@inlined
def _halves(values: Lanes) -> tuple[Lanes, Lanes]:
    spread = values * lanes_of(134217729.0, 134217729.0, 134217729.0, 134217729.0)
    high = spread - (spread - values)
    return high, values - high


@inlined
def _accurate_dot(left: Floats, right: Floats, width: int) -> float:
    """Dot2 of `arithmetic.residuals`, four terms at a time."""
    leading = trailing = splat(left, 0.0)
    for k in range(0, width, 4):
        (a, a_low), (b, b_low) = _halves(load(left, k)), _halves(load(right, k))
        product = load(left, k) * load(right, k)
        error, before = ((a * b - product) + a * b_low + a_low * b) + a_low * b_low, leading
        leading = before + product
        taken = leading - before
        trailing = trailing + (error + ((before - (leading - taken)) + (product - taken)))
    one, one_error = exact_sum(lane(leading, 0), lane(leading, 1))
    other, other_error = exact_sum(lane(leading, 2), lane(leading, 3))
    return (one + other) + (total(trailing) + (one_error + other_error))


@kernel
def _solve(scaling: Scaling, members: Ints, work: _Elimination, plane: Floats) -> bool:
    """The plane through the pivot rows, refined in twice the precision. False if that fails."""
    length, width = scaling.length, padded(scaling.length)
    sums, change = work.scratch, shift(work.scratch, width)
    plane[work.columns[length - 1]], change[work.columns[length - 1]] = 1.0, 0.0
    _substitute(work, length, width, shift(work.scratch, 2 * width), plane)
    for _ in range(12):
        for step in range(length - 1):
            sums[step] = _accurate_dot(
                shift(scaling.scaled, members[work.order[step]] * width), plane, width
            )
            for k in range(step):
                sums[step] -= work.factors[work.order[step] * width + k] * sums[k]
        _substitute(work, length, width, sums, change)
        size, moved = 0.0, 0.0
        for k in range(length):
            # What the change all but cancels was the noise about a true zero.
            value = plane[k] + change[k]
            plane[k] = 0.0 if abs(value) < 1e-9 * abs(change[k]) else value
            if k:
                size, moved = size + abs(value), moved + abs(change[k])
        if moved <= 1e-11 * size < np.inf:
            return True
    return False


@entry_point
def fit_planes(
    scaling: Scaling, facets: Incidence, first: int, last: int, planes: Floats, sizes: Floats
) -> float:
    """Write, over zeros, a plane for the scaled rows of some facets, positive inside the cone.

    `sizes` gets the volume of a large simplex in each facet, or 0 if the plane is not accurate.
    Returns the largest ratio of a plane's length to its head, or infinity if a size is 0.
    """
    heap, length, width, most = new_heap(), scaling.length, padded(scaling.length), scaling.length
    for facet in range(first, last):
        most = max(most, facets.starts[facet + 1] - facets.starts[facet])
    work = _Elimination(
        allocate(heap, most * width, np.float64),
        allocate(heap, most * width, np.float64),
        allocate(heap, most, np.int64),
        allocate(heap, length, np.int64),
        allocate(heap, 4 * width, np.float64),
    )
    farthest = 0.0
    for facet in range(first, last):
        members, plane = shift(facets.members, facets.starts[facet]), shift(planes, facet * width)
        count, sizes[facet] = facets.starts[facet + 1] - facets.starts[facet], 0.0
        if count >= length - 1:
            # With the sizes known, the compiler turns each short loop into straight code.
            if width == 4:
                size = _eliminate(scaling, members, count, work, 4)
            elif width == 8:
                size = _eliminate(scaling, members, count, work, 8)
            else:
                size = _eliminate(scaling, members, count, work, width)
            sizes[facet] = max(size, 1e-300) if _solve(scaling, members, work, plane) else 0.0
            if dot(plane, scaling.inner, width) < 0.0:
                set_multiple(plane, -1.0, plane, width)
        ratio = dot(plane, plane, width) / (plane[0] * plane[0]) if sizes[facet] else np.inf
        farthest = max(farthest, ratio)
    release(heap)
    return np.sqrt(farthest)


@entry_point
def least_clearance(scaling: Scaling, planes: Floats, count: int, listed: Ints) -> float:
    """The least product of a plane with one of its listed rows, over the sum of the plane's
    magnitudes and the row's largest in the caller's units."""
    heap, length, width = new_heap(), scaling.length, padded(scaling.length)
    sizes, least = allocate(heap, scaling.row_count, np.float64), np.inf
    for row in range(scaling.row_count):
        for k in range(length):
            sizes[row] = max(
                sizes[row], abs(scaling.scaled[row * width + k]) / scaling.column_units[k]
            )
    for facet in range(count):
        plane, size = shift(planes, facet * width), 0.0
        for k in range(length):
            size += abs(plane[k]) * scaling.column_units[k]
        for at in range(facet * (length - 1), (facet + 1) * (length - 1)):
            value = dot(shift(scaling.scaled, listed[at] * width), plane, width)
            if not value >= least * size * sizes[listed[at]]:
                least = value / (size * sizes[listed[at]]) if value > 0.0 else -1.0
    release(heap)
    return least
