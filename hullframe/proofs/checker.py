"""The checker. It solves nothing: it multiplies out the certificates and compares signs.

All it shares with the solver is the problem's rows and the definition of the tolerance.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import Problem
from hullframe.base.vectors import from_matrix, nearest_floats, rationals, to_matrix
from hullframe.proofs.evidence import Claim, Combinations, Evidence, Separations

_ZERO, _ONE = flint.fmpq(0), flint.fmpq(1)
_TINY = 2.0**-500  # its square covers underflow
_TABLE_ENTRIES = 1 << 21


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
            self._largest = np.abs(self._floats).max(0, keepdims=True, initial=0.0)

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
        signed = part.supports >= self.problem.first + self.problem.count
        holds = ~np.isin(part.rows, self.claim.kept)
        if not len(self._members):
            return holds & self._small(self._exact(part.rows), part.rows)
        allowed = (self._members[at] == part.supports) & (signed | (part.weights >= 0))
        weights = np.where(used, part.weights, 0)
        holds &= (allowed | ~used).all(1)
        if self.problem.vectors.affine:
            holds &= (weights > 0).any(1)
        slots = used.any(0)
        at, weights, unsure = at[:, slots], weights[:, slots], holds.copy()
        if weights.dtype == np.float64:
            unsure &= ~self._clearly_sum(part.rows, at, weights)
        holds[unsure] = self._sum(part.rows[unsure], at[unsure], rationals(weights[unsure]))
        return holds

    def _sum(self, rows: Indices, members: Array, weights: Array) -> Array:
        """Whether the weighted members give each row within its tolerance."""
        miss = self._exact(rows)
        if self.problem.vectors.affine:
            weights = weights / weights.sum(1)[:, None]
        for j, some in enumerate(weights.astype(bool).T):
            miss[some] -= weights[some, j, None] * self._vectors[members[some, j]]
        if self.problem.first:
            miss[miss[:, 0] > _ZERO, 0] = _ZERO  # an offset may be looser than implied
        return self._small(miss, rows)

    def _clearly_sum(self, rows: Indices, members: Array, weights: Array) -> Array:
        """Where `_sum` holds with all possible rounding errors to spare.

        A term is rounded as a float, as a product, and once for each addition.
        """
        problem, affine = self.problem, self.problem.vectors.affine
        floats = problem.vectors.take(rows).floats
        total = weights.sum(1)[:, None] if affine else 1.0
        with np.errstate(all="ignore"):
            miss, terms = total * floats, (total + _TINY) * (np.abs(floats) + _TINY)
            for member, weight in zip(members.T, weights.T[:, :, None], strict=True):
                vectors = self._floats[member, affine:]
                miss = miss - weight * vectors
                terms += (np.abs(weight) + _TINY) * (np.abs(vectors) + _TINY)
            errors = (2 * np.count_nonzero(weights, 1)[:, None] + 4) * 2.0**-53 * terms
            excess = np.abs(miss) + errors
            if problem.first:
                excess[:, 0] = np.maximum(errors[:, 0] - miss[:, 0] - problem.slack(floats), 0.0)
            shares = excess / (total * problem.radii(floats, self.claim.reach))
            small = (shares * shares).sum(1) < 1.0 - (4 * floats.shape[1] + 16) * 2.0**-52
        return small & ~np.isin(rows, list(self.claim.snapped))

    def _kept(self, part: Separations) -> Array:
        step, holds = (
            max(1, _TABLE_ENTRIES // (len(self._members) + 1)),
            np.zeros(len(part.rows), bool),
        )
        for start in range(0, len(holds), step):
            some = np.arange(start, min(start + step, len(holds)))
            holds[some] = self._clearly_separate(part.rows[some], part.functionals[some])
            some = some[~holds[some]]
            holds[some] = self._separate(part.rows[some], part.functionals[some])
        if self.claim.flat is not None and self.problem.vectors.affine:
            # Noise off the flat must not be what sets a point apart.
            holds &= ~np.delete(part.functionals, self.claim.flat[0], 1).astype(bool).any(1)
        return holds & np.isin(part.rows, self.claim.kept)

    def _separate(self, rows: Indices, functionals: Array) -> Array:
        """Each functional is positive on its row alone, and zero on the equations."""
        signs = _signs(functionals, self._floats, self._vectors.__getitem__)
        own = self._members == rows[:, None]
        ends = self.problem.first + len(self.claim.kept)
        holds = ((signs <= 0) | own).all(1) & ~signs[:, ends:].any(1)
        separated = ((signs > 0) & own).any(1)
        if self.claim.strong:
            # Touching is enough: the functional is zero on the row, and not on all the set.
            inner = signs[:, :1] if self.problem.first else signs
            separated |= ((signs == 0) & own).any(1) & (inner < 0).any(1)
        return holds & separated

    def _clearly_separate(self, rows: Indices, functionals: Array) -> Array:
        """Where `_separate` holds with the rounding errors of the largest members to spare."""
        if len(self.problem.equations) or not len(self._members):
            return np.zeros(len(rows), bool)
        own = np.arange(len(rows)), np.searchsorted(self._members[:-1], rows)
        rough = nearest_floats(functionals)
        with np.errstate(all="ignore"):
            sums, errors = rough @ self._floats.T, _rounding_errors(rough, self._largest)[:, 0]
            sums[own] *= -1.0
            return (sums.max(1) < -errors) & (errors < 1e290)

    def check_claim(self) -> Iterator[str]:
        """The failures of what is claimed about the set as a whole."""
        problem, claim = self.problem, self.claim
        if not self.well_formed:
            yield "the indices are not distinct rows in ascending order"
            return
        snapped = np.array(list(claim.snapped), np.int64)
        moves = problem.vectors.take(snapped).exact() - self._exact(snapped)
        if (snapped < problem.first).any() or not self._small(moves, snapped).all():
            yield "a row was moved by more than the tolerance to make the set flat"
        if claim.reach is not None:
            points = np.column_stack([np.full(len(claim.reach), _ONE), -claim.reach])
            signs = _signs(points, self._floats, self._vectors.__getitem__)
            if (signs < 0).any() or signs[:, 1 + len(claim.kept) :].any():
                yield "a point that sizes the tolerance is not in the set"
        lines = np.r_[claim.lineal, problem.equations]
        if problem.kind != "points":
            yield from self._check_lines(lines)
        if problem.first:
            dimension = problem.dimension - self._rank(lines)
        elif claim.flat is None:
            dimension = self._rank(claim.kept) - problem.vectors.affine
        else:
            columns, matrix = claim.flat
            dimension = self._rank(claim.kept, columns) - problem.vectors.affine
            kept = problem.vectors.take(claim.kept).exact()
            images = from_matrix(to_matrix(kept[:, columns]) * to_matrix(matrix))
            if not self._small(kept - images, claim.kept).all():
                yield "the kept rows are not within the tolerance of their flat"
        if claim.dimension != dimension:
            yield f"the dimension is {dimension}, not {claim.dimension}"

    def _check_lines(self, lines: Indices) -> Iterator[str]:
        claim, rows = self.claim, np.arange(len(self.problem.vectors))
        floats = self.problem.vectors.floats.copy()
        floats[list(claim.snapped)] = np.nan  # so that their stand-ins are multiplied out
        signs = _signs(claim.functional[None], floats, self._exact)[0]
        if (signs != ~np.isin(rows, lines)).any():
            yield "the interior point is not strictly inside just the rows that are no equalities"
        kept_lines = np.intersect1d(claim.kept, claim.lineal)
        spanning = np.r_[kept_lines, self.problem.equations]
        weights = np.array([claim.cancellation.get(row, _ZERO) for row in spanning], object)
        positive = (weights[: len(kept_lines)] > _ZERO).all()
        cancels = positive and not np.any(weights @ self._exact(spanning))
        if not cancels or self._rank(spanning) != self._rank(lines):
            yield "the rows that are claimed to be equalities are not proved to be"

    def _exact(self, rows: Indices) -> Array:
        vectors = self.problem.vectors.take(rows).exact()
        for position in np.flatnonzero(np.isin(rows, list(self.claim.snapped))):
            vectors[position] = self.claim.snapped[rows[position]]
        return vectors

    def _rank(self, rows: Indices, columns: Indices | slice = slice(None)) -> int:
        # Most often a few rows already have full rank.
        for step in (max(1, len(rows) // (4 * self.problem.vectors.length + 1)), 1):
            vectors = self._exact(rows[::step])[:, columns]
            integers = to_matrix(vectors).numer_denom()[0]
            wide = integers if len(vectors) < vectors.shape[1] else integers.transpose()
            rank = int((wide * wide.transpose()).rank())
            if step == 1 or rank == vectors.shape[1]:
                break
        return rank

    def _small(self, miss: Array, rows: Indices) -> Array:
        """Whether each miss is within its row's tolerance."""
        problem = self.problem
        floats = problem.vectors.take(rows).floats
        radii = problem.radii(floats, self.claim.reach)
        if problem.first and problem.distance:
            excess = np.abs(miss[:, 0]) - rationals(problem.slack(floats))
            miss[:, 0] = np.where(excess > 0, excess, 0)
        if problem.vectors.affine:
            radii = np.r_[0.0, radii[0]][None] if len(rows) else np.zeros((0, miss.shape[1]))
        holds = ~(miss.astype(bool) & (radii == 0)).any(1)
        if radii.any():
            shares = miss / rationals(np.where(radii > 0, radii, 1.0))
            holds &= (shares * shares).sum(1) <= _ONE
        return holds


def _rounding_errors(functionals: Array, vectors: Array) -> Array:
    """Bounds the error of `functionals @ vectors.T` in floats, if each number was rounded too."""
    sizes = (np.abs(functionals) + _TINY) @ (np.abs(vectors) + _TINY).T
    return sizes * ((vectors.shape[1] + 4) * 2.0**-52) + _TINY**2


def _signs(functionals: Array, floats: Array, vectors: Callable[[Indices], Array]) -> Array:
    """The exact sign of each functional on each vector, which is given rounded and on demand.

    A sum whose float value exceeds all its possible rounding errors, overflow and underflow
    included, has that value's sign. The others are multiplied out in rationals.
    """
    rough = nearest_floats(functionals)
    with np.errstate(all="ignore"):
        sums, errors = rough @ floats.T, _rounding_errors(rough, floats)
        signs = (sums > 0).astype(np.int8) - (sums < 0)
        unsure = ~(np.abs(sums) > errors) | np.isinf(sums)
    for i in np.flatnonzero(unsure.any(1)):
        exact = vectors(np.flatnonzero(unsure[i])) @ functionals[i] + _ZERO
        signs[i, unsure[i]] = (exact > _ZERO).astype(np.int8) - (exact < _ZERO)
    return signs
