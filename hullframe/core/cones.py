"""The adapters' way in: a homogeneous system ``x_i = rows[i] . y >= 0`` with y free."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from hullframe.base import flint
from hullframe.base.vectors import pivot_columns
from hullframe.core.detection import Detection
from hullframe.core.dictionary import Dictionary, Row
from hullframe.core.numeric import NumericOracle
from hullframe.core.oracle import Column
from hullframe.core.pivoting import PivotRule

Vector = Sequence["int | flint.fmpq"]


def cone_dictionary(rows: Sequence[Vector], constant: Vector | None = None) -> Dictionary:
    """Return a dictionary in which variable i is row i, with the free variables pivoted away.

    `constant` is the nonzero form ``x_g = 1``. None picks one in the relative interior of the cone
    of the rows. At rank 0 or 1 that would make every row constant, so g is then a new coordinate.
    """
    forms = [[flint.fmpq(x) for x in row] for row in rows]
    if constant is None:
        spanning = [forms[i] for i in _independent_rows(forms)]
        if len(spanning) > 1:
            constant = [sum(column, flint.fmpq(0)) for column in zip(*spanning, strict=True)]
        else:
            constant = [1] + [0] * (len(forms[0]) if forms else 0)
            forms = [[flint.fmpq(0), *form] for form in forms]
    forms.insert(0, [flint.fmpq(x) for x in constant])

    independent = _independent_rows(forms)
    # The other coordinates only span the lineality space, along which no form changes.
    coordinates = pivot_columns(flint.fmpq_mat([forms[i] for i in independent]))
    labels: list[Row | Column] = ["g", *range(len(rows))]
    reduced = {i: [form[k] for k in coordinates] for i, form in zip(labels, forms, strict=True)}
    return Dictionary._from_forms(reduced, [i - 1 for i in independent[1:]])


def nonredundant_rows(
    rows: Sequence[Vector],
    constant: Vector | None,
    method: str,
    advance: Callable[[int], object] | None = None,
) -> list[int]:
    """Return the rows of a full-dimensional system that stay, ascending.

    Of positive multiples the lowest stays; zero rows and positive multiples of a given `constant`
    go. ``advance(k)`` is called as k more rows get their verdict.
    """
    oracle = NumericOracle(cone_dictionary(rows, constant))
    rule = PivotRule(oracle, "auto", seed=0)
    return list(Detection(oracle, method, rule, advance or (lambda count: None)).kept)


def _independent_rows(rows: list[list[flint.fmpq]]) -> list[int]:
    """Return the rows that are no combination of earlier ones."""
    return pivot_columns(flint.fmpq_mat(rows).transpose()) if rows else []
