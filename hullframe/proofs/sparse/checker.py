"""Checking a `SparseProof`. All this shares with the solver is the rows and the tolerance.

Sums are formed in floats and accepted only if they hold by more than a bound on their rounding
errors. The others are multiplied out in rationals.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import Problem
from hullframe.base.sparse_proof import CEILING, SparseProof
from hullframe.base.sparse_thickness import forcing_steps, holds_as_given
from hullframe.proofs.checker import Verification, name_tolerance
from hullframe.proofs.sparse.points import PointChecker
from hullframe.proofs.sparse.sums import SumChecker


def verify(problem: Problem, proof: SparseProof, rows: Indices | None = None) -> Verification:
    """Check the whole claim, and report on the verdicts of all rows or of some."""
    with np.errstate(all="ignore"):
        failures = list(_failures(problem, proof, rows))
    magnified = f", which sums of rows may magnify to at most {CEILING:.0e} of a row's size"
    words = name_tolerance(problem) + magnified * problem.inexact
    return Verification(problem.count, failures, words)


def _failures(problem: Problem, proof: SparseProof, rows: Indices | None) -> Iterator[str]:
    if not (np.diff(np.r_[0, proof.kept, problem.count + 1]) > 0).all():
        yield "the indices are not distinct rows in ascending order"
        return

    def mask(chosen: Indices) -> Array:
        return np.bincount(chosen, minlength=len(problem.vectors)) > 0

    outline, nothing = proof.outline, mask(proof.kept[:0])
    kept, basis, equations = mask(proof.kept), mask(outline.basis), mask(problem.equations)
    tight = mask(outline.lineal) | equations
    facets, sums = kept & ~tight, SumChecker(problem)
    spanned = mask(sums.implied(proof.spanned, nothing, basis, above=1.0)) | basis
    dropped = spanned & tight
    for part in proof.implied:
        dropped |= mask(sums.implied(part, facets, basis, above=np.inf))
    needed = mask(sums.left_by_rays(proof.rays, kept & tight, equations))
    unsure = proof.rays.take(np.flatnonzero(~needed[proof.rays.rows]))
    needed |= mask(sums.singled_out(unsure, kept & tight, equations))
    needed |= mask(sums.singled_out(proof.functionals, facets, basis))
    points = PointChecker(problem, outline)
    needed |= mask(points.violated_alone(proof.points, facets))
    unproved = np.flatnonzero(np.where(kept, ~needed, ~dropped)[1 : problem.count + 1]) + 1
    for row in (unproved if rows is None else np.intersect1d(unproved, rows)).tolist():
        if kept[row]:
            yield f"row {row - 1} is kept, but nothing proves that it is needed"
        else:
            yield f"row {row - 1} is dropped, but nothing proves that the kept rows imply it"

    is_given, forcing = (kept & tight) | equations, np.flatnonzero(kept & tight & spanned)
    is_repeated = len(np.unique(proof.spanned.rows)) < len(proof.spanned.rows)
    steps = forcing_steps(problem, proof.spanned, forcing, outline.basis)
    if (basis & ~is_given).any() or is_repeated or steps is None:
        yield "the rows that are claimed to be equalities are not proved to be"
    elif not holds_as_given(problem, proof):
        yield "the rows that are taken as equalities leave more room than the tolerance covers"
    if (tight & ~spanned).any():
        yield "an equality is not proved to hold wherever the independent ones do"
    if not points.is_independent:
        yield "the equalities that are claimed to be independent are not proved to be"
    elif not points.is_interior(~tight):
        yield "the interior point is not strictly inside just the rows that are no equalities"
    if proof.dimension != (dimension := problem.dimension - len(outline.basis)):
        yield f"the dimension is {dimension}, not {proof.dimension}"
