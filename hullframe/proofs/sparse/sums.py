"""Checking weighted sums of sparse rows, and the signs of rays and functionals on them."""

from __future__ import annotations

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import NO_ROWS, Array, Indices
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseVectors
from hullframe.base.sparse_proof import Records, roundoff_sizes
from hullframe.base.vectors import fraction, nearest_floats
from hullframe.kernels.runtime.run import spans

_TABLE_ENTRIES = 1 << 17
_UNIT = 2.0**-53


def is_moderate(values: Array) -> bool:
    """Whether products of two such nonzero numbers are far from overflow and underflow."""
    sizes = np.abs(nearest_floats(values))
    return bool(((sizes > 1e-140) & (sizes < 1e140)).all())


class SumChecker:
    """Rows come in as masks. Each method returns the rows whose records hold."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        vectors = SparseVectors.of(problem.vectors, np.arange(len(problem.vectors)))
        self._vectors, self._table = vectors, vectors.normals
        self._normals, self._offsets = vectors.normals.to_scipy(), nearest_floats(vectors.offsets)
        self._magnitudes = abs(self._normals)
        self._sizes = roundoff_sizes(self._table.with_values(self._normals.data.copy()))
        self._ceilings = self._sizes.offset_ceilings(self._offsets, problem.count)
        self._slack = np.nan_to_num(problem.float_distance * self._sizes.lengths, posinf=0.0)
        self._is_moderate = is_moderate(self._table.values) and is_moderate(
            vectors.offsets[vectors.offsets != 0]
        )

    def implied(self, records: Records, signed: Array, free: Array, *, above: float) -> Indices:
        """Positive weights on `signed` rows and any on `free` ones give a row. Beyond roundoff, its
        `b` may be less than theirs by the caller's tolerance, and more by `above` times that."""
        holds = np.zeros(len(records.rows), bool)
        for first, last in spans(len(holds), 1 + _TABLE_ENTRIES // self._table.width):
            part = records.take(np.arange(first, last))
            table = part.vectors
            allowed = free[table.columns] | (signed[table.columns] & (table.values > 0))
            fits = np.bincount(table.owners, ~allowed, len(table)) == 0
            holds[first:last] = fits & self._sums_hold(part, above)
        return records.rows[holds]

    def _sums_hold(self, part: Records, above: float) -> Array:
        rows, roundoff = part.rows, self._problem.roundoff
        radii, holds = np.zeros((len(rows), self._table.width)), np.zeros(len(rows), bool)
        room, slack = np.zeros(len(rows)), self._slack[rows]
        most = np.full(len(rows), np.inf) if above == np.inf else above * slack
        if roundoff and self._is_moderate and is_moderate(part.vectors.values):
            weights, own = part.vectors.to_scipy(), self._normals[rows].toarray()
            terms = (abs(weights) @ self._magnitudes).toarray() + np.abs(own)
            sizes = abs(weights) @ np.abs(self._offsets) + np.abs(self._offsets[rows])
            radii = self._sizes.radii(rows, terms, roundoff)
            room = np.minimum(roundoff * sizes, self._ceilings[rows])
            # A term is rounded twice as given, once as a product, and once for each addition.
            counts = (weights.sign().power(2) @ self._magnitudes.sign()).toarray() + 4
            misses = np.abs((weights @ self._normals).toarray() - own) + counts * _UNIT * terms
            shares = np.where(terms > 0, misses / radii, 0.0)
            gaps = self._offsets[rows] - weights @ self._offsets
            errors = (part.vectors.sizes + 4) * _UNIT * sizes
            holds = ((shares * shares).sum(1) < 0.999) & (gaps - errors >= -0.999 * (room + slack))
            holds &= gaps + errors <= 0.999 * (room + most)
        for k in np.flatnonzero(~holds).tolist():
            miss = self._vectors.remainder(int(rows[k]), part.vectors.exact_row(k))
            gap = fraction(miss.pop(-1, flint.fmpq(0)))
            fits = -float(room[k] + slack[k]) <= gap <= float(room[k] + most[k])
            holds[k] = fits and _is_within(miss, radii[k])
        return holds

    def left_by_rays(self, rays: Records, lineal: Array, equations: Array) -> Indices:
        """A ray leaves its own lineal row, and no other nor an equation by more than roundoff."""
        members = np.flatnonzero(lineal | equations)
        if not (self._problem.inexact and self._is_moderate and is_moderate(rays.vectors.values)):
            return NO_ROWS
        normals, sizes, proved = self._normals[members], self._sizes, [NO_ROWS]
        counts = self._table.sizes[members, None] + 3
        for first, last in spans(len(rays.rows), 1 + _TABLE_ENTRIES // self._table.width):
            rows, directions = rays.rows[first:last], nearest_floats(rays.vectors[first:last]).T
            rises, terms = normals @ directions, abs(normals) @ np.abs(directions)
            rises[equations[members]] = np.abs(rises[equations[members]])
            one = np.outer(sizes.relative[members], (np.abs(directions.T) * sizes.columns).max(1))
            other = np.outer(sizes.largest[members], np.abs(directions).max(0))
            radii = self._problem.roundoff * (np.minimum(one, other) + terms)
            errors, is_own = counts * _UNIT * terms, members[:, None] == rows
            holds = np.where(is_own, rises - errors > radii, rises + errors <= radii).all(0)
            proved.append(rows[holds & lineal[rows]])
        return np.concatenate(proved)

    def singled_out(self, functionals: Records, signed: Array, free: Array) -> Indices:
        """A functional on `(a, b)` is exactly positive on its own `signed` row, on no other nor on
        `0 <= 1`, and zero on the `free` rows."""
        proved, width, owners = [], self._table.width, self._table.owners
        for k, row in enumerate(functionals.rows.tolist()):
            functional = functionals.vectors.exact_row(k)
            if width in functional:
                functional[-1] = functional.pop(width)
            is_met = np.full(len(signed), -1 in functional)
            is_met[owners[np.isin(self._table.columns, list(functional))]] = True
            values = {
                i: sum(
                    a * functional[j]
                    for j, a in self._vectors.exact_row(i).items()
                    if j in functional
                )
                for i in np.flatnonzero(is_met & (signed | free)).tolist()
            }
            is_left = signed[row] and values.pop(row, 0) > 0 and functional.get(-1, 0) <= 0
            if is_left and all(v == 0 if free[i] else v <= 0 for i, v in values.items()):
                proved.append(row)
        return np.array(proved, np.int64)


def _is_within(miss: dict[int, flint.fmpq], radii: Array) -> bool:
    """The exact misses are rounded, for which the margin here leaves ample room."""
    sizes = np.maximum(np.abs(nearest_floats(np.fromiter(miss.values(), object))), 1e-300)
    shares = sizes / radii[list(miss)]
    return bool(shares @ shares < 0.999)
