"""The halfspaces or rays that stay under a tolerance."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from hullframe.base.arrays import Indices, difference, union
from hullframe.base.problem import Problem
from hullframe.base.vectors import nearest_floats
from hullframe.engine.detect.dense import DenseRoute
from hullframe.engine.exact import decide_exactly
from hullframe.engine.lp.rational import spanning_columns
from hullframe.engine.precondition.flats import find_flat
from hullframe.engine.presolve.lineality import Empty, Quotient
from hullframe.engine.presolve.structure import Structure
from hullframe.engine.tolerance.covers import Cover, cone_cover
from hullframe.engine.tolerance.dropping import drop_within
from hullframe.kernels.runtime.run import Run


def cone_within_tolerance(quotient: Quotient, structure: Structure) -> tuple[Indices, int]:
    """The kept positions among the pointed rows, and the rank."""
    problem, run, rows = quotient.problem, quotient.run, quotient.pointed
    route, polar = DenseRoute(run), quotient.polar
    verdicts = route.roomy_cone(quotient.reduced, polar) if polar and polar.absolute else None
    if verdicts is None:
        reach = structure.reach(problem)
        slips = problem.without_distance.radii(problem.vectors.floats[rows], reach)
        if structure.lift is not None:
            with np.errstate(all="ignore"):
                slips = slips @ np.abs(nearest_floats(structure.lift))
            slips = np.nan_to_num(slips, nan=1e300, posinf=1e300)
        slips[: problem.first] = 0.0
        verdicts = route.cone(quotient.reduced, quotient.anchored, slips)
    kept, targets = verdicts.nonredundant, union(verdicts.undecided, verdicts.combined)
    if len(verdicts.undecided):
        cover = cone_cover(problem.without_distance, structure, run)
        kept = _drop_rows(cover, quotient, verdicts.nonredundant, verdicts.undecided, targets)
    if problem.distance and np.isfinite(problem.vectors.floats).all():
        cover = cone_cover(problem, structure, run)
        own = rows[kept[kept >= problem.first]]
        spare = cover.locate(own, own, skip_own=True)[1]
        if spare.any():
            # Dropping one row can let the set grow far past another, so all rows are targets.
            nonredundant = np.searchsorted(rows, own[~spare])
            kept = _drop_rows(cover, quotient, nonredundant, kept, np.arange(len(rows)))
    return kept, verdicts.rank


def _drop_rows(
    cover: Cover, quotient: Quotient, nonredundant: Indices, candidates: Indices, targets: Indices
) -> Indices:
    rows, first = quotient.pointed, quotient.problem.first
    nonredundant, candidates, targets = (
        rows[part[part >= first]] for part in (nonredundant, candidates, targets)
    )
    kept = drop_within(cover, nonredundant, candidates, targets)
    positions = np.r_[np.arange(first), np.searchsorted(rows, kept)]
    if len(kept) == len(nonredundant):
        return positions
    verdicts = DenseRoute(cover.run).cone(quotient.reduced.take(positions), quotient.anchored, None)
    return positions[decide_exactly(verdicts, cover.run)]


def holds_unsnapped(problem: Problem, structure: Structure, kept: Indices, run: Run) -> bool:
    """Whether the kept rows, as given, hold the dropped ones of a set that was taken as flat."""
    if not structure.snapped or not problem.first:
        return True
    cover = cone_cover(problem, structure, run)
    equations = [row for row in structure.basis if row > problem.count]
    cover.given = structure.given(problem, np.array(equations, np.int64))
    try:
        Quotient(_only(problem, kept), None, False, run)
    except Empty:
        return True  # thinner than nothing: no point violates anything
    dropped = difference(np.arange(1, problem.count + 1), kept)
    return not len(cover.unheld(kept, dropped))


def _only(problem: Problem, rows: Indices) -> Problem:
    vectors = problem.vectors.take(np.r_[0, rows, problem.equations])
    return replace(problem, vectors=vectors, count=len(rows), inexact=False, distance=Fraction(0))


def ray_dimension(problem: Problem, structure: Structure, kept: Indices, run: Run) -> int:
    rays, flat = structure.rows(problem, kept), find_flat(problem, kept, run)
    least = len(structure.basis) + bool(len(difference(kept, structure.lineal)))
    if flat is not None:
        dimension = len(spanning_columns(rays.with_columns(flat.columns)))
        if dimension >= least:
            return dimension
    return len(spanning_columns(rays))
