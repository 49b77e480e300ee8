"""From either description to the other. Both ways are one problem: the facets of a cone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import NO_ROWS, Array
from hullframe.base.vectors import nearest_floats, rationals
from hullframe.errors import InputError
from hullframe.kernels.convert.planes import Incidence
from hullframe.kernels.runtime.run import Run
from hullframe.polyhedra import incidence, true_facets
from hullframe.polyhedra.charts import Chart
from hullframe.polyhedra.cofactors import exact_normals
from hullframe.polyhedra.descriptions import (
    Constraints,
    Generators,
    Settings,
    conflict,
    no_generators,
    recession_dimension,
)
from hullframe.polyhedra.double_description import Integers, double_description
from hullframe.polyhedra.numbers import (
    finite_floats,
    negated,
    primitive_rows,
    product,
    quotients,
    stacked,
    without_common_factors,
)
from hullframe.polyhedra.simplicial import Triangulation, triangulate_boundary
from hullframe.polyhedra.true_facets import Facets


class Tiling(NamedTuple):
    """A polytope's exact faces. Above 3-D, merged ones may overlap, which would spoil a volume."""

    vertices: Array
    facets: Incidence


def find_constraints(
    given: Generators, settings: Settings
) -> tuple[Constraints, Incidence, Tiling | None]:
    """The minimal halfspaces and equations, and the vertices and rays on each halfspace."""
    if given.dimension < 0:
        empty = conflict(given.vertices.shape[1], settings)
        return empty, incidence.from_pairs(NO_ROWS, NO_ROWS, 1), None
    chart = Chart(given, given.dimension + 1 - len(given.lines), settings, Run(), horizon=False)
    with chart.run.progress(shown=settings.progress, total=chart.count):
        rows, normals, unmerged = _facets(chart, triangulate_boundary(chart))
    if len(given.rays) or chart.length == 1:  # the horizon may be among the facets
        at_vertices = incidence.owners(rows)[rows.members < len(given.vertices)]
        kept = np.unique(at_vertices)
        rows, normals = incidence.selected(rows, kept), normals[kept]
    if settings.exact:
        equations = primitive_rows(chart.complement)
    else:
        normals, equations = _normalised(normals), _normalised(chart.complement)
    A, b = negated(normals[:, 1:]), normals[:, 0] + 0
    system = Constraints(A, b, equations[:, 1:] + 0, negated(equations[:, 0]), given.dimension)
    return system, rows, unmerged and Tiling(given.vertices, unmerged.rows)


def find_generators(
    given: Constraints, settings: Settings
) -> tuple[Generators, Incidence, Tiling | None]:
    """The minimal vertices, rays and lines, and the halfspaces at each vertex and ray."""
    if given.dimension < 0:
        return (
            no_generators(given.A.shape[1], settings),
            incidence.from_pairs(NO_ROWS, NO_ROWS, 0),
            None,
        )
    run = Run()
    with run.progress(shown=settings.progress, total=len(given.A)):
        chart, boundary = _chart_halfspaces(given, settings, run)
        rows, normals, unmerged = _facets(chart, boundary)
    is_ray, rays = normals[:, 0] <= 0, normals[:0, 1:]
    if np.count_nonzero(is_ray):
        if is_ray.all():
            raise InputError(
                "the halfspaces meet only so far away that roundoff may be the cause: "
                "give tol=0 to take them as they are"
            )
        order = np.argsort(is_ray, kind="stable")
        rows, normals, rays = incidence.selected(rows, order), normals[~is_ray], normals[is_ray, 1:]
    if settings.exact:
        vertices = quotients(normals[:, 1:], normals[:, 0])
        rays, lines = without_common_factors(rays), primitive_rows(chart.complement[:, 1:])
    else:
        with np.errstate(all="ignore"):
            vertices = finite_floats(normals[:, 1:] / normals[:, :1] + 0.0)
        rays, lines = _unit_length(rays), _unit_length(chart.complement[:, 1:])
    tiling = None if unmerged is None or len(rays) else _tiling(chart, unmerged, len(given.A))
    return Generators(vertices, rays, lines, given.dimension), rows, tiling


