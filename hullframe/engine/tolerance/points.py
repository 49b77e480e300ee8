"""The points that stay under a tolerance, and their dimension."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Indices, difference
from hullframe.base.problem import Problem
from hullframe.engine.detect.dense import DenseRoute
from hullframe.engine.detect.routes import extreme_rows
from hullframe.engine.detect.verdicts import Verdicts, all_decided
from hullframe.engine.exact import decide_exactly
from hullframe.engine.lp.rational import spanning_columns
from hullframe.engine.precondition.flats import find_flat
from hullframe.engine.presolve.system import System
from hullframe.engine.tolerance.covers import DISTANCE_SHARE, SHARE, Cover, point_cover
from hullframe.engine.tolerance.dropping import drop_within
from hullframe.kernels.runtime.run import Run


def points_within_tolerance(system: System, verdicts: Verdicts, run: Run) -> Verdicts:
    return all_decided(system.vectors, *_kept_and_dimension(system, verdicts, run))


def _kept_and_dimension(system: System, verdicts: Verdicts, run: Run) -> tuple[Indices, int]:
    """Roundoff is spent first, and then the caller's distance."""
    problem, points, radii, bounds = system.problem, system.vectors, system.radii, system.bounds
    if bounds is None or radii is None:
        return _within_distance(problem, decide_exactly(verdicts, run), 0.0, run)
    kept = _covering(point_cover(points, radii, run), verdicts.nonredundant, verdicts.undecided)
    if problem.distance:
        return _within_distance(problem, kept, radii.max() / SHARE, run)
    solid = verdicts.rank == np.count_nonzero(bounds.high > bounds.low) < len(kept)
    if solid and len(verdicts.nonredundant):
        return kept, verdicts.rank
    return _inside_flat(problem, kept, point_cover(points, 2 * radii, run), np.arange(len(points)))


def _within_distance(
    problem: Problem, corners: Indices, spent: float, run: Run
) -> tuple[Indices, int]:
    """Whatever holds the corners holds their hull, so the other points need no second look."""
    radii = np.full(problem.dimension, problem.float_distance * DISTANCE_SHARE - spent)
    cover = point_cover(problem.vectors, radii, run)
    nonredundant = corners[DenseRoute(run).clear_points(problem.vectors.take(corners), radii)]
    return _inside_flat(
        problem, _covering(cover, nonredundant, difference(corners, nonredundant)), cover, corners
    )


def _covering(cover: Cover, nonredundant: Indices, undecided: Indices) -> Indices:
    if not len(undecided):
        return nonredundant
    kept = drop_within(cover, nonredundant, undecided, undecided)
    if len(kept) == len(nonredundant):
        return kept
    # Rows were added after the others were judged. Exact redundancy among them costs nothing.
    return kept[extreme_rows(cover.vectors.take(kept), cover.run)]


def _inside_flat(
    problem: Problem, kept: Indices, cover: Cover, targets: Indices
) -> tuple[Indices, int]:
    """Points count as flat only if those that are extreme inside the flat hold all the targets."""
    points, run = problem.vectors, cover.run
    inner = kept
    while (flat := find_flat(problem, inner, run)) is not None:
        shadows = points.take(inner).with_columns(flat.columns[1:] - 1)
        extreme = extreme_rows(shadows, run)
        if len(extreme) == len(inner):
            return inner, len(spanning_columns(shadows)) - 1
        inner = inner[extreme]
        if len(cover.unheld(inner, difference(targets, inner))):
            inner = kept
            break
    return inner, len(spanning_columns(points.take(inner))) - 1
