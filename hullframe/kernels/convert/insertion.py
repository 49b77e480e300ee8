"""Incremental insertion: the facets of a pointed cone whose rows are in or near general position.

Each facet is a simplex, and keeps a list of rows beyond it. The farthest of them goes in next
(Quickhull). Every side is proved, and the first doubt ends the attempt. With residues, a row may be
proved to lie in a facet's plane. It then counts as inside, so that facet is cut into simplices.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.vectors import add_multiple, dot, padded, set_multiple
from hullframe.kernels.convert.residues import Minors, Residues, is_in_plane, new_minors
from hullframe.kernels.convert.sides import (
    SMALL_ERROR,
    Factors,
    closer_side,
    find_normal,
    find_small_normal,
    new_factors,
)
from hullframe.kernels.runtime.primitives import (
    Floats,
    Ints,
    allocate,
    entry_point,
    inlined,
    kernel,
    new_heap,
    release,
    shift,
)

DONE, PAUSED, FULL, DOUBT = range(4)
# The counters: slots ever used, live facets, the first free slot, rows passed, searches made, and
# rows found in a plane.
USED, LIVE, FREE, PASSED, SEARCHES, TIES = range(6)
# With more ties than these and one for each few facets, the simplices far outnumber the facets.
_FREE_TIES, _FACETS_A_TIE = 100, 8
# A facet's record holds these fields, its corners, and the neighbour opposite each corner.
_MARK, _WAITING, _NEXT = range(3)
FIELDS = 3
_DEAD = -1


class Hull(NamedTuple):
    row_count: int
    length: int
    capacity: int
    rows: Floats  # padded, and followed by the inner vector
    records: Ints
    planes: Floats  # a padded normal, and the error of any row's product with it
    links: Ints  # for each row, a facet that it is beyond and the next row that waits there
    counters: Ints
    residues: Residues


class _Work(NamedTuple):
    factors: Factors
    minors: Minors


@inlined
def _record(hull: Hull, facet: int) -> Ints:
    return shift(hull.records, facet * (FIELDS + 2 * hull.length - 2))


@inlined
def _corners(hull: Hull, facet: int) -> Ints:
    return shift(_record(hull, facet), FIELDS)


@inlined
def _neighbours(hull: Hull, facet: int) -> Ints:
    return shift(_record(hull, facet), FIELDS + hull.length - 1)


@inlined
def _plane(hull: Hull, facet: int) -> Floats:
    return shift(hull.planes, facet * (padded(hull.length) + 1))


@inlined
def _row(hull: Hull, row: int) -> Floats:
    return shift(hull.rows, row * padded(hull.length))


@inlined
def _position(items: Ints, count: int, item: int) -> int:
    found = 0
    for i in range(count):
        found = i if items[i] == item else found
    return found


@inlined
def _side(hull: Hull, work: _Work, facet: int, row: int) -> int:
    plane = _plane(hull, facet)
    value = dot(plane, _row(hull, row), work.factors.width)
    if abs(value) > plane[work.factors.width]:
        return 1 if value > 0.0 else -1
    return _doubted_side(hull, work, facet, row)


@kernel
def _doubted_side(hull: Hull, work: _Work, facet: int, row: int) -> int:
    corners, inner, counters = _corners(hull, facet), _row(hull, hull.row_count), hull.counters
    side = closer_side(work.factors, hull.rows, corners, inner, _row(hull, row))
    # The first simplex must be strictly convex.
    if side or not counters[USED] or counters[TIES] > _FREE_TIES + counters[USED] // _FACETS_A_TIE:
        return side
    counters[TIES] += 1
    return 1 if is_in_plane(hull.residues, corners, row, work.minors) else 0


@inlined
def _set_plane(hull: Hull, work: _Work, facet: int) -> bool:
    plane, inner = _plane(hull, facet), _row(hull, hull.row_count)
    if hull.length <= 5 and find_small_normal(
        hull.rows, _corners(hull, facet), inner, hull.length, plane
    ):
        plane[work.factors.width] = SMALL_ERROR
        return True
    misfit, weight = find_normal(work.factors, hull.rows, _corners(hull, facet), inner, plane)
    plane[work.factors.width] = misfit * weight
    return misfit < np.inf


@kernel
def _assign(hull: Hull, work: _Work, row: int, facet: int) -> bool:
    """Let a row wait at one of a list of facets. False if it is not proved to be inside either."""
    hull.links[2 * row], sure = -1, True
    while facet >= 0:
        side, record = _side(hull, work, facet, row), _record(hull, facet)
        if side < 0:
            hull.links[2 * row], hull.links[2 * row + 1] = facet, record[_WAITING]
            record[_WAITING] = row
            return True
        facet, sure = record[_NEXT], sure and side > 0
    return sure


@kernel
def _choose_simplex(hull: Hull, heap: Ints) -> Ints:
    """Rows that are each farthest from the span of those before. Their mean becomes `inner`."""
    width = padded(hull.length)
    rest = allocate(heap, (hull.row_count + 1) * width, np.float64)
    chosen, axis = allocate(heap, hull.length, np.int64), shift(rest, hull.row_count * width)
    set_multiple(rest, 1.0, hull.rows, hull.row_count * width)
    for k in range(hull.length):
        largest = 0.0
        for row in range(hull.row_count):
            part = shift(rest, row * width)
            add_multiple(part, -dot(part, axis, width), axis, width)
            size = dot(part, part, width)
            if size > largest:
                chosen[k], largest = row, size
        set_multiple(axis, 1.0 / np.sqrt(largest), shift(rest, chosen[k] * width), width)
        add_multiple(_row(hull, hull.row_count), 0.99 / hull.length, _row(hull, chosen[k]), width)
    return chosen


@kernel
def _start(hull: Hull, work: _Work, heap: Ints) -> bool:
    length, chosen = hull.length, _choose_simplex(hull, heap)
    for facet in range(length):
        for i in range(length - 1):
            other = i + (i >= facet)
            _corners(hull, facet)[i], _neighbours(hull, facet)[i] = chosen[other], other
        record = _record(hull, facet)
        record[_MARK], record[_WAITING], record[_NEXT] = 0, -1, facet - 1
        if not _set_plane(hull, work, facet) or _side(hull, work, facet, chosen[facet]) <= 0:
            return False
    hull.counters[USED], hull.counters[LIVE], hull.counters[FREE] = length, length, -1
    for row in range(hull.row_count):
        hull.links[2 * row] = -1
        is_corner = chosen[_position(chosen, length, row)] == row
        if not is_corner and not _assign(hull, work, row, length - 1):
            return False
    return True


@kernel
def _farthest(hull: Hull, facet: int) -> int:
    row = best = _record(hull, facet)[_WAITING]
    lowest = 0.0
    while row >= 0:
        value = dot(_plane(hull, facet), _row(hull, row), padded(hull.length))
        if value < lowest:
            best, lowest = row, value
        row = hull.links[2 * row + 1]
    return best


@kernel
def _find_visible(hull: Hull, work: _Work, first: int, apex: int) -> int:
    """List from `first` the facets that the apex is beyond. Count the horizon's ridges, or -1."""
    hull.counters[SEARCHES] += 1
    visible, ridges = 2 * hull.counters[SEARCHES], 0
    facet = last = first
    _record(hull, first)[_MARK], _record(hull, first)[_NEXT] = visible, -1
    while facet >= 0:
        for i in range(hull.length - 1):
            other = _neighbours(hull, facet)[i]
            record = _record(hull, other)
            if record[_MARK] < visible:
                side = _side(hull, work, other, apex)
                if side == 0:
                    return -1
                record[_MARK] = visible + (side > 0)
                if side < 0:
                    record[_NEXT], _record(hull, last)[_NEXT] = -1, other
                    last = other
            ridges += record[_MARK] - visible
        facet = _record(hull, facet)[_NEXT]
    return ridges


