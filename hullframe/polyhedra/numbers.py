"""Arrays of floats or of exact numbers, and the little linear algebra that serves both."""

from __future__ import annotations

import contextlib
import gc
import math
from fractions import Fraction
from typing import Any

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import roundoff_for
from hullframe.base.vectors import (
    Vectors,
    fits_floats,
    from_matrix,
    nearest_floats,
    pivot_columns,
    rationals,
    to_matrix,
)
from hullframe.errors import InputError
from hullframe.kernels.runtime.primitives import EPS
from hullframe.kernels.runtime.run import spans

_TABLE_ENTRIES = 1 << 20


def working(array: Array, *, exact: bool) -> Array:
    """The numbers to compute with: FLINT's rationals, or floats."""
    return rationals(array) if exact else finite_floats(array)


def finite_floats(array: Array) -> Array:
    floats = nearest_floats(array)
    if not np.isfinite(floats).all():
        raise InputError("the set reaches beyond the range of float64: use exact numbers")
    return floats


def plain(array: Array) -> Array:
    """The numbers that users get: floats, or int64, or else Python's integers or Fractions."""
    if array.dtype != object:
        return array
    ratios = [_ratio(value) for value in array.ravel().tolist()]
    if all(denominator == 1 for _, denominator in ratios):
        return narrowed(np.array([whole for whole, _ in ratios], object).reshape(array.shape))
    return np.fromiter((Fraction(*ratio) for ratio in ratios), object).reshape(array.shape)


def _ratio(value: Any) -> tuple[int, int]:
    if type(value) is float:
        return value.as_integer_ratio()
    return int(value.numerator), int(value.denominator)


def narrowed(integers: Array) -> Array:
    """As int64, if they and their negatives fit."""
    with contextlib.suppress(OverflowError):
        small = integers.astype(np.int64, copy=False)
        if small.min(initial=0) > -(2**63):
            return small
    return integers.astype(object, copy=False)


def primitive_rows(rows: Array) -> Array:
    """The coprime integers that are a positive multiple of each row."""
    if rows.dtype != np.int64:
        rows = plain(Vectors(rows, affine=False).integers()[0])
    return without_common_factors(rows)


def without_common_factors(integers: Array) -> Array:
    if integers.dtype != object:
        return integers // np.maximum(np.gcd.reduce(integers, axis=1, initial=0, keepdims=True), 1)
    divisors = np.array(list(map(math.gcd, *integers.T.tolist())) if integers.size else [], object)
    shared, integers = divisors > 1, integers.copy()
    integers[shared] //= divisors[shared, None]
    return narrowed(integers)


def quotients(numerators: Array, denominators: Array) -> Array:
    """Each row of integers over its positive denominator."""
    if (denominators == 1).all():
        return narrowed(numerators)
    result, present = np.full(numerators.shape, Fraction(0), object), numerators.astype(bool)
    below = np.broadcast_to(denominators[:, None], numerators.shape)
    fractions = map(Fraction, numerators[present].tolist(), below[present].tolist())
    # So many new objects would set off the collector again and again, though they have no cycles.
    collecting = gc.isenabled()
    gc.disable()
    try:
        result[present] = np.fromiter(fractions, object)
    finally:
        if collecting:
            gc.enable()
    return result


def negated(array: Array) -> Array:
    """Neither overflows nor makes negative zeros."""
    return 0 - (array if fits_floats(array) else array.astype(object))


def stacked(*tables: Array) -> Array:
    """The tables on top of each other, with nothing rounded."""
    first, *others = (Vectors(table, affine=False) for table in tables)
    return first.joined(*others).array


def headed(heads: Array | int, tails: Array) -> Array:
    """Each row with one more entry in front, and nothing rounded."""
    column = np.full(len(tails), heads, tails.dtype) if isinstance(heads, int) else heads
    if column.dtype != tails.dtype:
        return np.ascontiguousarray(stacked(column[None], tails.T).T)
    return np.concatenate([column[:, None], tails], axis=1)


