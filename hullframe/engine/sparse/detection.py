"""Which of the loose rows are facets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.sparse_proof import Records
from hullframe.engine.sparse.elimination import Form
from hullframe.engine.sparse.exact import Outcome
from hullframe.engine.sparse.highs import propose_basis
from hullframe.engine.sparse.model import Recorder
from hullframe.engine.sparse.rational import exact_float
from hullframe.engine.sparse.region import Region
from hullframe.kernels.sparse.detection import DOUBTED, DROPPED, KEPT, UNDECIDED, Walk, decide_rows
from hullframe.kernels.sparse.interior import random_direction, restart
from hullframe.kernels.sparse.program import BINDING, IGNORED


class Round(NamedTuple):
    share: float  # of its slack at the centre, by which each row is moved inwards
    floor: float  # the least such move, beside the largest coordinate
    precision: float  # the size below which a rate is noise


# Later rounds see finer detail, and get lost in noise more easily.
ROUNDS = (
    Round(1e-6, 0.0, 1e-10),
    Round(1e-9, 1e-15, 1e-12),
    Round(1e-13, 1e-13, 1e-12),
    Round(1e-13, 1e-15, 1e-14),
    Round(1e-13, 1e-11, 1e-10),
    Round(1e-7, 0.0, 1e-16),
    Round(1e-9, 1e-14, 1e-24),
    Round(1e-13, 0.0, 1e-13),
)
# These end near a vertex of the set itself.
FINE_ROUNDS = tuple(Round(1e-9, 0.0, precision) for precision in (1e-11, 1e-14, 1e-18, 1e-24))
_ALIKE = 1e-7
_MOST_IN_VAIN = 4  # HiGHS is asked until it has failed on this many more rows than it decided


class Detector:
    """One attempt at all verdicts. Weights and points come out in the caller's units."""

    def __init__(self, region: Region, order: Indices, *, with_proof: bool) -> None:
        """Of rows that are copies on the flat, the last in `order` stays."""
        model = self._model = region.model
        self._region = region
        self._weights, self._points = Recorder(model, model.count), Recorder(model, model.dimension)
        self.verdicts = np.full(model.count, KEPT, np.uint8)
        self.verdicts[region.loose] = UNDECIDED
        vectors = np.zeros(model.dimension), np.zeros(model.size), model.work
        logs, room = (self._weights.log, self._points.log), region.room
        logs_all = with_proof or not model.problem.inexact
        twins = self._find_twins(order[self.verdicts[order] == UNDECIDED], room)
        self._walk = Walk(0.0, logs_all, self.verdicts, region.centre, room, twins, *logs, *vectors)
        self._round: Round | None = None

    def _find_twins(self, rows: Indices, room: Array) -> Indices:
        """Copies use up their room alike along any line. Each is linked to the one before it."""
        model, program = self._model, self._model.lp.program
        model.run.call(random_direction, model.lp, model.work)
        rates = program.factor[rows] * model.work[program.variable[rows]] / room[rows]
        ranks = np.argsort(rates)
        is_new = np.diff(rates[ranks], prepend=-np.inf) > _ALIKE * np.abs(rates[ranks])
        rows, twins = (
            rows[ranks[np.lexsort((ranks, is_new.cumsum()))]],
            np.zeros(len(room), np.int64),
        )
        twins[rows[1:]] = np.where(is_new[1:], 0, rows[:-1])
        return twins

    def points(self) -> Records:
        return self._model.points(self._points.take())

    def decide(self, rows: Indices, rounds: tuple[Round, ...] = ROUNDS) -> Records:
        """Test undecided or doubted rows. Returns weights for those that it drops."""
        for current in rounds:
            rows = rows[self.verdicts[rows] < KEPT]
            if not len(rows):
                break
            if current != self._round:
                self._start(current)
            self._walk_over(rows, self._walk._replace(precision=current.precision))
        return self._model.weights(self._weights.take())

    def decide_with_help(self, rows: Indices) -> Records:
        """`decide`, and then again for each row that is left, from where HiGHS finds it lowest."""
        parts, credit = [self.decide(rows)], _MOST_IN_VAIN
        for row in rows[self.verdicts[rows] < KEPT].tolist():
            for current in ROUNDS[1:3]:
                self._start(current)
                if self.verdicts[row] < KEPT and propose_basis(self._model, row):
                    parts.append(self.decide(np.array([row]), (current,)))
            self._round, credit = None, credit + (1 if self.verdicts[row] >= KEPT else -1)
            if not credit:
                break
        return Records.joined(parts)

    def decide_exactly(
        self, order: Indices, state: int, tolerant: Array
    ) -> tuple[Records, Records]:
        """Hand the rows in some state to the exact stage. A doubted row that is needed stays so.

        Returns weights for the rows dropped, and functionals on `(a, b)` for those kept.
        """
        model, weights, functionals = self._model, dict[int, Form](), dict[int, Form]()
        for row in order[self.verdicts[order] == state].tolist():
            point, found, _ = self._push(row, tolerant=tolerant[row])
            model.run.exact_rows += 1
            if found is not None:
                weights[row] = found
                self._settle(row, DROPPED)
            elif point is not None and state == UNDECIDED:
                functionals[row] = dict(sorted(point.items())) | {
                    model.dimension: exact_float(-1.0)
                }
                self._settle(row, KEPT)
            model.run.advance(state == UNDECIDED)
        for row in [row for row, found in weights.items() if found.keys() & weights.keys()]:
            if (found := self._push(row, tolerant=tolerant[row]).weights) is None:
                self._settle(row, DOUBTED)
            weights[row] = found or {}
        return Records.of(weights, model.count), Records.of(functionals, model.dimension + 1)

    def _push(self, row: int, *, tolerant: bool) -> Outcome:
        """A point that violates a row alone, or weights on the others that imply it."""
        model, members = self._model, np.flatnonzero(self.present())
        slack = model.rows.allowance[row] + 0.5 * model.problem.roundoff * abs(
            model.rows.offsets[row]
        )
        self._approach(row)
        by = tolerant * slack / model.row_scales[row]
        return self._region.exact.push(row, members[members != row], by=by, from_walk=True)

    def _approach(self, row: int) -> None:
        """Go to where a row's slack is least, or to where it is violated, and decide nothing."""
        verdicts = self.verdicts.copy()
        self.verdicts[verdicts == UNDECIDED], self.verdicts[row] = KEPT, DOUBTED
        self._start(FINE_ROUNDS[0])
        self.decide(np.array([row]), FINE_ROUNDS)
        self.verdicts[:], self._round = verdicts, None

    def confirm(self, implied: Records) -> Records:
        """Replace weights on rows that were dropped later, so that errors cannot pile up.

        Rows for which that fails, or whose weights cannot be made exact if they must be, are
        left doubted or restored.
        """
        table = implied.vectors
        is_stale = np.zeros(len(implied.rows), bool)
        is_stale[table.owners[self.verdicts[table.columns] == DROPPED]] = True
        if is_stale.any():
            self.verdicts[implied.rows[is_stale]] = DOUBTED
            renewed = self.decide_with_help(implied.rows[is_stale])
            implied = Records.joined([implied.take(np.flatnonzero(~is_stale)), renewed])
        if self._model.problem.inexact:
            return implied
        self.verdicts[implied.rows] = DOUBTED
        implied = self._model.exact.weights(implied, lambda _, gap: gap >= 0)
        self.verdicts[implied.rows] = DROPPED
        return implied

    def present(self) -> Array:
        """For each row, whether it is a loose one that is still in the set."""
        present, verdicts = np.zeros(len(self.verdicts), bool), self.verdicts[self._region.loose]
        present[self._region.loose] = (verdicts != DOUBTED) & (verdicts != DROPPED)
        return present

    def _settle(self, row: int, verdict: int) -> None:
        self.verdicts[row], self._round = verdict, None

    def _start(self, current: Round) -> None:
        program, loose = self._model.lp.program, self._region.loose
        program.role[loose] = np.where(self.present()[loose], BINDING, IGNORED)
        room, extent = self._walk.room[loose], np.abs(self._model.lp.x).max()
        program.margin[loose] = np.clip(current.floor * extent, current.share * room, 0.2 * room)
        program.margin[self._walk.twins] *= 0.4  # so that weights go on the copy that stays
        self._model.run.call(restart, self._model.lp, self._region.centre)
        self._round = current

    def _walk_over(self, rows: Indices, walk: Walk) -> None:
        model, waiting, left = self._model, np.zeros(len(self.verdicts), np.uint8), len(rows)
        waiting[rows] = 1
        while left:
            self._weights.make_room()
            self._points.make_room()
            arguments = self._region.flat, walk, waiting, model.iterations + model.stint
            model.run.call(decide_rows, model.lp, model.rows, *arguments)
            before, left = left, int(np.count_nonzero(waiting))
            model.run.advance(before - left)
