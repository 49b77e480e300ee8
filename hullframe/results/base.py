"""What all results have in common: the kept rows, and proofs of them."""

from __future__ import annotations

import operator
import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hullframe.base.arrays import Array, Indices, difference, union
from hullframe.base.options import Options
from hullframe.base.problem import Problem
from hullframe.engine.solution import Solution
from hullframe.kernels.runtime.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hullframe import core
    from hullframe.base.vectors import Vectors
    from hullframe.engine.presolve.structure import Structure
    from hullframe.polyhedra.polyhedron import Polyhedron
    from hullframe.proofs.basis import Bases
    from hullframe.proofs.builder import Builder
    from hullframe.proofs.certificate import Certificate
    from hullframe.proofs.checker import Verification


class Result:
    """The rows that matter.

    Attributes
    ----------
    indices
        The kept rows, ascending and zero-based.
    mask
        For each input row, whether it is kept.
    dimension
        Of the affine hull of the set; -1 for no points.
    method, tol
        As asked for. With ``"strong"``, kept rows may be weakly redundant.
    exact
        True if no tolerance applied.
    """

    def __init__(self, count: int, solution: Solution, options: Options) -> None:
        self._count, self._solution, self._options = count, solution, options
        self.indices, self.dimension = solution.indices, solution.dimension

    @cached_property
    def _problem(self) -> Problem:
        raise NotImplementedError

    @cached_property
    def _structure(self) -> Structure:
        raise NotImplementedError

    def _views(self) -> Iterable[tuple[Array, Array]]:
        """Each array of kept rows that users see, with the input that it is drawn from."""
        raise NotImplementedError

    @property
    def _is_spatial(self) -> bool:
        """Whether the picture needs 3-D axes."""
        raise NotImplementedError

    def _draw(self, ax: Axes, names: Sequence[str] | None) -> str:
        """Draw the rows, and return a title."""
        raise NotImplementedError

    @property
    def _kept(self) -> Indices:
        """The kept rows of the problem, which may have more than `indices` counts."""
        return np.asarray(self.indices, np.int64)

    @property
    def _exact_rows(self) -> int:
        return self._solution.exact_rows

    @property
    def method(self) -> str:
        return self._options.method

    @property
    def tol(self) -> Any:
        return self._options.tol

    @property
    def exact(self) -> bool:
        return not (self._problem.inexact or self._problem.distance)

    @cached_property
    def mask(self) -> Array:
        mask = np.zeros(self._count, bool)
        mask[self.indices] = True
        return mask

    @cached_property
    def weakly_redundant(self) -> Indices:
        """The dropped rows on the boundary: points on a face, or halfspaces that touch the set.

        This is decided exactly on the numbers as stored, with no tolerance.
        """
        problem, structure = self._problem, self._structure
        pointed, kept = structure.pointed(problem), self._kept + problem.first
        is_kept = np.isin(pointed, kept) | (pointed < problem.first)
        vectors = structure.reduced(problem, pointed, self._run())
        touching = self._touching(vectors, pointed, np.flatnonzero(~is_kept))
        # A cone that is all lines has no boundary.
        lineal = difference(structure.lineal, kept) if len(pointed) else pointed
        rows = union(np.r_[touching, lineal] - problem.first, self._trivially_tight())
        return rows[rows < self._count]

    @cached_property
    def strongly_redundant(self) -> Indices:
        """The other dropped rows: interior points, or halfspaces clear of the set."""
        return difference(np.flatnonzero(~self.mask), self.weakly_redundant)

    def certificate(self, row: int) -> Certificate:
        """Why a row was kept or dropped.

        Examples
        --------
        >>> import hullframe as hf
        >>> print(hf.extreme_points([[0, 0], [4, 0], [0, 4], [1, 1]]).certificate(3))
        row 3 is dropped: it is the convex combination 1/2 x row 0 + 1/4 x row 1 + 1/4 x row 2
        """
        certificate = self._certify(self._read_row(row))
        if certificate is None:
            raise ValueError(f"the verdict on row {row} has no certificate; see verify()")
        return certificate

    def verify(self) -> Verification:
        """Check every verdict in exact arithmetic. The report is true when all hold.

        Examples
        --------
        >>> import hullframe as hf
        >>> print(hf.extreme_points([[0, 0], [4, 0], [0, 4], [1, 1]]).verify())
        verified: all 4 verdicts hold exactly
        """
        from hullframe.proofs.checker import Verification

        if failure := self._malformed():
            return Verification(self._count, [failure], "")
        report = self._check_verdicts()
        if not np.array_equal(np.flatnonzero(self.mask), self.indices):
            report.failures.append("the mask does not match the indices")
        if not all(np.array_equal(view, whole[self.indices]) for view, whole in self._views()):
            report.failures.append("the kept rows do not match the input; was either changed?")
        return report

    def save_certificates(self, path: str | os.PathLike[str]) -> None:
        """Write every row's proof to a JSON file, for `hullframe.verify_certificates`."""
        from hullframe.proofs import store

        builder, rows = self._builder(), np.arange(self._problem.count) + self._problem.first
        store.save(path, self._problem, builder.claim(), builder.evidence(rows))

    def dictionary(self) -> core.Dictionary:
        """The input as a dictionary-form LP, in which variable i is row i."""
        return self._bases.dictionary

    def basis(self, row: int) -> core.Certificate:
        """The paper's certificate for a row: a basis of `dictionary()` whose signs prove it.

        Raises ValueError for an implicit equality, a ray on a line of the cone, and a verdict that
        rests on the tolerance. `certificate` covers those too.

        Examples
        --------
        >>> import hullframe as hf
        >>> result = hf.prune_halfspaces([[-1, 0], [0, -1], [-1, -1]], [0, 0, 1])
        >>> basis = result.basis(2)
        >>> basis.redundant, sorted(basis.nonbasis), basis.check(result.dictionary())
        (True, [0, 1], True)
        """
        row = self._read_row(row)
        return self._bases.certificate(row, self._kept, strong=self.method == "strong")

    def polyhedron(self, *, limit: int | None = None, progress: bool = False) -> Polyhedron:
        """The set as a `Polyhedron`, with the same tolerance: for facets, vertices and volume."""
        from hullframe.results.shapes import polyhedron_of

        return polyhedron_of(self, limit, progress=progress)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw kept against dropped rows, and return the matplotlib axes."""
        from hullframe.geometry.plots import plot

        return plot(self, ax)

    def _read_row(self, row: int) -> int:
        row = operator.index(row)
        if not -self._count <= row < self._count:
            raise IndexError(f"there is no row {row}: the input has {self._count} rows")
        return row % self._count

    def _certify(self, row: int) -> Certificate | None:
        from hullframe.proofs.certificate import certify

        return certify(self._builder(), row + self._problem.first)

    def _check_verdicts(self) -> Verification:
        from hullframe.proofs.checker import verify

        builder, rows = self._builder(), np.arange(self._problem.count) + self._problem.first
        return verify(self._problem, builder.claim(), builder.evidence(rows))

    @cached_property
    def _bases(self) -> Bases:
        from hullframe.proofs.basis import Bases

        return Bases(self._problem, self._structure, self._run())

    def _touching(self, vectors: Vectors, rows: Indices, dropped: Indices) -> Indices:
        """Given the `vectors` of some `rows` modulo the lines, and where the dropped ones are."""
        from hullframe.engine.boundary import touching_rows

        return rows[
            touching_rows(
                vectors, anchored=bool(self._problem.first), rows=dropped, run=self._run()
            )
        ]

    def _trivially_tight(self) -> Indices:
        return np.empty(0, np.int64)

    def _run(self) -> Run:
        return Run(self._options.workers)

    def _malformed(self) -> str | None:
        ordered = (np.diff(np.r_[-1, self.indices, self._count]) > 0).all()
        return None if ordered else "the indices are not distinct rows in ascending order"

    @cached_property
    def _builders(self) -> dict[tuple[bytes, int], Builder]:
        return {}

    def _builder(self) -> Builder:
        """Made anew if `indices` has changed, so that proofs are always about what users see."""
        from hullframe.proofs.builder import Builder

        kept = self._kept + self._problem.first
        answer, builders = (kept.tobytes(), self.dimension), self._builders
        if answer not in builders or builders[answer].run.stop[0]:  # Ctrl-C ends a run for good
            builders.clear()
            claim = kept, self.dimension, self.method == "strong"
            builders[answer] = Builder(self._problem, self._structure, *claim, self._run())
        return builders[answer]

    def _check_rows(self, rows: Iterable[int]) -> list[str]:
        """The failures among the verdicts on some rows."""
        from hullframe.proofs.checker import Checker

        if failure := self._malformed():
            return [failure]
        builder, chosen = self._builder(), np.fromiter(rows, np.int64) + self._problem.first
        checker = Checker(self._problem, builder.claim())
        return checker.check_rows(chosen, builder.evidence(chosen))

    def _kept_count(self) -> str:
        return f"{len(self.indices):,} of {self._count:,}"

    def _summary(self, what: str) -> str:
        strong = ", may include weakly redundant rows" if self.method == "strong" else ""
        counts = f"{self._kept_count()} {what}"
        return f"<{type(self).__name__}: {counts}, dimension {self.dimension}{strong}>"


class Shaped(Result):
    """A result that bounds a shape."""

    def to_shapely(self) -> Any:
        """The set in 2-D as a counter-clockwise Polygon, or a LineString or Point if it is flat."""
        return self.polyhedron().to_shapely()

    def to_trimesh(self) -> Any:
        """A solid in 3-D as a watertight mesh with outward normals; a flat polygon as a fan."""
        return self.polyhedron().to_trimesh()
