"""The halfspaces or rays that stay under a tolerance."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from hullframe.base.arrays import Indices, difference, union
from hullframe.base.problem import Problem
from hullframe.base.vectors import nearest_floats
from hullframe.engine.detect.dense import Splitter
from hullframe.engine.exact import settle
from hullframe.engine.lp.rational import spanning_columns
from hullframe.engine.precondition.flats import find_flat
from hullframe.engine.presolve.lineality import Empty, Quotient
from hullframe.engine.presolve.structure import Structure
from hullframe.engine.tolerance.covers import Cover, cone_cover
from hullframe.engine.tolerance.dropping import thin
from hullframe.kernels.runtime.run import Run


def thinned_cone(quotient: Quotient, structure: Structure) -> tuple[Indices, int]:
    """The kept positions among the pointed rows, and the rank."""
    problem, run, rows = quotient.problem, quotient.run, quotient.pointed
    splitter, polar = Splitter(run), quotient.polar
    split = splitter.quick_cone(quotient.reduced, polar) if polar and polar.absolute else None
    if split is None:
        reach = structure.reach(problem)
        slips = problem.without_distance.radii(problem.vectors.floats[rows], reach)
        if structure.lift is not None:
            with np.errstate(all="ignore"):
                slips = slips @ np.abs(nearest_floats(structure.lift))
            slips = np.nan_to_num(slips, nan=1e300, posinf=1e300)
        slips[: problem.first] = 0.0
        split = splitter.cone(quotient.reduced, quotient.anchored, slips)
    kept, targets = split.firm, union(split.unsettled, split.combined)
    if len(split.unsettled):
        cover = cone_cover(problem.without_distance, structure, run)
        kept = _thin_cone(cover, quotient, split.firm, split.unsettled, targets)
    if problem.distance and np.isfinite(problem.vectors.floats).all():
        cover = cone_cover(problem, structure, run)
        own = rows[kept[kept >= problem.first]]
        spare = cover.locate(own, own, skip_own=True)[1]
        if spare.any():
            # Dropping one row can let the set grow far past another, so all rows are targets.
            firm = np.searchsorted(rows, own[~spare])
            kept = _thin_cone(cover, quotient, firm, kept, np.arange(len(rows)))
    return kept, split.rank


def _thin_cone(
    cover: Cover, quotient: Quotient, firm: Indices, candidates: Indices, targets: Indices
) -> Indices:
    rows, first = quotient.pointed, quotient.problem.first
    firm, candidates, targets = (rows[part[part >= first]] for part in (firm, candidates, targets))
    kept = thin(cover, firm, candidates, targets)
    positions = np.r_[np.arange(first), np.searchsorted(rows, kept)]
    if len(kept) == len(firm):
        return positions
    split = Splitter(cover.run).cone(quotient.reduced.take(positions), quotient.anchored, None)
    return positions[settle(split, cover.run)]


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
