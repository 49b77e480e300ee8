"""Clarkson's algorithm, which finds each new member of S by ray shooting.

Each point is tested against the working set S of points known to matter. Only when that separates
it are the others searched: either none beats it, or the best of them joins S.
"""

from __future__ import annotations

import numpy as np

from hullframe.kernels.arithmetic.vectors import dot, set_multiple
from hullframe.kernels.clarkson.neighbours import is_separated_nearby
from hullframe.kernels.lp.covering import Tolerance, is_covered_by_support
from hullframe.kernels.lp.projection import (
    Projection,
    enter,
    new_projection,
    next_column,
    retarget,
    step_limit,
)
from hullframe.kernels.lp.redundancy import (
    ORIGIN,
    gauge_bound,
    inside_limit,
    is_integer_combination,
    lean_on_origin,
)
from hullframe.kernels.precondition.cloud import Cloud
from hullframe.kernels.precondition.whitening import Source
from hullframe.kernels.pricing.blocks import BLOCK
from hullframe.kernels.pricing.ray_shooting import (
    NONE,
    forget_runners_up,
    put_in_slot,
    set_direction,
    write_column,
)
from hullframe.kernels.pricing.tree import Tree
from hullframe.kernels.pricing.workspace import (
    Task,
    Workspace,
    find_violator,
    new_workspace,
    remember,
    score_margin,
)
from hullframe.kernels.runtime.primitives import (
    Bytes,
    Floats,
    allocate,
    entry_point,
    kernel,
    new_heap,
    release,
)

# Verdicts. The first four are proved.
INSIDE = 1  # interior, with more than the preconditioner's error to spare
COMBINATION = 2  # exactly a positive combination of other rows
COVERED = 3  # within its tolerance of EXTREME rows
EXTREME = 4  # separated, by more than that error, from all other EXTREME or UNDECIDED rows
NEAR = 5  # seemingly on a face; given only under a tolerance, for the engine to confirm
UNDECIDED = 6

_STALL = 1e-12  # the solver's own rounding can leave this much of a residual


@entry_point
def decide_rows(
    source: Source,
    cloud: Cloud,
    tree: Tree,
    task: Task,
    tolerance: Tolerance,
    verdicts: Bytes,
    wanted: Bytes,
    stop: Bytes,
) -> None:
    """Write the task's missing verdicts, and mark in `wanted` what later rounds must know."""
    heap = new_heap()
    solver = new_projection(heap, cloud.rank + 1)
    workspace, verdict = new_workspace(heap, cloud, tree, task, wanted), UNDECIDED
    scratch = allocate(heap, 2 * (source.dimension + 1) * (cloud.rank + 2), np.float64)
    for i in range(task.known_count):
        remember(cloud, task, workspace, task.known[i])
    for position in range(task.first, task.last):
        if stop[0]:
            break
        own = BLOCK + (position & (BLOCK - 1))
        if own == BLOCK:
            for slot in range(BLOCK):
                neighbour = position + slot if position + slot < cloud.count else ORIGIN
                put_in_slot(workspace.working_set, own + slot, cloud, neighbour)
        forget_runners_up(cloud, workspace.working_set)
        slot = workspace.slots[position - task.first]
        if workspace.working_set.positions[slot] != position:
            slot = 0
        put_in_slot(workspace.working_set, own, cloud, ORIGIN)
        if slot:
            put_in_slot(workspace.working_set, slot, cloud, ORIGIN)
        if verdicts[position]:
            verdict = int(verdicts[position])
        else:
            verdict = _decide(cloud, tree, task, workspace, solver, position, verdict)
        if verdict == NEAR and tolerance.spend:
            known = _rests_on_extreme_points(task, solver, verdicts)
            if known and is_covered_by_support(source, cloud, tolerance, solver, position):
                verdict = COVERED
        if verdict == NEAR:
            duplicate = _has_near_duplicate(cloud, solver, workspace.target)
            exact = source.representable
            if exact and is_integer_combination(source, cloud, solver, position, scratch):
                verdict = COMBINATION
            elif duplicate or not tolerance.applies:
                verdict = UNDECIDED
        verdicts[position] = verdict
        if verdict == EXTREME or verdict == UNDECIDED:  # noqa: SIM109 (tuples compile slowly)
            wanted[position] = 1
            put_in_slot(workspace.working_set, own, cloud, position)
            if slot:
                put_in_slot(workspace.working_set, slot, cloud, position)
            else:
                remember(cloud, task, workspace, position)
    release(heap)


@kernel
def _decide(
    cloud: Cloud,
    tree: Tree,
    task: Task,
    workspace: Workspace,
    solver: Projection,
    position: int,
    last_verdict: int,
) -> int:
    """Project the point onto the hull of more and more violators, until a proof turns up."""
    rank, width, direction = cloud.rank, solver.width, workspace.direction
    target, residual = workspace.target, solver.residual
    write_column(target, cloud, direction, position, 0.0, width)
    if tree.leaves and last_verdict == EXTREME:  # noqa: SIM102
        if is_separated_nearby(cloud, tree, task, workspace, position):
            return EXTREME
    warm = tree.leaves > 0 and last_verdict == INSIDE and position & 7 != 0
    for i in range(solver.active[0]):
        warm &= solver.members[i] != position
    if warm:
        height = solver.columns[rank]
        write_column(next_column(solver), cloud, direction, position, height, width)
        retarget(solver, next_column(solver))
    else:
        set_multiple(residual, 1.0, target, width)
        height = max(np.sqrt(dot(target, target, width)), cloud.inner)
        # Start with the origin active, so that the first direction tried is the point itself.
        set_multiple(solver.columns, height, direction.lift, width)
        set_multiple(solver.duals, 1.0 / height, direction.lift, width)
        solver.active[0], solver.members[0], solver.weights[0] = 1, ORIGIN, 1.0
    margin, limit = score_margin(cloud), inside_limit(cloud.error, cloud.inner)
    length = np.inf
    for _ in range(step_limit(solver)):
        length = set_direction(direction, residual, width)
        if solver.members[0] == ORIGIN and length < solver.weights[0] * cloud.inner:  # noqa: SIM102
            if gauge_bound(cloud, solver, solver.weights, target) < limit:
                return INSIDE
        if length <= margin or solver.active[0] > rank or not length < 1e20:
            break
        floor = dot(direction.double, target, width) - margin * length
        found = find_violator(cloud, tree, task, workspace, position, floor, length)
        if found == NONE:
            return EXTREME
        write_column(next_column(solver), cloud, direction, found, height, width)
        if not enter(solver, found):
            break
    lean_on_origin(solver, rank)
    if gauge_bound(cloud, solver, solver.trial, target) < limit:
        return INSIDE
    return NEAR if solver.active[0] > rank or length <= max(margin, _STALL * height) else UNDECIDED


@kernel
def _rests_on_extreme_points(task: Task, solver: Projection, verdicts: Bytes) -> bool:
    """Whether the active points are known to be EXTREME. What other threads find does not count."""
    known = True
    for i in range(solver.active[0]):
        member = solver.members[i]
        if member != ORIGIN:
            visible = member < task.pending or task.first <= member < task.last
            known &= visible and verdicts[member] == EXTREME
    return known


@kernel
def _has_near_duplicate(cloud: Cloud, solver: Projection, target: Floats) -> bool:
    """Whether an active point all but coincides with the target; the engine picks among such."""
    for i in range(solver.active[0]):
        gap = 0.0
        for k in range(cloud.rank):
            gap = max(gap, abs(solver.columns[i * solver.width + k] - target[k]))
        if gap <= 8.0 * cloud.error:
            return True
    return False
