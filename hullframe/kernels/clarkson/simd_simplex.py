"""Deciding the points of a tiny cloud eight at a time, one in each single-precision lane.

A lone LP of this size spends its time waiting for its previous step. Here each lane runs the
simplex method on the gauge of its point: the least sum of weights that gives it from all points.
A sum below 1 shows the point interior, and whichever point clearly wins a pricing is extreme.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.clarkson.detection import EXTREME, INSIDE
from hullframe.kernels.lp.redundancy import gauge_of_sum, inside_limit
from hullframe.kernels.precondition.cloud import Cloud, point_at
from hullframe.kernels.pricing.ray_shooting import score_blur
from hullframe.kernels.pricing.workspace import score_margin
from hullframe.kernels.runtime.primitives import (
    Bytes,
    Ints,
    Lanes,
    Singles,
    allocate,
    greater_bits,
    inlined,
    kernel,
    lane,
    load,
    magnitude,
    pick,
    shift,
    splat,
    store,
)

_LANES = 8


class Field(NamedTuple):
    """The points that are not proved interior, then four origins. A tag is a position plus one."""

    points: Singles
    tags: Singles


class Tableau(NamedTuple):
    """Each entry is a vector of lanes. A basis starts on the inner ball, with tags of 0."""

    targets: Ints
    rows: Singles  # for each member of the basis, a row of the inverse and then its weight
    members: Singles  # their tags
    direction: Singles  # the sum of the rows
    shares: Singles  # of each member in the entering point


@kernel
def decide_by_simd_simplex(heap: Ints, cloud: Cloud, count: int, verdicts: Bytes) -> None:
    """Write the verdicts that this can prove. Positions from `count` on must be interior."""
    rank, size = cloud.rank, count
    singles = allocate(heap, (count + 4) * (rank + 1), np.float32)
    field = Field(shift(singles, count + 4), singles)
    tableau = _new_tableau(heap, rank)
    targets, direction = tableau.targets, tableau.direction
    for position in range(count):
        field.tags[position] = position + 1
        for k in range(rank):
            field.points[position * rank + k] = point_at(cloud, position)[k]
    # Most extreme points win along their own direction.
    for first in range(0, count, _LANES):
        for j in range(_LANES):
            for k in range(rank):
                direction[k * _LANES + j] = field.points[min(first + j, count) * rank + k]
        _price(cloud, field, size, direction, verdicts)
    # The nearest go first: they leave the field, and prove others extreme on their way.
    taken = 0
    for position in range(count - 1, -1, -1):
        if not verdicts[position]:
            targets[taken] = position
            taken += 1
        if taken == _LANES or (taken and not position):
            _solve(cloud, field, size, tableau, taken, verdicts)
            for j in range(taken):
                if not verdicts[targets[j]] and _is_inside(cloud, tableau, j):
                    verdicts[targets[j]], size = INSIDE, size - 1
                    _replace(field, rank, targets[j], size)
            taken = 0


@inlined
def _new_tableau(heap: Ints, rank: int) -> Tableau:
    step = (rank + 1) * _LANES
    lanes = allocate(heap, (rank + 3) * step, np.float32)
    targets = allocate(heap, _LANES, np.int64)
    return Tableau(
        targets, shift(lanes, 3 * step), lanes, shift(lanes, step), shift(lanes, 2 * step)
    )


@inlined
def _replace(field: Field, rank: int, slot: int, last: int) -> None:
    field.tags[slot], field.tags[last] = field.tags[last], 0.0
    for k in range(rank):
        field.points[slot * rank + k] = field.points[last * rank + k]
        field.points[last * rank + k] = 0.0


@kernel
def _price(
    cloud: Cloud, field: Field, size: int, direction: Singles, verdicts: Bytes
) -> tuple[Lanes, Lanes]:
    """Each lane's best score and its tag. A winner whose lead exceeds all errors is EXTREME."""
    rank, zero = cloud.rank, splat(direction, 0.0)
    leaders = zero, zero, zero
    for slot in range(0, size, 4):
        point, a, b, c, d = shift(field.points, slot * rank), zero, zero, zero, zero
        for k in range(rank):
            weight = load(direction, k * _LANES)
            a = a + weight * splat(point, point[k])
            b = b + weight * splat(point, point[rank + k])
            c = c + weight * splat(point, point[2 * rank + k])
            d = d + weight * splat(point, point[3 * rank + k])
        leaders = _ranked(leaders, a, splat(point, field.tags[slot]))
        leaders = _ranked(leaders, b, splat(point, field.tags[slot + 1]))
        leaders = _ranked(leaders, c, splat(point, field.tags[slot + 2]))
        leaders = _ranked(leaders, d, splat(point, field.tags[slot + 3]))
    best, second, winners = leaders
    # The 1-norm bounds the length. Its floor covers underflow, and its ceiling rules out overflow.
    length = splat(direction, 1e-20)
    for k in range(rank):
        length = length + magnitude(load(direction, k * _LANES))
    errors = length * splat(direction, 1.01 * (2.0 * score_blur(cloud) + score_margin(cloud)))
    clear = greater_bits(best - second, errors) & greater_bits(splat(direction, 1e20), length)
    for j in range(_LANES):
        if clear >> j & 1:
            verdicts[int(lane(winners, j)) - 1] = EXTREME
    return best, winners


