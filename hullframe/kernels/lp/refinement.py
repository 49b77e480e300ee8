"""Double-double refinement of the targets that `nearest` was unsure of."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.arithmetic.residuals import ZERO, add_product, exact_sum
from hullframe.kernels.lp.double_double import (
    RESOLUTION,
    Fit,
    admit,
    get,
    new_fit,
    plus_product,
    put,
    solve,
    vector_at,
)
from hullframe.kernels.lp.nearest import (
    BEYOND,
    SEEMS_BEYOND,
    UNSURE,
    WITHIN,
    Findings,
    Query,
    Targets,
    allowed_lead,
    is_within,
    new_query,
    problem_size,
    record_support,
)
from hullframe.kernels.pricing.members import (
    STACK,
    UNDERFLOW,
    Members,
    farthest_member,
    members_above,
    score_error,
)
from hullframe.kernels.runtime.primitives import (
    EPS,
    Bytes,
    Floats,
    Ints,
    allocate,
    entry_point,
    kernel,
    new_heap,
    release,
    shift,
)


@entry_point
def refine_findings(
    members: Members, targets: Targets, chosen: Ints, count: int, out: Findings, stop: Bytes
) -> None:
    """Improve the findings for the chosen targets, starting from their supports."""
    heap = new_heap()
    length, slots = members.length, members.length + int(members.affine)
    fit, violators = new_fit(heap, slots), allocate(heap, members.size, np.int64)
    metric, stack = allocate(heap, length, np.float64), allocate(heap, STACK, np.int64)
    for index in range(count):
        if stop[0]:
            break
        i = chosen[index]
        query = new_query(members, targets, i, out, metric, stack)
        height = problem_size(members, query) + 1.0
        _start(members, query, height, fit, shift(out.supports, i * slots))
        correction = shift(out.corrections, i * length)
        state, distance, gap = _project(members, query, height, fit, correction, violators)
        out.states[i], out.distances[i], out.gaps[i] = state, distance, gap
        record_support(out, i, slots, fit.members, fit.weights, fit.active[0])
    release(heap)


@kernel
def _start(members: Members, query: Query, height: float, fit: Fit, support: Ints) -> None:
    for k in range(members.length):
        value = 0.0 if members.affine else query.target[k]
        put(fit.goal, k, plus_product((0.0, 0.0), (value, 0.0), (query.metric[k], 0.0)))
    if members.affine:
        put(fit.goal, members.length, (height, 0.0))
    fit.active[0] = 0
    solve(fit)
    for j in range(fit.length):
        if support[j] >= 0:
            _offer(members, query, height, fit, support[j])


@kernel
def _offer(members: Members, query: Query, height: float, fit: Fit, member: int) -> bool:
    column = vector_at(fit, fit.columns, fit.active[0])
    for k in range(members.length):
        origin = query.target[k] if members.affine else 0.0
        offset = exact_sum(members.rows[member * members.length + k], -origin)
        put(column, k, plus_product((0.0, 0.0), offset, (query.metric[k], 0.0)))
    if members.affine:
        put(column, members.length, (height, 0.0))
    return admit(fit, member)


@kernel
def _project(
    members: Members, query: Query, height: float, fit: Fit, correction: Floats, violators: Ints
) -> tuple[int, float, float]:
    distance = np.inf
    for _ in range(40 + 12 * fit.length):
        squares, mass = 0.0, 0.0
        for k in range(members.length):
            component = plus_product((0.0, 0.0), get(fit.residual, k), (query.metric[k], 0.0))
            query.direction[k], correction[k] = component[0], component[1]
            squares += fit.residual[2 * k] ** 2
        for j in range(fit.active[0]):
            mass += fit.weights[j]
        distance = np.sqrt(squares) / (mass if members.affine else 1.0)
        if distance < 1.0 and is_within(members, query, fit.members, fit.weights, fit.active[0]):
            return WITHIN, distance, 0.0
        if not squares > RESOLUTION * height * height:
            break
        score, best = _best_violator(members, query, correction, violators)
        if best < 0:
            break
        if members.affine and -score > allowed_lead(members, query)[0]:
            return BEYOND, distance, -score
        if not _offer(members, query, height, fit, best):
            return (SEEMS_BEYOND if distance > 0.5 else UNSURE), distance, 0.0
    return UNSURE, distance, 0.0


@kernel
def _best_violator(
    members: Members, query: Query, correction: Floats, violators: Ints
) -> tuple[float, int]:
    """The best member along the corrected direction. For hulls, also a proved upper bound on any
    member's lead over the target.

    Plain scores are within `blur` of the true ones, so the best is within twice that of the top.
    A lead is then a sum of 4 products a coordinate, whose error `residuals.upper_bound` gives.
    """
    length, direction, target = members.length, query.direction, query.target
    blur, slip = 0.0, UNDERFLOW
    for k in range(length):
        blur += 2.0 * abs(direction[k]) * score_error(members, target, k)
        size = abs(target[k]) + abs(members.centre[k]) + members.extent[k]
        slip += abs(direction[k]) * (1.01 * members.rounding * size + UNDERFLOW)
    top = farthest_member(members, direction, query.skip, query.stack)[0]
    score, best = -np.inf, -1
    for index in range(members_above(members, direction, top - 2.0 * blur, violators)):
        member, running = violators[index], ZERO
        for k in range(length):
            origin = target[k] if members.affine else 0.0
            high, low = exact_sum(members.rows[member * length + k], -origin)
            running = add_product(add_product(running, direction[k], high), direction[k], low)
            running = add_product(add_product(running, correction[k], high), correction[k], low)
        lead = running[0] + running[1]
        lead += 2.0 * EPS * abs(lead) + (4 * length * EPS) ** 2 * running[2]
        if not lead < np.inf:
            return np.inf, -1
        if member != query.skip and lead > score:
            score, best = lead, member
    return score + 2.0 * EPS * abs(score) + slip, best
