"""The double description method: the facets of a pointed cone, however degenerate its rows.

Rows go in one at a time. The facets that a row is beyond give way to one through the row and each
ridge between them and a facet that it is inside. The kernel finds the ridges from the incidences
alone, and the arithmetic is done here: exactly, or in floats as a proposal.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import NO_ROWS, Array, Indices
from hullframe.base.vectors import pivot_columns, to_integer_matrix
from hullframe.kernels.convert.adjacency import Cut, find_ridges
from hullframe.kernels.convert.planes import Incidence
from hullframe.kernels.runtime.primitives import EPS
from hullframe.kernels.runtime.run import spans
from hullframe.polyhedra.charts import Chart
from hullframe.polyhedra.numbers import narrowed, primitive_rows, without_common_factors

_LONG = 20_000_000  # pairs of facets
_PAIRS_A_JOB = 2_000_000


class Ambiguous(Exception):
    """Floats cannot tell which side of a facet a row is on."""


class Arithmetic(Protocol):
    """The rows, and tables with an entry for each facet. The first holds the normals."""

    tables: list[Array]

    def start(self, order: Indices) -> Indices:
        """Choose independent rows, early ones first. Facet `i` passes through all but the i-th."""

    def sides(self, row: int, count: int) -> Indices:
        """The sign of the row's product with each of the first `count` normals."""

    def through(self, row: int, beyond: Indices, inside: Indices) -> list[Array]:
        """For each pair of facets, entries for the one through their ridge and the row."""


class Integers:
    """In int64 for as long as nothing can overflow; then in Python's, with floats as a filter."""

    def __init__(self, rows: Array) -> None:
        self.rows = primitive_rows(rows)
        self.tables: list[Array] = []
        self._row_sum = int(np.abs(self.rows.astype(object)).sum(1).max())
        self._largest = 0

    def start(self, order: Indices) -> Indices:
        basis = order[pivot_columns(to_integer_matrix(self.rows[order].T))]
        inverse = flint.fmpq_mat(self.rows[basis].tolist()).inv().numer_denom()[0]
        columns = np.array([*map(int, inverse.entries())], object).reshape(len(basis), -1).T
        normals = np.ascontiguousarray(without_common_factors(columns))
        self.tables = [normals]
        self._widen_for(normals)
        return basis

    def _widen_for(self, normals: Array) -> None:
        """Leave int64 before `through` could overflow on these normals."""
        self._largest = max(self._largest, int(np.abs(normals).max(initial=0)))
        if 2 * self._row_sum * self._largest**2 >= 2**63:
            self.rows, wide = self.rows.astype(object), self.tables[0].astype(object)
            self.tables, self._floats = [wide, _shadows(wide)], _shadows(self.rows)

    def sides(self, row: int, count: int) -> Indices:
        if len(self.tables) == 1:
            return np.sign(self.tables[0][:count] @ self.rows[row])
        values = self.tables[1][:count] @ self._floats[row]
        # Entries are at most 1. A term is rounded for each factor, as a product, and in each sum.
        error = (len(self._floats[row]) + 3) * EPS * np.abs(self._floats[row]).sum()
        sides, doubted = np.sign(values).astype(np.int64), np.flatnonzero(np.abs(values) <= error)
        sides[doubted] = np.sign(self.tables[0][doubted] @ self.rows[row])
        return sides

    def through(self, row: int, beyond: Indices, inside: Indices) -> list[Array]:
        normals = without_common_factors(_combined(self.tables[0], self.rows[row], beyond, inside))
        if len(self.tables) == 1:
            self._widen_for(normals)
        if len(self.tables) == 1:
            return [normals]
        return [normals.astype(object), _shadows(normals.astype(object))]


class Floats:
    """Small products count as zero, so the outcome is a proposal that must be checked."""

    def __init__(self, rows: Array, noise: float, clear: float) -> None:
        """A product of unit vectors between `noise` and `clear` is `Ambiguous`."""
        self._noise, self._clear = noise, clear
        rounded = np.linalg.qr(rows)[0]  # the same cone, in coordinates that favour no direction
        self.rows = rounded / np.linalg.norm(rounded, axis=1, keepdims=True)
        self.tables: list[Array] = []

    def start(self, order: Indices) -> Indices:
        rest, basis = self.rows[order], []
        for _ in range(rest.shape[1]):
            lengths = np.linalg.norm(rest, axis=1)
            basis.append(int((lengths >= 0.01 * lengths.max()).argmax()))
            axis = rest[basis[-1]] / lengths[basis[-1]]
            rest = rest - np.outer(rest @ axis, axis)
        self.tables = [_unit_rows(np.linalg.inv(self.rows[order[basis]]).T)]
        return order[basis]

    def sides(self, row: int, count: int) -> Indices:
        values = self.tables[0][:count] @ self.rows[row]
        sizes = np.abs(values)
        if np.count_nonzero(sizes <= self._noise) + np.count_nonzero(sizes > self._clear) < count:
            raise Ambiguous
        return np.where(sizes > self._noise, np.sign(values), 0.0).astype(np.int64)

    def through(self, row: int, beyond: Indices, inside: Indices) -> list[Array]:
        return [_unit_rows(_combined(self.tables[0], self.rows[row], beyond, inside))]