def product(left: Array, right: Array) -> Array:
    """`left @ right` for working numbers. Floats that are only a cancellation's noise become 0."""
    if left.dtype == object:
        return from_matrix(to_matrix(left) * to_matrix(right))
    with np.errstate(all="ignore"):
        return without_noise(finite_floats(left @ right), np.abs(left) @ np.abs(right))


def without_noise(values: Array, terms: Array) -> Array:
    """Zero in place of each float that is roundoff beside the terms that gave it."""
    if values.dtype == object:
        return values
    return np.where(np.abs(values) <= roundoff_for(1) / 4 * terms, 0.0, values)


def none_negative(rows: Array, forms: Array) -> Array:
    """For each row, whether no form is negative on it, in exact arithmetic."""
    left, right = Vectors(rows, affine=False), Vectors(forms, affine=False)
    holds, in_range = np.ones(len(rows), bool), left.in_range and right.in_range
    for first, last in spans(len(rows), 1 + _TABLE_ENTRIES // max(len(forms), 1)):
        with np.errstate(all="ignore"):
            part = left.floats[first:last]
            values = part @ right.floats.T if in_range else np.zeros((len(part), len(forms)))
            # A term is rounded once for each factor, once as a product and once in each sum.
            errors = (left.length + 3) * EPS * (np.abs(part) @ np.abs(right.floats).T) + 1e-290
            holds[first:last] = ~(values < -errors).any(1)
            doubted, by = np.nonzero(~(values > errors) & holds[first:last, None])
        if len(doubted):
            terms = _exact_rows(rows, doubted + first) * _exact_rows(forms, by)
            holds[doubted[terms.sum(1) < 0] + first] = False
    return holds


def _exact_rows(rows: Array, chosen: Indices) -> Array:
    distinct, places = np.unique(chosen, return_inverse=True)
    return rationals(rows[distinct])[places]


def solve_square(matrix: Array, columns: Array) -> Array:
    """Solve a regular system of working numbers."""
    if matrix.dtype == object:
        return from_matrix(to_matrix(matrix).solve(to_matrix(columns)))
    solution = np.linalg.solve(matrix, columns)
    misses = columns - matrix.astype(np.longdouble) @ solution
    change = np.linalg.solve(matrix, misses.astype(np.float64))
    return np.where(np.abs(solution + change) < 1e-2 * np.abs(change), 0.0, solution + change)


def null_space(matrix: Array, rank: int, units: Array) -> tuple[Indices, Array]:
    """Independent columns of working numbers, and for each other column a null vector that is 1
    there. For floats, `rank` says how many to take, and `units` how large each column's noise is.
    """
    width = matrix.shape[1]
    if matrix.dtype == object:
        echelon = to_matrix(matrix).rref()[0]
        pivots = np.array(pivot_columns(echelon), np.int64)
        others = np.delete(np.arange(width), pivots)
        shares = from_matrix(echelon)[: len(pivots), others]
        basis = np.full((len(others), width), flint.fmpq(0), object)
    else:
        pivots, others, shares = _fit_columns(matrix, rank, np.where(units > 0, units, 1.0))
        basis = np.zeros((len(others), width))
    basis[np.arange(len(others)), others] += 1
    basis[:, pivots] -= shares.T
    return np.sort(pivots), basis


def _fit_columns(matrix: Array, rank: int, units: Array) -> tuple[Indices, Indices, Array]:
    from scipy.linalg import qr

    if not rank:
        return np.arange(0), np.arange(len(units)), np.zeros((0, len(units)))
    powers = np.frexp(units)[1]
    table = np.ldexp(matrix, -powers)
    order = qr(table, mode="r", pivoting=True)[1].astype(np.int64)
    pivots, others = order[:rank], np.sort(order[rank:])
    inverse = np.linalg.pinv(table[:, pivots], rcond=0.0)
    shares = inverse @ table[:, others]
    for _ in range(2):
        misses = table[:, others] - table[:, pivots].astype(np.longdouble) @ shares
        shares += inverse @ misses.astype(np.float64)
    shares[np.abs(shares) < EPS / 4] = 0.0
    return pivots, others, np.ldexp(shares, powers[others] - powers[pivots, None])
