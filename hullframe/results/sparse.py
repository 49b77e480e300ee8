"""The nonredundant rows of a sparse system, with proofs that stay sparse."""

from __future__ import annotations

import os
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hullframe.base.arrays import Array, Indices, difference, union
from hullframe.base.sparse import SparseVectors
from hullframe.base.sparse_proof import Outline
from hullframe.base.vectors import nearest_floats
from hullframe.engine.sparse import route
from hullframe.engine.sparse.rational import ExactRows
from hullframe.results.halfspaces import PrunedHalfspaces

if TYPE_CHECKING:
    from hullframe.engine.presolve.structure import Structure
    from hullframe.proofs.certificate import Certificate
    from hullframe.proofs.checker import Verification
    from hullframe.proofs.sparse.certificate import Certifier


class PrunedSparseHalfspaces(PrunedHalfspaces):
    """A `PrunedHalfspaces` that the sparse route found."""

    @property
    def _outline(self) -> Outline:
        assert self._solution.outline is not None
        return self._solution.outline

    @property
    def _lineal(self) -> Indices:
        return self._outline.lineal - 1

    @cached_property
    def _equations(self) -> tuple[Indices, Indices]:
        rows, count = self._outline.basis - 1, self._problem.count
        return rows[rows >= count] - count, rows[rows < count]

    @cached_property
    def _structure(self) -> Structure:
        return self._certifier().structure()

    @cached_property
    def interior_point(self) -> Array:
        if not self.exact:
            return nearest_floats(self._outline.centre).copy()
        assert isinstance(self._problem.vectors, SparseVectors)
        point = ExactRows(self._problem.vectors).onto_flat(self._outline, self._outline.centre)
        return self._shown(point)

    @cached_property
    def weakly_redundant(self) -> Indices:
        """The dropped rows that touch the set, decided exactly on the numbers as stored.

        Only for floats in more than 500 variables, with a tolerance, is it proved within roundoff
        instead; see the manual on sparse models.
        """
        near = self._solution.near
        assert near is not None
        touching = (
            route.weakly_redundant(self._problem, self._outline, self._kept + 1, near, self._run())
            - 1
        )
        lineal = difference(self._lineal, self._kept)
        return self._of_A(union(touching, lineal, self._trivially_tight()))

    def save_certificates(self, path: str | os.PathLike[str]) -> None:
        """Write every row's proof to a JSON file, for `hullframe.verify_certificates`."""
        from hullframe.proofs.sparse import store

        store.save(path, self._problem, self._certifier().proof)

    def _views(self) -> Iterable[tuple[Array, Any]]:
        return super()._views() if "A" in vars(self) else [(self.b, self._b)]

    def _certify(self, row: int) -> Certificate | None:
        return self._with_bounds(self._certifier().certify(row + 1))

    def _check_verdicts(self, rows: Indices | None = None) -> Verification:
        from hullframe.proofs.sparse.checker import verify

        return verify(self._problem, self._certifier().proof, rows)

    def _check_rows(self, rows: Iterable[int]) -> list[str]:
        return self._check_verdicts(np.fromiter(rows, np.int64) + 1).failures

    @cached_property
    def _certifiers(self) -> dict[tuple[bytes, int], Certifier]:
        return {}

    def _certifier(self) -> Certifier:
        """The route is run again, and this time keeps its proofs. If `indices` has changed, it is
        steered towards those rows, so that proofs are always about what users see."""
        from hullframe.proofs.sparse.certificate import Certifier

        kept = self._kept + 1
        if (answer := (kept.tobytes(), self.dimension)) not in self._certifiers:
            favoured = None if np.array_equal(self._kept, self._solution.indices) else kept
            proof = route.prove(self._problem, self._run(), favoured)
            self._certifiers.clear()
            claimed = proof._replace(kept=kept, dimension=self.dimension)
            self._certifiers[answer] = Certifier(self._problem, claimed)
        return self._certifiers[answer]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_certifiers"}
