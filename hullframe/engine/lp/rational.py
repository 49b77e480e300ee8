"""Exact answers about a few rows among many. Floats only pick out the rows worth a look."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import NO_ROWS, Array, Indices
from hullframe.base.vectors import Vectors, cleared, pivot_columns, to_integer_matrix

_PRIME = 4_611_686_008_427_387_833


class Verdict(NamedTuple):
    """Weights on the generators, or else a functional that is positive on the target alone."""

    weights: dict[int, flint.fmpq] | None
    witness: Array | None = None


def signs(vectors: Vectors, functional: Array) -> tuple[Array, Array]:
    """The exact sign of `functional . v` for each vector, and a rough relative size of it."""
    from hullframe.core.forms import Forms

    forms = Forms(vectors, {})
    point = forms.point(list(map(int, cleared(functional)[0])))
    scores = forms.values(point, np.arange(len(vectors)))[0]
    return np.sign(scores).astype(np.int8), scores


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
    from hullframe.core.forms import support_weights

    found: list[dict[int, flint.fmpq] | None] = [None] * len(targets)
    for target, weights in support_weights(generators, targets, supports):
        found[target] = weights
    return found


def exact_membership(
    generators: Vectors, target: Array, proposed: Sequence[int] | Indices = NO_ROWS, skip: int = -1
) -> Verdict:
    """Decide whether the target is in the cone of the generators, trying the `proposed` first."""
    from hullframe.core.cones import weights_or_witness

    first = np.asarray(proposed, np.int64)
    if len(first) or not target.any():
        weights = solve_supports(generators, Vectors(target[None], affine=False), first[None])[0]
        if weights is not None:
            return Verdict(weights)
    witness = np.full(generators.length, flint.fmpq(0), object)
    columns = list(range(generators.length))
    if len(generators) + 1 < generators.length:
        columns = spanning_columns(Vectors(np.vstack([generators.exact(), target]), affine=False))
        generators = generators.as_cone().with_columns(columns)
    rows = np.flatnonzero(np.arange(len(generators)) != skip)
    found = weights_or_witness(generators, target[columns], rows, first)
    if isinstance(found, dict):
        return Verdict(found)
    witness[columns] = found
    return Verdict(None, witness / max(map(abs, witness)))
