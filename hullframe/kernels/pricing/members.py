"""The members of a hull or cone, in a tree of boxes: which lie farthest along a direction?"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.pricing.blocks import farthest
from hullframe.kernels.runtime.primitives import (
    EPS,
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

DOUBLE_BLOCK = 16
STACK = 64  # deeper than any tree
UNDERFLOW = 1e-300


class Members(NamedTuple):
    """For pricing, `blocks` holds the rows less `centre`, padded with copies of the last.

    Node 1 is the root of the tree, and node i has the children 2i and 2i + 1.
    """

    size: int
    length: int
    affine: bool  # whether weights sum to one
    rows: Floats
    blocks: Floats
    centre: Floats
    extent: Floats  # bounds the magnitudes in `blocks`
    rounding: float  # the relative error of each given number
    leaves: int
    leaf_blocks: int
    boxes: Floats  # each node's lowest and highest corner; NaN if it is empty


@inlined
def score_error(members: Members, target: Floats, k: int) -> float:
    """Bounds what coordinate k adds to the error of the target's lead over any member or box,
    for each unit of the direction."""
    spread = abs(target[k] - members.centre[k]) + members.extent[k]
    slip = 0.51 * (members.length + 3) * EPS * spread + UNDERFLOW
    return slip + members.rounding * (spread + 2.0 * abs(members.centre[k]))


@inlined
def leaf_of(members: Members, member: int) -> int:
    return member // (members.leaf_blocks * DOUBLE_BLOCK)


@inlined
def member_score(members: Members, direction: Floats, member: int) -> float:
    score = 0.0
    for k in range(members.length):
        score += direction[k] * (members.rows[member * members.length + k] - members.centre[k])
    return score


@inlined
def box_score(members: Members, direction: Floats, node: int) -> float:
    """No member of the node scores more, but for `score_error`."""
    low, score = shift(members.boxes, 2 * node * members.length), 0.0
    for k in range(members.length):
        score += direction[k] * low[k + (members.length if direction[k] > 0.0 else 0)]
    return score


@kernel
def farthest_member(
    members: Members, direction: Floats, skip: int, stack: Ints
) -> tuple[float, int]:
    """The best score and its member, which is -1 if there is none but the one to skip."""
    score, best, depth = -np.inf, -1, 1
    stack[0] = 1
    while depth:
        depth -= 1
        node = stack[depth]
        if best >= 0 and not box_score(members, direction, node) > score:
            continue
        if node < members.leaves:
            # The more promising child goes first, so that the other can mostly be passed over.
            left = box_score(members, direction, 2 * node)
            lead = int(box_score(members, direction, 2 * node + 1) > left)
            stack[depth], stack[depth + 1] = 2 * node + 1 - lead, 2 * node + lead
            depth += 2
            continue
        leaf_score, found = farthest_in_leaf(members, node - members.leaves, direction, skip)
        if leaf_score > score:
            score, best = leaf_score, found
    return score, best


@kernel
def farthest_in_leaf(
    members: Members, leaf: int, direction: Floats, skip: int
) -> tuple[float, int]:
    first = leaf * members.leaf_blocks
    last = min(first + members.leaf_blocks, (members.size + DOUBLE_BLOCK - 1) // DOUBLE_BLOCK)
    own, score, best = skip // DOUBLE_BLOCK, -np.inf, -1
    if not first <= own < last:
        own = last
    for side in range(2):
        start, end = (own + 1, last) if side else (first, own)
        if start < end:
            other_score, other = farthest(members.blocks, members.length, start, end, direction)
            if other_score > score:
                score, best = other_score, min(other, members.size - 1)
    if own < last:
        for other in range(own * DOUBLE_BLOCK, min((own + 1) * DOUBLE_BLOCK, members.size)):
            other_score = member_score(members, direction, other)
            if other != skip and other_score > score:
                score, best = other_score, other
    return score, best


@kernel
def members_above(members: Members, direction: Floats, floor: float, out: Ints) -> int:
    """List the members that score `floor` or more, and return their number."""
    count, node, span = 0, 1, members.leaf_blocks * DOUBLE_BLOCK
    while node:
        if node == 1 or box_score(members, direction, node) >= floor:
            if node < members.leaves:
                node *= 2
                continue
            start = (node - members.leaves) * span
            for member in range(start, min(start + span, members.size)):
                if member_score(members, direction, member) >= floor:
                    out[count] = member
                    count += 1
        while node & 1:
            node >>= 1
        node += int(node > 0)
    return count


@entry_point
def find_farthest(members: Members, directions: Floats, first: int, last: int, out: Ints) -> None:
    heap = new_heap()
    stack = allocate(heap, STACK, np.int64)
    for i in range(first, last):
        out[i] = farthest_member(members, shift(directions, i * members.length), -1, stack)[1]
    release(heap)
