"""Discarding most of a large cloud of low rank in bulk.

The gauge of the hull is convex and grows linearly along rays. So a linear function that bounds it
at the corners of a cell on the cube [-1, 1]^rank bounds it on the whole cone through that cell, and
a point whose bound is below 1 is interior. The bounds at the corners come from small LPs on one
far point for each cell.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.vectors import dot
from hullframe.kernels.lp.gauges import least_gauge
from hullframe.kernels.lp.projection import new_projection
from hullframe.kernels.lp.redundancy import inside_limit
from hullframe.kernels.precondition.cloud import Cloud
from hullframe.kernels.precondition.whitening import (
    TILE,
    Preconditioner,
    Source,
    new_tile,
    place,
    sampled,
)
from hullframe.kernels.pricing.blocks import block_count
from hullframe.kernels.pricing.ray_shooting import new_direction
from hullframe.kernels.runtime.primitives import (
    EPS,
    Floats,
    Ints,
    Lanes,
    allocate,
    entry_point,
    greater_bits,
    inlined,
    lane,
    lanes_of,
    load,
    magnitude,
    new_heap,
    pick,
    release,
    rounded_down,
    shift,
    splat,
)

MAX_RANK = 8
MAX_CELLS = 64


class Grid(NamedTuple):
    """Node `(i_0, i_1, ...)` is at `2 i / cells - 1`, with index `sum(i_k * (cells + 1)**k)`.

    A cell's index has the digits: twice its face's axis, plus one on the positive side; then its
    place along each other axis.
    """

    cells: int  # along an edge
    gauges: Floats  # for each node on the surface of the cube
    slopes: Floats  # `rank` for each cell


class Batch(NamedTuple):
    """Some rows of a source: the listed ones, or else all up to `count`."""

    listed: bool
    rows: Ints
    count: int  # type: ignore[assignment]


@inlined
def _locate(points: Floats, rank: int, cells: int) -> Lanes:
    """The cells of four points on a tile."""
    zero, one, half = splat(points, 0.0), splat(points, 1.0), splat(points, 0.5 * cells)
    size, face, cell = splat(points, 1e-300), zero, zero
    for k in range(rank):
        values, axis = load(points, k * TILE), splat(points, k)
        sizes = magnitude(values)
        face = pick(sizes, size, axis, face)
        cell = pick(sizes, size, axis + axis + pick(values, zero, one, zero), cell)
        size = pick(sizes, size, sizes, size)
    scale, last = half / size, half + half - one
    for k in range(rank):
        along = load(points, k * TILE) * scale + half
        digit = rounded_down(pick(along, last, last, pick(along, zero, along, zero)))
        cell = pick(magnitude(face - splat(points, k)), zero, cell * (half + half) + digit, cell)
    return cell


@entry_point
def elect_champions(
    source: Source,
    preconditioner: Preconditioner,
    batch: Batch,
    size: int,
    grid: Grid,
    champions: Ints,
) -> None:
    """Find the farthest of `size` sampled rows in each cell. The slopes serve as scratch."""
    heap = new_heap()
    tile, rows = new_tile(heap, source.dimension), allocate(heap, TILE, np.int64)
    for start in range(0, size, TILE):
        for i in range(min(TILE, size - start)):
            index = sampled(start + i, size, batch.count) if size < batch.count else start + i
            rows[i] = batch.rows[index] if batch.listed else index
        squares = place(source, preconditioner, rows, size - start, tile)
        for i in range(0, TILE, 4):
            cells = _locate(shift(tile, i), preconditioner.rank, grid.cells)
            for j in range(4):
                cell = int(lane(cells, j))
                if squares[i + j] > grid.slopes[cell]:
                    grid.slopes[cell], champions[cell] = squares[i + j], rows[i + j]
    release(heap)


@entry_point
def bound_nodes(cloud: Cloud, grid: Grid, first: int, last: int) -> float:
    """Bound the gauge at some nodes, and return the largest bound per unit of length."""
    heap = new_heap()
    solver, direction = new_projection(heap, cloud.rank + 1), new_direction(heap, cloud.rank)
    target, steepest = allocate(heap, solver.width, np.float64), 0.0
    for node in range(first, last):
        rest, on_surface = node, False
        for k in range(cloud.rank):
            index, rest = rest % (grid.cells + 1), rest // (grid.cells + 1)
            target[k] = 2.0 * index / grid.cells - 1.0
            on_surface |= index == 0 or index == grid.cells
        if node % (grid.cells + 1) == 0:
            solver.active[0] = 0  # along a row of nodes, each LP starts from the one before
        if on_surface:
            grid.gauges[node] = least_gauge(
                cloud, block_count(cloud.count), solver, direction, target
            )
            steepest = max(steepest, grid.gauges[node] / np.sqrt(dot(target, target, solver.width)))
    release(heap)
    return steepest


@entry_point
def fit_cells(grid: Grid, rank: int, count: int) -> None:
    """Give each cell the mean slopes of its corners' gauges, and raise it until it covers them."""
    heap = new_heap()
    corners, spacing = 1 << rank, 2.0 / grid.cells
    offsets, lows = allocate(heap, corners, np.int64), allocate(heap, rank, np.float64)
    for corner in range(corners):
        for k in range(rank - 1, -1, -1):
            offsets[corner] = offsets[corner] * (grid.cells + 1) + (corner >> k & 1)
    for cell in range(count):
        side, rest = divmod(cell, count // (2 * rank))
        face, node, slopes = side >> 1, 0, shift(grid.slopes, cell * rank)
        for k in range(rank - 1, -1, -1):
            index = (side & 1) * grid.cells
            if k != face:
                rest, index = divmod(rest, grid.cells)
            node, lows[k], slopes[k] = node * (grid.cells + 1) + index, index * spacing - 1.0, 0.0
        for corner in range(corners):
            if not corner >> face & 1:
                rise = grid.gauges[node + offsets[corner]] * 2.0 * grid.cells / corners
                for k in range(rank):
                    slopes[k] += rise if corner >> k & 1 else -rise
        slopes[face], level = 0.0, -np.inf
        for corner in range(corners):
            if not corner >> face & 1:
                excess = grid.gauges[node + offsets[corner]]
                for k in range(rank):
                    excess -= slopes[k] * (lows[k] + (corner >> k & 1) * spacing)
                level = max(level, excess)
        slopes[face] = level if side & 1 else -level
    release(heap)


def ball_radius(steepest: float, rank: int, cells: int) -> float:
    """The radius of a ball in the hull, from the gauge's bound per unit of length at the nodes.

    Interpolating squared norms over a cell adds at most (rank - 1) / cells^2 to one of 1 or more.
    In unit roundoffs, `steepest` is off by rank / 2 + 2 and this formula by 5. A node's coordinates
    are off by 3, which moves its norm and its gauge by 3 sqrt(rank) each: 28 at the highest rank.
    """
    return (1.0 - 28 * EPS) / (steepest * np.sqrt(1.0 + (rank - 1) / (cells * cells)))


@inlined
def lookup_error(steepest: float, rank: int, cells: int) -> float:
    """How far `_look_up` can fall short of the gauge of a point on the cube.

    Let G = steepest sqrt(rank), which bounds the gauge on the cube and so its change for each unit
    that the coordinates move. A slope is a mean of differences of gauges, at most G cells / 2.
    Let S bound their sum, so that G + S <= G rank cells / 2. Any slopes will do, as the level is
    fitted to them afterwards. In unit roundoffs:

    - `bound_nodes` misplaces a corner by 3, and `fit_cells` by 7: 3 G + 7 S;
    - the level is a sum of `rank` products and a gauge: (rank + 1) (G + S);
    - `_locate` takes three steps, and may miss the cell by 4: 4 (G + S);
    - `_look_up` sums `rank` products, the level's among them: rank (G + 2 S).

    That is under (3 rank + 12) (G + S).
    """
    return (3 * rank + 12) * EPS * steepest * np.sqrt(rank) * rank * cells / 2


@entry_point
def filter_rows(
    source: Source,
    preconditioner: Preconditioner,
    grid: Grid,
    steepest: float,
    batch: Batch,
    first: int,
    last: int,
    survivors: Ints,
) -> int:
    """List the rows that the grid does not prove interior, and return their number."""
    heap = new_heap()
    tile, rows = new_tile(heap, source.dimension), allocate(heap, TILE, np.int64)
    rank, count, limit = (
        preconditioner.rank,
        0,
        inside_limit(preconditioner.error, preconditioner.inner),
    )
    radius = max(limit, 0.0) * preconditioner.inner
    ball, slop = splat(tile, radius * radius), lookup_error(steepest, rank, grid.cells)
    for start in range(first, last, TILE):
        size = min(TILE, last - start)
        for i in range(size):
            rows[i] = batch.rows[start + i] if batch.listed else start + i
        squares = place(source, preconditioner, rows, size, tile)
        for i in range(0, size, 4):
            if greater_bits(ball, load(squares, i)) == 15:
                continue
            bounds = _look_up(shift(tile, i), rank, grid)
            # The error grows with the norm, and no norm exceeds one more than its square.
            bounds = bounds + splat(tile, slop) * (load(squares, i) + splat(tile, 1.0))
            inside = greater_bits(splat(tile, limit), bounds)
            for j in range(min(4, size - i)):
                survivors[count] = rows[i + j]
                count += ~inside >> j & 1
    release(heap)
    return count


@inlined
def _look_up(points: Floats, rank: int, grid: Grid) -> Lanes:
    """Bound the gauges of four points on a tile."""
    at = _locate(points, rank, grid.cells) * splat(points, rank)
    a, b = shift(grid.slopes, int(lane(at, 0))), shift(grid.slopes, int(lane(at, 1)))
    c, d = shift(grid.slopes, int(lane(at, 2))), shift(grid.slopes, int(lane(at, 3)))
    bounds = splat(points, 0.0)
    for k in range(rank):
        bounds = bounds + lanes_of(a[k], b[k], c[k], d[k]) * load(points, k * TILE)
    return bounds
