"""The gauge: the least factor by which the hull, scaled about the origin, holds a point."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.arithmetic.vectors import dot
from hullframe.kernels.lp.projection import (
    Projection,
    enter,
    new_projection,
    next_column,
    retarget,
    step_limit,
)
from hullframe.kernels.lp.redundancy import gauge_bound
from hullframe.kernels.precondition.cloud import Cloud
from hullframe.kernels.pricing.blocks import farthest
from hullframe.kernels.pricing.ray_shooting import (
    Direction,
    new_direction,
    set_direction,
    write_column,
)
from hullframe.kernels.runtime.primitives import (
    EPS,
    Floats,
    allocate,
    entry_point,
    kernel,
    new_heap,
    release,
)

# With fewer points for each axis, a wider inner radius is not worth its LPs.
WIDEN_FROM = 24


@kernel
def least_gauge(
    cloud: Cloud, blocks: int, solver: Projection, direction: Direction, target: Floats
) -> float:
    """A proved bound on the target's gauge, from the points of the first blocks.

    With a small extra coordinate, the projection minimises the sum of the weights. It starts from
    the columns that are active.
    """
    rank, width, height = cloud.rank, solver.width, 1e-3 * cloud.inner
    retarget(solver, target)
    for _ in range(step_limit(solver)):
        set_direction(direction, solver.residual, width)
        score, best = farthest(cloud.blocks, rank, 0, blocks, direction.single)
        if best >= cloud.count or not score > -1.001 * solver.residual[rank] * height:
            break
        write_column(next_column(solver), cloud, direction, best, height, width)
        if not enter(solver, best):
            break
    bound = gauge_bound(cloud, solver, solver.weights, target)
    by_ball = np.sqrt(dot(target, target, width)) / cloud.inner * (1.0 + (rank + 4) * EPS)
    return bound if bound < by_ball else by_ball


@entry_point
def widen_inner(cloud: Cloud, blocks: int) -> float:
    """A larger inner radius, which ends the tests of interior points sooner.

    If the gauge is at most g[k] at both ends of axis k, it is at most |g| on any unit vector.
    """
    heap = new_heap()
    solver, direction = new_projection(heap, cloud.rank + 1), new_direction(heap, cloud.rank)
    target, squares = allocate(heap, solver.width, np.float64), 0.0
    for k in range(cloud.rank):
        gauge = 0.0
        for end in range(2):
            target[k], solver.active[0] = 2.0 * end - 1.0, 0
            gauge = max(gauge, least_gauge(cloud, blocks, solver, direction, target))
        target[k] = 0.0
        squares += gauge * gauge
    release(heap)
    return max(cloud.inner, 0.999 / np.sqrt(squares))
