"""Sparse LU factors of some vectors, with product-form updates. They only ever propose.

Each vector gets a pivot coordinate, and a solve leaves that vector's weight in that coordinate.
"""

from __future__ import annotations

from typing import NamedTuple

from hullframe.kernels.runtime.primitives import Floats, Ints, inlined, kernel, shift

# A difference this small beside its terms is taken for the zero that it most likely stands for.
CANCELLED = 1e-14
_NEGLIGIBLE_PIVOT = 1e-12
# The entries of `Factors.counts`.
_STEPS, _UPDATED, _LOWER = 0, 1, 2


class Matrix(NamedTuple):
    """Vector k has `values[starts[k]:starts[k + 1]]` at those `indices`."""

    starts: Ints
    indices: Ints
    values: Floats


class Factors(NamedTuple):
    """Step k has its column of U from `starts[2 k]`, and then its column of L from the next start.

    Updates are further steps, with a column of U alone.
    """

    height: int
    capacity: int  # of `indices` and `values`
    counts: Ints  # the steps without and with the updates, and those that have a column of L
    pivots: Ints
    diagonal: Floats
    starts: Ints
    indices: Ints
    values: Floats
    lower: Ints  # the steps that have a column of L
    pivot_of: Ints  # for each vector given, or -1 if it depends on the others
    work: Floats  # zeros
    scratch: Ints  # 8 * (height + 1)


@inlined
def clear(vector: Floats, length: int) -> None:
    for i in range(length):
        vector[i] = 0.0


@inlined
def _subtract_multiple(f: Factors, first: int, last: int, factor: float, x: Floats) -> None:
    for at in range(first, last):
        i, term = f.indices[at], factor * f.values[at]
        rest = x[i] - term
        x[i] = rest if abs(rest) > CANCELLED * abs(term) else 0.0


@inlined
def _less_product(f: Factors, first: int, last: int, value: float, x: Floats) -> float:
    size = 0.0
    for at in range(first, last):
        term = f.values[at] * x[f.indices[at]]
        value -= term
        size += abs(term)
    return value if abs(value) > CANCELLED * size else 0.0


@inlined
def _eliminate(f: Factors, step: int, x: Floats) -> None:
    pivot = f.pivots[step]
    if x[pivot] != 0.0:
        x[pivot] /= f.diagonal[step]
        _subtract_multiple(f, f.starts[2 * step], f.starts[2 * step + 1], x[pivot], x)


@inlined
def _substitute(f: Factors, step: int, x: Floats) -> None:
    pivot = f.pivots[step]
    rest = _less_product(f, f.starts[2 * step], f.starts[2 * step + 1], x[pivot], x)
    x[pivot] = rest / f.diagonal[step]


@kernel
def solve(f: Factors, x: Floats) -> None:
    """Replace `x` by the weights under which the vectors add up to it."""
    for k in range(f.counts[_LOWER]):
        step = f.lower[k]
        if x[f.pivots[step]] != 0.0:
            first, last = f.starts[2 * step + 1], f.starts[2 * step + 2]
            _subtract_multiple(f, first, last, x[f.pivots[step]], x)
    for step in range(f.counts[_STEPS] - 1, -1, -1):
        _eliminate(f, step, x)
    for step in range(f.counts[_STEPS], f.counts[_UPDATED]):
        _eliminate(f, step, x)


@kernel
def solve_transposed(f: Factors, x: Floats) -> None:
    """Replace `x` by a functional that takes each vector to the entry of `x` at its pivot."""
    for step in range(f.counts[_UPDATED] - 1, f.counts[_STEPS] - 1, -1):
        _substitute(f, step, x)
    for step in range(f.counts[_STEPS]):
        _substitute(f, step, x)
    for k in range(f.counts[_LOWER] - 1, -1, -1):
        step = f.lower[k]
        first, last = f.starts[2 * step + 1], f.starts[2 * step + 2]
        x[f.pivots[step]] = _less_product(f, first, last, x[f.pivots[step]], x)


@kernel
def update(f: Factors, pivot: int, weights: Floats, support: Ints, count: int) -> None:
    """Replace the vector at `pivot` by the one for which `solve` gave the `weights`."""
    step = f.counts[_UPDATED]
    end = f.starts[2 * step]
    for k in range(count):
        if support[k] != pivot:
            f.indices[end], f.values[end] = support[k], weights[support[k]]
            end += 1
    f.pivots[step], f.diagonal[step] = pivot, weights[pivot]
    f.starts[2 * step + 1] = f.starts[2 * step + 2] = end
    f.counts[_UPDATED] += 1


