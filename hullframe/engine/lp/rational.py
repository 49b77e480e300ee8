"""Exact answers about a few rows among many. Floats only pick out the rows worth a look."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz, fmpz_mat, nmod_mat

from hullframe.base.arrays import NO_ROWS, Array, Indices, union
from hullframe.base.vectors import (
    Vectors,
    cleared,
    from_matrix,
    pivot_columns,
    to_integer_matrix,
    to_matrix,
)
from hullframe.core.membership import Membership
from hullframe.kernels.runtime.primitives import EPS

_PRIME = 4_611_686_008_427_387_833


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
        integers = to_integer_matrix(vectors.take(unsure).integers()[0])
        products = integers * fmpz_mat([cleared(functional)[0]]).transpose()
        result[unsure] = [(value > 0) - (value < 0) for value in map(int, products.entries())]
    return result, scores


def _best_improving(vectors: Vectors, functional: Array, skip: int, limit: int) -> Indices:
    found, scores = signs(vectors, functional)
    rows = np.flatnonzero(found > 0)
    rows = rows[rows != skip]
    return rows[np.argsort(-scores[rows], kind="stable")[:limit]]


def spanning_columns(vectors: Vectors) -> list[int]:
    """Independent columns of the whole vectors that span the others, early ones preferred."""
    count, length = len(vectors), vectors.length
    # Columns that are independent in some rows, or modulo a prime, are independent.
    few = vectors.take(slice(None, None, max(1, count // (4 * length + 1))))
    matrix = to_integer_matrix(few.integers()[0])
    columns = pivot_columns(nmod_mat(matrix, _PRIME))
    usable = not vectors.affine or columns[:1] == [0]
    if usable and len(columns) == min(count, length):
        return columns
    if count < length:
        spanned = usable and (matrix * matrix.transpose()).rank() == len(columns)
        return columns if spanned else pivot_columns(matrix)
    return pivot_columns(_gram_matrix(vectors))


def _gram_matrix(vectors: Vectors) -> fmpz_mat:
    """A small matrix whose columns have the same dependencies."""
    if vectors.faithful:
        values = vectors.as_cone().floats
        # For small integers, floats get it exactly.
        if np.abs(values).max() < (2**52 / len(values)) ** 0.5 and (values.round() == values).all():
            return to_integer_matrix((values.T @ values).astype(np.int64))
    matrix = to_integer_matrix(vectors.integers()[0])
    return matrix.transpose() * matrix


def solve_supports(
    generators: Vectors, targets: Vectors, supports: Array
) -> list[dict[int, fmpq] | None]:
    """For each target, the positive weights with which its support gives it, if there are any.

    A support lists independent generators, padded with -1. Targets that share one share the work.
    """
    groups: dict[tuple[int, ...], list[int]] = {}
    for target, support in enumerate(np.sort(supports, axis=1).tolist()):
        groups.setdefault(tuple(support[support.count(-1) :]), []).append(target)
    used = union(supports[supports >= 0])
    integers, factors = generators.take(used).integers()
    rows = dict(zip(used.tolist(), integers.tolist(), strict=True))
    units = dict(zip(used.tolist(), factors, strict=True))
    target_rows, target_units = (part.tolist() for part in targets.integers())
    found: list[dict[int, fmpq] | None] = [None] * len(targets)
    for support, group in groups.items():
        table = [rows[row] for row in support] + [target_rows[target] for target in group]
        echelon, denominator, _ = fmpz_mat(table).transpose().rref()
        count = len(support)
        if count > targets.length or (count and not echelon[count - 1, count - 1]):
            continue
        if denominator < 0:
            echelon, denominator = -echelon, -denominator
        for target, shares in zip(group, echelon.transpose().tolist()[count:], strict=True):
            if not any(shares[count:]) and min(shares) >= 0:
                unit = denominator * target_units[target]
                pairs = zip(support, shares, strict=False)
                found[target] = {
                    row: fmpq(share * units[row], unit) for row, share in pairs if share
                }
    return found


def express(
    generators: Vectors, target: Array, proposed: Sequence[int] | Indices = NO_ROWS, skip: int = -1
) -> Verdict:
    """Decide whether the target is in the cone of the generators, trying the `proposed` first."""
    rows = np.asarray(proposed, np.int64)
    weights = solve_supports(generators, Vectors(target[None], False), rows[None])[0]
    if weights is not None:
        return Verdict(weights)
    columns = list(range(generators.length))
    if len(generators) + 1 < generators.length:
        columns = spanning_columns(Vectors(np.vstack([generators.exact(), target]), False))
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
        shrinking = [row for row, value in trial.items() if value <= 0]
        step = min(weights[row] / (weights[row] - trial[row]) for row in shrinking)
        moved = {row: weight + step * (trial[row] - weight) for row, weight in weights.items()}
        weights = {row: weight for row, weight in moved.items() if weight}
