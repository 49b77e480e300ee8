"""Which dropped rows touch the set. Floats propose the vertex at which a row's slack is least."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from hullframe.base.arrays import Array, Indices, difference, intersection
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseVectors
from hullframe.engine.presolve.structure import Structure
from hullframe.engine.sparse.clearance import Box
from hullframe.engine.sparse.detection import FINE_ROUNDS, Detector
from hullframe.engine.sparse.exact import holders, walk_states
from hullframe.engine.sparse.faces import point_on_row
from hullframe.engine.sparse.hull import find_hull
from hullframe.engine.sparse.model import Declined
from hullframe.engine.sparse.region import Region
from hullframe.kernels.runtime.primitives import EPS
from hullframe.kernels.runtime.run import Run
from hullframe.kernels.sparse.detection import DOUBTED, KEPT

MOST_EXACT = 500  # variables, up to which floats are judged exactly too


def touching_rows(region: Region, kept: Indices, near: Indices) -> Indices:
    """The loose rows that are dropped and touch the set. Those that are not `near` were proved to
    stay clear of it, but for floats only within roundoff."""
    model = region.model
    dropped, inexact = difference(region.loose, kept), model.problem.inexact
    is_exact = not inexact or model.dimension <= MOST_EXACT
    doubted = dropped if inexact and is_exact else intersection(dropped, near)
    return _Search(region, kept, dropped).touching(doubted, exactly=is_exact)


def touching_on_flat(
    problem: Problem, structure: Structure, facets: Indices, near: Indices, run: Run
) -> Indices | None:
    """For a dense problem, those `near` rows that touch exactly; its other dropped rows are clear.

    Returns None if floats cannot prove that the set is as wide as the flat of the `structure`.
    """
    if not len(near):
        return near
    basis, lineal = structure.basis, structure.lineal
    # Dropped bounds come along, since they limit what a sum of rows may miss.
    sizes = np.count_nonzero(problem.vectors.array[: problem.count + 1, 1:], axis=1)
    bounds = np.setdiff1d(np.flatnonzero(sizes == 1), np.r_[facets, near, lineal])
    rows = np.r_[0, facets, near, bounds, np.array(basis, np.int64)]
    count = len(rows) - len(basis) - 1
    part = Problem(
        "halfspaces",
        SparseVectors.of(problem.vectors, rows),
        count,
        inexact=True,
        distance=Fraction(0),
    )
    try:
        region = find_hull(part, np.arange(count, 0, -1), run).region
    except Declined:
        return None
    if len(region.outline.lineal) or len(region.outline.basis) != len(basis):
        return None
    kept, dropped = np.split(region.loose, [len(facets)])
    return rows[_Search(region, kept, dropped).touching(dropped[: len(near)], exactly=True)]


class _Search:
    def __init__(self, region: Region, kept: Indices, dropped: Indices) -> None:
        model = region.model
        self._region, self._model, self._outline = region, model, region.outline
        self._kept = intersection(region.loose, kept)
        self._set, self._loose = region.exact, region.loose
        self._detector = Detector(region, dropped, with_proof=True)
        self._detector.verdicts[region.loose], self._detector.verdicts[dropped] = KEPT, DOUBTED
        self._normals, magnitudes, self._offsets = model.exact.floats
        self._sums = magnitudes.sum(1)

    def touching(self, rows: Indices, *, exactly: bool) -> Indices:
        touches = np.zeros(self._model.count, bool)
        if exactly:
            rows = difference(rows, self._clear_rows(rows))
        for row in rows.tolist():
            if not touches[row]:
                touches[self._tight_rows(row, exactly=exactly)] = True
        return rows[touches[rows]]

    def _clear_rows(self, rows: Indices) -> Indices:
        implied, exact = self._detector.decide(rows, FINE_ROUNDS[:1]), self._set.rows
        self._detector.verdicts[rows] = DOUBTED
        implied = implied.take(np.flatnonzero(implied.numbers > 0))
        clear = Box(exact, self._outline.basis, self._loose).clear_rows(implied)
        others = implied.take(np.flatnonzero(~np.isin(implied.rows, clear)))
        return np.r_[clear, exact.weights(others, lambda _, gap: gap > 0).rows]

    def _tight_rows(self, row: int, *, exactly: bool) -> list[int]:
        """Some rows that touch the set, with `row` among them if it does."""
        implied = self._detector.decide(np.array([row]), FINE_ROUNDS)
        has_room = len(implied.rows) and implied.numbers[0] > 0
        if has_room and not exactly:
            return []
        if not exactly and row in (tight := self._tight_within_roundoff()):
            return tight
        weights = implied.vectors.exact_row(0) if len(implied.rows) and not has_room else {}
        guess = point_on_row(self._region, self._kept, row, weights)
        point = self._set.push(row, self._loose, from_walk=True, guess=guess).point
        return [] if point is None else self._set.tight_rows().tolist()

    def _tight_within_roundoff(self) -> list[int]:
        """The rows that the vertex in floats reaches, if it is in the set, both within roundoff.

        With k entries, a slack is off by at most (k + 1) EPS / 2 of its terms. That much is kept
        in hand, and a little for the rounding of the radius.
        """
        x, sizes = self._float_vertex(), self._model.vectors.normals.sizes
        shares = self._model.rows.roundoff - 0.5 * (sizes + 4) * EPS
        radii = shares * (abs(self._offsets) + self._sums * abs(x).max())
        slacks, basis = self._offsets - self._normals @ x, self._outline.basis
        is_inside = (slacks >= -radii)[self._kept].all() and (abs(slacks) <= radii)[basis].all()
        is_proved = is_inside and np.isfinite(radii).all()
        return np.flatnonzero(slacks <= radii).tolist() if is_proved else []

    def _float_vertex(self) -> Array:
        """The walk's point, without its margins."""
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        model, lp, basis = self._model, self._model.lp, self._outline.basis
        nonbasic, resting = holders(model, walk_states(model), self._kept, basis)
        program, x, held = lp.program, lp.x.copy(), resting[resting >= 0]
        x[nonbasic[resting >= 0]] = program.level[held] / program.factor[held]
        starts, rows, values = program.columns
        parts = values[: starts[model.size]], rows[: starts[model.size]], starts[: model.size + 1]
        matrix = csc_array(parts, shape=(program.height, model.size))
        try:
            factors = splu(matrix[:, lp.basic])
        except RuntimeError:  # singular, and the point as it is gets checked like any other
            return x[: model.dimension] * model.column_scales
        for _ in range(2):
            x[lp.basic] -= factors.solve(matrix @ x)
        return x[: model.dimension] * model.column_scales
