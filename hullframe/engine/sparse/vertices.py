"""How far the set reaches towards a row: exact pivots, from the vertex that floats propose."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.sparse import SparseVectors
from hullframe.base.vectors import nearest_floats
from hullframe.engine.sparse.rational import RIGHT, ExactRows, Form, apply, solve_exactly

# As many equations as variables, by row. A negative key pins a direction, and is no row of the set.
Vertex = dict[int, Form]
_DENSE = 12  # entries in an equation, on average
_MOST_SHARPENED = 25  # weights; for more, it is no shortcut to leave out the rest of the vertex
_CLEAR = 1e-9  # of its terms: far more than a slack in floats can be off by
_TINY = 1e-200  # and this is, if coordinates underflow


class Outcome(NamedTuple):
    """One of the two is given."""

    point: Form | None = None  # of the set, that meets a row of it or violates any other row
    weights: Form | None = None  # that imply the row, with room to spare if it is one of the set


class Singular(Exception):
    """The proposed equations are not independent."""


class ExactSet:
    """The points that meet the `loose` rows, on the flat of the `basis`. There must be some."""

    def __init__(self, vectors: SparseVectors, basis: Indices, loose: Indices) -> None:
        self.rows, self._basis, self._loose = ExactRows(vectors), set(basis.tolist()), loose
        self.members = self._basis | set(loose.tolist())
        self._normals = vectors.normals.take(loose).to_scipy()
        self._magnitudes, self._offsets = abs(self._normals), nearest_floats(vectors.offsets[loose])
        self._bounds: dict[tuple[int, bool], Any] = {}  # by column, and whether it is from above
        members = np.r_[loose, basis]
        for i in members[vectors.normals.sizes[members] == 1].tolist():
            ((j, factor),) = _normal(self.rows[i]).items()
            for is_upper in (True, False) if i in self._basis else (factor > 0,):
                self._bounds[j, is_upper] = self.rows[i].get(RIGHT, 0) / factor

    def is_clear(self, row: int, weights: Form) -> bool:
        """Whether proposed weights prove that a row stays clear, with bounds for what they miss."""
        if self._improving(weights):
            return False
        rest = self.rows.remainder(row, weights)
        room, sides = rest.pop(RIGHT, 0), [(j, value > 0) for j, value in rest.items()]
        if all(side in self._bounds for side in sides):
            return bool(room > sum(rest[side[0]] * self._bounds[side] for side in sides))
        sharp = self.rows.sharpen(row, weights) if len(weights) <= _MOST_SHARPENED else None
        return sharp is not None and sharp[1] > 0

    def tight_rows(self, point: Form) -> list[int]:
        return [i for i, slack in self._small_slacks(point, {}).items() if not slack]

    def push(self, row: int, vertex: Vertex, limit: int | None) -> Outcome | None:
        """Lower a row's slack until it is reached, or can fall no more.

        Returns None if the vertex is none, or `limit` pivots of either kind are not enough.
        """
        if not self._basis <= vertex.keys():
            return None
        try:
            weights = _weights(self.rows[row], vertex)
            if self._proves_clear(row, weights, vertex):
                return Outcome(weights=weights)
            point = self._enter(vertex, weights, limit)
            return None if point is None else self._climb(row, vertex, point, limit)
        except Singular:
            return None

    def _improving(self, weights: Form) -> list[int]:
        return [i for i, w in weights.items() if i < 0 or (w < 0 and i not in self._basis)]

    def _proves_clear(self, row: int, weights: Form, vertex: Vertex) -> bool:
        highest = sum(w * vertex[i].get(RIGHT, 0) for i, w in weights.items())
        return not self._improving(weights) and highest < self.rows[row].get(RIGHT, 0)

    def _enter(self, vertex: Vertex, weights: Form, limit: int | None) -> Form | None:
        """Pivot into the set by the dual simplex method. The objective is first shifted, by leaving
        out the weights of a wrong sign. Bland's rule is slow, and needed only with no limit."""
        weights = {i: w for i, w in weights.items() if i > 0 and w > 0}
        for _ in _turns(limit):
            point = _solve(dict(form) for form in vertex.values())
            slacks = self._small_slacks(point, vertex)
            if not (violated := [i for i, slack in slacks.items() if slack < 0]):
                return point
            entering = violated[0] if limit is None else min(violated, key=slacks.__getitem__)
            rates = _weights(self.rows[entering], vertex)
            free = [i for i, w in rates.items() if i < 0 or (w > 0 and i not in self._basis)]
            if not free:
                raise Singular
            ties = {i: 0 if limit is None else -abs(rates[i]) for i in free}
            step, _, leaving = min((weights.get(i, 0) / rates[i], ties[i], i) for i in free)
            weights |= {i: weights.get(i, 0) - step * w for i, w in rates.items()}
            weights[entering], vertex[entering] = step, self.rows[entering]
            del vertex[leaving], weights[leaving]
        return None

    def _climb(self, row: int, vertex: Vertex, point: Form, limit: int | None) -> Outcome | None:
        """The primal simplex method, with Dantzig's rule, or with no limit Bland's."""
        for _ in _turns(limit):
            if (slack := self._slack(row, point)) < 0 or (not slack and row in self.members):
                return Outcome(point=point)
            weights = _weights(self.rows[row], vertex)
            if not (improving := self._improving(weights)):
                return Outcome(weights=weights)
            leaving = min((0 if limit is None else -abs(weights[i]), i) for i in improving)[1]
            sign = flint.fmpq(1 if weights[leaving] > 0 else -1)
            edge = _solve(
                _normal(form) | ({RIGHT: sign} if i == leaving else {})
                for i, form in vertex.items()
            )
            step, entering = self._ratio_test(row, vertex, point, edge)
            point = _moved(point, step, edge)
            del vertex[leaving]
            vertex[entering] = self.rows[entering]
        return None

    def _ratio_test(self, row: int, vertex: Vertex, point: Form, edge: Form) -> tuple[Any, int]:
        """The step and the row that stops an edge. Floats guess it, and any row that stops the
        edge no later is then tight or violated. A `row` not of the set stops it just beyond."""

        def stops(rows: Iterable[int]) -> list[tuple[Any, int]]:
            speeds = {i: apply(self.rows[i], edge) for i in rows}
            slacks = {i: self._slack(i, point) + int(i not in self.members) for i in speeds}
            return [(slacks[i] / speed, i) for i, speed in speeds.items() if speed > 0]

        with np.errstate(all="ignore"):
            x, direction = self._floats(point), self._floats(edge)
            speeds, noise = self._normals @ direction, _CLEAR * self._magnitudes @ abs(direction)
            steps = np.where(speeds > noise, (self._offsets - self._normals @ x) / speeds, np.inf)
        guess = min(stops({row, *self._loose[steps.argsort()[:1]].tolist()}))
        slacks = self._small_slacks(_moved(point, guess[0], edge), vertex)
        return min([guess, *stops(i for i, slack in slacks.items() if slack <= 0)])

    def _slack(self, row: int, point: Form) -> Any:
        return self.rows[row].get(RIGHT, 0) - apply(self.rows[row], point)

    def _floats(self, point: Form) -> Array:
        x = np.zeros(self._normals.shape[1])
        x[list(point)] = nearest_floats(np.fromiter(point.values(), object))
        return x

    def _small_slacks(self, point: Form, vertex: Vertex) -> Form:
        """A positive multiple of the other rows' slacks, but for those that floats prove clear."""
        with np.errstate(all="ignore"):
            x = self._floats(point)
            terms = self._magnitudes @ np.abs(x) + np.abs(self._offsets)
            is_clear = self._offsets - self._normals @ x > _CLEAR * terms + _TINY
        # Sums are far quicker over one denominator.
        unit = flint.fmpz(1)
        for denominator in {value.q for value in point.values()}:
            unit = unit.lcm(denominator)
        whole = {j: value.p * (unit // value.q) for j, value in point.items()} | {RIGHT: -unit}
        others = (i for i in self._loose[~is_clear].tolist() if i not in vertex)
        return {i: -apply(self.rows[i], whole) for i in others}


def _moved(point: Form, step: Any, edge: Form) -> Form:
    return point | {j: point.get(j, 0) + step * value for j, value in edge.items()}


def _turns(limit: int | None) -> Iterable[int]:
    return itertools.count() if limit is None else range(limit)


def _normal(form: Form) -> Form:
    return {j: value for j, value in form.items() if j != RIGHT}


def _solve(equations: Iterable[Form]) -> Form:
    """Unknowns that stand alone go first. FLINT is far quicker on the rest if that is dense."""
    forms = list(equations)
    normals = [form.keys() - {RIGHT} for form in forms]
    alone = {
        j: form.get(RIGHT, 0) / form[j]
        for form, js in zip(forms, normals, strict=True)
        if len(js) == 1
        for j in js
    }
    rest = [form for form, js in zip(forms, normals, strict=True) if len(js) != 1]
    columns = sorted(set().union(*normals) - alone.keys())
    is_square = len(rest) == len(columns) and len(rest) + len(alone) == len(forms)
    if is_square and sum(len(form.keys() - alone.keys()) for form in rest) > _DENSE * len(rest):
        matrix = flint.fmpq_mat([[form.get(j, 0) for j in columns] for form in rest])
        sides = flint.fmpq_mat([[form.get(RIGHT, 0) - apply(form, alone)] for form in rest])
        try:
            alone |= zip(columns, matrix.solve(sides).entries(), strict=True)
        except ZeroDivisionError:
            raise Singular from None
        return {j: value for j, value in alone.items() if value}
    if (solution := solve_exactly(forms)) is None:
        raise Singular
    return solution


def _weights(row: Form, vertex: Vertex) -> Form:
    """Those under which the normals of a vertex add up to that of a row."""
    keys, equations = list(vertex), {j: {RIGHT: value} for j, value in row.items()}
    for place, form in enumerate(vertex.values()):
        for j, value in form.items():
            equations.setdefault(j, {})[place] = value
    equations.pop(RIGHT, None)
    return {keys[place]: weight for place, weight in _solve(equations.values()).items()}
