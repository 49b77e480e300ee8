"""Discarding points of rank 4 where few corners hold many: one dictionary certifies many rows.

Each point is located among the `simplices` over the corners found so far. A weight sum below 1
proves it interior, and a sum of 1 may prove it within the tolerance. Above that, ray shooting finds
a new corner, as in Clarkson's algorithm, and the simplices that it hides are forgotten.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.clarkson.detection import COVERED, INSIDE
from hullframe.kernels.lp.covering import Tolerance, is_covered
from hullframe.kernels.lp.redundancy import ORIGIN, gauge_of_sum, inside_limit
from hullframe.kernels.lp.simplices import (
    BATCH,
    Batch,
    Corners,
    Simplices,
    add_corner,
    corner_of,
    locate,
    new_batch,
    new_corners,
    new_simplices,
    normal_of,
    refine_weights,
    remainder,
    renew,
)
from hullframe.kernels.precondition.cloud import Cloud, point_at
from hullframe.kernels.precondition.whitening import Source
from hullframe.kernels.pricing.blocks import BLOCK, block_count, farthest
from hullframe.kernels.pricing.ray_shooting import blocks_within_reach, score_blur
from hullframe.kernels.runtime.primitives import (
    Bytes,
    Floats,
    Ints,
    Lanes,
    allocate,
    entry_point,
    greater_bits,
    inlined,
    kernel,
    lanes_of,
    load,
    magnitude,
    new_heap,
    release,
    shift,
    splat,
    store,
    store_singles,
    total,
)

RANK = 4
LEAST_ROWS = 400  # fewer share too few simplices
_RUN = 4  # blocks that ray shooting scores together


class Queue(NamedTuple):
    """The points that lay outside in the last round come first, and then those not yet seen."""

    positions: Ints
    first: int
    last: int


@entry_point
def filter_by_facets(
    source: Source,
    cloud: Cloud,
    tolerance: Tolerance,
    sector: int,
    sectors: int,
    verdicts: Bytes,
    is_corner: Bytes,
    stop: Bytes,
) -> None:
    """Mark points as INSIDE, or as COVERED provided that the marked corners prove EXTREME.

    The cloud comes farthest first. Signs of coordinates cut it into `sectors`, a power of two.
    """
    ball = inside_limit(cloud.error, cloud.inner) * cloud.inner
    outer = min(cloud.count, BLOCK * blocks_within_reach(cloud, 0, block_count(cloud.count), ball))
    heap, first, last = new_heap(), 0, 0
    queue, zero = allocate(heap, outer + 1, np.int64), splat(cloud.points, 0.0)
    for position in range(outer):
        queue[last] = position
        last += greater_bits(load(point_at(cloud, position), 0), zero) & (sectors - 1) == sector
    for position in range(cloud.count if sector else outer, cloud.count):
        verdicts[position] = INSIDE
    # A pivot prices every corner, so with more of them than this a search tree is quicker.
    most = int(2.0 * np.sqrt(last)) + 24
    corners = new_corners(heap, cloud, most, max(1e-9, 10.0 * cloud.error / cloud.inner))
    last *= corners.tie < 1e-4
    simplices = new_simplices(heap, corners, last)
    while first < last and corners.size[0] < most and not stop[0]:
        waiting = Queue(queue, first, last)
        first = _round(source, cloud, tolerance, corners, simplices, waiting, verdicts)
    if first < last and not stop[0]:
        waiting = Queue(queue, first, last)
        _last_round(source, cloud, tolerance, corners, simplices, waiting, verdicts)
    for corner in range(corners.size[0]):
        if corners.positions[corner] != ORIGIN:
            is_corner[corners.positions[corner]] = 1
    release(heap)


@kernel
def _round(
    source: Source,
    cloud: Cloud,
    tolerance: Tolerance,
    corners: Corners,
    simplices: Simplices,
    queue: Queue,
    verdicts: Bytes,
) -> int:
    """Locate points until enough lie outside, and add corners. Return the queue's new start."""
    heap = new_heap()
    known = corners.size[0]
    batch, enough = new_batch(heap), 3 * known
    outside = allocate(heap, enough + BATCH, np.int64)
    excess, at, count = allocate(heap, simplices.room, np.float64), queue.first, 0
    while at < queue.last and count < enough:
        size, positions = min(BATCH, enough, queue.last - at), shift(queue.positions, at)
        _judge(source, cloud, tolerance, corners, simplices, batch, positions, size, verdicts)
        for i in range(size):
            simplex, beyond = batch.simplices[i], total(load(batch.weights, RANK * i)) - 1.0
            if beyond > 4.0 * corners.tie:
                outside[count], excess[simplex] = positions[i], max(excess[simplex], beyond)
                count += 1
        at += size
    for simplex in range(simplices.size[0]):
        if excess[simplex] > 0.0 and corners.size[0] < corners.room:
            _extend(cloud, corners, known, normal_of(simplices, simplex), excess[simplex])
    renew(corners, simplices, known)
    for i in range(count):
        queue.positions[at - count + i] = outside[i]
    release(heap)
    return at - count if corners.size[0] > known else at


