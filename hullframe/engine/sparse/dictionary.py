"""The paper's dictionaries of a sparse system, as an oracle for the core.

Row i has the slack `x_i = b_i - a_i . x`, and a nonbasis is a vertex: as many rows as coordinates,
all tight. So each row or column of a dictionary costs one exact sparse solve.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.vectors import nearest_floats
from hullframe.core.oracle import Column, Nonbasis
from hullframe.engine.sparse.elimination import (
    RIGHT,
    Form,
    Singular,
    add_multiple,
    apply,
    slack,
    solve_square,
    with_right,
)
from hullframe.engine.sparse.rational import ExactRows

_CLEAR = 1e-9  # of its terms: far more than a slack in floats can be off by
_TINY = 1e-200  # and this is, if coordinates underflow
_MOST_BITS = 490  # of an estimate's exponent, so that the ratio of two is finite


class Vertex:
    """The point at which some equations hold, by row. A negative key only pins a direction."""

    def __init__(self, equations: dict[int, Form]) -> None:
        self.equations = equations
        # An equation in one unknown takes no part in a solve.
        self._bounds: dict[int, int] = {}
        self._others: list[int] = []
        for i, form in equations.items():
            if len(form) - (RIGHT in form) != 1:
                self._others.append(i)
            elif self._bounds.setdefault(max(form), i) != i:
                raise Singular

    @cached_property
    def point(self) -> Form:
        return self._solve({i: form.get(RIGHT, 0) for i, form in self.equations.items()})

    def edge(self, leaving: int) -> Form:
        """The direction in which one slack rises by 1, and the others stay 0."""
        return self._solve({leaving: flint.fmpq(-1)})

    def _solve(self, sides: Form) -> Form:
        bounds, forms = self._bounds, self.equations
        known = {j: sides[i] / forms[i][j] for j, i in bounds.items() if sides.get(i)}
        rest = [
            with_right(
                {j: value for j, value in forms[i].items() if j not in bounds},
                sides.get(i, 0) - apply(forms[i], known),
            )
            for i in self._others
        ]
        return known | solve_square(rest)

    def weights(self, form: Form) -> Form:
        """Those under which the normals add up to that of a form."""
        bounds, forms = self._bounds, self.equations
        columns: dict[int, Form] = {j: {RIGHT: value} for j, value in form.items()}
        for place, i in enumerate(self._others):
            for j, value in forms[i].items():
                columns.setdefault(j, {})[place] = value
        square = [column for j, column in columns.items() if j != RIGHT and j not in bounds]
        if len(square) != len(self._others):
            raise Singular
        weights = {self._others[place]: w for place, w in solve_square(square).items()}
        rest = {j: value for j, value in form.items() if j in bounds}
        for i, weight in weights.items():
            add_multiple(rest, -weight, {j: a for j, a in forms[i].items() if j in bounds})
        return weights | {bounds[j]: value / forms[bounds[j]][j] for j, value in rest.items()}


class SparseDictionary:
    """Estimates with exact signs, for the LP that minimises the slack of the row `objective`.

    The equalities are nonbasic, and stay so since their columns read 0. Other nonbasic variables
    that are no members are free, and their columns are turned so as to improve.
    """

    def __init__(
        self, rows: ExactRows, equalities: Indices, inequalities: Indices, objective: int
    ) -> None:
        self.rows, self.objective = rows, objective
        self.members = np.union1d(inequalities, [objective])
        self.equalities, self._signed = set(equalities.tolist()), set(self.members.tolist())
        self.forms: dict[int, Form] = {}  # of the pins, and of rows that are not as given
        self._nonbasis: Nonbasis | None = None

    def form(self, i: int) -> Form:
        return self.forms[i] if i in self.forms else self.rows[i]

    def vertex(self, nonbasis: Nonbasis) -> Vertex:
        if nonbasis != self._nonbasis:
            self._vertex = Vertex({i: self.form(i) for i in sorted(nonbasis)})
            self._nonbasis, self._weights = nonbasis, dict[int, Form]()
        return self._vertex

    def weights(self, nonbasis: Nonbasis, i: int) -> Form:
        vertex = self.vertex(nonbasis)
        if i not in self._weights:
            self._weights[i] = vertex.weights(self.form(i))
        return self._weights[i]

    def improving(self, weights: Form) -> list[int]:
        """The nonbasic variables that can move so as to lower a slack with these weights."""
        falling = (j for j, weight in weights.items() if weight < 0 or j not in self._signed)
        return [j for j in falling if j not in self.equalities]

    def _turn(self, nonbasis: Nonbasis, j: int) -> int:
        if j in self._signed or j in self.equalities:
            return int(j in self._signed)
        return -1 if self.weights(nonbasis, self.objective).get(j, 0) > 0 else 1

    def row(self, nonbasis: Nonbasis, i: int) -> Mapping[Column, float]:
        weights, row = self.weights(nonbasis, i), defaultdict[Column, float](float)
        row["g"] = estimate(slack(self.form(i), self.vertex(nonbasis).point))
        row.update({j: self._turn(nonbasis, j) * estimate(w) for j, w in weights.items()})
        return row

    def column(self, nonbasis: Nonbasis, j: Column, rows: Array) -> Array:
        vertex = self.vertex(nonbasis)
        if j == "g":
            return self.slacks(vertex.point, nonbasis)[rows]
        return self._turn(nonbasis, j) * self.slacks(vertex.edge(j), nonbasis - {j}, unit=0)[rows]

    def slacks(self, point: Form, tight: Iterable[int], unit: int = 1) -> Array:
        """`unit * b - a . point` for each row, with the right sign for the members."""
        normals, magnitudes, offsets = self.rows.floats
        x, is_open = np.zeros(normals.shape[1]), np.zeros(len(offsets), bool)
        x[list(point)] = nearest_floats(np.fromiter(point.values(), object))
        with np.errstate(all="ignore"):
            slacks = unit * offsets - normals @ x
            radii = _CLEAR * (magnitudes @ np.abs(x) + unit * np.abs(offsets)) + _TINY
            is_open[self.members] = ~(np.abs(slacks) > radii)[self.members]
        x[list(point)] = 1.0
        is_open &= magnitudes @ x + unit * np.abs(offsets) > 0
        known = [i for i in tight if i >= 0]
        is_open[self.objective], is_open[known], slacks[known] = True, False, 0.0
        # Sums are far quicker over one denominator.
        common = flint.fmpz(1)
        for denominator in {value.q for value in point.values()}:
            common = common.lcm(denominator)
        whole = {j: x.p * (common // x.q) for j, x in point.items()} | {RIGHT: -unit * common}
        for i in np.flatnonzero(is_open).tolist():
            slacks[i] = -estimate(apply(self.form(i), whole), common)
        return slacks.clip(-(2.0**_MOST_BITS), 2.0**_MOST_BITS)


def estimate(number: Any, divisor: Any = 1) -> float:
    """A float with the sign of a quotient, and its size unless that is extreme."""
    if not number:
        return 0.0
    above, below = int(number.numerator), int(number.denominator * divisor)
    if abs(bits := above.bit_length() - below.bit_length()) < _MOST_BITS:
        return above / below
    return (1.0 if above > 0 else -1.0) * 2.0 ** (_MOST_BITS if bits > 0 else -_MOST_BITS)
