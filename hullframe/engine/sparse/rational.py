"""Exact weights, rays and points, from the supports that floats propose."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.sparse import SparseVectors
from hullframe.base.sparse_proof import Outline, Records
from hullframe.base.vectors import nearest_floats, rationals
from hullframe.engine.sparse.elimination import RIGHT, Elimination, Form, add_multiple, apply

_TIGHT = 1e-9  # a sum this small beside its terms is proposed to be zero


def exact_float(value: float) -> flint.fmpq:
    return flint.fmpq(*value.as_integer_ratio())


class ExactRows:
    def __init__(self, vectors: SparseVectors) -> None:
        self.vectors, self._forms = vectors, dict[int, Form]()

    def __getitem__(self, row: int) -> Form:
        """A row as the equation `a . x = b`. It must not be changed."""
        if row not in self._forms:
            self._forms[row] = self.vectors.exact_row(row)
        return self._forms[row]

    def __setitem__(self, row: int, form: Form) -> None:
        """For a row of which the vectors hold only floats that are near it."""
        self._forms[row] = form

    @cached_property
    def floats(self) -> tuple[Any, Any, Array]:
        """The normals, their magnitudes and the offsets."""
        normals = self.vectors.normals.to_scipy()
        return normals, abs(normals), nearest_floats(self.vectors.offsets)

    def express(self, row: int, support: Iterable[int], ignored: Iterable[int] = ()) -> Form | None:
        """Weights under which the normals of independent rows add up to that of a row, but in
        the `ignored` columns."""
        equations = {j: {RIGHT: value} for j, value in self[row].items()}
        for member in support:
            for j, value in self[member].items():
                equations.setdefault(j, {})[member] = value
        for j in (RIGHT, *ignored):
            equations.pop(j, None)
        return Elimination(list(equations.values())).solution()

    def sharpen(self, row: int, proposed: Form) -> tuple[Form, Any] | None:
        """Exact weights with the proposed signs, and by how much the row's `b` exceeds theirs."""
        weights: Form | None = proposed
        if (rest := self.vectors.remainder(row, proposed)).keys() - {RIGHT}:
            weights = self.express(row, proposed)
            if weights is None or any(w * proposed[i] < 0 for i, w in weights.items()):
                return None
            rest = {RIGHT: self[row].get(RIGHT, 0)}
            rest[RIGHT] -= sum(w * self[i].get(RIGHT, 0) for i, w in weights.items())
        return weights or {}, rest.get(RIGHT, 0)

    def weights(self, proposed: Records, accepts: Callable[[int, Any], bool]) -> Records:
        """Those of the records that can be made exact, with a gap in `b` that is accepted."""
        found, gaps = {}, []
        for k, row in enumerate(proposed.rows.tolist()):
            exact = self.sharpen(row, proposed.vectors.exact_row(k))
            if exact is not None and accepts(row, exact[1]):
                found[row] = exact[0]
                gaps.append(exact[1] > 0)
        return Records.of(found, proposed.vectors.width)._replace(numbers=np.array(gaps, float))

    def rays(self, proposed: Records, equations: Indices) -> Records:
        """Those of the rays that can be made to leave their own rows alone, exactly."""
        members, found = np.concatenate([proposed.rows, equations]), {}
        normals = self.vectors.normals.take(members)
        values, owners = nearest_floats(normals.values), normals.owners
        for k, row in enumerate(proposed.rows.tolist()):
            terms = values * proposed.vectors[k : k + 1][0][normals.columns]
            sums, sizes = (np.bincount(owners, part, len(members)) for part in (terms, abs(terms)))
            met = np.flatnonzero(sizes)
            is_tight = (met >= len(proposed.rows)) | (abs(sums[met]) <= _TIGHT * sizes[met])
            ray = proposed.vectors.exact_row(k)
            tight = [self._correction(i, ray, ray, 0) for i in members[met[is_tight]].tolist()]
            add_multiple(ray, 1, (change := Elimination(tight).solution()) or {})
            others = members[met[~is_tight & (met != k)]].tolist()
            is_inside = change is not None and all(apply(self[i], ray) <= 0 for i in others)
            if is_inside and apply(self[row], ray) > 0:
                found[row] = ray
        return Records.of(found, proposed.vectors.width)

    def _correction(self, row: int, point: Form, columns: Container[int], level: Any) -> Form:
        """The equation for changes in some columns that bring `a . point` to a level."""
        residual = level - apply(self[row], point)
        equation = {j: value for j, value in self[row].items() if j in columns}
        return equation | ({RIGHT: residual} if residual else {})

    def onto_flat(self, outline: Outline, point: Array) -> Array:
        """The exact point that one in floats stands for."""
        if point.dtype == object:
            return point
        exact, pivots = rationals(point), set(outline.pivots.tolist())
        given, rows = dict(enumerate(exact)), outline.basis.tolist()
        equations = [self._correction(i, given, pivots, self[i].get(RIGHT, 0)) for i in rows]
        for j, change in (Elimination(equations).solution() or {}).items():
            exact[j] += change
        return exact
