"""Discarding most of a large cloud of low rank in bulk.

The gauge of the hull is convex and grows linearly along rays. So if it is bounded at the nodes of
a grid on the cube [-1, 1]^rank, interpolation bounds it everywhere, and a point whose bound is
below 1 is interior. The bounds come from small LPs on one far point for each cell of the grid.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.blocks import block_count, farthest
from hullframe.kernels.chart import Chart, Source, place, sampled
from hullframe.kernels.cloud import Cloud, point_at
from hullframe.kernels.machine import (
    Floats,
    Ints,
    allocate,
    inlined,
    kernel,
    new_heap,
    release,
)
from hullframe.kernels.projection import enter, new_projection, next_column, step_limit
from hullframe.kernels.redundancy import gauge_bound, inside_limit
from hullframe.kernels.search import new_aim, take_aim
from hullframe.kernels.vectors import dot, padded, set_multiple

MAX_RANK = 6
# Locating a point in the grid and interpolating are each right to about `cells` roundings. This
# share of the table's largest bound is far more than they can add up to.
_LOOKUP_ERROR = 1e-11


class Grid(NamedTuple):
    """Node `(i_0, i_1, ...)` is at `2 i / cells - 1`, with index `sum(i_k * (cells + 1)**k)`."""

    cells: int
    gauges: Floats  # set on the surface of the cube only


class Batch(NamedTuple):
    """Some rows of a source: the listed ones, or else all up to `count`."""

    listed: bool
    rows: Ints
    count: int


@inlined
def _locate(point: Floats, rank: int, cells: int, fractions: Floats) -> tuple[float, int, int]:
    """Return the point's max-norm, the axis of its cube face, and its cell's first node."""
    size, face = 0.0, 0
    for k in range(rank):
        face = k if abs(point[k]) > size else face
        size = max(size, abs(point[k]))
    scale, node, stride = 0.5 * cells / max(size, 1e-300), 0, 1
    for k in range(rank):
        along = point[k] * scale + 0.5 * cells
        index = int(along + 0.5) if k == face else min(int(along), cells - 1)
        fractions[k] = along - index
        node += index * stride
        stride *= cells + 1
    return size, face, node


@kernel
def elect_champions(
    source: Source, chart: Chart, batch: Batch, size: int, grid: Grid, champions: Ints
) -> None:
    """Find the farthest of `size` sampled rows in each cell. The gauges serve as scratch."""
    heap = new_heap()
    width = padded(chart.rank)
    point, fractions = allocate(heap, width, np.float64), allocate(heap, width, np.float64)
    for i in range(size):
        index = sampled(i, size, batch.count) if size < batch.count else i
        row = batch.rows[index] if batch.listed else index
        place(source, chart, row, point)
        norm, node = dot(point, point, width), _locate(point, chart.rank, grid.cells, fractions)[2]
        if norm > grid.gauges[node]:
            grid.gauges[node], champions[node] = norm, row
    release(heap)


@kernel
def bound_nodes(cloud: Cloud, grid: Grid, first: int, last: int) -> float:
    """Bound the gauge at some nodes, and return the largest bound per unit of length.

    With a small extra coordinate, the projection minimises the sum of the weights.
    """
    heap = new_heap()
    rank, height, steepest = cloud.rank, 1e-3 * cloud.inner, 0.0
    solver, aim = new_projection(heap, rank + 1), new_aim(heap, rank)
    target, residual = allocate(heap, solver.width, np.float64), solver.residual
    for node in range(first, last):
        rest, on_surface = node, False
        for k in range(rank):
            index, rest = rest % (grid.cells + 1), rest // (grid.cells + 1)
            target[k] = 2.0 * index / grid.cells - 1.0
            on_surface |= index % grid.cells == 0
        grid.gauges[node] = 0.0
        if not on_surface:
            continue
        solver.active[0] = 0
        set_multiple(residual, 1.0, target, solver.width)
        for _ in range(step_limit(solver)):
            lift, residual[rank] = residual[rank], 0.0
            length = np.sqrt(dot(residual, residual, solver.width))
            residual[rank] = lift
            take_aim(aim, residual, rank, length)
            score, best = farthest(cloud.blocks, rank, 0, block_count(cloud.count), aim.single)
            if best >= cloud.count or not score * length > -1.0001 * lift * height:
                break
            column = next_column(solver)
            for k in range(rank):
                column[k] = point_at(cloud, best)[k]
            column[rank] = height
            if not enter(solver, best):
                break
        length = np.sqrt(dot(target, target, solver.width))
        bound = gauge_bound(cloud, solver, solver.weights, target)
        grid.gauges[node] = bound if bound < length / cloud.inner else length / cloud.inner
        steepest = max(steepest, grid.gauges[node] / length)
    release(heap)
    return steepest


@kernel
def sift_rows(
    source: Source,
    chart: Chart,
    grid: Grid,
    steepest: float,
    batch: Batch,
    first: int,
    last: int,
    survivors: Ints,
) -> int:
    """List the rows that the grid does not prove interior, and return their number."""
    heap = new_heap()
    rank, width, count = chart.rank, padded(chart.rank), 0
    point, fractions = allocate(heap, width, np.float64), allocate(heap, width, np.float64)
    corners = allocate(heap, 1 << rank, np.float64)
    offsets = allocate(heap, rank << rank, np.int64)
    _corner_offsets(rank, grid.cells, offsets)
    limit = inside_limit(chart.error, chart.inner)
    # Interpolating squared norms over a cell adds at most (rank - 1) / cells^2 to one of 1 or
    # more. So this ball is inside, and most points need no lookup.
    stretch = steepest**2 * (1.0 + (rank - 1) / grid.cells**2) * (1.0 + _LOOKUP_ERROR)
    ball = max(limit, 0.0) ** 2 / stretch
    slop = _LOOKUP_ERROR * steepest * rank
    for index in range(first, last):
        row = batch.rows[index] if batch.listed else index
        place(source, chart, row, point)
        if dot(point, point, width) < ball:
            continue
        size, face, node = _locate(point, rank, grid.cells, fractions)
        remaining = 1 << (rank - 1)
        for corner in range(remaining):
            corners[corner] = grid.gauges[node + offsets[(face << rank) + corner]]
        for bit in range(rank - 2, -1, -1):
            remaining >>= 1
            fraction = fractions[bit + (bit >= face)]
            for corner in range(remaining):
                corners[corner] += fraction * (corners[corner + remaining] - corners[corner])
        survivors[count] = row
        count += not size * (corners[0] + slop) < limit
    release(heap)
    return count


@kernel
def _corner_offsets(rank: int, cells: int, offsets: Ints) -> None:
    """For each face, the corners of a cell: one bit for each of the other axes."""
    for face in range(rank):
        for corner in range(1 << (rank - 1)):
            bits, stride = corner, 1
            for k in range(rank):
                if k != face:
                    offsets[(face << rank) + corner] += (bits & 1) * stride
                    bits >>= 1
                stride *= cells + 1
