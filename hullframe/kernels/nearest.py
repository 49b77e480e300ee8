"""Is a target within its tolerance of the hull, or the cone, of some members?

This works in the caller's own coordinates, where a tolerance is an ellipsoid along the axes.
Columns must be scaled to magnitudes of 1 or less.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.blocks import farthest
from hullframe.kernels.machine import (
    EPS,
    Bytes,
    Floats,
    Ints,
    allocate,
    inlined,
    kernel,
    new_heap,
    release,
    shift,
)
from hullframe.kernels.projection import (
    Projection,
    enter,
    new_projection,
    next_column,
    step_limit,
)
from hullframe.kernels.residuals import ZERO, add_product, upper_bound
from hullframe.kernels.vectors import dot, set_multiple

UNSURE = 0
WITHIN = 1  # proved
BEYOND = 2  # proved for hulls; for cones, where it only ever keeps a row, as far as floats tell

DOUBLE_BLOCK = 16
_UNDERFLOW = 1e-300


class Members(NamedTuple):
    """For pricing, `blocks` holds the rows less `centre`, padded with copies of the last."""

    count: int
    length: int
    affine: bool  # whether weights sum to one
    rows: Floats
    blocks: Floats
    centre: Floats
    extent: Floats  # bounds the magnitudes in `blocks`
    rounding: float  # the relative error of each given number


class Targets(NamedTuple):
    rows: Floats
    radii: Floats  # one row for all targets if the members are affine, else one for each
    skips: Ints  # a member that the target must not use, or -1


class Findings(NamedTuple):
    """For each target. Supports end with -1, and directions point from the members to it."""

    states: Bytes
    distances: Floats  # in radii
    gaps: Floats  # for hulls: the target is proved to lead by this much along its direction
    supports: Ints
    weights: Floats
    directions: Floats


@kernel
def find_nearest(
    members: Members, targets: Targets, first: int, last: int, out: Findings, stop: Bytes
) -> None:
    heap = new_heap()
    length, slots = members.length, members.length + int(members.affine)
    solver = new_projection(heap, slots)
    metric = allocate(heap, length, np.float64)
    for i in range(first, last):
        if stop[0]:
            break
        target = shift(targets.rows, i * length)
        radii = shift(targets.radii, 0 if members.affine else i * length)
        _choose_metric(members, radii, metric)
        direction = shift(out.directions, i * length)
        out.states[i], out.distances[i], out.gaps[i] = _project(
            members, target, radii, metric, targets.skips[i], solver, direction
        )
        for j in range(slots):
            used = j < solver.active[0] and solver.weights[j] > 0.0
            out.supports[i * slots + j] = solver.members[j] if used else -1
            out.weights[i * slots + j] = solver.weights[j] if used else 0.0
    release(heap)


@inlined
def _choose_metric(members: Members, radii: Floats, metric: Floats) -> None:
    """Measure in radii. A radius of 0 is taken as a little less than floats can resolve."""
    for k in range(members.length):
        metric[k] = 1.0 / (radii[k] if radii[k] > 0.0 else 0.25 * EPS * (members.extent[k] or 1.0))


@kernel
def _project(
    members: Members,
    target: Floats,
    radii: Floats,
    metric: Floats,
    skip: int,
    solver: Projection,
    direction: Floats,
) -> tuple[int, float, float]:
    length, residual, size = members.length, solver.residual, 0.0
    solver.active[0] = 0
    set_multiple(residual, 0.0, solver.columns, solver.width)
    for k in range(length):
        offset = target[k] - members.centre[k]
        direction[k] = offset * metric[k] ** 2
        residual[k] = 0.0 if members.affine else target[k] * metric[k]
        size += ((abs(offset) + (members.extent[k] if members.affine else 0.0)) * metric[k]) ** 2
    # Against columns (member - target, height), the weights of (0, height) nearly sum to one.
    height = np.sqrt(size) + 1.0
    if members.affine:
        residual[length] = height
    distance, state, gap = np.inf if members.affine else np.sqrt(size), UNSURE, 0.0
    for _ in range(step_limit(solver)):
        if distance < 1.0 and _is_within(members, target, radii, solver):
            return WITHIN, distance, gap
        score, best = _farthest_member(members, direction, skip)
        if best < 0 or distance < 0.01:
            break
        column = next_column(solver)
        for k in range(length):
            shifted = members.rows[best * length + k] - (target[k] if members.affine else 0.0)
            column[k] = shifted * metric[k]
        if members.affine:
            column[length] = height
            gap, allowed, norm = _separation(members, target, radii, metric, direction, score)
            state = BEYOND if gap > allowed else UNSURE
            if state == BEYOND and gap > 0.5 * distance * norm:
                return BEYOND, distance, gap
        else:
            state = BEYOND if distance > 1.0 + 8.0 * EPS * height else UNSURE
        if not enter(solver, best):
            break
        squares, mass, state = 0.0, 0.0, UNSURE
        for k in range(length):
            direction[k] = residual[k] * metric[k]
            squares += residual[k] ** 2
        for i in range(solver.active[0]):
            mass += solver.weights[i]
        distance = np.sqrt(squares) / (mass if members.affine else 1.0)
    if distance < 2.0:
        _refine(members, target, metric, height, solver)
        if _is_within(members, target, radii, solver):
            return WITHIN, distance, gap
    return state, distance, gap


@kernel
def _farthest_member(members: Members, direction: Floats, skip: int) -> tuple[float, int]:
    length, blocks = members.length, (members.count + DOUBLE_BLOCK - 1) // DOUBLE_BLOCK
    if skip < 0:
        score, best = farthest(members.blocks, length, 0, blocks, direction)
        return score, min(best, members.count - 1)
    own, score, best = skip // DOUBLE_BLOCK, -np.inf, -1
    for side in range(2):
        first, last = (own + 1, blocks) if side else (0, own)
        other_score, other = farthest(members.blocks, length, first, last, direction)
        if other_score > score:
            score, best = other_score, min(other, members.count - 1)
    for other in range(own * DOUBLE_BLOCK, min((own + 1) * DOUBLE_BLOCK, members.count)):
        other_score = 0.0
        for k in range(length):
            other_score += direction[k] * (members.rows[other * length + k] - members.centre[k])
        if other != skip and other_score > score:
            score, best = other_score, other
    return score, best


@inlined
def _separation(
    members: Members, target: Floats, radii: Floats, metric: Floats, direction: Floats, best: float
) -> tuple[float, float, float]:
    """The target's proved lead over the best score, the lead that the tolerance could explain, and
    the direction's length in the metric."""
    gap, rounding, reach, norm = -best, 0.0, 0.0, 0.0
    for k in range(members.length):
        offset = target[k] - members.centre[k]
        gap += direction[k] * offset
        spread = abs(offset) + members.extent[k]
        slip = 0.51 * (members.length + 3) * EPS * spread + _UNDERFLOW
        slip += members.rounding * (spread + 2.0 * abs(members.centre[k]))
        rounding += abs(direction[k]) * slip
        reach += (direction[k] * radii[k]) ** 2
        norm += (direction[k] / metric[k]) ** 2
    growth = 1.0 + (members.length + 4) * EPS
    return gap - rounding * growth - _UNDERFLOW, np.sqrt(reach) * growth, np.sqrt(norm)


