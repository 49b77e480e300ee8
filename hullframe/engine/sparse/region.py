"""A model's set on its affine hull, laid out for the walk over it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hullframe.base.arrays import Array, Indices, difference
from hullframe.base.sparse_proof import Outline
from hullframe.base.vectors import nearest_floats
from hullframe.engine.sparse.dictionary import estimate
from hullframe.engine.sparse.elimination import slack
from hullframe.engine.sparse.exact import ExactSet
from hullframe.engine.sparse.model import Declined, Model
from hullframe.kernels.sparse.factors import Matrix
from hullframe.kernels.sparse.interior import restart
from hullframe.kernels.sparse.program import BINDING, FIXED, IGNORED
from hullframe.kernels.sparse.witnesses import BLOCK, Flat, bound_inverse, is_interior

_THIN = 1e-9  # a row's room, beside the largest coordinate


@dataclass(frozen=True)
class Region:
    model: Model
    outline: Outline
    loose: Indices  # the inequalities that are not lineal
    centre: Array  # in the model's units, with a value for each variable of the program
    room: Array  # each row's slack there
    flat: Flat

    @cached_property
    def exact(self) -> ExactSet:
        return ExactSet(self.model, self.outline.basis, self.outline.pivots)

    def is_centred(self) -> bool:
        """Whether floats prove the centre to be inside the loose rows."""
        roles, model = np.zeros(self.model.count, np.uint8), self.model
        roles[self.loose] = BINDING
        return bool(model.run.call(is_interior, model.rows, self.flat, roles, self.centre))


def enter(model: Model, outline: Outline) -> Region:
    """Go to the centre of an outline that is known, with its basis fixed and no other row."""
    program, point = model.lp.program, nearest_floats(outline.centre)
    program.role[:], program.role[outline.basis] = IGNORED, FIXED
    general = program.sides[2 * model.dimension : 2 * model.size : 2]
    products = model.exact.floats[0] @ point * model.row_scales
    centre = np.r_[point / model.column_scales, -products[general]]
    model.run.call(restart, model.lp, centre)
    loose, room = _loose(model, outline.lineal), model.slacks(centre)
    if outline.centre.dtype == object:
        exact = dict(enumerate(outline.centre))
        slacks = [estimate(slack(model.exact[i], exact)) for i in loose.tolist()]
        room[loose] = slacks * model.row_scales[loose]
    is_pivot = np.isin(np.arange(model.dimension), outline.pivots)
    flat = proved_flat(model, outline.basis, is_pivot) or _unproved_flat(model, outline.basis)
    return Region(model, outline, loose, centre, room, flat)


def region_here(model: Model, lineal: Indices, basis: Indices) -> Region:
    """With the walk's point as the centre. The basis is fixed in the program already."""
    lp, width, loose = model.lp, model.dimension, _loose(model, lineal)
    centre, room, flat = lp.x.copy(), model.slacks(lp.x), None
    if room[loose].min(initial=np.inf) < _THIN * np.abs(centre).max():
        # The thin directions are nonbasic. Floats are precise there only if those are no pivots.
        is_fixed = lp.limits[::2] == lp.limits[1::2]
        flat = proved_flat(model, basis, (lp.position >= 0) | is_fixed)
    if not (flat := flat or proved_flat(model, basis, np.ones(width, bool))):
        raise Declined
    point, pivots = centre[:width] * model.column_scales, flat.factors.pivot_of[: len(basis)]
    outline = Outline(point, lineal, basis, pivots, model.row_scales[basis])
    return Region(model, outline, loose, centre, room, flat)


def _loose(model: Model, lineal: Indices) -> Indices:
    return difference(np.arange(1, model.problem.count + 1), lineal)


def proved_flat(model: Model, basis: Indices, may_be_pivot: Array) -> Flat | None:
    """None if floats cannot bound an inverse of the basis."""
    normals = model.vectors.normals.with_values(model.rows.normals.values)
    normals = normals.where(may_be_pivot[normals.columns])
    usable = Matrix(normals.starts, normals.columns, normals.values)
    flat = _unproved_flat(model, basis)._replace(rounded=not model.vectors.representable)
    work, is_long = np.zeros((BLOCK + 1) * model.dimension), len(basis) > 5 * model.stint
    is_proved = model.run.call(bound_inverse, model.rows, usable, flat, work, long=is_long)
    return flat if is_proved else None


def _unproved_flat(model: Model, basis: Indices) -> Flat:
    """One on which no point is proved to lie."""
    width = model.dimension
    vectors = (
        np.zeros(width),
        np.full(model.count, np.inf),
        np.zeros(width + BLOCK),
        np.zeros(len(basis)),
    )
    return Flat(len(basis), basis, model.new_factors(width), True, *vectors)
