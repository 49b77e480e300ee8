"""Linear programs and nearest points. Floats propose; exact answers go on from the proposal."""

from __future__ import annotations

import contextlib

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import roundoff_for
from hullframe.base.vectors import (
    Vectors,
    from_matrix,
    nearest_floats,
    pivot_columns,
    rationals,
    to_matrix,
)
from hullframe.engine.lp.nearest import nonnegative_fit
from hullframe.engine.lp.rational import best_improving
from hullframe.kernels.arithmetic.vectors import padded
from hullframe.kernels.convert import queries
from hullframe.kernels.convert.queries import Answers, Rows, maximise, project_queries
from hullframe.kernels.runtime.run import Run, spans
from hullframe.polyhedra.containment import holds
from hullframe.polyhedra.descriptions import (
    Constraints,
    Description,
    Generators,
    Settings,
    all_rows,
)
from hullframe.polyhedra.numbers import headed, product, working

_JOB_STEPS = 20_000_000
_TIGHT = 1e-9  # a proposal's slack, relative to its terms, that is probably zero


def farthest_points(system: Constraints, directions: Array, *, exact: bool) -> tuple[Array, Array]:
    """For each direction a point of the set that is farthest along it, and whether there is one.

    Where there is none, a ray stands in its place. Directions and points are working numbers.
    """
    assert system.centre is not None
    rows, width = all_rows(system), directions.shape[1]
    scaled, found = Vectors(rows[:, 1:], affine=False).scaled, _new_answers(len(directions), width)
    with np.errstate(all="ignore"):
        lengths = np.linalg.norm(scaled.values, axis=1)
        heads = np.ldexp(nearest_floats(rows[:, 0]), -scaled.rows) / lengths
        table = Rows(len(rows), width, heads, _padded(scaled.values / lengths[:, None]))
        aims = np.ldexp(nearest_floats(directions), -scaled.columns)
        aims = np.nan_to_num(aims / np.hypot.reduce(aims, axis=1, keepdims=True, initial=0.0))
        start = _padded(np.ldexp(nearest_floats(system.centre), scaled.columns)[None])
        inputs = table, start, _padded(aims), roundoff_for(width)
        Run().map(maximise, [(*inputs, *part, found) for part in _jobs(table, len(aims))])
        local = found.points[:, :width]
        local[np.abs(local) < 1e-25 * np.abs(local).max(1, keepdims=True, initial=0.0)] = 0.0
        points = np.ldexp(local, -scaled.columns)
    usable = (found.states != queries.STALLED) & np.isfinite(points).all(1)
    if not exact:
        doubted = usable & (found.states == queries.FOUND)
        usable[doubted] = holds(system, headed(1, points[doubted]), Settings(exact=False))
    answers = working(np.where(usable[:, None], points, 0.0), exact=exact)
    bounded, unsettled = found.states == queries.FOUND, np.flatnonzero(~usable | exact)
    program = _ExactProgram(system) if len(unsettled) else None
    for i in unsettled:
        assert program is not None
        start, support = program.centre, found.supports[i, :0]
        if usable[i] and bounded[i]:
            terms = np.abs(heads) + np.abs(table.tails) @ np.abs(found.points[i])
            tight = np.flatnonzero(heads + table.tails @ found.points[i] <= _TIGHT * terms)
            start, support = program.start_near(answers[i], tight, found.supports[i])
        point, bounded[i] = program.climb(start, rationals(directions[i]), support)
        answers[i] = point if exact else nearest_floats(point)
    return answers, bounded


class _ExactProgram:
    def __init__(self, system: Constraints) -> None:
        assert system.centre is not None
        rows = rationals(all_rows(system))
        self._b, self._A = rows[:, 0], -rows[:, 1:]
        self._matrix = to_matrix(self._A)
        centre, equations = rationals(system.centre), np.arange(len(system.A), len(rows))
        moved = self._onto(equations, centre)
        self.centre = centre if moved is None else moved

    def _times(self, vector: Array) -> Array:
        return from_matrix(self._matrix * to_matrix(vector[:, None]))[:, 0]

    def _onto(self, rows: Indices, point: Array) -> Array | None:
        """The point with some coordinates changed so that the rows are tight, if they can be."""
        echelon = to_matrix(np.column_stack([self._A[rows], self._b[rows]])).rref()[0]
        pivots, width = pivot_columns(echelon), len(point)
        if width in pivots:
            return None
        free, moved = np.delete(np.arange(width), pivots).tolist(), point.copy()
        for i, pivot in enumerate(pivots):
            moved[pivot] = echelon[i, width] - sum(echelon[i, k] * point[k] for k in free)
        return moved

    def start_near(self, point: Array, tight: Indices, support: Indices) -> tuple[Array, Indices]:
        """A feasible point on the proposed support if there is one nearby, or else the centre."""
        support = support[support >= 0]
        for rows in (np.union1d(tight, support), support):
            moved = self._onto(rows, point)
            if moved is not None and (self._times(moved) <= self._b).all():
                return moved, support
        return self.centre, support[:0]

    def climb(self, point: Array, direction: Array, support: Indices) -> tuple[Array, bool]:
        """Steepest ascent. What tight rows leave of the direction shrinks, until it is nothing."""
        weights = _first_fit(self._A, support, direction)
        while (way := _left_over(self._A, weights, direction)).any():
            rates, slacks = self._times(way), np.maximum(self._b - self._times(point), 0)
            walls = np.flatnonzero(rates > 0)
            if not len(walls):
                return way, False
            steps = slacks[walls] / rates[walls]
            point = point + steps.min() * way
            weights = _refit(self._A, weights, int(walls[steps.argmin()]), direction)
        return point, True


