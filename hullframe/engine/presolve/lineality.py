"""Factoring the lines out of a cone: implicit equalities of halfspaces, lineality of rays.

Under a tolerance, a row that lies on such lines but for noise is snapped onto them. From there on
all is exact.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import NO_ROWS, Array, Indices, difference, union
from hullframe.base.problem import Problem, are_within
from hullframe.base.vectors import (
    Vectors,
    cleared,
    first_copies,
    from_matrix,
    nearest_floats,
    rationals,
    to_integer_matrix,
)
from hullframe.engine.lp.locating import cone_membership
from hullframe.engine.lp.mapping import mapped
from hullframe.engine.presolve import functional as functionals
from hullframe.engine.presolve.equations import eliminate, independent
from hullframe.engine.presolve.functional import Polar
from hullframe.engine.presolve.snapping import Empty, Relation, Snapper, signed_weights
from hullframe.engine.presolve.structure import Structure
from hullframe.kernels.runtime.run import Run

# If the rows that limit the functional cancel to this share of their size, the set may be flat.
_THIN = 1e-9
# Where roundoff is at most this share of every row's slack, no rows cancel within it.
_ROOMY = 1e-6
_OFFSET_ROOM = 1e-2
_MANY_EQUATIONS = 12
# A row is clearly independent of the lines if this share of it is left modulo them.
_APART = 1e-4


class Quotient:
    """The cone modulo its lines. `reduced` holds the `pointed` rows in its coordinates, and the
    `spanning` rows generate the lines with the equations; none of them can be left out."""

    def __init__(
        self, problem: Problem, reach: Array | None, *, distance: bool, run: Run, tilt: float = 0.0
    ) -> None:
        """The caller's own tolerance counts only with `distance`. See `Snapper` for the rest."""
        self.problem, self.run, self.anchored = problem, run, bool(problem.first)
        self._distance, self._tolerant = distance, problem.inexact
        measure = problem if distance else problem.without_distance
        self._snapper = Snapper(measure, reach, tilt, run)
        self.snapped = self._snapper.snapped
        self.pointed = np.arange(problem.first + problem.count)
        self.reduced = problem.vectors.take(slice(len(self.pointed)))
        self.lineal: Indices = NO_ROWS
        self.basis: list[int] = []
        self.lift: Array | None = None
        self.polar: Polar | None = None
        self._free, self._tilt = list(range(problem.vectors.length)), tilt
        self._absorbed: list[int] = []

        self._absorb_equations()
        equations, dependent = self.basis.copy(), []
        self._reduce()
        while (dependency := self._find_dependency()) is not None:
            for row in dependency:
                self._absorb(row, may_snap=False)  # they must go on cancelling
            dependent += dependency
            self._set_aside(np.isin(self.pointed, dependency))
            self._reduce()
        self.spanning = np.sort(np.array(self._irredundant(dependent, equations), np.int64))

    @cached_property
    def structure(self) -> Structure:
        polar = self.polar
        if polar and self.lift is None and not polar.exponents.any():
            functional, unit = polar.functional, polar.functional[0] if self.anchored else 1.0
        else:
            functional, unit = polar.exact_functional() if polar else self._functional, 1.0
            functional = functional if self.lift is None else self.lift @ functional
            functional = functional / functional[0] if self.anchored else functional
        return Structure(functional, self.lineal, self.basis, self.snapped, self.lift, unit)

    @cached_property
    def reach(self) -> Array | None:
        return self.structure.reach(self.problem)

    def _snap_onto_lines(self, row: int, remainder: Array) -> bool:
        stand_in = self._snapper.row(row)
        stand_in[self._free] -= remainder
        return self._snapper.snap({row: stand_in})

    def _turn_lines(self, rows: Indices, remainders: Array) -> bool:
        """Where the lines miss a row only as they are nearly dependent, make them hold it."""
        if len(self.basis) < 2:
            return False
        snapper, length = self._snapper, self.problem.vectors.length
        pivots = np.delete(np.arange(length), self._free)
        radii = snapper.inherited_radii(rows, self.basis, pivots)[:, self._free]
        with np.errstate(all="ignore"):
            misses = np.abs(snapper.centred(remainders, self._free))
            shares = np.where(misses > 0, misses / radii, 0.0).max(1, initial=0.0)
        near, lines = (
            np.flatnonzero(shares <= 1.0),
            sorted({*self._absorbed, *self.lineal.tolist()}),
        )
        if not len(near) or not snapper.turn_lines(
            int(rows[near[shares[near].argmin()]]), lines, self.basis, pivots
        ):
            return False
        basis, self.basis, self.lift, self._free = self.basis, [], None, list(range(length))
        for row in basis:
            self._absorb(row, may_snap=False)
        return True

    def _absorb_equations(self) -> None:
        """The clearly independent go first, and in one solve if they are many."""
        problem, rows = self.problem, self.problem.equations
        if len(rows) >= (3 if self._tolerant else _MANY_EQUATIONS):
            chosen = independent(problem, max(_APART, self._tilt))
            if len(rows) >= _MANY_EQUATIONS and len(chosen):
                self._free, self.lift = eliminate(problem, chosen)
                self.basis, self._absorbed = chosen.tolist(), chosen.tolist()
            rows = np.r_[chosen[len(self.basis) :], difference(rows, chosen)]
        for row in rows.tolist():
            self._absorb(row, may_snap=self._tolerant)
            self._absorbed.append(row)

    def _absorb(self, row: int, *, may_snap: bool) -> None:
        """Make a row one of the lines, and eliminate the coordinate in which it is largest."""
        remainder = vector = self._snapper.row(row)
        if self.lift is not None:
            used = vector.astype(bool)
            remainder = vector[used] @ self.lift[used] + flint.fmpq(0)
        first, radii = self.problem.first, self._snapper.radii([row])[0, self._free]
        if not remainder.any():
            return
        if may_snap and (
            self._snap_onto_lines(row, remainder)
            or self._turn_lines(np.array([row]), nearest_floats(remainder[None]))
        ):
            return
        if self.anchored and are_within(remainder[1:], radii[1:]):
            raise Empty
        units = rationals(np.nan_to_num(np.r_[np.ones(first), self.problem.magnitudes], posinf=0.0))
        sizes = [
            abs(value) / (unit or 1)
            for value, unit in zip(remainder, units[self._free], strict=True)
        ]
        pivot = max(range(first, len(sizes)), key=sizes.__getitem__)
        lift = rationals(np.eye(len(sizes), dtype=np.int64)) if self.lift is None else self.lift
        changed, self.lift = lift[:, pivot].astype(bool), np.delete(lift, pivot, axis=1)
        factors = np.delete(remainder, pivot) / remainder[pivot]
        self.lift[changed] -= np.outer(lift[changed, pivot], factors)
        del self._free[pivot]
        self.basis.append(row)

    def _reduce(self) -> None:
        """Bring the pointed rows into the present coordinates, and set aside those that vanish."""
        vectors = self.problem.vectors
        if self.lift is not None:
            if not self._tolerant and self.lift.size:
                # No radii depend on the scale, and whole numbers keep rows of integers so.
                denominator = cleared(self.lift.ravel())[1]
                self.lift = self.lift * (denominator if denominator < 2**20 else 1)
            self.reduced = mapped(vectors.take(self.pointed), self.lift, self.run)
        elif self.anchored:
            return
        vanishing = np.count_nonzero(self.reduced.nonzero(), 1) == 0
        if self._tolerant and self.lift is not None:
            suspects = self._nearly_vanishing(~vanishing)
            for i, remainder in zip(suspects, self.reduced.take(suspects).exact(), strict=True):
                vanishing[i] = self._snap_onto_lines(int(self.pointed[i]), remainder)
        self._set_aside(vanishing)
        if self._tolerant and self._turn_lines(self.pointed, self.reduced.floats):
            self._reduce()

    def _nearly_vanishing(self, among: Array) -> Indices:
        """The positions of the pointed rows whose remainders are within their radii."""
        problem, remainders = self.problem, self.reduced.floats
        if not problem.distance:  # no radius of a normal is then more than this
            normals = np.abs(problem.vectors.floats[:, problem.first :], order="F")
            most = problem.roundoff * normals.max(1, initial=0.0)[self.pointed]
            rest = np.abs(remainders[:, problem.first :], order="F")
            among = among & (rest.max(1, initial=0.0) <= most)
        rows = np.flatnonzero(among)
        misses = np.abs(self._snapper.centred(remainders[rows], self._free))
        return rows[(misses <= self._snapper.radii(self.pointed[rows])[:, self._free]).all(1)]

    def _set_aside(self, vanishing: Array) -> None:
        if vanishing.any():
            self.lineal = union(self.lineal, self.pointed[vanishing])
            self.pointed, self.reduced = self.pointed[~vanishing], self.reduced.take(~vanishing)

    def _find_dependency(self) -> list[int] | None:
        """Rows that add up to zero with positive weights. If none do, note a functional."""
        self.polar = None
        if len(self.pointed) <= self.anchored or (self.anchored and self.reduced.length == 1):
            if self.anchored and (self.reduced.scaled.values[:, 0] < 0).any():
                raise Empty
            first_axis = np.eye(1, self.reduced.length, dtype=np.int64)[0]
            self._functional = rationals(first_axis * self.anchored)
            return None
        thin = self._distance and not (self.anchored and self._is_roomy())
        if thin and self.anchored and (dependency := self._snap_thin()):
            return dependency
        plain = self.lift is None and self.anchored
        roundoff = self.problem.roundoff if plain and self._tolerant else 0.0
        polar = functionals.propose(
            self.reduced,
            anchored=self.anchored,
            roundoff=roundoff,
            run=self.run,
            thorough=self._distance,
        )
        doubtful = not polar.proved or not plain or thin or polar.relative > _ROOMY
        # Near the origin, noise in an offset may come from terms as large as the other offsets.
        doubtful |= polar.absolute > _OFFSET_ROOM * polar.units[0] > 0
        if self._tolerant and doubtful and (dependency := self._snap_dependency(polar.tight)):
            return dependency
        if not polar.proved and roundoff:
            polar = functionals.propose(
                self.reduced, anchored=self.anchored, roundoff=0.0, run=self.run
            )
        if polar.proved:
            self.polar = polar
            return None
        weights, functional = functionals.decide(self.reduced, polar.tight, self.run)
        if functional is not None:
            self._functional = functional
            return None
        assert weights is not None
        if self._tolerant and (dependency := self._snap_dependency(self._by_share(weights))):
            return dependency
        if self.anchored and 0 in weights:
            raise Empty
        return sorted(self._first_copies(self.pointed[list(weights)]))

    def _tightened(self, rows: Array) -> Vectors | None:
        """Walls within the tolerance of each other conflict once each moves in by half of it."""
        rows = rows.copy()
        rows[:, 0] -= 0.5 * self.problem.slack(self.problem.vectors.floats.take(self.pointed, 0))
        return Vectors(rows, affine=False) if np.isfinite(rows).all() else None

    def _is_roomy(self) -> bool:
        tightened = self._tightened(self.reduced.floats) if self.lift is None else None
        return bool(
            tightened
            and functionals.propose(tightened, anchored=True, roundoff=0.0, run=self.run).proved
        )

    def _snap_thin(self) -> list[int] | None:
        tightened = self._tightened(self._snapper.centred(self.reduced.floats, self._free))
        if tightened is None:
            return None
        polar = functionals.propose(
            tightened, anchored=True, roundoff=0.0, run=self.run, thorough=True
        )
        if polar.proved:
            return None
        if dependency := self._snap_dependency(polar.tight):
            return dependency
        weights = functionals.decide(tightened, polar.tight, self.run).weights
        return None if weights is None else self._snap_dependency(self._by_share(weights))

    def _by_share(self, weights: Relation) -> Indices:
        """The positions of some weighted pointed rows, weightiest first."""
        rows = self.pointed[list(weights)].tolist()
        shares = self._snapper.shares(dict(zip(rows, weights.values(), strict=True)))
        return np.array(list(weights))[np.argsort(list(shares.values()))[::-1]]

    def _first_copies(self, rows: Indices) -> list[int]:
        firsts = (self._snapper.first_copy(row, self.pointed) for row in rows.tolist())
        return list(dict.fromkeys(firsts))

    def _snap_dependency(self, tight: Indices) -> list[int] | None:
        """Try to cancel the weightiest tight row, within its radii, by the others."""
        tight = tight[tight >= self.problem.first]
        if pair := self._snapper.opposed_pair(self._pivot_order(tight), self.pointed):
            return pair
        if len(tight) < 2 or not self._nearly_cancel(tight):
            return None
        rows = self.pointed[tight]
        # A bound at 0 has no roundoff to give.
        lead, *others = self._first_copies(
            rows[np.argsort(self._snapper.radii(rows)[:, 0] == 0, kind="stable")]
        )
        needed = self._snapper.cancel(lead, others, self.basis)
        return None if needed is None else [*needed, lead]

    def _pivot_order(self, tight: Indices) -> Indices:
        """The tight rows. But lines that are nearly dependent magnify their noise, so if one of
        these all but lies on the lines, every row with an opposite goes first, farthest first."""
        if self.lift is None or (self._off_lines(tight) > _APART).all():
            return self.pointed[tight]
        paired = np.flatnonzero(self._snapper.have_opposites(self.pointed))
        return self.pointed[
            np.r_[paired[np.argsort(-self._off_lines(paired), kind="stable")], tight]
        ]

    def _off_lines(self, positions: Indices) -> Array:
        """The share of each normal that is left modulo the lines."""
        problem, first = self.problem, self.problem.first
        units = np.r_[np.ones(first), np.where(problem.magnitudes > 0, problem.magnitudes, 1.0)]
        with np.errstate(all="ignore"):
            whole = np.abs(problem.vectors.floats[self.pointed[positions]] / units)[:, first:]
            rest = np.abs(self.reduced.floats[positions] / units[self._free])[:, first:]
            return np.nan_to_num(rest.max(1, initial=0.0) / whole.max(1, initial=0.0))

    def _nearly_cancel(self, tight: Indices) -> bool:
        """A cheap test that spares the search where normals are far from dependent."""
        rows, first = self.reduced.take(tight), self.problem.first
        normals = rows.scaled.values[:, first:]
        if self.problem.distance or len(normals) > normals.shape[1]:
            return True
        sizes = np.abs(rows.floats[:, first:]).max(0)
        noise = self._snapper.radii(self.pointed[tight])[:, self._free[first:]].max(0)
        singular = np.linalg.svd(normals, compute_uv=False)
        return bool(singular[-1] <= 1e-6 * singular[0] or (sizes * _THIN <= noise).any())

    def _irredundant(self, rows: list[int], equations: list[int]) -> list[int]:
        """Leave out rows that the others generate, unless that is by magnifying their noise."""
        snapper, needed, repairs = self._snapper, set[int](), len(rows) * self._tolerant
        while doubtful := self._unpaired(rows, equations) - needed:
            row = max(doubtful)
            others = [other for other in rows if other != row]
            generators = snapper.generators(others, equations)
            weights = cone_membership(generators, snapper.row(row), self.run).weights
            if weights is None:
                needed.add(row)
                continue
            relation = signed_weights(weights, others, equations) | {row: flint.fmpq(-1)}
            # The latest rows take part in the fewest relations, so moving one disturbs least.
            if repairs and snapper.straighten(relation, row, rows[::-1]):
                needed, repairs = set(), repairs - 1
            else:
                rows = others
        return rows

    def _unpaired(self, rows: list[int], equations: list[int]) -> set[int]:
        """All rows but those with a partner of the same sign in every linear relation. Such a row
        is needed, since giving it by the others is a relation in which it alone is negative."""
        if not rows:
            return set()
        matrix = to_integer_matrix(self._snapper.rows(rows + equations).integers()[0])
        kernel, nullity = matrix.transpose().nullspace()
        shares = Vectors(from_matrix(kernel)[: len(rows), :nullity], affine=False)
        firsts = first_copies(shares, np.arange(len(rows)))
        return set(np.array(rows)[np.bincount(firsts)[firsts] == 1].tolist())
