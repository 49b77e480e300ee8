"""The whole fast path in one call, for inputs so small that Python's overhead would dominate."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.arithmetic.vectors import padded
from hullframe.kernels.clarkson.detection import COVERED, EXTREME, INSIDE, NEAR, decide_rows
from hullframe.kernels.clarkson.simd_simplex import decide_by_simd_simplex
from hullframe.kernels.lp.covering import (
    HALFSPACE_SHARE,
    Tolerance,
    cover_duplicates,
    cover_rows,
)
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
from hullframe.kernels.precondition.copies import distinct_rows, split_off_near_duplicates
from hullframe.kernels.precondition.polar import (
    column_units,
    find_functional,
    is_faint,
    scale_rows,
    stack_halfspaces,
    typical_distance,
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
    inlined,
    kernel,
    new_heap,
    release,
    shift,
)

# The kinds of input. Rounded ones are known only within their roundoff, so none can be spent.
POINTS, HALFSPACES, ROUNDED_HALFSPACES = 0, 1, 2
# The SIMD simplex prices every point at each step, which pays only up to these sizes.
_SIMD_ROWS, _SIMD_NUMBERS = 320, 1024


@entry_point
def decide_small(
    coordinates: Floats,
    offsets: Floats,
    kind: int,
    inputs: int,
    count: int,
    dimension: int,
    roundoff: float,
    indices: Ints,
    centres: Floats,
    counts: Ints,
) -> int:
    """Decide some stacked inputs of `count` rows each.

    The inputs are points, or halfspaces `coordinates @ x <= offsets`. For each, this
    writes the kept rows, an interior point of halfspaces, and the number kept, which is -1 if any
    row needs the general path. Returns the rank of the last one's preconditioner.
    """
    rank = 0
    for i in range(inputs):
        counts[i], rank = _decide_input(
            shift(coordinates, i * count * dimension),
            shift(offsets, i * count),
            kind,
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
    kind: int,
    count: int,
    dimension: int,
    roundoff: float,
    indices: Ints,
    centre: Floats,
) -> tuple[int, int]:
    heap = new_heap()
    length, halfspaces = dimension + 1, kind != POINTS
    heads = int(halfspaces)
    units, functional = allocate(heap, length, np.float64), allocate(heap, length, np.float64)
    stacked = allocate(heap, heads * (count + 1) * length, np.float64)
    scales = allocate(heap, heads * (count + 1), np.float64)
    data = stacked if halfspaces else coordinates
    source = Source(data, count + heads, dimension, heads, scales, kind != ROUNDED_HALFSPACES)
    relative, absolute, kept, rank = roundoff, 0.0, -1, 0
    if halfspaces:
        relative = np.inf
        usable = stack_halfspaces(coordinates, offsets, count, dimension, stacked)
        # Beyond the moderate range a unit may overflow, and the bounds of `scale_rows` with it.
        if usable and column_units(source, units):
            tight = allocate(heap, length + 1, np.int64)
            find_functional(source, True, False, units, functional, tight)
            relative, absolute = scale_rows(source, functional, units, roundoff)
            # Offsets near the origin may be roundoff beside the others, of which the engine warns.
            if absolute > 0.01 * units[0] and absolute * typical_distance(source, units) > 0.01:
                relative = np.inf
            for k in range(dimension):
                centre[k] = 0.0 - functional[k + 1]
    if relative < np.inf:
        ends = allocate(heap, 2 * dimension, np.float64)
        bounds = Bounds(ends, shift(ends, dimension), allocate(heap, 2 * dimension, np.int64))
        rows = allocate(heap, source.count, np.int64)
        preconditioner = _precondition(heap, source, relative, absolute, units, bounds, rows)
        if preconditioner.inner > 0.0:
            spend, share = source.representable and roundoff > 0.0, HALFSPACE_SHARE * roundoff
            tolerance = Tolerance(spend, spend, preconditioner.noise, share, units, bounds)
            verdicts = allocate(heap, source.count, np.uint8)
            _decide_source(heap, source, preconditioner, tolerance, rows, verdicts)
            kept, rank = _list_kept(source, tolerance, verdicts, indices), preconditioner.rank
    release(heap)
    return kept, rank


@kernel
def _precondition(
    heap: Ints,
    source: Source,
    relative: float,
    absolute: float,
    units: Floats,
    bounds: Bounds,
    rows: Ints,
) -> Preconditioner:
    """Also write the bounds, and list all rows. The inner radius is 0 if this fails."""
    count, dimension = source.count, source.dimension
    noise = allocate(heap, (2 + padded(dimension)) * dimension, np.float64)
    centre, axes = shift(noise, dimension), shift(noise, 2 * dimension)
    rank, error, inner = 0, 0.0, 0.0
    for row in range(count):
        rows[row] = row
    if bound_rows(source, 0, count, bounds):
        write_noise(bounds, dimension, relative, absolute, units, noise)
        stop = allocate(heap, 1, np.uint8)
        rank, error, inner = fit_preconditioner(
            source, bounds, rows, count, noise, centre, axes, stop
        )
    return Preconditioner(centre, axes, rank, error, inner, noise)


@inlined
def _list_kept(source: Source, tolerance: Tolerance, verdicts: Bytes, indices: Ints) -> int:
    kept = 0
    for row in range(source.count):
        if verdicts[row] > EXTREME:
            return -1
        if verdicts[row] == EXTREME and row >= source.heads:
            if source.heads and tolerance.roundoff > 0.0 and is_faint(source, tolerance.units, row):
                return -1
            indices[kept] = row - source.heads
            kept += 1
    return kept


@kernel
def _decide_source(
    heap: Ints,
    source: Source,
    preconditioner: Preconditioner,
    tolerance: Tolerance,
    rows: Ints,
    verdicts: Bytes,
) -> None:
    """Write each row's verdict; copies and points in the inner ball get none."""
    count = distinct = distinct_rows(source, rows, source.count)
    duplicates = allocate(heap, 2 * count, np.int64)
    firsts, noise = shift(duplicates, count), preconditioner.noise
    if tolerance.spend:
        count = split_off_near_duplicates(source, noise, rows, count, duplicates, firsts)
    ordered = _far_first(heap, source, preconditioner, rows, count)
    cloud = _new_cloud(heap, source, preconditioner, ordered, count, count)
    _decide_cloud(heap, source, _widened(cloud), tolerance, verdicts)
    covered = allocate(heap, distinct - count, np.uint8)
    cover_duplicates(source, tolerance, duplicates, firsts, distinct - count, covered)
    for i in range(distinct - count):
        first = verdicts[firsts[i]]
        gone = first <= INSIDE or (first == EXTREME and covered[i] != 0)
        verdicts[duplicates[i]] = COVERED if gone else NEAR
    if tolerance.spend:
        _cover_the_rest(heap, source, preconditioner, tolerance, rows, verdicts)


