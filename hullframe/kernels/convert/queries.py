"""Proposals for linear programs and nearest points, by the shared nonnegative least squares.

Rows are `(b, -a)` with unit normals, or `(1, p)` and `(0, r)`; lines come with both signs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.residuals import ZERO, add_product
from hullframe.kernels.arithmetic.vectors import add_multiple, dot, padded, set_multiple
from hullframe.kernels.lp.projection import Projection, enter, new_projection, next_column
from hullframe.kernels.runtime.primitives import (
    EPS,
    Bytes,
    Floats,
    Ints,
    allocate,
    entry_point,
    inlined,
    kernel,
    new_heap,
    release,
    shift,
)

STALLED, FOUND, UNBOUNDED = range(3)


class Rows(NamedTuple):
    row_count: int
    dimension: int
    heads: Floats
    tails: Floats  # padded


class Answers(NamedTuple):
    states: Bytes
    points: Floats  # padded; for UNBOUNDED, a ray
    supports: Ints  # `dimension + 1` rows for each, padded with -1


@inlined
def _slack(rows: Rows, row: int, point: Floats) -> float:
    running, tail = (
        add_product(ZERO, rows.heads[row], 1.0),
        shift(rows.tails, row * padded(rows.dimension)),
    )
    for k in range(rows.dimension):
        running = add_product(running, tail[k], point[k])
    return running[0] + running[1]


@inlined
def _write_support(solver: Projection, support: Ints) -> None:
    for i in range(solver.active[0]):
        support[i] = solver.members[i]


@kernel
def _climb(
    rows: Rows, solver: Projection, slacks: Floats, rates: Floats, point: Floats, roundoff: float
) -> int:
    """Steepest ascent: follow what the tight rows leave of the direction, to the next wall."""
    width, way = solver.width, solver.residual
    for _ in range(40 + 20 * rows.dimension + 2 * rows.row_count):
        size, weight = np.sqrt(dot(way, way, width)), 1.0
        for i in range(solver.active[0]):
            weight += solver.weights[i]
        if size <= 4.0 * EPS or solver.active[0] == rows.dimension:
            return FOUND
        for row in range(rows.row_count):
            rates[row] = -dot(shift(rows.tails, row * width), way, width)
        for i in range(solver.active[0]):
            rates[solver.members[i]] = 0.0
        wall, step, steepest = -1, np.inf, 0.0
        for row in range(rows.row_count):
            if rates[row] > 0.5 * roundoff * size:
                reach = max(slacks[row], 0.0) / rates[row]
                if reach < step or (reach == step and rates[row] > steepest):
                    wall, step, steepest = row, reach, rates[row]
        if wall < 0:
            return UNBOUNDED if size > roundoff * weight else FOUND
        add_multiple(point, step, way, width)
        for row in range(rows.row_count):
            slacks[row] -= step * rates[row]
        set_multiple(next_column(solver), -1.0, shift(rows.tails, wall * width), width)
        if not enter(solver, wall):
            return FOUND if size <= roundoff else STALLED
    return STALLED


@entry_point
def maximise(
    rows: Rows,
    start: Floats,
    directions: Floats,
    roundoff: float,
    first: int,
    last: int,
    out: Answers,
) -> None:
    """From a feasible start, the farthest point along each of some padded unit directions."""
    heap = new_heap()
    solver = new_projection(heap, rows.dimension)
    width, slacks = solver.width, allocate(heap, rows.row_count, np.float64)
    rates, initial = (
        allocate(heap, rows.row_count, np.float64),
        allocate(heap, rows.row_count, np.float64),
    )
    for row in range(rows.row_count):
        initial[row] = _slack(rows, row, start)
    for query in range(first, last):
        point, solver.active[0] = shift(out.points, query * width), 0
        set_multiple(point, 1.0, start, width)
        set_multiple(solver.residual, 1.0, shift(directions, query * width), width)
        for row in range(rows.row_count):
            slacks[row] = initial[row]
        out.states[query] = _climb(rows, solver, slacks, rates, point, roundoff)
        _write_support(solver, shift(out.supports, query * (rows.dimension + 1)))
        # Take out the roundoff that the steps have gathered.
        for i in range(3 * solver.active[0]):
            at = i % solver.active[0]
            miss = _slack(rows, solver.members[at], point)
            add_multiple(point, miss, shift(solver.duals, at * width), width)
        if out.states[query] == UNBOUNDED:
            set_multiple(point, 1.0, solver.residual, width)
    release(heap)


@kernel
def _centre_on(
    rows: Rows, of_points: bool, query: Floats, columns: Floats, lengths: Floats
) -> float:
    """Write the rows as unit vectors about the query, in a unit near the distance to the set."""
    dimension, width = rows.dimension, padded(rows.dimension + 1)
    unit = np.inf if of_points else 0.0
    for row in range(rows.row_count):
        column, tail, size = (
            shift(columns, row * width),
            shift(rows.tails, row * padded(dimension)),
            0.0,
        )
        column[dimension] = rows.heads[row] if of_points else _slack(rows, row, query)
        for k in range(dimension):
            column[k] = tail[k] - rows.heads[row] * query[k] if of_points else tail[k]
            size += abs(column[k])
        if not of_points:
            unit = max(unit, -column[dimension])
        elif rows.heads[row]:
            unit = min(unit, size)
    unit = unit if unit > 0.0 else 1.0
    for row in range(rows.row_count):
        column = shift(columns, row * width)
        column[dimension] *= unit if of_points else 1.0 / unit
        largest = 0.0
        for k in range(dimension + 1):
            largest = max(largest, abs(column[k]))
        set_multiple(column, 1.0 / largest, column, width)
        lengths[row] = largest
    return unit


@kernel
def _project(solver: Projection, columns: Floats, count: int) -> bool:
    width, residual = solver.width, solver.residual
    for _ in range(40 + 20 * solver.length + 2 * count):
        best, highest = -1, 8.0 * EPS * np.sqrt(dot(residual, residual, width))
        for row in range(count):
            score = dot(shift(columns, row * width), residual, width)
            if score > highest:
                best, highest = row, score
        if best < 0:
            return True
        set_multiple(next_column(solver), 1.0, shift(columns, best * width), width)
        if not enter(solver, best):
            return highest < 64.0 * EPS
    return False


@entry_point
def project_queries(
    rows: Rows, of_points: bool, queries: Floats, first: int, last: int, out: Answers
) -> None:
    """The nearest point to each of some padded queries.

    With the query as origin, that point is on the ray nearest to `(1, 0)` in the set's cone. For
    halfspaces, the same ray is what the cone of the rows leaves of `(-1, 0)`.
    """
    heap, dimension, stride = new_heap(), rows.dimension, padded(rows.dimension)
    solver = new_projection(heap, dimension + 1)
    columns = allocate(heap, rows.row_count * solver.width, np.float64)
    lengths, residual = allocate(heap, rows.row_count, np.float64), solver.residual
    for index in range(first, last):
        query, point = shift(queries, index * stride), shift(out.points, index * stride)
        unit, solver.active[0] = _centre_on(rows, of_points, query, columns, lengths), 0
        for k in range(dimension + 1):
            residual[k] = 0.0 if k < dimension else 1.0 if of_points else -1.0
        found = _project(solver, columns, rows.row_count)
        _write_support(solver, shift(out.supports, index * (dimension + 1)))
        if of_points:
            mass = 0.0
            for i in range(solver.active[0]):
                mass += (
                    solver.weights[i] * rows.heads[solver.members[i]] / lengths[solver.members[i]]
                )
            for i in range(solver.active[0]):
                row = solver.members[i]
                add_multiple(
                    point,
                    solver.weights[i] / lengths[row] / mass,
                    shift(rows.tails, row * stride),
                    stride,
                )
        else:
            for k in range(dimension):
                point[k] = query[k] + unit * residual[k] / residual[dimension]
            found &= residual[dimension] < -1e-3
        out.states[index] = FOUND if found else STALLED
    release(heap)
