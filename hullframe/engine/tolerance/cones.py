"""The halfspaces or rays that stay under a tolerance."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Indices, by_row, difference, union
from hullframe.base.problem import Problem
from hullframe.base.standins import fits_flat, implications
from hullframe.engine.detect.routes import extreme_rows
from hullframe.engine.detect.verdicts import Verdicts, all_decided
from hullframe.engine.lp.rational import spanning_columns
from hullframe.engine.precondition.flats import find_flat
from hullframe.engine.presolve.lineality import Quotient
from hullframe.engine.presolve.structure import Structure
from hullframe.engine.presolve.system import System
from hullframe.engine.tolerance.covers import Cover, cone_cover
from hullframe.engine.tolerance.dropping import drop_within
from hullframe.engine.tolerance.implying import all_hold
from hullframe.kernels.runtime.run import Run

_SAMPLE = 128


def cone_within_tolerance(system: System, verdicts: Verdicts, run: Run) -> Verdicts:
    """Rows are known by their positions among the pointed ones."""
    problem, quotient, structure = system.problem, system.quotient, system.structure
    assert quotient is not None and structure is not None
    rows = quotient.pointed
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
    return all_decided(system.vectors, kept, verdicts.rank)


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
    members = quotient.reduced.take(positions)
    return positions[extreme_rows(members, cover.run, anchored=quotient.anchored)]


def holds_unsnapped(system: System, kept: Indices, run: Run) -> bool:
    """Whether the rows as given bear out an answer that was found for their stand-ins."""
    problem, structure = system.problem, system.structure
    assert structure is not None
    sample = None
    if not problem.distance and problem.count - len(kept) > _SAMPLE:
        # Roundoff fails a dropped row only if magnified a millionfold, which the nearest ones show.
        with np.errstate(all="ignore"):
            sizes = by_row(np.maximum, np.abs(problem.vectors.floats[:, problem.first :]))
            room = structure.heights(problem) / sizes
        room[kept] = np.nan
        sample = np.argpartition(room, _SAMPLE)[:_SAMPLE]
    claim = structure.snapped, kept, structure.lineal, structure.functional
    wanted = implications(problem, *claim, among=sample)
    return all(all_hold(problem, part, run) for part in wanted.values())


def ray_dimension(problem: Problem, structure: Structure, kept: Indices, run: Run) -> int:
    rays, flat = structure.rows(problem, kept), find_flat(problem, kept, run)
    least = len(structure.basis) + bool(len(difference(kept, structure.lineal)))
    if flat is not None and (
        not structure.snapped or fits_flat(problem, structure.snapped, kept, flat)
    ):
        dimension = len(spanning_columns(rays.with_columns(flat.columns)))
        if dimension >= least:
            return dimension
    return len(spanning_columns(rays))
