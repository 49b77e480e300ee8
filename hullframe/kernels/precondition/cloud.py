"""The rows under test, preconditioned and laid out for searching."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.precondition.whitening import TILE, Preconditioner, Source, new_tile, place
from hullframe.kernels.pricing.blocks import BLOCK, block_count, slot_start
from hullframe.kernels.runtime.primitives import (
    EPS,
    Floats,
    Ints,
    Singles,
    allocate,
    entry_point,
    inlined,
    new_heap,
    release,
    shift,
)

# Vector loads may run this far past the last point.
SPARE = 8


class Cloud(NamedTuple):
    """Points are known by their position here; `rows` maps that to a row of the source."""

    count: int  # type: ignore[assignment]
    rank: int
    error: float
    inner: float
    rows: Ints
    points: Floats  # unpadded, with SPARE zeros at the end
    blocks: Singles
    reach: Floats  # bounds the norms in each block and all later ones


@inlined
def point_at(cloud: Cloud, position: int) -> Floats:
    return shift(cloud.points, position * cloud.rank)


@entry_point
def measure_rows(
    source: Source, preconditioner: Preconditioner, rows: Ints, first: int, last: int, norms: Floats
) -> None:
    heap = new_heap()
    tile = new_tile(heap, source.dimension)
    for start in range(first, last, TILE):
        squares = place(source, preconditioner, shift(rows, start), last - start, tile)
        for i in range(min(TILE, last - start)):
            norms[start + i] = np.sqrt(squares[i])
    release(heap)


@entry_point
def sort_far_first(rows: Ints, norms: Floats, count: int, out: Ints) -> None:
    """A counting sort. The order only affects speed, so equal buckets need no sorting."""
    heap = new_heap()
    buckets, largest = min(count, 1 << 14), 1e-300
    starts = allocate(heap, buckets + 2, np.int64)
    for i in range(count):
        largest = max(largest, norms[i])
    scale = buckets / largest
    for i in range(count):
        starts[buckets + 1 - int(norms[i] * scale)] += 1
    for bucket in range(buckets):
        starts[bucket + 1] += starts[bucket]
    for i in range(count):
        bucket = buckets - int(norms[i] * scale)
        out[starts[bucket]] = rows[i]
        starts[bucket] += 1
    release(heap)


@entry_point
def place_rows(
    source: Source, preconditioner: Preconditioner, cloud: Cloud, first: int, last: int
) -> None:
    heap = new_heap()
    tile = new_tile(heap, source.dimension)
    for start in range(first, last, TILE):
        place(source, preconditioner, shift(cloud.rows, start), last - start, tile)
        for i in range(min(TILE, last - start)):
            for k in range(cloud.rank):
                cloud.points[(start + i) * cloud.rank + k] = tile[k * TILE + i]
    release(heap)


@entry_point
def pack_blocks(cloud: Cloud) -> None:
    """Fill `blocks` and `reach` from the points."""
    largest = 0.0
    for block in range(block_count(cloud.count) - 1, -1, -1):
        for position in range(block * BLOCK, min(cloud.count, (block + 1) * BLOCK)):
            point, start, squares = point_at(cloud, position), slot_start(position, cloud.rank), 0.0
            for k in range(cloud.rank):
                cloud.blocks[start + k * BLOCK] = point[k]
                squares += point[k] * point[k]
            largest = max(largest, squares)
        cloud.reach[block] = np.sqrt(largest) * (1.0 + (cloud.rank + 4) * EPS)
