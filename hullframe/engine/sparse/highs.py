"""A basis from HiGHS, for where our own simplex is lost. It is a place to go on from, no more."""

from __future__ import annotations

from typing import Any

import numpy as np

from hullframe.engine.sparse.model import Model
from hullframe.kernels.sparse.interior import restart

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
    lp = model.lp
    try:
        is_basic, point = _solve(model, row)
    except Exception:  # nothing rests on it, whatever went wrong
        return False
    is_whole = is_basic.shape == point.shape == lp.x.shape and np.isfinite(point).all()
    if not is_whole or is_basic.sum() != len(lp.basic):
        return False
    lp.basic[:] = np.flatnonzero(is_basic)
    lp.position[:], lp.squares[:] = np.where(is_basic, is_basic.cumsum() - 1, -1), 1.0
    model.run.call(restart, lp, point)
    return True


def _solve(model: Model, row: int | None) -> tuple[Any, Any]:
    """Which variables are basic, and their values. Ours after the coordinates are rows, negated."""
    import highspy

    program, width, highs = model.lp.program, model.dimension, highspy.Highs()
    # A limit on iterations, unlike one on time, keeps answers the same from run to run.
    for option, value in (_OPTIONS | {"simplex_iteration_limit": 20 * model.size}).items():
        highs.setOptionValue(option, value)
    (lower, upper), cost = model.lp.limits.reshape(-1, 2).T.copy(), np.zeros(width)
    if row is not None:
        starts, columns, values = model.rows.normals
        span, j = slice(starts[row], starts[row + 1]), program.variable[row]
        cost[columns[span]] = -values[span]
        beyond = (2.0 * abs(program.level[row]) + 1.0) / program.factor[row]
        (upper if beyond > 0 else lower)[j] = beyond
    starts, columns, values = program.rows
    starts = starts[: program.height + 1]
    is_coordinate = columns[: starts[-1]] < width
    entries = columns[: starts[-1]][is_coordinate], values[: starts[-1]][is_coordinate]
    highs.addVars(width, lower[:width], upper[:width])
    highs.changeColsCost(width, np.arange(width), cost)
    firsts = starts[:-1] - np.arange(program.height)
    highs.addRows(program.height, -upper[width:], -lower[width:], len(entries[0]), firsts, *entries)
    highs.run()
    basis, solution = highs.getBasis(), highs.getSolution()
    statuses = [*basis.col_status, *basis.row_status]
    is_basic = np.array([status == highspy.HighsBasisStatus.kBasic for status in statuses])
    return is_basic, np.r_[solution.col_value, -np.array(solution.row_value)]
