"""The facets of floats: those that are one within the tolerance come as one.

There are two ways to them. Where noise is far below every feature, double description in floats
proposes them, and they are accepted if each plane holds its own rows, clears all others, and the
facets close up. Otherwise the exact facets of the numbers as stored are merged, as far as they
still close up; with no merge at all they do.
"""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.kernels.convert.merging import grow_groups, nearest_listed
from hullframe.kernels.convert.planes import Incidence
from hullframe.polyhedra import incidence
from hullframe.polyhedra.charts import Chart
from hullframe.polyhedra.cofactors import exact_normals
from hullframe.polyhedra.double_description import Ambiguous, Floats, Integers, double_description
from hullframe.polyhedra.simplicial import Triangulation

_FEW = 5_000_000  # corners of a second triangulation, for a check from the other side
# A facet whose merge does not fit tries again with this part of its tolerance, and then with none.
_RETRY, _LEAST_SHARE = 0.25, 0.05
# For each proposal, what counts as zero and what as clearly not, in multiples of the tolerance.
_BANDS = (30, 1e7), (3000, 6000), (500, 1000), (20_000, 40_000), (20, 40)
_MOST_NOISE = 1e-4


class Facets(NamedTuple):
    rows: Incidence
    planes: Array  # padded, for the chart's scaled rows
    unmerged: Facets | None = None


def from_triangulation(chart: Chart, boundary: Triangulation) -> Facets:
    rows, depths = incidence.from_table(boundary.corners), np.empty(len(boundary.corners))
    planes, sizes = chart.fit(
        rows, lambda failed: exact_normals(chart.rows, boundary.corners[failed], chart.run)
    )
    if chart.is_clear(planes, boundary.across):
        return Facets(rows, planes)
    size = chart.length - 1
    chart.run.call(
        nearest_listed, chart.tolerance, planes, rows.sets, boundary.across, size, depths
    )
    if depths.min() < -1:  # a sliver, whose plane has turned under the rounding of its rows
        return by_double_description(chart)
    return _merged(chart, Facets(rows, planes), sizes, depths)


def by_double_description(chart: Chart) -> Facets:
    # Small integers are quick to convert exactly, and then need no check.
    is_lattice = np.abs(chart.rows).max() < 2**20 and not (chart.rows * 16 % 1).any()
    proposal = None if is_lattice or chart.length < 3 else _proposed(chart)
    if proposal is not None:
        return proposal
    rows, normals = double_description(chart, Integers(chart.rows))
    planes, sizes = chart.fit(rows, normals.__getitem__)
    facets = Facets(rows, planes)
    return _merged(chart, facets, sizes, chart.survey(rows, planes)[1])


def _proposed(chart: Chart) -> Facets | None:
    """Lexicographic order suits regular shapes. Others get slivers from it, which magnify the
    noise, so they are shuffled; a true product that happens to be tiny then costs one attempt."""
    local, blur = chart.scaled[0].local[: chart.count, : chart.length], chart.blur()
    random = np.random.default_rng(0)
    for attempt, (noise, clear) in enumerate(_BANDS):
        unit = min(blur, _MOST_NOISE / noise)
        order = random.permutation(chart.count) if attempt else None
        with contextlib.suppress(Ambiguous, np.linalg.LinAlgError), np.errstate(all="ignore"):
            arithmetic = Floats(local, noise * unit, min(clear * unit, 3 * _MOST_NOISE))
            if facets := _accepted(chart, double_description(chart, arithmetic, order)[0]):
                return facets
    return None


def _accepted(chart: Chart, rows: Incidence) -> Facets | None:
    planes, sizes = chart.fit(rows)
    misfits, depths = chart.survey(rows, planes)
    if not (rows.sets and sizes.all() and (misfits <= 1).all() and (depths > 1).all()):
        return None
    if (misfits > chart.shares(planes) ** 2).any():
        return None
    around, size = incidence.transposed(rows, chart.count), chart.length - 1
    corners = np.flatnonzero(incidence.sizes(around))
    if len(corners) < chart.count - chart.horizon or len(_lost_rows(rows, around, corners, size)):
        return None
    # The other description has the same faces, and may have far fewer simplices.
    if incidence.excess(around, size) < incidence.excess(rows, size):
        unfit = incidence.open_facets(incidence.selected(around, corners), rows.sets, size)
    else:
        unfit = incidence.open_facets(rows, chart.count, size)
    return None if unfit is None or unfit.any() else Facets(rows, planes)


