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


class Aim(NamedTuple):
    """A direction in both precisions, padded with zeros. Its length is between 1e-20 and 1e20."""

    double: Floats
    single: Singles
    mask: Floats  # 1 in the chart's coordinates
    lift: Floats  # 1 in the coordinate after them


class Shelf(NamedTuple):
    """A private, growing set of points in blocks: the set S of the paper's section 5.1.

    Its first block holds recent runners-up, and its second is a copy of the block under test.
    """

    blocks: Singles
    positions: Ints
    noted: Ints  # one number: how many runners-up there were for the point under test


@kernel
def new_aim(heap: Ints, rank: int) -> Aim:
    width = padded(rank + 1)
    doubles = allocate(heap, 3 * width, np.float64)
    doubles[2 * width + rank] = 1.0
    for k in range(rank):
        doubles[width + k] = 1.0
    return Aim(
        doubles, allocate(heap, width, np.float32), shift(doubles, width), shift(doubles, 2 * width)
    )


@inlined
def take_aim(aim: Aim, vector: Floats, width: int) -> float:
    """Aim along the chart's coordinates of a vector. Return the length, rounded up."""
    squares, k = splat(vector, 0.0), 0
    while k < width:
        part = load(vector, k) * load(aim.mask, k)
        store(aim.double, k, part)
        store_singles(aim.single, k, part)
        squares = squares + part * part
        k += 4
    return np.sqrt(total(squares)) * 1.0001


@inlined
def write_column(
    out: Floats, cloud: Cloud, aim: Aim, position: int, height: float, width: int
) -> None:
    """Write a point followed by the extra coordinate that makes weights sum to one."""
    point = aim.mask if position == ORIGIN else point_at(cloud, position)
    present, k = splat(out, 0.0 if position == ORIGIN else 1.0), 0
    while k < width:
        extra = splat(out, height) * load(aim.lift, k)
        store(out, k, load(point, k) * load(aim.mask, k) * present + extra)
        k += 4


@kernel
def new_shelf(heap: Ints, blocks: int, rank: int) -> Shelf:
    positions = allocate(heap, blocks * BLOCK + 1, np.int64)
    for slot in range(blocks * BLOCK):
        positions[slot] = ORIGIN
    return Shelf(
        allocate(heap, blocks * BLOCK * rank, np.float32),
        positions,
        shift(positions, blocks * BLOCK),
    )


@kernel
def shelve(shelf: Shelf, slot: int, cloud: Cloud, position: int) -> None:
    """Put a point in a slot; the origin empties it."""
    start = slot_start(slot, cloud.rank)
    shelf.positions[slot] = position
    for k in range(cloud.rank):
        value = 0.0 if position == ORIGIN else cloud.points[position * cloud.rank + k]
        shelf.blocks[start + k * BLOCK] = value


@inlined
def score_of(cloud: Cloud, aim: Aim, position: int) -> float:
    if position == ORIGIN:
        return 0.0
    return dot(aim.double, point_at(cloud, position), padded(cloud.rank))


@inlined
def score_blur(cloud: Cloud) -> float:
    """Bounds the error of a single-precision score along a unit vector. Each term is rounded
    `rank + 2` times at most, and their magnitudes sum to at most the product of the norms."""
    return (cloud.rank + 3) * 2.0**-24 * 1.01 * cloud.reach[0]


@inlined
def rival(
    cloud: Cloud,
    shelf: Shelf,
    shelved: bool,
    first: int,
    last: int,
    aim: Aim,
    floor: float,
    length: float,
) -> int:
    """A point in some blocks whose score reaches `floor`, or NONE if none's does.

    The blocks are the shelf's if `shelved`, else the cloud's.
    """
    if first >= last:
        return NONE
    blocks = shelf.blocks if shelved else cloud.blocks
    scores, quarters = lane_winners(blocks, cloud.rank, first, last, aim.single)
    winner = top_lane(scores)
    score, slot = lane(scores, winner), first * BLOCK + 8 * int(lane(quarters, winner)) + winner
    blur = score_blur(cloud) * length
    if score < floor - blur:
        return NONE
    if last - first >= _LONG_SEARCH:
        _note_runners_up(cloud, shelf, shelved, first, quarters)
    if score > floor + blur:
        return _position_in(cloud, shelf, shelved, slot)
    return _close_rival(cloud, shelf, shelved, first, last, aim, floor, blur)


@inlined
def _position_in(cloud: Cloud, shelf: Shelf, shelved: bool, slot: int) -> int:
    return shelf.positions[slot] if shelved else (slot if slot < cloud.count else ORIGIN)


@kernel
def _note_runners_up(
    cloud: Cloud, shelf: Shelf, shelved: bool, first: int, quarters: Lanes
) -> None:
    """The next direction will be much the same, so shelve each lane's winner near the front."""
    start = shelf.noted[0] & (BLOCK - 1)
    shelf.noted[0] += 8
    for winner in range(8):
        slot = first * BLOCK + 8 * int(lane(quarters, winner)) + winner
        shelve(shelf, start + winner, cloud, _position_in(cloud, shelf, shelved, slot))


@inlined
def forget_runners_up(cloud: Cloud, shelf: Shelf) -> None:
    if shelf.noted[0]:
        for at in range(0, BLOCK * cloud.rank, 8):
            store(shelf.blocks, at, splat(shelf.blocks, 0.0))
        for slot in range(BLOCK):
            shelf.positions[slot] = ORIGIN
        shelf.noted[0] = 0


@kernel
def _close_rival(
    cloud: Cloud,
    shelf: Shelf,
    shelved: bool,
    first: int,
    last: int,
    aim: Aim,
    floor: float,
    blur: float,
) -> int:
    """Score in double precision the blocks that single precision could not rule out."""
    blocks = shelf.blocks if shelved else cloud.blocks
    best, best_score = NONE, floor
    for block in range(first, last):
        if farthest(blocks, cloud.rank, block, block + 1, aim.single)[0] < floor - blur:
            continue
        for slot in range(block * BLOCK, (block + 1) * BLOCK):
            position = _position_in(cloud, shelf, shelved, slot)
            score = score_of(cloud, aim, position)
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
