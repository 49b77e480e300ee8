"""Locating many targets against the hull or cone of some members."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import NO_ROWS, Array, Indices
from hullframe.base.vectors import Vectors, nearest_floats, rationals
from hullframe.engine.lp.arranging import arrange
from hullframe.engine.lp.nearest import nearest_combination
from hullframe.engine.lp.rational import Verdict, exact_membership, solve_supports
from hullframe.kernels.lp import nearest
from hullframe.kernels.lp.nearest import BEYOND, ENCLOSED, SEEMS_BEYOND, UNSURE, WITHIN
from hullframe.kernels.lp.refinement import refine_findings
from hullframe.kernels.runtime.primitives import EPS
from hullframe.kernels.runtime.run import Run, spans

_BATCH_NUMBERS = 1 << 18
_JOB_STEPS = 4_000_000
# Up to this many numbers, exact arithmetic is quicker than setting up a kernel.
_FEW_NUMBERS = 100


def batches(count: int, length: int) -> Iterator[slice]:
    """Runs of targets whose findings take a few megabytes."""
    return (slice(*span) for span in spans(count, max(64, _BATCH_NUMBERS // max(length, 1))))


def cone_membership(generators: Vectors, target: Array, run: Run, skip: int = -1) -> Verdict:
    """`exact_membership`, from the support that floats propose."""
    if len(generators) * generators.length <= _FEW_NUMBERS:
        return exact_membership(generators, target, skip=skip)
    targets = Vectors(target[None, generators.affine :], generators.affine)
    return Location(generators, targets, np.zeros(1), run, np.array([skip])).exact_verdict(0)


def _units_of(radii: Array) -> Array | None:
    """Powers of two that make the radii alike. Members then have like lengths where distances are
    measured, so that the roundoff of one's score cannot hide another."""
    usual = radii[(radii > 0).all(1)][:64]
    if not usual.size:
        return None
    powers = np.frexp(usual)[1]
    return np.sort(powers - powers[:, -1:], axis=0)[len(powers) // 2]


class Location:
    """What floats can tell of each target. `decide` finishes the rest.

    `radii` is for the coordinates that the vectors store, and may be zero. Each target has a
    support: the members that hold it, or that are nearest to it, padded with -1.
    """

    def __init__(
        self,
        members: Vectors,
        targets: Vectors,
        radii: Array,
        run: Run,
        skips: Indices | None = None,
    ) -> None:
        count, slots, length = len(targets), members.length, members.length - members.affine
        self.members, self.targets, self._run = members, targets, run
        self._radii = np.broadcast_to(radii, (count, length))
        self._skips = np.full(count, -1) if skips is None else skips
        self._found = nearest.Findings(
            states=np.zeros(count, np.uint8),
            distances=np.full(count, np.inf),
            gaps=np.zeros(count),
            supports=np.full((count, slots), -1),
            weights=np.zeros((count, slots)),
            directions=np.zeros((count, length)),
            corrections=np.zeros((count, length)),
        )
        self._states, self.distances = self._found.states, self._found.distances
        self.supports = self._found.supports.copy()
        self._verdicts: dict[int, Verdict] = {}
        both = members.joined(targets)
        if both.affine and not both.representable and len(members):
            # Distances between big numbers survive rounding if the offset goes first.
            exact = rationals(both.array)
            both = Vectors(exact - exact[0], affine=True)
        self._scaled = both.scaled_by(None if both.affine else _units_of(self._radii))
        self._searched = bool(len(members) and count and length)
        if self._searched:
            self._search(representable=both.representable and not self._scaled.underflowed)

    def _search(self, representable: bool) -> None:
        count, affine, values = len(self.members), bool(self.members.affine), self._scaled.values
        rounding = 0.0 if representable else 0.51 * EPS
        members, order = arrange(
            values[:count], affine=affine, rounding=rounding, searches=len(self.targets)
        )
        self._names = np.r_[order, -1]
        own = slice(count, count + 1 if affine else None)
        radii = self._radii[:1] if affine else self._radii
        radii = np.minimum(self._scaled.like(radii, own), 1e100)
        skips = np.r_[np.argsort(order), -1][self._skips]
        self._inputs = members, nearest.Targets(values[count:], radii, skips)
        steps = min(members.length, count)
        self._cost = steps * members.length * (count // members.leaves + 10 * steps) + 1000
        parts = spans(len(self.targets), max(1, _JOB_STEPS // self._cost))
        jobs = [(*self._inputs, *part, self._found, self._run.stop) for part in parts]
        self._run.map(nearest.find_nearest, jobs, long=self._cost > 1e8)
        self.supports = self._names[self._found.supports]

    def _refine(self, targets: Indices) -> None:
        work = len(targets) * self.members.length**2 * (1 + len(self.members) // 100)
        if not self._searched or work <= _FEW_NUMBERS:
            return
        parts = spans(len(targets), max(1, _JOB_STEPS // (20 * self._cost)))
        outputs = self._found, self._run.stop
        jobs = [
            (*self._inputs, targets[first:last], last - first, *outputs) for first, last in parts
        ]
        self._run.map(refine_findings, jobs, long=self._cost > 1e6)
        self.supports[targets] = self._names[self._found.supports[targets]]

    def try_supports(self, state: int = UNSURE) -> None:
        """Note each of the targets in that state that its support gives exactly."""
        targets = np.flatnonzero(self._states == state)
        if not len(targets):
            return
        found = solve_supports(self.members, self.targets.take(targets), self.supports[targets])
        for target, weights in zip(targets.tolist(), found, strict=True):
            if weights is not None:
                self._note(target, Verdict(weights))

    def _note(self, target: int, verdict: Verdict) -> None:
        self._run.exact_rows += 1
        self._verdicts[target] = verdict
        self._states[target] = BEYOND if verdict.weights is None else WITHIN
        if verdict.weights is not None:
            padding = [-1] * (self.members.length - len(verdict.weights))
            self.supports[target] = [*verdict.weights, *padding]

    def proved(self, refined: Indices = NO_ROWS) -> tuple[Array, Array]:
        """Where floats prove a target within its radii, and where beyond them. The `refined`
        targets get doubled precision."""
        self._refine(refined)
        return (self._states == WITHIN) | (self._states == ENCLOSED), self._states == BEYOND

    def decide(self, prove_beyond: bool = True) -> Array:
        """Whether each target is within its radii. A yes is always proved.

        Callers for whom a no only keeps a row that they will judge again need not `prove_beyond`.
        """

        def unsure() -> Indices:
            doubted = (self._states == SEEMS_BEYOND) & prove_beyond
            return np.flatnonzero(doubted | (self._states == UNSURE))

        if not self._radii.any():
            self.try_supports()
        self._refine(unsure())
        self.try_supports()
        for target in unsure().tolist():
            if self._radii[target].any():
                radii = rationals(np.r_[np.zeros(self.members.affine), self._radii[target]])
                skip = int(self._skips[target])
                self._note(
                    target, nearest_combination(self.members, self._vector(target), radii, skip)
                )
            else:
                self._note(target, self.exact_verdict(target))
        return self.proved()[0]

    def _vector(self, target: int) -> Array:
        return self.targets.take([target]).exact()[0]

    def exact_verdict(self, target: int) -> Verdict:
        """The verdict with no tolerance."""
        support, skip = self.supports[target], int(self._skips[target])
        return exact_membership(self.members, self._vector(target), support[support >= 0], skip)

    def weights(self) -> Iterator[tuple[Indices, Array]]:
        """After `decide`, the targets within and the weights on their supports: first those for
        which floats will do, then rationals. For hulls, weights need not sum to one."""
        self.try_supports(ENCLOSED)
        plain = self._states == WITHIN
        plain[list(self._verdicts)] = False
        targets = np.flatnonzero(plain)
        weights = self._found.weights[targets]
        if not self.members.affine:
            powers = self._scaled.rows
            shifts = powers[len(self.members) + targets, None] - powers[self.supports[targets]]
            shifts[weights == 0] = 0
            if np.abs(shifts).max(initial=0) < 500:
                weights = np.ldexp(weights, shifts)
            else:
                factors = np.frompyfunc(flint.fmpq(2).__pow__, 1, 1)(shifts.astype(object))
                weights = rationals(weights) * factors
        yield targets, weights
        exact = {
            i: found.weights for i, found in self._verdicts.items() if found.weights is not None
        }
        table = np.full((len(exact), self.members.length), flint.fmpq(0), object)
        for row, values in zip(table, exact.values(), strict=True):
            row[: len(values)] = list(values.values())
        yield np.array(list(exact), np.int64), table

    def directions(self, exponents: Array) -> Array:
        """Rough outward directions, for coordinates that are scaled down by `2**exponents`."""
        with np.errstate(all="ignore"):
            shifts = (exponents - self._scaled.columns).astype(np.int32)
            directions = np.ldexp(self._found.directions, shifts)
            for target, verdict in self._verdicts.items():
                if verdict.witness is not None:
                    units = np.array([flint.fmpq(2) ** shift for shift in exponents.tolist()])
                    exact = verdict.witness[self.members.affine :] * units
                    directions[target] = nearest_floats(exact / (max(map(abs, exact)) or 1))
            return np.nan_to_num(directions / np.abs(directions).max(1, initial=0.0)[:, None])

    def witnesses(self) -> list[Array | None]:
        """For points and no radii: functionals that are positive on a target and on no member."""
        self.decide()
        found = self._found
        proved = self._states == BEYOND
        proved[list(self._verdicts)] = False
        targets = np.flatnonzero(proved)
        powers = np.frexp(np.abs(found.directions[targets]).max(1, initial=0.0))[1]
        units = np.array([flint.fmpq(2) ** -power for power in powers.tolist()], object)
        columns = np.array(
            [flint.fmpq(2) ** -shift for shift in self._scaled.columns.tolist()], object
        )
        directions = rationals(found.directions[targets])
        corrected = found.corrections[targets] != 0
        directions[corrected] += rationals(found.corrections[targets][corrected])
        directions *= units[:, None] * columns
        levels = (directions * self.targets.take(targets).exact()[:, 1:]).sum(1)
        table = np.column_stack([rationals(found.gaps[targets]) * units / 2 - levels, directions])
        witnesses = {target: verdict.witness for target, verdict in self._verdicts.items()}
        witnesses.update(zip(targets.tolist(), table, strict=True))
        return [witnesses.get(target) for target in range(len(self.targets))]
