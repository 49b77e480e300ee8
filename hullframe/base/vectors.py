"""Rows of exact numbers, seen as floats or as rationals on demand."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices, by_column, by_row

EXACT_INTEGERS = 2**53
_NO_EXPONENT = -(1 << 30)
_SMALLEST_NORMAL = 1e-300


def _rational(number: Any) -> flint.fmpq:
    if type(number) is float:
        return flint.fmpq(*number.as_integer_ratio())
    return (
        number if type(number) is flint.fmpq else flint.fmpq(number.numerator, number.denominator)
    )


def _nearest_float(number: Any) -> float:
    try:
        return float(number)
    except OverflowError:
        return np.inf if number > 0 else -np.inf


def _binary_parts(number: flint.fmpq) -> tuple[float, int]:
    exponent = number.p.bit_length() - number.q.bit_length() + 1
    return float(number * flint.fmpq(2) ** -exponent), exponent


def rationals(numbers: Array) -> Array:
    """An object array of `fmpq` with the same values."""
    return np.frompyfunc(_rational, 1, 1)(numbers)


def nearest_floats(numbers: Array) -> Array:
    """Correctly rounded, and infinite beyond the range of floats."""
    if numbers.dtype != object:
        return np.ascontiguousarray(numbers, np.float64)
    with np.errstate(all="ignore"):
        with contextlib.suppress(OverflowError):
            return numbers.astype(np.float64, order="C")
        return np.frompyfunc(_nearest_float, 1, 1)(numbers).astype(np.float64, order="C")


def fits_floats(numbers: Array) -> bool:
    """Whether floats are known to hold the numbers exactly."""
    if numbers.dtype == np.int64 and numbers.size:
        return max(-int(numbers.min()), int(numbers.max())) <= EXACT_INTEGERS
    return numbers.dtype != object


def fraction(number: flint.fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def to_matrix(numbers: Array) -> flint.fmpq_mat:
    return flint.fmpq_mat(len(numbers), numbers.shape[1], numbers.ravel().tolist())


def to_integer_matrix(integers: Array) -> flint.fmpz_mat:
    return flint.fmpz_mat(len(integers), integers.shape[1], integers.ravel().tolist())


def from_matrix(matrix: flint.fmpq_mat | flint.fmpz_mat) -> Array:
    return np.fromiter(matrix.entries(), object).reshape(matrix.nrows(), matrix.ncols())


def pivot_columns(matrix: flint.fmpq_mat | flint.fmpz_mat | flint.nmod_mat) -> list[int]:
    """The first columns that span all the others."""
    found: Any = matrix.rref()
    echelon, rank = found[0], found[-1]
    columns: list[int] = []
    for row in range(rank):
        start = columns[-1] + 1 if columns else 0
        columns.append(next(k for k in range(start, matrix.ncols()) if echelon[row, k] != 0))
    return columns


def cleared(row: Sequence[flint.fmpq] | Array) -> tuple[list[flint.fmpz], flint.fmpz]:
    """A row's numerators over its least common denominator, and that denominator."""
    numerators, denominator = flint.fmpq_mat([list(row)]).numer_denom()
    return numerators.entries(), denominator


