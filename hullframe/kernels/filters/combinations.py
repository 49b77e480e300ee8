"""Discarding interior points of high rank in bulk, where few points span the hull.

A point is interior if it is a mixture of the members whose weights sum to less than one. In a chart
that is white on the members, projecting weights onto those equations takes two matrix products.
The method of Douglas and Rachford alternates that with keeping them positive. It runs on a tile of
points in single precision, and only proposes: each point's weights are then checked.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.vectors import dot_rows, multiply, padded
from hullframe.kernels.lp.redundancy import gauge_of_sum, inside_limit
from hullframe.kernels.precondition.cloud import Cloud
from hullframe.kernels.precondition.whitening import SHEET, Chart, Source, new_sheet, place
from hullframe.kernels.runtime.primitives import (
    Bytes,
    Floats,
    Ints,
    Singles,
    allocate,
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

TILE = 16
_MASS = 0.999
_FLOOR = 0.005  # the least weight aimed for, as a share of the mean weight
_RELAXATION = 1.5


class Mixer(NamedTuple):
    """The matrix of rows `(member, 1)` and its transpose, both padded with zeros."""

    forward: Singles
    backward: Singles
    precise: Floats  # the transpose again
    patience: int  # rounds for a point


class Tile(NamedTuple):
    """A column for each point in progress. Weights are scaled to a mean of one."""

    iterates: Singles
    reflected: Singles
    weights: Singles
    goals: Singles
    misses: Singles


@kernel
def mix_rows(
    source: Source,
    chart: Chart,
    members: Cloud,
    mixer: Mixer,
    rows: Ints,
    count: int,
    inside: Bytes,
    stop: Bytes,
) -> None:
    """Mark the rows that are proved interior."""
    heap = new_heap()
    rank, width, height = chart.rank, padded(chart.rank + 1), padded(members.count)
    tile = Tile(
        allocate(heap, height * TILE, np.float32),
        allocate(heap, height * TILE, np.float32),
        allocate(heap, height * TILE, np.float32),
        allocate(heap, width * TILE, np.float32),
        allocate(heap, width * TILE, np.float32),
    )
    sheet, targets = new_sheet(heap, source.dimension), allocate(heap, TILE * width, np.float64)
    owners, rounds_left = allocate(heap, TILE, np.int64), allocate(heap, TILE, np.int64)
    scratch, taken, busy = allocate(heap, height + width, np.float64), 0, 0
    while (taken < count or busy) and not stop[0]:
        for column in range(TILE):
            if taken < count and not rounds_left[column]:
                if taken % SHEET == 0:
                    place(source, chart, shift(rows, taken), count - taken, sheet)
                for k in range(rank):
                    targets[column * width + k] = sheet[k * SHEET + taken % SHEET]
                _start(tile, members, column, shift(targets, column * width))
                owners[column], rounds_left[column] = taken, mixer.patience
                taken, busy = taken + 1, busy + 1
        negative = _iterate(tile, mixer, members.count, rank)
        for column in range(TILE):
            if rounds_left[column]:
                rounds_left[column] -= 1
                if not negative >> column & 1:
                    target, weights = shift(targets, column * width), shift(tile.weights, column)
                    inside[owners[column]] = _holds(members, mixer, weights, target, scratch)
                    rounds_left[column] = 0
                busy -= not rounds_left[column]
    release(heap)


@inlined
def _start(tile: Tile, members: Cloud, column: int, target: Floats) -> None:
    for k in range(members.rank + 1):
        tile.goals[k * TILE + column] = target[k] / _MASS if k < members.rank else 1.0
    for i in range(members.count):
        tile.iterates[i * TILE + column] = tile.reflected[i * TILE + column] = 1.0


@kernel
def _iterate(tile: Tile, mixer: Mixer, count: int, rank: int) -> int:
    """One round. It leaves weights that give the goals, and returns where some are negative."""
    width, height, like = padded(rank + 1), padded(count), tile.weights
    multiply(tile.misses, mixer.backward, width, count, (height, 1), tile.reflected, TILE)
    share, floor, zero = splat(like, 1.0 / count), splat(like, _FLOOR), splat(like, 0.0)
    for at in range(0, width * TILE, 8):
        store(tile.misses, at, load(tile.goals, at) - share * load(tile.misses, at))
    multiply(tile.weights, mixer.forward, height, rank + 1, (width, 1), tile.misses, TILE)
    negative = 0
    for at in range(0, count * TILE, 8):
        iterate, weight = load(tile.iterates, at), load(tile.weights, at) + load(tile.reflected, at)
        negative |= greater_bits(zero, weight) << (at & 8)
        iterate = iterate + splat(like, _RELAXATION) * (
            weight - pick(iterate, floor, iterate, floor)
        )
        store(tile.weights, at, weight)
        store(tile.iterates, at, iterate)
        store(tile.reflected, at, pick(iterate, floor, iterate, floor + floor - iterate))
    return negative


@kernel
def _holds(members: Cloud, mixer: Mixer, column: Singles, target: Floats, scratch: Floats) -> bool:
    """Whether a column of weights, which are nonnegative or NaN, proves a point interior."""
    rank, height, squares = members.rank, padded(members.count), 0.0
    weights, sums = scratch, shift(scratch, height)
    for i in range(members.count):
        weights[i] = np.float64(column[i * TILE]) * (_MASS / members.count)
    dot_rows(sums, mixer.precise, rank + 1, weights, height)
    for k in range(rank):
        squares += (target[k] - sums[k]) * (target[k] - sums[k])
    bound = gauge_of_sum(members, members.count, sums[rank], np.sqrt(squares))
    return bound < inside_limit(members.error, members.inner)
