"""The extreme rays of a cone."""

from __future__ import annotations

from collections.abc import Iterable

from hullframe.base.arrays import Array
from hullframe.base.options import Options
from hullframe.base.problem import Problem
from hullframe.engine.pipeline import Solution
from hullframe.results.base import Result


class Cone(Result):
    """The rays that generate a cone: a `Result` that also has these.

    Attributes
    ----------
    rays
        The kept rays.
    lineality
        The dimension of the largest linear subspace in the cone; 0 if it is pointed.
    """

    def __init__(self, problem: Problem, solution: Solution, options: Options) -> None:
        assert solution.structure is not None
        self._problem, self._structure, self._options = problem, solution.structure, options
        self._rays, self._count = problem.vectors.array, problem.count
        self.indices, self.rays = solution.kept, self._rays[solution.kept]
        self.lineality = len(solution.structure.basis)
        self.dimension = self.lineality + solution.rank + 1

    def __repr__(self) -> str:
        lines = f" with lineality {self.lineality}" if self.lineality else ""
        return self._summary(f"rays in {self._rays.shape[1]}-D{lines}")

    def _views(self) -> Iterable[tuple[Array, Array]]:
        return [(self.rays, self._rays)]
