"""The vertex from which exact pivots start."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Indices
from hullframe.base.sparse_proof import Outline
from hullframe.base.vectors import rationals
from hullframe.engine.sparse.model import Model
from hullframe.engine.sparse.rational import RIGHT, Form
from hullframe.engine.sparse.vertices import ExactSet, Outcome, Vertex
from hullframe.kernels.sparse.program import FIXED


def push_exactly(model: Model, outline: Outline, region: ExactSet, row: int) -> Outcome:
    """`ExactSet.push` from where the walk is now, or if that is of no use, from the centre."""
    outcome = region.push(row, proposed_vertex(model, region), 10 * model.size)
    outcome = outcome or region.push(row, _central_vertex(outline, region), None)
    assert outcome is not None
    return outcome


def holders(model: Model) -> tuple[Indices, Indices]:
    """The nonbasic variables, and for each the row that it rests against, or -1."""
    lp = model.lp
    nonbasic = np.flatnonzero(lp.position < 0)
    sides, limits = (
        lp.program.sides.reshape(-1, 2)[nonbasic],
        lp.limits.reshape(-1, 2)[nonbasic],
    )
    is_fixed, x = (sides >= 0) & (lp.program.role[sides] == FIXED), lp.x[nonbasic]
    is_met = np.c_[x <= limits[:, 0], x >= limits[:, 1]]
    holds = np.where(is_fixed.any(1, keepdims=True), is_fixed, is_met)
    return nonbasic, np.where(holds, sides, -1).max(1)


def proposed_vertex(model: Model, region: ExactSet) -> Vertex:
    rows, vertex = region.rows, Vertex()
    for j, holder in np.column_stack(holders(model)).tolist():
        x = np.nan_to_num(model.lp.x[j], posinf=0.0, neginf=0.0)
        if holder in region.members:
            vertex[holder] = rows[holder]
        elif j < model.dimension:
            vertex[-1 - j] = _pinned({j: _exact(1.0)}, x * model.column_scales[j])
        else:
            row = int(model.lp.program.sides[2 * j])
            vertex[-1 - j] = _pinned(rows[row], -x / model.row_scales[row])
    return vertex


def _central_vertex(outline: Outline, region: ExactSet) -> Vertex:
    """The interior point, whose equations are proved to be independent."""
    free = np.setdiff1d(np.arange(len(outline.centre)), outline.pivots).tolist()
    pins = {-1 - j: _pinned({j: _exact(1.0)}, outline.centre[j]) for j in free}
    return pins | {row: region.rows[row] for row in outline.basis.tolist()}


def _exact(value: float) -> object:
    return rationals(np.array([value]))[0]


def _pinned(form: Form, level: float) -> Form:
    return {j: value for j, value in (form | {RIGHT: _exact(level)}).items() if value}
