"""The extreme rays of a cone."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from hullframe.base.arrays import Array
from hullframe.base.options import Options
from hullframe.engine.solution import Solution
from hullframe.results.base import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Cone(Result):
    """The rays that generate a cone: a `Result` that also has these.

    Attributes
    ----------
    rays
        The kept rays.
    lineality
        The dimension of the largest linear subspace in the cone; 0 if it is pointed.
    """

    def __init__(self, rays: Array, solution: Solution, options: Options) -> None:
        super().__init__(len(rays), solution, options)
        assert solution.problem is not None and solution.structure is not None
        self._problem, self._structure = solution.problem, solution.structure
        self._rays, self.rays = rays, rays[solution.indices]
        self.lineality = len(solution.structure.basis)

    def __repr__(self) -> str:
        lines = f" with lineality {self.lineality}" if self.lineality else ""
        return self._summary(f"rays in {self._rays.shape[1]}-D{lines}")

    def _views(self) -> Iterable[tuple[Array, Array]]:
        return [(self.rays, self._rays)]

    @property
    def _is_spatial(self) -> bool:
        return self._rays.shape[1] == 3

    def _draw(self, ax: Axes, names: Sequence[str] | None) -> str:
        from hullframe.geometry.draw_points import draw_rays

        note = draw_rays(ax, self._rays, self.mask, names)
        return f"{self._kept_count()} rays kept, drawn at unit length{note}"
