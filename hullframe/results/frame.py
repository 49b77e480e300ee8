"""The extreme points of a cloud."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hullframe.adapters.points import points_problem
from hullframe.base.arrays import Array
from hullframe.base.numbers import as_matrix, is_one_row
from hullframe.base.options import Options
from hullframe.base.problem import Problem
from hullframe.base.vectors import Vectors, rationals
from hullframe.engine.solution import Solution
from hullframe.errors import InputError
from hullframe.results.base import Shaped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hullframe.engine.presolve.structure import Structure
    from hullframe.proofs.builder import Builder
    from hullframe.proofs.certificate import Certificate


class Frame(Shaped):
    """The extreme points of a cloud: a `Result` that also has the kept `points`."""

    def __init__(self, points: Array, solution: Solution, options: Options) -> None:
        super().__init__(len(points), solution, options)
        self._points, self.points = points, points.take(solution.indices, 0)

    def __repr__(self) -> str:
        return self._summary(f"points in {self._points.shape[1]}-D")

    @cached_property
    def _problem(self) -> Problem:
        return points_problem(self._points, self._options)

    @cached_property
    def _structure(self) -> Structure:
        from hullframe.engine.presolve.structure import Structure

        return Structure(rationals(np.eye(1, self._points.shape[1] + 1, dtype=np.int64)[0]))

    def _views(self) -> Iterable[tuple[Array, Array]]:
        return [(self.points, self._points)]

    @property
    def _is_spatial(self) -> bool:
        return self._points.shape[1] == 3

    def _draw(self, ax: Axes, names: Sequence[str] | None) -> str:
        from hullframe.results.shapes import draw_cloud

        note = draw_cloud(ax, self._points, self.mask, names)
        return f"{self._kept_count()} points kept{note}"

    def contains(self, queries: Any) -> Any:
        """Whether each query is in the hull, boundary included, within the frame's tolerance.

        Parameters
        ----------
        queries
            Points, one a row; or a single point, for which the answer is a single bool.

        Examples
        --------
        >>> import hullframe as hf
        >>> hf.extreme_points([[0, 0], [4, 0], [0, 4]]).contains([[2, 2], [3, 3]]).tolist()
        [True, False]
        """
        from hullframe.engine.lp.locating import Location, batches

        if is_one_row(queries):
            return bool(self.contains([queries])[0])
        points = as_matrix(queries, "queries")
        inside = np.zeros(len(points), bool)
        if not len(points) or not len(self.points):
            return inside
        given, wanted = points.shape[1], self.points.shape[1]
        if given != wanted:
            raise InputError(f"queries have {given} coordinates, but the points have {wanted}")
        members = Vectors(self.points, affine=True)
        run = self._run()
        radii = self._problem.radii(members.floats[:1])
        for part in batches(len(points), members.length):
            inside[part] = Location(
                members, Vectors(points[part], affine=True), radii, run
            ).decide()
        return inside

    def _beside(self, points: Array) -> Builder:
        """A builder for the kept points followed by others, under this frame's tolerance."""
        from hullframe.proofs.builder import Builder

        vectors = Vectors(self.points, affine=True).joined(Vectors(points, affine=True))
        problem = self._problem.with_vectors(vectors)
        kept = np.arange(len(self.points))
        return Builder(
            problem, self._structure, kept, self.dimension, strong=False, run=self._run()
        )

    def _check_covered(self, points: Array) -> list[int]:
        """The positions of the points that are not proved to be in the hull."""
        from hullframe.proofs.checker import Checker

        builder, kept = self._beside(points), len(self.points)
        checker = Checker(builder.problem, builder.claim())
        rows = np.arange(len(points)) + kept
        return (checker.unproved(rows, builder.evidence(rows)) - kept).tolist()

    def _certificate_for(self, point: Array, row: int) -> Certificate:
        from hullframe.proofs.certificate import certify

        certificate = certify(self._beside(np.reshape(point, (1, -1))), len(self.points))
        if certificate is None:
            raise ValueError(f"the verdict on row {row} has no certificate; see verify()")
        weights = {int(self.indices[i]): weight for i, weight in certificate.weights.items()}
        return replace(certificate, row=row, weights=weights)
