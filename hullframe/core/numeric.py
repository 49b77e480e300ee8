"""The sign oracle of a system of numbers: a float filter, and exact arithmetic when unsure."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from hullframe.core.dictionary import Dictionary
from hullframe.core.forms import Point, estimate
from hullframe.core.oracle import (
    Column,
    Nonbasis,
    SignOracle,
    are_labels,
    read_nonbasis,
    read_rows,
    read_variable,
)
from hullframe.errors import InputError

_CACHED_ENTRIES = 2**18


class Estimates:
    """The entries of every dictionary of a system, as `forms.estimate` gives them."""

    def __init__(self, dictionary: Dictionary, counts: NumericOracle) -> None:
        self.forms, self._last, self._counts = dictionary._forms, dictionary, counts
        self._seen = {frozenset(dictionary.nonbasis): dictionary}
        self._points: dict[tuple[Nonbasis, Column], tuple[Point, float]] = {}

    def at(self, nonbasis: Nonbasis) -> Dictionary:
        """Return a dictionary: one seen before, or else by a pivot from the last if it is near."""
        if (dictionary := self._seen.get(nonbasis)) is None:
            last = self._last
            entering, leaving = nonbasis.difference(last.nonbasis), set(last.nonbasis) - nonbasis
            if len(leaving) == 1:
                dictionary = last._exchange(*entering, *leaving)
            else:
                dictionary = Dictionary._of(self.forms, nonbasis)
                _ = dictionary._inverse  # Dependent variables are refused now.
            if len(self._seen) * (len(nonbasis) + 1) ** 2 > _CACHED_ENTRIES:
                self._seen.clear()
                self._points.clear()
            self._seen[nonbasis] = dictionary
        self._last = dictionary
        return dictionary

    def row(self, nonbasis: Nonbasis, i: int) -> Mapping[Column, float]:
        dictionary, size = self.at(nonbasis), self.forms.size
        entries = zip(dictionary._columns, dictionary._numerators(i), strict=True)
        determinant = int(dictionary._inverse[1])
        bits = determinant.bit_length()
        shift, rest = bits + size(i), determinant / (1 << bits)
        self._counts.queries += 1
        self._counts.signs += len(nonbasis) + 1
        return {j: estimate(x, size(j) - shift) / rest for j, x in entries}

    def column(self, nonbasis: Nonbasis, j: Column, rows: np.ndarray) -> np.ndarray:
        if (found := self._points.get((nonbasis, j))) is None:
            dictionary = self.at(nonbasis)
            point, determinant = dictionary._point(j), int(dictionary._inverse[1])
            unit = estimate(determinant, -point.exponent - self.forms.size(j))  # The value of x_j.
            self._points[nonbasis, j] = found = point, unit
        point, unit = found
        values, unsure = self.forms.values(point, rows)
        values /= unit
        self._counts.queries += 1
        self._counts.signs += len(rows)
        self._counts.unsure += unsure
        return values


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
        self._estimates = Estimates(dictionary, self)

    def row(self, nonbasis: Nonbasis, i: int) -> dict[Column, int]:
        """Return the signs in the row of `i`, by column."""
        i = read_variable(i, self.variables)
        nonbasis = read_nonbasis(nonbasis, self.variables, len(self.nonbasis))
        row = self._estimates.row(nonbasis, i)
        columns: list[Column] = ["g", *sorted(nonbasis)]
        return {j: (row[j] > 0) - (row[j] < 0) for j in columns}

    def column(self, nonbasis: Nonbasis, j: Column, rows: np.ndarray) -> np.ndarray:
        """Return the signs in column `j` for the variables `rows`."""
        rows = read_rows(rows, self.variables)
        nonbasis = read_nonbasis(nonbasis, self.variables, len(self.nonbasis))
        if j != "g":
            j = read_variable(j, nonbasis, "nonbasic variable")
        return np.sign(self._estimates.column(nonbasis, j, rows)).astype(np.int8)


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