@inlined
def _take_slot(hull: Hull) -> int:
    counters, facet = hull.counters, hull.counters[FREE]
    counters[LIVE] += 1
    if facet >= 0:
        counters[FREE] = _record(hull, facet)[_NEXT]
        return facet
    counters[USED] += 1
    return counters[USED] - 1


@kernel
def _build_cone(hull: Hull, facet: int, apex: int) -> int:
    """Join the apex to each ridge of the horizon, and return the list of the new facets.

    A visible facet's neighbour across the horizon becomes the new facet on that ridge.
    """
    size, visible, made = hull.length - 1, _record(hull, facet)[_MARK], -1
    while facet >= 0:
        for i in range(size):
            outer = _neighbours(hull, facet)[i]
            if _record(hull, outer)[_MARK] != visible:
                new = _take_slot(hull)
                record, corners, around = (
                    _record(hull, new),
                    _corners(hull, new),
                    _neighbours(hull, new),
                )
                record[_MARK], record[_WAITING], record[_NEXT] = 0, -1, made
                for k in range(size):
                    corners[k], around[k] = _corners(hull, facet)[k], -1
                corners[i], around[i], made = apex, outer, new
                back = _neighbours(hull, outer)
                back[_position(back, size, facet)] = _neighbours(hull, facet)[i] = new
        facet = _record(hull, facet)[_NEXT]
    return made


