"""A task's working memory, and its search for violators: first the working set, then the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.vectors import padded
from hullframe.kernels.precondition.cloud import Cloud
from hullframe.kernels.pricing.blocks import BLOCK, block_count
from hullframe.kernels.pricing.ray_shooting import (
    NONE,
    Direction,
    WorkingSet,
    blocks_within_reach,
    new_direction,
    new_working_set,
    put_in_slot,
    violator,
)
from hullframe.kernels.pricing.tree import STACK, Tree, violator_in_tree
from hullframe.kernels.runtime.primitives import EPS, Bytes, Floats, Ints, allocate, inlined, kernel

_FRONT_BLOCKS = 6  # priced before the rest of the working set
_RECENT_BLOCKS = (
    4  # the whole working set beside a tree, where neighbours matter and old points do not
)
_SIZE, _ROOM = 0, 1


class Task(NamedTuple):
    """Positions `first` to `last` are to be decided; tasks of one round share `pending`."""

    first: int
    last: int
    pending: int  # the rows before it have verdicts, and those that still matter are in `known`
    known: Ints
    known_count: int


class Workspace(NamedTuple):
    working_set: WorkingSet
    state: Ints  # slots taken on the working set, and its room
    slots: Ints  # where each of the task's own points is on the working set, or 0
    wanted: Bytes  # marks the points that later rounds must know
    direction: Direction
    target: Floats  # the point under test, and then room for two more vectors
    stack: Ints


@kernel
def new_workspace(heap: Ints, cloud: Cloud, tree: Tree, task: Task, wanted: Bytes) -> Workspace:
    size = task.last - task.first
    blocks = 2 + block_count(min(task.known_count + 8 * size + 256, cloud.count + size))
    if tree.leaves:
        blocks = _RECENT_BLOCKS
    state = allocate(heap, 2, np.int64)
    state[_SIZE], state[_ROOM] = 2 * BLOCK, blocks * BLOCK
    return Workspace(
        new_working_set(heap, blocks, cloud.rank),
        state,
        allocate(heap, size, np.int64),
        wanted,
        new_direction(heap, cloud.rank),
        allocate(heap, 3 * padded(cloud.rank + 1), np.float64),
        allocate(heap, STACK if tree.leaves else 0, np.int64),
    )


@kernel
def remember(cloud: Cloud, task: Task, workspace: Workspace, position: int) -> None:
    """Add a point to the working set. That fills up only beside a tree; then the oldest goes."""
    slot = workspace.state[_SIZE]
    workspace.state[_SIZE] = slot + 1
    if slot >= workspace.state[_ROOM]:
        slot = 2 * BLOCK + slot % (workspace.state[_ROOM] - 2 * BLOCK)
    put_in_slot(workspace.working_set, slot, cloud, position)
    if task.first <= position < task.last:
        workspace.slots[position - task.first] = slot


@inlined
def score_margin(cloud: Cloud) -> float:
    """Along a unit vector, each of two scores is off by the cloud's error and its roundings."""
    return 2.002 * cloud.error + (cloud.rank + 4) * EPS * cloud.reach[0]


@inlined
def find_violator(
    cloud: Cloud,
    tree: Tree,
    task: Task,
    workspace: Workspace,
    position: int,
    floor: float,
    length: float,
) -> int:
    """Another point that may matter and scores `floor` along the direction of this `length`."""
    working_set, direction = workspace.working_set, workspace.direction
    used = block_count(min(workspace.state[_SIZE], workspace.state[_ROOM]))
    first = 0 if working_set.noted[0] else 1
    found = violator(
        cloud, working_set, True, first, min(used, _FRONT_BLOCKS), direction, floor, length
    )
    if found == NONE:
        return _distant_violator(cloud, tree, task, workspace, position, used, floor, length)
    return found


@kernel
def _distant_violator(
    cloud: Cloud,
    tree: Tree,
    task: Task,
    workspace: Workspace,
    position: int,
    used: int,
    floor: float,
    length: float,
) -> int:
    working_set, direction, own_block = workspace.working_set, workspace.direction, position >> 5
    found = violator(cloud, working_set, True, _FRONT_BLOCKS, used, direction, floor, length)
    if found != NONE:
        return found
    if tree.leaves:
        found = violator_in_tree(
            cloud, tree, working_set, own_block, direction, floor, length, workspace.stack
        )
    else:
        found = violator(
            cloud, working_set, False, task.pending >> 5, task.first >> 5, direction, floor, length
        )
        if found == NONE:
            end = blocks_within_reach(cloud, own_block, block_count(cloud.count), floor / length)
            found = violator(
                cloud, working_set, False, own_block + 1, end, direction, floor, length
            )
    # The task's own points must all find room, since it does not search them again.
    has_room = workspace.state[_SIZE] + task.last - position < workspace.state[_ROOM]
    if found >= 0 and (has_room or tree.leaves > 0):
        workspace.wanted[found] = 1
        remember(cloud, task, workspace, found)
    return found
