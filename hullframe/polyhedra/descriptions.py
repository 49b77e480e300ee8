"""The two descriptions of a polyhedron, and how each is made minimal.

Both are cones. A point is the row `(1, p)` and a ray `(0, r)`; a halfspace is `(b, -a)`, so that
its product with a point is the slack. The *horizon* is the halfspace `(1, 0)`, which holds
everywhere and is tight on the rays.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from hullframe.adapters.halfspaces import Rows, halfspaces_problem
from hullframe.adapters.points import points_problem
from hullframe.adapters.rays import rays_problem
from hullframe.base.arrays import Array, Indices, difference, intersection
from hullframe.base.options import DEFAULTS, Options, read_options
from hullframe.base.problem import Problem, roundoff_for
from hullframe.base.sparse import SparseVectors, dense
from hullframe.base.vectors import Vectors, fits_floats, nearest_floats
from hullframe.engine.detect.lowdim import solve_lowdim
from hullframe.engine.detect.small import is_small, solve_small
from hullframe.engine.lp.rational import spanning_columns
from hullframe.engine.solution import Solution
from hullframe.engine.tolerance.covers import SHARE
from hullframe.errors import InfeasibleError
from hullframe.kernels.runtime.run import Run
from hullframe.polyhedra.limits import read_limit
from hullframe.polyhedra.numbers import (
    finite_floats,
    headed,
    negated,
    plain,
    stacked,
)

_EXACT = read_options(0, "auto", None)


class Settings(NamedTuple):
    exact: bool  # if not, all numbers are floats
    distance: Fraction = Fraction(0)  # the caller's own tolerance
    limit: int | None = None  # on the vertices or facets that a conversion may hold
    progress: bool = False
    insists: bool = False  # whether floats are taken exactly as stored

    @property
    def options(self) -> Options:
        if self.distance:
            return read_options(self.distance, "auto", None)
        return _EXACT if self.exact else DEFAULTS

    @property
    def float_distance(self) -> float:
        return float(min(self.distance, Fraction(10**300)))

    def beside(self, *arrays: Array) -> Settings:
        """For work with more numbers. Any floats among them make it inexact."""
        floats = not self.insists and any(
            array.dtype == np.float64 and array.size for array in arrays
        )
        return self._replace(exact=False) if floats else self

    def joined(self, other: Settings) -> Settings:
        """For work on two sets: the looser tolerance, and the higher limit."""
        exact = self.exact and other.exact
        return Settings(
            exact,
            max(self.distance, other.distance),
            max(self.limit or 0, other.limit or 0) or None,
            self.progress or other.progress,
            exact and (self.insists or other.insists),
        )

    def stored(self, array: Array) -> Array:
        return array if self.exact else finite_floats(array)


def read_settings(tol: Any, limit: Any, progress: bool, *arrays: Array) -> Settings:
    """Floats that are mixed with Fractions or big integers count as exact."""
    options = read_options(tol, "auto", None)
    kinds = {array.dtype.kind for array in arrays if array.size}
    insists = not options.roundoff
    exact = not options.distance and (insists or "O" in kinds or "f" not in kinds)
    return Settings(exact, options.distance, read_limit(limit), bool(progress), insists)


class Generators(NamedTuple):
    """The hull of the vertices, plus the cone of the rays, plus the span of the lines."""

    vertices: Array
    rays: Array
    lines: Array
    dimension: int

    def rows(self) -> Array:
        points = headed(1, self.vertices)
        return stacked(points, headed(0, self.rays)) if len(self.rays) else points

    def line_rows(self) -> Array:
        return headed(0, self.lines)


class Constraints(NamedTuple):
    """`A x <= b` and `A_eq x = b_eq`. The empty set has the one row `0 <= -1`."""

    A: Array
    b: Array
    A_eq: Array
    b_eq: Array
    dimension: int
    centre: Array | None = None  # in the relative interior; pruning finds one

    def rows(self, *, horizon: bool = False) -> Array:
        """The horizon, if asked for, comes last."""
        (count, width), A, b = self.A.shape, self.A, self.b
        if A.dtype == b.dtype == np.float64:
            rows = np.zeros((count + horizon, width + 1))
            rows[:count, 0], rows[count:, 0] = b, 1.0
            rows[:count, 1:] -= A
            return rows
        rows = headed(b, negated(A))
        return np.concatenate([rows, np.eye(int(horizon), width + 1, dtype=rows.dtype)])

    def line_rows(self) -> Array:
        return headed(self.b_eq, negated(self.A_eq))


Description = Generators | Constraints


def all_rows(description: Description) -> Array:
    """The rows, and then the lines or equations with either sign."""
    lines = description.line_rows()
    return stacked(description.rows(), lines, negated(lines))


def no_generators(width: int, settings: Settings) -> Generators:
    nothing = settings.stored(np.zeros((0, width), np.int64))
    return Generators(nothing, nothing, nothing, -1)


def conflict(width: int, settings: Settings) -> Constraints:
    A, b = settings.stored(np.zeros((1, width), np.int64)), settings.stored(np.array([-1]))
    return Constraints(A, b, A[:0], b[:0], -1)


def point_radii(vertices: Array, settings: Settings) -> Array:
    """The tolerance of each coordinate: a distance, or else roundoff."""
    problem = points_problem(vertices, settings.options)
    return problem.radii(nearest_floats(vertices[:1]))[0]


def row_radii(rows: Array, *, of_points: bool, extent: Array | None) -> Array:
    """The roundoff in each float of a description's rows.

    That of an offset depends on where the set lies: `extent` has its coordinates' magnitudes.
    """
    width, vectors = rows.shape[1] - 1, Vectors(np.vstack([rows[:1], rows]), affine=False)
    # Rays are sized as normals are. The problem's first row stands for the horizon.
    radii = Problem("halfspaces", vectors, len(rows), inexact=True, distance=Fraction(0)).radii(
        rows
    )
    if of_points:
        points = rows[:, 0] != 0
        radii[points, 1:] = roundoff_for(width) * np.abs(rows[points, 1:]).max(0, initial=0.0)
        radii[:, 0] = 0.0
    elif extent is not None:
        radii[:, 0] += radii[:, 1:] @ np.abs(extent)
    return radii


def _solve(problem: Problem, options: Options, settings: Settings) -> Solution:
    from hullframe.engine.pipeline import solve  # slow to import, and often not needed

    run = Run()
    with run.progress(shown=settings.progress, total=problem.count):
        return solve(problem, options, run)


def prune_points(points: Array, settings: Settings) -> Solution:
    options = settings.options
    solution = solve_lowdim(points, options)
    if solution is None and is_small(points, options):
        roundoff = 0.0 if settings.exact else SHARE * roundoff_for(points.shape[1])
        solution = solve_small(points, None, roundoff)
    return solution or _solve(points_problem(points, options), options, settings)


def prune_generators(points: Array, rays: Array, settings: Settings) -> Generators:
    """A minimal description. Opposite rays make a line."""
    if not len(points):
        return no_generators(points.shape[1], settings)
    solution = prune_points(points, settings)
    vertices, rays = plain(points[solution.indices]), rays[rays.astype(bool).any(1)]
    if not len(rays):
        return Generators(vertices, vertices[:0], vertices[:0], solution.dimension)
    rows, options = stacked(headed(1, vertices), headed(0, rays)), _without_distance(settings)
    solution = _solve(rays_problem(rows, options), options, settings)
    assert solution.structure is not None
    pointed = difference(solution.indices, solution.structure.lineal)
    kept_rays = pointed[pointed >= len(vertices)] - len(vertices)
    lines = np.array(solution.structure.basis, np.int64) - len(vertices)
    return Generators(
        vertices[pointed[pointed < len(vertices)]],
        plain(rays[kept_rays]),
        plain(rays[lines]),
        solution.dimension - 1,
    )


def _without_distance(settings: Settings) -> Options:
    return settings._replace(distance=Fraction(0)).options


def prune_small_system(A: Array, b: Array, settings: Settings) -> Constraints | None:
    """In one compiled call, if the system is small and floats prove every row."""
    if not (is_small(A, settings.options) and fits_floats(b)):
        return None
    solution = solve_small(A, b, 0.0 if settings.exact else roundoff_for(A.shape[1]))
    if solution is None:
        return None
    A, b = A.take(solution.indices, 0), b.take(solution.indices)
    return Constraints(A, b, A[:0], b[:0], solution.dimension, solution.centre)


def prune_constraints(
    A: Rows, b: Array, A_eq: Rows, b_eq: Array, settings: Settings
) -> Constraints:
    """A minimal description. Inequalities that are tight throughout become equations."""
    options = settings.options
    if (
        isinstance(A, np.ndarray)
        and not len(A_eq)
        and (found := prune_small_system(A, b, settings))
    ):
        return found
    problem = halfspaces_problem(A, b, A_eq, b_eq, options, None)
    try:
        solution = _solve(problem, options, settings)
    except InfeasibleError:
        return conflict(A.shape[1], settings)
    if problem.inexact and solution.problem is not None and not solution.problem.inexact:
        return conflict(A.shape[1], settings)  # only roundoff leaves room, and far away
    lineal, flat, centre = _affine_hull(solution, settings)
    facets = difference(solution.indices, lineal - 1)
    hidden, given = flat[flat <= len(A)] - 1, flat[flat > len(A)] - 1 - len(A)
    return Constraints(
        plain(settings.stored(dense(A[facets]))),
        plain(b[facets]),
        plain(settings.stored(stacked(dense(A_eq[given]), dense(A[hidden])))),
        plain(stacked(b_eq[given, None], b[hidden, None])[:, 0]),
        solution.dimension,
        settings.stored(centre),
    )


def _affine_hull(solution: Solution, settings: Settings) -> tuple[Indices, Indices, Array]:
    """The implicit equalities, independent rows among them and the equations, and a centre."""
    problem, structure, outline = solution.problem, solution.structure, solution.outline
    assert problem is not None
    if outline is not None:
        from hullframe.engine.sparse.rational import ExactRows

        assert isinstance(problem.vectors, SparseVectors)
        centre = outline.centre
        if settings.exact:
            centre = ExactRows(problem.vectors).onto_flat(outline, centre)
        return outline.lineal, outline.basis, centre
    assert structure is not None
    flat = np.r_[problem.equations, intersection(solution.indices + 1, structure.lineal)]
    if len(flat):
        flat = flat[
            spanning_columns(Vectors(structure.rows(problem, flat).exact().T, affine=False))
        ]
    return structure.lineal, flat, -structure.functional[1:]


def prune_rows(rows: Array, equations: Array, settings: Settings) -> Constraints:
    """The same, from rows `(b, -a)` of working numbers."""
    rows, equations = plain(rows), plain(equations)
    return prune_constraints(
        negated(rows[:, 1:]),
        rows[:, 0].copy(),
        negated(equations[:, 1:]),
        equations[:, 0],
        settings,
    )


def recession_dimension(system: Constraints, settings: Settings) -> int:
    """The dimension of the cone of directions in which the set is unbounded."""
    b, b_eq = (np.zeros(len(A), A.dtype) for A in (system.A, system.A_eq))
    settings = settings._replace(distance=Fraction(0))
    return prune_constraints(system.A, b, system.A_eq, b_eq, settings).dimension
