"""Facets that are simplices: by insertion in any dimension, or from the hull of points in space."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.vectors import fits_floats, nearest_floats
from hullframe.engine.detect.lowdim import find_ring, find_surface
from hullframe.kernels.arithmetic.vectors import padded
from hullframe.kernels.convert import insertion
from hullframe.kernels.convert.insertion import Hull, insert_rows, list_facets
from hullframe.kernels.convert.residues import Residues
from hullframe.polyhedra.charts import Chart
from hullframe.polyhedra.cofactors import no_residues, residues_of
from hullframe.polyhedra.numbers import primitive_rows

_FACETS_A_CALL = 50_000  # between two looks at Ctrl-C and the progress bar


class Triangulation(NamedTuple):
    """The boundary of a chart's cone."""

    corners: Array  # of each simplex, ascending
    across: Array  # the far corners of its neighbours
    strict: bool = True  # whether no two neighbours lie in one plane


def triangulate_boundary(chart: Chart) -> Triangulation | None:
    """None if the rows are too far from general position for insertion."""
    if chart.length < 3:
        return None
    is_polytope = chart.of_points and chart.length <= 4 and chart.rows[-1, 0] != 0
    found = _low_dimensional(chart, chart.rows[:, 1:]) if is_polytope else None
    found = found or _insert(chart, no_residues(chart.length))
    if found is None and chart.length <= 4 and not (chart.of_points or chart.settings.exact):
        found = _of_polar_points(chart)
    return found or _insert(chart, residues_of(primitive_rows(chart.rows))[0])


def _of_polar_points(chart: Chart) -> Triangulation | None:
    """Halfspaces over their slacks are points. Rounding those spends little of the tolerance."""
    scaling, accurate = chart.scaled
    rows = scaling.local[: chart.count]
    if not (accurate and (rows[:, 0] == 1).all()):
        return None
    found = _low_dimensional(chart, rows[:, 1 : chart.length])
    uses_all = found is not None and len(np.unique(found.corners)) >= chart.count - chart.horizon
    return found if uses_all else None


def _low_dimensional(chart: Chart, points: Array) -> Triangulation | None:
    if not fits_floats(points):
        return None
    points = nearest_floats(points)
    if points.shape[1] == 2:
        ring = find_ring(points, chart.run)
        if ring is None:
            return None
        edges = np.column_stack([ring, np.roll(ring, -1)])
        return Triangulation(np.sort(edges), np.column_stack([np.roll(ring, 1), np.roll(ring, -2)]))
    surface = find_surface(points, chart.run)
    if surface is None:
        return None
    triangles = surface.triangles.astype(np.int64)
    edges = triangles + triangles[:, [1, 2, 0]]
    across = triangles.sum(1)[surface.neighbours] - edges
    return Triangulation(np.sort(triangles), across, not surface.coplanar.any())


def _insert(chart: Chart, residues: Residues) -> Triangulation | None:
    scaling, accurate = chart.scaled
    if not accurate:
        return None
    count, length, run = chart.count, chart.length, chart.run
    scaling.local[count] = 0.0  # where the inner vector is summed
    capacity = min(count << min(length - 1, 8) if length > 4 else 3 * count, chart.limit) + length
    hull = Hull(
        count,
        length,
        capacity,
        scaling.local,
        np.empty((capacity, insertion.FIELDS + 2 * length - 2), np.int64),
        np.zeros((capacity, padded(length) + 1)),
        np.empty(2 * count, np.int64),
        np.zeros(6, np.int64),
        residues,
    )
    shown = 0
    while (status := run.call(insert_rows, hull, _FACETS_A_CALL)) != insertion.DONE:
        if status == insertion.DOUBT:
            return None
        if hull.counters[insertion.TIES] and hull.capacity > chart.limit:
            return None  # the facets may be far fewer than their simplices
        chart.require_room(int(hull.counters[insertion.LIVE]))
        if status == insertion.FULL:
            hull = _with_room(hull, chart)
        done = int(np.count_nonzero(hull.links[::2] < 0))
        run.advance(done - shown)
        shown = done
    chart.require_room(live := int(hull.counters[insertion.LIVE]))
    tables = np.empty((2, live, length - 1), np.int64)
    corners, across = tables[0], tables[1]
    run.call(list_facets, hull, corners, across)
    return Triangulation(corners, across, not hull.counters[insertion.TIES])


def _with_room(hull: Hull, chart: Chart) -> Hull:
    # While a row goes in, the facets that it replaces are still there.
    chart.require_room(hull.capacity // 2)
    capacity = min(4 * hull.capacity, 2 * chart.limit + 2)
    records = np.empty((capacity, hull.records.shape[1]), np.int64)
    planes = np.zeros((capacity, hull.planes.shape[1]))
    records[: hull.capacity], planes[: hull.capacity] = hull.records, hull.planes
    return hull._replace(capacity=capacity, records=records, planes=planes)
