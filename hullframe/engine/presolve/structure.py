"""What the engine learns of a cone besides its extreme rows."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hullframe.base.arrays import NO_ROWS, Array, Indices, by_column
from hullframe.base.problem import Problem
from hullframe.base.standins import StandIns, snapped_rows
from hullframe.base.vectors import Vectors, nearest_floats, rationals
from hullframe.engine.lp.mapping import mapped
from hullframe.kernels.precondition.polar import REMOTE
from hullframe.kernels.runtime.run import Run


@dataclass
class Structure:
    """Rows are numbered as in `Problem.vectors`."""

    found: Array  # `functional` times `unit`, in floats or rationals
    lineal: Indices = field(default_factory=lambda: NO_ROWS)  # the caller's rows on the lines
    basis: list[int] = field(default_factory=list)  # independent rows that span the lines
    snapped: StandIns = field(default_factory=dict)
    lift: Array | None = None  # its columns span the functionals that are zero on the lines
    unit: float = 1.0

    @cached_property
    def functional(self) -> Array:
        """Zero on the lines and positive on all other rows. For halfspaces it starts with 1."""
        return rationals(self.found) / rationals(np.array([self.unit]))

    @cached_property
    def rough(self) -> Array:
        """The functional rounded, which needs no big numbers if it was found in floats."""
        with np.errstate(all="ignore"):
            return nearest_floats(self.found) / self.unit

    def rows(self, problem: Problem, rows: Indices) -> Vectors:
        return snapped_rows(problem, self.snapped, rows)

    def reduced(self, problem: Problem, rows: Indices, run: Run) -> Vectors:
        """Some vectors modulo the lines."""
        vectors = self.rows(problem, rows)
        if self.lift is None:
            return vectors
        return mapped(vectors, self.lift, run)

    def given(self, problem: Problem, lines: Indices) -> Vectors:
        """The generators that come free: `0 <= 1` for halfspaces, and both signs of some lines."""
        both = self.rows(problem, lines)
        return problem.vectors.take(np.arange(problem.first)).joined(both, both.negated())

    def pointed(self, problem: Problem) -> Indices:
        return np.delete(np.arange(problem.first + problem.count), self.lineal)

    def heights(self, problem: Problem) -> Array:
        """The functional on each vector, roughly."""
        with np.errstate(all="ignore"):
            return problem.vectors.floats @ self.rough

    def reach(self, problem: Problem) -> Array | None:
        """The magnitudes of a halfspace set's coordinates: those of the interior point, and of
        steps from it along each axis that go halfway to the nearest wall."""
        if problem.kind != "halfspaces" or not problem.inexact:
            return None
        axes = np.eye(problem.vectors.length) if self.lift is None else nearest_floats(self.lift)
        rows, functional = (problem.vectors.floats.take(self.pointed(problem), 0), self.rough)
        blur = (len(functional) + 4) * 2.0**-52
        with np.errstate(all="ignore"):
            heights = np.maximum(rows @ functional - blur * np.abs(rows) @ np.abs(functional), 0.0)
            rates = np.abs(rows @ axes[:, 1:]) + blur * np.abs(rows) @ np.abs(axes[:, 1:])
            steps = 0.5 / by_column(np.maximum, rates / heights[:, None], initial=0.0)
            moves = np.abs(axes[1:, 1:]) * np.where(steps < REMOTE, steps, 0.0)
            return np.abs(functional[1:]) + moves.max(1, initial=0.0)
