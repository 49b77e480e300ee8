"""Rows of exact numbers, seen as floats or as rationals on demand."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpz, fmpz_mat
from numpy.typing import NDArray

Array = NDArray[Any]
Indices = NDArray[np.int64]
NO_ROWS: Indices = np.empty(0, np.int64)
NO_ROWS.flags.writeable = False
EXACT_INTEGERS = 2**53
_NO_EXPONENT = -(1 << 30)


def _rational(number: Any) -> fmpq:
    if type(number) is float:
        return fmpq(*number.as_integer_ratio())
    return number if type(number) is fmpq else fmpq(number.numerator, number.denominator)


def _nearest_float(number: Any) -> float:
    try:
        return float(number)
    except OverflowError:
        return np.inf if number > 0 else -np.inf


def _binary_parts(number: fmpq) -> tuple[float, int]:
    exponent = number.p.bit_length() - number.q.bit_length() + 1
    return float(number * fmpq(2) ** -exponent), exponent


def rationals(numbers: Array) -> Array:
    """An object array of `fmpq` with the same values."""
    return np.frompyfunc(_rational, 1, 1)(numbers)


def nearest_floats(numbers: Array) -> Array:
    """Correctly rounded, and infinite beyond the range of floats."""
    if numbers.dtype != object:
        return np.ascontiguousarray(numbers, np.float64)
    with np.errstate(all="ignore"):
        return np.frompyfunc(_nearest_float, 1, 1)(numbers).astype(np.float64, order="C")


def fits_floats(numbers: Array) -> bool:
    """Whether floats are known to hold the numbers exactly."""
    if numbers.dtype == np.int64 and numbers.size:
        return max(-int(numbers.min()), int(numbers.max())) <= EXACT_INTEGERS
    return numbers.dtype != object


def fraction(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def to_matrix(numbers: Array) -> fmpq_mat:
    return fmpq_mat(*numbers.shape, numbers.ravel().tolist())


def from_matrix(matrix: fmpq_mat | fmpz_mat) -> Array:
    return np.fromiter(matrix.entries(), object).reshape(matrix.nrows(), matrix.ncols())


def cleared(row: Sequence[fmpq] | Array) -> tuple[list[fmpz], fmpz]:
    """A row's numerators over its least common denominator, and that denominator."""
    numerators, denominator = fmpq_mat([list(row)]).numer_denom()
    return numerators.entries(), denominator


def primitive(row: Sequence[fmpq] | Array) -> tuple[fmpz, ...]:
    """The coprime integers that all positive multiples of a row share."""
    numerators, divisor = cleared(row)[0], fmpz(0)
    for entry in numerators:
        divisor = divisor.gcd(entry)
    return tuple(entry // divisor for entry in numerators) if divisor else tuple(numerators)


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

    def negated(self) -> Vectors:
        overflows = self.array.dtype == np.int64 and not self.faithful
        return Vectors(-(self.array.astype(object) if overflows else self.array), self.affine)

    def joined(self, *others: Vectors) -> Vectors:
        arrays = [part.array for part in (self, *others) if len(part)] or [self.array]
        if len({array.dtype for array in arrays}) > 1 and not all(map(fits_floats, arrays)):
            arrays = [rationals(array) for array in arrays]
        return Vectors(np.concatenate(arrays), self.affine)

    def exact(self) -> Array:
        """The whole vectors as `fmpq`."""
        whole = np.full((len(self), self.length), fmpq(1), object)
        whole[:, self.affine :] = rationals(self.array)
        return whole

    def matrix(self) -> fmpq_mat:
        if self.array.dtype != np.int64:
            return to_matrix(self.exact())
        whole = np.ones((len(self), self.length), np.int64)
        whole[:, self.affine :] = self.array
        return fmpq_mat(fmpz_mat(*whole.shape, whole.ravel().tolist()))

    @cached_property
    def floats(self) -> Array:
        return nearest_floats(self.array)

    @cached_property
    def faithful(self) -> bool:
        """Whether `floats` is known to be exact."""
        return fits_floats(self.array)

    @cached_property
    def scaled(self) -> Scaled:
        if self.array.dtype == object and self.array.size:
            parts = np.frompyfunc(_binary_parts, 1, 2)(rationals(self.array))
            mantissas, exponents = parts[0].astype(np.float64), parts[1].astype(np.int64)
        else:
            mantissas, exponents = np.frexp(self.floats)
        return Scaled(mantissas, exponents, self.affine)


class Scaled:
    """Vectors brought to magnitudes below 1 by a power of two for each row and each column.

    `values[i, k] * 2**(rows[i] + columns[k])` is an entry, rounded once, or else underflowed.
    """

    def __init__(self, mantissas: Array, exponents: Array, affine: int) -> None:
        present = mantissas != 0

        def largest(shifted: Array, axis: int) -> Array:
            top = np.where(present, shifted, _NO_EXPONENT).max(axis, initial=_NO_EXPONENT)
            return np.where(top == _NO_EXPONENT, 0, top).astype(np.int32)

        self.rows = np.zeros(len(mantissas), np.int32) if affine else largest(exponents, 1)
        self.columns = largest(exponents - self.rows[:, None], 0)
        if not affine:
            self.rows = largest(exponents - self.columns, 1)
        self.values = self.like(mantissas, np.arange(len(mantissas)), exponents)
        self.underflowed = bool((np.abs(self.values[present]) < 1e-300).any())

    def like(self, values: Array, rows: Any, exponents: Any = 0) -> Array:
        """Other numbers in the units of the given rows."""
        shifts = (exponents - self.rows[rows, None] - self.columns).astype(np.int32)
        with np.errstate(all="ignore"):
            return np.ascontiguousarray(np.ldexp(values, shifts))
