"""Reaching a row that is a sum of a few others but for roundoff, without a whole exact vertex.

On the face where those few are tight, the row's slack is just what the sum misses. HiGHS proposes a
point well inside that face at which the miss has the right sign. Only the few are solved for.
"""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array, Indices, difference, union
from hullframe.engine.sparse.dictionary import estimate
from hullframe.engine.sparse.elimination import (
    RIGHT,
    Form,
    Singular,
    add_multiple,
    apply,
    slack,
    solve_square,
    with_right,
)
from hullframe.engine.sparse.exact import walk_states
from hullframe.engine.sparse.highs import limits_at, solve_program
from hullframe.engine.sparse.rational import exact_float
from hullframe.engine.sparse.region import Region

_FEW = 0.125  # rows for each variable, beyond which a vertex costs about as much
_TELLING = 1e-9  # of the largest weight
_MARGIN = 1e-5  # of its room at the centre, by which each other facet is avoided


def point_on_row(region: Region, facets: Indices, row: int, weights: Form) -> Form | None:
    """A point that is exactly on the flat and on a row, and is likely to be in the set."""
    model, basis = region.model, region.outline.basis
    sizes = {i: abs(float(weight)) / model.row_scales[i] for i, weight in weights.items()}
    least = _TELLING * max(sizes.values(), default=0.0)
    weights = {i: weight for i, weight in weights.items() if sizes[i] > least}
    face = difference(np.array(list(weights), np.int64), basis)
    if not len(face) or len(face) + len(basis) > _FEW * model.dimension:
        return None
    costs = np.zeros(model.size)
    for j, miss in model.vectors.remainder(row, weights).items():
        if j != RIGHT:
            costs[j] = -estimate(miss) * model.column_scales[j]
    costs /= np.abs(costs).max() or 1.0
    limits = _limits(region, facets, union(face, basis))
    if (found := solve_program(model, limits, costs, walk_states(model))) is None:
        return None
    x = found[1][: model.dimension] * model.column_scales
    # The row takes the place of one in the sum, which the miss leaves slack.
    tight = [row, *face[1:].tolist(), *basis.tolist()]
    return _projected(dict(enumerate(map(exact_float, x))), [model.exact[i] for i in tight])


def _limits(region: Region, facets: Indices, tight: Indices) -> Array:
    program = region.model.lp.program
    ends = (program.level[facets] - _MARGIN * region.room[facets]) / program.factor[facets]
    values = program.level[tight] / program.factor[tight]
    return limits_at(region.model, facets, ends, tight, values)


def _projected(point: Form, rows: list[Form]) -> Form | None:
    """The nearest point at which some rows are tight, if they are independent."""
    normals = [with_right(row, 0) for row in rows]
    products = [
        {k: product for k, normal in enumerate(normals) if (product := apply(normal, row))}
        for row in rows
    ]
    try:
        steps = solve_square(
            [with_right(form, slack(row, point)) for form, row in zip(products, rows, strict=True)]
        )
    except Singular:
        return None
    for k, step in steps.items():
        add_multiple(point, step, normals[k])
    return point
