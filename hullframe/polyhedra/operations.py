"""Operations on sets. Each picks the description that is at hand, or cheapest for the job."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.problem import roundoff_for
from hullframe.base.vectors import nearest_floats
from hullframe.kernels.runtime.run import spans
from hullframe.polyhedra import elimination, images
from hullframe.polyhedra.containment import holds
from hullframe.polyhedra.descriptions import (
    Generators,
    Settings,
    all_rows,
    no_generators,
    prune_generators,
    prune_rows,
    row_radii,
)
from hullframe.polyhedra.numbers import (
    finite_floats,
    headed,
    plain,
    product,
    stacked,
    without_noise,
    working,
)
from hullframe.polyhedra.pair import Pair
from hullframe.polyhedra.programs import farthest_points

_TABLE_ENTRIES = 1 << 20
_FEW_AXES = 6  # in more dimensions, a set seldom has few enough vertices to go by them
_WELL_CONDITIONED = 100.0


def _empty(width: int, settings: Settings) -> Pair:
    return Pair(no_generators(width, settings), settings)


def _from_rows(rows: Array, equations: Array, settings: Settings) -> Pair:
    return Pair(prune_rows(settings.stored(rows), settings.stored(equations), settings), settings)


def support(own: Pair, directions: Array, settings: Settings) -> tuple[Array, Array]:
    """The largest product with each working direction, and whether it is finite. Not for the
    empty set."""
    if not own.has_generators:
        points, bounded = farthest_points(own.system, directions, exact=settings.exact)
        return (points * directions).sum(1), bounded
    vertices = working(own.generators.vertices, exact=settings.exact)
    rays = working(all_rows(own.generators), exact=settings.exact)
    noise = (
        None
        if settings.exact
        else row_radii(rays, of_points=True, extent=None)[len(vertices) :, 1:]
    )
    values, bounded = np.empty(len(directions), directions.dtype), np.empty(len(directions), bool)
    for first, last in spans(len(directions), 1 + _TABLE_ENTRIES // len(rays)):
        part = directions[first:last]
        products = product(part, rays[:, 1:].T) if settings.exact else part @ rays[:, 1:].T
        values[first:last] = products[:, : len(vertices)].max(1)
        room = 0 if noise is None else np.abs(part) @ noise.T
        bounded[first:last] = (products[:, len(vertices) :] <= room).all(1)
    return values, bounded


def image(own: Pair, matrix: Array) -> Pair:
    settings = own.settings.beside(matrix)
    if own.dimension < 0:
        return _empty(len(matrix), settings)
    matrix = working(matrix, exact=settings.exact)
    if isinstance(own.given, Generators) or (own.has_generators and not _is_regular(matrix)):
        return Pair(images.map_generators(own.generators, matrix, settings), settings)
    lost = own.dimension - len(matrix)
    if lost > 0 and len(matrix) <= (_FEW_AXES if lost > 2 else 3):
        return Pair(images.find_shadow(own.system, matrix, settings), settings)
    return Pair(elimination.map_constraints(own.constraints, matrix, settings), settings)


def _is_regular(matrix: Array) -> bool:
    """Whether halfspaces can be mapped by the inverse with little loss."""
    floats = nearest_floats(matrix)
    if len(floats) != floats.shape[1] or not np.isfinite(floats).all():
        return False
    sizes = np.linalg.svd(floats, compute_uv=False)
    return bool(sizes[0] < _WELL_CONDITIONED * sizes[-1])


def translate(own: Pair, vector: Array) -> Pair:
    settings = own.settings.beside(vector)
    if own.dimension < 0:
        return _empty(own.width, settings)
    vector = working(vector, exact=settings.exact)
    if isinstance(own.given, Generators):
        point = prune_generators(plain(vector[None]), plain(vector[None][:0]), settings)
        return Pair(images.add_generators(own.given, point, settings), settings)
    rows, equations = (
        working(part, exact=settings.exact).copy()
        for part in (own.given.rows(), own.given.line_rows())
    )
    shift = np.concatenate([working(np.ones(1, np.int64), exact=settings.exact), -vector])[:, None]
    rows[:, :1], equations[:, :1] = product(rows, shift), product(equations, shift)
    return _from_rows(rows, equations, settings)


def minkowski_sum(first: Pair, second: Pair) -> Pair:
    settings, both = first.settings.joined(second.settings), (first, second)
    if min(first.dimension, second.dimension) < 0:
        return _empty(first.width, settings)
    too_many_vertices = any(part.dimension > _FEW_AXES and not part.has_generators for part in both)
    if too_many_vertices and all(part.has_constraints for part in both):
        total = elimination.add_constraints(first.constraints, second.constraints, settings)
        return Pair(total, settings)
    return Pair(images.add_generators(first.generators, second.generators, settings), settings)


def pontryagin_difference(first: Pair, second: Pair) -> Pair:
    """All `x` with `x + second` in `first`: each halfspace moves in by the support of `second`."""
    settings = first.settings.joined(second.settings)
    if second.dimension < 0:
        nothing = np.zeros((0, first.width + 1), np.int64)
        return _from_rows(nothing, nothing, settings)
    if first.dimension < 0:
        return _empty(first.width, settings)
    rows = working(all_rows(first.constraints), exact=settings.exact).copy()
    reach, bounded = support(second, -rows[:, 1:], settings)
    if not bounded.all():
        return _empty(first.width, settings)
    offsets, rows[:, 0] = rows[:, 0].copy(), rows[:, 0] - reach
    if settings.exact:
        return _from_rows(rows, rows[:0], settings)
    # An offset keeps the roundoff of the sets that it came from, however small it has become.
    noise = np.abs(offsets) + np.abs(reach) + np.abs(rows[:, 1:]) @ _extent(second)
    rows[:, 0] = without_noise(rows[:, 0], 2 * noise)
    return _from_noisy_rows(rows, noise, settings)


def _extent(own: Pair) -> Array:
    points = own.generators.vertices if own.has_generators else own.system.centre
    assert points is not None
    return np.abs(np.atleast_2d(finite_floats(points))).max(0)


def _from_noisy_rows(rows: Array, terms: Array, settings: Settings) -> Pair:
    """A set that is flat, or empty, but for the roundoff of the `terms` of its offsets is flat."""
    lengths = np.hypot.reduce(rows[:, 1:], axis=1, initial=0.0)
    noise = roundoff_for(rows.shape[1] - 1) / 2 * (terms / lengths).max(initial=0.0)
    result = _from_rows(rows, rows[:0], settings)
    if settings.distance or not noise or result.dimension == 0:
        return result
    if result.dimension > 0:
        centre = result.system.centre
        assert centre is not None
        slacks = (result.system.b - result.system.A @ centre) / np.hypot.reduce(
            result.system.A, axis=1, initial=0.0
        )
        if slacks.min(initial=np.inf) > noise:
            return result
    loose = _from_rows(rows, rows[:0], settings._replace(distance=Fraction(noise)))
    is_flatter = 0 <= loose.dimension < result.dimension or result.dimension < 0
    return Pair(loose.given, settings) if is_flatter else result


def intersection(first: Pair, second: Pair) -> Pair:
    settings, one, other = (
        first.settings.joined(second.settings),
        first.constraints,
        second.constraints,
    )
    return _from_rows(
        stacked(one.rows(), other.rows()), stacked(one.line_rows(), other.line_rows()), settings
    )


def is_subset(inner: Pair, outer: Pair) -> bool:
    settings = inner.settings.joined(outer.settings)
    if inner.dimension < 0 or outer.dimension < 0:
        return inner.dimension < 0
    if inner.has_generators:
        rows = all_rows(inner.generators)
    else:
        directions = -working(all_rows(outer.constraints), exact=settings.exact)[:, 1:]
        points, bounded = farthest_points(inner.system, directions, exact=settings.exact)
        if not bounded.all():
            return False
        rows = headed(1, points)
    noise = None if settings.exact else row_radii(finite_floats(rows), of_points=True, extent=None)
    by_halfspaces = outer.has_constraints or not inner.has_generators
    return bool(holds(outer.system if by_halfspaces else outer.given, rows, settings, noise).all())
