"""The affine hull of a sparse system and a point inside the set: by floats, or else exactly."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Indices, difference
from hullframe.base.problem import Problem
from hullframe.base.sparse_proof import Outline
from hullframe.engine.sparse.exact_hull import (
    Interior,
    independent_rows,
    select_equalities,
    spanned_rows,
)
from hullframe.engine.sparse.flat import Hull, HullFinder
from hullframe.engine.sparse.model import Conflict, Declined, Model
from hullframe.engine.sparse.rational import ExactRows
from hullframe.engine.sparse.region import enter
from hullframe.kernels.runtime.run import Run

_TRIES = 6


class Uncentred(Declined):
    """Floats prove all of a hull but its interior point."""

    def __init__(self, hull: Hull) -> None:
        super().__init__()
        self.hull = hull


def find_hull(problem: Problem, order: Indices | None, run: Run, *, flattens: bool = False) -> Hull:
    """`HullFinder.find`. Other random margins lead past other bases, and so may succeed."""
    reason = Declined()
    for seed in range(1, _TRIES + 1):
        try:
            hull = HullFinder(Model(problem, run, seed, flattens=flattens)).find(order)
        except Conflict:
            raise
        except Declined:
            continue
        if hull.region.is_centred():
            return hull
        reason = Uncentred(hull)
    raise reason


def centre_exactly(hull: Hull) -> Hull | None:
    """The same hull with an exact interior point, or None if there is no such point."""
    model, outline, loose = hull.region.model, hull.region.outline, hull.region.loose
    search = Interior(model, outline.basis, outline.pivots, loose)
    try:
        centre = search.find()
    except Conflict:
        return None
    if len(search.loose) < len(loose):
        return None
    return hull._replace(region=enter(model, outline._replace(centre=centre)))


def find_hull_exactly(problem: Problem, order: Indices, run: Run) -> Hull:
    """That of the numbers as stored. Raises `Conflict` if they leave no point."""
    model = Model(problem, run)
    rows, inequalities = ExactRows(model.vectors), np.arange(1, problem.count + 1)
    equations = independent_rows(rows, problem.equations)
    spanned_rows(rows, equations[0], difference(problem.equations, equations[0]))
    centre = (whole := Interior(model, *equations, inequalities)).find()
    lineal = difference(inequalities, whole.loose)
    rays = select_equalities(model, *equations, order[np.isin(order, lineal)])
    (kept := Interior(model, *equations, rays.rows)).find()
    basis, pivots = independent_rows(rows, kept.basis)
    spanned = spanned_rows(rows, basis, difference(np.r_[lineal, problem.equations], basis))
    outline = Outline(centre, lineal, basis, pivots, model.row_scales[basis])
    return Hull(enter(model, outline), spanned, rays)
