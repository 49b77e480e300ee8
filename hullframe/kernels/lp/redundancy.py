"""Proofs that a row is redundant, from weights that the solver proposed."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.arithmetic.residuals import ZERO, add_product, upper_bound
from hullframe.kernels.arithmetic.vectors import dot, set_multiple, subtract_rows
from hullframe.kernels.lp.projection import Projection, next_column
from hullframe.kernels.precondition.cloud import Cloud
from hullframe.kernels.precondition.whitening import Source, entry_of
from hullframe.kernels.runtime.primitives import EPS, Floats, inlined, kernel, shift

# The preconditioner's origin, as a member of the solver. It is interior, so it may carry weight.
ORIGIN = -1
_FINEST_UNIT = 2.0**30


@inlined
def gauge_of_sum(cloud: Cloud, terms: int, mass: float, distance: float) -> float:
    """Bound the least factor by which the true hull, scaled about the origin, holds a target.

    That gauge is subadditive, at most 1 on each true point, and at most `|x| / inner` anywhere.
    So for `target = sum(w z) + e` it is at most the `mass` of the weights plus `|e| / inner`.
    Beyond the computed `distance`, `e` takes in the sum's rounding and each point's error.
    """
    rounding = (terms + 2) * EPS * (mass * cloud.reach[0] + 0.5 * distance)
    bound = mass + (distance + rounding + mass * cloud.error) / cloud.inner
    return bound * (1.0 + (cloud.rank + terms + 8) * EPS)


@kernel
def gauge_bound(cloud: Cloud, solver: Projection, weights: Floats, target: Floats) -> float:
    """Bound the target's gauge by some weights on the active columns."""
    count, width, mass = solver.active[0], solver.width, 0.0
    for i in range(count):
        if not weights[i] >= 0.0:
            return np.inf
        if solver.members[i] != ORIGIN:
            mass += weights[i]
    miss = next_column(solver)
    set_multiple(miss, 1.0, target, width)
    subtract_rows(miss, weights, solver.columns, count, width)
    miss[cloud.rank] = 0.0
    return gauge_of_sum(cloud, count, mass, np.sqrt(dot(miss, miss, width)))


@inlined
def inside_limit(error: float, inner: float) -> float:
    """Below this gauge a computed point is interior, as is all within `error` of the true one.

    The 8 unit roundoffs to spare cover the 2 here, and testing a squared norm of up to 9 terms.
    """
    return 1.0 - 2.0 * error / inner - 4.0 * EPS


@kernel
def lean_on_origin(solver: Projection, rank: int) -> None:
    """Write to `solver.trial` the same point with all the weight that the origin can take."""
    count, step = solver.active[0], np.inf
    for i in range(count):
        share = solver.duals[i * solver.width + rank]
        if share > 0.0:
            step = min(step, solver.weights[i] / share)
    for i in range(count):
        solver.trial[i] = max(solver.weights[i] - step * solver.duals[i * solver.width + rank], 0.0)


@kernel
def is_integer_combination(
    source: Source, cloud: Cloud, solver: Projection, position: int, scratch: Floats
) -> bool:
    """Prove in exact arithmetic that a row is a positive combination of two or more others.

    For rows of small integers (or small multiples of a power of two), Cramer's rule gives integer
    weights. They are guessed in floats; the identity that they should satisfy is then checked.
    This uses up the solver's state, and `scratch` holds two square matrices.
    """
    count, length = 0, source.dimension + 1
    for i in range(solver.active[0]):
        if solver.weights[i] > 1e-9 and solver.members[i] != ORIGIN:
            solver.members[count] = solver.members[i]
            count += 1
    if count < 2:
        return False
    solver.members[count] = position
    columns = count + 1
    integers, reduced = scratch, shift(scratch, length * columns)
    for k in range(length):
        unit = 1.0
        for j in range(columns):
            value = entry_of(source, cloud.rows[solver.members[j]], k)
            if value * _FINEST_UNIT != np.floor(value * _FINEST_UNIT):
                return False
            while value * unit != np.floor(value * unit):
                unit *= 2.0
            integers[k * columns + j] = value
        for j in range(k * columns, (k + 1) * columns):
            integers[j] *= unit
            reduced[j] = integers[j]
    weights = solver.trial
    if not _cramer_weights(reduced, length, count, weights):
        return False
    for k in range(length):
        running = ZERO
        for j in range(columns):
            running = add_product(running, weights[j], integers[k * columns + j])
        # The true sum is an integer, so below 1 it is 0.
        if not upper_bound(running, columns) < 0.5:
            return False
    return True


@kernel
def _cramer_weights(matrix: Floats, length: int, count: int, weights: Floats) -> bool:
    """Guess integers, positive but for the last, that weigh the `count + 1` columns to zero."""
    columns, determinant = count + 1, 1.0
    for j in range(count):
        pivot = j
        for k in range(j + 1, length):
            if abs(matrix[k * columns + j]) > abs(matrix[pivot * columns + j]):
                pivot = k
        for c in range(j, columns):
            here, there = j * columns + c, pivot * columns + c
            matrix[here], matrix[there] = matrix[there], matrix[here]
        determinant *= matrix[j * columns + j]
        for k in range(j + 1, length):
            factor = matrix[k * columns + j] / matrix[j * columns + j]
            for c in range(j + 1, columns):
                matrix[k * columns + c] -= factor * matrix[j * columns + c]
    weights[count] = -np.floor(abs(determinant) + 0.5)
    for j in range(count - 1, -1, -1):
        rest = 0.0
        for c in range(j + 1, columns):
            rest -= matrix[j * columns + c] * weights[c]
        weights[j] = np.floor(rest / matrix[j * columns + j] + 0.5)
        if not weights[j] > 0.0:
            return False
    return weights[count] < 0.0