@kernel
def _last_round(
    source: Source,
    cloud: Cloud,
    tolerance: Tolerance,
    corners: Corners,
    simplices: Simplices,
    queue: Queue,
    verdicts: Bytes,
) -> None:
    """With no room for more corners the nearest points go first, for as long as some are proved."""
    heap = new_heap()
    batch, end = new_batch(heap), queue.last
    proved = BATCH
    while end > queue.first and 4 * proved >= BATCH:
        size = min(BATCH, end - queue.first)
        end, proved = end - size, 0
        positions = shift(queue.positions, end)
        _judge(source, cloud, tolerance, corners, simplices, batch, positions, size, verdicts)
        for i in range(size):
            proved += verdicts[positions[i]] != 0
    release(heap)


@kernel
def _judge(
    source: Source,
    cloud: Cloud,
    tolerance: Tolerance,
    corners: Corners,
    simplices: Simplices,
    batch: Batch,
    positions: Ints,
    count: int,
    verdicts: Bytes,
) -> None:
    """Locate some points, and write what their weights prove."""
    for i in range(count):
        store(batch.points, RANK * i, load(point_at(cloud, positions[i]), 0))
    locate(corners, simplices, batch, count)
    limit, near, rows = inside_limit(cloud.error, cloud.inner), 0, batch.cells
    for i in range(count):
        weights, point = shift(batch.weights, RANK * i), load(batch.points, RANK * i)
        miss, mass = (
            remainder(corners, simplices, batch.simplices[i], point, weights),
            total(load(weights, 0)),
        )
        inside = gauge_of_sum(cloud, RANK, mass, np.sqrt(total(miss * miss))) < limit
        verdicts[positions[i]], batch.walking[near] = INSIDE * inside, i
        near += tolerance.spend & (not inside) & (mass <= 1.0 + 4.0 * corners.tie)
    for at in range(near):
        i = batch.walking[at]
        simplex, position = batch.simplices[i], positions[i]
        weights = shift(batch.weights, RANK * i)
        refine_weights(corners, simplices, simplex, shift(batch.points, RANK * i), weights)
        used = _name_support(cloud, corners, simplices, simplex, position, weights, rows)
        covered = is_covered(source, tolerance, cloud.rows[position], rows, weights, used)
        verdicts[position] = COVERED * covered
        store(weights, 0, splat(weights, 0.0))


@inlined
def _name_support(
    cloud: Cloud,
    corners: Corners,
    simplices: Simplices,
    simplex: int,
    position: int,
    weights: Floats,
    rows: Ints,
) -> int:
    """Compact the weights to those on points of the cloud, and write their rows.

    A point gets none if it all but coincides with a later row: of copies the first must stay.
    """
    used = 0
    for slot in range(RANK):
        corner = corner_of(simplices, simplex, slot)
        member, weight = corners.positions[corner], weights[slot] * corners.shrinks[corner]
        if member != ORIGIN and weight > 0.0:
            if weight > 1.0 - corners.tie and cloud.rows[member] > cloud.rows[position]:
                return 0
            rows[used], weights[used] = cloud.rows[member], weight
            used += 1
    return used


@kernel
def _extend(cloud: Cloud, corners: Corners, known: int, normal: Lanes, excess: float) -> None:
    """Add a corner beyond a facet, unless one that was added after the `known` ones is."""
    for corner in range(known, corners.size[0]):
        if total(normal * load(corners.points, RANK * corner)) > 1.0 + corners.tie:
            return
    # A tilt breaks the ties on a face in favour of a corner, yet leaves the winner beyond.
    length = np.sqrt(total(normal * normal))
    tilt = min(1e-2 * length, excess / (4.0 * cloud.reach[0]))
    tilted = normal + lanes_of(0.6180340, -0.4142136, 0.3027756, 0.5495098) * splat(
        corners.points, tilt
    )
    blocks = blocks_within_reach(cloud, 0, block_count(cloud.count), 1.0 / length)
    found = _farthest_point(cloud, tilted, max(blocks, 1))
    if total(normal * load(point_at(cloud, found), 0)) > 1.0 + 2.0 * corners.tie:
        add_corner(corners, found, load(point_at(cloud, found), 0))


@kernel
def _farthest_point(cloud: Cloud, direction: Lanes, blocks: int) -> int:
    """The best point of the first blocks; of several that tie within the error, the first row."""
    heap = new_heap()
    single, runs = allocate(heap, 8, np.float32), (blocks + _RUN - 1) // _RUN
    tops, top = allocate(heap, runs, np.float64), -np.inf
    store_singles(single, 0, direction)
    for run in range(runs):
        last = min(blocks, (run + 1) * _RUN)
        tops[run] = farthest(cloud.blocks, RANK, run * _RUN, last, single)[0]
        top = max(top, tops[run])
    size = total(magnitude(direction))
    best, best_score, tie = 0, -np.inf, cloud.error * size
    for run in range(runs):
        if tops[run] >= top - 2.0 * score_blur(cloud) * size:
            for position in range(run * _RUN * BLOCK, min((run + 1) * _RUN * BLOCK, cloud.count)):
                score = total(direction * load(point_at(cloud, position), 0))
                if score > best_score - tie and (
                    score > best_score + tie or cloud.rows[position] < cloud.rows[best]
                ):
                    best, best_score = position, score
    release(heap)
    return best
