"""Factoring the lines out of a cone: implicit equalities of halfspaces, lineality of rays.

Under a tolerance, a row that lies on such lines but for noise is "snapped": replaced by an exact
row within its radii. From there on all is exact.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import fmpq

from hullframe.engine import functional as functionals
from hullframe.engine.exact import approach, express, is_within
from hullframe.engine.functional import Polar
from hullframe.engine.run import Run
from hullframe.engine.settling import first_copies
from hullframe.engine.structure import Structure
from hullframe.kernels.polar import REMOTE
from hullframe.problem import Problem
from hullframe.vectors import (
    NO_ROWS,
    Array,
    Indices,
    Vectors,
    from_matrix,
    nearest_floats,
    rationals,
    to_matrix,
)

# If the rows that limit the functional cancel to this share of their size, the set may be flat.
_THIN = 1e-9
# The other rows of a dependency become equalities too. This is how many of their own radii of
# roundoff they may have to spare; a long, thin wedge has far more.
_SPARE_RADII = 1000.0


class Empty(Exception):
    """The halfspaces have no point in common, at least once they are snapped."""


class Quotient:
    """The cone modulo its lines. `reduced` holds the `pointed` rows in its coordinates."""

    def __init__(
        self, problem: Problem, reach: Array | None, distance: bool, run: Run, guess: bool = False
    ) -> None:
        """`reach`, or a `guess` at it, sizes the roundoff of offsets. The caller's own tolerance
        counts only with `distance`."""
        self.problem, self.run, self._given_reach, self._guess = problem, run, reach, guess
        self._distance, self._tolerant = distance, problem.inexact
        self._measure = problem if distance else replace(problem, distance=Fraction(0))
        self.anchored = bool(problem.first)
        self.pointed = np.arange(problem.first + problem.count)
        self.reduced = Vectors(problem.vectors.array[: len(self.pointed)], False)
        self.lineal: Indices = NO_ROWS
        self.basis: list[int] = []
        self.snapped: dict[int, Array] = {}
        self.lift: Array | None = None
        self._free = list(range(problem.vectors.length))
        self.polar: Polar | None = None

        for row in problem.equations.tolist():
            self._absorb(row)
        self._reduce()
        while (dependency := self._find_dependency()) is not None:
            for row in dependency:
                self._absorb(row)
            self._reduce()

    def structure(self) -> Structure:
        functional = self.functional if self.lift is None else self.lift @ self.functional
        if self.anchored:
            functional = functional / functional[0]
        return Structure(functional, self.lineal, self.basis, self.snapped, self.lift)

    @cached_property
    def _reach(self) -> Array | None:
        if not (self._guess and self.anchored and self._tolerant):
            return self._given_reach
        rows, magnitudes = self.problem.vectors.floats[1:], self.problem.magnitudes
        with np.errstate(all="ignore"):
            distances = np.abs(rows[:, 0]) / np.fmax.reduce(
                np.abs(rows[:, 1:]) / magnitudes, axis=1
            )
            reach = distances[:, None] / magnitudes
        return np.where(reach < REMOTE, reach, 0.0).max(0, initial=0.0)[None]

    def _row(self, row: int) -> Array:
        return (
            self.snapped[row]
            if row in self.snapped
            else self.problem.vectors.take([row]).exact()[0]
        )

    def _radii(self, rows: Indices | list[int]) -> Array:
        floats = self.problem.vectors.floats[rows]
        radii = self._measure.radii(floats, self._reach)
        radii[:, 0] += self._measure.slack(floats)
        return 0.8 * radii

    def _vanishes(self, row: int, remainder: Array) -> bool:
        """Whether a row lies on the lines, once it is snapped if need be."""
        if not remainder.any():
            return True
        if row in self.snapped or row < self.problem.first:
            return False
        if not is_within(remainder, rationals(self._radii([row])[0, self._free])):
            return False
        self.snapped[row] = self._row(row)
        self.snapped[row][self._free] -= remainder
        return True

    def _absorb(self, row: int) -> None:
        """Make a row one of the lines, and eliminate the coordinate in which it is largest."""
        remainder = self._row(row) if self.lift is None else self._row(row) @ self.lift
        if self._vanishes(row, remainder):
            return
        first, radii = self.problem.first, self._radii([row])[0, self._free]
        if self.anchored and not remainder[1:].any():
            raise Empty
        if self.anchored and is_within(remainder[1:], rationals(radii[1:])):
            raise Empty
        units = rationals(np.nan_to_num(np.r_[np.ones(first), self.problem.magnitudes], posinf=0.0))
        sizes = [
            abs(value) / (units[k] or 1) for value, k in zip(remainder, self._free, strict=True)
        ]
        pivot = max(range(first, len(sizes)), key=sizes.__getitem__)
        lift = rationals(np.eye(len(sizes), dtype=np.int64)) if self.lift is None else self.lift
        lift = lift - np.outer(lift[:, pivot], remainder / remainder[pivot])
        self.lift = np.delete(lift, pivot, axis=1)
        del self._free[pivot]
        self.basis.append(row)

    def _reduce(self) -> None:
        """Bring the pointed rows into the present coordinates, and set aside those that vanish."""
        vectors = self.problem.vectors
        if self.lift is None:
            vanishing = NO_ROWS if self.anchored else np.flatnonzero(~vectors.array.any(1))
        else:
            self.run.exact_rows += len(self.pointed)
            array = from_matrix(vectors.take(self.pointed).matrix() * to_matrix(self.lift))
            for position in np.flatnonzero(np.isin(self.pointed, list(self.snapped))):
                array[position] = self.snapped[self.pointed[position]] @ self.lift
            self.reduced = Vectors(array, False)
            small = np.abs(self.reduced.floats) <= self._radii(self.pointed)[:, self._free]
            suspects = np.flatnonzero(small.all(1)).tolist()
            vanishing = np.array(
                [i for i in suspects if self._vanishes(int(self.pointed[i]), array[i])], np.int64
            )
        if len(vanishing):
            self.lineal = np.union1d(self.lineal, self.pointed[vanishing])
            remaining = np.delete(np.arange(len(self.pointed)), vanishing)
            self.pointed, self.reduced = self.pointed[remaining], self.reduced.take(remaining)

    def _find_dependency(self) -> list[int] | None:
        """Rows that add up to zero with positive weights. If there are none, set `functional`."""
        self.polar = None
        if len(self.pointed) <= self.anchored or (self.anchored and self.reduced.length == 1):
            if self.anchored and (self.reduced.array[:, 0] < 0).any():
                raise Empty
            self.functional = rationals(
                np.eye(1, self.reduced.length, dtype=np.int64)[0] * self.anchored
            )
            return None
        plain = self.lift is None and self.anchored
        roundoff = self.problem.roundoff if plain and self._tolerant else 0.0
        polar = functionals.propose(self.reduced, self.anchored, roundoff, self.run, self._distance)
        doubtful = not polar.proved or not plain or self._distance or polar.relative > _THIN
        if self._tolerant and doubtful and (dependency := self._snap_dependency(polar.tight)):
            return dependency
        if not polar.proved and roundoff:
            polar = functionals.propose(self.reduced, self.anchored, 0.0, self.run)
        if polar.proved:
            self.polar, self.functional = polar, polar.exact_functional()
            return None
        weights, functional = functionals.decide(self.reduced, polar.tight)
        if functional is not None:
            self.functional = functional
            return None
        assert weights is not None
        if self.anchored and 0 in weights:
            raise Empty
        return self.pointed[sorted(weights)].tolist()

    def _snap_dependency(self, tight: Indices) -> list[int] | None:
        """Try to cancel the weightiest tight row, within its radii, by as few others as will do."""
        rows = [row for row in self.pointed[tight].tolist() if row >= self.problem.first]
        if len(rows) < 2:
            return None
        lead, others = rows[0], rows[1:]
        vector, radii = self._row(lead), rationals(self._radii([lead])[0])
        lines = [sign * self._row(row) for row in self.basis for sign in (1, -1)]

        def cancel(helpers: list[int]) -> tuple[Array, dict[int, fmpq] | None]:
            members = np.array([self._row(row) for row in helpers] + lines).reshape(-1, len(vector))
            return members, approach(Vectors(members, False), -vector, radii).weights

        if not self._nearly_cancel(tight) or cancel(others)[1] is None:
            return None
        # Noise gives unrelated rows tiny weights. They must not become equalities.
        for row in others[::-1]:
            if cancel(fewer := [other for other in others if other != row])[1] is not None:
                others = fewer
        members, weights = cancel(others)
        assert weights is not None
        snapped = -sum((members[i] * weight for i, weight in weights.items()), 0 * vector)
        if self.anchored:
            floats = self.problem.vectors.floats[others]
            spare = _SPARE_RADII * self.problem.radii(floats, self._reach)[:, 0]
            spare = rationals(spare + self._measure.slack(floats))
            gap = abs(vector[0] - snapped[0])
            if any(gap > weights[i] * spare[i] for i in range(len(others))):
                return None
        if (snapped != vector).any():
            self.snapped[lead] = snapped
        return [*sorted(others), lead]

    def _nearly_cancel(self, tight: Indices) -> bool:
        """A cheap test that spares exact arithmetic where rows are far from dependent."""
        rows = self.reduced.take(tight[tight >= self.problem.first]).scaled.values
        rows = rows[:, self.problem.first :]
        if self.problem.distance or len(rows) > rows.shape[1]:
            return True
        sizes = np.abs(nearest_floats(self.reduced.array[tight]))[:, self.problem.first :].max(0)
        noise = self._radii(self.pointed[tight])[:, self._free][:, self.problem.first :].max(0)
        singular = np.linalg.svd(rows, compute_uv=False)
        return bool(singular[-1] <= 1e-6 * singular[0] or (sizes * _THIN <= noise).any())

    def spanning_rows(self) -> Indices:
        """The fewest rows that, with the equations, generate the lines."""
        problem, structure = self.problem, self.structure()
        basis = [row for row in self.basis if row < problem.first + problem.count]
        if not basis:
            return NO_ROWS
        lineal, equations = (
            structure.rows(problem, self.lineal),
            structure.rows(problem, problem.equations),
        )
        given = equations.joined(equations.negated())
        # A basis and any rows that generate the negative of its sum generate the whole subspace.
        opposite = express(
            lineal.joined(given), -structure.rows(problem, np.array(basis)).exact().sum(0)
        )
        assert opposite.weights is not None
        used = [i for i in opposite.weights if i < len(lineal)]
        chosen = np.union1d(np.searchsorted(self.lineal, basis), np.array(used, np.int64))
        chosen = np.unique(first_copies(lineal, np.arange(len(lineal)))[chosen])
        for position in chosen[::-1]:
            others = chosen[chosen != position]
            target = lineal.take([position]).exact()[0]
            if express(lineal.take(others).joined(given), target).weights is not None:
                chosen = others
        return self.lineal[chosen]
