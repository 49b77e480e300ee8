"""From a problem to its kept rows."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hullframe.core.cones import nonredundant_rows
from hullframe.engine.exact import is_within, spanning_columns
from hullframe.engine.flats import fit_flat
from hullframe.engine.lines import Empty, Quotient
from hullframe.engine.run import Run
from hullframe.engine.settling import settle
from hullframe.engine.splitting import Split, Splitter
from hullframe.engine.structure import Structure
from hullframe.engine.thinning import Cover, thin
from hullframe.kernels.chart import Bounds
from hullframe.problem import Problem
from hullframe.vectors import NO_ROWS, Array, Indices, Vectors, nearest_floats, rationals

# The share of the roundoff tolerance that a solve spends. As much again is reserved for the chunks
# of a stream, and the rest leaves room to find certificates in floats.
SHARE = 0.45
_DISTANCE_SHARE = 1.0 - 1e-9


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
        kept = _thinned(point_cover(points, radii, run), split)
    rank = split.rank
    if problem.distance and len(kept):
        spent = 0.0
        if problem.inexact:
            spent = min(problem.roundoff * problem.magnitudes.max(), problem.float_distance / 2)
        radii = np.full(problem.dimension, problem.float_distance * _DISTANCE_SHARE - spent)
        corners = points.take(kept)
        rank = min(
            rank, _rank_within(corners, np.full(problem.dimension, problem.float_distance), run)
        )
        firm = Splitter(run).firm_points(corners, radii)
        others = np.delete(np.arange(len(kept)), firm)
        split = Split(firm, others, NO_ROWS, rank, corners)
        kept = kept[_thinned(point_cover(corners, radii, run), split)]
    return Solution(kept, min(rank, len(kept) - 1))


def roundoff_radii(problem: Problem, bounds: Bounds | None) -> Array | None:
    """The roundoff that one pass over points may spend, or None if it must be exact."""
    if not problem.inexact or bounds is None:
        return None
    radii = problem.roundoff * np.maximum(-bounds.low, bounds.high)
    if problem.distance and not radii.max(initial=0.0) <= problem.float_distance / 2:
        return None
    return SHARE * radii


def point_cover(points: Vectors, radii: Array, run: Run) -> Cover:
    def target(rows: Indices) -> tuple[Vectors, Array]:
        return points.take(rows), np.broadcast_to(radii, (len(rows), len(radii)))

    return Cover(points, points.take(NO_ROWS), target, None, run)


def _thinned(cover: Cover, split: Split) -> Indices:
    if not len(split.unsettled):
        return split.firm
    kept = thin(cover, split.firm, split.unsettled, np.union1d(split.unsettled, split.combined))
    if len(kept) == len(split.firm):
        return kept
    # Rows were added after the firm ones were judged. Exact redundancy among them costs nothing.
    return kept[settle(Splitter(cover.run).points(cover.vectors.take(kept)), cover.run)]


def _rank_within(points: Vectors, radii: Array, run: Run) -> int:
    """The dimension of a flat that passes within the radii of all the points."""
    if not points.faithful:
        exact = rationals(points.array)
        points = Vectors(exact - exact[0], True)
    scaled_radii = np.minimum(points.scaled.like(radii[None], [0])[0], 1e100)
    return len(fit_flat(points.scaled.values, scaled_radii, run)[0])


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
        radii[:, 0] += problem.slack(floats) * _DISTANCE_SHARE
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
    kept = np.union1d(quotient.pointed[kept], quotient.spanning_rows())
    if problem.kind == "rays" and problem.inexact and len(kept):
        rank = min(rank, _ray_rank(problem, kept, run) - len(structure.basis) - 1)
    return Solution(kept[kept >= problem.first], rank, structure)


def _thinned_cone(quotient: Quotient, structure: Structure) -> tuple[Indices, int]:
    """The kept positions among the pointed rows, and the rank."""
    problem, run, rows, anchored = (
        quotient.problem,
        quotient.run,
        quotient.pointed,
        quotient.anchored,
    )
    splitter, polar = Splitter(run), quotient.polar
    split = splitter.quick_cone(quotient.reduced, polar) if polar and polar.absolute else None
    if split is None:
        slips = replace(problem, distance=Fraction(0)).radii(
            problem.vectors.floats[rows], structure.reach(problem)
        )
        if structure.lift is not None:
            slips = np.nan_to_num(slips @ np.abs(nearest_floats(structure.lift)), posinf=1e300)
        slips[: problem.first] = 0.0
        split = splitter.cone(quotient.reduced, anchored, slips)
    kept, targets = split.firm, np.union1d(split.unsettled, split.combined)
    if len(split.unsettled):
        cover = _cone_cover(replace(problem, distance=Fraction(0)), structure, run)
        kept = _thin_cone(cover, quotient, split.firm, split.unsettled, targets)
    if problem.distance and np.isfinite(problem.vectors.floats).all():
        # Dropping one row can let the set grow far past another, so all rows are targets.
        cover, everything = _cone_cover(problem, structure, run), np.arange(len(rows))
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


def _cone_cover(problem: Problem, structure: Structure, run: Run) -> Cover:
    reach, share = structure.reach(problem), SHARE
    if problem.kind == "rays" and problem.distance:
        share = _DISTANCE_SHARE**2
    lengths = _lengths(problem, structure) if problem.first and not structure.basis else None

    def target(rows: Indices) -> tuple[Vectors, Array]:
        vectors = problem.vectors.take(rows)
        radii = problem.radii(vectors.floats, reach)
        if lengths is not None:
            # A coefficient is no noise, however small, if its coordinate is long enough.
            with np.errstate(all="ignore"):
                radii[:, 1:] = np.fmin(radii[:, 1:], radii[:, :1] / lengths)
        if problem.first and problem.distance:
            loosened = vectors.floats.copy()
            loosened[:, 0] += _DISTANCE_SHARE * problem.slack(loosened)
            vectors = Vectors(loosened, False)
        return vectors, share * radii

    given = structure.given(problem, np.array(structure.basis, np.int64))
    return Cover(problem.vectors, given, target, structure.heights(problem), run)


def _lengths(problem: Problem, structure: Structure) -> Array:
    """Along each axis from the interior point, the distance to the farther end, or 0 if none."""
    rows = problem.vectors.floats[: problem.first + problem.count]
    with np.errstate(all="ignore"):
        real = np.abs(rows[:, 1:]) > problem.radii(rows)[:, 1:]
        rates = np.where(real, rows[:, 1:], 0.0) / structure.heights(problem)[: len(rows), None]
        ends = 1.0 / np.array([rates.max(0), -rates.min(0)])
    return np.where(np.isfinite(ends), ends, 0.0).max(0)


def _holds_unsnapped(problem: Problem, solution: Solution, run: Run) -> bool:
    """Whether the kept rows, as given, still hold the dropped ones when the set is taken as flat."""
    structure = solution.structure
    assert structure is not None
    if not structure.snapped or not problem.first:
        return True
    cover = _cone_cover(problem, structure, run)
    equations = [row for row in structure.basis if row > problem.count]
    cover.given = structure.given(problem, np.array(equations, np.int64))
    try:
        Quotient(_only(problem, solution.kept), None, False, run)
    except Empty:
        return True  # thinner than nothing: no point violates anything
    return not len(
        cover.unheld(solution.kept, np.setdiff1d(np.arange(1, problem.count + 1), solution.kept))
    )


def _only(problem: Problem, rows: Indices) -> Problem:
    vectors = problem.vectors.take(np.r_[0, rows, problem.equations])
    return replace(problem, vectors=vectors, count=len(rows), inexact=False, distance=Fraction(0))


def _ray_rank(problem: Problem, kept: Indices, run: Run) -> int:
    rays = problem.vectors.take(kept)
    with np.errstate(all="ignore"):
        sizes = np.abs(rays.floats).max(1)[:, None]
        points, radii = rays.floats / sizes, (problem.radii(rays.floats) / sizes).min(0)
    if not np.isfinite(points).all():
        return problem.dimension
    return _rank_within(Vectors(np.vstack([0 * points[0], points]), True), radii, run)
