"""Whether a sparse set is bounded: whether its normals leave any direction to recede in.

Along such a direction no slack falls. So either their total rises, or it is a line.
"""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseRows, SparseVectors
from hullframe.base.vectors import rationals
from hullframe.engine.sparse.elimination import Form, add_multiple
from hullframe.engine.sparse.exact import ExactSet, holders, walk_states
from hullframe.engine.sparse.exact_hull import independent_rows
from hullframe.engine.sparse.flat import HullFinder
from hullframe.engine.sparse.model import Declined, Model
from hullframe.engine.sparse.rational import exact_float
from hullframe.engine.sparse.region import proved_flat
from hullframe.kernels.runtime.primitives import EPS
from hullframe.kernels.runtime.run import Run
from hullframe.kernels.sparse.program import FIXED


def is_bounded(problem: Problem, kept: Indices, run: Run) -> bool | None:
    """For some rows and the equations; None if their numbers are beyond the route's range."""
    try:
        cone, weights = _recession_cone(problem, kept, run)
    except Declined:
        return None
    finder, rows = HullFinder(cone), np.arange(1, len(kept) + 1)
    random, total = len(kept) + 1, len(kept) + 2
    with suppress(Declined):
        finder.fix_equations()
        # The random objective finds any line, and else ends at a vertex.
        for objectives in ([total], [random, total]):
            if len(finder.find_rays(rows, np.array(objectives)).rows):
                if problem.inexact:
                    return False
                break
            if _is_pinned(cone, finder, weights, total):
                return True
    return _is_bounded_exactly(cone, rows, weights, total)


def _recession_cone(problem: Problem, kept: Indices, run: Run) -> tuple[Model, Array]:
    """Row 0, and with `b = 0` the kept rows, the two objectives and the equations. Also the weight
    of each slack in the total."""

    def model_of(normals: SparseRows, count: int) -> Model:
        offsets = np.eye(1, len(normals), dtype=normals.values.dtype)[0]
        cone = Problem(
            "halfspaces", SparseVectors(offsets, normals), count, problem.inexact, Fraction(0)
        )
        return Model(cone, run)

    rows, equations = (
        SparseVectors.of(problem.vectors, part).normals
        for part in (np.r_[0, kept], problem.equations)
    )
    plain = model_of(SparseRows.stacked([rows, equations]), len(kept))
    weights = plain.row_scales[: len(rows)]
    random = np.random.default_rng(0).uniform(0.5, 1, problem.dimension) / plain.column_scales
    objectives = np.array([random, -(weights @ rows.to_scipy())])
    objectives = rationals(objectives) if rows.values.dtype == object else objectives
    return model_of(
        SparseRows.stacked([rows, SparseRows.of(objectives), equations]), len(kept) + 2
    ), weights


def _is_pinned(cone: Model, finder: HullFinder, weights: Array, total: int) -> bool:
    """Whether the optimum proves the set bounded, whatever roundoff is in the normals.

    Weights w > 0 add the normals up to a small m. In a direction d of the cone, with slacks s,
    `w . s = -m . d`. But the rows of a vertex bound d by their slacks, so that s and d are 0.
    """
    rows, fixed = np.arange(1, len(weights)), np.flatnonzero(cone.lp.program.role == FIXED)
    vertex = holders(cone, walk_states(cone), rows, fixed)[1]
    if (vertex < 0).any() or not (flat := proved_flat(cone, vertex, np.ones(cone.dimension, bool))):
        return False
    w = cone.weights(finder.express(np.array([total]))).vectors[:][0]
    w[rows] += weights[rows]
    normals, magnitudes, _ = cone.exact.floats
    counts = np.bincount(normals.indices, minlength=cone.dimension)
    blur = cone.problem.roundoff + (counts + 4) * EPS
    misses = (np.abs(w @ normals) + blur * (np.abs(w) @ magnitudes)) * cone.column_scales
    return bool(4 * misses @ flat.spread < (w / cone.row_scales)[rows].min(initial=np.inf))


def _is_bounded_exactly(cone: Model, rows: Indices, weights: Array, total: int) -> bool:
    exact, form = cone.exact, Form()
    for row in rows.tolist():
        add_multiple(form, exact_float(-weights[row]), exact[row])
    exact[total] = form
    equations = independent_rows(exact, cone.problem.equations)
    if ExactSet(cone, *equations).push(total, rows, from_walk=True).point:
        return False
    return len(independent_rows(exact, np.r_[equations[0], rows])[0]) == cone.dimension
