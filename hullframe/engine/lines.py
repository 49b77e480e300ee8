"""Factoring the lines out of a cone: implicit equalities of halfspaces, lineality of rays.

Under a tolerance, a row that lies on such lines but for noise is "snapped": replaced by an exact
row within its radii. From there on all is exact.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from flint import fmpq

from hullframe.engine import functional as functionals
from hullframe.engine.exact import is_within, solve_supports
from hullframe.engine.functional import Polar
from hullframe.engine.locating import Location, decide_exactly
from hullframe.engine.mapping import mapped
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
    cleared,
    from_matrix,
    nearest_floats,
    rationals,
    to_integer_matrix,
)

# If the rows that limit the functional cancel to this share of their size, the set may be flat.
_THIN = 1e-9
# The other rows of a dependency become equalities too. This is how many of their own radii of
# roundoff they may have to spare; a long, thin wedge has far more.
_SPARE_RADII = 1000.0
# A term that is this small beside the largest in its dependency is likely to be noise.
_FAINT = 1e-9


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
        self._measure = problem if distance else problem.without_distance
        self.anchored = bool(problem.first)
        self.pointed = np.arange(problem.first + problem.count)
        self.reduced = Vectors(problem.vectors.array[: len(self.pointed)], False)
        self.lineal: Indices = NO_ROWS
        self.basis: list[int] = []
        self.snapped: dict[int, Array] = {}
        self.lift: Array | None = None
        self._free = list(range(problem.vectors.length))
        self.polar: Polar | None = None
        self._dependent: list[int] = []  # with the equations, these rows generate the lines

        for row in problem.equations.tolist():
            self._absorb(row)
        self._reduce()
        while (dependency := self._find_dependency()) is not None:
            self._dependent += dependency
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
        if row in self.snapped:
            return self.snapped[row]
        return self.problem.vectors.take([row]).exact()[0]

    def _rows(self, rows: list[int]) -> Vectors:
        return Structure(NO_ROWS, snapped=self.snapped).rows(self.problem, np.array(rows, np.int64))

    @cached_property
    def _fingerprints(self) -> Array:
        """A number for each row, which positive multiples share up to roundoff."""
        values = self.problem.vectors.scaled.values
        sizes = np.maximum(np.abs(values).max(1), 0.25)
        return values @ np.sin(np.arange(1.0, values.shape[1] + 1)) / sizes

    def _first_copy(self, row: int) -> int:
        earlier = self.pointed[self.pointed <= row]
        alike = earlier[np.abs(self._fingerprints[earlier] - self._fingerprints[row]) < 1e-10]
        return int(first_copies(self.problem.vectors, alike)[-1]) if len(alike) > 1 else row

    def _radii(self, rows: Indices | list[int]) -> Array:
        floats = self.problem.vectors.floats[rows]
        radii = self._measure.radii(floats, self._reach)
        radii[:, 0] += self._measure.slack(floats)
        return 0.8 * radii

    def _vanishes(self, row: int, remainder: Array, radii: Array) -> bool:
        """Whether a row lies on the lines, once it is snapped if need be."""
        if not remainder.any():
            return True
        if row in self.snapped or row < self.problem.first:
            return False
        if not is_within(remainder, rationals(radii)):
            return False
        self.snapped[row] = self._row(row)
        self.snapped[row][self._free] -= remainder
        return True

    def _absorb(self, row: int) -> None:
        """Make a row one of the lines, and eliminate the coordinate in which it is largest."""
        remainder = self._row(row)
        if self.lift is not None:
            used = remainder.astype(bool)
            remainder = remainder[used] @ self.lift[used] + fmpq(0)
        first, radii = self.problem.first, self._radii([row])[0, self._free]
        if self._vanishes(row, remainder, radii):
            return
        if self.anchored and is_within(remainder[1:], rationals(radii[1:])):
            raise Empty
        units = rationals(np.nan_to_num(np.r_[np.ones(first), self.problem.magnitudes], posinf=0.0))
        sizes = [
            abs(value) / (units[k] or 1) for value, k in zip(remainder, self._free, strict=True)
        ]
        pivot = max(range(first, len(sizes)), key=sizes.__getitem__)
        lift = rationals(np.eye(len(sizes), dtype=np.int64)) if self.lift is None else self.lift
        changed = lift[:, pivot].astype(bool)
        lift[changed] -= np.outer(lift[changed, pivot], remainder / remainder[pivot])
        self.lift = np.delete(lift, pivot, axis=1)
        del self._free[pivot]
        self.basis.append(row)

    def _reduce(self) -> None:
        """Bring the pointed rows into the present coordinates, and set aside those that vanish."""
        if self.lift is not None:
            if not self._tolerant and self.lift.size:
                # No radii depend on the scale, and whole numbers keep rows of integers so.
                denominator = cleared(self.lift.ravel())[1]
                self.lift = self.lift * (denominator if denominator < 2**20 else 1)
            self._set_aside(np.isin(self.pointed, self._dependent))
            self.reduced = mapped(self.problem.vectors.take(self.pointed), self.lift, self.run)
        elif self.anchored:
            return
        vanishing = ~self.reduced.nonzero().any(1)
        if self._tolerant and self.lift is not None:
            radii = self._radii(self.pointed)[:, self._free]
            small = (np.abs(self.reduced.floats) <= radii).all(1)
            suspects = np.flatnonzero(small & ~vanishing)
            for i, remainder in zip(suspects, self.reduced.take(suspects).exact(), strict=True):
                vanishing[i] = self._vanishes(int(self.pointed[i]), remainder, radii[i])
        self._set_aside(vanishing)

    def _set_aside(self, vanishing: Array) -> None:
        if vanishing.any():
            self.lineal = np.union1d(self.lineal, self.pointed[vanishing])
            self.pointed, self.reduced = self.pointed[~vanishing], self.reduced.take(~vanishing)

    def _find_dependency(self) -> list[int] | None:
        """Rows that add up to zero with positive weights. If there are none, set `functional`."""
        self.polar = None
        if len(self.pointed) <= self.anchored or (self.anchored and self.reduced.length == 1):
            if self.anchored and (self.reduced.array[:, 0] < 0).any():
                raise Empty
            first_axis = np.eye(1, self.reduced.length, dtype=np.int64)[0]
            self.functional = rationals(first_axis * self.anchored)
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
        weights, functional = functionals.decide(self.reduced, polar.tight, self.run)
        if functional is not None:
            self.functional = functional
            return None
        assert weights is not None
        if self.anchored and 0 in weights:
            raise Empty
        return sorted(map(self._first_copy, self.pointed[list(weights)].tolist()))

    def _snap_dependency(self, tight: Indices) -> list[int] | None:
        """Try to cancel the weightiest tight row, within its radii, by as few others as will do."""
        rows = [row for row in self.pointed[tight].tolist() if row >= self.problem.first]
        if len(rows) < 2 or not self._nearly_cancel(tight):
            return None
        lead, *others = dict.fromkeys(map(self._first_copy, rows))
        weights = self._cancel_sparsely(lead, others)
        if weights is None:
            return None
        vector, others = self._row(lead), sorted(weights.keys() - self.basis)
        snapped = -sum((self._row(row) * weight for row, weight in weights.items()), 0 * vector)
        if self.anchored:
            floats = self.problem.vectors.floats[others]
            spare = _SPARE_RADII * self.problem.radii(floats, self._reach)[:, 0]
            spare = rationals(spare + self._measure.slack(floats))
            gap = abs(vector[0] - snapped[0])
            if any(gap > weights[row] * room for row, room in zip(others, spare, strict=True)):
                return None
        if (snapped != vector).any():
            self.snapped[lead] = snapped
        return [*others, lead]

    def _cancel_sparsely(self, lead: int, others: list[int]) -> dict[int, fmpq] | None:
        """Noise gives unrelated rows tiny weights. They must not become equalities."""
        weights = self._cancel(lead, others + self.basis)
        if not weights:
            return weights
        rows = list(weights)
        with np.errstate(all="ignore"):
            sizes = np.abs(self.problem.vectors.floats[rows])[:, self.problem.first :]
            sizes = np.nan_to_num(sizes / self.problem.magnitudes).max(1)
            terms = sizes * np.abs(nearest_floats(np.array(list(weights.values()))))
            faint = ~(terms > _FAINT * terms.max())
        for i in np.argsort(terms).tolist():
            if rows[i] in weights and (faint[i] or self._distance):
                fewer = self._cancel(lead, [row for row in weights if row != rows[i]])
                weights = weights if fewer is None else fewer
        return weights

    def _cancel(self, lead: int, helpers: list[int]) -> dict[int, fmpq] | None:
        """Weights that give the negative of the lead: exactly if they can, or within its radii."""
        lines = [row for row in helpers if row in self.basis]
        generators = self._rows(helpers).joined(self._rows(lines).negated())
        target = self._rows([lead]).negated()
        location = Location(generators, target, self._radii([lead]), self.run)
        if not location.settle(prove_beyond=False)[0]:
            return None
        found = solve_supports(generators, target, location.supports)[0]
        if found is None:
            table = next(table for targets, table in location.weights() if len(targets))
            found = dict(zip(location.supports[0].tolist(), rationals(table[0]), strict=True))
        weights: dict[int, fmpq] = {}
        for i, weight in found.items():
            if weight:
                row, sign = (helpers + lines)[i], 1 if i < len(helpers) else -1
                weights[row] = weights.get(row, 0) + sign * weight
        return weights

    def _nearly_cancel(self, tight: Indices) -> bool:
        """A cheap test that spares exact arithmetic where rows are far from dependent."""
        rows = self.reduced.take(tight[tight >= self.problem.first]).scaled.values
        rows = rows[:, self.problem.first :]
        if self.problem.distance or len(rows) > rows.shape[1]:
            return True
        sizes = np.abs(self.reduced.floats[tight, self.problem.first :]).max(0)
        noise = self._radii(self.pointed[tight])[:, self._free][:, self.problem.first :].max(0)
        singular = np.linalg.svd(rows, compute_uv=False)
        return bool(singular[-1] <= 1e-6 * singular[0] or (sizes * _THIN <= noise).any())

    def spanning_rows(self) -> Indices:
        """The fewest rows that, with the equations, generate the lines."""
        chosen = sorted(self._dependent)
        if not chosen:
            return NO_ROWS
        equations = [row for row in self.basis if row not in chosen]
        given = self._rows(equations).joined(self._rows(equations).negated())
        # A row is needed if another has the same sign as it in all their linear dependencies.
        matrix = to_integer_matrix(self._rows(chosen + equations).integers()[0])
        kernel, nullity = matrix.transpose().nullspace()
        shares = Vectors(from_matrix(kernel)[: len(chosen), :nullity], False)
        firsts = first_copies(shares, np.arange(len(chosen)))
        for row in np.array(chosen)[np.bincount(firsts)[firsts] == 1][::-1].tolist():
            others = [other for other in chosen if other != row]
            generators = self._rows(others).joined(given)
            if decide_exactly(generators, self._row(row), self.run).weights is not None:
                chosen = others
        return np.array(chosen, np.int64)