@kernel
def _miss(
    members: Members, target: Floats, solver: Projection, k: int
) -> tuple[float, float, float]:
    """Coordinate k of the weighted members less the target (times the weights' sum, if affine)."""
    running = ZERO if members.affine else add_product(ZERO, -1.0, target[k])
    for i in range(solver.active[0]):
        value = members.rows[solver.members[i] * members.length + k]
        running = add_product(running, solver.weights[i], value)
        if members.affine:
            running = add_product(running, -solver.weights[i], target[k])
    return running


@kernel
def _is_within(members: Members, target: Floats, radii: Floats, solver: Projection) -> bool:
    count, mass, squares = solver.active[0], 0.0, 0.0
    for i in range(count):
        mass += solver.weights[i]
    for k in range(members.length):
        running = _miss(members, target, solver, k)
        if running[2] == 0.0 and radii[k] == 0.0 and members.extent[k] == 0.0 and target[k] == 0.0:
            continue
        miss = upper_bound(running, 2 * count + 1) + members.rounding * running[2]
        miss += _UNDERFLOW * (1.0 + mass)
        squares += (miss / (radii[k] * (mass if members.affine else 1.0))) ** 2
    return squares < 1.0 - 4.0 * (members.length + count + 4) * EPS


@kernel
def _refine(
    members: Members, target: Floats, metric: Floats, height: float, solver: Projection
) -> None:
    """Correct the weights once, from a residual that is computed accurately."""
    residual, count = next_column(solver), solver.active[0]
    for k in range(members.length):
        running = _miss(members, target, solver, k)
        residual[k] = -(running[0] + running[1]) * metric[k]
    if members.affine:
        residual[members.length] = height
        for i in range(count):
            residual[members.length] -= height * solver.weights[i]
    for i in range(count):
        correction = dot(shift(solver.duals, i * solver.width), residual, solver.width)
        solver.weights[i] = max(solver.weights[i] + correction, 0.0)
