"""The nearest point of a hull or cone, in rationals.

A distance is quadratic, so the core's signs cannot give it.
"""

from __future__ import annotations

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array
from hullframe.base.problem import are_within
from hullframe.base.vectors import Vectors, from_matrix, to_matrix
from hullframe.engine.lp.rational import Verdict, best_improving, exact_membership


def nearest_combination(
    generators: Vectors, target: Array, radii: Array, skip: int = -1
) -> Verdict:
    """Like `exact_membership`, but the combination may miss the target by the given radii.

    A radius of 0 is first taken as a tiny one, which can only let more combinations in. If one of
    those is within, its support is fitted with no miss there. Else the tiny radius shrinks, and in
    the end the support is that of the true nearest point.
    """
    if not any(radii):
        return exact_membership(generators, target, skip=skip)
    smallest, shrink = min(radius for radius in radii if radius), flint.fmpq(2) ** -80
    while True:
        widened = np.array([radius or smallest * shrink for radius in radii])
        verdict = _least_squares(generators, target, widened, skip)
        if verdict.weights is None:
            return verdict
        rows = generators.take(np.array(list(verdict.weights), np.int64)).exact()
        weights = np.array(list(verdict.weights.values()), object)
        if not are_within(target - weights @ rows, radii) and len(rows):
            weights = _constrained_fit(rows, target, radii)
        if (weights >= 0).all() and are_within(target - weights @ rows, radii):
            return Verdict({row: w for row, w in zip(verdict.weights, weights, strict=True) if w})
        shrink *= shrink


def _constrained_fit(rows: Array, target: Array, radii: Array) -> Array:
    """The least-squares weights that match the target wherever its radius is 0, if any do."""
    loose, whole = radii.astype(bool), np.vstack([rows, target])
    scaled, fixed = whole[:, loose] / radii[loose], whole[:, ~loose]
    products, zeros = scaled[:-1] @ scaled.T, np.zeros((fixed.shape[1],) * 2, object)
    # The normal equations with Lagrange multipliers, and the right-hand side as the last column.
    system = np.block(
        [[products[:, :-1], fixed[:-1], products[:, -1:]], [fixed[:-1].T, zeros, fixed[-1:].T]]
    )
    return from_matrix(to_matrix(system).rref()[0])[: len(rows), -1]


def _least_squares(generators: Vectors, target: Array, radii: Array, skip: int) -> Verdict:
    """Lawson and Hanson's nonnegative least squares, until the miss is within positive radii."""
    metric = 1 / radii
    goal = target * metric
    if generators.affine:
        # Against columns (1, point - target), the weights of (1, 0) rescale to the nearest point.
        metric[0] = flint.fmpq(1)
        goal = np.array([flint.fmpq(int(k == 0)) for k in range(len(target))])
    weights: dict[int, flint.fmpq] = {}
    columns: dict[int, Array] = {}
    residual = goal
    while True:
        if weights or not generators.affine:
            mass = sum(weights.values()) if generators.affine else 1
            scaled = {row: weight / mass for row, weight in weights.items()}
            rows = generators.take(np.array(list(scaled), np.int64)).exact()
            if are_within(target - np.array(list(scaled.values()), object) @ rows, radii):
                return Verdict(scaled)
        functional = residual * metric
        if generators.affine:
            functional[0] -= functional[1:] @ target[1:]
        entering = best_improving(generators, functional, skip, 1)
        if not len(entering):
            return Verdict(None, functional / (max(map(abs, functional)) or 1))
        column = generators.take(entering).exact()[0]
        if generators.affine:
            column[1:] -= target[1:]
        columns[int(entering[0])], weights[int(entering[0])] = column * metric, flint.fmpq(0)
        weights = nonnegative_fit(columns, weights, goal)
        residual = goal - sum(columns[row] * weight for row, weight in weights.items())


def nonnegative_fit(
    columns: dict[int, Array], weights: dict[int, flint.fmpq], goal: Array
) -> dict[int, flint.fmpq]:
    """Move from `weights` towards the least-squares ones, dropping each that reaches zero."""
    while weights:
        matrix = to_matrix(np.array([columns[row] for row in weights]))
        fitted = (matrix * matrix.transpose()).solve(matrix * to_matrix(goal[:, None]))
        trial = dict(zip(weights, from_matrix(fitted)[:, 0], strict=True))
        if all(value > 0 for value in trial.values()):
            return trial
        shrinking = [row for row, value in trial.items() if value <= 0]
        step = min(weights[row] / (weights[row] - trial[row]) for row in shrinking)
        moved = {row: weight + step * (trial[row] - weight) for row, weight in weights.items()}
        weights = {row: weight for row, weight in moved.items() if weight}
    return weights
