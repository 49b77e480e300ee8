"""Ray shooting: find a point that lies as far along a direction as the one under test.

Finding none is the proof that the point under test is extreme, so "none" is only ever reported
with the rounding errors accounted for.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.vectors import dot, padded
from hullframe.kernels.lp.redundancy import ORIGIN
from hullframe.kernels.precondition.cloud import Cloud, point_at
from hullframe.kernels.pricing.blocks import BLOCK, farthest, lane_winners, slot_start
from hullframe.kernels.runtime.primitives import (
    Floats,
    Ints,
    Lanes,
    Singles,
    allocate,
    inlined,
    kernel,
    lane,
    load,
    shift,
    splat,
    store,
    store_singles,
    top_lane,
    total,
)

NONE = -2
_LONG_SEARCH = 16  # blocks


class Direction(NamedTuple):
    """A direction in both precisions, padded with zeros. Its length is between 1e-20 and 1e20."""

    double: Floats
    single: Singles
    mask: Floats  # 1 in the preconditioned coordinates
    lift: Floats  # 1 in the coordinate after them


class WorkingSet(NamedTuple):
    """A private, growing set of points in blocks: the set S of Clarkson's algorithm.

    Its first block holds recent runners-up, and its second is a copy of the block under test.
    """

    blocks: Singles
    positions: Ints
    noted: Ints  # one number: how many runners-up there were for the point under test


@kernel
def new_direction(heap: Ints, rank: int) -> Direction:
    width = padded(rank + 1)
    doubles = allocate(heap, 3 * width, np.float64)
    doubles[2 * width + rank] = 1.0
    for k in range(rank):
        doubles[width + k] = 1.0
    return Direction(
        doubles, allocate(heap, width, np.float32), shift(doubles, width), shift(doubles, 2 * width)
    )


@inlined
def set_direction(direction: Direction, vector: Floats, width: int) -> float:
    """Point along the preconditioned coordinates of a vector. Return the length, rounded up."""
    squares, k = splat(vector, 0.0), 0
    while k < width:
        part = load(vector, k) * load(direction.mask, k)
        store(direction.double, k, part)
        store_singles(direction.single, k, part)
        squares = squares + part * part
        k += 4
    return np.sqrt(total(squares)) * 1.0001


@inlined
def write_column(
    out: Floats, cloud: Cloud, direction: Direction, position: int, height: float, width: int
) -> None:
    """Write a point followed by the extra coordinate that makes weights sum to one."""
    point = direction.mask if position == ORIGIN else point_at(cloud, position)
    present, k = splat(out, 0.0 if position == ORIGIN else 1.0), 0
    while k < width:
        extra = splat(out, height) * load(direction.lift, k)
        store(out, k, load(point, k) * load(direction.mask, k) * present + extra)
        k += 4


@kernel
def new_working_set(heap: Ints, blocks: int, rank: int) -> WorkingSet:
    positions = allocate(heap, blocks * BLOCK + 1, np.int64)
    for slot in range(blocks * BLOCK):
        positions[slot] = ORIGIN
    return WorkingSet(
        allocate(heap, blocks * BLOCK * rank, np.float32),
        positions,
        shift(positions, blocks * BLOCK),
    )


@kernel
def put_in_slot(working_set: WorkingSet, slot: int, cloud: Cloud, position: int) -> None:
    """Put a point in a slot; the origin empties it."""
    start = slot_start(slot, cloud.rank)
    working_set.positions[slot] = position
    for k in range(cloud.rank):
        value = 0.0 if position == ORIGIN else cloud.points[position * cloud.rank + k]
        working_set.blocks[start + k * BLOCK] = value


@inlined
def score_of(cloud: Cloud, direction: Direction, position: int) -> float:
    if position == ORIGIN:
        return 0.0
    return dot(direction.double, point_at(cloud, position), padded(cloud.rank))


@inlined
def score_blur(cloud: Cloud) -> float:
    """Bounds the error of a single-precision score along a unit vector. Each term is rounded
    `rank + 2` times at most, and their magnitudes sum to at most the product of the norms."""
    return (cloud.rank + 3) * 2.0**-24 * 1.01 * cloud.reach[0]


@inlined
def violator(
    cloud: Cloud,
    working_set: WorkingSet,
    in_working_set: bool,
    first: int,
    last: int,
    direction: Direction,
    floor: float,
    length: float,
) -> int:
    """A point in some blocks whose score reaches `floor`, or NONE if none's does.

    The blocks are the working set's if `in_working_set`, else the cloud's.
    """
    if first >= last:
        return NONE
    blocks = working_set.blocks if in_working_set else cloud.blocks
    scores, quarters = lane_winners(blocks, cloud.rank, first, last, direction.single)
    winner = top_lane(scores)
    score, slot = lane(scores, winner), first * BLOCK + 8 * int(lane(quarters, winner)) + winner
    blur = score_blur(cloud) * length
    if score < floor - blur:
        return NONE
    if last - first >= _LONG_SEARCH:
        _note_runners_up(cloud, working_set, in_working_set, first, quarters)
    if score > floor + blur:
        return _position_in(cloud, working_set, in_working_set, slot)
    return _close_violator(cloud, working_set, in_working_set, first, last, direction, floor, blur)


@inlined
def _position_in(cloud: Cloud, working_set: WorkingSet, in_working_set: bool, slot: int) -> int:
    return (
        working_set.positions[slot] if in_working_set else (slot if slot < cloud.count else ORIGIN)
    )


@kernel
def _note_runners_up(
    cloud: Cloud, working_set: WorkingSet, in_working_set: bool, first: int, quarters: Lanes
) -> None:
    """The next direction will be much the same, so keep each lane's winner near the front."""
    start = working_set.noted[0] & (BLOCK - 1)
    working_set.noted[0] += 8
    for winner in range(8):
        slot = first * BLOCK + 8 * int(lane(quarters, winner)) + winner
        put_in_slot(
            working_set,
            start + winner,
            cloud,
            _position_in(cloud, working_set, in_working_set, slot),
        )


@inlined
def forget_runners_up(cloud: Cloud, working_set: WorkingSet) -> None:
    if working_set.noted[0]:
        for at in range(0, BLOCK * cloud.rank, 8):
            store(working_set.blocks, at, splat(working_set.blocks, 0.0))
        for slot in range(BLOCK):
            working_set.positions[slot] = ORIGIN
        working_set.noted[0] = 0


@kernel
def _close_violator(
    cloud: Cloud,
    working_set: WorkingSet,
    in_working_set: bool,
    first: int,
    last: int,
    direction: Direction,
    floor: float,
    blur: float,
) -> int:
    """Score in double precision the blocks that single precision could not rule out."""
    blocks = working_set.blocks if in_working_set else cloud.blocks
    best, best_score = NONE, floor
    for block in range(first, last):
        if farthest(blocks, cloud.rank, block, block + 1, direction.single)[0] < floor - blur:
            continue
        for slot in range(block * BLOCK, (block + 1) * BLOCK):
            position = _position_in(cloud, working_set, in_working_set, slot)
            score = score_of(cloud, direction, position)
            if score > best_score or (score == best_score and best == NONE):
                best, best_score = position, score
    return best


@inlined
def blocks_within_reach(cloud: Cloud, first: int, last: int, floor: float) -> int:
    """The first block from which no point is long enough to score `floor`."""
    while first < last:
        middle = (first + last) >> 1
        if cloud.reach[middle] < floor:
            last = middle
        else:
            first = middle + 1
    return first
