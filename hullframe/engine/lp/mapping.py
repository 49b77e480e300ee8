"""Rows times an exact matrix, without big numbers for every row."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.vectors import (
    EXACT_INTEGERS,
    Vectors,
    from_matrix,
    nearest_floats,
    rationals,
    to_matrix,
)
from hullframe.kernels.arithmetic.residuals import map_rows
from hullframe.kernels.runtime.primitives import EPS
from hullframe.kernels.runtime.run import Run, spans

_FEW_NUMBERS = 256
_MODERATE = 1e100


def evaluate_forms(rows: Array, forms: Array, run: Run) -> Array:
    """`forms @ (1, row)` for each row, as if computed in twice the precision."""
    values = np.empty((len(rows), len(forms)))
    parts = spans(len(rows), max(1, (1 << 21) // forms.size))
    shared = rows, rows.shape[1], forms, len(forms)
    run.map(map_rows, [(*shared, *part, values) for part in parts])
    return values


def mapped(vectors: Vectors, matrix: Array, run: Run) -> Vectors:
    """The rows of a cone times a matrix of rationals."""
    if not matrix.shape[1]:
        return Vectors(np.empty((len(vectors), 0)), affine=False)
    rows, high = vectors.floats, nearest_floats(matrix)
    if len(vectors) * vectors.length <= _FEW_NUMBERS or not vectors.representable:
        return Vectors(_product(vectors, matrix), affine=False)
    present, low = matrix.astype(bool), np.zeros_like(high)
    if not (_is_moderate(rows[rows != 0]) and _is_moderate(high[present])):
        return Vectors(_product(vectors, matrix), affine=False)
    low[present] = nearest_floats(matrix[present] - rationals(high[present]))
    terms = np.abs(rows) @ np.abs(high)
    integral = all(entry.q == 1 for entry in matrix[present]) and (rows.round() == rows).all()
    if integral and terms.max() < EXACT_INTEGERS / 2:
        return Vectors(rows @ high, affine=False)
    forms = np.ascontiguousarray(np.vstack([np.zeros(high.shape[1]), high, low]).T)
    floats = evaluate_forms(np.hstack([rows, rows]), forms, run)
    # Before its last rounding a value is off by at most this (see `map_rows`; `low` is rounded
    # too). The kernels allow a hundredth of EPS for that; where terms cancel more, go exact.
    errors = ((2 * vectors.length + 2) * EPS) ** 2 * terms
    unsure = (errors > 0.009 * EPS * np.abs(floats)).any(1)
    exact = Vectors(_product(vectors.take(unsure), matrix), affine=False)
    if not exact.in_range:
        return Vectors(_product(vectors, matrix), affine=False)
    floats[unsure] = exact.floats
    return _Mapped(vectors, matrix, floats)


def _is_moderate(values: Array) -> bool:
    return bool(((np.abs(values) > 1 / _MODERATE) & (np.abs(values) < _MODERATE)).all())


def _product(vectors: Vectors, matrix: Array) -> Array:
    return from_matrix(to_matrix(vectors.exact()) * to_matrix(matrix))


class _Mapped(Vectors):
    """Its floats are known, and its exact values are multiplied out only if they are asked for."""

    def __init__(self, source: Vectors, matrix: Array, floats: Array) -> None:
        self._source, self._matrix, self.floats = source, matrix, floats
        self.affine, self.length = 0, matrix.shape[1]
        self.representable, self.in_range = False, True

    def __len__(self) -> int:
        return len(self._source)

    @cached_property
    def array(self) -> Array:  # type: ignore[override]
        return _product(self._source, self._matrix)

    def take(self, rows: Any) -> Vectors:
        return _Mapped(self._source.take(rows), self._matrix, self.floats[rows])

    def with_columns(self, columns: Any) -> Vectors:
        floats = np.ascontiguousarray(self.floats[:, columns])
        return _Mapped(self._source, self._matrix[:, columns], floats)
