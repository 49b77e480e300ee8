"""The search in floats for the implicit equalities of a sparse system, and for a point inside."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import NO_ROWS, Array, Indices, union
from hullframe.base.sparse_proof import Outline, Records
from hullframe.base.sparse_thickness import forcing_steps
from hullframe.engine.sparse.highs import propose_basis
from hullframe.engine.sparse.model import Conflict, Declined, Model, Recorder
from hullframe.engine.sparse.region import Region, region_here
from hullframe.kernels.runtime.run import spans
from hullframe.kernels.sparse import equalities, interior
from hullframe.kernels.sparse.interior import ABSENT, CONFLICT, DONE, LINEAL, LOOSE, PAUSED
from hullframe.kernels.sparse.program import BINDING, FIXED, IGNORED

_FAINT = 1e-11  # of its terms, in a conflict that another basis may show to be roundoff
_FAR = 1e6  # a row this many times as far out as the nearest may stand in for infinity


class Hull(NamedTuple):
    region: Region
    spanned: Records  # as in `SparseProof`
    rays: Records
    is_thin: bool = False  # whether the set may be flatter still, within the caller's tolerance
    sliver: Indices = NO_ROWS  # loose rows with hardly more than roundoff between them


class HullFinder:
    def __init__(self, model: Model) -> None:
        self._model, self._program, self._call = model, model.lp.program, model.run.call
        self._weights, self._origin = Recorder(model, model.count), np.zeros(model.size)
        self._inequalities = np.arange(1, model.problem.count + 1)

    def find(self, order: Indices) -> Hull:
        """Lineal rows are dropped in the given order.

        This leaves the basis fixed in the program, and all other rows ignored. The centre is not
        yet proved.
        """
        model, program = self._model, self._program
        self.fix_equations()
        kind = self._find_interior(self._inequalities, self._first_margins())
        loose, lineal = np.flatnonzero(kind == LOOSE), np.flatnonzero(kind == LINEAL)
        centre = model.lp.x.copy()
        thin = self._weights.take()
        sliver = union(thin.rows, thin.vectors.columns)
        is_thin = bool(self._are_thin(kind).any())
        rays = self._select_equalities(order[kind[order] == LINEAL])
        program.role[loose], program.level[:] = IGNORED, model.rows.offsets
        self._call(interior.restart, model.lp, centre)
        basis = np.flatnonzero(program.role == FIXED)
        others = np.concatenate([lineal, model.problem.equations])
        spanned = model.weights(self.express(others[program.role[others] != FIXED]))
        if not model.problem.inexact:
            spanned, rays = _made_exact(model, spanned, rays)
        if forcing_steps(model.problem, spanned, rays.rows, basis) is None:
            raise Declined
        region = region_here(model, lineal, basis)
        return Hull(region, spanned, rays, is_thin, sliver[kind[sliver] == LOOSE])

    def _are_thin(self, kind: Array) -> Array:
        return (kind == LOOSE) & (self._program.margin < 0.25 * self._model.rows.allowance)

    def find_equations(self) -> tuple[Outline, Records]:
        """The flat of the equations alone, and weights for those that depend on the others."""
        model, equations = self._model, self._model.problem.equations
        self.fix_equations()
        is_fixed = self._program.role[equations] == FIXED
        spanned = model.weights(self.express(equations[~is_fixed]))
        return region_here(model, self._inequalities, equations[is_fixed]).outline, spanned

    def find_conflict(self, share: float) -> int | None:
        """With a share of the usual margins, a row that the basis shows cannot hold, if one is
        found. This leaves no inequality fixed."""
        try:
            self.fix_equations()
            self._find_interior(self._inequalities, share * self._first_margins())
        except Conflict as conflict:
            role, margin = self._program.role, self._program.margin
            fixed = self._inequalities[role[self._inequalities] == FIXED]
            role[fixed], margin[fixed] = BINDING, -1e-9 * np.abs(margin[fixed])
            self._call(interior.restart, self._model.lp, self._model.lp.x)
            return int(conflict.rows[0])
        except Declined:
            pass
        return None

    def _first_margins(self) -> Array:
        """Margins at the scale of the nearer rows, which leave room between two bounds."""
        program, offsets = self._program, np.abs(self._model.rows.offsets)
        distances = offsets[(offsets > 0) & (self._model.vectors.normals.sizes > 0)]
        near = np.sort(distances[distances < _FAR * distances.min(initial=np.inf).clip(1.0)])
        scale = near[2 * len(near) // 3] if len(near) else 1.0
        margins = np.maximum(1e-6 * offsets, self._model.rows.allowance).clip(0.01 * scale)
        sides = program.sides.reshape(-1, 2)
        boxes = sides[(sides[:, 0] != sides[:, 1]) & (np.minimum(sides[:, 0], sides[:, 1]) >= 0)]
        factors = np.abs(program.factor[boxes])
        widths = (program.level[boxes] / factors).sum(1, keepdims=True)
        margins[boxes] = np.minimum(margins[boxes], 0.25 * widths * factors)
        return margins

    def fix_equations(self) -> None:
        model, equations = self._model, self._model.problem.equations
        self._call(interior.restart, model.lp, self._origin)
        # Short ones first: bounds are nonbasic as yet, and the others cause little fill.
        is_general = self._program.variable[equations] >= model.dimension
        equations = equations[np.lexsort((model.vectors.normals.sizes[equations], is_general))]
        for first, last in spans(len(equations), model.stint):
            arguments = equations, first, last, self._weights.log, model.work
            self._check(self._call(interior.fix_equations, model.lp, model.rows, *arguments))

    def _find_interior(self, rows: Indices, margins: Array | float) -> Array:
        model, kind = self._model, np.full(self._model.count, ABSENT, np.uint8)
        kind[rows], self._program.margin[:] = LOOSE, margins
        self._call(interior.start_inside, model.lp, kind, self._origin)
        outcome = self._search(kind)
        if outcome not in (DONE, CONFLICT) and self._ask_highs(kind):
            outcome = self._search(kind)
        # Margins that shrank for the sake of wide rows may hide that some others are thin.
        found = -1
        while outcome == DONE and model.rows.flattens and found < (found := (kind == LINEAL).sum()):
            if (thin := self._are_thin(kind)).any():
                self._program.margin[thin] = model.rows.allowance[thin]
                self._call(interior.restart, model.lp, model.lp.x)
                outcome = self._search(kind)
        self._check(outcome)
        return kind

    def _search(self, kind: Array) -> int:
        model = self._model
        outcome, limit = PAUSED, model.iterations + 10_000 + 50 * model.size
        while outcome == PAUSED and model.iterations < limit:
            arguments = kind, self._weights.log, model.work, model.iterations + model.stint
            outcome = self._call(interior.find_interior, model.lp, model.rows, *arguments)
            model.run.advance(0)
        return outcome

    def _ask_highs(self, kind: Array) -> bool:
        """Go on from a vertex of the set itself."""
        program, margins = self._program, self._program.margin.copy()
        program.margin[:] = 0.0
        self._call(interior.start_inside, self._model.lp, kind, self._origin)
        has_moved = propose_basis(self._model, None)
        program.margin[:] = 0.01 * margins
        self._call(interior.restart, self._model.lp, self._model.lp.x)
        return has_moved

    def _check(self, outcome: int) -> None:
        if outcome == CONFLICT:
            found = self._weights.take()
            last = found.take(np.arange(len(found.rows))[-1:])
            rows = np.concatenate([last.rows, last.vectors.columns])
            sign = 1.0 if last.numbers[0] < 0 else -1.0
            terms = np.r_[sign, last.vectors.values] * self._model.rows.offsets[rows]
            raise Conflict(rows, is_faint=abs(terms.sum()) < _FAINT * abs(terms).sum())
        if outcome != DONE:
            raise Declined

    def _select_equalities(self, lineal: Indices) -> Records:
        """Keep lineal rows that imply the others, and fix enough of those."""
        found = self.find_rays(lineal, lineal)
        self._program.role[lineal] = IGNORED
        if len(lineal) and (self._find_interior(found.rows, 1.0) == LOOSE).any():
            raise Declined
        return self._model.points(found)

    def find_rays(self, members: Indices, tested: Indices) -> Records:
        """In the cone of some rows, a ray that leaves each tested one, or else it is dropped."""
        model, program = self._model, self._program
        rays = Recorder(model, model.dimension)
        if not len(tested):
            return rays.take()
        program.role[self._inequalities], program.level[:], program.margin[:] = IGNORED, 0.0, -1.0
        program.role[members] = BINDING
        self._call(interior.restart, model.lp, self._origin)

        def select(first: int, last: int) -> int:
            arguments = tested, first, last, rays.log, model.work
            return self._call(equalities.select_equalities, model.lp, model.rows, *arguments)

        return rays.gather(tested, select, 1 + model.stint // 10)

    def express(self, rows: Indices) -> Records:
        """Weights on the nonbasic rows that give some others."""
        model = self._model

        def express(first: int, last: int) -> int:
            arguments = rows, first, last, self._weights.log, model.work
            return self._call(equalities.express_in_flat, model.lp, model.rows, *arguments)

        return self._weights.gather(rows, express, 1 + model.stint // 10)


def _made_exact(model: Model, spanned: Records, rays: Records) -> tuple[Records, Records]:
    exact = model.exact
    weights = exact.weights(spanned, lambda _, gap: gap == 0)
    directions = exact.rays(rays, model.problem.equations)
    if len(weights.rows) < len(spanned.rows) or len(directions.rows) < len(rays.rows):
        raise Declined
    return weights, directions