@kernel
def _link_cone(hull: Hull, facet: int) -> None:
    """Find the new facets' neighbours, by turning round each face of the horizon's ridges."""
    size, visible = hull.length - 1, _record(hull, facet)[_MARK]
    while facet >= 0:
        for i in range(size):
            new = _neighbours(hull, facet)[i]
            if _record(hull, new)[_MARK] == visible:
                continue
            for k in range(size):
                if _neighbours(hull, new)[k] >= 0:
                    continue
                # Besides the face, `current` has two corners: one to leave, and one that stays.
                current, staying = facet, i
                following = _neighbours(hull, facet)[k]
                while _record(hull, following)[_MARK] == visible:
                    leaving = _position(
                        _corners(hull, following), size, _corners(hull, current)[staying]
                    )
                    staying = _position(_neighbours(hull, following), size, current)
                    current, following = following, _neighbours(hull, following)[leaving]
                _neighbours(hull, new)[k], _neighbours(hull, following)[staying] = following, new
        facet = _record(hull, facet)[_NEXT]


@kernel
def _replace(hull: Hull, work: _Work, facet: int, apex: int) -> bool:
    """Put the cone from the apex in place of the visible facets."""
    new = made = _build_cone(hull, facet, apex)
    _link_cone(hull, facet)
    while new >= 0:
        if not _set_plane(hull, work, new):
            return False
        new = _record(hull, new)[_NEXT]
    hull.links[2 * apex] = -1
    while facet >= 0:
        record = _record(hull, facet)
        row, following = record[_WAITING], record[_NEXT]
        while row >= 0:
            after = hull.links[2 * row + 1]
            if row != apex and not _assign(hull, work, row, made):
                return False
            row = after
        record[_MARK], record[_NEXT], hull.counters[FREE] = _DEAD, hull.counters[FREE], facet
        hull.counters[LIVE] -= 1
        facet = following
    return True


@entry_point
def insert_rows(hull: Hull, budget: int) -> int:
    """Go on until about `budget` more facets have been made. Only DONE and DOUBT are final."""
    heap, counters = new_heap(), hull.counters
    work = _Work(new_factors(heap, hull.length), new_minors(heap, hull.length))
    status = DONE if counters[USED] or _start(hull, work, heap) else DOUBT
    while status == DONE and counters[PASSED] < hull.row_count:
        facet = hull.links[2 * counters[PASSED]]
        if facet < 0:
            counters[PASSED] += 1
            continue
        apex = _farthest(hull, facet)
        ridges = _find_visible(hull, work, facet, apex)
        budget -= ridges
        if counters[LIVE] + ridges > hull.capacity:
            status = FULL
        elif ridges <= 0 or not _replace(hull, work, facet, apex):
            status = DOUBT
        elif budget < 0:
            status = PAUSED
    release(heap)
    return status


@entry_point
def list_facets(hull: Hull, corners: Ints, across: Ints) -> None:
    """Write each facet's corners, ascending, and the far corners of its neighbours."""
    size, at = hull.length - 1, 0
    for facet in range(hull.counters[USED]):
        if _record(hull, facet)[_MARK] == _DEAD:
            continue
        own = _corners(hull, facet)
        for i in range(size):
            rank = 0
            for k in range(size):
                rank += own[k] < own[i]
            other = _neighbours(hull, facet)[i]
            corners[at + rank] = own[i]
            across[at + i] = _corners(hull, other)[_position(_neighbours(hull, other), size, facet)]
        at += size
