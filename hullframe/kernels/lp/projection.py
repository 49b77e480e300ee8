"""Nonnegative least squares, one column at a time: the point of a cone nearest to a target.

Clarkson's loop, the gauges, the interior point and the nearest point all rest on it. The dual
vectors stand in for the inverse of the active columns. It only proposes: the callers prove what
they take from it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.vectors import (
    add_multiple,
    dot,
    dot_rows,
    padded,
    set_multiple,
    subtract_rows,
)
from hullframe.kernels.runtime.primitives import Floats, Ints, allocate, inlined, kernel, shift


class Projection(NamedTuple):
    length: int
    width: int  # the length, padded
    active: Ints  # one number: how many columns are active
    members: Ints  # the caller's name for each active column, and then scratch for as many
    columns: Floats
    duals: Floats  # duals[i] . columns[j] is 1 if i == j, else 0
    weights: Floats
    trial: Floats
    shares: Floats  # scratch for two vectors
    residual: Floats  # the target minus the weighted columns


@kernel
def new_projection(heap: Ints, length: int) -> Projection:
    width = padded(length)
    slots = width + 4
    return Projection(
        length,
        width,
        allocate(heap, 1, np.int64),
        allocate(heap, 2 * slots, np.int64),
        allocate(heap, slots * width, np.float64),
        allocate(heap, slots * width, np.float64),
        allocate(heap, slots, np.float64),
        allocate(heap, slots, np.float64),
        allocate(heap, 2 * slots, np.float64),
        allocate(heap, width, np.float64),
    )


@inlined
def next_column(solver: Projection) -> Floats:
    """Where the caller writes a column before `enter`."""
    return shift(solver.columns, solver.active[0] * solver.width)


@inlined
def step_limit(solver: Projection) -> int:
    """More steps than this mean that rounding has stalled the method."""
    return 40 + 12 * solver.length


@kernel
def enter(solver: Projection, member: int) -> bool:
    """Activate the next column and drop those it displaces. False if it brings no progress."""
    # With the width known, the compiler turns each short loop into straight code.
    if solver.width == 4:
        return _enter(solver, member, 4)
    if solver.width == 8:
        return _enter(solver, member, 8)
    return _enter(solver, member, solver.width)


@inlined
def _enter(solver: Projection, member: int, width: int) -> bool:
    count = solver.active[0]
    if count == solver.length:
        return False
    column, dual = shift(solver.columns, count * width), shift(solver.duals, count * width)
    size = dot(column, column, width)
    set_multiple(dual, 1.0, column, width)
    dot_rows(solver.shares, solver.duals, count, column, width)
    subtract_rows(dual, solver.shares, solver.columns, count, width)
    new_size = dot(dual, dual, width)
    if new_size < 1e-3 * size:
        # Most of the column cancelled, so what is left is not yet orthogonal to the others.
        _orthogonalise(solver, dual, count, width)
        new_size = dot(dual, dual, width)
    inverse = 1.0 / new_size
    gain = dot(dual, solver.residual, width) * inverse
    if not (gain > 0.0 and new_size > 1e-29 * size):
        return False
    add_multiple(solver.residual, -gain, dual, width)
    set_multiple(dual, inverse, dual, width)
    lowest = gain
    for i in range(count):
        add_multiple(shift(solver.duals, i * width), -solver.shares[i], dual, width)
        solver.trial[i] = solver.weights[i] - solver.shares[i] * gain
        lowest = min(lowest, solver.trial[i])
    solver.members[count], solver.trial[count], solver.weights[count] = member, gain, 0.0
    solver.active[0] = count + 1
    if lowest < 0.0:
        _drop_negative(solver, width)
    count = solver.active[0]
    for i in range(count):
        solver.weights[i] = solver.trial[i]
    if count < solver.length and dot(solver.residual, solver.residual, width) < 1e-8 * size:
        _orthogonalise(solver, solver.residual, count, width)
    return True


@kernel
def retarget(solver: Projection, target: Floats) -> None:
    """Project another target, starting from those active columns that serve it."""
    count, width = solver.active[0], solver.width
    dot_rows(solver.trial, solver.duals, count, target, width)
    set_multiple(solver.residual, 1.0, target, width)
    subtract_rows(solver.residual, solver.trial, solver.columns, count, width)
    _drop_negative(solver, width)
    set_multiple(solver.weights, 1.0, solver.trial, padded(count))
    _orthogonalise(solver, solver.residual, solver.active[0], width)


@inlined
def _orthogonalise(solver: Projection, vector: Floats, count: int, width: int) -> None:
    overlaps = shift(solver.shares, width)
    dot_rows(overlaps, solver.columns, count, vector, width)
    subtract_rows(vector, overlaps, solver.duals, count, width)


@inlined
def _drop_negative(solver: Projection, width: int) -> None:
    """Move from the old weights towards the trial ones, dropping each that reaches zero."""
    weights, trial = solver.weights, solver.trial
    while True:
        count, leaving, step = solver.active[0], -1, 2.0
        for i in range(count):
            if trial[i] < 0.0 and weights[i] < step * (weights[i] - trial[i]):
                leaving, step = i, weights[i] / (weights[i] - trial[i])
        if leaving < 0:
            return
        dual = shift(solver.duals, leaving * width)
        dot_rows(solver.shares, solver.duals, count, dual, width)
        inverse, lost = 1.0 / solver.shares[leaving], trial[leaving]
        add_multiple(solver.residual, lost * inverse, dual, width)
        for i in range(count):
            if i != leaving:
                overlap = solver.shares[i] * inverse
                add_multiple(shift(solver.duals, i * width), -overlap, dual, width)
                weights[i] = max(weights[i] + step * (trial[i] - weights[i]), 0.0)
                trial[i] -= overlap * lost
        last = solver.active[0] = count - 1
        set_multiple(dual, 1.0, shift(solver.duals, last * width), width)
        set_multiple(
            shift(solver.columns, leaving * width), 1.0, shift(solver.columns, last * width), width
        )
        solver.members[leaving] = solver.members[last]
        weights[leaving], trial[leaving] = weights[last], trial[last]
