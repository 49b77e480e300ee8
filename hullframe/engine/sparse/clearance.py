"""Proving from weights in floats that rows stay clear of the set, on the numbers as stored.

What the weighted rows miss of a normal is worth at most its product with a box round the set.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.sparse_proof import Records
from hullframe.engine.sparse.rational import ExactRows
from hullframe.kernels.runtime.primitives import EPS, TINY

_PASSES = 30
_LEAST_WEIGHT = 1e-100  # so that no product with an entry underflows


class Box:
    """Bounds `low <= x <= high` on the points that meet some rows."""

    def __init__(self, rows: ExactRows, equalities: Indices, inequalities: Indices) -> None:
        self._normals, self._magnitudes, self._offsets = rows.floats
        self._sizes = rows.vectors.normals.sizes
        self._is_equality = np.isin(np.arange(len(self._sizes)), equalities)
        members = np.r_[inequalities, equalities, equalities]
        signs = np.repeat([1.0, -1.0], [len(members) - len(equalities), len(equalities)])
        entries = self._normals[members].tocoo()
        values, offsets = entries.data * signs[entries.row], self._offsets[members] * signs
        # The bounds on x and on -x, from above.
        self._ends = np.full(2 * self._normals.shape[1], np.inf)
        for _ in range(_PASSES):
            known = np.isfinite(self._ends).sum()
            self._tighten(entries.row, 2 * entries.col + (values < 0), np.abs(values), offsets)
            if np.isfinite(self._ends).sum() == known:
                break

    def _tighten(self, owners: Indices, sides: Indices, sizes: Array, offsets: Array) -> None:
        """A term is at most `b` less the least that the others can be."""
        most = sizes * self._ends[sides ^ 1]  # of each term, negated
        is_open = np.isinf(most)
        most[is_open] = 0.0
        opened, sums, terms = (
            np.bincount(owners, part, len(offsets))[owners] for part in (is_open, most, abs(most))
        )
        errors = _blur(len(self._ends)) * (terms + abs(offsets[owners]))
        ends = (offsets[owners] + sums - most + errors + TINY) / sizes
        usable = (opened == is_open) & (np.abs(ends) < 1e100)
        np.minimum.at(self._ends, sides[usable], ends[usable])

    def clear_rows(self, implied: Records) -> Indices:
        """Those whose weights prove it. Weights on bounds are left to the box."""
        table = implied.vectors
        is_usable = self._is_equality[table.columns] | (table.values > 0)
        is_usable &= (self._sizes[table.columns] > 1) & (abs(table.values) > _LEAST_WEIGHT)
        weights = table.where(is_usable).to_scipy()
        rows, blur = implied.rows, _blur(len(self._sizes) + len(self._ends))
        misses = self._normals[rows] - weights @ self._normals
        errors = blur * (self._magnitudes[rows] + abs(weights) @ self._magnitudes)
        gaps = self._offsets[rows] - weights @ self._offsets
        gaps -= blur * (abs(self._offsets[rows]) + abs(weights) @ abs(self._offsets))
        return rows[gaps > self._highest(misses, errors, blur) + TINY]

    def _highest(self, misses: Any, errors: Any, blur: float) -> Array:
        """The most that `m . x` can be, for any `m` within the errors of each row of misses."""
        if not errors.nnz:
            return np.zeros(errors.shape[0])
        entries, misses = errors.tocoo(), misses.sorted_indices()
        centres, high, low = misses[entries.row, entries.col], self._ends[::2], -self._ends[1::2]
        with np.errstate(all="ignore"):
            corners = [
                (centres + sign * entries.data) * end[entries.col]
                for sign in (1, -1)
                for end in (low, high)
            ]
            terms = np.max(corners, axis=0)
            return np.bincount(entries.row, terms + blur * abs(terms), errors.shape[0])


def _blur(terms: int) -> float:
    """Bounds the error of a sum of products of rounded numbers, beside its terms, with as much
    again to spare."""
    return (terms + 4) * EPS
