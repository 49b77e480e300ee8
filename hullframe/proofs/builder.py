"""Rebuilding certificates on demand, from nothing but the rows and the claimed answer."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from flint import fmpq

from hullframe.engine.boundary import supporting_functional
from hullframe.engine.exact import express
from hullframe.engine.locating import Location, batches
from hullframe.engine.run import Run, spans
from hullframe.engine.structure import Structure
from hullframe.problem import Problem
from hullframe.proofs.evidence import Claim, Combinations, Evidence, Separations
from hullframe.vectors import Array, Indices, Vectors

# The solver spent less than this share of the tolerance; the rest absorbs the weights' rounding.
_ROUNDOFF_SHARE = 0.95
_DISTANCE_SHARE = 1.0 - 1e-10


class Builder:
    """Rows are numbered as in `Problem.vectors`. A wrong verdict gets no certificate."""

    def __init__(
        self, problem: Problem, structure: Structure, kept: Indices, strong: bool, run: Run
    ) -> None:
        self.problem, self.structure, self.kept = problem, structure, kept
        self.strong, self.run = strong, run
        equations = np.intersect1d(problem.equations, np.array(structure.basis, np.int64))
        # The generators, and for each its row and its sign.
        self._members = structure.rows(problem, kept).joined(structure.given(problem, equations))
        self._names = np.r_[kept, np.arange(problem.first), equations, equations, -1]
        self._negated = np.arange(len(self._names)) >= len(self._members) - len(equations)
        self._reach = structure.reach(problem)

    def claim(self, dimension: int) -> Claim:
        problem, structure = self.problem, self.structure
        lines = np.intersect1d(self.kept, structure.lineal)
        cancellation = dict.fromkeys(lines.tolist(), fmpq(1))
        if len(lines):
            weights = express(self._members, -structure.rows(problem, lines).exact().sum(0)).weights
            for member, weight in (weights or {}).items():
                row, sign = int(self._names[member]), -1 if self._negated[member] else 1
                cancellation[row] = cancellation.get(row, 0) + sign * weight
        return Claim(
            self.kept,
            dimension,
            self.strong,
            structure.functional,
            structure.lineal,
            cancellation,
            structure.snapped,
            self._reach,
        )

    def evidence(self, rows: Indices) -> Iterator[Evidence]:
        is_kept = np.isin(rows, self.kept)
        dropped, kept = rows[~is_kept], rows[is_kept]
        for part in batches(len(dropped), 4 * self.problem.vectors.length):
            yield self.combinations(dropped[part])
        # The checker forms a table of these rows by all kept rows.
        for first, last in spans(len(kept), max(64, (1 << 22) // (len(self.kept) + 1))):
            yield self.separations(kept[first:last])

    def combinations(self, rows: Indices, exactly: bool = False) -> Combinations:
        """Certificates for dropped rows: with `exactly`, those that need no tolerance."""
        problem, targets = self.problem, self.structure.rows(self.problem, rows)
        radii = problem.radii(problem.vectors.take(rows).floats, self._reach)
        radii = radii * (
            _DISTANCE_SHARE if problem.distance and not problem.first else _ROUNDOFF_SHARE
        )
        if exactly:
            radii = np.zeros_like(radii)
        elif problem.first and problem.distance and np.isfinite(targets.floats).all():
            loosened = targets.floats.copy()
            loosened[:, 0] += _DISTANCE_SHARE * problem.slack(loosened)
            targets = Vectors(loosened, False)
        location = Location(self._members, targets, radii, self.run)
        found = location.settle(thorough=True)
        supports, weights = location.supports[found], location.exact_weights()[found]
        weights[self._negated[supports]] *= -1
        return Combinations(rows[found], self._names[supports], weights)

    def separations(self, rows: Indices) -> Separations:
        functionals: dict[int, Array | None] = {}
        corners = rows[~np.isin(rows, self.structure.lineal)]
        if len(corners):
            pointed, points = self._polar
            at = np.searchsorted(pointed, corners)
            location = Location(points, points.take(at), np.zeros(1), self.run, at)
            for target, row in enumerate(corners.tolist()):
                functionals[row] = self._lifted(location.witness(target))
        for row in rows.tolist():
            if functionals.get(row) is not None:
                continue
            vector = self.structure.rows(self.problem, np.array([row])).exact()[0]
            if row not in functionals:
                skip = int(np.searchsorted(self.kept, row))
                functionals[row] = express(self._members, vector, skip=skip).witness
            elif self.strong:
                functionals[row] = supporting_functional(self._members, vector, self._inner)
        found = {
            row: functional for row, functional in functionals.items() if functional is not None
        }
        table = np.array(list(found.values()), object).reshape(
            len(found), self.problem.vectors.length
        )
        return Separations(np.array(list(found), np.int64), table)

    @cached_property
    def _inner(self) -> Array:
        problem = self.problem
        return (
            self.structure.rows(problem, np.arange(1) if problem.first else self.kept)
            .exact()
            .sum(0)
        )

    @cached_property
    def _polar(self) -> tuple[Indices, Vectors]:
        """The kept rows that are not on the lines, and those rows as points at height 1."""
        problem, structure = self.problem, self.structure
        rows = np.r_[np.arange(problem.first), np.setdiff1d(self.kept, structure.lineal)]
        if problem.vectors.affine:
            return rows, problem.vectors.take(rows)
        heights = structure.rows(problem, rows).exact() @ structure.functional
        points = structure.reduced(problem, rows).exact() / heights[:, None]
        return rows, Vectors(points[:, problem.first :], True)

    def _lifted(self, witness: Array | None) -> Array | None:
        """A functional on the polar points, as one on the rows."""
        if witness is None or self.problem.vectors.affine:
            return witness
        direction = np.r_[[fmpq(0)] * self.problem.first, witness[1:]]
        if self.structure.lift is not None:
            direction = self.structure.lift @ direction
        return witness[0] * self.structure.functional + direction