MOST_UPDATES = 100


@inlined
def is_stale(f: Factors) -> bool:
    """Whether fresh factors would pay: the updates have cost the solves about as much."""
    updates, end = f.counts[_UPDATED] - f.counts[_STEPS], f.starts[2 * f.counts[_UPDATED]]
    fresh = f.starts[2 * f.counts[_STEPS]]
    is_slow = updates * (end - fresh) > 30 * (fresh + f.height)
    return is_slow or updates >= MOST_UPDATES or end + f.height > f.capacity


@kernel
def factorise(f: Factors, matrix: Matrix, vectors: Ints, count: int, threshold: float) -> bool:
    """Factorise at most `height` of a matrix's vectors. Returns False if room runs out.

    No pivot is less than `threshold` times the largest entry that could have been chosen.
    """
    order, hints = f.scratch, shift(f.scratch, f.height + 1)
    _order(f, matrix, vectors, count)
    # For a coordinate that is a pivot: where its step is among the `lower`, or beyond them all.
    lower_at = shift(f.scratch, 2 * (f.height + 1))
    for i in range(f.height):
        lower_at[i] = -1
    f.counts[_STEPS] = f.counts[_LOWER] = f.starts[0] = 0
    for k in range(count):
        if f.starts[2 * f.counts[_STEPS]] + 2 * f.height > f.capacity:
            return False
        size = _reduce(f, matrix, vectors[order[k]], lower_at)
        f.pivot_of[order[k]] = _add_step(f, size, hints[k], threshold, lower_at)
    f.counts[_UPDATED] = f.counts[_STEPS]
    return True


@inlined
def _reduce(f: Factors, matrix: Matrix, vector: int, lower_at: Ints) -> int:
    """Apply L so far to a vector, in `work`. Lists its coordinates, and returns their number."""
    pattern, listed = shift(lower_at, f.height + 1), shift(lower_at, 2 * (f.height + 1))
    size, earliest = 0, f.height
    for at in range(matrix.starts[vector], matrix.starts[vector + 1]):
        i = matrix.indices[at]
        f.work[i], pattern[size], listed[i] = matrix.values[at], i, -1
        size += 1
        if lower_at[i] >= 0:
            earliest = min(earliest, lower_at[i])
    for k in range(earliest, f.counts[_LOWER]):
        step = f.lower[k]
        if f.work[f.pivots[step]] != 0.0:
            first, last = f.starts[2 * step + 1], f.starts[2 * step + 2]
            _subtract_multiple(f, first, last, f.work[f.pivots[step]], f.work)
            for at in range(first, last):
                if listed[f.indices[at]] != -1:
                    pattern[size], listed[f.indices[at]] = f.indices[at], -1
                    size += 1
    for k in range(size):
        listed[pattern[k]] = 0
    return size


@inlined
def _add_step(f: Factors, size: int, hint: int, threshold: float, lower_at: Ints) -> int:
    """Split the reduced vector between U and L, and return its pivot."""
    pattern, pivot, largest = shift(lower_at, f.height + 1), -1, _NEGLIGIBLE_PIVOT
    for k in range(size):
        if lower_at[pattern[k]] < 0 and abs(f.work[pattern[k]]) > largest:
            pivot, largest = pattern[k], abs(f.work[pattern[k]])
    if hint >= 0 and lower_at[hint] < 0 and abs(f.work[hint]) >= threshold * largest:
        pivot = hint
    if pivot >= 0:
        step, diagonal = f.counts[_STEPS], f.work[pivot]
        f.work[pivot], end = 0.0, f.starts[2 * step]
        for part in range(2):
            for k in range(size):
                i = pattern[k]
                if f.work[i] != 0.0 and (lower_at[i] < 0) == (part == 1):
                    f.indices[end] = i
                    f.values[end] = f.work[i] / diagonal if part else f.work[i]
                    end += 1
            f.starts[2 * step + part + 1] = end
        lower_at[pivot] = f.height
        if end > f.starts[2 * step + 1]:
            lower_at[pivot], f.lower[f.counts[_LOWER]] = f.counts[_LOWER], step
            f.counts[_LOWER] += 1
        if end > f.starts[2 * step] or diagonal != 1.0:
            f.pivots[step], f.diagonal[step] = pivot, diagonal
            f.counts[_STEPS] += 1
    for k in range(size):
        f.work[pattern[k]] = 0.0
    return pivot


