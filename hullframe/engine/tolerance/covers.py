"""What it means for some rows to hold others within a tolerance, and how it is shared out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hullframe.base.arrays import NO_ROWS, Array, Indices, by_column
from hullframe.base.problem import DISTANCE_SHARE, SHARE, Problem
from hullframe.base.vectors import Vectors
from hullframe.engine.lp.locating import Location, batches
from hullframe.engine.presolve.lineality import Quotient
from hullframe.engine.presolve.structure import Structure
from hullframe.kernels.runtime.run import Run


@dataclass
class Cover:
    vectors: Vectors
    given: Vectors  # always available as members
    target: Callable[[Indices], tuple[Vectors, Array]]  # what must be held for rows, and its radii
    heights: Array | None  # of a cone's rows, under a functional that is positive on them
    run: Run

    def locate(
        self, members: Indices, rows: Indices, *, skip_own: bool = False
    ) -> tuple[Location, Array, Array]:
        """The rows' location, whether each is proved to be held, and the members that hold it."""
        skips = np.searchsorted(members, rows) if skip_own else None
        generators = self.vectors.take(members).joined(self.given)
        location = Location(generators, *self.target(rows), self.run, skips)
        held = location.decide(prove_beyond=False)
        names = np.r_[members, np.full(len(self.given) + 1, -1)]
        return location, held, names[location.supports]

    def unheld(self, members: Indices, rows: Indices) -> Indices:
        parts = [rows[part] for part in batches(len(rows), self.vectors.length)]
        return np.concatenate([NO_ROWS] + [part[~self.locate(members, part)[1]] for part in parts])


def point_cover(points: Vectors, radii: Array, run: Run) -> Cover:
    def target(rows: Indices) -> tuple[Vectors, Array]:
        return points.take(rows), np.broadcast_to(radii, (len(rows), len(radii)))

    return Cover(points, points.take(NO_ROWS), target, None, run)


def cone_cover(problem: Problem, quotient: Quotient, run: Run) -> Cover:
    structure, reach = quotient.structure, quotient.reach
    share = DISTANCE_SHARE**2 if problem.kind == "rays" and problem.distance else SHARE
    lengths = _lengths(problem, structure) if problem.first and not structure.basis else None

    def target(rows: Indices) -> tuple[Vectors, Array]:
        vectors = problem.vectors.take(rows)
        radii = problem.radii(vectors.floats, reach)
        if lengths is not None and reach is not None:
            # A whole coefficient is no noise, however small, if its coordinate is long enough.
            with np.errstate(all="ignore"):
                own_roundoff = problem.roundoff * np.abs(vectors.floats[:, 1:])
                spare = np.fmax(radii[:, 0], own_roundoff @ np.fmin(reach, problem.extent))
                harmless = np.maximum(spare[:, None] / lengths, own_roundoff)
            radii[:, 1:] = np.fmin(radii[:, 1:], harmless)
        return problem.loosened(vectors, DISTANCE_SHARE), share * radii

    given = structure.given(problem, np.array(structure.basis, np.int64))
    return Cover(problem.vectors, given, target, structure.heights(problem), run)


def _lengths(problem: Problem, structure: Structure) -> Array:
    """Along each axis from the interior point, the distance to the farther end, or 0 if none."""
    rows = problem.vectors.floats[: problem.first + problem.count]
    with np.errstate(all="ignore"):
        real = np.abs(rows[:, 1:]) > problem.without_distance.radii(rows)[:, 1:]
        rates = np.where(real, rows[:, 1:], 0.0) / structure.heights(problem)[: len(rows), None]
        ends = 1.0 / np.array([by_column(np.maximum, rates), -by_column(np.minimum, rates)])
    return np.where(np.isfinite(ends), ends, 0.0).max(0)