@inlined
def _far_first(
    heap: Ints, source: Source, preconditioner: Preconditioner, rows: Ints, count: int
) -> Ints:
    norms, ordered = allocate(heap, count, np.float64), allocate(heap, count, np.int64)
    measure_rows(source, preconditioner, rows, 0, count, norms)
    sort_far_first(rows, norms, count, ordered)
    return ordered


@kernel
def _new_cloud(
    heap: Ints, source: Source, preconditioner: Preconditioner, rows: Ints, count: int, placed: int
) -> Cloud:
    """A cloud of the first rows. The others that are `placed` have points after its own."""
    rank, blocks = preconditioner.rank, block_count(count)
    points = allocate(heap, placed * rank + SPARE + blocks, np.float64)
    singles = allocate(heap, blocks * BLOCK * rank, np.float32)
    error, inner = preconditioner.error, preconditioner.inner
    reach = shift(points, placed * rank + SPARE)
    cloud = Cloud(count, rank, error, inner, rows, points, singles, reach)
    place_rows(source, preconditioner, cloud, 0, placed)
    pack_blocks(cloud)
    return cloud


@inlined
def _widened(cloud: Cloud) -> Cloud:
    count, rank, error, inner, rows, points, singles, reach = cloud
    if count >= WIDEN_FROM * rank:
        inner = widen_inner(cloud, (block_count(count) + 3) >> 2)
    return Cloud(count, rank, error, inner, rows, points, singles, reach)


@kernel
def _decide_cloud(
    heap: Ints, source: Source, cloud: Cloud, tolerance: Tolerance, verdicts: Bytes
) -> None:
    count, flags = cloud.count, allocate(heap, 2 * cloud.count + 1, np.uint8)
    wanted, stop = shift(flags, count), shift(flags, 2 * count)
    ball = inside_limit(cloud.error, cloud.inner) * cloud.inner
    outer = min(count, BLOCK * blocks_within_reach(cloud, 0, block_count(count), ball))
    if outer <= _SIMD_ROWS and outer * cloud.rank <= _SIMD_NUMBERS:
        decide_by_simd_simplex(heap, cloud, outer, flags)
    while outer and flags[outer - 1]:
        outer -= 1
    if outer:
        last = min(count, BLOCK * block_count(outer))
        task = Task(0, last, 0, cloud.rows, 0)
        decide_rows(source, cloud, Tree(0, cloud.points), task, tolerance, flags, wanted, stop)
    for position in range(count):
        verdicts[cloud.rows[position]] = flags[position]


@kernel
def _cover_the_rest(
    heap: Ints,
    source: Source,
    preconditioner: Preconditioner,
    tolerance: Tolerance,
    rows: Ints,
    verdicts: Bytes,
) -> None:
    """Try the EXTREME rows on each that is left, up to the first that they do not cover."""
    kept = count = 0
    for row in range(source.count):
        rows[kept] = row
        kept += verdicts[row] == EXTREME
    for row in range(source.count):
        if verdicts[row] > EXTREME:
            rows[kept + count] = row
            count += 1
    if not (kept and count):
        return
    cloud = _new_cloud(heap, source, preconditioner, rows, kept, kept + count)
    for position in range(kept, cover_rows(source, cloud, tolerance, kept + count)):
        verdicts[rows[position]] = COVERED