@inlined
def _ranked(
    leaders: tuple[Lanes, Lanes, Lanes], score: Lanes, tag: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The best score, the second best and the best's tag, after one more score."""
    best, second, winners = leaders
    loser = pick(score, best, best, score)
    return (
        pick(score, best, score, best),
        pick(loser, second, loser, second),
        pick(score, best, tag, winners),
    )


@kernel
def _solve(
    cloud: Cloud, field: Field, size: int, tableau: Tableau, taken: int, verdicts: Bytes
) -> None:
    """Pivot until each of the lanes `taken` is below 1, optimal, or has an extreme target."""
    rank, rows, step = cloud.rank, tableau.rows, (cloud.rank + 1) * _LANES
    zero, unit = splat(rows, 0.0), splat(rows, 1.0 / cloud.inner)
    for i in range(rank):
        for j in range(_LANES):
            rows[i * step + rank * _LANES + j] = point_at(cloud, tableau.targets[j])[i]
        for k in range(rank):
            store(rows, i * step + k * _LANES, zero)
        coordinates = load(rows, i * step + rank * _LANES)
        store(rows, i * step + i * _LANES, pick(coordinates, zero, unit, zero - unit))
        store(rows, i * step + rank * _LANES, magnitude(coordinates) * unit)
        store(tableau.members, i * _LANES, zero)
    running = (1 << taken) - 1
    for _ in range(4 * rank + 4):
        for k in range(rank + 1):
            sums = zero
            for i in range(rank):
                sums = sums + load(rows, i * step + k * _LANES)
            store(tableau.direction, k * _LANES, sums)
        running &= greater_bits(load(tableau.direction, rank * _LANES), splat(rows, 0.9999))
        if not running:
            break
        best, winners = _price(cloud, field, size, tableau.direction, verdicts)
        running &= greater_bits(best, splat(rows, 1.0001))
        for j in range(_LANES):
            running &= ~(int(verdicts[tableau.targets[j]] == EXTREME) << j)
        if not running:
            break
        _pivot(cloud, tableau, winners)


@inlined
def _pivot(cloud: Cloud, tableau: Tableau, winners: Lanes) -> None:
    """Bring each lane's winner into its basis. A lane that goes astray only fails its proof."""
    rank, rows, step = cloud.rank, tableau.rows, (cloud.rank + 1) * _LANES
    entering, zero, one = tableau.direction, splat(rows, 0.0), splat(rows, 1.0)
    for j in range(_LANES):
        point = point_at(cloud, max(int(lane(winners, j)) - 1, 0))
        for k in range(rank):
            entering[k * _LANES + j] = point[k]
    least, leaving, pivot = splat(rows, np.inf), zero, one
    for i in range(rank):
        share = zero
        for k in range(rank):
            share = share + load(rows, i * step + k * _LANES) * load(entering, k * _LANES)
        store(tableau.shares, i * _LANES, share)
        ratio = pick(share, splat(rows, 1e-4), load(rows, i * step + rank * _LANES) / share, least)
        leaving = pick(least, ratio, splat(rows, i), leaving)
        pivot = pick(least, ratio, share, pivot)
        least = pick(least, ratio, ratio, least)
    inverse = one / pivot
    for k in range(rank + 1):
        scaled = zero
        for i in range(rank):
            other = magnitude(leaving - splat(rows, i))
            scaled = pick(other, zero, scaled, load(rows, i * step + k * _LANES))
        scaled = scaled * inverse
        for i in range(rank):
            other = magnitude(leaving - splat(rows, i))
            rest = load(rows, i * step + k * _LANES) - load(tableau.shares, i * _LANES) * scaled
            store(rows, i * step + k * _LANES, pick(other, zero, rest, scaled))
    for i in range(rank):
        other, member = magnitude(leaving - splat(rows, i)), load(tableau.members, i * _LANES)
        store(tableau.members, i * _LANES, pick(other, zero, member, winners))


@kernel
def _is_inside(cloud: Cloud, tableau: Tableau, j: int) -> bool:
    """Check lane j's weights in double precision. Members on the ball count as a residual."""
    rank, mass, squares = cloud.rank, 0.0, 0.0
    for k in range(rank):
        miss, mass = point_at(cloud, tableau.targets[j])[k], 0.0
        for i in range(rank):
            member = int(tableau.members[i * _LANES + j]) - 1
            weight = np.float64(tableau.rows[(i * (rank + 1) + rank) * _LANES + j])
            if member >= 0 and weight > 0.0:
                miss, mass = miss - weight * point_at(cloud, member)[k], mass + weight
        squares += miss * miss
    gauge = gauge_of_sum(cloud, rank, mass, np.sqrt(squares))
    return gauge < inside_limit(cloud.error, cloud.inner)
