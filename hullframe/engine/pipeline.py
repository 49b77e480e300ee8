"""From a problem to its kept rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import Indices, union
from hullframe.base.problem import Problem
from hullframe.base.vectors import Vectors, rationals
from hullframe.core.cones import nonredundant_rows
from hullframe.engine.detect.dense import DenseRoute
from hullframe.engine.exact import decide_exactly
from hullframe.engine.lp.nearest import is_within
from hullframe.engine.lp.rational import spanning_columns
from hullframe.engine.presolve.lineality import Empty, Quotient
from hullframe.engine.presolve.structure import Structure
from hullframe.engine.tolerance.cones import cone_within_tolerance, holds_unsnapped, ray_dimension
from hullframe.engine.tolerance.covers import DISTANCE_SHARE
from hullframe.engine.tolerance.points import points_within_tolerance
from hullframe.kernels.precondition.whitening import Bounds
from hullframe.kernels.runtime.run import Run


class Solution(NamedTuple):
    kept: Indices  # numbered as in `Problem.vectors`
    rank: int  # of the pointed part, less one
    structure: Structure | None = None  # None for points


def solve_points(problem: Problem, method: str, run: Run, bounds: Bounds | None = None) -> Solution:
    points = problem.vectors
    if method != "auto":
        kept = _by_signs(points, False, method, run)
        return Solution(kept, len(spanning_columns(points.take(kept))) - 1)
    if len(points) and (problem.inexact or problem.distance):
        return Solution(*points_within_tolerance(problem, bounds, run))
    verdicts = DenseRoute(run).points(points, None, bounds)
    return Solution(decide_exactly(verdicts, run), verdicts.rank)


def _by_signs(vectors: Vectors, anchored: bool, method: str, run: Run) -> Indices:
    rows, run.exact_rows = vectors.exact().tolist(), len(vectors)
    constant = rows[0] if anchored else None
    return np.array(nonredundant_rows(rows, constant, method, run.advance), np.int64)


def solve_cone(problem: Problem, method: str, run: Run) -> Solution:
    """Solve halfspaces or rays. Raises `Empty` if halfspaces conflict."""
    if problem.distance:
        try:
            quotient = _find_quotient(problem, True, run)
            solution = _solve_quotient(quotient, method)
            if holds_unsnapped(problem, quotient.structure(), solution.kept, run):
                return solution
        except Empty:
            pass
    return _solve_quotient(_find_quotient(problem, False, run), method)


def _find_quotient(problem: Problem, distance: bool, run: Run) -> Quotient:
    """The roundoff of an offset depends on the set's magnitudes, which are known only afterwards.

    So start from a guess, and go again with the magnitudes found if they do not bear it out.
    """
    reach = None
    for attempt in range(2):
        try:
            quotient = Quotient(problem, reach, distance, run, guess=attempt == 0)
        except Empty:
            break
        if not quotient.snapped or not problem.first:
            return quotient
        reach = quotient.structure().reach(problem)
        rows = np.array(list(quotient.snapped))
        floats, exact = problem.vectors.floats[rows], problem.vectors.take(rows).exact()
        radii = problem.radii(floats, reach)
        radii[:, 0] += problem.slack(floats) * DISTANCE_SHARE
        moves = exact - np.array(list(quotient.snapped.values()))
        if all(map(is_within, moves, rationals(radii * 0.9))):
            return quotient
    return Quotient(problem, None, distance, run)


def _solve_quotient(quotient: Quotient, method: str) -> Solution:
    problem, run, reduced = quotient.problem, quotient.run, quotient.reduced
    structure = quotient.structure()
    if method != "auto":
        kept = _by_signs(reduced, quotient.anchored, method, run)
        rank = len(spanning_columns(reduced.take(kept))) - 1
    elif not problem.inexact:
        verdicts = DenseRoute(run).cone(reduced, quotient.anchored, None, quotient.polar)
        kept, rank = decide_exactly(verdicts, run), verdicts.rank
    else:
        kept, rank = cone_within_tolerance(quotient, structure)
    kept = union(quotient.pointed[kept], quotient.spanning)
    if problem.kind == "rays" and problem.inexact and len(kept):
        rank = ray_dimension(problem, structure, kept, run) - len(structure.basis) - 1
    return Solution(kept[kept >= problem.first], rank, structure)