def _first_fit(columns: Array, support: Indices, goal: Array) -> dict[int, flint.fmpq]:
    rows = support[support >= 0].tolist()
    with contextlib.suppress(ZeroDivisionError):  # floats took dependent rows for independent
        if rows:
            weights = dict.fromkeys(rows, flint.fmpq(1))
            return nonnegative_fit({row: columns[row] for row in rows}, weights, goal)
    return {}


def _refit(
    columns: Array, weights: dict[int, flint.fmpq], row: int, goal: Array
) -> dict[int, flint.fmpq]:
    weights = weights | {row: flint.fmpq(0)}
    return nonnegative_fit({row: columns[row] for row in weights}, weights, goal)


def _left_over(columns: Array, weights: dict[int, flint.fmpq], goal: Array) -> Array:
    if not weights:
        return goal
    return goal - product(np.array([list(weights.values())], object), columns[list(weights)])[0]


def nearest_points(description: Description, points: Array, settings: Settings) -> Array:
    """For each of some working points, the nearest in a set that is not empty."""
    rows, of_points = all_rows(description), isinstance(description, Generators)
    with np.errstate(all="ignore"):
        floats = nearest_floats(rows)
        if not of_points:
            floats = floats / np.hypot.reduce(floats[:, 1:], axis=1, keepdims=True, initial=0.0)
    table = Rows(len(rows), points.shape[1], floats[:, 0].copy(), _padded(floats[:, 1:]))
    found = _projections(table, _padded(nearest_floats(points)), of_points=of_points)
    usable = (found.states == queries.FOUND) & np.isfinite(found.points).all(1)
    exact = settings.exact
    if not (of_points or exact):
        # Roundoff grows with the distance, so a far point's answer is put back on the set.
        again = _projections(table, found.points, of_points=False)
        found.points[again.states == queries.FOUND] = again.points[again.states == queries.FOUND]
        usable[usable] = holds(
            description, headed(1, found.points[usable, : table.dimension]), settings
        )
    answers = np.empty_like(points) if exact else found.points[:, : points.shape[1]] + 0.0
    unsettled = np.flatnonzero(~usable | exact)
    exact_rows = rationals(rows) if len(unsettled) else rows
    for i in unsettled:
        point = _nearest_exactly(
            exact_rows, rationals(points[i]), found.supports[i], of_points=of_points
        )
        answers[i] = point if exact else nearest_floats(point)
    return answers


def _projections(table: Rows, points: Array, *, of_points: bool) -> Answers:
    found = _new_answers(len(points), table.dimension)
    Run().map(
        project_queries,
        [(table, of_points, points, *part, found) for part in _jobs(table, len(points))],
    )
    return found


def _nearest_exactly(rows: Array, query: Array, support: Indices, *, of_points: bool) -> Array:
    """The kernel's projection, in rationals."""
    columns, goal = rows.copy(), rationals(np.eye(1, rows.shape[1], dtype=np.int64)[0])
    if of_points:
        columns[:, 1:] -= rows[:, :1] * query
    else:
        columns[:, 0], goal = rows[:, 0] + product(rows[:, 1:], query[:, None])[:, 0], -goal
    weights, vectors = _first_fit(columns, support, goal), Vectors(columns, affine=False)
    while len(best := best_improving(vectors, rest := _left_over(columns, weights, goal), -1, 1)):
        weights = _refit(columns, weights, int(best[0]), goal)
    ray = goal - rest if of_points else rest
    return query + ray[1:] / ray[0]


def inscribed_ball(system: Constraints, *, exact: bool) -> tuple[Array, float]:
    """The centre and radius of a largest ball in the set's affine hull, as floats."""
    assert system.centre is not None
    centre, rows, equations = (
        working(part, exact=exact) for part in (system.centre, system.rows(), system.A_eq)
    )
    rows = np.column_stack([rows[:, 0] + rows[:, 1:] @ centre, -rows[:, 1:]])
    rows, equations = (
        nearest_floats(table / np.abs(table[:, -len(centre) :]).max(1, keepdims=True))
        for table in (rows, equations)
    )
    across = np.linalg.qr(equations.T)[0]
    lengths = np.linalg.norm(rows[:, 1:] - rows[:, 1:] @ across @ across.T, axis=1)
    lifted = Constraints(
        np.column_stack([rows[:, 1:], lengths]),
        rows[:, 0],
        np.pad(equations, ((0, 0), (0, 1))),
        np.zeros(len(equations)),
        system.dimension + 1,
        np.zeros(len(centre) + 1),
    )
    (best,), (bounded,) = farthest_points(
        lifted, np.eye(1, len(centre) + 1, len(centre)), exact=False
    )
    if not bounded:
        return nearest_floats(centre), np.inf
    return nearest_floats(centre + working(best[:-1], exact=exact)), float(best[-1])


def _padded(table: Array) -> Array:
    wide = np.zeros((len(table), padded(table.shape[1])))
    wide[:, : table.shape[1]] = table
    return wide


def _new_answers(count: int, width: int) -> Answers:
    return Answers(
        np.zeros(count, np.uint8), np.zeros((count, padded(width))), np.full((count, width + 1), -1)
    )


def _jobs(table: Rows, count: int) -> list[tuple[int, int]]:
    return spans(count, 1 + _JOB_STEPS // ((table.row_count + 20) * (table.dimension + 2) ** 2))
