"""The sign oracle of a system of numbers: a float filter, and exact arithmetic when unsure."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import cast

import numpy as np

from hullframe.base import flint
from hullframe.base.vectors import cleared, primitive
from hullframe.core.dictionary import Dictionary
from hullframe.core.oracle import (
    Column,
    Nonbasis,
    SignOracle,
    are_labels,
    not_a_nonbasis,
    read_nonbasis,
    read_rows,
    read_variable,
)
from hullframe.errors import InputError

_EXACT_BELOW = 2**53
_CACHED_ENTRIES = 2**16


class NumericOracle:
    """The `SignOracle` of a `Dictionary`. Every sign is exact.

    Only the rows and columns asked for are computed.

    Parameters
    ----------
    dictionary : Dictionary

    Attributes
    ----------
    queries : int
        The rows and columns asked for so far.
    signs : int
        The signs in them.
    unsure : int
        The signs of columns that floats could not prove, and integer arithmetic gave.

    Examples
    --------
    >>> from hullframe.core import Dictionary, NumericOracle
    >>> oracle = NumericOracle(Dictionary([1, 3], [[1], [2]]))  # x0 = 1 - x2, x1 = 3 - 2 x2
    >>> oracle.column(frozenset({1}), "g", [0, 2]).tolist(), oracle.queries, oracle.signs
    ([-1, 1], 1, 2)
    """

    def __init__(self, dictionary: Dictionary) -> None:
        if not isinstance(dictionary, Dictionary):
            raise InputError(f"expected a Dictionary, not {type(dictionary).__name__}")
        self.variables = dictionary.variables
        self.nonbasis = frozenset(dictionary.nonbasis)
        self.queries = self.signs = self.unsure = 0

        # A positive factor on a variable changes no sign, so the forms can be made whole.
        labels: list[Column] = ["g", *self.variables]
        self._forms = {i: primitive(cleared(dictionary._forms[i])[0]) for i in labels}
        forms = [self._forms[i] for i in self.variables]
        width = len(self.nonbasis) + 1
        self._floats = np.array([_to_floats(form) for form in forms]).reshape(-1, width)
        self._forms_are_floats = all(map(_fits_floats, forms))
        self._inverse_column = lru_cache(_CACHED_ENTRIES // width)(self._solve_column)

    # With the forms of g and the nonbasis as the rows of a matrix M, the dictionary is the forms
    # of the basis times the inverse of M. One row or one column of it takes one linear solve.

    def row(self, nonbasis: Nonbasis, i: int) -> dict[Column, int]:
        """Return the signs in the row of `i`, by column."""
        form = self._forms[read_variable(i, self.variables)]
        columns, matrix = self._matrix(nonbasis)
        entries = _solve(matrix.transpose(), form, nonbasis)
        self.queries += 1
        self.signs += len(entries)
        return dict(zip(columns, _signs(entries), strict=True))

    def column(self, nonbasis: Nonbasis, j: Column, rows: np.ndarray) -> np.ndarray:
        """Return the signs in column `j` for the variables `rows`."""
        rows = read_rows(rows, self.variables)
        if not isinstance(nonbasis, frozenset):
            nonbasis = read_nonbasis(nonbasis, self.variables, len(self.nonbasis))
        integers, floats, all_are_floats = self._inverse_column(nonbasis, j)
        self.queries += 1
        self.signs += len(rows)

        forms = self._floats.take(rows - self.variables.start, axis=0)
        values, magnitudes = forms.dot(floats), np.abs(forms).dot(np.abs(floats))
        signs = np.sign(values).astype(np.int8)
        unsure = np.abs(values) <= _error_bound(magnitudes, len(floats))
        if all_are_floats:
            # Integers whose partial sums all stay below 2**53 are added with no error.
            unsure &= magnitudes >= _EXACT_BELOW
        if np.count_nonzero(unsure):
            exact = flint.fmpz_mat([self._forms[i] for i in rows[unsure].tolist()])
            signs[unsure] = _signs(map(int, (exact * _as_column(integers)).entries()))
            self.unsure += exact.nrows()
        return signs

    def _matrix(self, nonbasis: Nonbasis) -> tuple[list[Column], flint.fmpz_mat]:
        nonbasis = read_nonbasis(nonbasis, self.variables, len(self.nonbasis))
        columns: list[Column] = ["g", *sorted(nonbasis)]
        return columns, flint.fmpz_mat([self._forms[j] for j in columns])

    def _solve_column(self, nonbasis: Nonbasis, j: Column) -> tuple[list[int], np.ndarray, bool]:
        """Return column `j` of the inverse, its floats, and whether the filter has exact input."""
        columns, matrix = self._matrix(nonbasis)
        if j != "g":
            read_variable(j, nonbasis, "nonbasic variable")
        integers = _solve(matrix, [int(k == j) for k in columns], nonbasis)
        exact = self._forms_are_floats and _fits_floats(integers)
        return integers, np.array(_to_floats(integers)), exact


def _solve(matrix: flint.fmpz_mat, right: list[int], nonbasis: Nonbasis) -> list[int]:
    """Return a positive, whole multiple of the solution of ``matrix x = right``."""
    try:
        solution = cast(flint.fmpq_mat, matrix.solve(_as_column(right)))
    except ZeroDivisionError:
        raise not_a_nonbasis(nonbasis) from None
    numerators, _ = solution.numer_denom()
    return list(map(int, numerators.entries()))


def _as_column(integers: list[int]) -> flint.fmpz_mat:
    return flint.fmpz_mat(len(integers), 1, integers)


def _signs(integers: Iterable[int]) -> list[int]:
    return [(x > 0) - (x < 0) for x in integers]


def _fits_floats(integers: Sequence[int]) -> bool:
    return max(map(abs, integers)) < _EXACT_BELOW


def _to_floats(integers: Sequence[int]) -> list[float]:
    """Round a positive multiple of `integers` to floats of at most 2**53. Small ones stay exact."""
    scale = 1 << max(0, max(map(abs, integers)).bit_length() - 53)
    return [x / scale for x in integers]


def _error_bound(magnitudes: np.ndarray, terms: int) -> np.ndarray:
    """Bound the error of dot products of `_to_floats` vectors, given those of their magnitudes.

    With u = 2**-53, each term takes a relative error u from each of its two factors, and at most
    `terms` more from the product and the sum, in any order. Twice that covers the higher powers
    of u and the rounding of the bound itself. A factor or a product that underflows is off by
    less than 2**-1022, and is multiplied by at most 2**53.
    """
    return magnitudes * (2 * (terms + 2) * 2.0**-53) + terms * 2.0**-960


def as_oracle(system: Dictionary | SignOracle) -> SignOracle:
    """Return the oracle of a dictionary, or the caller's own after a check of its members."""
    if isinstance(system, Dictionary):
        return NumericOracle(system)
    if not isinstance(system, SignOracle):
        raise InputError(
            "expected a Dictionary or a SignOracle (with variables, nonbasis, row and column), "
            f"not {type(system).__name__}"
        )
    if not are_labels(system.variables):
        raise InputError("the oracle's variables must be distinct integers from 0 to 2**31 - 1")
    if not set(system.nonbasis) <= set(system.variables):
        raise InputError("the oracle's nonbasis must consist of its variables")
    return system
