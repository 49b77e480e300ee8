"""Pricing: which of many points lies farthest along a direction?

Points are stored in blocks of four vectors a coordinate, so that a block of 32 single-precision
(or 16 double-precision) points is scored with no shuffling. Empty slots hold the origin.
"""

from __future__ import annotations

import numpy as np

from hullframe.kernels.runtime.primitives import (
    Lanes,
    Memory,
    inlined,
    kernel,
    lane,
    lane_count,
    load,
    pick,
    shift,
    splat,
    top_lane,
)

BLOCK = 32


@inlined
def block_count(points: int) -> int:
    return (points + BLOCK - 1) >> 5


@inlined
def slot_start(slot: int, dimension: int) -> int:
    """Where a slot's first coordinate is; the next ones follow at distances of `BLOCK`."""
    return (slot & -BLOCK) * dimension + (slot & (BLOCK - 1))


@kernel
def lane_winners(
    blocks: Memory, dimension: int, first: int, last: int, direction: Memory
) -> tuple[Lanes, Lanes]:
    """Each lane's best score in blocks `first` to `last`, and the number of the vector it is in."""
    lanes = lane_count(blocks)
    best, best_quarter = splat(blocks, -np.inf), splat(blocks, 0.0)
    quarter, one, two = splat(blocks, 0.0), splat(blocks, 1.0), splat(blocks, 2.0)
    block = shift(blocks, first * dimension * 4 * lanes)
    for _ in range(last - first):
        a = b = c = d = splat(blocks, 0.0)
        for k in range(dimension):
            weight = splat(blocks, direction[k])
            a = a + weight * load(block, 0)
            b = b + weight * load(block, lanes)
            c = c + weight * load(block, 2 * lanes)
            d = d + weight * load(block, 3 * lanes)
            block = shift(block, 4 * lanes)
        # A knockout without branches, in which each lane remembers its winner's quarter block.
        left, right = pick(b, a, b, a), pick(d, c, d, c)
        within = pick(right, left, pick(d, c, two + one, two), pick(b, a, one, one - one))
        top = pick(right, left, right, left)
        best_quarter = pick(top, best, quarter + within, best_quarter)
        best = pick(top, best, top, best)
        quarter = quarter + (two + two)
    return best, best_quarter


@inlined
def farthest(
    blocks: Memory, dimension: int, first: int, last: int, direction: Memory
) -> tuple[float, int]:
    """The best score in blocks `first` to `last`, and its slot."""
    best, quarters = lane_winners(blocks, dimension, first, last, direction)
    winner = top_lane(best)
    return lane(best, winner), (4 * first + int(lane(quarters, winner))) * lane_count(
        blocks
    ) + winner
