"""The affine hull of a sparse system and a point inside the set: by floats, or else exactly."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from hullframe.base.arrays import Indices, difference
from hullframe.base.problem import Problem
from hullframe.base.sparse_proof import Outline, Records
from hullframe.base.sparse_thickness import forcing_steps
from hullframe.base.vectors import rationals
from hullframe.engine.sparse.exact_hull import (
    Interior,
    independent_rows,
    select_equalities,
    spanned_rows,
)
from hullframe.engine.sparse.flat import Hull, HullFinder
from hullframe.engine.sparse.model import Conflict, Declined, Model
from hullframe.engine.sparse.region import enter
from hullframe.kernels.runtime.run import Run

_TRIES = 6


class Uncentred(Declined):
    """Floats prove all of a hull but its interior point."""

    def __init__(self, hull: Hull) -> None:
        super().__init__()
        self.hull = hull


def find_hull(problem: Problem, order: Indices, run: Run, *, flattens: bool = False) -> Hull:
    """`HullFinder.find`. Other random margins lead past other bases, and so may succeed."""
    reason = Declined()
    for seed in range(1, _TRIES + 1):
        try:
            hull = HullFinder(Model(problem, run, seed, flattens=flattens)).find(order)
        except Conflict as conflict:
            if not (conflict.is_faint and problem.inexact):
                raise
            continue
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
    sliver = hull.sliver if len(hull.sliver) else search.sliver
    return hull._replace(region=enter(model, outline._replace(centre=centre)), sliver=sliver)


def find_hull_exactly(problem: Problem, order: Indices, run: Run) -> Hull:
    """Normals cancel only if they do so exactly, unless floats prove equations dependent."""
    model, inequalities = Model(problem, run), np.arange(1, problem.count + 1)
    equations, pivots, dependent = _equations(model)
    whole = Interior(model, equations, pivots, inequalities)
    if not problem.inexact:
        whole.require_feasible()
    centre = whole.find()
    lineal = difference(inequalities, whole.loose)
    rays = select_equalities(model, equations, pivots, order[np.isin(order, lineal)])
    (kept := Interior(model, equations, pivots, rays.rows)).find()
    basis, pivots = independent_rows(model.exact, kept.basis)
    spanned = Records.joined([dependent, spanned_rows(model, basis, difference(lineal, basis))])
    if len(basis) != len(whole.basis) or forcing_steps(problem, spanned, rays.rows, basis) is None:
        raise Declined
    if problem.inexact and len(lineal):  # this basis may span a flat that is a little off the first
        centre = (whole := Interior(model, basis, pivots, whole.loose)).find()
        if len(whole.loose) + len(lineal) < problem.count:
            raise Declined
    outline = Outline(centre, lineal, basis, pivots, model.row_scales[basis])
    return Hull(enter(model, outline), spanned, rays, sliver=whole.sliver)


def _equations(model: Model) -> tuple[Indices, Indices, Records]:
    """Independent equations, coordinates to solve them for, and weights for the others."""
    if model.problem.inexact:
        with suppress(Declined):
            outline, spanned = HullFinder(Model(model.problem, model.run)).find_equations()
            table = spanned.vectors.with_values(rationals(spanned.vectors.values))
            return outline.basis, outline.pivots, spanned._replace(vectors=table)
    basis, pivots = independent_rows(model.exact, model.problem.equations)
    return basis, pivots, spanned_rows(model, basis, difference(model.problem.equations, basis))
