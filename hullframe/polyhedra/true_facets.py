"""The facets of floats: those that are one within the tolerance come as one.

There are two ways to them. Where noise is far below every feature, double description in floats
proposes them, and they are accepted if each plane holds its own rows, clears all others, and the
facets close up. Otherwise the exact facets of the numbers as stored are merged, as far as they
still close up; with no merge at all they do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.kernels.convert.merging import grow_groups, nearest_listed, survey_rows
from hullframe.kernels.convert.planes import Incidence
from hullframe.kernels.runtime.run import spans
from hullframe.polyhedra import incidence
from hullframe.polyhedra.charts import Chart
from hullframe.polyhedra.cofactors import exact_normals
from hullframe.polyhedra.double_description import Ambiguous, Floats, Integers, double_description
from hullframe.polyhedra.simplicial import Triangulation

_PAIRS_A_JOB = 1 << 20
# A facet whose merge does not fit tries again with this part of its tolerance, and then with none.
_RETRY, _LEAST_SHARE = 0.25, 0.05


class Facets(NamedTuple):
    rows: Incidence
    planes: Array  # padded, for the chart's scaled rows


def from_triangulation(chart: Chart, boundary: Triangulation) -> Facets:
    rows, depths = incidence.from_table(boundary.corners), np.empty(len(boundary.corners))
    planes, sizes = chart.fit(rows)
    if not sizes.all():
        failed = np.flatnonzero(sizes == 0)
        normals = exact_normals(chart.rows, boundary.corners[failed], chart.run)
        planes[failed] = [chart.plane_of(normal) for normal in normals]
    size = chart.length - 1
    chart.run.call(
        nearest_listed, chart.tolerance, planes, rows.sets, boundary.across, size, depths
    )
    return _merged(chart, Facets(rows, planes), sizes, depths)


def by_double_description(chart: Chart) -> Facets:
    # Small integers are quick to convert exactly, and then need no check.
    is_lattice = np.abs(chart.rows).max() < 2**20 and not (chart.rows * 16 % 1).any()
    proposal = None if is_lattice or chart.length < 3 else _proposed(chart)
    if proposal is not None:
        return proposal
    rows, normals = double_description(chart, Integers(chart.rows))
    planes, sizes = chart.fit(rows)
    for facet in np.flatnonzero(sizes == 0):
        planes[facet] = chart.plane_of(normals[facet])
    facets = Facets(rows, planes)
    return _merged(chart, facets, sizes, _survey(chart, facets)[1])


def _proposed(chart: Chart) -> Facets | None:
    try:
        with np.errstate(all="ignore"):
            arithmetic = Floats(chart.scaled[0].local[: chart.count, : chart.length])
            rows = double_description(chart, arithmetic)[0]
    except (Ambiguous, np.linalg.LinAlgError):
        return None
    planes, sizes = chart.fit(rows)
    misfits, depths = _survey(chart, Facets(rows, planes))
    if not (rows.sets and sizes.all() and (misfits <= 1).all() and (depths > 1).all()):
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


def _survey(chart: Chart, facets: Facets) -> tuple[Array, Array]:
    misfits, depths = np.empty((2, facets.rows.sets))
    parts = spans(facets.rows.sets, 1 + _PAIRS_A_JOB // chart.count)
    shared = chart.tolerance, facets.planes, facets.rows
    chart.run.map(survey_rows, [(*shared, *part, misfits, depths) for part in parts])
    return misfits, depths


def _lost_rows(rows: Incidence, around: Incidence, doubted: Indices, size: int) -> Indices:
    """Those of some rows that are no corners: their facets are too few, or meet in another."""
    lost = incidence.held_sets(around, rows, doubted)
    return doubted[lost | (incidence.sizes(around)[doubted] < size)]


def _merged(chart: Chart, exact: Facets, sizes: Array, depths: Array) -> Facets:
    """`depths` tells for each exact facet how near another row comes to its plane."""
    if depths.min() > 1 or chart.length < 3:
        return exact
    seeds = np.flatnonzero(~(depths > 1))
    seeds, shares = seeds[np.argsort(-sizes[seeds], kind="stable")], np.ones(len(sizes))
    around, size = incidence.transposed(exact.rows, chart.count), chart.length - 1
    while True:
        facets, groups = _grouped(chart, exact, around, seeds, shares)
        is_merged = np.bincount(groups) > 1
        unfit = incidence.open_facets(facets.rows, chart.count, size)
        if unfit is None or not is_merged.any():
            return exact
        at_rows = incidence.transposed(facets.rows, chart.count)
        touched = np.unique(incidence.selected(facets.rows, np.flatnonzero(is_merged)).members)
        faults = _lost_rows(facets.rows, at_rows, touched, size)
        if not len(faults) and not unfit.any():
            return facets
        blamed = np.zeros(len(unfit), bool)
        blamed[incidence.selected(at_rows, faults).members] = True
        if not (blamed & is_merged).any():
            blamed = unfit
        if not (blamed & is_merged).any():
            faults = incidence.selected(facets.rows, np.flatnonzero(unfit)).members
            blamed[incidence.selected(at_rows, faults).members] = True
        blamed = blamed & is_merged if (blamed & is_merged).any() else is_merged
        shares[blamed[groups]] *= _RETRY
        shares[shares < _LEAST_SHARE] = 0.0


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
        misfits, depths = _survey(chart, Facets(part, fitted))
        better = (sizes > 0) & (misfits < shares[names[large]] ** 2) & (depths >= -1)
        facets.planes[large[better]] = fitted[better]
        if not (depths[better] <= 1).any():
            break
        planes = planes.copy()
        planes[names[large[better]]] = fitted[better]
    return facets, groups
