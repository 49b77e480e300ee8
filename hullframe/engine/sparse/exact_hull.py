"""The steps to an affine hull by exact LPs, for a set whose hull floats cannot prove."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import NO_ROWS, Array, Indices, difference, union
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseRows, SparseVectors, starts_of
from hullframe.base.sparse_proof import Records
from hullframe.base.sparse_thickness import forcing_steps
from hullframe.base.vectors import rationals
from hullframe.engine.sparse.elimination import RIGHT, Elimination, Form, with_right
from hullframe.engine.sparse.exact import ExactSet, Outcome
from hullframe.engine.sparse.model import Conflict, Declined, Model
from hullframe.engine.sparse.rational import ExactRows

_HAIRLINE = 1e-9  # in the model's units: less room than this is looked at for being roundoff


class Interior:
    """The search for a point strictly inside some inequalities, on the flat of a `basis`.

    Each inequality has a twin `a . x + t <= b`. If the twins imply `t <= 0`, up to roundoff, then
    the rows that have a weight in that are equalities, and all but one of them are independent.
    """

    def __init__(self, model: Model, basis: Indices, pivots: Indices, loose: Indices) -> None:
        self._model, self.basis, self.loose, self.sliver = model, basis, loose, NO_ROWS
        self._set = ExactSet(_with_twins(model), basis, pivots)

    def require_feasible(self) -> None:
        """Raise `Conflict` now, while it can lean on no inequality that is in the basis."""
        count = self._model.count
        if twins := self._set.push(2 * count, np.r_[self.loose + count, 2 * count]).weights:
            raise Conflict(np.array(sorted(twins, reverse=True)) % count)

    def find(self) -> Array:
        """The point, or else `Conflict`. The equalities are taken out of `loose`."""
        count, t = self._model.count, self._model.dimension
        while True:
            point, twins, gap = self._push(_HAIRLINE * self._model.problem.inexact)
            if twins is not None and gap < 0 and not self._is_noise(twins, gap):
                self.sliver = np.array(sorted(i - count for i in twins if i >= count))
                point, twins, gap = self._push(0.0)
            if twins is None:
                assert point is not None
                return np.array([point.get(j, flint.fmpq()) for j in range(t)], object)
            lead = self._lead(twins)
            others = [i % count for i in twins if i != lead + count]
            if gap and not self._is_noise(twins, gap):
                raise Conflict(np.array([lead, *others]))
            self.loose = difference(self.loose, np.array([lead, *others]))
            self.basis = self._set.equalities = union(self.basis, np.array(others, np.int64))
            rest = self._set.nonbasis - twins.keys()
            zeros = [t, *(-1 - i for i in rest if i < 0)]
            self._set.move_to({*self.basis.tolist(), *(i for i in rest if i >= 0)}, zeros)
            self._model.run.advance(0)

    def _push(self, by: float) -> Outcome:
        return self._set.push(2 * self._model.count, self.loose + self._model.count, by=by)

    def _lead(self, twins: Form) -> int:
        """The inequality that stays out of the basis. It is the least upset by a gap."""
        model, count = self._model, self._model.count
        radii = model.rows.ceilings / model.row_scales
        return max(
            (float(w) * radii[i - count], i - count) for i, w in twins.items() if i >= count
        )[1]

    def _is_noise(self, twins: Form, gap: Any) -> bool:
        """Whether the rows leave only roundoff as room, or overlap within the tolerance."""
        model, lead = self._model, self._lead(twins)
        unit = twins[lead + model.count]
        weights = {i % model.count: -w / unit for i, w in twins.items() if i != lead + model.count}
        if not abs(float(gap / unit)) < model.forgiven(lead, weights, with_distance=gap > 0):
            return False
        sums, rows = Records.of({lead: weights}, model.count), np.array(list(weights), np.int64)
        new = difference(rows, self.basis)
        return forcing_steps(model.problem, sums, sums.rows, new) is not None


def _with_twins(model: Model) -> Model:
    """The rows, then their twins with t as a further coordinate, and then `t <= 0`."""
    normals, offsets, t = model.vectors.normals, model.vectors.offsets, model.dimension
    units = np.r_[1.0 / model.row_scales, 1.0]
    units = units if normals.values.dtype != object else rationals(units)
    ends = np.r_[normals.starts[1:], len(normals.values)]
    twins = SparseRows(
        starts_of(np.r_[normals.sizes + 1, 1]),
        np.insert(normals.columns, ends, t),
        np.insert(normals.values, ends, units),
        t + 1,
    )
    given = SparseRows(normals.starts, normals.columns, normals.values, t + 1)
    levels = np.concatenate([offsets, offsets, np.zeros(1, offsets.dtype)])
    return _model_of(SparseVectors(levels, SparseRows.stacked([given, twins])), model)


def _model_of(vectors: SparseVectors, like: Model) -> Model:
    problem = Problem("halfspaces", vectors, len(vectors) - 1, inexact=False, distance=Fraction(0))
    return Model(problem, like.run)


def independent_rows(rows: ExactRows, chosen: Indices) -> tuple[Indices, Indices]:
    """Rows whose normals span those of all the chosen, and coordinates to solve them for."""
    pivots = Elimination([with_right(rows[i], 0) for i in chosen.tolist()]).pivots
    return chosen[list(pivots)], np.array(list(pivots.values()), np.int64)


def spanned_rows(model: Model, basis: Indices, others: Indices) -> Records:
    """Weights on a basis that give some rows. Raises `Conflict` if one has another `b`."""
    found = {}
    for row in others.tolist():
        if (weights := model.exact.express(row, basis.tolist())) is None:
            raise Declined
        gap, found[row] = model.vectors.remainder(row, weights).get(RIGHT, 0), weights
        if gap and not abs(float(gap)) < model.forgiven(row, weights, with_distance=True):
            raise Conflict(np.array([row, *weights]))
    return Records.of(found, model.count)


def select_equalities(model: Model, basis: Indices, pivots: Indices, lineal: Indices) -> Records:
    """Drop in turn each lineal row that the others imply. Each that stays gets a ray."""
    vectors = SparseVectors(np.zeros_like(model.vectors.offsets), model.vectors.normals)
    cone, rays = ExactSet(_model_of(vectors, model), basis, pivots), dict[int, Form]()
    for k, row in enumerate(lineal.tolist()):
        if ray := cone.push(row, np.r_[np.array(list(rays), np.int64), lineal[k + 1 :]]).point:
            rays[row] = dict(sorted(ray.items()))
        model.run.advance(0)
    return Records.of(rays, model.dimension)
