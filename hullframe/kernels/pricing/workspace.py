"""A task's working memory, and its search for rivals: first the shelf, then the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.vectors import padded
from hullframe.kernels.precondition.cloud import Cloud
from hullframe.kernels.pricing.blocks import BLOCK, block_count
from hullframe.kernels.pricing.ray_shooting import (
    NONE,
    Aim,
    Shelf,
    blocks_within_reach,
    new_aim,
    new_shelf,
    rival,
    shelve,
)
from hullframe.kernels.pricing.tree import STACK, Tree, rival_in_tree
from hullframe.kernels.runtime.primitives import EPS, Bytes, Floats, Ints, allocate, inlined, kernel

_FRONT_BLOCKS = 6  # priced before the rest of the shelf
_RECENT_BLOCKS = 4  # the whole shelf beside a tree, where neighbours matter and old points do not
_SIZE, _ROOM = 0, 1


class Task(NamedTuple):
    """Positions `first` to `last` are to be decided; tasks of one round share `pending`."""

    first: int
    last: int
    pending: int  # the rows before it have verdicts, and those that still matter are in `known`
    known: Ints
    known_count: int
    tolerant: bool


class Bench(NamedTuple):
    shelf: Shelf
    state: Ints  # slots taken on the shelf, and its room
    slots: Ints  # where each of the task's own points is on the shelf, or 0
    wanted: Bytes  # marks the points that later rounds must know
    aim: Aim
    target: Floats  # the point under test, and then room for two more vectors
    stack: Ints


@kernel
def new_bench(heap: Ints, cloud: Cloud, tree: Tree, task: Task, wanted: Bytes) -> Bench:
    size = task.last - task.first
    blocks = 2 + block_count(min(task.known_count + 8 * size + 256, cloud.count + size))
    if tree.leaves:
        blocks = _RECENT_BLOCKS
    state = allocate(heap, 2, np.int64)
    state[_SIZE], state[_ROOM] = 2 * BLOCK, blocks * BLOCK
    return Bench(
        new_shelf(heap, blocks, cloud.rank),
        state,
        allocate(heap, size, np.int64),
        wanted,
        new_aim(heap, cloud.rank),
        allocate(heap, 3 * padded(cloud.rank + 1), np.float64),
        allocate(heap, STACK if tree.leaves else 0, np.int64),
    )


@kernel
def remember(cloud: Cloud, task: Task, bench: Bench, position: int) -> None:
    """Shelve a point. Only beside a tree can the shelf fill up; then the oldest point goes."""
    slot = bench.state[_SIZE]
    bench.state[_SIZE] = slot + 1
    if slot >= bench.state[_ROOM]:
        slot = 2 * BLOCK + slot % (bench.state[_ROOM] - 2 * BLOCK)
    shelve(bench.shelf, slot, cloud, position)
    if task.first <= position < task.last:
        bench.slots[position - task.first] = slot


@inlined
def score_margin(cloud: Cloud) -> float:
    """Along a unit vector, each of two scores is off by the chart's error and by its roundings."""
    return 2.002 * cloud.error + (cloud.rank + 4) * EPS * cloud.reach[0]


@inlined
def find_rival(
    cloud: Cloud, tree: Tree, task: Task, bench: Bench, position: int, floor: float, length: float
) -> int:
    """Another point that may matter and scores `floor` along the aim, which is `length` long."""
    shelf, aim = bench.shelf, bench.aim
    used = block_count(min(bench.state[_SIZE], bench.state[_ROOM]))
    first = 0 if shelf.noted[0] else 1
    found = rival(cloud, shelf, True, first, min(used, _FRONT_BLOCKS), aim, floor, length)
    if found == NONE:
        return _distant_rival(cloud, tree, task, bench, position, used, floor, length)
    return found


@kernel
def _distant_rival(
    cloud: Cloud,
    tree: Tree,
    task: Task,
    bench: Bench,
    position: int,
    used: int,
    floor: float,
    length: float,
) -> int:
    shelf, aim, own_block = bench.shelf, bench.aim, position >> 5
    found = rival(cloud, shelf, True, _FRONT_BLOCKS, used, aim, floor, length)
    if found != NONE:
        return found
    if tree.leaves:
        found = rival_in_tree(cloud, tree, shelf, own_block, aim, floor, length, bench.stack)
    else:
        found = rival(cloud, shelf, False, task.pending >> 5, task.first >> 5, aim, floor, length)
        if found == NONE:
            end = blocks_within_reach(cloud, own_block, block_count(cloud.count), floor / length)
            found = rival(cloud, shelf, False, own_block + 1, end, aim, floor, length)
    # The task's own points must all find room, since it does not search them again.
    has_room = bench.state[_SIZE] + task.last - position < bench.state[_ROOM]
    if found >= 0 and (has_room or tree.leaves > 0):
        bench.wanted[found] = 1
        remember(cloud, task, bench, found)
    return found
