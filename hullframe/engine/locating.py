"""Locating many targets against the hull or cone of some members."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from flint import fmpq

from hullframe.engine.exact import Verdict, approach, express
from hullframe.engine.run import Run, spans
from hullframe.kernels import nearest
from hullframe.kernels.machine import EPS
from hullframe.kernels.nearest import BEYOND, DOUBLE_BLOCK, UNSURE, WITHIN
from hullframe.vectors import Array, Indices, Vectors, nearest_floats, rationals

_BATCH_NUMBERS = 1 << 18


def batches(count: int, length: int) -> Iterator[slice]:
    """Runs of targets whose findings take a few megabytes."""
    return (slice(*span) for span in spans(count, max(64, _BATCH_NUMBERS // length)))


class Location:
    """What floats can tell of each target. `settle` finishes the rest in exact arithmetic.

    `radii` is for the coordinates that the vectors store. Where it is all zero, no target is
    proved within, but the supports still propose an exact combination.
    """

    def __init__(
        self,
        members: Vectors,
        targets: Vectors,
        radii: Array,
        run: Run,
        skips: Indices | None = None,
    ) -> None:
        self.members, self.targets, self._run = members, targets, run
        self._radii = np.broadcast_to(radii, targets.array.shape)
        self._skips = np.full(len(targets), -1) if skips is None else skips
        count, slots, length = len(targets), members.length, members.array.shape[1]
        self._found = found = nearest.Findings(
            np.zeros(count, np.uint8),
            np.full(count, np.inf),
            np.zeros(count),
            np.full((count, slots), -1),
            np.zeros((count, slots)),
            np.zeros((count, length)),
        )
        self.states, self.distances, self.supports = found.states, found.distances, found.supports
        self._verdicts: dict[int, Verdict] = {}
        both = members.joined(targets)
        if both.affine and not both.faithful and len(members):
            # Distances between big numbers survive rounding if the offset goes first.
            exact = rationals(both.array)
            both = Vectors(exact - exact[0], True)
        self._scaled = both.scaled
        if len(members) and count and length:
            self._search(both.faithful)

    def _search(self, faithful: bool) -> None:
        count, affine, values = len(self.members), self.members.affine, self._scaled.values
        rows, length = values[:count], values.shape[1]
        low, high = rows.min(0), rows.max(0)
        centre = (low + high) / 2 if affine else np.zeros(length)
        filled = np.minimum(np.arange(-(-count // DOUBLE_BLOCK) * DOUBLE_BLOCK), count - 1)
        blocks = (rows[filled] - centre).reshape(-1, DOUBLE_BLOCK, length).transpose(0, 2, 1).copy()
        extent = np.maximum(high - centre, centre - low)
        members = nearest.Members(
            count, length, affine, rows, blocks, centre, extent, 0.0 if faithful else 0.51 * EPS
        )
        own = slice(count, count + 1 if affine else None)
        radii = self._scaled.like(self._radii[:1] if affine else self._radii, own)
        targets = nearest.Targets(values[count:], np.minimum(radii, 1e100), self._skips)
        cost = length * length * (count + 10 * length) + 1000
        parts = spans(len(self.targets), max(1, 4_000_000 // cost))
        jobs = [(members, targets, *part, self._found, self._run.stop) for part in parts]
        self._run.map(nearest.find_nearest, jobs, long=cost > 1e8)

    def settle(self, thorough: bool = False) -> Array:
        """Whether each target is within its radii. For cones, only a `thorough` no is proved."""
        if thorough and not self.members.affine:
            self.states[self.states == BEYOND] = UNSURE
        for target in np.flatnonzero(self.states == UNSURE).tolist():
            self._verdicts[target] = verdict = self.decide(target)
            self._run.exact_rows += 1
            self.states[target] = BEYOND if verdict.weights is None else WITHIN
            if verdict.weights is not None:
                self.supports[target] = -1
                self.supports[target, : len(verdict.weights)] = list(verdict.weights)
        return self.states == WITHIN

    def decide(self, target: int, exactly: bool = False) -> Verdict:
        """The verdict of exact arithmetic, with no tolerance if `exactly`."""
        vector, skip = self.targets.take([target]).exact()[0], int(self._skips[target])
        if exactly or not self._radii[target].any():
            support = self.supports[target]
            return express(self.members, vector, support[support >= 0], skip)
        radii = rationals(np.r_[np.zeros(int(self.members.affine)), self._radii[target]])
        return approach(self.members, vector, radii, skip)

    def exact_weights(self) -> Array:
        """After `settle`, rational weights to go with the supports of the targets within."""
        used = (self.supports >= 0) & (self.states == WITHIN)[:, None]
        used[list(self._verdicts)] = False
        weights = np.full(used.shape, fmpq(0), object)
        weights[used] = rationals(self._found.weights[used])
        if self.members.affine:
            some = used.any(1)
            weights[some] /= weights[some].sum(1)[:, None]
        else:
            rows = self._scaled.rows
            shifts = (rows[len(self.members) :, None] - rows[self.supports])[used].astype(object)
            weights[used] *= np.frompyfunc(fmpq(2).__pow__, 1, 1)(shifts)
        for target, verdict in self._verdicts.items():
            if verdict.weights is not None:
                weights[target, : len(verdict.weights)] = list(verdict.weights.values())
        return weights

    def directions(self, exponents: Array) -> Array:
        """Rough outward directions, for coordinates that are scaled down by `2**exponents`."""
        with np.errstate(all="ignore"):
            shifts = (exponents - self._scaled.columns).astype(np.int32)
            directions = np.ldexp(self._found.directions, shifts)
            for target, verdict in self._verdicts.items():
                if verdict.witness is not None:
                    units = np.array([fmpq(2) ** shift for shift in exponents.tolist()])
                    exact = verdict.witness[self.members.affine :] * units
                    directions[target] = nearest_floats(exact / (max(map(abs, exact)) or 1))
            return np.nan_to_num(directions / np.abs(directions).max(1, initial=0.0)[:, None])

    def witness(self, target: int) -> Array | None:
        """For points, a functional that is positive on the target and negative on the members."""
        if self.states[target] != BEYOND or target in self._verdicts:
            return self.decide(target, exactly=True).witness
        found = self._found
        unit = fmpq(2) ** -int(np.frexp(np.abs(found.directions[target]).max())[1])
        units = np.array([unit * fmpq(2) ** -shift for shift in self._scaled.columns.tolist()])
        direction = rationals(found.directions[target]) * units
        level = direction @ self.targets.take([target]).exact()[0, 1:]
        return np.r_[rationals(found.gaps[target : target + 1]) * unit / 2 - level, direction]