def primitive(integers: Sequence[int] | Sequence[flint.fmpz]) -> list[int]:
    """The coprime integers that all positive multiples of a row share."""
    divisor = math.gcd(*integers) or 1
    return [int(entry) // divisor for entry in integers]


def _cleared_floats(floats: Array) -> tuple[Array, Array]:
    """`cleared` for each row of floats."""
    mantissas, exponents = np.frexp(floats)
    digits = np.ldexp(mantissas, 53).astype(np.int64)
    trailing_zeros = np.maximum(np.frexp(digits & -digits)[1] - 1, 0)
    powers = np.where(digits != 0, exponents - 53 + trailing_zeros, 0)
    shifts = -powers.min(1, initial=0)
    odd_parts = (digits >> trailing_zeros).astype(object)
    return odd_parts << (powers + shifts[:, None]).astype(object), 1 << shifts.astype(object)


class Vectors:
    """Vectors that generate a cone. If `affine`, each is a point `p` that stands for `(1, p)`.

    `array` holds float64, int64, or objects (int, Fraction, fmpq); its values are exact.
    """

    def __init__(self, array: Array, affine: int) -> None:
        self.array = array
        self.affine = int(affine)
        self.length = array.shape[1] + affine

    def __len__(self) -> int:
        return len(self.array)

    def take(self, rows: Any) -> Vectors:
        return Vectors(self.array[rows], self.affine)

    def with_columns(self, columns: Any) -> Vectors:
        return Vectors(np.ascontiguousarray(self.array[:, columns]), self.affine)

    def as_cone(self) -> Vectors:
        """The same vectors, with any leading 1 written out."""
        heads = np.ones((len(self), self.affine), self.array.dtype)
        return Vectors(np.hstack([heads, self.array]), affine=False)

    def negated(self) -> Vectors:
        overflows = self.array.dtype == np.int64 and not self.representable
        return Vectors(-(self.array.astype(object) if overflows else self.array), self.affine)

    def joined(self, *others: Vectors) -> Vectors:
        arrays = [part.array for part in (self, *others) if len(part)] or [self.array]
        if len({array.dtype for array in arrays}) > 1 and not all(map(fits_floats, arrays)):
            arrays = [rationals(array) for array in arrays]
        return Vectors(np.concatenate(arrays), self.affine)

    def exact(self) -> Array:
        """The whole vectors as `fmpq`."""
        whole = np.full((len(self), self.length), flint.fmpq(1), object)
        whole[:, self.affine :] = rationals(self.array)
        return whole

    def integers(self) -> tuple[Array, Array]:
        """The whole vectors, each made integers by a positive factor; and those factors."""
        if self.array.dtype == object:
            rows = [cleared(row) for row in self.exact()]
            numerators = np.fromiter((entry for row, _ in rows for entry in row), object)
            factors = np.fromiter((factor for _, factor in rows), object)
            return numerators.reshape(len(self), self.length), factors
        whole = self.as_cone().array
        if whole.dtype == np.int64:
            return whole.astype(object), np.ones(len(self), object)
        return _cleared_floats(whole)

    def nonzero(self) -> Array:
        return self.floats != 0 if self.in_range else self.array.astype(bool)

    @cached_property
    def floats(self) -> Array:
        return nearest_floats(self.array)

    @cached_property
    def representable(self) -> bool:
        """Whether `floats` is known to be exact."""
        return fits_floats(self.array)

    @cached_property
    def in_range(self) -> bool:
        """Whether `floats` has neither overflowed nor underflowed."""
        if self.array.dtype != object:
            return True
        tiny = np.abs(self.floats) < _SMALLEST_NORMAL
        return bool(np.isfinite(self.floats).all()) and not self.array[tiny].astype(bool).any()

    @cached_property
    def scaled(self) -> Scaled:
        return self.scaled_by(None)

    def scaled_by(self, columns: Array | None) -> Scaled:
        """For a cone, `columns` may give each column's unit as a power of two."""
        if not self.in_range:
            parts = np.array([_binary_parts(value) for value in rationals(self.array).flat])
            mantissas, exponents = parts.T.reshape(2, *self.array.shape)
            exponents = exponents.astype(np.int64)
        else:
            mantissas, exponents = np.frexp(self.floats)
        return Scaled(mantissas, exponents, self.affine, columns)


class Scaled:
    """Vectors brought to magnitudes below 1 by a power of two for each row and each column.

    `values[i, k] * 2**(rows[i] + columns[k])` is an entry, rounded once, or else underflowed;
    but it is 0 only if the entry is.
    """

    def __init__(
        self, mantissas: Array, exponents: Array, affine: int, columns: Array | None
    ) -> None:
        present = mantissas != 0

        def largest(shifted: Array, counted: Array, by: Callable[..., Array]) -> Array:
            top = by(np.maximum, np.where(counted, shifted, _NO_EXPONENT), initial=_NO_EXPONENT)
            return np.where(top == _NO_EXPONENT, 0, top).astype(np.int32)

        if affine:
            columns = largest(exponents, present, by_column)
        elif columns is None:
            # A row with a single entry says nothing of how the columns compare.
            telling = present & (present.sum(1) > 1)[:, None]
            relative = exponents - largest(exponents, present, by_row)[:, None]
            columns = largest(relative, telling, by_column)
        self.columns, self.rows = columns, np.zeros(len(present), np.int32)
        if not affine:
            self.rows = largest(exponents - columns, present, by_row)
        self.values = self.like(mantissas, np.arange(len(mantissas)), exponents)
        lost = present & (np.abs(self.values) < _SMALLEST_NORMAL)
        self.values[lost] = mantissas[lost] * _SMALLEST_NORMAL / 1e10
        self.underflowed = bool(lost.any())

    def like(self, values: Array, rows: Any, exponents: Any = 0) -> Array:
        """Other numbers in the units of the given rows."""
        shifts = (exponents - self.rows[rows, None] - self.columns).astype(np.int32)
        with np.errstate(all="ignore"):
            return np.ascontiguousarray(np.ldexp(values, shifts))


def first_copies(vectors: Vectors, rows: Indices) -> Indices:
    """For each of the ascending rows, the first of them that is a positive multiple of it."""
    seen: dict[object, int] = {}
    chosen = vectors.take(rows)
    plain = vectors.affine and chosen.array.dtype != object
    keys = chosen.array.tolist() if plain else map(primitive, chosen.integers()[0].tolist())
    pairs = zip(rows.tolist(), keys, strict=True)
    return np.array([seen.setdefault(tuple(key), row) for row, key in pairs], np.int64)
