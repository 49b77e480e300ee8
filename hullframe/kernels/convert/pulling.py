"""The pulling triangulation of a boundary, from its incidences alone.

A face that is no simplex is the union of the cones from its first row over those of its own facets
that miss that row. Its facets are its largest intersections with the facets beside it. Every face
is cut up the same way wherever it is met, so the pieces fit together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.convert.adjacency import is_subset, set_size
from hullframe.kernels.convert.planes import Incidence
from hullframe.kernels.runtime.primitives import (
    Bytes,
    Ints,
    allocate,
    bit_count,
    entry_point,
    inlined,
    kernel,
    new_heap,
    release,
    shift,
)


class Simplices(NamedTuple):
    size: int  # rows in each
    room: int
    corners: Ints  # ascending
    owners: Ints  # the facet of each
    made: Ints  # one number, which passes `room` if they do not fit


@inlined
def _lowest(members: Ints) -> int:
    word = 0
    while not members[word]:
        word += 1
    return 64 * word + bit_count((members[word] & -members[word]) - 1)


@kernel
def _keep_largest(sets: Ints, count: int, words: int) -> int:
    """Add the next set to the first `count`, so that none holds another. Returns the count."""
    new, kept = shift(sets, count * words), 0
    for i in range(count):
        if is_subset(new, shift(sets, i * words), words):
            return count
    for i in range(count + 1):
        if i == count or not is_subset(shift(sets, i * words), new, words):
            for k in range(words):
                sets[kept * words + k] = sets[i * words + k]
            kept += 1
    return kept


@kernel
def _emit(out: Simplices, facet: int, names: Ints, apexes: Ints, depth: int, face: Ints) -> None:
    at = out.made[0]
    out.made[0] += 1
    if at >= out.room:
        return
    corners, out.owners[at], word, rest = shift(out.corners, at * out.size), facet, 0, face[0]
    for i in range(depth):
        corners[i] = names[apexes[i]]
    for i in range(depth, out.size):
        while not rest:
            word += 1
            rest = face[word]
        corners[i] = names[64 * word + bit_count((rest & -rest) - 1)]
        rest &= rest - 1


@kernel
def _find_ridges(
    facets: Incidence, around: Incidence, facet: int, least: int, places: Ints, heap: Ints
) -> tuple[Ints, int]:
    """The facet's ridges as sets of its own rows. `places` is all zero before and after."""
    first, size = facets.starts[facet], facets.starts[facet + 1] - facets.starts[facet]
    words, most = (size + 63) // 64, 0
    for i in range(size):
        most += (
            around.starts[facets.members[first + i] + 1] - around.starts[facets.members[first + i]]
        )
    most = min(most, facets.sets)
    sets, met = allocate(heap, (most + 1) * words, np.int64), allocate(heap, most + 1, np.int64)
    found = 0
    for i in range(size):
        row = facets.members[first + i]
        for at in range(around.starts[row], around.starts[row + 1]):
            other = around.members[at]
            if other != facet:
                if not places[other]:
                    found += 1
                    places[other], met[found] = found, other
                sets[places[other] * words + i // 64] |= 1 << (i % 64)
    count = 0
    for i in range(1, found + 1):
        places[met[i]] = 0
        if least <= set_size(shift(sets, i * words), words) < size:
            for k in range(words):
                sets[count * words + k] = sets[i * words + k]
            count = _keep_largest(sets, count, words)
    return sets, count


@kernel
def _pull(
    facets: Incidence, around: Incidence, facet: int, places: Ints, out: Simplices, stop: Bytes
) -> None:
    heap, names = new_heap(), shift(facets.members, facets.starts[facet])
    words = (facets.starts[facet + 1] - facets.starts[facet] + 63) // 64
    ridges, count = _find_ridges(facets, around, facet, out.size - 1, places, heap)
    # Each level holds the facets of one face, how many there are, and how many are done.
    stride = (count + 1) * words
    levels, apexes = allocate(heap, out.size * stride, np.int64), allocate(heap, out.size, np.int64)
    counts, done = allocate(heap, out.size, np.int64), allocate(heap, out.size, np.int64)
    for k in range(count * words):
        levels[k] = ridges[k]
    depth, counts[0] = 0, count
    while depth >= 0 and out.made[0] <= out.room and not stop[0]:
        if done[depth] == counts[depth]:
            depth -= 1
            continue
        face, needed = shift(levels, depth * stride + done[depth] * words), out.size - depth - 1
        done[depth] += 1
        lowest, size = _lowest(face), set_size(face, words)
        if lowest == apexes[depth]:
            continue
        if size == needed:
            _emit(out, facet, names, apexes, depth + 1, face)
        elif needed > 1:
            below, count = shift(levels, (depth + 1) * stride), 0
            for other in range(counts[depth]):
                for k in range(words):
                    below[count * words + k] = face[k] & levels[depth * stride + other * words + k]
                if needed - 1 <= set_size(shift(below, count * words), words) < size:
                    count = _keep_largest(below, count, words)
            depth += 1
            apexes[depth], counts[depth], done[depth] = lowest, count, 0
    release(heap)


@entry_point
def pull_facets(facets: Incidence, around: Incidence, out: Simplices, stop: Bytes) -> None:
    """Triangulate each facet in turn. `around` lists the facets at each row."""
    heap = new_heap()
    places = allocate(heap, facets.sets, np.int64)
    for facet in range(facets.sets):
        names, size = (
            shift(facets.members, facets.starts[facet]),
            facets.starts[facet + 1] - facets.starts[facet],
        )
        if size == out.size:
            if out.made[0] < out.room:
                out.owners[out.made[0]] = facet
                for i in range(size):
                    out.corners[out.made[0] * size + i] = names[i]
            out.made[0] += 1
        elif size > out.size > 1 and out.made[0] <= out.room:
            _pull(facets, around, facet, places, out, stop)
    release(heap)
