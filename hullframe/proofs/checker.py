"""The checker. It solves nothing: it multiplies out the certificates and compares signs.

All it shares with the solver is the problem's rows and the definition of the tolerance.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from hullframe.problem import Problem
from hullframe.proofs.evidence import Claim, Combinations, Evidence, Separations
from hullframe.vectors import Array, Indices, Vectors, nearest_floats, rationals, to_matrix

_ZERO, _ONE = fmpq(0), fmpq(1)


@dataclass(frozen=True)
class Verification:
    """True when every verdict holds; else `failures` says which do not."""

    rows: int
    failures: list[str]
    guarantee: str

    def __bool__(self) -> bool:
        return not self.failures

    def __str__(self) -> str:
        if not self.failures:
            return f"verified: all {self.rows:,} verdicts hold {self.guarantee}"
        more = f" (and {len(self.failures) - 1:,} more)" if len(self.failures) > 1 else ""
        return f"NOT verified: {self.failures[0]}{more}"

    def __repr__(self) -> str:
        return f"<{self}>"


def verify(problem: Problem, claim: Claim, evidence: Iterable[Evidence]) -> Verification:
    """Check a claim, for which the evidence must cover every row."""
    checker = Checker(problem, claim)
    failures = list(checker.check_claim())
    if checker.well_formed:
        failures = checker.check_rows(np.arange(problem.count) + problem.first, evidence) + failures
    guarantee = "up to float64 roundoff" if problem.inexact else "exactly"
    if problem.distance:
        guarantee = f"within {problem.float_distance:.6g}"
    return Verification(problem.count, failures, guarantee)


class Checker:
    def __init__(self, problem: Problem, claim: Claim) -> None:
        self.problem, self.claim = problem, claim
        kept, first = claim.kept, problem.first
        self.well_formed = bool((np.diff(np.r_[first - 1, kept, first + problem.count]) > 0).all())
        if self.well_formed:
            self._members = np.r_[np.arange(first), kept, problem.equations]
            self._vectors = self._exact(self._members)
            self._floats = nearest_floats(self._vectors)

    def unproved(self, rows: Indices, evidence: Iterable[Evidence]) -> Indices:
        """Those of the rows for which the evidence has no certificate that holds."""
        proved = np.zeros(len(self.problem.vectors), bool)
        for part in evidence:
            holds = self._dropped(part) if isinstance(part, Combinations) else self._kept(part)
            proved[part.rows[holds]] = True
        return rows[~proved[rows]]

    def check_rows(self, rows: Indices, evidence: Iterable[Evidence]) -> list[str]:
        failed, first = self.unproved(rows, evidence), self.problem.first
        return [
            f"row {row - first} is kept, but nothing proves that it is needed"
            if kept
            else f"row {row - first} is dropped, but nothing proves that the kept rows imply it"
            for row, kept in zip(failed, np.isin(failed, self.claim.kept), strict=True)
        ]

    def _dropped(self, part: Combinations) -> Array:
        """Weights are on kept rows, nonnegative but for equations, and sum to the row."""
        used = part.supports >= 0
        at = np.minimum(np.searchsorted(self._members, part.supports), len(self._members) - 1)
        miss = self._exact(part.rows)
        holds = ~np.isin(part.rows, self.claim.kept)
        if not len(self._members):
            return holds & self._small(miss, part.rows)
        signed = part.supports >= self.problem.first + self.problem.count
        allowed = (self._members[at] == part.supports) & (signed | (part.weights >= _ZERO))
        for j in range(used.shape[1]):
            some = used[:, j]
            miss[some] -= part.weights[some, j, None] * self._vectors[at[some, j]]
        if self.problem.first:
            miss[:, 0] = np.minimum(miss[:, 0], _ZERO)  # an offset may be looser than implied
        return holds & (allowed | ~used).all(1) & self._small(miss, part.rows)

    def _kept(self, part: Separations) -> Array:
        """The functional is positive on the row alone, and zero on the equations."""
        signs = _signs(part.functionals, self._vectors, self._floats)
        own = self._members == part.rows[:, None]
        ends = self.problem.first + len(self.claim.kept)
        holds = np.isin(part.rows, self.claim.kept) & ((signs <= 0) | own).all(1)
        holds &= ~signs[:, ends:].any(1)
        separated = ((signs > 0) & own).any(1)
        if self.claim.strong:
            # Touching is enough: the functional is zero on the row, and not on all the set.
            inner = signs[:, :1] if self.problem.first else signs
            separated |= ((signs == 0) & own).any(1) & (inner < 0).any(1)
        return holds & separated

    def check_claim(self) -> Iterator[str]:
        """The failures of what is claimed about the set as a whole."""
        problem, claim = self.problem, self.claim
        if not self.well_formed:
            yield "the indices are not distinct rows in ascending order"
            return
        snapped = np.array(list(claim.snapped), np.int64)
        if not self._small(
            problem.vectors.take(snapped).exact() - self._exact(snapped), snapped
        ).all():
            yield "a row was moved by more than the tolerance to make the set flat"
        if claim.reach is not None:
            points = np.column_stack([np.full(len(claim.reach), _ONE), -claim.reach])
            signs = _signs(points, self._vectors, self._floats)
            if (signs < 0).any() or signs[:, 1 + len(claim.kept) :].any():
                yield "a point that sizes the tolerance is not in the set"
        lines = np.r_[claim.lineal, problem.equations]
        if problem.kind != "points":
            yield from self._check_lines(lines)
        if problem.first:
            dimension = problem.dimension - self._rank(lines)
        else:
            dimension = self._rank(claim.kept) - problem.vectors.affine
        # Under a tolerance the points or rays may be flatter than their exact rank says.
        flatter = (problem.inexact or problem.distance) and not problem.first
        if claim.dimension != dimension and not (flatter and 0 <= claim.dimension < dimension):
            yield f"the dimension is {dimension}, not {claim.dimension}"

    def _check_lines(self, lines: Indices) -> Iterator[str]:
        claim, count = self.claim, len(self.problem.vectors)
        for start in range(0, count, 1 << 14):
            rows = np.arange(start, min(count, start + (1 << 14)))
            vectors = self._exact(rows)
            signs = _signs(claim.functional[None], vectors, nearest_floats(vectors))[0]
            if (signs != ~np.isin(rows, lines)).any():
                yield "the interior point is not strictly inside just the rows that are no equalities"
                break
        kept_lines = np.intersect1d(claim.kept, claim.lineal)
        spanning = np.r_[kept_lines, self.problem.equations]
        weights = np.array(
            [claim.cancellation.get(row, _ZERO) for row in spanning.tolist()], object
        )
        cancels = not np.any(weights @ self._exact(spanning)) and all(
            weights[: len(kept_lines)] > _ZERO
        )
        if not cancels or self._rank(spanning) != self._rank(lines):
            yield "the rows that are claimed to be equalities are not proved to be"

    def _exact(self, rows: Indices) -> Array:
        vectors = self.problem.vectors.take(rows).exact()
        for position in np.flatnonzero(np.isin(rows, list(self.claim.snapped))):
            vectors[position] = self.claim.snapped[rows[position]]
        return vectors

    def _rank(self, rows: Indices) -> int:
        vectors = self._exact(rows)
        # Most often a few rows already have full rank.
        few = to_matrix(vectors[:: max(1, len(rows) // (4 * vectors.shape[1] + 1))]).rank()
        return int(few if few == vectors.shape[1] else to_matrix(vectors).rank())

    def _small(self, miss: Array, rows: Indices) -> Array:
        """Whether each miss is within its row's tolerance."""
        problem = self.problem
        floats = Vectors(problem.vectors.array[rows], False).floats
        radii = problem.radii(floats, self.claim.reach)
        if problem.first and problem.distance:
            miss[:, 0] = np.maximum(np.abs(miss[:, 0]) - rationals(problem.slack(floats)), _ZERO)
        if problem.vectors.affine:
            radii = np.r_[0.0, radii[0]][None] if len(rows) else np.zeros((0, miss.shape[1]))
        holds = ~(miss.astype(bool) & (radii == 0)).any(1)
        if radii.any():
            shares = miss / rationals(np.where(radii > 0, radii, 1.0))
            holds &= (shares * shares).sum(1) <= _ONE
        return holds


def _signs(functionals: Array, vectors: Array, floats: Array) -> Array:
    """The exact signs of `functionals @ vectors.T`.

    A sum whose float value exceeds all its possible rounding errors, overflow and underflow
    included, has that value's sign. The others are multiplied out in rationals.
    """
    rough, tiny = nearest_floats(functionals), 2.0**-500
    with np.errstate(all="ignore"):
        sums = rough @ floats.T
        errors = (
            (np.abs(rough) + tiny) * ((floats.shape[1] + 4) * 2.0**-52) @ (np.abs(floats) + tiny).T
        )
        errors += 2.0**-1000
        signs = (sums > 0).astype(np.int8) - (sums < 0)
        unsure = ~(np.abs(sums) > errors) | np.isinf(sums)
    for i in np.flatnonzero(unsure.any(1)):
        exact = vectors[unsure[i]] @ functionals[i] + _ZERO
        signs[i, unsure[i]] = (exact > _ZERO).astype(np.int8) - (exact < _ZERO)
    return signs
