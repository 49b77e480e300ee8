"""A model's set on its affine hull, laid out for the walk over it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import Array, Indices, difference
from hullframe.base.sparse_proof import Outline
from hullframe.base.vectors import nearest_floats
from hullframe.engine.sparse.dictionary import estimate
from hullframe.engine.sparse.elimination import slack
from hullframe.engine.sparse.model import Model
from hullframe.kernels.sparse.interior import restart
from hullframe.kernels.sparse.program import BINDING, FIXED, IGNORED
from hullframe.kernels.sparse.witnesses import BLOCK, Flat, bound_inverse, is_interior


class Region(NamedTuple):
    model: Model
    outline: Outline
    loose: Indices  # the inequalities that are not lineal
    centre: Array  # in the model's units, with a value for each variable of the program
    room: Array  # each row's slack there
    flat: Flat

    def is_centred(self) -> bool:
        """Whether floats prove the basis independent, and the centre inside the loose rows."""
        roles, model = np.zeros(self.model.count, np.uint8), self.model
        roles[self.loose] = BINDING
        return self.is_regular and model.run.call(
            is_interior, model.rows, self.flat, roles, self.centre
        )

    @property
    def is_regular(self) -> bool:
        return bool(self.flat.drift[0] < np.inf)


def enter(model: Model, outline: Outline) -> Region:
    """Go to the centre of an outline that is known, with its basis fixed and no other row."""
    program, point = model.lp.program, nearest_floats(outline.centre) / model.column_scales
    program.role[:], program.role[outline.basis] = IGNORED, FIXED
    centre = np.r_[point, np.zeros(program.height)]
    rows = program.sides[2 * model.dimension : 2 * model.size : 2]
    centre[model.dimension :] = -(model.exact.floats[0] @ (point * model.column_scales))[rows]
    centre[model.dimension :] *= model.row_scales[rows]
    model.run.call(restart, model.lp, centre)
    region = region_at(model, outline.lineal, outline.basis, centre)
    if outline.centre.dtype == object:
        exact, rows = dict(enumerate(outline.centre)), region.loose
        room = [estimate(slack(model.exact[i], exact)) for i in rows.tolist()]
        region.room[rows] = room * model.row_scales[rows]
    if not region.is_regular:
        return region._replace(outline=outline)
    return region._replace(outline=region.outline._replace(centre=outline.centre))


def region_at(model: Model, lineal: Indices, basis: Indices, centre: Array) -> Region:
    """For a program in which the basis is fixed already."""
    flat, width = _flat(model, basis), model.dimension
    point, pivots = centre[:width] * model.column_scales, flat.factors.pivot_of[: len(basis)]
    outline = Outline(point, lineal, basis, pivots, model.row_scales[basis])
    loose = difference(np.arange(1, model.problem.count + 1), lineal)
    return Region(model, outline, loose, centre, model.slacks(centre), flat)


def _flat(model: Model, basis: Indices) -> Flat:
    """If floats cannot bound the inverse of the basis, it is one on which they prove no point."""
    width, rounded = model.dimension, not model.vectors.representable
    vectors = np.zeros(model.count), np.zeros(width + BLOCK), np.zeros(len(basis))
    flat = Flat(len(basis), basis, model.new_factors(width), rounded, *vectors)
    work, is_long = np.zeros((BLOCK + 2) * width), len(basis) > 5 * model.stint
    if model.run.call(bound_inverse, model.rows, flat, work, long=is_long):
        return flat
    return flat._replace(rounded=True, drift=np.full(model.count, np.inf))
