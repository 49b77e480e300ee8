"""One row's certificate in the caller's own terms, and the exact structure, from a sparse proof."""

from __future__ import annotations

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseVectors
from hullframe.base.sparse_proof import Records, SparseProof
from hullframe.base.sparse_thickness import forcing_steps
from hullframe.base.vectors import fraction, from_matrix, rationals, to_matrix
from hullframe.engine.presolve.structure import Structure
from hullframe.engine.sparse.elimination import RIGHT, Form, add_multiple, apply
from hullframe.engine.sparse.rational import ExactRows
from hullframe.proofs.certificate import Certificate
from hullframe.proofs.sparse.points import witnesses


class Certifier:
    def __init__(self, problem: Problem, proof: SparseProof) -> None:
        assert isinstance(problem.vectors, SparseVectors)
        self.problem, self.proof, self._rows = problem, proof, ExactRows(problem.vectors)

    def certify(self, row: int) -> Certificate | None:
        """The certificate of one of the problem's vectors, or None if its verdict is wrong."""
        proof, end = self.proof, self.problem.count + 1
        if row in proof.kept:
            if (point := self._witness(row)) is None:
                return None
            coordinates = tuple(map(fraction, point))
            return Certificate(row - 1, kept=True, point=coordinates, _kind="halfspaces")
        for records in (proof.spanned, *proof.implied):
            if (weights := _find(records, row)) is not None:
                weights = self._made_positive(weights)
                rest, terms = self._rows.vectors.remainder(row, weights), sorted(weights.items())
                on_rows = {i - 1: fraction(weight) for i, weight in terms if i < end}
                on_equations = {i - end: fraction(weight) for i, weight in terms if i >= end}
                if not np.isin(np.fromiter(on_rows, np.int64) + 1, proof.kept).all():
                    return None
                exact = rest.pop(RIGHT, 0) >= 0 and not rest
                return Certificate(
                    row - 1,
                    kept=False,
                    weights=on_rows,
                    equality_weights=on_equations,
                    exact=exact,
                    _kind="halfspaces",
                )
        return None

    def _sharpened(self, row: int, weights: Form) -> Form:
        found = self._rows.sharpen(row, weights)
        return found[0] if found is not None and found[1] >= 0 else weights

    def _made_positive(self, weights: Form) -> Form:
        """Add sums of equalities that cancel, until no inequality has a negative weight."""
        proof = self.proof
        steps = forcing_steps(self.problem, proof.spanned, proof.rays.rows, proof.outline.basis)
        owners = proof.spanned.vectors.owners
        for k in reversed(
            [k for places in steps or [] for k in np.unique(owners[places]).tolist()]
        ):
            row, sum_of = int(proof.spanned.rows[k]), proof.spanned.vectors.exact_row(k)
            lacking = [i for i, w in sum_of.items() if w < 0 and weights.get(i, 0) < 0]
            if lacking := [i for i in lacking if i <= self.problem.count]:
                factor = max(weights[i] / sum_of[i] for i in lacking)
                add_multiple(weights, -factor, sum_of | {row: -1})
        return weights

    def _witness(self, row: int) -> Array | None:
        proof, outline = self.proof, self.proof.outline
        for rows, points in witnesses(outline.centre, proof.points, 256):
            if row in rows:
                return self._rows.onto_flat(outline, points[rows == row][0])
        direction = _find(proof.rays, row) or _find(proof.functionals, row)
        if direction is None:
            return None
        centre = dict(enumerate(self._rows.onto_flat(outline, outline.centre)))
        if head := direction.pop(self.problem.dimension, 0):
            add_multiple(direction, head, centre)
        # Go from the centre past the row, and stop halfway to the next.
        steps = {}
        for i in np.setdiff1d(proof.kept, np.setdiff1d(outline.lineal, row)).tolist():
            if (rate := apply(self._rows[i], direction)) > 0:
                steps[i] = (self._rows[i].get(RIGHT, 0) - apply(self._rows[i], centre)) / rate
        own = steps.pop(row)
        step = (own + min(steps.values(), default=own + 2)) / 2
        return np.array([value + step * direction.get(j, 0) for j, value in centre.items()])

    def structure(self) -> Structure:
        """The flat written out in exact numbers, as the paper's dictionary needs it."""
        problem, outline, spanned = self.problem, self.proof.outline, self.proof.spanned
        functional = np.r_[flint.fmpq(1), -self._rows.onto_flat(outline, outline.centre)]
        snapped, lift = {}, None
        for k, row in enumerate(spanned.rows.tolist()):
            weights = self._sharpened(row, spanned.vectors.exact_row(k))
            if rest := self._rows.vectors.remainder(row, weights):
                snapped[row] = problem.vectors.take([row]).exact()[0]
                snapped[row][np.array(list(rest)) + 1] -= np.array(list(rest.values()))
        if len(outline.basis):
            pivots, table = outline.pivots + 1, problem.vectors.take(outline.basis).exact()
            free = np.delete(np.arange(problem.vectors.length), pivots)
            lift = rationals(np.eye(problem.vectors.length, dtype=np.int64)[:, free])
            lift[pivots] = -from_matrix(
                to_matrix(table[:, pivots]).solve(to_matrix(table[:, free]))
            )
        return Structure(functional, outline.lineal, outline.basis.tolist(), snapped, lift)


def _find(records: Records, row: int) -> Form | None:
    places = np.flatnonzero(records.rows == row)
    return records.vectors.exact_row(int(places[0])) if len(places) else None
