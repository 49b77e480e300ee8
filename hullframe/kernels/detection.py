"""The loop of the paper's section 5.1, with Clarkson's ray shooting.

Each point is tested against the shelf of points known to matter. Only when that separates it are
the others searched: either none beats it, or the best of them joins the shelf.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.blocks import BLOCK, block_count
from hullframe.kernels.chart import Source
from hullframe.kernels.cloud import Cloud, point_at
from hullframe.kernels.machine import (
    EPS,
    Bytes,
    Floats,
    Ints,
    allocate,
    inlined,
    kernel,
    load,
    new_heap,
    release,
    shift,
    store,
)
from hullframe.kernels.projection import (
    Projection,
    enter,
    new_projection,
    next_column,
    step_limit,
)
from hullframe.kernels.redundancy import (
    ORIGIN,
    gauge_bound,
    inside_limit,
    is_integer_combination,
    lean_on_origin,
)
from hullframe.kernels.search import (
    NONE,
    Aim,
    Shelf,
    blocks_within_reach,
    new_aim,
    new_shelf,
    rival,
    shelve,
    take_aim,
)
from hullframe.kernels.tree import Tree, rival_in_tree
from hullframe.kernels.vectors import dot, set_multiple

# Verdicts. The first three are proved.
INSIDE = 1  # interior, with more than the chart's error to spare
COMBINATION = 2  # exactly a positive combination of other rows
EXTREME = 3  # separated, by more than that error, from all that is not INSIDE, COMBINATION or NEAR
NEAR = 4  # seemingly on a face; given only under a tolerance, for the engine to confirm
OPEN = 5  # undecided

_FRONT_BLOCKS = 5  # priced before the rest of the shelf
_RECENT_BLOCKS = 3  # the whole shelf beside a tree, where neighbours matter and old points do not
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
    """A task's working memory. The shelf's first block is a copy of the block under test."""

    shelf: Shelf
    state: Ints  # slots taken on the shelf, and its room
    slots: Ints  # where each of the task's own points is on the shelf, or 0
    aim: Aim
    target: Floats
    mask: Floats  # 1 in the chart's coordinates
    lift: Floats  # 1 in the extra coordinate that makes weights sum to one
    stack: Ints


@kernel
def decide_rows(
    source: Source,
    cloud: Cloud,
    tree: Tree,
    task: Task,
    verdicts: Bytes,
    wanted: Bytes,
    stop: Bytes,
) -> None:
    """Write the task's verdicts, and mark in `wanted` the points that later rounds must know."""
    heap = new_heap()
    solver = new_projection(heap, cloud.rank + 1)
    bench = _new_bench(heap, cloud, tree, task, solver.width)
    scratch = allocate(heap, 2 * (source.dimension + 1) * (cloud.rank + 2), np.float64)
    for i in range(task.known_count):
        _remember(cloud, task, bench, task.known[i])
    for position in range(task.first, task.last):
        if stop[0]:
            break
        own = position & (BLOCK - 1)
        if own == 0:
            for slot in range(BLOCK):
                neighbour = position + slot
                shelve(bench.shelf, slot, cloud, neighbour if neighbour < cloud.count else ORIGIN)
        slot = bench.slots[position - task.first]
        if bench.shelf.positions[slot] != position:
            slot = 0
        shelve(bench.shelf, own, cloud, ORIGIN)
        if slot:
            shelve(bench.shelf, slot, cloud, ORIGIN)
        verdict = _decide(cloud, tree, task, bench, solver, position, wanted)
        if verdict == NEAR:
            twin = _has_twin(cloud, solver, bench.target)
            if source.faithful and is_integer_combination(source, cloud, solver, position, scratch):
                verdict = COMBINATION
            elif twin or not task.tolerant:
                verdict = OPEN
        verdicts[position] = verdict
        if verdict == EXTREME or verdict == OPEN:  # noqa: SIM109 (tuples compile slowly)
            wanted[position] = 1
            shelve(bench.shelf, own, cloud, position)
            if slot:
                shelve(bench.shelf, slot, cloud, position)
            else:
                _remember(cloud, task, bench, position)
    release(heap)


@kernel
def _new_bench(heap: Ints, cloud: Cloud, tree: Tree, task: Task, width: int) -> Bench:
    size = task.last - task.first
    blocks = 1 + block_count(min(task.known_count + 8 * size + 256, cloud.count + size))
    if tree.leaves:
        blocks = _RECENT_BLOCKS
    state = allocate(heap, 2, np.int64)
    state[_SIZE], state[_ROOM] = BLOCK, blocks * BLOCK
    vectors = allocate(heap, 3 * width, np.float64)
    for k in range(cloud.rank):
        vectors[width + k] = 1.0
    vectors[2 * width + cloud.rank] = 1.0
    return Bench(
        new_shelf(heap, blocks, cloud.rank),
        state,
        allocate(heap, size, np.int64),
        new_aim(heap, cloud.rank),
        vectors,
        shift(vectors, width),
        shift(vectors, 2 * width),
        allocate(heap, 160, np.int64),
    )


