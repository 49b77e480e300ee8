"""The nonredundant rows of a system of halfspaces."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from hullframe.adapters.bounds import Bounds
from hullframe.adapters.halfspaces import FEWEST_SPARSE, Rows, halfspaces_problem
from hullframe.base.arrays import NO_ROWS, Array, Indices, difference, intersection
from hullframe.base.numbers import as_matrix, is_one_row
from hullframe.base.options import Options
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseRows, SparseVectors, concatenated
from hullframe.base.vectors import Vectors, fraction, nearest_floats, rationals
from hullframe.engine.lp.rational import spanning_columns
from hullframe.engine.presolve.lineality import Quotient
from hullframe.engine.presolve.structure import Structure
from hullframe.engine.presolve.system import presolve
from hullframe.engine.recession import proves_bounded
from hullframe.engine.solution import Solution
from hullframe.errors import InputError
from hullframe.results.base import Shaped
from hullframe.results.containment import Region

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hullframe.proofs.certificate import Certificate

_FEWEST_WALKED, _MOST_WALKED = 50, 2000  # variables, and kept rows


class PrunedHalfspaces(Shaped):
    """The rows of ``A x <= b`` that matter: a `Result` that also has these.

    Attributes
    ----------
    A, b
        The kept rows. With `bounds` and the given equations they describe the same set.
    bounds
        A pair for each variable, in which redundant bounds are infinite; None if none were given.
    interior_point
        A point in the relative interior of the set. It holds floats, unless the result is exact
        and floats would lose that; then it holds Fractions.
    implicit_equalities
        The rows, kept or not, that hold with equality on the whole set. Zero rows are not listed.
    facets
        The kept rows that are no such equalities.
    is_bounded
        Whether the set is.

    Notes
    -----
    Lists of rows count the rows of `A` only, and never the bounds.
    """

    def __init__(
        self,
        A: Rows,
        b: Array,
        solution: Solution,
        options: Options,
        equations: tuple[Rows, Array] | None = None,
        bounds: Bounds | None = None,
    ) -> None:
        """The last rows of `A` and `b` are the finite `bounds`."""
        super().__init__(len(A), solution, options)
        self._A, self._b, self._given_equations, self._bounds = A, b, equations, bounds
        if bounds is not None:
            self._count -= len(bounds.places)
            self.indices = self._of_A(solution.indices)
        if equations is not None and not isinstance(A, SparseRows):
            # A large input is held by reference: take the kept rows before it can be changed.
            self.A, self.b = A[self.indices], b[self.indices]

    def __repr__(self) -> str:
        return self._summary(f"halfspaces in {self._A.shape[1]}-D")

    def _kept_count(self) -> str:
        if self._bounds is None:
            return super()._kept_count()
        bounds = f"{len(self._kept_bounds):,} of {len(self._bounds.places):,} bounds"
        return f"{bounds} and {super()._kept_count()}"

    def _of_A(self, rows: Indices) -> Indices:
        return rows[rows < self._count]

    @property
    def _kept_bounds(self) -> Indices:
        rows = self._solution.indices
        return rows[rows >= self._count]

    @property
    def _kept(self) -> Indices:
        return np.concatenate([super()._kept, self._kept_bounds])

    @property
    def _A_eq(self) -> Rows:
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
        if self._solution.centre is None:
            return cast(Structure, next(presolve(self._problem, self._run())).structure)
        return Structure(rationals(np.r_[1.0, -self._solution.centre]))

    @property
    def _is_spatial(self) -> bool:
        return self.dimension == 3

    def _draw(self, ax: Axes, names: Sequence[str] | None) -> str:
        from hullframe.results.shapes import draw_system

        return draw_system(self, ax, names)

    def _views(self) -> Iterable[tuple[Array, Any]]:
        return [(self.A, self._A), (self.b, self._b)]

    def _certify(self, row: int) -> Certificate | None:
        return self._with_bounds(super()._certify(row))

    def _with_bounds(self, certificate: Certificate | None) -> Certificate | None:
        """Name the weights on bounds by their variables."""
        if certificate is None or self._bounds is None:
            return certificate
        weights, count = certificate.weights.items(), self._count
        on_bounds = self._bounds.signed({i - count: w for i, w in weights if i >= count})
        on_rows = {i: weight for i, weight in weights if i < count}
        return replace(certificate, weights=on_rows, bound_weights=on_bounds)

    def _touching(self, vectors: Vectors, rows: Indices, dropped: Indices) -> Indices:
        """In many variables, it is far quicker to go on from the vertices that floats propose."""
        problem, structure, run = self._problem, self._structure, self._run()
        is_wide = problem.dimension >= _FEWEST_WALKED and len(self._kept) < _MOST_WALKED
        if problem.inexact and is_wide and not structure.snapped:
            from hullframe.engine.detect.dense import DenseRoute
            from hullframe.engine.sparse.touching import touching_on_flat

            found = DenseRoute(run, keep_copies=True).cone(vectors, None, anchored=True)
            near = rows[intersection(dropped, np.r_[found.undecided, found.nonredundant])]
            facets = intersection(self._kept + 1, rows)
            touching = touching_on_flat(problem, structure, facets, near, run)
            if touching is not None:
                return touching
        return super()._touching(vectors, rows, dropped)

    def _trivially_tight(self) -> Indices:
        return np.flatnonzero((self._b == 0) & (SparseRows.of(self._A).sizes == 0))

    @cached_property
    def A(self) -> Array:
        return (
            self._A[self.indices]
            if isinstance(self._A, SparseRows)
            else self._A.take(self.indices, 0)
        )

    @cached_property
    def b(self) -> Array:
        return self._b.take(self.indices)

    @cached_property
    def bounds(self) -> Array | None:
        return self._bounds and self._bounds.table(self._kept_bounds - self._count)

    @cached_property
    def interior_point(self) -> Array:
        if self._solution.centre is not None:
            return self._solution.centre.copy()
        return self._shown(-self._structure.functional[1:])

    def _shown(self, exact: Array) -> Array:
        floats = nearest_floats(exact)
        if np.isfinite(floats).all() and (not self.exact or (rationals(floats) == exact).all()):
            return floats
        return np.array([fraction(value) for value in exact], object)

    @property
    def _lineal(self) -> Indices:
        """The implicit equalities, bounds included."""
        return NO_ROWS if self._solution.centre is not None else self._structure.lineal - 1

    @cached_property
    def implicit_equalities(self) -> Indices:
        return self._of_A(self._lineal)

    @cached_property
    def facets(self) -> Indices:
        return difference(self.indices, self.implicit_equalities)

    @cached_property
    def is_bounded(self) -> bool:
        """The normals must generate the whole space, and not by grace of their roundoff."""
        problem = self._problem
        is_dense = not isinstance(problem.vectors, SparseVectors)
        if is_dense and self._normals().in_range and proves_bounded(self._normals().floats):
            return True
        if problem.dimension >= FEWEST_SPARSE:
            from hullframe.engine.sparse.recession import is_bounded

            if (answer := is_bounded(problem, self._kept + 1, self._run())) is not None:
                return answer
        normals = self._normals()
        rays = Problem("rays", normals, len(normals), problem.inexact, Fraction(0))
        return len(Quotient(rays, None, distance=False, run=self._run()).basis) == problem.dimension

    def _normals(self) -> Vectors:
        """Those of the kept rows, and of the equations both ways."""
        equations = self._problem.vectors.take(self._problem.equations)
        rows = self._problem.vectors.take(self._kept + 1).joined(equations, equations.negated())
        return rows.with_columns(slice(1, None))

    @cached_property
    def _equations(self) -> tuple[Indices, Indices]:
        """Independent equations: rows of `A_eq`, and then kept rows of `A`."""
        if self._solution.centre is not None:
            return NO_ROWS, NO_ROWS
        problem, structure = self._problem, self._structure
        rows = np.r_[problem.equations, intersection(self._kept + 1, structure.lineal)]
        transposed = Vectors(structure.rows(problem, rows).exact().T, affine=False)
        rows = rows[spanning_columns(transposed)] - 1 if len(rows) else rows
        return rows[rows >= problem.count] - problem.count, rows[rows < problem.count]

    def minimal(self) -> tuple[Array, Array, Array, Array]:
        """The set as ``(A, b, A_eq, b_eq)``, with its facets and independent equations.

        Bounds that are needed are among these rows.

        Examples
        --------
        >>> import hullframe as hf
        >>> segment = hf.prune_halfspaces([[1, 1], [-1, -1], [-1, 0], [0, -1]], [1, -1, 0, 0])
        >>> [part.tolist() for part in segment.minimal()]
        [[[-1, 0], [0, -1]], [0, 0], [[1, 1]], [1]]
        """
        (given, implicit), facets = self._equations, difference(self._kept, self._lineal)
        return (
            self._A[facets],
            self._b[facets],
            concatenated([self._A_eq[given], self._A[implicit]]),
            concatenated([self._b_eq[given], self._b[implicit]]),
        )

    def contains(self, queries: Any) -> Any:
        """Whether each query is in the set, boundary included, within the result's tolerance.

        Parameters
        ----------
        queries
            Points, one a row; or a single point, for which the answer is a single bool.

        Examples
        --------
        >>> import hullframe as hf
        >>> hf.prune_halfspaces([[1, 1]], [4], bounds=(0, None)).contains([[2, 2], [3, 3]]).tolist()
        [True, False]
        """
        if is_one_row(queries):
            return bool(self.contains([queries])[0])
        points = as_matrix(queries, "queries")
        given, wanted = points.shape[1], self._A.shape[1]
        if len(points) and given != wanted:
            raise InputError(f"queries have {given} coordinates, but the system has {wanted}")
        return self._region.contains(points)

    @cached_property
    def _region(self) -> Region:
        # Far walls put the interior point far out, where it says nothing of the near ones.
        least = np.minimum(np.abs(nearest_floats(self.interior_point)), 1.0)
        return Region(self._problem, self._kept, least)
