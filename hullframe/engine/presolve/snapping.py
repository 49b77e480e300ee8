"""Rows that cancel but for noise are "snapped": one is replaced by an exact row within its radii.

A relation is a weight for each of some rows, under which they add up to zero.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices, by_column, by_row
from hullframe.base.problem import Problem
from hullframe.base.vectors import Vectors, nearest_floats, rationals
from hullframe.engine.exact import first_copies
from hullframe.engine.lp.locating import Location
from hullframe.engine.lp.nearest import is_within
from hullframe.engine.lp.rational import solve_supports
from hullframe.engine.presolve.structure import snapped_rows
from hullframe.kernels.precondition.polar import REMOTE
from hullframe.kernels.runtime.run import Run

Relation = dict[int, "flint.fmpq"]
# The share of its tolerance by which a row may move.
_SNAP_SHARE = 0.8
# The other rows of a relation become equalities too. This is how many of their own radii of
# roundoff they may have to spare; a long, thin wedge has far more.
_SPARE_RADII = 1000.0
# A term that is this small beside the largest in its relation is likely to be noise.
_FAINT = 1e-9


def signed_weights(weights: dict[int, flint.fmpq], rows: list[int], lines: list[int]) -> Relation:
    """Name the weights on the generators of `Snapper.generators`."""
    names, named = rows + lines + lines, dict.fromkeys(rows + lines, flint.fmpq(0))
    for i, weight in weights.items():
        named[names[i]] += weight if i < len(rows) + len(lines) else -weight
    return {row: weight for row, weight in named.items() if weight}


class Snapper:
    """A problem's rows, with the stand-ins that are `snapped` so far.

    `reach`, or a `guess` at it, sizes the roundoff of offsets.
    """

    def __init__(self, problem: Problem, reach: Array | None, guess: bool, run: Run) -> None:
        self._problem, self._given_reach, self._guess, self._run = problem, reach, guess, run
        self.snapped: dict[int, Array] = {}

    @cached_property
    def _reach(self) -> Array | None:
        problem = self._problem
        if not (self._guess and problem.first and problem.inexact):
            return self._given_reach
        rows, magnitudes = problem.vectors.floats[1:], problem.magnitudes
        with np.errstate(all="ignore"):
            sizes = by_row(np.fmax, np.abs(rows[:, 1:]) / magnitudes)
            reach = (np.abs(rows[:, 0]) / sizes)[:, None] / magnitudes
            # The set lies beyond each plane that cuts the origin off.
            beyond = np.nan_to_num(reach[rows[:, 0] < 0], posinf=0.0)
            remote = REMOTE * by_column(np.maximum, beyond, initial=1.0)
        return by_column(np.maximum, np.where(reach < remote, reach, 0.0), initial=0.0)[None]

    def rows(self, rows: list[int]) -> Vectors:
        return snapped_rows(self._problem, self.snapped, np.array(rows, np.int64))

    def row(self, row: int) -> Array:
        return self.rows([row]).exact()[0]

    def generators(self, rows: list[int], lines: list[int]) -> Vectors:
        return self.rows(rows + lines).joined(self.rows(lines).negated())

    def radii(self, rows: Indices | list[int]) -> Array:
        floats = self._problem.vectors.floats[rows]
        radii = self._problem.radii(floats, self._reach)
        radii[:, 0] += self._problem.slack(floats)
        return _SNAP_SHARE * radii

    @cached_property
    def _fingerprints(self) -> Array:
        """A number for each row, which positive multiples share up to roundoff."""
        values = self._problem.vectors.scaled.values
        sizes = by_row(np.maximum, np.abs(values), initial=0.25)
        return values @ np.sin(np.arange(1.0, values.shape[1] + 1)) / sizes

    def first_copy(self, row: int, among: Indices) -> int:
        earlier = among[among <= row]
        alike = earlier[np.abs(self._fingerprints[earlier] - self._fingerprints[row]) < 1e-10]
        return int(first_copies(self._problem.vectors, alike)[-1]) if len(alike) > 1 else row

    def cancel(self, lead: int, others: list[int], lines: list[int]) -> list[int] | None:
        """Snap the lead so that as few of the others as will do cancel it, modulo the lines.

        Returns those others.
        """
        weights = self._opposite(lead, others, lines)
        if weights is None:
            return None
        # Noise gives unrelated rows tiny weights. They must not become equalities.
        for row, share in sorted(self.shares(weights).items(), key=lambda item: item[1]):
            if row in weights and (share < _FAINT or self._problem.distance):
                rest = weights.keys() - {row}
                fewer = self._opposite(lead, sorted(rest - {*lines}), sorted(rest & {*lines}))
                weights = weights if fewer is None else fewer
        others, vector, stand_in = (
            sorted(weights.keys() - lines),
            self.row(lead),
            -self._sum(weights),
        )
        if self._problem.first:
            floats = self._problem.vectors.floats[others]
            spare = self._problem.radii(floats, self._reach)[:, 0] * _SPARE_RADII
            rooms = rationals(spare + self._problem.slack(floats))
            gap = abs(vector[0] - stand_in[0])
            if any(gap > weights[row] * room for row, room in zip(others, rooms, strict=True)):
                return None
        if (stand_in != vector).any():
            self.snapped[lead] = stand_in
        return others

    def straighten(self, relation: Relation, row: int, preferred: list[int]) -> bool:
        """If a row's part in a relation is noise, snap another so that it holds without noise."""
        shares = self.shares(relation)
        if shares[row] >= _FAINT:
            return False
        plain = {other: relation[other] for other in relation if shares[other] >= _FAINT}
        residual = self._sum(plain)
        for other in (other for other in preferred if other in plain):
            stand_in = self.row(other) - residual / plain[other]
            move = stand_in - self._problem.vectors.take([other]).exact()[0]
            if is_within(move, rationals(self.radii([other])[0])):
                self.snapped[other] = stand_in
                return True
        return False

    def _sum(self, weights: Relation) -> Array:
        return np.array(list(weights.values()), object) @ self.rows(
            list(weights)
        ).exact() + flint.fmpq(0)

    def shares(self, weights: Relation) -> dict[int, float]:
        """The size of each weighted row beside the largest."""
        scaled, rows = self._problem.vectors.scaled, list(weights)
        sizes = np.abs(scaled.values[rows, self._problem.first :]).max(1, initial=0.0)
        units = [flint.fmpq(2) ** power for power in scaled.rows[rows].tolist()]
        terms = np.abs(rationals(sizes) * list(weights.values()) * units)
        return dict(zip(rows, nearest_floats(terms / (max(terms, default=0) or 1)), strict=True))

    def _opposite(self, lead: int, others: list[int], lines: list[int]) -> Relation | None:
        """Weights that give the negative of the lead: exactly if they can, or within its radii."""
        generators, target = self.generators(others, lines), self.rows([lead]).negated()
        location = Location(generators, target, self.radii([lead]), self._run)
        if not location.decide(prove_beyond=False)[0]:
            return None
        found = solve_supports(generators, target, location.supports)[0]
        if found is None:
            table = next(table for targets, table in location.weights() if len(targets))
            pairs = zip(location.supports[0].tolist(), rationals(table[0]), strict=True)
            found = {member: weight for member, weight in pairs if weight}
        return signed_weights(found, others, lines)
