"""The affine hull of the rows as stored, by exact LPs, for a set whose hull floats cannot prove."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices, difference
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseRows, SparseVectors, starts_of
from hullframe.base.sparse_proof import Records
from hullframe.base.vectors import rationals
from hullframe.engine.sparse.elimination import Elimination, Form, with_right
from hullframe.engine.sparse.exact import ExactSet
from hullframe.engine.sparse.model import Conflict, Model
from hullframe.engine.sparse.rational import ExactRows


class Interior:
    """The search for a point strictly inside some inequalities, on the flat of a `basis`.

    Each inequality has a twin `a . x + t <= b`. If the twins imply `t <= 0`, then the rows that
    have a weight in that are equalities, and all but one of them are independent.
    """

    def __init__(self, model: Model, basis: Indices, pivots: Indices, loose: Indices) -> None:
        self._model, self.basis, self.loose = model, basis, loose
        self._twins = _with_twins(model)
        self._set = ExactSet(self._twins, basis, pivots)

    def find(self) -> Array:
        """The point, or else `Conflict`. The equalities are taken out of `loose`."""
        region, count, t = self._set, self._model.count, self._model.dimension
        while True:
            point, weights, gap = region.push(2 * count, self.loose + count)
            if point is not None:
                return np.array([point.get(j, flint.fmpq()) for j in range(t)], object)
            assert weights is not None
            lead, *others = sorted(i - count for i in weights if i >= count)
            if gap:
                raise Conflict(np.array([lead, *others, *(i for i in weights if i < count)]))
            self.loose = difference(self.loose, np.array([lead, *others]))
            self.basis = region.equalities = np.r_[self.basis, np.array(others, np.int64)]
            rows = {i for i in region.nonbasis if i >= 0} - weights.keys() | {*self.basis.tolist()}
            region.move_to(rows, [t, *(-1 - i for i in region.nonbasis if i < 0)])
            self._model.run.advance(0)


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


def spanned_rows(rows: ExactRows, basis: Indices, others: Indices) -> Records:
    """Weights on a basis that give some rows. Raises `Conflict` if one has another `b`."""
    found = {}
    for row in others.tolist():
        found[row] = weights = rows.express(row, basis.tolist()) or {}
        if rows.vectors.remainder(row, weights):
            raise Conflict(np.array([row, *weights]))
    return Records.of(found, len(rows.vectors))


def select_equalities(model: Model, basis: Indices, pivots: Indices, lineal: Indices) -> Records:
    """Drop in turn each lineal row that the others imply. Each that stays gets a ray."""
    vectors = SparseVectors(np.zeros_like(model.vectors.offsets), model.vectors.normals)
    cone, rays = ExactSet(_model_of(vectors, model), basis, pivots), dict[int, Form]()
    for k, row in enumerate(lineal.tolist()):
        if ray := cone.push(row, np.r_[np.array(list(rays), np.int64), lineal[k + 1 :]]).point:
            rays[row] = dict(sorted(ray.items()))
        model.run.advance(0)
    return Records.of(rays, model.dimension)
