"""The affine hull of a sparse system, and a point inside the set."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import NO_ROWS, Array, Indices, union
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseVectors
from hullframe.base.sparse_proof import Outline, Records, telling_weights
from hullframe.engine.sparse.highs import propose_basis
from hullframe.engine.sparse.model import Declined, Model, Recorder
from hullframe.engine.sparse.rational import ExactRows
from hullframe.kernels.runtime.run import Run, spans
from hullframe.kernels.sparse import equalities, interior
from hullframe.kernels.sparse.interior import ABSENT, CONFLICT, DONE, LINEAL, LOOSE, PAUSED
from hullframe.kernels.sparse.program import BINDING, FIXED, IGNORED
from hullframe.kernels.sparse.witnesses import BLOCK, Flat, bound_inverse, is_interior

_TRIES = 6
_FAR = 1e6  # a row this many times as far out as the nearest may stand in for infinity


class Conflict(Declined):
    """Floats find that these rows conflict. The first is the one that the others contradict."""

    def __init__(self, rows: Indices) -> None:
        super().__init__()
        self.rows = rows


class Hull(NamedTuple):
    outline: Outline
    spanned: Records  # as in `SparseProof`
    rays: Records
    loose: Indices  # the inequalities that are not lineal
    centre: Array  # in the model's units, with a value for each variable of the program
    flat: Flat
    is_thin: bool  # whether the set may be flatter still, within the caller's tolerance
    sliver: Indices  # loose rows with hardly more than roundoff between them


def find_hull(problem: Problem, order: Indices | None, run: Run) -> tuple[Model, Hull]:
    """`HullFinder.find`. Other random margins lead past other bases, and so may succeed."""
    for seed in range(1, _TRIES):
        try:
            return (model := Model(problem, run, seed)), HullFinder(model).find(order)
        except Conflict:
            raise
        except Declined:
            continue
    return (model := Model(problem, run)), HullFinder(model).find(order)


class HullFinder:
    def __init__(self, model: Model) -> None:
        self._model, self._program, self._call = model, model.lp.program, model.run.call
        self._weights, self._origin = Recorder(model, model.count), np.zeros(model.size)
        self._inequalities = np.arange(1, model.problem.count + 1)

    def find(self, order: Indices | None) -> Hull:
        """Lineal rows are dropped in the given order, or else all kept, and without rays.

        This leaves the basis fixed in the program, and all other rows ignored.
        """
        model, program = self._model, self._program
        self._fix_equations()
        kind = self._find_interior(self._inequalities, self._first_margins())
        loose, lineal = np.flatnonzero(kind == LOOSE), np.flatnonzero(kind == LINEAL)
        centre = model.lp.x.copy()
        thin = self._weights.take()
        sliver = union(thin.rows, thin.vectors.columns)
        is_thin = bool((program.margin[loose] < 0.25 * model.rows.allowance[loose]).any())
        rays = self._select_equalities(NO_ROWS if order is None else order[kind[order] == LINEAL])
        program.role[loose], program.level[:] = IGNORED, model.rows.offsets
        self._call(interior.restart, model.lp, centre)
        centre, basis = model.lp.x.copy(), np.flatnonzero(program.role == FIXED)
        others = np.concatenate([lineal, model.problem.equations])
        spanned = model.weights(self._express(others[program.role[others] != FIXED]))
        if not model.problem.inexact:
            spanned, rays = _made_exact(model, spanned, rays)
        # A row that the flat leaves room in, if only within the caller's tolerance, forces nothing.
        forcing = np.setdiff1d(
            lineal if order is None else rays.rows, spanned.rows[spanned.numbers > 0]
        )
        if forcing_order(model.problem, spanned, forcing, basis) is None:
            raise Declined
        flat = self._prove_flat(basis, loose, centre)
        point, pivots = centre[: model.dimension] * model.column_scales, flat.factors.pivot_of
        outline = Outline(point, lineal, basis, pivots[: len(basis)], model.row_scales[basis])
        return Hull(
            outline, spanned, rays, loose, centre, flat, is_thin, sliver[kind[sliver] == LOOSE]
        )

    def find_conflict(self, share: float) -> int | None:
        """With a share of the usual margins, a row that the basis shows cannot hold, if one is
        found. This leaves no inequality fixed."""
        try:
            self._fix_equations()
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

    def _fix_equations(self) -> None:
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
            raise Conflict(np.concatenate([last.rows, last.vectors.columns]))
        if outcome != DONE:
            raise Declined

    def _select_equalities(self, lineal: Indices) -> Records:
        """Keep lineal rows that imply the others, and fix enough of those."""
        model, program = self._model, self._program
        rays = Recorder(model, model.dimension)
        if not len(lineal):
            return rays.take()
        program.role[self._inequalities], program.level[:], program.margin[:] = IGNORED, 0.0, -1.0
        program.role[lineal] = BINDING
        self._call(interior.restart, model.lp, self._origin)

        def select(first: int, last: int) -> int:
            arguments = lineal, first, last, rays.log, model.work
            return self._call(equalities.select_equalities, model.lp, model.rows, *arguments)

        found = rays.gather(lineal, select, 1 + model.stint // 10)
        program.role[lineal] = IGNORED
        if (self._find_interior(found.rows, 1.0) == LOOSE).any():
            raise Declined
        return model.points(found)

    def _express(self, rows: Indices) -> Records:
        model = self._model

        def express(first: int, last: int) -> int:
            arguments = rows, first, last, self._weights.log, model.work
            return self._call(equalities.express_in_flat, model.lp, model.rows, *arguments)

        return self._weights.gather(rows, express, 1 + model.stint // 10)

    def _prove_flat(self, basis: Indices, loose: Indices, centre: Array) -> Flat:
        model, width = self._model, self._model.dimension
        vectors = np.zeros(model.count), np.zeros(width + BLOCK), np.zeros(len(basis))
        rounded = not model.vectors.representable
        flat = Flat(len(basis), basis, model.new_factors(width), rounded, *vectors)
        work, is_long = np.zeros((BLOCK + 2) * width), len(basis) > 5 * model.stint
        if not self._call(bound_inverse, model.rows, flat, work, long=is_long):
            raise Declined
        roles = np.zeros(model.count, np.uint8)
        roles[loose] = BINDING
        if not self._call(is_interior, model.rows, flat, roles, centre):
            raise Declined
        return flat


def _made_exact(model: Model, spanned: Records, rays: Records) -> tuple[Records, Records]:
    exact = ExactRows(model.vectors)
    weights = exact.weights(spanned, lambda _, gap: gap == 0)
    directions = exact.rays(rays, model.problem.equations)
    if len(weights.rows) < len(spanned.rows) or len(directions.rows) < len(rays.rows):
        raise Declined
    return weights, directions


def forcing_order(
    problem: Problem, spanned: Records, kept: Indices, basis: Indices
) -> list[int] | None:
    """Records of kept rows that force the inequalities of the basis to be tight, in turn.

    A row that is a sum of such inequalities with negative weights, and of rows that are already
    known to be tight, can only hold if they are tight too.
    """
    assert isinstance(problem.vectors, SparseVectors)
    if not len(inequalities := basis[basis <= problem.count]):
        return []
    is_negative = telling_weights(problem.vectors, spanned, problem.roundoff)
    table, order = spanned.vectors, list[int]()
    is_open, usable = np.zeros((2, table.width), bool)
    is_open[inequalities] = usable[kept] = True
    owners, is_positive = table.owners, table.values > 0
    while is_open.any():
        unsettled, ready = is_open[table.columns], usable[spanned.rows]
        ready[owners[unsettled & is_positive]] = False
        forced = unsettled & ready[owners] & is_negative
        if not forced.any():
            return None
        is_open[table.columns[forced]] = False
        order += dict.fromkeys(owners[forced].tolist())
    return order
