"""Discarding interior points of high rank in bulk, where few points span the hull.

A point is interior if it is a combination of the members whose weights sum to less than one. In
coordinates that are white on the members, projecting weights onto those equations takes two matrix
products. The method of Douglas and Rachford alternates that with keeping them positive. It runs on
a panel of points in single precision, and only proposes: each point's weights are then checked.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.vectors import dot_rows, multiply, padded
from hullframe.kernels.lp.redundancy import gauge_of_sum, inside_limit
from hullframe.kernels.precondition.cloud import Cloud
from hullframe.kernels.precondition.whitening import TILE, Preconditioner, Source, new_tile, place
from hullframe.kernels.runtime.primitives import (
    Bytes,
    Floats,
    Ints,
    Singles,
    allocate,
    entry_point,
    greater_bits,
    inlined,
    kernel,
    load,
    new_heap,
    pick,
    release,
    shift,
    splat,
    store,
)

PANEL = 16
_MASS = 0.999
_FLOOR = 0.005  # the least weight aimed for, as a share of the mean weight
_RELAXATION = 1.5


class Combiner(NamedTuple):
    """The matrix of rows `(member, 1)` and its transpose, both padded with zeros."""

    forward: Singles
    backward: Singles
    precise: Floats  # the transpose again
    patience: int  # rounds for a point


class Panel(NamedTuple):
    """A column for each point in progress. Weights are scaled to a mean of one."""

    iterates: Singles
    reflected: Singles
    weights: Singles
    goals: Singles
    misses: Singles


@entry_point
def combine_rows(
    source: Source,
    preconditioner: Preconditioner,
    members: Cloud,
    combiner: Combiner,
    rows: Ints,
    count: int,
    inside: Bytes,
    stop: Bytes,
) -> None:
    """Mark the rows that are proved interior."""
    heap = new_heap()
    rank, width, height = (
        preconditioner.rank,
        padded(preconditioner.rank + 1),
        padded(members.count),
    )
    panel = Panel(
        allocate(heap, height * PANEL, np.float32),
        allocate(heap, height * PANEL, np.float32),
        allocate(heap, height * PANEL, np.float32),
        allocate(heap, width * PANEL, np.float32),
        allocate(heap, width * PANEL, np.float32),
    )
    tile, targets = new_tile(heap, source.dimension), allocate(heap, PANEL * width, np.float64)
    owners, rounds_left = allocate(heap, PANEL, np.int64), allocate(heap, PANEL, np.int64)
    scratch, taken, busy = allocate(heap, height + width, np.float64), 0, 0
    while (taken < count or busy) and not stop[0]:
        for column in range(PANEL):
            if taken < count and not rounds_left[column]:
                if taken % TILE == 0:
                    place(source, preconditioner, shift(rows, taken), count - taken, tile)
                for k in range(rank):
                    targets[column * width + k] = tile[k * TILE + taken % TILE]
                _start(panel, members, column, shift(targets, column * width))
                owners[column], rounds_left[column] = taken, combiner.patience
                taken, busy = taken + 1, busy + 1
        negative = _iterate(panel, combiner, members.count, rank)
        for column in range(PANEL):
            if rounds_left[column]:
                rounds_left[column] -= 1
                if not negative >> column & 1:
                    target, weights = shift(targets, column * width), shift(panel.weights, column)
                    inside[owners[column]] = _holds(members, combiner, weights, target, scratch)
                    rounds_left[column] = 0
                busy -= not rounds_left[column]
    release(heap)


@inlined
def _start(panel: Panel, members: Cloud, column: int, target: Floats) -> None:
    for k in range(members.rank + 1):
        panel.goals[k * PANEL + column] = target[k] / _MASS if k < members.rank else 1.0
    for i in range(members.count):
        panel.iterates[i * PANEL + column] = panel.reflected[i * PANEL + column] = 1.0


@kernel
def _iterate(panel: Panel, combiner: Combiner, count: int, rank: int) -> int:
    """One round. It leaves weights that give the goals, and returns where some are negative."""
    width, height, like = padded(rank + 1), padded(count), panel.weights
    multiply(panel.misses, combiner.backward, width, count, (height, 1), panel.reflected, PANEL)
    share, floor, zero = splat(like, 1.0 / count), splat(like, _FLOOR), splat(like, 0.0)
    for at in range(0, width * PANEL, 8):
        store(panel.misses, at, load(panel.goals, at) - share * load(panel.misses, at))
    multiply(panel.weights, combiner.forward, height, rank + 1, (width, 1), panel.misses, PANEL)
    negative = 0
    for at in range(0, count * PANEL, 8):
        iterate, weight = (
            load(panel.iterates, at),
            load(panel.weights, at) + load(panel.reflected, at),
        )
        negative |= greater_bits(zero, weight) << (at & 8)
        iterate = iterate + splat(like, _RELAXATION) * (
            weight - pick(iterate, floor, iterate, floor)
        )
        store(panel.weights, at, weight)
        store(panel.iterates, at, iterate)
        store(panel.reflected, at, pick(iterate, floor, iterate, floor + floor - iterate))
    return negative


@kernel
def _holds(
    members: Cloud, combiner: Combiner, column: Singles, target: Floats, scratch: Floats
) -> bool:
    """Whether a column of weights, which are nonnegative or NaN, proves a point interior."""
    rank, height, squares = members.rank, padded(members.count), 0.0
    weights, sums = scratch, shift(scratch, height)
    for i in range(members.count):
        weights[i] = np.float64(column[i * PANEL]) * (_MASS / members.count)
    dot_rows(sums, combiner.precise, rank + 1, weights, height)
    for k in range(rank):
        squares += (target[k] - sums[k]) * (target[k] - sums[k])
    bound = gauge_of_sum(members, members.count, sums[rank], np.sqrt(squares))
    return bound < inside_limit(members.error, members.inner)
