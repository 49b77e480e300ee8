"""Whether points satisfy a system of halfspaces."""

from __future__ import annotations

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseVectors
from hullframe.base.sparse_proof import roundoff_sizes
from hullframe.base.vectors import Vectors, nearest_floats, rationals
from hullframe.kernels.runtime.run import spans

_TABLE_ENTRIES = 1 << 18
_TINY = 2.0**-500  # its square covers underflow


class Region:
    """The kept rows and the equations of a problem, under its tolerance.

    Coordinates count as at least as large as `least`, so that one that should be 0 may have noise.
    """

    def __init__(self, problem: Problem, kept: Indices, least: Array) -> None:
        rows = np.r_[kept + 1, problem.equations]
        self._problem, self._kept, self._least = problem, len(kept), least
        self._rows = SparseVectors.of(problem.vectors, rows)
        normals = self._rows.normals.with_values(nearest_floats(self._rows.normals.values))
        self._offsets = nearest_floats(self._rows.offsets)
        is_sparse = isinstance(problem.vectors, SparseVectors)
        self._normals = normals.to_scipy() if is_sparse else normals[:]
        self._magnitudes = abs(self._normals)
        self._sizes = roundoff_sizes(normals)
        self._slack = problem.float_distance * self._sizes.lengths

    def contains(self, points: Array) -> Array:
        inside = np.ones(len(points), bool)
        for first, last in spans(len(points), max(1, _TABLE_ENTRIES // (len(self._rows) + 1))):
            with np.errstate(all="ignore"):
                inside[first:last] = self._contains(points[first:last])
        return inside

    def _contains(self, points: Array) -> Array:
        floats = nearest_floats(points)
        excess = (self._normals @ floats.T).T - self._offsets
        excess[:, self._kept :] = np.abs(excess[:, self._kept :])
        allowed = self._allowed(np.abs(floats))
        # Each number was rounded once, as was each product and each sum.
        terms = (self._magnitudes @ (np.abs(floats) + _TINY).T).T + np.abs(self._offsets)
        underflow = _TINY**2 * (1 + np.abs(floats).sum(1, keepdims=True))
        errors = (floats.shape[1] + 4) * 2.0**-52 * terms + underflow
        inside = ~(excess - errors > allowed).any(1)
        unsure = ~(excess + errors <= allowed) & inside[:, None]
        for i in np.flatnonzero(unsure.any(1)):
            exact = Vectors(points[i : i + 1], affine=False).exact()[0]
            rows = np.flatnonzero(unsure[i]).tolist()
            inside[i] = all(self._holds(row, exact, allowed[i, row]) for row in rows)
        return inside

    def _allowed(self, coordinates: Array) -> Array:
        """By how much each point may violate each row: roundoff in its coefficients, and `tol`."""
        sizes, coordinates = self._sizes, np.maximum(coordinates, self._least)
        by_column = np.outer(coordinates @ sizes.columns, sizes.relative)
        terms = np.minimum(by_column, np.outer(coordinates.sum(1), sizes.largest))
        allowed = self._problem.roundoff * (terms + np.abs(self._offsets)) + self._slack
        return np.where(np.isfinite(allowed), allowed, 0.0)

    def _holds(self, row: int, point: Array, allowed: float) -> bool:
        entries = self._rows.exact_row(row)
        excess = -entries.pop(-1, flint.fmpq(0)) + sum(point[j] * a for j, a in entries.items())
        return bool((excess if row < self._kept else abs(excess)) <= rationals(np.array(allowed)))
