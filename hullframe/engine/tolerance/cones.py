"""The halfspaces or rays that stay under a tolerance."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array, Indices, by_row, difference, intersection, union
from hullframe.base.problem import Problem
from hullframe.base.standins import MAGNIFICATION, fits_flat, implications, passed_on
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

# Lines that are this far from dependent are factored in floats to 8 digits, of which 1 is needed.
_WELL_APART = 1e-3


def cone_within_tolerance(system: System, verdicts: Verdicts, run: Run) -> Verdicts:
    """Rows are known by their positions among the pointed ones."""
    problem, quotient = system.problem, system.quotient
    assert quotient is not None
    rows = quotient.pointed
    kept, targets = verdicts.nonredundant, union(verdicts.undecided, verdicts.combined)
    if len(verdicts.undecided):
        cover = cone_cover(problem.without_distance, quotient, run)
        kept = _drop_rows(cover, quotient, verdicts.nonredundant, verdicts.undecided, targets)
    if problem.distance and np.isfinite(problem.vectors.floats).all():
        cover = cone_cover(problem, quotient, run)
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


def holds_unsnapped(system: System, kept: Indices, run: Run) -> bool:
    """Whether the rows as given bear out an answer that was found for their stand-ins.

    If so, `verify` finds every certificate that those need.
    """
    problem, structure, doubted = system.problem, system.structure, None
    assert structure is not None
    if not problem.distance and problem.vectors.representable:
        with np.errstate(all="ignore"):
            doubted = _may_magnify(problem, structure, kept)
        if not len(doubted):
            return True
    claim = structure.snapped, kept, structure.lineal, structure.functional
    wanted = implications(problem, *claim, among=doubted)
    return all(all_hold(problem, part, run) for part in wanted.values())


def _may_magnify(problem: Problem, structure: Structure, kept: Indices) -> Indices:
    """The rows whose certificates might magnify the stand-ins' roundoff more than is forgiven.

    Up to its own roundoff, a row is `sum(w k) + v` for kept rows `k` off the lines and a `v` on
    them. Only `v` changes with the stand-ins. The heights add up, so `sum(w |k|)` is at most the
    row's height times the largest `|k| / height(k)`, and that bounds `|v|`.
    """
    rows, functional = problem.vectors.floats, structure.rough
    normals = rows[:, problem.first :] / np.where(problem.magnitudes > 0, problem.magnitudes, 1.0)
    sizes, radii = np.sqrt(by_row(np.add, normals * normals)), passed_on(problem, rows)
    equalities = intersection(kept, structure.lineal)
    lines = np.concatenate([equalities, problem.equations[sizes[problem.equations] > 0]])
    units = sizes[lines, None]
    miss = _miss_on_lines(
        normals[lines] / units, radii[lines] / units, len(equalities), len(structure.basis)
    )
    heights = rows @ functional
    blur = (len(functional) + 4) * 2.0**-52 * (np.abs(rows) @ np.abs(functional))
    walls = np.delete(kept, np.searchsorted(kept, equalities))
    steepest = (sizes[walls] / np.maximum(heights[walls] - blur[walls], 0.0)).max(initial=0.0)
    shares = by_row(np.add, miss[miss != 0] / radii[:, miss != 0], initial=0.0)
    clear = (sizes + (np.abs(heights) + blur) * steepest) * shares <= MAGNIFICATION / 2
    clear &= sizes > 1e-100  # their squares did not underflow
    clear[walls] = clear[: problem.first] = clear[problem.equations] = True
    return np.flatnonzero(~clear)


def _miss_on_lines(normals: Array, radii: Array, one_sided: int, rank: int) -> Array:
    """By how much the rows as given may miss a unit vector on the lines, in each coordinate.

    Its weights on these unit normals add up to at most `sqrt(count) / least singular value`. The
    first rows are `one_sided`, so a negative weight is made up by a sum that cancels. Each row was
    moved by at most its radii, and is loosened by as much again.
    """
    unknown = np.full(radii.shape[1], np.inf)
    if not (0 < rank <= len(normals) and np.isfinite(normals).all()):
        return unknown
    left, singular, _ = np.linalg.svd(normals, full_matrices=False)
    wanted, span = np.arange(len(normals)) < one_sided, left[:, :rank]
    cancelling = wanted - span @ (wanted @ span)
    least = cancelling[:one_sided].min(initial=1.0)
    if not min(least, singular[rank - 1]) > _WELL_APART:
        return unknown
    return len(normals) ** 0.5 / singular[rank - 1] * (1 + np.abs(cancelling) / least) @ (2 * radii)
