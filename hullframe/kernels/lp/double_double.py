"""Nonnegative least squares in about 32 digits, for faces that are flat to the last bit of a float.

A number is a pair of floats that stands for their sum (Dekker). Like `projection`, this only
proposes. It refactors where that updates, so an ill-conditioned step leaves no error behind.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.residuals import exact_product, exact_sum
from hullframe.kernels.runtime.primitives import Floats, Ints, allocate, inlined, kernel, shift

Pair = tuple[float, float]
# The square of the smallest relative size that is told from zero.
RESOLUTION = 1e-58


@inlined
def get(pairs: Floats, index: int) -> Pair:
    return pairs[2 * index], pairs[2 * index + 1]


@inlined
def put(pairs: Floats, index: int, value: Pair) -> None:
    pairs[2 * index], pairs[2 * index + 1] = value[0], value[1]


@kernel
def plus_product(start: Pair, left: Pair, right: Pair) -> Pair:
    product, low = exact_product(left[0], right[0])
    high, carry = exact_sum(start[0], product)
    return exact_sum(high, carry + start[1] + (low + (left[0] * right[1] + left[1] * right[0])))


@inlined
def _negated(value: Pair) -> Pair:
    return -value[0], -value[1]


@kernel
def _quotient(top: Pair, bottom: Pair) -> Pair:
    first = top[0] / bottom[0]
    return exact_sum(first, plus_product(top, (-first, 0.0), bottom)[0] / bottom[0])


@kernel
def _dot(left: Floats, right: Floats, length: int) -> Pair:
    total = (0.0, 0.0)
    for k in range(length):
        total = plus_product(total, get(left, k), get(right, k))
    return total


class Fit(NamedTuple):
    """`columns[j]` is `normals[j]` plus the sum of `shares[j, i] * normals[i]` over i < j."""

    length: int
    active: Ints  # one number: how many columns are active
    members: Ints
    weights: Floats  # plain floats; all that follows holds pairs
    columns: Floats
    normals: Floats
    sizes: Floats  # the normals' squared lengths
    shares: Floats
    goal: Floats
    residual: Floats
    trial: Floats


@kernel
def new_fit(heap: Ints, length: int) -> Fit:
    vector = 2 * (length + 1)
    return Fit(
        length,
        allocate(heap, 1, np.int64),
        allocate(heap, length + 1, np.int64),
        allocate(heap, length + 1, np.float64),
        allocate(heap, vector * length, np.float64),
        allocate(heap, vector * length, np.float64),
        allocate(heap, vector, np.float64),
        allocate(heap, vector * length, np.float64),
        allocate(heap, vector, np.float64),
        allocate(heap, vector, np.float64),
        allocate(heap, vector, np.float64),
    )


@inlined
def vector_at(fit: Fit, table: Floats, j: int) -> Floats:
    return shift(table, 2 * j * fit.length)


@kernel
def _split(fit: Fit, vector: Floats, count: int, shares: Floats, rest: Floats) -> None:
    """Split a vector into shares of the first normals and a rest. Two sweeps make the rest
    orthogonal to them even if it is tiny."""
    for k in range(fit.length):
        put(rest, k, get(vector, k))
        put(shares, k, (0.0, 0.0))
    for _ in range(2):
        for i in range(count):
            normal = vector_at(fit, fit.normals, i)
            share = _quotient(_dot(normal, rest, fit.length), get(fit.sizes, i))
            put(shares, i, plus_product(get(shares, i), share, (1.0, 0.0)))
            for k in range(fit.length):
                put(rest, k, plus_product(get(rest, k), _negated(share), get(normal, k)))


@kernel
def _factor(fit: Fit, j: int) -> bool:
    """Find the normal of column j. False if the earlier columns all but span it."""
    column, normal = vector_at(fit, fit.columns, j), vector_at(fit, fit.normals, j)
    _split(fit, column, j, vector_at(fit, fit.shares, j), normal)
    put(fit.sizes, j, _dot(normal, normal, fit.length))
    return fit.sizes[2 * j] > RESOLUTION * _dot(column, column, fit.length)[0]


@kernel
def solve(fit: Fit) -> None:
    """Write the least-squares weights of the active columns to `trial`, and their residual."""
    _split(fit, fit.goal, fit.active[0], fit.trial, fit.residual)
    for j in range(fit.active[0] - 1, 0, -1):
        shares, weight = vector_at(fit, fit.shares, j), _negated(get(fit.trial, j))
        for i in range(j):
            put(fit.trial, i, plus_product(get(fit.trial, i), weight, get(shares, i)))


@kernel
def admit(fit: Fit, member: int) -> bool:
    """Activate the next column and drop those it displaces. False if it brings no progress."""
    count = fit.active[0]
    if count == fit.length or not _factor(fit, count):
        return False
    if not _dot(vector_at(fit, fit.normals, count), fit.residual, fit.length)[0] > 0.0:
        return False
    fit.members[count], fit.weights[count], fit.active[0] = member, 0.0, count + 1
    while True:
        solve(fit)
        leaving, step = -1, 1.0
        for i in range(fit.active[0]):
            if fit.trial[2 * i] < 0.0:
                ratio = fit.weights[i] / (fit.weights[i] - fit.trial[2 * i])
                if ratio <= step:
                    leaving, step = i, ratio
        for i in range(fit.active[0]):
            fit.weights[i] = max((1.0 - step) * fit.weights[i] + step * fit.trial[2 * i], 0.0)
        if leaving < 0:
            return True
        _remove(fit, leaving)


@kernel
def _remove(fit: Fit, leaving: int) -> None:
    fit.active[0] -= 1
    for j in range(leaving, fit.active[0]):
        fit.members[j], fit.weights[j] = fit.members[j + 1], fit.weights[j + 1]
        column = vector_at(fit, fit.columns, j)
        for k in range(fit.length):
            put(column, k, get(column, fit.length + k))
        _factor(fit, j)
