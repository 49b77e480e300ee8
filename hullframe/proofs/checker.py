"""The checker. It solves nothing: it multiplies out the certificates and compares signs.

All it shares with the solver is the problem's rows and the definition of the tolerance.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Context
from functools import cached_property

import numpy as np

from hullframe.base import flint, standins
from hullframe.base.arrays import NO_ROWS, Array, Indices, difference, union
from hullframe.base.problem import Problem
from hullframe.base.vectors import to_matrix
from hullframe.proofs.combinations import CombinationChecker
from hullframe.proofs.evidence import Claim, Combinations, Evidence
from hullframe.proofs.separations import SeparationChecker, exact_signs

_UNBACKED = {
    "dropped": "is dropped, but nothing proves that the kept rows as given imply it",
    "opposed": "is taken as an equality, but nothing proves that the rows as given make it one",
    "above": "was moved, and nothing proves that the flat set is within the tolerance of it",
    "below": "was moved, and nothing proves that the flat set is within the tolerance of it",
}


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
    checker, rows = Checker(problem, claim), np.arange(problem.count) + problem.first
    if not (np.diff(np.r_[problem.first - 1, claim.kept, problem.first + problem.count]) > 0).all():
        failures = ["the indices are not distinct rows in ascending order"]
    elif fault := checker.check_stand_ins():
        failures = [fault]
    else:
        failures = checker.check_rows(rows, evidence) + list(checker.check_claim())
    return Verification(problem.count, failures, guarantee(problem, claim))


def name_tolerance(problem: Problem) -> str:
    words = "up to float64 roundoff" if problem.inexact else "exactly"
    if problem.distance:
        size = Context(prec=6).divide(*problem.distance.as_integer_ratio()).normalize()
        words = f"within {float(size):g}" if 1e-300 < size < 1e300 else f"within {size:g}"
        words += " and float64 roundoff" * (problem.inexact and problem.kind != "points")
    return words


def guarantee(problem: Problem, claim: Claim) -> str:
    """What the verdicts mean, in words."""
    words = name_tolerance(problem)
    if claim.snapped:
        words += ", with rows that nearly cancel taken as " + (
            "equalities" if problem.first else "lines"
        )
    if claim.strong:
        words += ', but by the "strong" method: kept rows touch the set, and may not be needed'
    return words


class Checker:
    """Checks certificates, for a claim whose kept rows ascend."""

    def __init__(self, problem: Problem, claim: Claim) -> None:
        self.problem, self.claim = problem, claim
        self._backed: dict[str, list[Indices]] = {}

    @cached_property
    def _separations(self) -> SeparationChecker:
        return SeparationChecker(self.problem, self.claim)

    @cached_property
    def _combinations(self) -> CombinationChecker:
        problem, claim = self.problem, self.claim
        members = standins.generators(problem, claim.snapped, claim.kept, problem.equations)
        return CombinationChecker(problem, members)

    @cached_property
    def _implications(self) -> dict[str, standins.Implications]:
        return self.claim.implications(self.problem)

    def unproved(self, rows: Indices, evidence: Iterable[Evidence]) -> Indices:
        """Those of the rows for which the evidence has no certificate that holds."""
        proved = np.zeros(len(self.problem.vectors), bool)
        for part in evidence:
            if not isinstance(part, Combinations):
                proved[part.rows[self._separations.holds(part)]] = True
            elif part.about:
                self._note_backing(part)
            else:
                proved[part.rows[self._dropped(part)]] = True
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
        problem = self.problem
        targets = standins.snapped_rows(problem, self.claim.snapped, part.rows)
        radii = problem.radii(problem.vectors.take(part.rows).floats)
        return self._combinations.holds(part, targets, radii) & ~np.isin(part.rows, self.claim.kept)

    def _note_backing(self, part: Combinations) -> None:
        wanted = self._implications.get(part.about)
        if wanted is not None and np.isin(part.rows, wanted.rows).all():
            at = np.searchsorted(wanted.rows, part.rows)
            checker = CombinationChecker(self.problem, wanted.generators)
            holds = checker.holds(part, wanted.targets.take(at), wanted.radii[at])
            self._backed.setdefault(part.about, []).append(part.rows[holds])

    def check_stand_ins(self) -> str | None:
        """Only rows on the lines have stand-ins, which may take noise away but not add any."""
        problem, claim = self.problem, self.claim
        if not claim.snapped:
            return None
        lines = np.r_[claim.lineal, problem.equations]
        if problem.kind == "points" or not np.isin(list(claim.snapped), lines).all():
            return "a row was moved that is no equality"
        if not standins.are_near(problem, claim.snapped):
            return "a row was moved by more than the tolerance to make the set flat"
        rows, normals = lines if problem.first else claim.kept, slice(problem.first, None)
        if self._rank(rows, normals) > self._rank(rows, normals, as_given=True):
            return "rows were moved so that they span more than they did"
        return None

    def check_claim(self) -> Iterator[str]:
        """The failures of what is claimed about the set as a whole, once the rows are checked."""
        problem, claim = self.problem, self.claim
        for about, wanted in self._implications.items():
            for row in difference(wanted.rows, union(NO_ROWS, *self._backed.get(about, []))):
                yield f"row {row - problem.first} {_UNBACKED[about]}"
        if claim.points is not None:
            slacks = self._combinations.vectors.exact() @ np.insert(-claim.points, 0, 1, axis=1).T
            if (slacks < 0).any():
                yield "a point that is listed as one of the set is not"
        lines = np.r_[claim.lineal, problem.equations]
        if problem.kind != "points":
            yield from self._check_lines(lines)
        if problem.first:
            dimension = problem.dimension - self._rank(lines)
        elif claim.flat is None:
            dimension = self._rank(claim.kept) - problem.vectors.affine
        else:
            dimension = self._rank(claim.kept, claim.flat[0]) - problem.vectors.affine
            if not standins.fits_flat(problem, claim.snapped, claim.kept, claim.flat):
                yield "the kept rows are not within the tolerance of their flat"
        if claim.dimension != dimension:
            yield f"the dimension is {dimension}, not {claim.dimension}"

    def _check_lines(self, lines: Indices) -> Iterator[str]:
        claim, rows = self.claim, np.arange(len(self.problem.vectors))
        floats = self.problem.vectors.floats.copy()
        floats[list(claim.snapped)] = np.nan  # so that their stand-ins are multiplied out
        signs = exact_signs(claim.functional[None], floats, self._exact)[0]
        if (signs != ~np.isin(rows, lines)).any():
            yield "the interior point is not strictly inside just the rows that are no equalities"
        kept_lines = np.intersect1d(claim.kept, claim.lineal)
        spanning = np.r_[kept_lines, self.problem.equations]
        weights = np.array([claim.cancellation.get(row, flint.fmpq(0)) for row in spanning], object)
        positive = (weights[: len(kept_lines)] > 0).all()
        cancels = positive and not np.any(weights @ self._exact(spanning))
        if not cancels or self._rank(spanning) != self._rank(lines):
            yield "the rows that are claimed to be equalities are not proved to be"

    def _exact(self, rows: Indices) -> Array:
        return standins.snapped_rows(self.problem, self.claim.snapped, rows).exact()

    def _rank(
        self, rows: Indices, columns: Indices | slice = slice(None), *, as_given: bool = False
    ) -> int:
        snapped = {} if as_given else self.claim.snapped
        # Most often a few rows already have full rank.
        for step in (max(1, len(rows) // (4 * self.problem.vectors.length + 1)), 1):
            vectors = standins.snapped_rows(self.problem, snapped, rows[::step]).exact()[:, columns]
            integers = to_matrix(vectors).numer_denom()[0]
            wide = integers if len(vectors) < vectors.shape[1] else integers.transpose()
            rank = int((wide * wide.transpose()).rank())
            if step == 1 or rank == vectors.shape[1]:
                break
        return rank