@kernel
def _remember(cloud: Cloud, task: Task, bench: Bench, position: int) -> None:
    """Shelve a point. Only beside a tree can the shelf fill up; then the oldest point goes."""
    slot = bench.state[_SIZE]
    bench.state[_SIZE] = slot + 1
    if slot >= bench.state[_ROOM]:
        slot = BLOCK + (slot - BLOCK) % (bench.state[_ROOM] - BLOCK)
    shelve(bench.shelf, slot, cloud, position)
    if task.first <= position < task.last:
        bench.slots[position - task.first] = slot


@inlined
def _write_column(
    out: Floats, cloud: Cloud, bench: Bench, position: int, height: float, width: int
) -> None:
    set_multiple(out, height, bench.lift, width)
    k = 0
    while k < width and position != ORIGIN:
        store(out, k, load(out, k) + load(point_at(cloud, position), k) * load(bench.mask, k))
        k += 4


@kernel
def _decide(
    cloud: Cloud,
    tree: Tree,
    task: Task,
    bench: Bench,
    solver: Projection,
    position: int,
    wanted: Bytes,
) -> int:
    """Project the point onto the hull of more and more rivals, until a proof turns up."""
    rank, width, target, residual = cloud.rank, solver.width, bench.target, solver.residual
    _write_column(target, cloud, bench, position, 0.0, width)
    set_multiple(residual, 1.0, target, width)
    height = max(np.sqrt(dot(target, target, width)), cloud.inner)
    # Start with the origin active, so that the first direction tried is the point itself.
    set_multiple(solver.columns, height, bench.lift, width)
    set_multiple(solver.duals, 1.0 / height, bench.lift, width)
    solver.active[0], solver.members[0], solver.weights[0] = 1, ORIGIN, 1.0
    # Each of two scores is off by the chart's error and by `rank + 1` roundings.
    margin = 2.002 * cloud.error + (rank + 4) * EPS * cloud.reach[0]
    limit = inside_limit(cloud.error, cloud.inner)
    for _ in range(step_limit(solver)):
        squares = dot(residual, residual, width)
        depth = solver.weights[0] * cloud.inner
        if solver.members[0] == ORIGIN and squares < depth * depth:  # noqa: SIM102
            if gauge_bound(cloud, solver, solver.weights, target) < limit:
                return INSIDE
        if squares <= margin * margin or solver.active[0] > rank:
            lean_on_origin(solver, rank)
            return INSIDE if gauge_bound(cloud, solver, solver.trial, target) < limit else NEAR
        length = np.sqrt(squares - residual[rank] * residual[rank])
        take_aim(bench.aim, residual, rank, length)
        size = dot(bench.aim.double, bench.aim.double, width)
        if not abs(size - 1.0) < 1e-4:
            return OPEN
        floor = dot(bench.aim.double, target, width) - margin
        found = _find_rival(cloud, tree, task, bench, position, floor, wanted)
        if found == NONE:
            return EXTREME
        _write_column(next_column(solver), cloud, bench, found, height, width)
        if not enter(solver, found):
            return OPEN
    return OPEN


@inlined
def _find_rival(
    cloud: Cloud, tree: Tree, task: Task, bench: Bench, position: int, floor: float, wanted: Bytes
) -> int:
    shelf, aim, own_block = bench.shelf, bench.aim, position >> 5
    used = block_count(min(bench.state[_SIZE], bench.state[_ROOM]))
    found = rival(cloud, shelf, True, 0, min(used, _FRONT_BLOCKS), aim, floor)
    if found == NONE:
        found = rival(cloud, shelf, True, _FRONT_BLOCKS, used, aim, floor)
    if found != NONE:
        return found
    if tree.leaves:
        found = rival_in_tree(cloud, tree, shelf, own_block, aim, floor, bench.stack)
    else:
        found = rival(cloud, shelf, False, task.pending >> 5, task.first >> 5, aim, floor)
        if found == NONE:
            # The direction is a unit vector to within 1e-4.
            end = blocks_within_reach(cloud, own_block, block_count(cloud.count), 0.9999 * floor)
            found = rival(cloud, shelf, False, own_block + 1, end, aim, floor)
    # The task's own points must all find room, since it does not search them again.
    if found >= 0 and (
        tree.leaves or bench.state[_SIZE] + task.last - position < bench.state[_ROOM]
    ):
        wanted[found] = 1
        _remember(cloud, task, bench, found)
    return found


@kernel
def _has_twin(cloud: Cloud, solver: Projection, target: Floats) -> bool:
    """Whether an active point all but coincides with the target; the engine picks among such."""
    for i in range(solver.active[0]):
        gap = 0.0
        for k in range(cloud.rank):
            gap = max(gap, abs(solver.columns[i * solver.width + k] - target[k]))
        if gap <= 8.0 * cloud.error:
            return True
    return False
