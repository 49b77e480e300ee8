"""How low a row's slack can go, in exact numbers. Floats propose a vertex, and the core ends it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.core.oracle import Nonbasis
from hullframe.core.pivoting import Walk, simplex
from hullframe.engine.sparse.dictionary import SparseDictionary, estimate
from hullframe.engine.sparse.elimination import RIGHT, Form, Singular, apply, slack, with_right
from hullframe.engine.sparse.highs import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    BETWEEN,
    limits_at,
    solve_program,
)
from hullframe.engine.sparse.model import Model
from hullframe.engine.sparse.rational import exact_float

_MOST_REFINEMENTS = 12
_LARGE = 1e6  # beside the worst fault; a larger cost or distance is cut down to this


class Outcome(NamedTuple):
    """A `point` of the set that reaches the row, or else `weights` under which others give it."""

    point: Form | None = None
    weights: Form | None = None
    gap: Any = 0  # by how much the row's `b` exceeds that of the weighted rows


class ExactSet:
    """The points at which independent rows of a model are tight, and others hold.

    Each question starts from the vertex at which the last one ended.
    """

    def __init__(self, model: Model, equalities: Indices, pivots: Indices) -> None:
        """The equalities can be solved for the coordinates `pivots`."""
        self._model, self.equalities, self.rows = model, equalities, model.exact
        self.move_to(equalities.tolist(), np.delete(np.arange(model.dimension), pivots).tolist())

    def move_to(self, rows: Iterable[int], zeros: Iterable[int]) -> None:
        """Start anew, from the vertex of some rows and zero coordinates."""
        self._pins = {-1 - j: self._pin(j, {}) for j in zeros}
        self.nonbasis: Nonbasis = frozenset([*rows, *self._pins])
        self._points: dict[int, Form] = {}  # by the row that each reached

    def push(
        self,
        row: int,
        inequalities: Indices,
        *,
        by: float = 0.0,
        from_walk: bool = False,
        guess: Form | None = None,
    ) -> Outcome:
        """Reach a row if it is among the inequalities, and else pass it `by` more than some slack.

        A `guess` at the point is tried first, and the first start may be where the model's walk is
        now. The set must not be empty.
        """
        dictionary = SparseDictionary(self.rows, self.equalities, inequalities, row)
        self._dictionary, self._goal = dictionary, None
        if row not in inequalities:
            level, self._goal = self.rows[row].get(RIGHT, 0), -exact_float(by)
            beyond = abs(level) + exact_float(2 * by + 1 / self._model.row_scales[row])
            dictionary.forms[row] = with_right(self.rows[row], level + beyond)
        if (point := guess or self._points.get(row)) and self._is_witness(point, ()):
            return Outcome(point=point)
        if from_walk and (outcome := self._refine(self._walk_vertex())):
            return outcome
        dictionary.forms |= self._pins
        if outcome := self._refine(self.nonbasis):
            return outcome
        dictionary.forms |= self._pins
        simplex(walk := Walk(dictionary, dictionary.members, self.nonbasis, row, guided=True))
        outcome = self._outcome(walk.nonbasis)
        assert outcome is not None
        return outcome

    def tight_rows(self) -> Indices:
        """The inequalities that are tight at the point last returned."""
        members = self._dictionary.members
        return members[self._slacks[members] == 0]

    def _outcome(self, nonbasis: Nonbasis) -> Outcome | None:
        """What a vertex proves, if anything. Later questions start from it."""
        dictionary, row = self._dictionary, self._dictionary.objective
        vertex = dictionary.vertex(nonbasis)
        is_witness = self._is_witness(vertex.point, nonbasis)
        self.nonbasis, self._pins = nonbasis, {i: vertex.equations[i] for i in nonbasis if i < 0}
        if is_witness:
            self._points[row] = vertex.point
            return Outcome(point=vertex.point)
        if self._is_reached(gap := slack(self.rows[row], vertex.point)):
            return None
        weights = dictionary.weights(nonbasis, row)
        return None if dictionary.improving(weights) else Outcome(weights=weights, gap=gap)

    def _is_witness(self, point: Form, tight: Iterable[int]) -> bool:
        dictionary = self._dictionary
        self._slacks = dictionary.slacks(point, tight)
        is_inside = (self._slacks[dictionary.members] >= 0).all()
        return bool(is_inside) and self._is_reached(slack(self.rows[dictionary.objective], point))

    def _is_reached(self, gap: Any) -> bool:
        return bool(gap <= 0 if self._goal is None else gap < self._goal)

    def _refine(self, nonbasis: Nonbasis) -> Outcome | None:
        """Iterative refinement (Gleixner, Steffy and Wolter): move the origin to the vertex,
        magnify its faults until HiGHS can see them, and go on from the basis that it finds."""
        seen, cost_scale = set[Nonbasis](), 1.0
        while nonbasis >= self._dictionary.equalities and nonbasis not in seen:
            try:
                if (outcome := self._outcome(nonbasis)) or len(seen) == _MOST_REFINEMENTS:
                    return outcome
            except Singular:
                return None
            seen.add(nonbasis)
            states, costs, worst_cost = self._states_and_costs(nonbasis)
            cost_scale = 1.0 / worst_cost if worst_cost else cost_scale
            costs = (cost_scale * costs).clip(-_LARGE, _LARGE)
            if found := solve_program(
                self._model, self._limits(magnified=not worst_cost), costs, states
            ):
                nonbasis = self._vertex_of(found[0], self._dictionary.vertex(nonbasis).point)
        return None

    def _limits(self, *, magnified: bool) -> Array:
        """How far each variable may move from the vertex, in units of the worst violation.

        Small violations wait until the costs are right, since mending both at once may not end.
        """
        model, program, rows = self._model, self._model.lp.program, self._dictionary.members
        factors, fixed = program.factor[rows], self.equalities
        room = self._slacks[rows] * model.row_scales[rows] / np.abs(factors)
        worst = -room.min()
        if not (magnified and worst > 0) and worst < 1e-6:
            room, worst = np.maximum(room, 0.0), 1.0
        room = np.minimum(room / (worst if magnified else max(worst, 1.0)), _LARGE)
        return limits_at(model, rows, np.sign(factors) * room, fixed, np.zeros(len(fixed)))

    def _states_and_costs(self, nonbasis: Nonbasis) -> tuple[Array, Array, float]:
        """The vertex and the objective's row in the program's terms, and the worst cost."""
        model, program, dictionary = self._model, self._model.lp.program, self._dictionary
        states, costs = np.full(model.size, BASIC), np.zeros(model.size)
        weights = dictionary.weights(nonbasis, dictionary.objective)
        variables = {i: -1 - i if i < 0 else int(program.variable[i]) for i in nonbasis}
        for i, j in variables.items():
            factor = 1.0 if i < 0 else program.factor[i] / model.row_scales[i]
            states[j] = BETWEEN if i < 0 else AT_UPPER if factor > 0 else AT_LOWER
            costs[j] = (
                -factor * estimate(weights.get(i, 0)) * model.row_scales[dictionary.objective]
            )
        worst = max((abs(costs[variables[i]]) for i in dictionary.improving(weights)), default=0.0)
        return states, costs, worst

    def _vertex_of(self, states: Array, point: Form) -> Nonbasis:
        """A nonbasic variable that no member holds is pinned where a point has it."""
        nonbasic, rows = holders(self._model, states, self._dictionary.members, self.equalities)
        pins = {-1 - j: self._pin(j, point) for j in nonbasic[rows < 0].tolist()}
        self._dictionary.forms |= pins
        return frozenset([*pins, *rows[rows >= 0].tolist()])

    def _walk_vertex(self) -> Nonbasis:
        model = self._model
        x = model.lp.x[: model.dimension] * model.column_scales
        known = np.flatnonzero(np.isfinite(x)).tolist()
        return self._vertex_of(walk_states(model), {j: exact_float(x[j]) for j in known})

    def _pin(self, j: int, point: Form) -> Form:
        """The equation that holds a variable of the program at its value at a point."""
        model = self._model
        if j < model.dimension:
            form = {j: exact_float(1.0 / model.column_scales[j])}
        else:
            row = int(model.lp.program.sides[2 * j])
            scale = exact_float(-model.row_scales[row])
            form = {k: scale * value for k, value in self.rows[row].items()}
        return with_right(form, flint.fmpq(apply(form, point)))


def walk_states(model: Model) -> Array:
    """The state of each variable where the simplex walk is now."""
    lp = model.lp
    cases = [lp.position >= 0, lp.x <= lp.limits[::2], lp.x >= lp.limits[1::2]]
    return np.select(cases, [BASIC, AT_LOWER, AT_UPPER], BETWEEN)


def holders(
    model: Model, states: Array, members: Indices, equalities: Indices
) -> tuple[Indices, Indices]:
    """The nonbasic variables, and for each the member that it rests against, or -1."""
    nonbasic = np.flatnonzero(states != BASIC)
    sides = model.lp.program.sides.reshape(-1, 2)[nonbasic]
    is_met = (states[nonbasic, None] == [AT_LOWER, AT_UPPER]) & np.isin(sides, members)
    is_fixed = np.isin(sides, equalities)
    holds = np.where(is_fixed.any(1, keepdims=True), is_fixed, is_met)
    return nonbasic, np.where(holds, sides, -1).max(1)
