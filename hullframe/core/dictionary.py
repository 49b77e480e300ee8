"""Dictionaries and pivots (section 2), in exact arithmetic."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array
from hullframe.base.vectors import pivot_columns
from hullframe.core.forms import Forms, Point
from hullframe.core.oracle import Column, as_array, not_a_nonbasis, read_nonbasis, read_variable
from hullframe.core.reading import read_system
from hullframe.errors import InputError

Row: TypeAlias = int | Literal["f"]


class Dictionary:
    """The system ``x_B = b - A x_N, x >= 0``, with an optional objective ``x_f = c . x_N``.

    A dictionary never changes: a pivot returns a new one. ``dictionary[i, j]`` is the entry in
    row ``i`` (a basic variable or ``"f"``) and column ``j`` (a nonbasic variable or ``"g"``), as
    a Fraction. Entries are computed when they are asked for.

    Parameters
    ----------
    b : array-like, shape (n,)
    A : array-like, shape (n, d)
    c : array-like, shape (d,), optional
        Integers, Fractions, Decimals or floats. A float means exactly the number it stores.
    basis, nonbasis : sequence of int, optional
        The variables of the rows and of the columns; together, consecutive integers. By default
        the rows are ``0 .. n-1`` and the columns ``n .. n+d-1``.

    Attributes
    ----------
    basis, nonbasis : tuple of int
        The variables of the rows and of the columns, in printed order.
    variables : range
        All of them: the paper's E.

    Examples
    --------
    >>> from hullframe.core import Dictionary
    >>> dictionary = Dictionary([0], [[-1, -1]], basis=[3], nonbasis=[1, 2])  # x3 = x1 + x2
    >>> print(dictionary.pivot(3, 2))
      | g   1  3
    --+---------
    2 | 0  -1  1
    """

    # Each of x_g, x_f and the x_i is a fixed linear form. With those of g and the nonbasis as the
    # rows of a matrix M, a row of the dictionary is its form times the inverse of M. So a
    # dictionary is a view: only that small inverse depends on the basis.

    def __init__(
        self,
        b: Any,
        A: Any,
        c: Any = None,
        *,
        basis: Sequence[int] | None = None,
        nonbasis: Sequence[int] | None = None,
    ) -> None:
        self._forms, self._basis, self.nonbasis = read_system(b, A, c, basis, nonbasis)

    @classmethod
    def _of(cls, forms: Forms, nonbasis: Iterable[int] | None = None) -> Dictionary:
        """Return the dictionary that expresses all `forms` by those of g and a nonbasis."""
        dictionary = cls.__new__(cls)
        dictionary._forms = forms
        if nonbasis is not None:
            dictionary.nonbasis = tuple(nonbasis)
        return dictionary

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_inverse"}

    @property
    def variables(self) -> range:
        return range(self._forms.first, self._forms.first + len(self._forms.vectors))

    @cached_property
    def nonbasis(self) -> tuple[int, ...]:
        return tuple(self._forms.independent_rows())

    @cached_property
    def basis(self) -> tuple[int, ...]:
        return tuple(self._basis.tolist())

    @cached_property
    def _basis(self) -> Array:
        first = self.variables.start
        return first + np.delete(np.arange(len(self.variables)), as_array(self.nonbasis) - first)

    @cached_property
    def _columns(self) -> tuple[Column, ...]:
        return ("g", *self.nonbasis)

    @cached_property
    def _inverse(self) -> tuple[flint.fmpz_mat, flint.fmpz]:
        """The inverse of M times the size of its determinant, which is whole; and that size."""
        matrix = self._forms.matrix(self._columns)
        # If the forms have spare coordinates, along which none changes, those are set to zero.
        size, length = matrix.nrows(), matrix.ncols()
        used = range(size) if size == length else pivot_columns(matrix)
        axes = flint.fmpz_mat(length, size)
        for k, axis in enumerate(used):
            axes[axis, k] = 1
        square: Any = matrix * axes
        if not (determinant := abs(square.det())):
            raise not_a_nonbasis(self.nonbasis)
        return axes * (square.inv() * determinant).numer_denom()[0], determinant

    def _numerators(self, i: Row) -> list[int]:
        """Return the row of `i`, each entry times a positive number."""
        if i == "f" and i not in self._forms.others:
            return [0] * len(self._columns)
        return list(map(int, (self._forms.matrix([i]) * self._inverse[0]).entries()))

    def _point(self, j: Column) -> Point:
        """Return the point at which the forms take the values of column `j`, scaled likewise."""
        inverse, k = self._inverse[0], self._columns.index(j)
        return self._forms.point([int(inverse[i, k]) for i in range(inverse.nrows())])

    def _row(self, i: Row) -> list[Fraction]:
        factor, pairs = self._forms.factor, zip(self._numerators(i), self._columns, strict=True)
        return [
            Fraction(x * factor(j), int(self._inverse[1]) * factor(i)) if x else Fraction(0)
            for x, j in pairs
        ]

    def _signs(self, j: Column) -> Array:
        """Return the signs in column `j`, in the order of the basis."""
        return np.sign(self._forms.values(self._point(j), self._basis)[0])

    def _read_basic(self, i: Any) -> int:
        others = () if i in self.nonbasis else self.variables
        return read_variable(i, others, "basic variable")

    def __getitem__(self, place: tuple[Row, Column]) -> Fraction:
        if not isinstance(place, tuple) or len(place) != 2:
            raise InputError(f"an entry is named by a row and a column, not by {place!r}")
        i, j = place
        if i != "f":
            i = self._read_basic(i)
        if j != "g":
            j = read_variable(j, self.nonbasis, "nonbasic variable")
        return self._row(i)[self._columns.index(j)]

    def pivot(self, r: int, s: int) -> Dictionary:
        """Return the dictionary in which basic `r` and nonbasic `s` have changed places.

        Examples
        --------
        >>> from hullframe.core import Dictionary
        >>> Dictionary([1], [[2]]).pivot(0, 1)[1, "g"]  # x0 = 1 - 2 x1, so x1 = 1/2 - x0/2
        Fraction(1, 2)
        """
        r, s = self._read_basic(r), read_variable(s, self.nonbasis, "nonbasic variable")
        if self[r, s] == 0:
            raise InputError(f"cannot pivot on row {r} and column {s}: the entry is zero")
        pivoted = self._exchange(r, s)
        pivoted._basis = np.where(self._basis == r, s, self._basis)
        return pivoted

    def _exchange(self, r: int, s: int) -> Dictionary:
        """Equation 5, on the inverse and free of fractions: the one division leaves no rest."""
        (inverse, determinant), k = self._inverse, self._columns.index(s)
        pivoted = self._of(self._forms, [r if j == s else j for j in self.nonbasis])
        row = self._forms.matrix([r]) * inverse
        if not (pivot := row[0, k]):
            raise not_a_nonbasis(pivoted.nonbasis)
        row[0, k] = pivot - determinant  # With this entry, column s comes out as it was.
        size = inverse.nrows()
        column = flint.fmpz_mat(size, 1, [inverse[i, k] for i in range(size)])
        divisor = determinant if pivot > 0 else -determinant
        pivoted._inverse = (inverse * pivot - column * row) / divisor, abs(pivot)
        return pivoted

    def with_nonbasis(self, nonbasis: Iterable[int]) -> Dictionary:
        """Return the system's dictionary for another nonbasis, rows and columns ascending.

        Examples
        --------
        >>> from hullframe.core import Dictionary
        >>> Dictionary([1, 1], [[1, 0], [0, 1]]).with_nonbasis({0, 1}).basis
        (2, 3)
        """
        chosen = read_nonbasis(nonbasis, self.variables, len(self.nonbasis))
        dictionary = self._of(self._forms, sorted(chosen))
        _ = dictionary._inverse  # Dependent variables are refused now.
        return dictionary

    @property
    def is_feasible(self) -> bool:
        """Whether column g is nonnegative, so that the basic solution is feasible."""
        return bool((self._signs("g") >= 0).all())

    @property
    def is_optimal(self) -> bool:
        """Whether it is feasible and no nonbasic variable has a negative entry in row f."""
        return all(entry >= 0 for entry in self._numerators("f")[1:]) and self.is_feasible

    @property
    def is_inconsistent(self) -> bool:
        """Whether some row is negative in column g and positive nowhere: no solution exists."""
        conditions = [self._signs("g") < 0, *(self._signs(j) <= 0 for j in self.nonbasis)]
        return bool(np.all(conditions, axis=0).any())

    @property
    def is_dual_inconsistent(self) -> bool:
        """Whether some variable's column is negative in row f only: no optimum exists."""
        costs = zip(self.nonbasis, self._numerators("f")[1:], strict=True)
        return any(cost < 0 and (self._signs(j) >= 0).all() for j, cost in costs)

    def format(self, *, signs: bool = False) -> str:
        """Return the table as the paper prints it, or only its signs.

        Examples
        --------
        >>> from hullframe.core import Dictionary
        >>> print(Dictionary([5], [[2, 0]]).format(signs=True))
          | g  1  2
        --+--------
        0 | +  -  0
        """
        rows: tuple[Row, ...] = ("f", *self.basis) if "f" in self._forms.others else self.basis
        show = sign_symbol if signs else str
        body = [[str(i), *map(show, self._row(i))] for i in rows]
        return format_table([["", *map(str, self._columns)], *body])

    def __str__(self) -> str:
        return self.format()

    def __repr__(self) -> str:
        d = len(self.nonbasis)
        return f"<Dictionary: {len(self.variables) - d} basic and {d} nonbasic variables>"


def format_table(table: list[list[str]]) -> str:
    """Lay out cells whose first row and first column are labels."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    padded = [map(str.rjust, cells, widths) for cells in table]
    head, *body = [f"{label} | {'  '.join(entries)}" for label, *entries in padded]
    rule = ("-" * widths[0] + "-+").ljust(len(head), "-")
    return "\n".join([head, rule, *body])


def sign_symbol(value: Fraction | int) -> str:
    return "+" if value > 0 else "-" if value < 0 else "0"
