"""Rows that cancel but for noise are "snapped": one is replaced by an exact row within its radii.

A relation is a weight for each of some rows, under which they add up to zero.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices, by_row
from hullframe.base.problem import Problem, are_within
from hullframe.base.standins import StandIns, snapped_rows
from hullframe.base.vectors import (
    Vectors,
    first_copies,
    from_matrix,
    nearest_floats,
    rationals,
    to_matrix,
)
from hullframe.engine.lp.locating import Location
from hullframe.engine.lp.rational import solve_supports, spanning_columns
from hullframe.engine.presolve.functional import decide, propose
from hullframe.kernels.runtime.run import Run

Relation = dict[int, "flint.fmpq"]
# The share of its tolerance by which a row may move.
_SNAP_SHARE = 0.8
# The other rows of a relation become equalities too. This is how many of their own radii of
# roundoff they may have to spare; a long, thin wedge has far more.
_SPARE_RADII = 1000.0
# Rows that overlap leave no room at all. Still, one whose part is slight may be there by noise.
_OVERLAP = 1000
# A term that is this small beside the largest in its relation is likely to be noise.
_FAINT = 1e-9
# The fingerprints of multiples differ by less than this.
_ALIKE = 1e-10


class Empty(Exception):
    """The halfspaces have no point in common, at least once they are snapped."""


def signed_weights(weights: dict[int, flint.fmpq], rows: list[int], lines: list[int]) -> Relation:
    """Name the weights on the generators of `Snapper.generators`."""
    names, named = rows + lines + lines, dict.fromkeys(rows + lines, flint.fmpq(0))
    for i, weight in weights.items():
        named[names[i]] += weight if i < len(rows) + len(lines) else -weight
    return {row: weight for row, weight in named.items() if weight}


class Snapper:
    """A problem's rows, with the stand-ins that are `snapped` so far.

    `reach` limits the roundoff of offsets. With a `tilt`, a halfspace's normal may move by that
    share of its length, and the move of its offset is measured at a point of the set.
    """

    def __init__(self, problem: Problem, reach: Array | None, tilt: float, run: Run) -> None:
        self._problem, self._reach, self._tilt, self._run = problem, reach, tilt, run
        self.snapped: StandIns = {}

    @cached_property
    def _centre(self) -> Array:
        """The functional of a point within the tolerance of all rows."""
        problem = self._problem
        both_sides = problem.vectors.joined(problem.vectors.take(problem.equations).negated())
        loosened = problem.loosened(both_sides.take(both_sides.nonzero().any(1)), 1.0)
        polar = propose(loosened, anchored=True, roundoff=0.0, run=self._run, thorough=True)
        functional = (
            polar.exact_functional()
            if polar.proved
            else decide(loosened, polar.tight, self._run).witness
        )
        if functional is None:
            raise Empty
        return functional / functional[0]

    def centred(self, vectors: Array, columns: list[int] | slice = slice(None)) -> Array:
        """Vectors, or some columns of them, with their offsets as seen from the centre."""
        if not self._tilt:
            return vectors
        centre, vectors = self._centre[columns], vectors.copy()
        with np.errstate(all="ignore"):
            vectors[..., 0] = vectors @ (
                centre if vectors.dtype == object else nearest_floats(centre)
            )
        return vectors

    def snap(self, stand_ins: StandIns) -> bool:
        """Adopt some stand-ins, if all are within the radii of their rows."""
        rows = list(stand_ins)
        moves = self._problem.vectors.take(rows).exact() - np.array(list(stand_ins.values()))
        near = (
            min(rows) >= self._problem.first
            and are_within(self.centred(moves), self.radii(rows)).all()
        )
        if near:
            self.snapped.update(stand_ins)
        return bool(near)

    def rows(self, rows: list[int]) -> Vectors:
        return snapped_rows(self._problem, self.snapped, np.array(rows, np.int64))

    def row(self, row: int) -> Array:
        return self.rows([row]).exact()[0]

    def generators(self, rows: list[int], lines: list[int]) -> Vectors:
        return self.rows(rows + lines).joined(self.rows(lines).negated())

    def radii(self, rows: Indices | list[int]) -> Array:
        floats = self._problem.vectors.floats[rows]
        return _SNAP_SHARE * self._problem.tilted_radii(floats, self._tilt, self._reach)

    @cached_property
    def _fingerprints(self) -> Array:
        """A number for each row, which positive multiples share up to roundoff."""
        values = self._problem.vectors.scaled.values
        sizes = by_row(np.maximum, np.abs(values), initial=0.25)
        return values @ np.sin(np.arange(1.0, values.shape[1] + 1)) / sizes

    def first_copy(self, row: int, among: Indices) -> int:
        earlier = among[among <= row]
        alike = earlier[np.abs(self._fingerprints[earlier] - self._fingerprints[row]) < _ALIKE]
        return int(first_copies(self._problem.vectors, alike)[-1]) if len(alike) > 1 else row

    def have_opposites(self, rows: Indices) -> Array:
        """For each of the rows, whether another seems to be a negative multiple of it."""
        own = self._fingerprints[rows]
        ordered = np.sort(own)
        return np.searchsorted(ordered, -own - _ALIKE) < np.searchsorted(ordered, -own + _ALIKE)

    def opposed_pair(self, rows: Indices, among: Indices) -> list[int] | None:
        """One of the rows and its opposite, snapped to cancel. This is the commonest relation, and
        the safest to take first: a longer one may be made of the noise of several pairs."""
        fingerprints = self._fingerprints[among]
        for row in rows.tolist():
            opposite = among[np.abs(fingerprints + self._fingerprints[row]) < _ALIKE]
            if len(opposite) and opposite[0] >= self._problem.first:
                first, last = sorted([self.first_copy(row, among), int(opposite[0])])
                if first < last and self.cancel(last, [first], []):
                    return [first, last]
        return None

    def cancel(self, lead: int, others: list[int], lines: list[int]) -> list[int] | None:
        """Snap the lead so that as few of the others as will do cancel it, modulo the lines.

        Returns those others.
        """
        vector, floats = self.row(lead), self._problem.vectors.floats[[lead]]
        # A tilt that is too bold may stand in for a row that the relation needs.
        for tilt in dict.fromkeys([self._tilt, 1e-3 * self._tilt, 0.0]):
            radii = _SNAP_SHARE * self._problem.tilted_radii(floats, tilt, self._reach)
            weights = self._sparsest(lead, others, lines, radii)
            if weights is None:
                break
            needed, stand_in = sorted(weights.keys() - lines), -self._sum(weights)
            if not self._problem.first or self._leaves_no_room(needed, weights, vector - stand_in):
                if (stand_in != vector).any():
                    self.snapped[lead] = stand_in
                return needed
        return None

    def _sparsest(
        self, lead: int, others: list[int], lines: list[int], radii: Array
    ) -> Relation | None:
        """Noise gives unrelated rows tiny weights. They must not become equalities."""
        weights = self._opposite(lead, others, lines, radii)
        if weights is None:
            return None
        for row, share in sorted(self.shares(weights).items(), key=lambda item: item[1]):
            if row in weights and (share < _FAINT or self._problem.distance):
                rest = weights.keys() - {row}
                fewer = self._opposite(
                    lead, sorted(rest - {*lines}), sorted(rest & {*lines}), radii
                )
                weights = weights if fewer is None else fewer
        return weights

    def _leaves_no_room(self, rows: list[int], weights: Relation, move: Array) -> bool:
        """Whether the gap that a move closes is within the tolerance of each row that shares it."""
        problem, gap = self._problem, self.centred(move)[0]
        floats, normals = (
            problem.vectors.floats[rows],
            self.rows(list(weights)).with_columns(slice(1, None)),
        )
        if problem.distance and len(spanning_columns(normals)) < len(weights):
            return False  # some of the rows overlap among themselves, and so only seem to close it
        reach = problem.extent if self._reach is None else np.fmin(problem.extent, self._reach)
        with np.errstate(all="ignore"):
            sizes = np.abs(floats) @ np.r_[1.0, reach]
            spare = np.nan_to_num(_SPARE_RADII * problem.roundoff * sizes, posinf=0.0)
        rooms, gap = rationals(spare + problem.slack(floats)), max(gap, -gap / _OVERLAP)
        return all(gap <= weights[row] * room for row, room in zip(rows, rooms, strict=True))

    def straighten(self, relation: Relation, row: int, preferred: list[int]) -> bool:
        """If a row's part in a relation is noise, snap another so that it holds without noise."""
        shares = self.shares(relation)
        if shares[row] >= _FAINT:
            return False
        plain = {other: relation[other] for other in relation if shares[other] >= _FAINT}
        residual = self._sum(plain)
        candidates = (other for other in preferred if other in plain)
        return any(self.snap({i: self.row(i) - residual / plain[i]}) for i in candidates)

    def turn_lines(self, row: int, lines: list[int], basis: list[int], pivots: Indices) -> bool:
        """Move the lines so that they hold a row, which they miss by magnifying their own noise.

        The basis row with the largest part in it takes up the miss, and the other lines follow in
        proportion, so that every relation among them goes on holding.
        """
        vectors, spanning = self.rows([row, *lines]).exact(), self.rows(basis).exact()
        parts = from_matrix(to_matrix(vectors[:, pivots]) * to_matrix(spanning[:, pivots]).inv())
        shares = self.shares(dict(zip(basis, parts[0], strict=True)))
        lead = parts[:, basis.index(max(basis, key=shares.__getitem__))]
        if not lead[0]:
            return False
        miss = (vectors[0] - parts[0] @ spanning) / lead[0]
        moved = zip(lines, vectors[1:], lead[1:], strict=True)
        return self.snap({line: vector + part * miss for line, vector, part in moved if part})

    def inherited_radii(self, rows: Indices, basis: list[int], pivots: Indices) -> Array:
        """About how much noise the basis rows pass on to combinations that match these rows."""
        floats = self._problem.vectors.floats
        with np.errstate(all="ignore"):
            try:
                parts = np.linalg.solve(floats[basis][:, pivots].T, floats[rows][:, pivots].T)
            except np.linalg.LinAlgError:
                return np.zeros((len(rows), floats.shape[1]))
            return np.abs(parts.T) @ self.radii(basis)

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

    def _opposite(
        self, lead: int, others: list[int], lines: list[int], radii: Array
    ) -> Relation | None:
        """Weights that give the negative of the lead: exactly if they can, or within its radii."""
        generators, target = self.generators(others, lines), self.rows([lead]).negated()
        if self._tilt:
            generators, target = (
                Vectors(self.centred(part.exact()), affine=False) for part in (generators, target)
            )
        location = Location(generators, target, radii, self._run)
        if not location.decide(prove_beyond=False)[0]:
            return None
        found = solve_supports(generators, target, location.supports)[0]
        if found is None:
            table = next(table for targets, table in location.weights() if len(targets))
            pairs = zip(location.supports[0].tolist(), rationals(table[0]), strict=True)
            found = {member: weight for member, weight in pairs if weight}
        return signed_weights(found, others, lines)