def _combined(normals: Array, row: Array, beyond: Indices, inside: Indices) -> Array:
    outer, inner = normals[beyond], normals[inside]
    outer_values, inner_values = (outer @ row)[:, None], (inner @ row)[:, None]
    outer *= inner_values
    inner *= outer_values
    outer -= inner
    return outer


def _unit_rows(rows: Array) -> Array:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _shadows(integers: Array) -> Array:
    """Each row over its largest entry, correctly rounded."""
    largest = np.maximum(np.abs(integers).max(1, initial=0, keepdims=True), 1)
    return (integers / largest).astype(np.float64)


def double_description(
    chart: Chart, arithmetic: Arithmetic, order: Indices | None = None
) -> tuple[Incidence, Array]:
    """The rows on each facet, and its normal."""
    # In lexicographic order the rows so far fill faces, which keeps degenerate cones small.
    order = np.lexsort(chart.rows.T[::-1]) if order is None else order
    basis = arithmetic.start(order)
    order = np.r_[basis, order[~np.isin(order, basis)]]
    count = chart.length
    member = np.zeros((count, -(-chart.count // 64) * 64), bool)
    member[:, :count] = ~np.eye(count, dtype=bool)
    sets = np.packbits(member, axis=1, bitorder="little").view("<i8")
    for place, row in enumerate(order.tolist()[count:], count):
        sides, word, bit = arithmetic.sides(row, count), place // 64, np.int64(1) << place % 64
        gone = np.flatnonzero(sides < 0)
        sets[np.flatnonzero(sides == 0), word] |= bit
        if len(gone):
            cut = Cut(count, sets.shape[1], chart.length, sets, sides)
            beyond, inside = _ridges(chart, cut, gone)
            new = [sets[beyond] & sets[inside], *arithmetic.through(row, beyond, inside)]
            new[0][:, word] |= bit
            sets, *arithmetic.tables = (
                _replaced(table, count, gone, entries)
                for table, entries in zip([sets, *arithmetic.tables], new, strict=True)
            )
            count += len(beyond) - len(gone)
        chart.run.advance(1)
    return _incidence(sets[:count], order), narrowed(arithmetic.tables[0][:count])


def _ridges(chart: Chart, cut: Cut, gone: Indices) -> tuple[Indices, Indices]:
    """The two facets of each ridge that the row's cone stands on."""
    run, counts = chart.run, [cut.facets - len(gone)]

    def search(part: tuple[int, int], room: int = 2 * cut.facets + 1024) -> Array:
        pairs, beyond = np.empty((room, 2), np.int64), gone[part[0] : part[1]]
        count = run.call(find_ridges, cut, beyond, len(beyond), pairs, room, run.stop)
        chart.require_room(sum(counts) + count)
        if count > room:
            return search(part, count)
        counts.append(count)
        return pairs[:count].copy()

    if len(gone) * cut.facets <= _PAIRS_A_JOB:
        pairs = search((0, len(gone)))
    else:
        parts = spans(len(gone), max(_PAIRS_A_JOB // cut.facets, 256))
        pairs = np.concatenate(run.share(search, parts, long=len(gone) * cut.facets > _LONG))
    return pairs[:, 0], pairs[:, 1]


def _replaced(table: Array, count: int, gone: Indices, entries: Array) -> Array:
    """Put entries in place of those that are gone, so that the live ones still come first."""
    total, filled = count + len(entries) - len(gone), min(len(gone), len(entries))
    if total > len(table):
        grown = np.zeros((total + total // 2, table.shape[1]), table.dtype)
        grown[:count] = table[:count]
        table = grown
    table[gone[:filled]] = entries[:filled]
    if total >= count:
        table[count:total] = entries[filled:]
    else:
        holes, live = gone[filled:], np.ones(count - total, bool)
        live[holes[holes >= total] - total] = False
        table[holes[holes < total]] = table[total:count][live]
    return table


def _incidence(sets: Array, order: Indices) -> Incidence:
    places, counts, members = np.argsort(order), [np.zeros(1, np.int64)], [NO_ROWS]
    for first, last in spans(len(sets), 1 + _PAIRS_A_JOB // len(order)):
        bits = np.unpackbits(
            sets[first:last].astype("<i8").view(np.uint8), axis=1, bitorder="little"
        )
        bits = bits.view(bool).take(places, axis=1)
        counts.append(bits.sum(1))
        members.append(np.flatnonzero(bits) % len(order))
    return Incidence(len(sets), np.concatenate(counts).cumsum(), np.concatenate(members))
