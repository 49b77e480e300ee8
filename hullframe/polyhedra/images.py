"""Images and sums as vertices: of generators directly, and of halfspaces by support LPs."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.problem import roundoff_for
from hullframe.base.vectors import fits_floats
from hullframe.kernels.runtime.run import spans
from hullframe.polyhedra.conversion import find_constraints
from hullframe.polyhedra.descriptions import (
    Constraints,
    Generators,
    Settings,
    all_rows,
    prune_constraints,
    prune_generators,
    prune_points,
    row_radii,
)
from hullframe.polyhedra.numbers import (
    finite_floats,
    negated,
    plain,
    product,
    stacked,
    without_noise,
    working,
)
from hullframe.polyhedra.programs import farthest_points

_SUMS_AT_ONCE = 4_000_000  # numbers


def _directions(generators: Generators) -> Array:
    return stacked(generators.rays, generators.lines, negated(generators.lines))


def map_generators(generators: Generators, matrix: Array, settings: Settings) -> Generators:
    """The image under a matrix of working numbers."""
    points, rays = (
        working(part, exact=settings.exact)
        for part in (generators.vertices, _directions(generators))
    )
    return prune_generators(
        plain(_mapped(points, matrix)), plain(product(rays, matrix.T)), settings
    )


def _mapped(points: Array, matrix: Array) -> Array:
    """A coordinate that varies only by the roundoff of its terms becomes constant."""
    image = product(points, matrix.T)
    if image.dtype != object and len(image):
        terms = np.abs(matrix) @ np.abs(points).max(0)
        flat = np.ptp(image, axis=0) <= roundoff_for(1) / 2 * terms
        image[:, flat] = without_noise(image[0, flat], 2 * terms[flat])
    return image


def add_generators(first: Generators, second: Generators, settings: Settings) -> Generators:
    left, right = (settings.stored(part.vertices) for part in (first, second))
    if settings.exact and not all(
        part.dtype == np.int64 and fits_floats(part) for part in (left, right)
    ):
        left, right = working(left, exact=True), working(right, exact=True)
    parts, sums = spans(len(left), 1 + _SUMS_AT_ONCE // right.size), []
    for start, stop in parts:
        with np.errstate(over="ignore"):
            part = (left[start:stop, None] + right).reshape(-1, right.shape[1])
        part = plain(part) if settings.exact else finite_floats(part)
        # Parts are pruned exactly, so that the tolerance is spent only once.
        sums.append(
            part if len(parts) == 1 else part[prune_points(part, Settings(exact=True)).indices]
        )
    rays = settings.stored(stacked(_directions(first), _directions(second)))
    return prune_generators(stacked(*sums), rays, settings)


def find_shadow(system: Constraints, matrix: Array, settings: Settings) -> Generators:
    """The image of halfspaces in few dimensions, whatever the number of their own vertices.

    Each facet of the hull so far is one of the image, or else the farthest point is beyond it.
    """
    exact = settings.exact
    points, bounded = farthest_points(system, np.vstack([matrix, -matrix]), exact=exact)
    rays = plain(matrix.T[:0]) if bounded.all() else _shadow_rays(system, matrix, settings)
    assert system.centre is not None
    points = points[bounded] if bounded.any() else working(system.centre[None], exact=exact)
    asked: set[tuple[object, ...]] = set()
    while True:
        shadow = prune_generators(plain(_mapped(points, matrix)), rays, settings)
        rows = all_rows(find_constraints(shadow, settings)[0])
        keys = list(map(tuple, rows.tolist()))
        rows = working(rows[np.array([key not in asked for key in keys], bool)], exact=exact)
        asked.update(keys)
        found, bounded = farthest_points(system, product(-rows[:, 1:], matrix), exact=exact)
        slacks = rows[:, 0] + (rows[:, 1:] * product(found, matrix.T)).sum(1)
        if not exact:
            extent = np.abs(matrix) @ np.abs(points).max(0)
            slacks += row_radii(rows, of_points=False, extent=extent)[:, 0] / 4
        beyond = bounded & (slacks < 0)
        if not beyond.any():
            return shadow
        points = np.vstack([points, found[beyond]])


def _shadow_rays(system: Constraints, matrix: Array, settings: Settings) -> Array:
    """The corners of the image of the recession cone, cut off by a box."""
    A, A_eq = (working(part, exact=settings.exact) for part in (system.A, system.A_eq))
    b = settings.stored(np.repeat([0, 1], [len(A), 2 * len(matrix)]))
    cut = plain(np.vstack([A, matrix, -matrix])), b, plain(A_eq), b[:1].repeat(len(A_eq)) * 0
    cone = prune_constraints(*cut, Settings(settings.exact))
    corners = find_shadow(cone, matrix, Settings(settings.exact)).vertices
    return corners if settings.exact else without_noise(corners, np.full(corners.shape, 4.0))
