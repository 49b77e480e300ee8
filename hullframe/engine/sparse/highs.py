"""A basis from HiGHS, for where our own simplex is lost. It is a place to go on from, no more."""

from __future__ import annotations

from typing import Any

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.engine.sparse.model import Model
from hullframe.kernels.sparse.interior import restart

# The states of a variable, numbered as in `HighsBasisStatus`.
AT_LOWER, BASIC, AT_UPPER, BETWEEN = range(4)
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-10,  # the least that HiGHS allows
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,  # likewise; it would drop entries up to 1e-9
    "infinite_bound": np.inf,
}


def propose_basis(model: Model, row: int | None) -> bool:
    """Move to a vertex within the present limits, at which a row's slack is least if one is given.

    Returns False, and changes nothing, if HiGHS has nothing that looks like one.
    """
    lp, limits, costs = model.lp, model.lp.limits.copy(), np.zeros(model.size)
    if row is not None:
        j, factor = lp.program.variable[row], lp.program.factor[row]
        costs[j], limits[2 * j + (factor > 0)] = (
            -factor,
            (2 * abs(lp.program.level[row]) + 1) / factor,
        )
    if (found := solve_program(model, limits, costs, None)) is None:
        return False
    is_basic = found[0] == BASIC
    lp.basic[:] = np.flatnonzero(is_basic)
    lp.position[:], lp.squares[:] = np.where(is_basic, is_basic.cumsum() - 1, -1), 1.0
    model.run.call(restart, lp, found[1])
    return True


def limits_at(model: Model, rows: Indices, ends: Array, fixed: Indices, values: Array) -> Array:
    """Limits that stop the variables of some rows at their ends, and hold those of others."""
    program, limits = model.lp.program, np.tile([-np.inf, np.inf], model.size)
    limits[2 * program.variable[rows] + (program.factor[rows] > 0)] = ends
    limits.reshape(-1, 2)[program.variable[fixed]] = values[:, None]
    return limits


def solve_program(
    model: Model, limits: Array, costs: Array, start: Array | None
) -> tuple[Array, Array] | None:
    """The variables' states and values at the least cost, or wherever HiGHS stopped."""
    try:
        states, point = _solve(model, limits, costs, start)
    except Exception:  # nothing rests on it, whatever went wrong
        return None
    is_whole = states.shape == point.shape == (model.size,) and np.isfinite(point).all()
    return (states, point) if is_whole and (states != BASIC).sum() == model.dimension else None


def _solve(model: Model, limits: Array, costs: Array, start: Array | None) -> tuple[Array, Array]:
    import highspy

    highs, height = highspy.Highs(), model.lp.program.height
    # A limit on iterations, unlike one on time, keeps answers the same from run to run.
    for option, value in (_OPTIONS | {"simplex_iteration_limit": 20 * model.size}).items():
        highs.setOptionValue(option, value)
    highs.addVars(model.size, limits[::2].copy(), limits[1::2].copy())
    highs.changeColsCost(model.size, np.arange(model.size), costs)
    (starts, columns, values), zeros = model.lp.program.rows, np.zeros(height)
    end = starts[height]
    highs.addRows(height, zeros, zeros, end, starts[:height], columns[:end], values[:end])
    if start is not None:
        basis, statuses = highspy.HighsBasis(), [highspy.HighsBasisStatus(k) for k in range(4)]
        basis.col_status = [statuses[state] for state in start.tolist()]
        basis.row_status = [statuses[AT_LOWER]] * height
        highs.setBasis(basis)
    highs.run()
    basis = highs.getBasis()
    states = np.array([status.value for status in basis.col_status])
    # A row of HiGHS has the same column as the variable that we gave it.
    is_basic = np.array([status.value == BASIC for status in basis.row_status], bool)
    states[model.dimension :][is_basic] = BASIC
    return states, np.array(highs.getSolution().col_value)
