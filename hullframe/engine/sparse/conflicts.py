"""Making a conflict exact, from the rows that floats find in it."""

from __future__ import annotations

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Indices
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseVectors
from hullframe.base.sparse_proof import roundoff_sizes
from hullframe.base.vectors import nearest_floats
from hullframe.engine.presolve.infeasibility import conflict_error
from hullframe.engine.sparse.flat import Conflict, HullFinder
from hullframe.engine.sparse.model import Declined, Model
from hullframe.engine.sparse.rational import RIGHT, ExactRows, Form
from hullframe.kernels.runtime.run import Run
from hullframe.kernels.sparse.simplex import FIXED, IGNORED, move_variable

# A conflict of this share of its terms may be noise, on which the dense route gives advice.
_HAIRLINE = 1e-6
_MOST_ADVISED = 200  # variables


def raise_conflict(problem: Problem, rows: Indices, run: Run) -> None:
    """Raise an `InfeasibleError`, unless the conflict is not exact or may be forgiven."""
    assert isinstance(problem.vectors, SparseVectors)
    weights = _circuit(problem, problem.vectors, rows)
    weights = weights or _search_again(problem, run)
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


def _search_again(problem: Problem, run: Run) -> Form | None:
    """The conflict may lean on inequalities that were taken for equations, or on decimals that do
    not quite cancel. So find one without the former, and pivot on until exact weights agree."""
    model = Model(problem, run)
    try:
        HullFinder(model).find_conflict()
    except Conflict as conflict:
        lead, exact = int(conflict.rows[0]), ExactRows(model.vectors)
        for _ in range(model.size):
            holders, move = _exact_holders(model, exact, lead)
            if move is None:
                return _circuit(problem, model.vectors, np.array([lead, *holders]))
            if not run.call(move_variable, model.lp, *move):
                break
    except Declined:
        pass
    return None


def _exact_holders(
    model: Model, exact: ExactRows, lead: int
) -> tuple[list[int], tuple[int, float] | None]:
    """The rows that keep the lead's slack from rising, or a variable and a direction that none
    stops. This is the lead's row of the dictionary, in exact numbers."""
    program, width = model.lp.program, model.dimension
    sides, is_basic = program.sides.reshape(-1, 2), model.lp.position >= 0
    rows = sides[width + np.flatnonzero(~is_basic[width:]), 0].tolist()
    weights = exact.express(lead, rows, np.flatnonzero(~is_basic[:width]).tolist()) or {}
    rates = {j: -rest for j, rest in exact.remainder(lead, weights).items() if j != RIGHT}
    rates |= {int(program.variable[row]): weight for row, weight in weights.items()}
    holders = []
    for j, rate in rates.items():
        fixing = [row for row in sides[j] if row >= 0 and program.role[row] == FIXED]
        holder = fixing[0] if fixing else sides[j, int(rate > 0)]
        if holder < 0 or program.role[holder] == IGNORED:
            return [], (j, 1.0 if rate > 0 else -1.0)
        holders.append(int(holder))
    return holders, None


def _may_be_noise(problem: Problem, vectors: SparseVectors, weights: Form) -> bool:
    rows = SparseVectors.of(vectors, np.fromiter(weights, np.int64))
    sizes = np.abs(nearest_floats(np.fromiter(weights.values(), object)))
    lengths = roundoff_sizes(rows.normals.with_values(nearest_floats(rows.normals.values))).lengths
    if problem.distance and not problem.float_distance * (sizes @ lengths) < 1:
        return True
    is_hairline = _HAIRLINE * (sizes @ np.abs(nearest_floats(rows.offsets))) > 1
    return bool(is_hairline) and problem.dimension <= _MOST_ADVISED
