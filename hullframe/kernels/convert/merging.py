"""Facets that are one within a tolerance. Rows, their radii and planes are padded alike."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.vectors import dot
from hullframe.kernels.convert.planes import Incidence
from hullframe.kernels.runtime.primitives import (
    Bytes,
    Floats,
    Ints,
    allocate,
    entry_point,
    inlined,
    kernel,
    load,
    new_heap,
    release,
    shift,
    splat,
    total,
)


class Tolerance(NamedTuple):
    row_count: int
    width: int
    rows: Floats
    radii: Floats  # each row may move within the ellipsoid that has these half axes


@inlined
def _depth(tolerance: Tolerance, row: int, plane: Floats) -> float:
    """How far inside the plane a row is, in multiples of its tolerance, squared with its sign."""
    width, squares = tolerance.width, splat(plane, 0.0)
    value = dot(shift(tolerance.rows, row * width), plane, width)
    for k in range(0, width, 4):
        reach = load(tolerance.radii, row * width + k) * load(plane, k)
        squares = squares + reach * reach
    return value * abs(value) / total(squares) if value else 0.0


@entry_point
def nearest_listed(
    tolerance: Tolerance, planes: Floats, count: int, listed: Ints, size: int, depths: Floats
) -> None:
    """For each plane, the least depth among its `size` listed rows."""
    for facet in range(count):
        plane, depths[facet] = shift(planes, facet * tolerance.width), np.inf
        for i in range(facet * size, (facet + 1) * size):
            depths[facet] = min(depths[facet], _depth(tolerance, listed[i], plane))


@entry_point
def survey_rows(
    tolerance: Tolerance,
    planes: Floats,
    facets: Incidence,
    first: int,
    last: int,
    misfits: Floats,
    depths: Floats,
) -> None:
    """For some facets, the largest magnitude of its own rows' depths, and the others' least."""
    for facet in range(first, last):
        plane, at = shift(planes, facet * tolerance.width), facets.starts[facet]
        misfit, least = 0.0, np.inf
        for row in range(tolerance.row_count):
            depth = _depth(tolerance, row, plane)
            if at < facets.starts[facet + 1] and facets.members[at] == row:
                misfit, at = misfit if abs(depth) <= misfit else abs(depth), at + 1
            else:
                least = min(least, depth)
        misfits[facet], depths[facet] = misfit, least


@kernel
def _lies_on(
    tolerance: Tolerance, facets: Incidence, facet: int, plane: Floats, share: float
) -> bool:
    for at in range(facets.starts[facet], facets.starts[facet + 1]):
        if not abs(_depth(tolerance, facets.members[at], plane)) < share * share:
            return False
    return True


@entry_point
def grow_groups(
    tolerance: Tolerance,
    planes: Floats,
    facets: Incidence,
    around: Incidence,
    seeds: Ints,
    count: int,
    shares: Floats,
    groups: Ints,
) -> None:
    """Let each seed in turn take the free facets (-1 in `groups`) that it reaches in its plane.

    `around` lists the facets at each row. A facet may use its share of the tolerance.
    """
    heap = new_heap()
    queue = allocate(heap, facets.sets, np.int64)
    tried, passed = (
        allocate(heap, facets.sets, np.int64),
        allocate(heap, tolerance.row_count, np.int64),
    )
    for turn in range(1, count + 1):
        seed = seeds[turn - 1]
        if groups[seed] >= 0:
            continue
        plane, waiting = shift(planes, seed * tolerance.width), 1
        groups[seed] = queue[0] = seed
        while waiting:
            waiting -= 1
            facet = queue[waiting]
            for at in range(facets.starts[facet], facets.starts[facet + 1]):
                row = facets.members[at]
                if passed[row] == turn:
                    continue
                passed[row] = turn
                for place in range(around.starts[row], around.starts[row + 1]):
                    other = around.members[place]
                    if groups[other] < 0 and tried[other] != turn:
                        tried[other], share = turn, min(shares[seed], shares[other])
                        if _lies_on(tolerance, facets, other, plane, share):
                            groups[other], queue[waiting] = seed, other
                            waiting += 1
    release(heap)


@entry_point
def find_held(sets: Incidence, around: Incidence, chosen: Ints, count: int, held: Bytes) -> None:
    """Whether each chosen set is part of another. `around` lists the sets that have a member."""
    for i in range(count):
        first, last = sets.starts[chosen[i]], sets.starts[chosen[i] + 1]
        held[i] = first == last and sets.sets > 1
        if first == last:
            continue
        rarest = sets.members[first]
        for at in range(first, last):
            if _size(around, sets.members[at]) < _size(around, rarest):
                rarest = sets.members[at]
        for place in range(around.starts[rarest], around.starts[rarest + 1]):
            other = around.members[place]
            if other != chosen[i] and _is_part(sets, chosen[i], other):
                held[i] = True
                break


@inlined
def _size(sets: Incidence, index: int) -> int:
    return sets.starts[index + 1] - sets.starts[index]


@inlined
def _is_part(sets: Incidence, part: int, whole: int) -> bool:
    place, end = sets.starts[whole], sets.starts[whole + 1]
    for at in range(sets.starts[part], sets.starts[part + 1]):
        while place < end and sets.members[place] < sets.members[at]:
            place += 1
        if place == end or sets.members[place] != sets.members[at]:
            return False
    return True
