"""Making a conflict exact, from the rows that floats find in it."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Indices, union
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseVectors
from hullframe.base.sparse_proof import roundoff_sizes
from hullframe.base.standins import generators
from hullframe.base.vectors import nearest_floats
from hullframe.engine.presolve.infeasibility import conflict_error, find_conflict
from hullframe.engine.sparse.flat import Conflict, HullFinder
from hullframe.engine.sparse.model import Declined, Model
from hullframe.engine.sparse.rational import RIGHT, ExactRows, Form
from hullframe.kernels.runtime.run import Run

# A conflict of this share of its terms may be noise, on which the dense route gives advice.
_HAIRLINE = 1e-6
_MOST_ADVISED = 200  # variables


def raise_conflict(problem: Problem, rows: Indices, run: Run) -> None:
    """Raise an `InfeasibleError`, unless the conflict is not exact or may be forgiven."""
    assert isinstance(problem.vectors, SparseVectors)
    weights = _circuit(problem, problem.vectors, rows)
    if weights is None:
        # It may lean on inequalities that were taken for equations.
        with suppress(Declined):
            try:
                HullFinder(Model(problem, run)).find_conflict()
            except Conflict as conflict:
                rows = conflict.rows
        weights = _circuit(problem, problem.vectors, rows) or _near(
            problem, problem.vectors, rows, run
        )
    if weights is not None and not _may_be_noise(problem, problem.vectors, weights):
        raise conflict_error(problem, dict(sorted(weights.items()))) from None


def _circuit(problem: Problem, vectors: SparseVectors, rows: Indices) -> Form | None:
    """Weights that add up to `0 <= -1`. All rows but the first are independent: none is spare."""
    exact, (lead, *others) = ExactRows(vectors), rows.tolist()
    found = exact.express(lead, others)
    gap = 0 if found is None else exact.remainder(lead, found).get(RIGHT, 0)
    if found is None or not gap:
        return None
    weights = {row: weight / gap for row, weight in found.items()} | {lead: flint.fmpq(-1) / gap}
    return weights if all(w > 0 or row > problem.count for row, w in weights.items()) else None


def _near(problem: Problem, vectors: SparseVectors, rows: Indices, run: Run) -> Form | None:
    """Decimals that do not quite cancel need a few more rows: look among ever wider neighbours."""
    normals = vectors.normals
    owners, is_near = normals.owners, np.zeros(normals.width, bool)
    while True:
        is_near[normals.take(rows).columns] = True
        outside = np.bincount(owners, ~is_near[normals.columns], len(normals))
        rows = np.flatnonzero((outside == 0) & (normals.sizes > 0))
        members = generators(problem, {}, rows[rows <= problem.count], rows[rows > problem.count])
        columns = np.flatnonzero(np.r_[True, is_near])
        weights = find_conflict(
            members._replace(vectors=members.vectors.with_columns(columns)), run
        )
        wider = union(owners[is_near[normals.columns]])
        if weights is not None or len(wider) == len(rows):
            return weights
        rows = wider


def _may_be_noise(problem: Problem, vectors: SparseVectors, weights: Form) -> bool:
    rows = SparseVectors.of(vectors, np.fromiter(weights, np.int64))
    sizes = np.abs(nearest_floats(np.fromiter(weights.values(), object)))
    lengths = roundoff_sizes(rows.normals.with_values(nearest_floats(rows.normals.values))).lengths
    if problem.distance and not problem.float_distance * (sizes @ lengths) < 1:
        return True
    is_hairline = _HAIRLINE * (sizes @ np.abs(nearest_floats(rows.offsets))) > 1
    return bool(is_hairline) and problem.dimension <= _MOST_ADVISED
