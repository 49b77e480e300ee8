"""The paper's certificates for a result: for each verdict, a basis of the input's dictionary."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import Problem
from hullframe.core import Certificate, Dictionary, NumericOracle
from hullframe.core.certificates import certify_verdict
from hullframe.core.cones import cone_dictionary
from hullframe.core.dictionary import format_table, sign_symbol
from hullframe.core.oracle import Column
from hullframe.core.pivoting import PivotRule
from hullframe.engine.presolve.structure import Structure
from hullframe.kernels.runtime.run import Run

_SHOWN_ROWS = 12
_SHOWN_COLUMNS = 12


class Bases:
    """The `dictionary` of a problem modulo its lines, in which variable i is the caller's row i."""

    def __init__(self, problem: Problem, structure: Structure, run: Run) -> None:
        self._problem, self._structure, first = problem, structure, problem.first
        vectors = structure.reduced(problem, np.arange(first + problem.count), run)
        constant = vectors.take([0]).exact()[0] if first else None
        self.dictionary = cone_dictionary(vectors.take(slice(first, None)), constant)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_rule"}

    @cached_property
    def _rule(self) -> PivotRule:
        return PivotRule(self.dictionary, seed=None)

    def certificate(self, row: int, kept: Indices, *, strong: bool) -> Certificate:
        """Theorem 4.1 for a dropped row and Theorem 4.2 for a kept one, whoever decided it."""
        problem, rule, is_kept = self._problem, self._rule, row in kept
        vector = row + problem.first
        if vector in self._structure.lineal and problem.vectors.take([vector]).nonzero().any():
            what = "is an implicit equality" if problem.first else "lies on a line of the cone"
            why = f"it {what}, and the theorems assume that there is none"
        else:
            certificate = certify_verdict(row, kept, rule.nonbasis, rule)
            if certificate.redundant != is_kept or (strong and is_kept):
                return certificate
            verdict, stored = ("kept", "redundant") if is_kept else ("dropped", "nonredundant")
            why = f"it is {verdict} only by the tolerance, and {stored} on the numbers as stored"
        raise ValueError(f"row {row} has no certifying basis: {why}; see certificate({row})")


def format_signs(
    certificate: Certificate, dictionary: Dictionary, name: Callable[[int], int] = int
) -> str:
    """A certificate in words, and the signs of its dictionary. Variables are shown by `name`.

    Of a large dictionary, the rows and columns that the proof reads come first, and the rest are
    summed up.
    """
    r, view = certificate.variable, dictionary.with_nonbasis(certificate.nonbasis)
    basis = np.delete(view.variables, [*view.nonbasis, *certificate.copies])
    nonbasis = np.array(view.nonbasis)
    if certificate.redundant:
        key_rows, key_columns = basis == r, np.array([view[r, j] != 0 for j in view.nonbasis], bool)
        other_rows, other_columns = "which the proof does not read", f"all 0 in row {name(r)}"
    else:
        key_rows = NumericOracle(view).column(certificate.nonbasis, "g", basis) == 0
        key_columns = nonbasis == r
        other_rows, other_columns = "all + in column g", "which the proof does not read"
    if key_rows.sum() > _SHOWN_ROWS:
        other_rows = f"each + in column g, or 0 there and not + in column {name(r)}"
    if key_columns.sum() > _SHOWN_COLUMNS:
        other_columns = f"none - in row {name(r)}"

    rows, shown = _some(basis, key_rows, _SHOWN_ROWS), _some(nonbasis, key_columns, _SHOWN_COLUMNS)
    columns: list[Column] = ["g", *shown]
    table = [["", "g", *(str(name(j)) for j in shown)]]
    table += [[str(name(i)), *(sign_symbol(view[i, j]) for j in columns)] for i in rows]
    renamed = (frozenset(map(name, part)) for part in (view.nonbasis, certificate.copies))
    words = Certificate(name(r), certificate.redundant, *renamed)
    lines = [f"In the dictionary, xi stands for row i. {words}", "", format_table(table)]
    if len(basis) > len(rows):
        lines.append(f"and {len(basis) - len(rows):,} more rows, {other_rows}")
    if len(nonbasis) > len(shown):
        lines.append(f"and {len(nonbasis) - len(shown):,} more columns, {other_columns}")
    return "\n".join(lines)


def _some(variables: Array, is_key: Array, count: int) -> list[int]:
    return sorted(variables[np.argsort(~is_key, kind="stable")[:count]].tolist())
