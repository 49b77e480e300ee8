"""From a problem to a system whose cone is pointed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.numbers import require_finite
from hullframe.base.problem import Problem
from hullframe.base.vectors import Vectors, nearest_floats, rationals
from hullframe.engine.lp.nearest import is_within
from hullframe.engine.precondition.fitting import find_bounds, point_source
from hullframe.engine.presolve.infeasibility import raise_if_infeasible
from hullframe.engine.presolve.lineality import Empty, Quotient
from hullframe.engine.presolve.structure import Structure
from hullframe.engine.tolerance.covers import DISTANCE_SHARE, SHARE
from hullframe.kernels.precondition.whitening import Bounds
from hullframe.kernels.runtime.run import Run


@dataclass(frozen=True)
class System:
    """Points as they are, or the `quotient` of halfspaces or rays by their lineality space."""

    problem: Problem
    bounds: Bounds | None = None  # of points that are floats
    quotient: Quotient | None = None
    tentative: bool = False  # whether the answer must yet be checked against the rows as given

    @property
    def vectors(self) -> Vectors:
        return self.problem.vectors if self.quotient is None else self.quotient.reduced

    @property
    def anchored(self) -> bool:
        """Whether the first vector is the row `0 <= 1` of halfspaces."""
        return bool(self.problem.first)

    @cached_property
    def structure(self) -> Structure | None:
        return None if self.quotient is None else self.quotient.structure()

    @cached_property
    def radii(self) -> Array | None:
        """The roundoff that a route must spare: for each column of points, or else each number."""
        problem, structure = self.problem, self.structure
        if not problem.inexact:
            return None
        if self.quotient is None or structure is None:
            return _point_radii(problem, self.bounds)
        rows = problem.vectors.floats[self.quotient.pointed]
        radii = problem.without_distance.radii(rows, structure.reach(problem))
        if structure.lift is not None:
            with np.errstate(all="ignore"):
                radii = radii @ np.abs(nearest_floats(structure.lift))
            radii = np.nan_to_num(radii, nan=1e300, posinf=1e300)
        radii[: problem.first] = 0.0
        return radii


def presolve(problem: Problem, run: Run) -> Iterator[System]:
    """The systems to try. Only the last is not `tentative`."""
    if problem.kind == "points":
        yield System(problem, bounds=_finite_bounds(problem.vectors, run))
        return
    if problem.distance:
        try:
            quotient = _find_quotient(problem, run, distance=True)
        except Empty:
            pass
        else:
            yield System(problem, quotient=quotient, tentative=True)
    try:
        quotient = _find_quotient(problem, run, distance=False)
    except Empty:
        raise_if_infeasible(problem, run)
        # Only the noise leaves room, far away. For the numbers as stored that is the answer.
        problem = replace(problem, inexact=False, distance=Fraction(0))
        quotient = _find_quotient(problem, run, distance=False)
    yield System(problem, quotient=quotient)


def _finite_bounds(points: Vectors, run: Run) -> Bounds | None:
    """The bounding box of floats, in a pass that also finds any that are not finite."""
    if points.array.dtype != np.float64 or not points.array.size:
        return None
    bounds = find_bounds(point_source(points), run)
    if bounds is None or not (np.isfinite(bounds.low).all() and np.isfinite(bounds.high).all()):
        require_finite(points.array, "points")
    return bounds


def _point_radii(problem: Problem, bounds: Bounds | None) -> Array | None:
    """None if the caller's own tolerance is so small that the pass must be exact."""
    if bounds is None:
        return None
    radii = problem.roundoff * np.maximum(-bounds.low, bounds.high)
    if problem.distance and not radii.max(initial=0.0) <= problem.float_distance / 2:
        return None
    return SHARE * radii


def _find_quotient(problem: Problem, run: Run, *, distance: bool) -> Quotient:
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
