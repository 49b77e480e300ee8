"""Dictionaries and pivots (section 2), in exact arithmetic."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from hullframe.base import flint
from hullframe.base.vectors import fraction
from hullframe.core.oracle import Column, are_labels, not_a_nonbasis, read_nonbasis, read_variable
from hullframe.core.rationals import read_list, read_vector
from hullframe.errors import InputError

Row = int | Literal["f"]


class Dictionary:
    """The system ``x_B = b - A x_N, x >= 0``, with an optional objective ``x_f = c . x_N``.

    A dictionary never changes: a pivot returns a new one. ``dictionary[i, j]`` is the entry in
    row ``i`` (a basic variable or ``"f"``) and column ``j`` (a nonbasic variable or ``"g"``), as
    a Fraction.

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

    # Entries are computed when asked for. Each of x_g, x_f and the x_i is a fixed linear form in
    # some coordinates y. Only the small dictionary y = _coordinates x_{g, N} depends on the
    # basis, and a row is its form times that.
    _forms: dict[Row | Column, list[flint.fmpq]]
    _coordinates: flint.fmpq_mat
    basis: tuple[int, ...]
    nonbasis: tuple[int, ...]
    variables: range

    def __init__(
        self,
        b: Any,
        A: Any,
        c: Any = None,
        *,
        basis: Sequence[int] | None = None,
        nonbasis: Sequence[int] | None = None,
    ) -> None:
        rows, objective, d = _read_table(b, A, c)
        basis, nonbasis = _read_labels(basis, nonbasis, len(rows), d)
        columns: list[Column] = ["g", *nonbasis]
        forms: dict[Row | Column, list[flint.fmpq]] = dict(zip(basis, rows, strict=True))
        forms.update({j: [flint.fmpq(int(j == k)) for k in columns] for j in columns})
        if objective is not None:
            forms["f"] = objective
        self._assemble(forms, basis, nonbasis)

    def _assemble(
        self,
        forms: dict[Row | Column, list[flint.fmpq]],
        basis: Sequence[int],
        nonbasis: Sequence[int],
    ) -> None:
        self._forms, self.basis, self.nonbasis = forms, tuple(basis), tuple(nonbasis)
        first = min((*basis, *nonbasis), default=0)
        self.variables = range(first, first + len(basis) + len(nonbasis))
        try:
            self._coordinates = flint.fmpq_mat([forms[j] for j in self._columns]).inv()
        except ZeroDivisionError:
            raise not_a_nonbasis(nonbasis) from None

    @classmethod
    def _from_forms(
        cls, forms: dict[Row | Column, list[flint.fmpq]], nonbasis: Sequence[int]
    ) -> Dictionary:
        """Return the dictionary that expresses all `forms` by those of g and `nonbasis`."""
        dictionary = cls.__new__(cls)
        basis = sorted(i for i in forms if isinstance(i, int) and i not in nonbasis)
        dictionary._assemble(forms, basis, nonbasis)
        return dictionary

    @property
    def _columns(self) -> tuple[Column, ...]:
        return ("g", *self.nonbasis)

    def _row(self, i: Row) -> list[flint.fmpq]:
        if i == "f" and i not in self._forms:
            return [flint.fmpq(0)] * len(self._columns)
        return (flint.fmpq_mat([self._forms[i]]) * self._coordinates).entries()

    def __getitem__(self, place: tuple[Row, Column]) -> Fraction:
        if not isinstance(place, tuple) or len(place) != 2:
            raise InputError(f"an entry is named by a row and a column, not by {place!r}")
        i, j = place
        if i != "f":
            i = read_variable(i, self.basis, "basic variable")
        if j != "g":
            j = read_variable(j, self.nonbasis, "nonbasic variable")
        return fraction(self._row(i)[self._columns.index(j)])

    def pivot(self, r: int, s: int) -> Dictionary:
        """Return the dictionary in which basic `r` and nonbasic `s` have changed places.

        Examples
        --------
        >>> from hullframe.core import Dictionary
        >>> Dictionary([1], [[2]]).pivot(0, 1)[1, "g"]  # x0 = 1 - 2 x1, so x1 = 1/2 - x0/2
        Fraction(1, 2)
        """
        r = read_variable(r, self.basis, "basic variable")
        s = read_variable(s, self.nonbasis, "nonbasic variable")
        d_r, k = self._row(r), self._columns.index(s)
        if d_r[k] == 0:
            raise InputError(f"cannot pivot on row {r} and column {s}: the entry is zero")

        # Equation 5. Its first two cases are row r solved for x_s; the other two put that in
        # place of x_s in every other row.
        solved = [1 / d_r[k] if j == k else -d_rj / d_r[k] for j, d_rj in enumerate(d_r)]
        substitution = [[flint.fmpq(int(i == j)) for j in range(len(d_r))] for i in range(len(d_r))]
        substitution[k] = solved

        pivoted = copy.copy(self)
        pivoted._coordinates = self._coordinates * flint.fmpq_mat(substitution)
        pivoted.basis = tuple(s if i == r else i for i in self.basis)
        pivoted.nonbasis = tuple(r if j == s else j for j in self.nonbasis)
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
        return self._from_forms(self._forms, sorted(chosen))

    @property
    def is_feasible(self) -> bool:
        """Whether column g is nonnegative, so that the basic solution is feasible."""
        return all(self._row(i)[0] >= 0 for i in self.basis)

    @property
    def is_optimal(self) -> bool:
        """Whether it is feasible and no nonbasic variable has a negative entry in row f."""
        return all(entry >= 0 for entry in self._row("f")[1:]) and self.is_feasible

    @property
    def is_inconsistent(self) -> bool:
        """Whether some row is negative in column g and positive nowhere: no solution exists."""
        return any(row[0] < 0 and max(row) <= 0 for row in map(self._row, self.basis))

    @property
    def is_dual_inconsistent(self) -> bool:
        """Whether some variable's column is negative in row f only: no optimum exists."""
        columns = list(zip(self._row("f"), *map(self._row, self.basis), strict=True))
        return any(cost < 0 and all(x >= 0 for x in rest) for cost, *rest in columns[1:])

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
        show = _sign_symbol if signs else str
        rows: tuple[Row, ...] = ("f", *self.basis) if "f" in self._forms else self.basis
        table = [["", *map(str, self._columns)]]
        table += [[str(i), *map(show, self._row(i))] for i in rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        padded = [map(str.rjust, cells, widths) for cells in table]
        head, *body = [f"{label} | {'  '.join(entries)}" for label, *entries in padded]
        rule = ("-" * widths[0] + "-+").ljust(len(head), "-")
        return "\n".join([head, rule, *body])

    def __str__(self) -> str:
        return self.format()

    def __repr__(self) -> str:
        return f"<Dictionary: {len(self.basis)} basic and {len(self.nonbasis)} nonbasic variables>"


def _sign_symbol(value: flint.fmpq) -> str:
    return "+" if value > 0 else "-" if value < 0 else "0"


def _read_table(
    b: Any, A: Any, c: Any
) -> tuple[list[list[flint.fmpq]], list[flint.fmpq] | None, int]:
    """Return the rows of ``[b, -A]``, the row ``[0, c]`` if there is one, and d."""
    constants = read_vector(b, "b")
    matrix = [read_vector(row, f"A[{i}]") for i, row in enumerate(read_list(A, "A"))]
    costs = None if c is None else read_vector(c, "c")
    if len(constants) != len(matrix):
        raise InputError(f"b has {len(constants)} entries, but A has {len(matrix)} rows")
    d = len(matrix[0]) if matrix else np.shape(A)[1] if np.ndim(A) == 2 else len(costs or ())
    for i, row in enumerate(matrix):
        if len(row) != d:
            raise InputError(f"A[{i}] has {len(row)} entries, but A[0] has {d}")
    if costs is not None and len(costs) != d:
        raise InputError(f"c has {len(costs)} entries, but A has {d} columns")
    rows = [[b_i, *(-a for a in row)] for b_i, row in zip(constants, matrix, strict=True)]
    return rows, None if costs is None else [flint.fmpq(0), *costs], d


def _read_labels(basis: Any, nonbasis: Any, n: int, d: int) -> tuple[list[int], list[int]]:
    basis = read_list(range(n) if basis is None else basis, "basis")
    nonbasis = read_list(range(n, n + d) if nonbasis is None else nonbasis, "nonbasis")
    if (len(basis), len(nonbasis)) != (n, d):
        raise InputError(f"basis must name the {n} rows of A and nonbasis its {d} columns")
    labels = basis + nonbasis
    if not are_labels(labels):
        raise InputError("basis and nonbasis must hold distinct integers from 0 to 2**31 - 1")
    if labels and max(labels) - min(labels) >= len(labels):
        raise InputError("basis and nonbasis together must be consecutive integers")
    return [int(i) for i in basis], [int(j) for j in nonbasis]
