"""The whole fast path in one call, for inputs so small that Python's overhead would dominate."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.arithmetic.vectors import padded
from hullframe.kernels.clarkson.detection import EXTREME, decide_rows
from hullframe.kernels.clarkson.simd_simplex import decide_by_simd_simplex
from hullframe.kernels.lp.gauges import WIDEN_FROM, widen_inner
from hullframe.kernels.lp.redundancy import inside_limit
from hullframe.kernels.precondition.cloud import (
    SPARE,
    Cloud,
    measure_rows,
    pack_blocks,
    place_rows,
    sort_far_first,
)
from hullframe.kernels.precondition.copies import distinct_rows
from hullframe.kernels.precondition.polar import (
    column_units,
    find_functional,
    scale_rows,
    stack_halfspaces,
    write_noise,
)
from hullframe.kernels.precondition.whitening import (
    Bounds,
    Preconditioner,
    Source,
    bound_rows,
    fit_preconditioner,
)
from hullframe.kernels.pricing.blocks import BLOCK, block_count
from hullframe.kernels.pricing.ray_shooting import blocks_within_reach
from hullframe.kernels.pricing.tree import Tree
from hullframe.kernels.pricing.workspace import Task
from hullframe.kernels.runtime.primitives import (
    Bytes,
    Floats,
    Ints,
    allocate,
    entry_point,
    kernel,
    new_heap,
    release,
    shift,
)

# The SIMD simplex prices every point at each step, which pays only up to these sizes.
_SIMD_ROWS, _SIMD_NUMBERS = 320, 1024


@entry_point
def decide_small(
    coordinates: Floats,
    offsets: Floats,
    halfspaces: bool,
    inputs: int,
    count: int,
    dimension: int,
    roundoff: float,
    indices: Ints,
    centres: Floats,
    counts: Ints,
) -> int:
    """Decide some stacked inputs of `count` rows each.

    The inputs are points, or halfspaces `coordinates @ x <= offsets`, given exactly. For each, this
    writes the kept rows, an interior point of halfspaces, and the number kept, which is -1 if any
    row needs the general path. Returns the rank of the last one's preconditioner.
    """
    rank = 0
    for i in range(inputs):
        counts[i], rank = _decide_input(
            shift(coordinates, i * count * dimension),
            shift(offsets, i * count),
            halfspaces,
            count,
            dimension,
            roundoff,
            shift(indices, i * count),
            shift(centres, i * dimension),
        )
    return rank


@kernel
def _decide_input(
    coordinates: Floats,
    offsets: Floats,
    halfspaces: bool,
    count: int,
    dimension: int,
    roundoff: float,
    indices: Ints,
    centre: Floats,
) -> tuple[int, int]:
    heap = new_heap()
    length, heads = dimension + 1, int(halfspaces)
    units, functional = allocate(heap, length, np.float64), allocate(heap, length, np.float64)
    stacked = allocate(heap, heads * (count + 1) * length, np.float64)
    scales = allocate(heap, heads * (count + 1), np.float64)
    data = stacked if halfspaces else coordinates
    source = Source(data, count + heads, dimension, heads, scales, True)
    relative, absolute, kept, rank = roundoff, 0.0, -1, 0
    if halfspaces:
        relative = np.inf
        usable = stack_halfspaces(coordinates, offsets, count, dimension, stacked)
        # Beyond the moderate range a unit may overflow, and the bounds of `scale_rows` with it.
        if usable and column_units(source, units):
            find_functional(
                source, True, False, units, functional, allocate(heap, length + 1, np.int64)
            )
            relative, absolute = scale_rows(source, functional, units, roundoff)
            for k in range(dimension):
                centre[k] = 0.0 - functional[k + 1]
    if relative < np.inf:
        verdicts = allocate(heap, source.count, np.uint8)
        rank = _decide_source(heap, source, relative, absolute, units, roundoff > 0.0, verdicts)
        kept = 0 if rank else -1
        for row in range(source.count):
            if verdicts[row] > EXTREME:
                kept = -1
                break
            if verdicts[row] == EXTREME and row >= heads:
                indices[kept] = row - heads
                kept += 1
    release(heap)
    return kept, rank


@kernel
def _decide_source(
    heap: Ints,
    source: Source,
    relative: float,
    absolute: float,
    units: Floats,
    tolerant: bool,
    verdicts: Bytes,
) -> int:
    """Write the verdicts; copies and points in the inner ball get none.

    Return the rank, or 0 if there is no preconditioner.
    """
    count, dimension = source.count, source.dimension
    columns = allocate(heap, (4 + padded(dimension)) * dimension, np.float64)
    bounds = Bounds(columns, shift(columns, dimension), allocate(heap, 2 * dimension, np.int64))
    noise, centre = shift(columns, 2 * dimension), shift(columns, 3 * dimension)
    axes = shift(columns, 4 * dimension)
    rows, flags = allocate(heap, 2 * count, np.int64), allocate(heap, 2 * count + 1, np.uint8)
    wanted, stop = shift(flags, count), shift(flags, 2 * count)
    if not bound_rows(source, 0, count, bounds):
        return 0
    write_noise(bounds, dimension, relative, absolute, units, noise)
    for row in range(count):
        rows[row] = row
    rank, error, inner = fit_preconditioner(source, bounds, rows, count, noise, centre, axes, stop)
    if not inner > 0.0:
        return 0
    preconditioner = Preconditioner(centre, axes, rank, error, inner)
    count = distinct_rows(source, rows, count)
    blocks = block_count(count)
    points = allocate(heap, count * (rank + 1) + SPARE + blocks, np.float64)
    norms = shift(points, count * rank + SPARE)
    singles = allocate(heap, blocks * BLOCK * rank, np.float32)
    ordered, reach = shift(rows, count), shift(norms, count)
    cloud = Cloud(count, rank, error, inner, ordered, points, singles, reach)
    measure_rows(source, preconditioner, rows, 0, count, norms)
    sort_far_first(rows, norms, count, cloud.rows)
    place_rows(source, preconditioner, cloud, 0, count)
    pack_blocks(cloud)
    if count >= WIDEN_FROM * rank:
        inner = widen_inner(cloud, (blocks + 3) >> 2)
        cloud = Cloud(count, rank, error, inner, ordered, points, singles, reach)
    ball = inside_limit(error, inner) * inner
    outer = min(count, BLOCK * blocks_within_reach(cloud, 0, blocks, ball))
    if outer <= _SIMD_ROWS and outer * rank <= _SIMD_NUMBERS:
        decide_by_simd_simplex(heap, cloud, outer, flags)
    while outer and flags[outer - 1]:
        outer -= 1
    if outer:
        task = Task(0, min(count, BLOCK * block_count(outer)), 0, rows, 0, tolerant)
        decide_rows(source, cloud, Tree(0, points), task, flags, wanted, stop)
    for position in range(count):
        verdicts[cloud.rows[position]] = flags[position]
    return rank
