"""Is a target within its tolerance of the hull, or the cone, of some members?

This works in the caller's own coordinates, where a tolerance is an ellipsoid along the axes.
Columns must be scaled to magnitudes of 1 or less, and only a true zero may be 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.residuals import ZERO, Sum, add_product, upper_bound
from hullframe.kernels.arithmetic.vectors import dot, set_multiple
from hullframe.kernels.lp.projection import (
    Projection,
    enter,
    new_projection,
    next_column,
    step_limit,
)
from hullframe.kernels.pricing.members import (
    STACK,
    UNDERFLOW,
    Members,
    farthest_in_leaf,
    farthest_member,
    leaf_of,
    score_error,
)
from hullframe.kernels.runtime.primitives import (
    EPS,
    TINY,
    Bytes,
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

# The first three states after UNSURE are proved.
UNSURE = 0
WITHIN = 1  # the weights give the target within its radii
ENCLOSED = 2  # the support holds the target exactly, with weights that are near those given
BEYOND = 3  # the direction separates the target from a hull, by more than the radii
SEEMS_BEYOND = 4

# The solver's residual may be off by this share of the problem's size.
_TRUSTED = 1e-5


class Targets(NamedTuple):
    rows: Floats
    radii: Floats  # one row for all targets if the members are affine, else one for each
    skips: Ints  # a member that the target must not use, or -1


class Findings(NamedTuple):
    """For each target. Unused supports are -1, and directions point from the members to it."""

    states: Bytes
    distances: Floats  # in radii
    gaps: Floats  # if BEYOND, the target is proved to lead by this much along its direction
    supports: Ints
    weights: Floats
    directions: Floats
    corrections: Floats  # to be added to the directions


class Query(NamedTuple):
    """One target, and working memory for it."""

    target: Floats
    radii: Floats
    skip: int
    metric: Floats  # the reciprocal of each coordinate's unit of distance
    direction: Floats
    stack: Ints


@entry_point
def find_nearest(
    members: Members, targets: Targets, first: int, last: int, out: Findings, stop: Bytes
) -> None:
    heap = new_heap()
    slots = members.length + int(members.affine)
    solver = new_projection(heap, slots)
    metric, stack = allocate(heap, members.length, np.float64), allocate(heap, STACK, np.int64)
    for i in range(first, last):
        if stop[0]:
            break
        query = new_query(members, targets, i, out, metric, stack)
        out.states[i], out.distances[i], out.gaps[i] = _project(members, query, solver)
        record_support(out, i, slots, solver.members, solver.weights, solver.active[0])
    release(heap)


@kernel
def new_query(
    members: Members, targets: Targets, i: int, out: Findings, metric: Floats, stack: Ints
) -> Query:
    """Measure in radii. A radius of 0 is taken as a little less than floats can resolve."""
    start = i * members.length
    radii = shift(targets.radii, 0 if members.affine else start)
    for k in range(members.length):
        metric[k] = 1.0 / (radii[k] if radii[k] > 0.0 else 0.25 * EPS * (members.extent[k] or 1.0))
    target, direction = shift(targets.rows, start), shift(out.directions, start)
    return Query(target, radii, targets.skips[i], metric, direction, stack)


@kernel
def record_support(
    out: Findings, i: int, slots: int, support: Ints, weights: Floats, count: int
) -> None:
    for j in range(slots):
        used = j < count and weights[j] > 0.0
        out.supports[i * slots + j] = support[j] if used else -1
        out.weights[i * slots + j] = weights[j] if used else 0.0


@kernel
def problem_size(members: Members, query: Query) -> float:
    """About the length of the longest column or, for cones, of the target."""
    squares = 0.0
    for k in range(members.length):
        extent = members.extent[k] if members.affine else 0.0
        squares += ((abs(query.target[k] - members.centre[k]) + extent) * query.metric[k]) ** 2
    return np.sqrt(squares)


@kernel
def _project(members: Members, query: Query, solver: Projection) -> tuple[int, float, float]:
    length, residual = members.length, solver.residual
    target, metric, direction = query.target, query.metric, query.direction
    solver.active[0] = 0
    set_multiple(residual, 0.0, solver.columns, solver.width)
    for k in range(length):
        direction[k] = (target[k] - members.centre[k]) * metric[k] ** 2
        residual[k] = 0.0 if members.affine else target[k] * metric[k]
    # Against columns (member - target, height), the weights of (0, height) nearly sum to one.
    height = problem_size(members, query) + 1.0
    if members.affine:
        residual[length] = height
    distance, state, gap = np.inf if members.affine else height - 1.0, UNSURE, 0.0
    home = -1
    for _ in range(step_limit(solver)):
        count = solver.active[0]
        if distance < 1.0 and is_within(members, query, solver.members, solver.weights, count):
            return WITHIN, distance, gap
        if distance < 0.01:
            break
        score, best = _violator(members, query, home)
        if best < 0:
            break
        if home < 0 and members.leaves > 1:
            home = leaf_of(members, query.skip if query.skip >= 0 else best)
        column = next_column(solver)
        for k in range(length):
            shifted = members.rows[best * length + k] - (target[k] if members.affine else 0.0)
            column[k] = shifted * metric[k]
        if members.affine:
            column[length] = height
            gap = _proved_lead(members, query, score)
            allowed, norm = allowed_lead(members, query)
            state = BEYOND if gap > allowed else UNSURE
            if state == BEYOND and gap > 0.5 * distance * norm:
                return BEYOND, distance, gap
        elif distance > 1.0 + _TRUSTED * height:
            state = SEEMS_BEYOND
        if not enter(solver, best):
            break
        squares, mass, state = 0.0, 0.0, UNSURE
        for k in range(length):
            direction[k] = residual[k] * metric[k]
            squares += residual[k] ** 2
        for i in range(solver.active[0]):
            mass += solver.weights[i]
        distance = np.sqrt(squares) / (mass if members.affine else 1.0)
    if distance < 2.0 and state == UNSURE:
        _refine(members, query, height, solver)
        if is_within(members, query, solver.members, solver.weights, solver.active[0]):
            return WITHIN, distance, gap
        if members.affine and not members.rounding and _is_enclosed(solver):
            return ENCLOSED, distance, gap
    return state, distance, gap


@inlined
def _violator(members: Members, query: Query, home: int) -> tuple[float, int]:
    """A member of the home leaf that beats the target, or else the farthest member of all."""
    if home >= 0:
        score, best = farthest_in_leaf(members, home, query.direction, query.skip)
        own_score = 0.0
        for k in range(members.length):
            own_score += query.direction[k] * (query.target[k] - members.centre[k])
        if score > own_score:
            return score, best
    return farthest_member(members, query.direction, query.skip, query.stack)


@inlined
def _proved_lead(members: Members, query: Query, best: float) -> float:
    """A lower bound on the target's lead over the best score."""
    lead, rounding = -best, 0.0
    for k in range(members.length):
        lead += query.direction[k] * (query.target[k] - members.centre[k])
        rounding += abs(query.direction[k]) * score_error(members, query.target, k)
    return lead - rounding * (1.0 + (members.length + 4) * EPS) - UNDERFLOW


