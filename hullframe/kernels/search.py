"""Ray shooting: find a point that lies as far along a direction as the one under test.

Finding none is the proof that the point under test is extreme, so "none" is only ever reported
with the rounding errors accounted for.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.blocks import BLOCK, farthest, slot_start
from hullframe.kernels.cloud import Cloud, point_at
from hullframe.kernels.machine import (
    Floats,
    Ints,
    Singles,
    allocate,
    inlined,
    kernel,
)
from hullframe.kernels.redundancy import ORIGIN
from hullframe.kernels.vectors import dot, padded

NONE = -2


class Aim(NamedTuple):
    """A unit direction in both precisions, padded with zeros."""

    double: Floats
    single: Singles


class Shelf(NamedTuple):
    """A private, growing set of points in blocks: the set S of the paper's section 5.1."""

    blocks: Singles
    positions: Ints


@kernel
def new_aim(heap: Ints, rank: int) -> Aim:
    width = padded(rank + 1)
    return Aim(allocate(heap, width, np.float64), allocate(heap, width, np.float32))


@inlined
def take_aim(aim: Aim, vector: Floats, rank: int, length: float) -> None:
    scale = 1.0 / length
    for k in range(rank):
        aim.double[k] = vector[k] * scale
        aim.single[k] = vector[k] * scale


@kernel
def new_shelf(heap: Ints, blocks: int, rank: int) -> Shelf:
    positions = allocate(heap, blocks * BLOCK, np.int64)
    for slot in range(blocks * BLOCK):
        positions[slot] = ORIGIN
    return Shelf(allocate(heap, blocks * BLOCK * rank, np.float32), positions)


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
def rival(
    cloud: Cloud, shelf: Shelf, shelved: bool, first: int, last: int, aim: Aim, floor: float
) -> int:
    """A point in some blocks whose score reaches `floor`, or NONE if none's does.

    The blocks are the shelf's if `shelved`, else the cloud's. In single precision each term of a
    score is rounded `rank + 2` times at most, and the terms' magnitudes sum to at most the norm.
    """
    if first >= last:
        return NONE
    blocks = shelf.blocks if shelved else cloud.blocks
    score, slot = farthest(blocks, cloud.rank, first, last, aim.single)
    blur = (cloud.rank + 3) * 2.0**-24 * 1.01 * cloud.reach[0]
    if score < floor - blur:
        return NONE
    if score > floor + blur:
        return shelf.positions[slot] if shelved else (slot if slot < cloud.count else ORIGIN)
    return _close_rival(cloud, shelf, shelved, first, last, aim, floor, blur)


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
            position = (
                shelf.positions[slot] if shelved else (slot if slot < cloud.count else ORIGIN)
            )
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