def _lost_rows(rows: Incidence, around: Incidence, doubted: Indices, size: int) -> Indices:
    """Those of some rows that are no corners: their facets are too few, or meet in another."""
    lost = incidence.held_sets(around, rows, doubted)
    return doubted[lost | (incidence.sizes(around)[doubted] < size)]


def _merged(chart: Chart, exact: Facets, sizes: Array, depths: Array) -> Facets:
    """`depths` tells for each exact facet how near another row comes to its plane."""
    if depths.min() > 1 or chart.length < 3:
        return exact
    seeds = np.flatnonzero(~(depths > 1))
    seeds, shares = seeds[np.argsort(-sizes[seeds], kind="stable")], chart.shares(exact.planes)
    around = incidence.transposed(exact.rows, chart.count)
    while True:
        facets, groups = _grouped(chart, exact, around, seeds, shares)
        is_merged = np.bincount(groups) > 1
        if not is_merged.any():
            return exact
        blamed = _partial(chart, facets, is_merged, shares, groups)
        blamed = blamed if blamed.any() else _misfits(chart, facets.rows, is_merged)
        if not blamed.any():
            return facets._replace(unmerged=exact)
        shares[blamed[groups]] *= _RETRY
        shares[shares < _LEAST_SHARE] = 0.0


def _partial(
    chart: Chart, facets: Facets, is_merged: Array, shares: Array, groups: Indices
) -> Array:
    """The merged facets that leave out a row in their plane. Above 3-D those need not be convex."""
    partial, merged = np.zeros_like(is_merged), np.flatnonzero(is_merged)
    if chart.length > 4:
        spent = np.zeros(len(is_merged))
        np.maximum.at(spent, groups, shares)
        depths = chart.survey(incidence.selected(facets.rows, merged), facets.planes[merged])[1]
        partial[merged] = depths <= spent[merged] ** 2
    return partial


def _misfits(chart: Chart, rows: Incidence, is_merged: Array) -> Array:
    """The merged facets at or next to a place where the incidences are not those of a polytope."""
    around, size = incidence.transposed(rows, chart.count), chart.length - 1

    def facets_at(places: Indices) -> Array:
        return np.isin(np.arange(rows.sets), incidence.selected(around, places).members)

    corners = np.flatnonzero(incidence.sizes(around))
    unfit = facets_at(_lost_rows(rows, around, corners, size))
    unfit |= incidence.held_sets(rows, around, np.arange(rows.sets))
    if not (unfit & is_merged).any():
        unclosed = incidence.open_facets(rows, chart.count, size)
        if unclosed is None:
            return is_merged
        unfit |= unclosed
    if not unfit.any():
        unclosed = incidence.open_facets(incidence.selected(around, corners), rows.sets, size, _FEW)
        if unclosed is None or not unclosed.any():
            return unfit
        unfit = facets_at(corners[unclosed])
    if not (unfit & is_merged).any():
        unfit = facets_at(incidence.selected(rows, np.flatnonzero(unfit)).members)
    return unfit & is_merged if (unfit & is_merged).any() else is_merged


def _grouped(
    chart: Chart, exact: Facets, around: Incidence, seeds: Indices, shares: Array
) -> tuple[Facets, Indices]:
    """The merged facets, and the one that each exact facet went into."""
    planes = exact.planes
    for _ in range(3):
        leaders = np.full(exact.rows.sets, -1)
        inputs = chart.tolerance, planes, exact.rows, around, seeds, len(seeds)
        chart.run.call(grow_groups, *inputs, shares, leaders)
        leaders = np.where(leaders < 0, np.arange(len(leaders)), leaders)
        names, groups = np.unique(leaders, return_inverse=True)
        rows = incidence.from_pairs(
            groups[incidence.owners(exact.rows)], exact.rows.members, len(names)
        )
        facets = Facets(rows, planes[names])
        # A seed may be a small part of its facet. The plane through far corners reaches farther.
        large = np.flatnonzero(
            (np.bincount(groups) > 2) & (incidence.sizes(rows) > 2 * chart.length)
        )
        part = incidence.selected(rows, large)
        fitted, sizes = chart.fit(part)
        misfits, depths = chart.survey(part, fitted)
        better = (sizes > 0) & (misfits < shares[names[large]] ** 2) & (depths >= -1)
        facets.planes[large[better]] = fitted[better]
        if not (depths[better] <= 1).any():
            break
        planes = planes.copy()
        planes[names[large[better]]] = fitted[better]
    return facets, groups