def _tiling(chart: Chart, unmerged: Facets, halfspaces: int) -> Tiling:
    normals = chart.normals_of(unmerged.planes)
    with np.errstate(all="ignore"):
        vertices = normals[:, 1:] / normals[:, :1]
    return Tiling(vertices, incidence.transposed(unmerged.rows, halfspaces))


def _chart_halfspaces(
    given: Constraints, settings: Settings, run: Run
) -> tuple[Chart, Triangulation | None]:
    chart = boundary = None
    if not len(given.A_eq) and len(given.A) > given.dimension and not settings.exact:
        # Most sets are polytopes. If insertion proves that, there are no lines to look for.
        chart = Chart(given, given.dimension + 1, settings, run, horizon=True)
        boundary = triangulate_boundary(chart)
        if boundary is not None and not np.count_nonzero(boundary.corners == len(given.A)):
            return chart, boundary
    rank = given.dimension + 1 - _lineality(given, settings)
    # Roundoff must not decide whether the horizon is a facet.
    horizon = settings.exact or recession_dimension(given, settings) == given.dimension
    if chart is None or chart.length != rank or not horizon:
        chart = Chart(given, rank, settings, run, horizon=horizon)
        boundary = triangulate_boundary(chart)
    return chart, boundary


def _lineality(given: Constraints, settings: Settings) -> int:
    """The dimension of the largest linear space that the set holds a copy of."""
    normals = stacked(given.A_eq, given.A)
    width = normals.shape[1]
    with np.errstate(all="ignore"):
        floats = nearest_floats(normals)
        gram = floats.T @ floats
        # Clearly independent columns need no closer look.
        if len(normals) >= width and np.linalg.det(gram) > 1e-8 * gram.diagonal().prod():
            return 0
    nothing = given._replace(A=given.A[:0], A_eq=normals)
    return recession_dimension(nothing, settings)


def _facets(chart: Chart, boundary: Triangulation | None) -> tuple[Incidence, Array, Facets | None]:
    """The rows on each facet of the chart's cone, and its normal in the caller's coordinates.

    Also the exact facets, if some were merged in more than three dimensions.
    """
    if not chart.settings.exact:
        if boundary is None:
            facets = true_facets.by_double_description(chart)
        else:
            facets = true_facets.from_triangulation(chart, boundary)
        return (
            facets.rows,
            chart.normals_of(facets.planes),
            facets.unmerged if chart.length > 4 else None,
        )
    if boundary is None:
        rows, normals = double_description(chart, Integers(chart.rows))
    else:
        rows, normals = _exact_facets(chart, boundary)
    if chart.lift is not None:
        normals = primitive_rows(product(rationals(normals), chart.lift.T))
    return rows, normals, None


def _exact_facets(chart: Chart, boundary: Triangulation) -> tuple[Incidence, Array]:
    rows = incidence.from_table(boundary.corners)
    normals = exact_normals(chart.rows, boundary.corners, chart.run)
    if boundary.strict:
        return rows, normals
    firsts: dict[tuple[int, ...], int] = {}
    leaders = list(map(firsts.setdefault, zip(*normals.T.tolist(), strict=True), range(rows.sets)))
    names, groups = np.unique(leaders, return_inverse=True)
    merged = incidence.from_pairs(groups[incidence.owners(rows)], rows.members, len(names))
    return merged, normals[names]


def _unit_length(vectors: Array) -> Array:
    if not len(vectors):
        return vectors
    return vectors / np.hypot.reduce(vectors, axis=1, keepdims=True, initial=0.0) + 0.0


def _normalised(rows: Array) -> Array:
    """With normals of length 1."""
    lengths = np.hypot.reduce(rows[:, 1:], axis=1, keepdims=True, initial=0.0)
    with np.errstate(all="ignore"):
        return finite_floats(rows / lengths)