@kernel
def _order(f: Factors, matrix: Matrix, vectors: Ints, count: int) -> None:
    """Order the vectors, with a hint for each one's pivot, so that few entries fill in.

    Vectors and coordinates that have one entry left cause no fill. When there is none, a vector
    is set aside as a spike (Hellerman and Rarick); the spikes go last, and only they fill in.
    """
    stride = f.height + 1
    order, hints, stack = f.scratch, shift(f.scratch, stride), shift(f.scratch, 2 * stride)
    sizes, degrees = shift(f.scratch, 5 * stride), shift(f.scratch, 6 * stride)
    starts = shift(f.scratch, 7 * stride)
    _transpose(f, matrix, vectors, count, degrees, starts)
    top = done = spikes = 0
    for k in range(count):
        sizes[k] = matrix.starts[vectors[k] + 1] - matrix.starts[vectors[k]]
        stack[top] = k
        top += sizes[k] == 1
    while top:  # a vector with one entry left leaves the other vectors' entries there in U
        top -= 1
        k = stack[top]
        if sizes[k] == 1:
            order[done], hints[done], sizes[k] = k, -1, -1
            done += 1
            for at in range(matrix.starts[vectors[k]], matrix.starts[vectors[k] + 1]):
                i = matrix.indices[at]
                if degrees[i] > 0:
                    degrees[i] = 0
                    for place in range(starts[i], starts[i + 1]):
                        sizes[f.indices[place]] -= 1
                        stack[top] = f.indices[place]
                        top += sizes[f.indices[place]] == 1
    for i in range(f.height):
        stack[top] = i
        top += degrees[i] == 1
    while done + spikes < count:
        if top:
            top -= 1
            if degrees[stack[top]] != 1:
                continue
            place = starts[stack[top]]
            while sizes[f.indices[place]] < 0:
                place += 1
            k = order[done] = f.indices[place]
            hints[done] = stack[top]
            done += 1
        else:
            spikes += 1
            k = order[count - spikes] = _next_spike(f, count, sizes, degrees, starts)
            hints[count - spikes] = -1
        sizes[k] = -1
        for at in range(matrix.starts[vectors[k]], matrix.starts[vectors[k] + 1]):
            degrees[matrix.indices[at]] -= 1
            stack[top] = matrix.indices[at]
            top += degrees[matrix.indices[at]] == 1
    listed = shift(f.scratch, 4 * stride)
    for i in range(f.height):
        listed[i] = 0


@inlined
def _transpose(
    f: Factors, matrix: Matrix, vectors: Ints, count: int, degrees: Ints, starts: Ints
) -> None:
    """List in `f.indices`, which is free until the steps begin, the vectors at each coordinate."""
    for i in range(f.height):
        degrees[i] = 0
    for k in range(count):
        for at in range(matrix.starts[vectors[k]], matrix.starts[vectors[k] + 1]):
            degrees[matrix.indices[at]] += 1
    end = 0
    for i in range(f.height):
        end += degrees[i]
        starts[i] = end
    starts[f.height] = end
    for k in range(count):
        for at in range(matrix.starts[vectors[k]], matrix.starts[vectors[k] + 1]):
            starts[matrix.indices[at]] -= 1
            f.indices[starts[matrix.indices[at]]] = k


@inlined
def _next_spike(f: Factors, count: int, sizes: Ints, degrees: Ints, starts: Ints) -> int:
    """The largest vector at a coordinate that is nearest to having only one."""
    nearest, fewest = -1, count + 1
    for i in range(f.height):
        if 1 < degrees[i] < fewest:
            nearest, fewest = i, degrees[i]
            if fewest == 2:
                break
    if nearest < 0:  # those that remain depend on the others
        k = 0
        while sizes[k] < 0:
            k += 1
        return k
    spike = f.indices[starts[nearest]]
    for place in range(starts[nearest], starts[nearest + 1]):
        if sizes[f.indices[place]] > sizes[spike]:
            spike = f.indices[place]
    return spike
