"""Rebuilding certificates on demand, from nothing but the rows and the claimed answer."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices, difference, intersection
from hullframe.base.problem import Problem
from hullframe.base.standins import Implications, generators
from hullframe.base.vectors import Vectors
from hullframe.engine.boundary import supporting_functional
from hullframe.engine.lp.locating import Location, cone_membership
from hullframe.engine.lp.rational import spanning_columns
from hullframe.engine.precondition.flats import Flat, find_flat
from hullframe.engine.presolve.structure import Structure
from hullframe.engine.tolerance.implying import find_weights
from hullframe.kernels.runtime.run import Run, spans
from hullframe.proofs.evidence import Claim, Combinations, Evidence, Separations
from hullframe.proofs.normals import separate_vertices
from hullframe.proofs.polishing import as_points, is_small, tightened

# From so many kept rows on, it pays to take their certificates from their hull.
_MANY_ROWS = 256
# Up to so many dropped rows, times their squared length, weights are exact where they can be.
_EXACT_NUMBERS = 1 << 14
_BATCH_NUMBERS, _BATCHES_HELD = 1 << 15, 32


def backing(problem: Problem, claim: Claim, run: Run) -> Iterator[Combinations]:
    """The certificates that tie the stand-ins, if there are any, to the rows as given."""
    for about, wanted in claim.implications(problem).items():
        for found in find_weights(problem, wanted, run):
            yield Combinations(*found, about)


class Builder:
    """Rows are numbered as in `Problem.vectors`. A wrong verdict gets no certificate."""

    def __init__(
        self,
        problem: Problem,
        structure: Structure,
        kept: Indices,
        dimension: int,
        strong: bool,
        run: Run,
    ) -> None:
        self.problem, self.structure, self.kept = problem, structure, kept
        self.dimension, self.strong, self.run = dimension, strong, run
        equations = intersection(problem.equations, np.array(structure.basis, np.int64))
        self._generators = generators(problem, structure.snapped, kept, equations)
        self._members = self._generators.vectors
        self._built: dict[int, list[Evidence]] = {}

    @cached_property
    def _flat(self) -> Flat | None:
        problem = self.problem
        if problem.first or not (problem.inexact or problem.distance):
            return None
        rank = len(spanning_columns(self._members)) - problem.vectors.affine
        return find_flat(problem, self.kept, self.run) if self.dimension < rank else None

    def claim(self) -> Claim:
        return self._claim

    @cached_property
    def _claim(self) -> Claim:
        problem, structure = self.problem, self.structure
        lines = intersection(self.kept, structure.lineal)
        cancellation = dict.fromkeys(lines.tolist(), flint.fmpq(1))
        if len(lines):
            opposite = -structure.rows(problem, lines).exact().sum(0)
            weights = cone_membership(self._members, opposite, self.run).weights
            for member, weight in (weights or {}).items():
                row = int(self._generators.rows[member])
                sign = -1 if self._generators.negated[member] else 1
                cancellation[row] = cancellation.get(row, 0) + sign * weight
        return Claim(
            self.kept,
            self.dimension,
            self.strong,
            structure.functional,
            structure.lineal,
            cancellation,
            structure.snapped,
            self._flat,
        )

    def evidence(self, rows: Indices) -> Iterator[Evidence]:
        """For all rows, the one proof that is checked, saved and shown. For fewer, a spot check."""
        whole = len(rows) == self.problem.count
        for batch in self._batches(rows):
            yield from self._prove(batch, polished=whole)
        if whole and self.structure.snapped:
            yield from backing(self.problem, self.claim(), self.run)

    def evidence_of(self, row: int) -> Evidence | None:
        """One row's part of the whole proof, for which only its batch is built."""
        batches, numbers = self._all_batches
        if (number := int(numbers[row])) not in self._built:
            if len(self._built) >= _BATCHES_HELD:
                self._built.clear()
            self._built[number] = list(self._prove(batches[number], polished=True))
        for part in self._built[number]:
            if len(at := np.flatnonzero(part.rows == row)):
                return part.take(at)
        return None

    @cached_property
    def _all_batches(self) -> tuple[list[Indices], Array]:
        """The batches of the whole proof, and the one that each row is in."""
        problem = self.problem
        batches = list(self._batches(np.arange(problem.count) + problem.first))
        numbers = np.zeros(len(problem.vectors), np.int32)
        for number, batch in enumerate(batches):
            numbers[batch] = number
        return batches, numbers

    def _batches(self, rows: Indices) -> Iterator[Indices]:
        """Each is long enough to repay setting up the kept rows, and short enough to wait for."""
        is_kept = np.isin(rows, self.kept)
        dropped, kept = rows[~is_kept], rows[is_kept]
        size = _BATCH_NUMBERS // (self.problem.vectors.length + 1)
        for first, last in spans(len(dropped), max(size, len(self.kept), 64)):
            yield dropped[first:last]
        if len(kept) and self._vertices and (on_hull := np.isin(kept, self._vertices.rows)).any():
            yield kept[on_hull]
            kept = kept[~on_hull]
        for first, last in spans(len(kept), max(len(self.kept) // 16, 256)):
            yield kept[first:last]

    def _prove(self, batch: Indices, *, polished: bool) -> Iterator[Evidence]:
        problem, structure = self.problem, self.structure
        if batch[0] in self.kept:
            found = self._from_hull(batch) or self._from_search(batch)
            yield as_points(problem, structure, found) if polished and problem.first else found
            return
        dropped = problem.count - len(self.kept)
        if polished and dropped * problem.vectors.length**2 <= _EXACT_NUMBERS:
            thorough = is_small(problem)
            for part in self._combinations(problem.without_tolerance, batch, thorough=thorough):
                batch = difference(batch, part.rows)
                yield tightened(problem, structure, part) if problem.first else part
        yield from self._combinations(problem, batch)

    def _combinations(
        self, problem: Problem, rows: Indices, *, thorough: bool = True
    ) -> Iterator[Combinations]:
        radii = problem.radii(problem.vectors.take(rows).floats)
        wanted = Implications(self._generators, rows, self.structure.rows(problem, rows), radii)
        for found in find_weights(problem, wanted, self.run, thorough=thorough):
            yield Combinations(*found)

    def _from_hull(self, rows: Indices) -> Separations | None:
        if self._vertices is None or rows[0] not in self._vertices.rows:
            return None
        found = self._vertices.take(np.isin(self._vertices.rows, rows))
        return found._replace(faces=self._vertices.faces) if len(rows) >= _MANY_ROWS else found

    @cached_property
    def _vertices(self) -> Separations | None:
        problem, structure = self.problem, self.structure
        if len(self.kept) < _MANY_ROWS or structure.basis or not self._members.representable:
            return None
        if self._flat and problem.vectors.affine:
            columns = self._flat.columns
        else:
            columns = np.arange(problem.vectors.length)
            if problem.vectors.affine and self.dimension in (2, 3):
                columns = np.array(spanning_columns(self._members))
        if len(columns) not in (3, 4):
            return None
        rows = np.r_[np.arange(problem.first), self.kept]
        vectors = problem.vectors.take(rows).as_cone().floats.take(columns, 1)
        found = separate_vertices(rows, vectors, structure.rough[columns])
        if found is None:
            return None
        functionals = np.zeros((len(found.rows), problem.vectors.length))
        functionals[:, columns] = found.functionals
        return found._replace(functionals=functionals)

    def _from_search(self, rows: Indices) -> Separations:
        functionals: dict[int, Array | None] = {}
        corners = rows[~np.isin(rows, self.structure.lineal)]
        if len(corners):
            pointed, points = self._polar
            at = np.searchsorted(pointed, corners)
            location = Location(points, points.take(at), np.zeros(1), self.run, at)
            lifted = map(self._lifted, location.witnesses())
            functionals.update(zip(corners.tolist(), lifted, strict=True))
        for row in rows.tolist():
            if functionals.get(row) is not None:
                continue
            vector = self.structure.rows(self.problem, np.array([row])).exact()[0]
            if row not in functionals:
                skip = int(np.searchsorted(self.kept, row))
                functionals[row] = cone_membership(self._members, vector, self.run, skip).witness
            elif self.strong:
                touching = supporting_functional(self._members, vector, self._inner, self.run)
                functionals[row] = touching
        found = {row: value for row, value in functionals.items() if value is not None}
        table = np.array(list(found.values()), object).reshape(-1, self.problem.vectors.length)
        return Separations(np.array(list(found), np.int64), table)

    @cached_property
    def _inner(self) -> Array:
        rows = np.arange(1) if self.problem.first else self.kept
        return self.structure.rows(self.problem, rows).exact().sum(0)

    @cached_property
    def _polar(self) -> tuple[Indices, Vectors]:
        """The kept rows that are not on the lines, and those rows as points at height 1."""
        problem, structure = self.problem, self.structure
        rows = np.r_[np.arange(problem.first), difference(self.kept, structure.lineal)]
        if problem.vectors.affine:
            points = problem.vectors.take(rows)
            return rows, points.with_columns(self._flat.columns[1:] - 1) if self._flat else points
        heights = structure.rows(problem, rows).exact() @ structure.functional
        points = structure.reduced(problem, rows, self.run).exact() / heights[:, None]
        return rows, Vectors(points[:, problem.first :], affine=True)

    def _lifted(self, witness: Array | None) -> Array | None:
        """A functional on the polar points, as one on the rows."""
        if witness is None:
            return None
        if self.problem.vectors.affine:
            functional = np.full(self.problem.vectors.length, flint.fmpq(0), object)
            functional[self._flat.columns if self._flat else slice(None)] = witness
            return functional
        direction = np.r_[[flint.fmpq(0)] * self.problem.first, witness[1:]]
        if self.structure.lift is not None:
            direction = self.structure.lift @ direction
        return witness[0] * self.structure.functional + direction
