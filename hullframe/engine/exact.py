"""Exact answers about a few rows among many. Floats only pick out the rows worth a look."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpz

from hullframe.core.membership import Membership
from hullframe.kernels.machine import EPS
from hullframe.vectors import NO_ROWS, Array, Indices, Vectors, cleared, from_matrix, to_matrix


class Verdict(NamedTuple):
    """Weights on the generators, or else a functional that is positive on the target alone."""

    weights: dict[int, fmpq] | None
    witness: Array | None = None


def signs(vectors: Vectors, functional: Array) -> tuple[Array, Array]:
    """The exact sign of `functional . v` for each vector, and a rough relative size of it."""
    scaled = vectors.scaled
    exponents = [0] * vectors.affine + scaled.columns.tolist()
    terms = [
        fmpq(value) * fmpq(2) ** shift for value, shift in zip(functional, exponents, strict=True)
    ]
    unit = max(map(abs, terms), default=0) or 1
    weights = np.array([float(term / unit) for term in terms])
    head, tail = (weights[0], weights[1:]) if vectors.affine else (0.0, weights)
    scores = scaled.values @ tail + head
    # Each term is rounded once for each factor, once as a product and once for each addition.
    error = (vectors.length + 3) * EPS * (np.abs(scaled.values) @ np.abs(tail) + abs(head)) + 1e-290
    result = np.sign(scores).astype(np.int8)
    unsure = np.flatnonzero(np.abs(scores) <= error)
    if len(unsure):
        products = vectors.take(unsure).matrix() * fmpq_mat([list(functional)]).transpose()
        zero = fmpq(0)
        result[unsure] = [
            0 if not value else 1 if value > zero else -1 for value in products.entries()
        ]
    return result, scores


def _best_improving(vectors: Vectors, functional: Array, skip: int, limit: int) -> Indices:
    found, scores = signs(vectors, functional)
    rows = np.flatnonzero(found > 0)
    rows = rows[rows != skip]
    return rows[np.argsort(-scores[rows], kind="stable")[:limit]]


def pivot_columns(matrix: fmpq_mat) -> list[int]:
    """The first columns that span all the others."""
    reduced, rank = matrix.rref()
    columns: list[int] = []
    for row in range(rank):
        start = columns[-1] + 1 if columns else 0
        columns.append(next(k for k in range(start, matrix.ncols()) if reduced[row, k]))
    return columns


def spanning_columns(vectors: Vectors) -> list[int]:
    """`pivot_columns` of the whole vectors."""
    if len(vectors) > vectors.length and vectors.faithful:
        values = np.column_stack([np.ones((len(vectors), vectors.affine)), vectors.floats])
        # The Gram matrix has the same dependencies, and for small integers floats get it exactly.
        if np.abs(values).max() < (2**52 / len(values)) ** 0.5 and not (values % 1).any():
            return pivot_columns(Vectors((values.T @ values).astype(np.int64), False).matrix())
    return pivot_columns(vectors.matrix())


def solve_support(generators: Array, target: Array) -> list[fmpq] | None:
    """The nonnegative weights with which independent generators give the target, if there are any."""
    count = len(generators)
    reduced, rank = to_matrix(np.vstack([generators, target]).T).rref()
    if rank != count or (count and not reduced[count - 1, count - 1]):
        return None
    weights, zero = [reduced[i, count] for i in range(count)], fmpq(0)
    return weights if all(weight >= zero for weight in weights) else None


def express(
    generators: Vectors, target: Array, proposed: Sequence[int] | Indices = NO_ROWS, skip: int = -1
) -> Verdict:
    """Decide whether the target is in the cone of the generators, trying the `proposed` first."""
    rows = np.asarray(proposed, np.int64)
    weights = solve_support(generators.take(rows).exact(), target)
    if weights is not None:
        return Verdict({row: w for row, w in zip(rows.tolist(), weights, strict=True) if w})
    columns = list(range(generators.length))
    if len(generators) + 1 < generators.length:
        columns = pivot_columns(to_matrix(np.vstack([generators.exact(), target])))
    integers, target_unit = cleared(target[columns])
    test, units = Membership(integers), {}
    while True:
        offered = {}
        for row, vector in zip(rows.tolist(), generators.take(rows).exact(), strict=True):
            offered[row], units[row] = cleared(vector[columns])
        test.offer(offered)
        if test.holds:
            return Verdict({row: w * units[row] / target_unit for row, w in test.weights().items()})
        witness = np.full(generators.length, fmpq(0), object)
        witness[columns] = [fmpq(entry) for entry in test.witness()]
        rows = _best_improving(generators, witness, skip, 2 * len(columns))
        if not len(rows):
            return Verdict(None, witness / max(map(abs, witness)))


def is_within(miss: Array, radii: Array) -> bool:
    pairs = list(zip(miss, radii, strict=True))
    if any(value and not radius for value, radius in pairs):
        return False
    return bool(sum((value / radius) ** 2 for value, radius in pairs if value) <= 1)


def approach(generators: Vectors, target: Array, radii: Array, skip: int = -1) -> Verdict:
    """Like `express`, but the combination may miss the target by the given radii.

    This is Lawson and Hanson's nonnegative least squares, in rationals.
    """
    if not any(radii):
        return express(generators, target, skip=skip)
    smallest = min(radius for radius in radii if radius)
    metric = np.array([1 / (radius or smallest / fmpz(2) ** 80) for radius in radii])
    goal = target * metric
    if generators.affine:
        # Against columns (1, point - target), the weights of (1, 0) rescale to the nearest point.
        metric[0], goal = fmpq(1), np.array([fmpq(int(k == 0)) for k in range(len(target))])
    weights: dict[int, fmpq] = {}
    columns: dict[int, Array] = {}
    residual = goal
    while True:
        if weights or not generators.affine:
            mass = sum(weights.values()) if generators.affine else 1
            scaled = {row: weight / mass for row, weight in weights.items()}
            rows = generators.take(np.array(list(scaled), np.int64)).exact()
            if is_within(target - np.array(list(scaled.values()), object) @ rows, radii):
                return Verdict(scaled)
        functional = residual * metric
        if generators.affine:
            functional[0] -= functional[1:] @ target[1:]
        entering = _best_improving(generators, functional, skip, 1)
        if not len(entering):
            return Verdict(None, functional / (max(map(abs, functional)) or 1))
        column = generators.take(entering).exact()[0]
        if generators.affine:
            column[1:] -= target[1:]
        columns[int(entering[0])], weights[int(entering[0])] = column * metric, fmpq(0)
        weights = _nonnegative_fit(columns, weights, goal)
        residual = goal - sum(columns[row] * weight for row, weight in weights.items())


def _nonnegative_fit(
    columns: dict[int, Array], weights: dict[int, fmpq], goal: Array
) -> dict[int, fmpq]:
    """Move from `weights` towards the least-squares ones, dropping each that reaches zero."""
    while True:
        matrix = to_matrix(np.array([columns[row] for row in weights]))
        fitted = (matrix * matrix.transpose()).solve(matrix * to_matrix(goal[:, None]))
        trial = dict(zip(weights, from_matrix(fitted)[:, 0], strict=True))
        if all(value > 0 for value in trial.values()):
            return trial
        step = min(
            weights[row] / (weights[row] - value) for row, value in trial.items() if value <= 0
        )
        moved = {row: weight + step * (trial[row] - weight) for row, weight in weights.items()}
        weights = {row: weight for row, weight in moved.items() if weight}
