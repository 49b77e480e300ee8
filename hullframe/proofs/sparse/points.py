"""Checking the signs of the rows at points that are given in floats and stand for points of a flat.

If `B R = I - C` and no row of `|C|` adds up to 1/2, then `B` has independent rows, and a point that
misses `B x = c` by at most 1 is within twice the row sums of `|R|` of one that does not.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import NO_ROWS, Array, Indices
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseVectors
from hullframe.base.sparse_proof import Outline, Records
from hullframe.base.vectors import nearest_floats
from hullframe.kernels.runtime.run import spans
from hullframe.proofs.sparse.sums import is_moderate

_TABLE_ENTRIES = 1 << 17
_UNIT = 2.0**-53
_UNDERFLOW = 1e-290
_PRIME = 2**62 - 57


def witnesses(centre: Array, points: Records, batch: int) -> Iterator[tuple[Indices, Array]]:
    """The rows and their points in floats, some at a time."""
    table, far, centre = points.vectors, np.zeros(len(centre)), nearest_floats(centre)
    for first, last in spans(len(points.rows), batch):
        fars = np.empty((last - first, len(centre)))
        for k in range(first, last):
            span = slice(table.starts[k], table.starts[k + 1])
            far[table.columns[span]] = table.values[span]
            fars[k - first] = far
        yield points.rows[first:last], centre + points.numbers[first:last, None] * (fars - centre)


class _Block:
    """Some rows `a . x <= b` in floats."""

    def __init__(self, problem: Problem, rows: Indices) -> None:
        vectors = SparseVectors.of(problem.vectors, rows)
        self.normals, self.offsets = vectors.normals.to_scipy(), nearest_floats(vectors.offsets)
        self.magnitudes = abs(self.normals)
        # A term is rounded as given, as a product, and once for each addition.
        self._blur = (vectors.normals.sizes[:, None] + 2.01) * _UNIT
        self.is_moderate = is_moderate(vectors.normals.values)

    def products(self, points: Array) -> tuple[Array, Array]:
        """`a . x` for points in columns, and bounds on the errors."""
        return self.normals @ points, self._blur * (self.magnitudes @ np.abs(points)) + _UNDERFLOW

    def slacks(self, points: Array) -> tuple[Array, Array]:
        values, errors = self.products(points)
        return self.offsets[:, None] - values, errors + 2.01 * _UNIT * np.abs(self.offsets[:, None])

    def precise_slacks(self, point: Array) -> tuple[Array, Array]:
        """Rounded only once: each product is split into two floats (Dekker), and all are summed."""
        left, right = -self.normals.data, point[self.normals.indices]
        (a, a_low), (b, b_low), products = _halves(left), _halves(right), left * right
        rests = ((a * b - products) + a * b_low + a_low * b) + a_low * b_low
        terms, ends = np.column_stack([products, rests]).ravel().tolist(), 2 * self.normals.indptr
        pairs = zip(self.offsets.tolist(), pairwise(ends.tolist()), strict=True)
        values = np.array([math.fsum([offset, *terms[i:j]]) for offset, (i, j) in pairs])
        return values, 2 * _UNIT * np.abs(values) + _UNDERFLOW


def _halves(values: Array) -> tuple[Array, Array]:
    spread = 134217729.0 * values
    high = spread - (spread - values)
    return high, values - high


class PointChecker:
    def __init__(self, problem: Problem, outline: Outline) -> None:
        self._problem, self._outline = problem, outline
        self._basis = _Block(problem, outline.basis)
        self._factors = self._factorise()
        self._spread = self._bound_inverse()
        self._is_regular = bool(np.isfinite(self._spread).all()) and self._basis.is_moderate
        self.is_independent = self._is_regular or self._has_full_rank()

    def _has_full_rank(self) -> bool:
        """Modulo a prime, where the rank can only be less."""
        outline = self._outline
        square = flint.nmod_mat(len(outline.basis), len(outline.basis), _PRIME)
        normals = SparseVectors.of(self._problem.vectors, outline.basis).normals
        places = {j: place for place, j in enumerate(outline.pivots.tolist())}
        for i in range(len(normals)):
            row = normals.exact_row(i)
            common = math.lcm(*(int(value.q) for value in row.values()))
            for j in row.keys() & places.keys():
                square[i, places[j]] = (row[j] * common).p % _PRIME
        return bool(square.rank() == len(outline.basis))

    def _factorise(self) -> Any:
        """Factors that only guess at the inverse: `_bound_inverse` checks what they give."""
        from scipy.sparse.linalg import splu

        outline = self._outline
        square = self._basis.normals[:, outline.pivots].multiply(outline.scales[:, None]).tocsc()
        try:
            return splu(square) if len(outline.basis) else None
        except RuntimeError:
            return None

    def _step(self, residuals: Array) -> Array:
        """Roughly, the changes in a point that undo some scaled residuals, in columns."""
        steps = np.zeros((self._problem.dimension, residuals.shape[1]))
        if self._factors is not None:
            steps[self._outline.pivots] = self._factors.solve(residuals)
        return steps

    def _bound_inverse(self) -> Array:
        """How far each coordinate may have to move for scaled residuals of at most 1."""
        scales, count = self._outline.scales[:, None], len(self._outline.basis)
        spread, defects = np.zeros(self._problem.dimension), np.zeros(count)
        for first, last in spans(count, 1 + _TABLE_ENTRIES // self._problem.dimension):
            units = np.eye(count, last - first, -first)
            inverse = self._step(units)
            values, errors = self._basis.products(inverse)
            spread += np.abs(inverse).sum(1)
            defects += (np.abs(scales * values - units) + scales * errors).sum(1)
        # Powers of two change no digit.
        are_exact = (np.frexp(scales)[0] == 0.5).all() and is_moderate(scales)
        return 2.1 * spread if are_exact and (defects < 0.495).all() else spread + np.inf

    def is_interior(self, rows: Array) -> bool:
        if self._outline.centre.dtype == object:
            return self._is_exactly_interior(rows)
        block = _Block(self._problem, np.flatnonzero(rows))
        return bool(
            self._have_signs(block, self._outline.centre[:, None], np.ones((rows.sum(), 1)))[0]
        )

    def _is_exactly_interior(self, rows: Array) -> bool:
        vectors = SparseVectors.of(self._problem.vectors, np.arange(len(rows)))
        point = [*self._outline.centre, -1]

        def excess(row: int) -> Any:
            return sum(value * point[j] for j, value in vectors.exact_row(row).items())

        is_on_flat = not any(map(excess, self._outline.basis.tolist()))
        return is_on_flat and all(excess(row) < 0 for row in np.flatnonzero(rows).tolist())

    def violated_alone(self, points: Records, facets: Array) -> Indices:
        members, proved = np.flatnonzero(facets), [NO_ROWS]
        block, batch = _Block(self._problem, members), 1 + _TABLE_ENTRIES // len(facets)
        for rows, table in witnesses(self._outline.centre, points, batch):
            signs = np.where(members[:, None] == rows, -1.0, 1.0)
            proved.append(rows[self._have_signs(block, table.T.copy(), signs) & facets[rows]])
        return np.concatenate(proved)

    def _have_signs(self, block: _Block, points: Array, signs: Array) -> Array:
        """Whether the slacks have the given signs, at the points that the columns stand for."""
        scales, drift = self._outline.scales[:, None], block.magnitudes @ self._spread
        residuals, errors = self._basis.slacks(points)
        misses = (scales * (np.abs(residuals) + errors)).max(0, initial=0.0)
        slacks, errors = block.slacks(points)
        holds = (signs * slacks > errors + np.outer(drift, misses)).all(0)
        is_usable = (np.abs(points) < 1e140).all(0) & self._is_regular & block.is_moderate
        for k in np.flatnonzero(is_usable & ~holds & self._problem.vectors.representable).tolist():
            # Step nearer to the flat, and keep the step apart from the point.
            residuals, doubts = self._basis.precise_slacks(points[:, k])
            step = self._step(scales * residuals[:, None])
            changes, errors = self._basis.products(step)
            rests = np.abs(residuals - changes[:, 0]) + errors[:, 0] + doubts
            slacks, doubts = block.precise_slacks(points[:, k])
            changes, errors = block.products(step)
            doubts += errors[:, 0] + drift * (scales[:, 0] * rests).max(initial=0.0)
            holds[k] = (signs[:, k] * (slacks - changes[:, 0]) > (1 + 4 * _UNIT) * doubts).all()
        return holds & is_usable
