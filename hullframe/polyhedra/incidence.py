"""Which rows lie on which facets, and the triangulation that follows from that alone."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.kernels.convert.merging import find_held
from hullframe.kernels.convert.planes import Incidence
from hullframe.kernels.convert.pulling import Simplices, pull_facets
from hullframe.kernels.runtime.run import Run
from hullframe.polyhedra.limits import too_many

# Triangulations are cut off at this many corners in all, which take 400 MB.
MOST_CORNERS = 50_000_000
_LONG = 300  # incidences beyond those of simplices, from which a triangulation may take long


def from_table(table: Array) -> Incidence:
    """From a row of ascending members for each set."""
    return Incidence(len(table), np.arange(0, table.size + 1, table.shape[1]), table.ravel())


def from_pairs(sets: Indices, members: Indices, count: int) -> Incidence:
    """From a set and a member for each incidence, in any order and perhaps repeated."""
    stride = int(members.max(initial=0)) + 1
    keys = np.sort(sets * stride + members)
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return Incidence(count, np.searchsorted(keys, np.arange(count + 1) * stride), keys % stride)


def sizes(incidence: Incidence) -> Indices:
    return np.diff(incidence.starts)


def owners(incidence: Incidence) -> Indices:
    """The set of each entry in `members`."""
    return np.repeat(np.arange(incidence.sets), sizes(incidence))


def members_of(incidence: Incidence, index: int) -> Indices:
    return incidence.members[incidence.starts[index] : incidence.starts[index + 1]]


def transposed(incidence: Incidence, count: int) -> Incidence:
    """For each of `count` members, the sets that hold it."""
    return from_pairs(incidence.members, owners(incidence), count)


def selected(incidence: Incidence, chosen: Indices) -> Incidence:
    """Some of the sets, in the order given."""
    counts = sizes(incidence)[chosen]
    starts = np.concatenate([[0], np.cumsum(counts)])
    places = np.arange(starts[-1]) + np.repeat(incidence.starts[chosen] - starts[:-1], counts)
    return Incidence(len(chosen), starts, incidence.members[places])


def held_sets(sets: Incidence, around: Incidence, chosen: Indices) -> Array:
    """Whether each chosen set is part of another. `around` is the transposed incidence."""
    held = np.zeros(len(chosen), np.uint8)
    Run().call(find_held, sets, around, chosen, len(chosen), held)
    return held.view(bool)


def excess(incidence: Incidence, size: int) -> float:
    """A rough measure of the work to cut the sets into simplices of `size` members."""
    return float(((sizes(incidence) - size).astype(np.float64) ** 3).sum())


def triangulate(
    facets: Incidence, count: int, size: int, most: int = MOST_CORNERS
) -> tuple[Array, Indices] | None:
    """Simplices of `size` of the `count` rows that make up the facets, and the facet of each.

    None if they have more than `most` corners in all.
    """
    if (sizes(facets) == size).all():
        return facets.members.reshape(facets.sets, size), np.arange(facets.sets)
    around, room = transposed(facets, count), 4 * len(facets.members) + 4096
    run, long = Run(), len(facets.members) - size * facets.sets > _LONG
    while True:
        room = min(room, most // max(size, 1))
        corners, names = np.empty((room, size), np.int64), np.empty(room, np.int64)
        out = Simplices(size, room, corners, names, np.zeros(1, np.int64))
        run.call(pull_facets, facets, around, out, run.stop, long=long)
        if out.made[0] <= room:
            return corners[: out.made[0]], names[: out.made[0]]
        if room == most // max(size, 1):
            return None
        room *= 32


def whole_triangulation(
    facets: Incidence, count: int, size: int, limit: int | None = None
) -> tuple[Array, Indices]:
    """The same, or else an error. A `limit` on the simplices may allow more than the default."""
    most = max(MOST_CORNERS, (limit or 0) * size)
    triangulation = triangulate(facets, count, size, most)
    if triangulation is None:
        raise too_many("simplices", most // size)
    return triangulation


def open_facets(facets: Incidence, count: int, size: int, most: int = MOST_CORNERS) -> Array | None:
    """Whether each facet fails to fit its neighbours: if none does, they form a closed surface.

    None if the triangulation that tells is too large.
    """
    triangulation = triangulate(facets, count, size, most)
    if triangulation is None:
        return None
    simplices, names = triangulation
    # A ridge is known by the sum of its rows' keys. Each must occur just twice.
    keys = np.random.default_rng(0).integers(1 << 62, size=count)[simplices]
    ridges = keys.sum(1, keepdims=True) - keys
    distinct, counts = np.unique(ridges, return_counts=True)
    unfit = np.bincount(names, minlength=facets.sets) == 0
    unfit[names[np.isin(ridges, distinct[counts != 2]).any(1)]] = True
    return unfit
