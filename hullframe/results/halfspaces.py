"""The nonredundant rows of a system of halfspaces."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hullframe.adapters.halfspaces import halfspaces_problem
from hullframe.base.arrays import Array, Indices, difference, intersection
from hullframe.base.options import Options
from hullframe.base.problem import Problem
from hullframe.base.vectors import Vectors, fits_floats, fraction, nearest_floats, rationals
from hullframe.engine.lp.rational import spanning_columns
from hullframe.engine.presolve.lineality import Quotient
from hullframe.engine.presolve.structure import Structure
from hullframe.engine.solution import Solution
from hullframe.results.base import Shaped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hullframe.geometry.polar import System


class PrunedHalfspaces(Shaped):
    """The rows of ``A x <= b`` that matter: a `Result` that also has these.

    Attributes
    ----------
    A, b
        The kept rows. With the given equations they describe the same set.
    interior_point
        A point in the relative interior of the set. It holds floats, unless the result is exact
        and floats would lose that; then it holds Fractions.
    implicit_equalities
        The rows, kept or not, that hold with equality on the whole set. Zero rows are not listed.
    facets
        The kept rows that are no such equalities.
    is_bounded
        Whether the set is.
    """

    def __init__(
        self,
        A: Array,
        b: Array,
        solution: Solution,
        options: Options,
        equations: tuple[Array, Array] | None = None,
    ) -> None:
        super().__init__(len(A), solution, options)
        self._A, self._b, self._given_equations = A, b, equations
        if equations is not None:
            # A large input is held by reference: take the kept rows before it can be changed.
            self.A, self.b = A[self.indices], b[self.indices]

    def __repr__(self) -> str:
        return self._summary(f"halfspaces in {self._A.shape[1]}-D")

    @property
    def _A_eq(self) -> Array:
        return self._given_equations[0] if self._given_equations else self._A[:0]

    @property
    def _b_eq(self) -> Array:
        return self._given_equations[1] if self._given_equations else self._b[:0]

    @cached_property
    def _problem(self) -> Problem:
        system = self._A, self._b, self._A_eq, self._b_eq
        return self._solution.problem or halfspaces_problem(*system, self._options, self._run())

    @cached_property
    def _structure(self) -> Structure:
        if self._solution.structure is not None:
            return self._solution.structure
        assert self._solution.centre is not None
        return Structure(rationals(np.r_[1.0, -self._solution.centre]))

    @property
    def _is_spatial(self) -> bool:
        return self.dimension == 3

    def _draw(self, ax: Axes, names: Sequence[str] | None) -> str:
        from hullframe.geometry.draw_halfspaces import draw_halfspaces
        from hullframe.geometry.draw_points import draw_points

        title = f"{self._kept_count()} halfspaces kept"
        if self._A.shape[1] in (1, 2):
            rows = self._A, self._b, self.mask
            draw_halfspaces(ax, self._minimal_system(), *rows, names, exact=self.exact)
            return title + ("" if self.is_bounded else "; the set is unbounded")
        drawn, points = self._polar_rows()
        axes = [f"polar coordinate {axis}" for axis in range(points.shape[1])]
        hull = self.dimension * self.is_bounded
        note = draw_points(ax, points, self.mask[drawn], axes, hull=hull)
        return f"{title}\neach drawn as a point: its normal over its slack{note}"

    def _minimal_system(self) -> System:
        from hullframe.geometry.polar import System

        return System(*self.minimal(), self.interior_point)

    def _polar_rows(self) -> tuple[Indices, Array]:
        from hullframe.geometry.polar import polar_rows

        return polar_rows(self._minimal_system(), self._A, self._b, self.implicit_equalities)

    def _corners(self, width: int, shape: str) -> Array:
        from hullframe.geometry.shapes import halfspace_corners

        system = self._minimal_system()
        return halfspace_corners(system, width, shape, bounded=self.is_bounded, exact=self.exact)

    def _views(self) -> Iterable[tuple[Array, Array]]:
        return [(self.A, self._A), (self.b, self._b)]

    def _trivially_tight(self) -> Indices:
        return np.flatnonzero((self._b == 0) & ~self._A.astype(bool).any(1))

    @cached_property
    def A(self) -> Array:
        return self._A.take(self.indices, 0)

    @cached_property
    def b(self) -> Array:
        return self._b.take(self.indices)

    @cached_property
    def interior_point(self) -> Array:
        if self._solution.centre is not None:
            return self._solution.centre.copy()
        exact = -self._structure.functional[1:]
        floats = nearest_floats(exact)
        if np.isfinite(floats).all() and (not self.exact or (rationals(floats) == exact).all()):
            return floats
        return np.array([fraction(value) for value in exact], object)

    @cached_property
    def implicit_equalities(self) -> Indices:
        return self._structure.lineal - 1

    @cached_property
    def facets(self) -> Indices:
        return difference(self.indices, self.implicit_equalities)

    @cached_property
    def is_bounded(self) -> bool:
        # The normals must generate the whole space, and not by grace of their roundoff.
        problem = self._problem
        equations = problem.vectors.take(problem.equations)
        rows = problem.vectors.take(self.indices + 1).joined(equations, equations.negated())
        normals = rows.with_columns(slice(1, None))
        rays = Problem("rays", normals, len(normals), problem.inexact, Fraction(0))
        return len(Quotient(rays, None, False, self._run()).basis) == problem.dimension

    @cached_property
    def _equations(self) -> tuple[Indices, Indices]:
        """Independent equations: rows of `A_eq`, and then kept rows of `A`."""
        problem, structure = self._problem, self._structure
        rows = np.r_[problem.equations, intersection(self.indices + 1, structure.lineal)]
        transposed = Vectors(structure.rows(problem, rows).exact().T, False)
        rows = rows[spanning_columns(transposed)] - 1 if len(rows) else rows
        return rows[rows >= self._count] - self._count, rows[rows < self._count]

    def minimal(self) -> tuple[Array, Array, Array, Array]:
        """The set as ``(A, b, A_eq, b_eq)``, with its facets and independent equations.

        Examples
        --------
        >>> import hullframe as hf
        >>> segment = hf.prune_halfspaces([[1, 1], [-1, -1], [-1, 0], [0, -1]], [1, -1, 0, 0])
        >>> [part.tolist() for part in segment.minimal()]
        [[[-1, 0], [0, -1]], [0, 0], [[1, 1]], [1]]
        """
        given, implicit = self._equations
        return (
            self._A[self.facets],
            self._b[self.facets],
            _stacked(self._A_eq[given], self._A[implicit]),
            _stacked(self._b_eq[given], self._b[implicit]),
        )


def _stacked(top: Array, bottom: Array) -> Array:
    if not len(top) or not len(bottom):
        return top if len(top) else bottom
    lossless = top.dtype == bottom.dtype or (fits_floats(top) and fits_floats(bottom))
    return np.concatenate([top, bottom], dtype=None if lossless else object)
