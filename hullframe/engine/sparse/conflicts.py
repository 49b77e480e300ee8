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
from hullframe.engine.sparse.elimination import RIGHT, Form
from hullframe.engine.sparse.flat import HullFinder
from hullframe.engine.sparse.model import Model
from hullframe.engine.sparse.rational import ExactRows
from hullframe.kernels.runtime.run import Run
from hullframe.kernels.sparse.program import FIXED, IGNORED
from hullframe.kernels.sparse.simplex import move_variable

# A conflict of this share of its terms may be noise, on which the dense route gives advice.
_HAIRLINE = 1e-6
_MOST_ADVISED = 100  # variables
# Margins that are outwards make no row an equality, but may hide a small conflict.
_SHARES = (-1e-7, -1e-12, 1.0)


def raise_conflict(problem: Problem, rows: Indices, run: Run, *, is_final: bool = False) -> None:
    """Raise an `InfeasibleError` if the conflict is exact. Unless it `is_final`, one that the
    tolerance may yet forgive passes."""
    assert isinstance(problem.vectors, SparseVectors)
    weights = _circuit(problem, problem.vectors, rows)
    for share in _SHARES:
        weights = weights or _search_again(problem, share, run)
    if weights is None:
        return
    # How far each plane must move to end the conflict, and how far out the planes are.
    members = SparseVectors.of(problem.vectors, np.fromiter(weights, np.int64))
    sizes = np.abs(nearest_floats(np.fromiter(weights.values(), object)))
    normals = members.normals.with_values(nearest_floats(members.normals.values))
    length = sizes @ roundoff_sizes(normals).lengths
    share = 1 / max(float(sizes @ np.abs(nearest_floats(members.offsets))), 1.0)
    is_hairline, is_within = length > 0 and share < _HAIRLINE, problem.float_distance * length >= 1
    is_advised = is_hairline and problem.dimension <= _MOST_ADVISED
    if not is_final and (is_within or is_advised or share < problem.roundoff):
        return
    advice = ""
    if is_within or is_hairline:
        remedy = (
            "the rows magnify that, so try a larger tol"
            if is_within
            else "try a tol well above that"
        )
        advice = f", but only by a distance of {1 / length:.1e}; {remedy}"
    raise conflict_error(problem, dict(sorted(weights.items())), advice) from None


def _circuit(problem: Problem, vectors: SparseVectors, rows: Indices) -> Form | None:
    """Weights that add up to `0 <= -1`. All rows but the first are independent: none is spare."""
    exact, (lead, *others) = ExactRows(vectors), rows.tolist()
    found = exact.express(lead, others)
    gap = 0 if found is None else exact.vectors.remainder(lead, found).get(RIGHT, 0)
    if found is None or not gap:
        return None
    weights = {row: weight / gap for row, weight in found.items()} | {lead: flint.fmpq(-1) / gap}
    return weights if all(w > 0 or row > problem.count for row, w in weights.items()) else None


def _search_again(problem: Problem, share: float, run: Run) -> Form | None:
    """The conflict may lean on inequalities that were taken for equations, or on decimals that do
    not quite cancel. So pivot on from it until the exact weights have the right signs."""
    model = Model(problem, run)
    lead, exact = HullFinder(model).find_conflict(share), model.exact
    if lead is None:
        return None
    for _ in range(model.size):
        holders, move = _exact_holders(model, exact, lead)
        if move is None:
            return _circuit(problem, model.vectors, np.array([lead, *holders]))
        if not run.call(move_variable, model.lp, *move):
            break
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
    rates = {j: -rest for j, rest in exact.vectors.remainder(lead, weights).items() if j != RIGHT}
    rates |= {int(program.variable[row]): weight for row, weight in weights.items()}
    holders = []
    for j, rate in rates.items():
        fixing = [row for row in sides[j] if row >= 0 and program.role[row] == FIXED]
        holder = fixing[0] if fixing else sides[j, int(rate > 0)]
        if holder < 0 or program.role[holder] == IGNORED:
            return [], (j, 1.0 if rate > 0 else -1.0)
        holders.append(int(holder))
    return holders, None
