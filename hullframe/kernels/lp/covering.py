"""Proofs that a row is within its tolerance of some rows that stay, in the caller's coordinates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.vectors import dot, set_multiple, subtract_rows
from hullframe.kernels.lp.projection import (
    Projection,
    enter,
    new_projection,
    next_column,
    step_limit,
)
from hullframe.kernels.lp.redundancy import ORIGIN
from hullframe.kernels.precondition.cloud import Cloud
from hullframe.kernels.precondition.whitening import Bounds, Source, entry_of, tail_of
from hullframe.kernels.pricing.blocks import block_count, farthest
from hullframe.kernels.pricing.ray_shooting import (
    Direction,
    new_direction,
    set_direction,
    write_column,
)
from hullframe.kernels.runtime.primitives import (
    EPS,
    Bytes,
    Floats,
    Ints,
    allocate,
    entry_point,
    inlined,
    kernel,
    load,
    magnitude,
    new_heap,
    pick,
    release,
    shift,
    splat,
    total,
)

# The share of a halfspace's roundoff that is spent. The rest is for finding its certificate.
HALFSPACE_SHARE = 0.4


class Tolerance(NamedTuple):
    """What the kernels may spend of the tolerance that `Problem.radii` defines."""

    applies: bool  # whether there is one, so that a row on a face can be left to the engine
    spend: bool  # whether rows may be covered here; the source must then hold them exactly
    radii: Floats  # of the coordinates of points
    roundoff: float  # of halfspaces, relative to a coefficient's size
    units: Floats  # of halfspaces, as `column_units` writes them
    bounds: Bounds  # of halfspaces at height 1


@inlined
def _share(miss: float, terms: float, count: int, radius: float) -> float:
    """The square of a computed miss over its radius. Each of its `terms` was rounded twice, and
    once more for each addition. `terms` is 0 only if all are, and then no radius is needed."""
    if terms == 0.0:
        return 0.0
    return ((miss + (count + 3) * 0.5 * EPS * terms + 1e-300) / radius) ** 2


@kernel
def is_covered(
    source: Source, tolerance: Tolerance, row: int, members: Ints, weights: Floats, count: int
) -> bool:
    """Whether positive weights on the members, as points at height 1, give the row closely enough.

    Weights count in proportion to their sum, and may be overwritten.
    """
    mass = 0.0
    for j in range(count):
        mass += weights[j]
    if not (tolerance.spend and mass > 0.5):
        return False
    squares = np.inf  # points with fewer coordinates have a route of their own
    if source.heads:
        squares = _halfspace_miss(source, tolerance, row, members, weights, count, mass)
    elif source.dimension >= 4:
        squares = _point_miss(source, tolerance.radii, row, members, weights, count) / mass**2
    return squares < 1.0 - 4.0 * (source.dimension + count + 4) * EPS


@inlined
def _point_miss(
    source: Source, radii: Floats, row: int, members: Ints, weights: Floats, count: int
) -> float:
    """`_share`, summed four coordinates at a time. Those that two runs share count twice."""
    zero, tiny, squares = splat(radii, 0.0), splat(radii, 1e-300), 0.0
    rounding = splat(radii, (count + 3) * 0.5 * EPS)
    for start in range(0, source.dimension, 4):
        k, miss, terms, moves = min(start, source.dimension - 4), zero, zero, zero
        for j in range(count):
            step = load(tail_of(source, members[j]), k) - load(tail_of(source, row), k)
            term = splat(radii, weights[j]) * step
            miss, terms, moves = miss + term, terms + magnitude(term), moves + magnitude(step)
        shares = (magnitude(miss) + rounding * terms + tiny) / load(radii, k)
        squares += total(pick(moves, zero, shares * shares, zero))
    return squares


@inlined
def _slowest_rate(bounds: Bounds, k: int) -> float:
    """One over the distance along axis k from the interior point to the set's farther end.

    A normal's entry may miss by no more than matters over that distance, or than its own roundoff.
    """
    behind, ahead = -bounds.low[k], bounds.high[k]
    return min(behind if behind > 0.0 else np.inf, ahead if ahead > 0.0 else np.inf)


@kernel
def _halfspace_miss(
    source: Source,
    tolerance: Tolerance,
    row: int,
    members: Ints,
    weights: Floats,
    count: int,
    mass: float,
) -> float:
    """An offset may be looser than the members imply, which is all that row 0 stands for."""
    largest, ceiling, squares = 0.0, 0.0, 0.0
    for k in range(1, source.dimension + 1):
        largest = max(largest, abs(entry_of(source, row, k)) * tolerance.units[k])
        ceiling = max(ceiling, abs(entry_of(source, row, k)))
    for j in range(count):
        weights[j] *= source.scales[members[j]] / (mass * source.scales[row]) * (members[j] > 0)
    for k in range(source.dimension + 1):
        own = entry_of(source, row, k)
        miss, terms, size = -own, abs(own), abs(own)
        for j in range(count):
            entry = entry_of(source, members[j], k) if members[j] else 0.0
            miss += weights[j] * entry
            terms += abs(weights[j] * entry) + 1e-300 * (entry != 0.0)
        if k:
            harmless = max(_slowest_rate(tolerance.bounds, k - 1) / source.scales[row], size)
            miss, size = abs(miss), min(largest / tolerance.units[k], ceiling, harmless)
        elif miss < -(count + 3) * EPS * terms:
            continue
        squares += _share(max(miss, 0.0), terms, count, tolerance.roundoff * size)
    return squares if row else np.inf


@kernel
def is_covered_by_support(
    source: Source, cloud: Cloud, tolerance: Tolerance, solver: Projection, position: int
) -> bool:
    """`is_covered`, for the active points of a solver that has all but reached this one.

    The weights are first corrected once. This uses up the solver's scratch.
    """
    count, width, miss = solver.active[0], solver.width, next_column(solver)
    set_multiple(miss, 0.0, solver.columns, width)
    for k in range(cloud.rank):
        miss[k] = cloud.points[position * cloud.rank + k]
    miss[cloud.rank] = solver.columns[cloud.rank]
    subtract_rows(miss, solver.weights, solver.columns, count, width)
    rows, used = shift(solver.members, count), 0
    for i in range(count):
        weight = solver.weights[i] + dot(shift(solver.duals, i * width), miss, width)
        if weight > 0.0 and solver.members[i] != ORIGIN:
            rows[used], solver.trial[used] = cloud.rows[solver.members[i]], weight
            used += 1
    return is_covered(source, tolerance, cloud.rows[position], rows, solver.trial, used)


@entry_point
def cover_rows(source: Source, cloud: Cloud, tolerance: Tolerance, last: int) -> int:
    """Cover by a cloud the points that are placed after its own, up to position `last`.

    Returns the position of the first that is not covered, or `last`.
    """
    heap, position = new_heap(), cloud.count
    solver, direction = new_projection(heap, cloud.rank + 1), new_direction(heap, cloud.rank)
    while position < last:
        _project(cloud, solver, direction, position)
        if not is_covered_by_support(source, cloud, tolerance, solver, position):
            break
        position += 1
    release(heap)
    return position


@kernel
def _project(cloud: Cloud, solver: Projection, direction: Direction, position: int) -> None:
    width, height = solver.width, cloud.reach[0]
    solver.active[0] = 0
    write_column(solver.residual, cloud, direction, position, height, width)
    for _ in range(step_limit(solver)):
        set_direction(direction, solver.residual, width)
        best = farthest(cloud.blocks, cloud.rank, 0, block_count(cloud.count), direction.single)[1]
        best = best if best < cloud.count else ORIGIN
        write_column(next_column(solver), cloud, direction, best, height, width)
        if not enter(solver, best):
            break
        if dot(solver.residual, solver.residual, width) < (EPS * height) ** 2:
            break


@entry_point
def cover_duplicates(
    source: Source, tolerance: Tolerance, rows: Ints, firsts: Ints, count: int, covered: Bytes
) -> None:
    """Mark each row that is within its tolerance of its entry in `firsts`."""
    heap = new_heap()
    weight = allocate(heap, 1, np.float64)
    for i in range(count):
        weight[0] = 1.0
        covered[i] = is_covered(source, tolerance, rows[i], shift(firsts, i), weight, 1)
    release(heap)
