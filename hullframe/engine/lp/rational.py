"""Exact answers about a few rows among many. Floats only pick out the rows worth a look."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import NO_ROWS, Array, Indices, union
from hullframe.base.vectors import (
    Vectors,
    cleared,
    pivot_columns,
    to_integer_matrix,
)
from hullframe.core.membership import Membership
from hullframe.kernels.runtime.primitives import EPS

_PRIME = 4_611_686_008_427_387_833


class Verdict(NamedTuple):
    """Weights on the generators, or else a functional that is positive on the target alone."""

    weights: dict[int, flint.fmpq] | None
    witness: Array | None = None


def signs(vectors: Vectors, functional: Array) -> tuple[Array, Array]:
    """The exact sign of `functional . v` for each vector, and a rough relative size of it."""
    scaled = vectors.scaled
    exponents = [0] * vectors.affine + scaled.columns.tolist()
    terms = [
        flint.fmpq(value) * flint.fmpq(2) ** shift
        for value, shift in zip(functional, exponents, strict=True)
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
        products = integers * flint.fmpz_mat([cleared(functional)[0]]).transpose()
        result[unsure] = [(value > 0) - (value < 0) for value in map(int, products.entries())]
    return result, scores


def best_improving(vectors: Vectors, functional: Array, skip: int, limit: int) -> Indices:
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
    columns = pivot_columns(flint.nmod_mat(matrix, _PRIME))
    usable = not vectors.affine or columns[:1] == [0]
    if usable and len(columns) == min(count, length):
        return columns
    if count < length:
        spanned = usable and (matrix * matrix.transpose()).rank() == len(columns)
        return columns if spanned else pivot_columns(matrix)
    return pivot_columns(_gram_matrix(vectors))


def _gram_matrix(vectors: Vectors) -> flint.fmpz_mat:
    """A small matrix whose columns have the same dependencies."""
    if vectors.representable:
        values = vectors.as_cone().floats
        # For small integers, floats get it exactly.
        if np.abs(values).max() < (2**52 / len(values)) ** 0.5 and (values.round() == values).all():
            return to_integer_matrix((values.T @ values).astype(np.int64))
    matrix = to_integer_matrix(vectors.integers()[0])
    return matrix.transpose() * matrix


def solve_supports(
    generators: Vectors, targets: Vectors, supports: Array
) -> list[dict[int, flint.fmpq] | None]:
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
    found: list[dict[int, flint.fmpq] | None] = [None] * len(targets)
    for support, group in groups.items():
        table = [rows[row] for row in support] + [target_rows[target] for target in group]
        echelon, denominator, _ = flint.fmpz_mat(table).transpose().rref()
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
                    row: flint.fmpq(share * units[row], unit) for row, share in pairs if share
                }
    return found


def exact_membership(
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
        witness = np.full(generators.length, flint.fmpq(0), object)
        witness[columns] = [flint.fmpq(entry) for entry in test.witness()]
        rows = best_improving(generators, witness, skip, 2 * len(columns))
        if not len(rows):
            return Verdict(None, witness / max(map(abs, witness)))
