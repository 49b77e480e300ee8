"""From a problem to its kept rows."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hullframe.core.cones import nonredundant_rows
from hullframe.engine.covers import DISTANCE_SHARE, SHARE, Cover, cone_cover, point_cover
from hullframe.engine.exact import is_within, spanning_columns
from hullframe.engine.flats import find_flat
from hullframe.engine.lines import Empty, Quotient
from hullframe.engine.run import Run
from hullframe.engine.settling import settle
from hullframe.engine.splitting import Splitter
from hullframe.engine.structure import Structure
from hullframe.engine.thinning import thin
from hullframe.kernels.chart import Bounds
from hullframe.problem import Problem
from hullframe.vectors import NO_ROWS, Array, Indices, Vectors, nearest_floats, rationals


class Solution(NamedTuple):
    kept: Indices  # numbered as in `Problem.vectors`
    rank: int  # of the pointed part, less one
    structure: Structure | None = None  # None for points


def solve_points(problem: Problem, method: str, run: Run, bounds: Bounds | None = None) -> Solution:
    points = problem.vectors
    if method != "auto":
        kept = _by_signs(points, False, method, run)
        return Solution(kept, len(spanning_columns(points.take(kept))) - 1)
    radii = roundoff_radii(problem, bounds)
    split = Splitter(run).points(points, radii, bounds)
    if radii is None:
        kept = settle(split, run)
    else:
        kept = _thin_points(point_cover(points, radii, run), split.firm, split.unsettled)
    if problem.distance and len(kept):
        spent = 0.0 if radii is None else radii.max(initial=0.0) / SHARE
        radii = np.full(problem.dimension, problem.float_distance * DISTANCE_SHARE - spent)
        cover, corners = point_cover(points, radii, run), kept
        firm = corners[Splitter(run).firm_points(points.take(corners), radii)]
        kept = _thin_points(cover, firm, np.setdiff1d(corners, firm))
        return _inside_flat(problem, kept, cover, corners)
    if radii is None or bounds is None:
        return Solution(kept, split.rank)
    if len(split.firm) and split.rank == np.count_nonzero(bounds.high > bounds.low) < len(kept):
        return Solution(kept, split.rank)
    return _inside_flat(problem, kept, point_cover(points, 2 * radii, run), None)


def roundoff_radii(problem: Problem, bounds: Bounds | None) -> Array | None:
    """The roundoff that one pass over points may spend, or None if it must be exact."""
    if not problem.inexact or bounds is None:
        return None
    radii = problem.roundoff * np.maximum(-bounds.low, bounds.high)
    if problem.distance and not radii.max(initial=0.0) <= problem.float_distance / 2:
        return None
    return SHARE * radii


def _thin_points(cover: Cover, firm: Indices, unsettled: Indices) -> Indices:
    kept = thin(cover, firm, unsettled, unsettled) if len(unsettled) else firm
    # Rows were added after the firm ones were judged. Exact redundancy among them costs nothing.
    return kept if len(kept) == len(firm) else kept[_extreme(cover.vectors.take(kept), cover.run)]


def _extreme(points: Vectors, run: Run) -> Indices:
    return settle(Splitter(run).points(points), run)


def _inside_flat(
    problem: Problem, kept: Indices, cover: Cover, targets: Indices | None
) -> Solution:
    """Points count as flat only if those that are extreme inside the flat hold all the targets."""
    points, run = problem.vectors, cover.run
    inner = kept
    while (flat := find_flat(problem, inner, run)) is not None:
        shadows = points.take(inner).with_columns(flat.columns[1:] - 1)
        extreme = _extreme(shadows, run)
        if len(extreme) == len(inner):
            return Solution(inner, len(spanning_columns(shadows)) - 1)
        inner = inner[extreme]
        rows = np.arange(len(points)) if targets is None else targets
        if len(cover.unheld(inner, np.setdiff1d(rows, inner))):
            inner = kept
            break
    return Solution(inner, len(spanning_columns(points.take(inner))) - 1)


def _by_signs(vectors: Vectors, anchored: bool, method: str, run: Run) -> Indices:
    rows, run.exact_rows = vectors.exact().tolist(), len(vectors)
    constant = rows[0] if anchored else None
    return np.array(nonredundant_rows(rows, constant, method, run.advance), np.int64)


def solve_cone(problem: Problem, method: str, run: Run) -> Solution:
    """Solve halfspaces or rays. Raises `Empty` if halfspaces conflict."""
    if problem.distance:
        try:
            solution = _solve_quotient(_find_quotient(problem, True, run), method)
            if _holds_unsnapped(problem, solution, run):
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
        split = Splitter(run).cone(reduced, quotient.anchored, None, quotient.polar)
        kept, rank = settle(split, run), split.rank
    else:
        kept, rank = _thinned_cone(quotient, structure)
    kept = np.union1d(quotient.pointed[kept], quotient.spanning)
    if problem.kind == "rays" and problem.inexact and len(kept):
        rank = _ray_dimension(problem, structure, kept, run) - len(structure.basis) - 1
    return Solution(kept[kept >= problem.first], rank, structure)


def _thinned_cone(quotient: Quotient, structure: Structure) -> tuple[Indices, int]:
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
    kept, targets = split.firm, np.union1d(split.unsettled, split.combined)
    if len(split.unsettled):
        cover = cone_cover(problem.without_distance, structure, run)
        kept = _thin_cone(cover, quotient, split.firm, split.unsettled, targets)
    if problem.distance and np.isfinite(problem.vectors.floats).all():
        # Dropping one row can let the set grow far past another, so all rows are targets.
        cover, everything = cone_cover(problem, structure, run), np.arange(len(rows))
        kept = _thin_cone(cover, quotient, NO_ROWS, kept, everything)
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


def _holds_unsnapped(problem: Problem, solution: Solution, run: Run) -> bool:
    """Whether the kept rows, as given, hold the dropped ones of a set that was taken as flat."""
    structure = solution.structure
    assert structure is not None
    if not structure.snapped or not problem.first:
        return True
    cover = cone_cover(problem, structure, run)
    equations = [row for row in structure.basis if row > problem.count]
    cover.given = structure.given(problem, np.array(equations, np.int64))
    try:
        Quotient(_only(problem, solution.kept), None, False, run)
    except Empty:
        return True  # thinner than nothing: no point violates anything
    dropped = np.setdiff1d(np.arange(1, problem.count + 1), solution.kept)
    return not len(cover.unheld(solution.kept, dropped))


def _only(problem: Problem, rows: Indices) -> Problem:
    vectors = problem.vectors.take(np.r_[0, rows, problem.equations])
    return replace(problem, vectors=vectors, count=len(rows), inexact=False, distance=Fraction(0))


def _ray_dimension(problem: Problem, structure: Structure, kept: Indices, run: Run) -> int:
    rays, flat = structure.rows(problem, kept), find_flat(problem, kept, run)
    least = len(structure.basis) + bool(len(np.setdiff1d(kept, structure.lineal)))
    if flat is not None:
        dimension = len(spanning_columns(rays.with_columns(flat.columns)))
        if dimension >= least:
            return dimension
    return len(spanning_columns(rays))