@kernel
def allowed_lead(members: Members, query: Query) -> tuple[float, float]:
    """The lead that the tolerance could explain, and the direction's length in the metric."""
    reach, norm = 0.0, 0.0
    for k in range(members.length):
        reach += (query.direction[k] * query.radii[k]) ** 2
        norm += (query.direction[k] / query.metric[k]) ** 2
    return np.sqrt(reach) * (1.0 + (members.length + 6) * EPS) + TINY, np.sqrt(norm)


@kernel
def _miss(
    members: Members, query: Query, support: Ints, weights: Floats, count: int, k: int
) -> Sum:
    """Coordinate k of the weighted members less the target (times the weights' sum, if affine)."""
    running = ZERO if members.affine else add_product(ZERO, -1.0, query.target[k])
    for i in range(count):
        running = add_product(running, weights[i], members.rows[support[i] * members.length + k])
        if members.affine:
            running = add_product(running, -weights[i], query.target[k])
    return running


@kernel
def is_within(members: Members, query: Query, support: Ints, weights: Floats, count: int) -> bool:
    mass, squares = 0.0, 0.0
    for i in range(count):
        mass += weights[i]
    for k in range(members.length):
        if query.radii[k] == 0.0:
            # With no tolerance, only a coordinate that is zero throughout is known to match.
            zero = query.target[k] == 0.0
            for i in range(count):
                zero &= members.rows[support[i] * members.length + k] == 0.0
            if not zero:
                return False
            continue
        running = _miss(members, query, support, weights, count, k)
        miss = upper_bound(running, 2 * count + 1) + members.rounding * running[2]
        miss += UNDERFLOW * (1.0 + mass)
        squares += (miss / (query.radii[k] * (mass if members.affine else 1.0))) ** 2
    enough = mass > 0.0 or not members.affine
    return enough and squares < 1.0 - 4.0 * (members.length + count + 4) * EPS


@kernel
def _is_enclosed(solver: Projection) -> bool:
    """Prove that the columns form a simplex around the target.

    The duals X are near the inverse of the true columns A, whose entries were rounded twice. The
    true weights solve A w = e, the last unit vector, so w = X e + (I - X A) w. If no row of
    I - X A sums to more than `drift`, then w is within `drift / (1 - drift) |X e|` of X e.
    """
    size, width = solver.length, solver.width
    if solver.active[0] < size:
        return False
    drift, least, most = 0.0, np.inf, 0.0
    for i in range(size):
        dual, row_sum = shift(solver.duals, i * width), 0.0
        for j in range(size):
            entry, terms = -1.0 if i == j else 0.0, 1.0
            for k in range(size):
                entry += dual[k] * solver.columns[j * width + k]
                terms += abs(dual[k] * solver.columns[j * width + k])
            row_sum += abs(entry) + (size + 3) * EPS * terms
        if not row_sum < 0.25:
            return False
        drift = max(drift, row_sum)
        least, most = min(least, dual[size - 1]), max(most, abs(dual[size - 1]))
    return least > 2.0 * drift * most


@kernel
def _refine(members: Members, query: Query, height: float, solver: Projection) -> None:
    """Correct the weights once, from a residual that is computed accurately."""
    residual, count = next_column(solver), solver.active[0]
    for k in range(members.length):
        running = _miss(members, query, solver.members, solver.weights, count, k)
        residual[k] = -(running[0] + running[1]) * query.metric[k]
    if members.affine:
        residual[members.length] = height
        for i in range(count):
            residual[members.length] -= height * solver.weights[i]
    for i in range(count):
        correction = dot(shift(solver.duals, i * solver.width), residual, solver.width)
        solver.weights[i] = max(solver.weights[i] + correction, 0.0)
