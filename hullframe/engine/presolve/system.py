"""From a problem to a system whose cone is pointed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.numbers import require_finite
from hullframe.base.problem import SHARE, Problem, are_within
from hullframe.base.standins import MAX_TILT, moves
from hullframe.base.vectors import Vectors, nearest_floats
from hullframe.engine.precondition.fitting import find_bounds, point_source
from hullframe.engine.presolve.infeasibility import raise_if_infeasible
from hullframe.engine.presolve.lineality import Empty, Quotient
from hullframe.engine.presolve.structure import Structure
from hullframe.kernels.precondition.whitening import Bounds
from hullframe.kernels.runtime.run import Run

_TILTS = [MAX_TILT, 1e-3, 1e-5, 1e-7, 1e-10, 0.0]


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

    @property
    def structure(self) -> Structure | None:
        return None if self.quotient is None else self.quotient.structure

    @cached_property
    def radii(self) -> Array | None:
        """The roundoff that a route must spare: for each column of points, or else each number."""
        problem, structure = self.problem, self.structure
        if not problem.inexact:
            return None
        if self.quotient is None or structure is None:
            return _point_radii(problem, self.bounds)
        rows = problem.vectors.floats.take(self.quotient.pointed, 0)
        radii = problem.without_distance.radii(rows, self.quotient.reach)
        if structure.lift is not None:
            with np.errstate(all="ignore"):
                radii = radii @ np.abs(nearest_floats(structure.lift))
            radii = np.nan_to_num(radii, nan=1e300, posinf=1e300)
        radii[: problem.first] = 0.0
        return radii


def presolve(problem: Problem, run: Run) -> Iterator[System]:
    """The systems to try. The first that is not `tentative` is the last."""
    if problem.kind == "points":
        yield System(problem, bounds=_finite_bounds(problem.vectors, run))
        return
    for quotient in _quotients(problem, run):
        yield System(problem, quotient=quotient, tentative=bool(quotient.snapped))
    if problem.first:
        raise_if_infeasible(problem, run, lambda looser: _is_feasible(looser, run))
    # Only the noise leaves room, far away. For the numbers as stored that is the answer.
    problem = problem.without_tolerance
    yield System(problem, quotient=Quotient(problem, None, distance=False, run=run))


def _quotients(problem: Problem, run: Run) -> Iterator[Quotient]:
    """From the boldest snapping to the mildest.

    How far a plane may tilt depends on the size of the set, which is known only afterwards.
    """
    for tilt in (_TILTS if problem.first else [0.0]) if problem.distance else []:
        with suppress(Empty):
            yield Quotient(problem, None, distance=True, run=run, tilt=tilt)
    with suppress(Empty):
        yield _within_roundoff(problem, run)


def _is_feasible(problem: Problem, run: Run) -> bool:
    """Whether the caller's tolerance makes it so, with a tilt too slight to be refused later."""
    with suppress(Empty):
        return bool(Quotient(problem, None, distance=True, run=run, tilt=_TILTS[2]))
    return False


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


def _within_roundoff(problem: Problem, run: Run) -> Quotient:
    """Go again if offsets were moved by more than the magnitudes of the set found bear out."""
    reach = None
    for _ in range(2):
        quotient = Quotient(problem, reach, distance=False, run=run)
        if not quotient.snapped or not problem.first:
            return quotient
        reach = quotient.reach
        rows, shifts = moves(problem, quotient.snapped)
        if are_within(shifts, 0.9 * problem.radii(problem.vectors.floats[rows], reach)).all():
            return quotient
    return Quotient(problem, np.zeros(problem.dimension), distance=False, run=run)
