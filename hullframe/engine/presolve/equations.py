"""Choosing equations that are clearly independent, and eliminating many of them at once."""

from __future__ import annotations

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import Problem
from hullframe.base.vectors import from_matrix, rationals, to_integer_matrix


def independent(problem: Problem, share: float) -> Indices:
    """Equations of which each has at least this share of its normal outside the others' span."""
    return np.sort(problem.equations[_pivots(_normals(problem, problem.equations), share)])


def eliminate(problem: Problem, rows: Indices) -> tuple[list[int], Array]:
    """The coordinates that independent equations leave free, and the lift from those."""
    length = problem.vectors.length
    pivots = 1 + _pivots(_normals(problem, rows).T, 0.0)
    free, integers = np.delete(np.arange(length), pivots), problem.vectors.take(rows).integers()[0]
    square, rest = (flint.fmpq_mat(to_integer_matrix(integers[:, part])) for part in (pivots, free))
    lift = rationals(np.eye(length, dtype=np.int64)[:, free])
    lift[pivots] = -from_matrix(square.solve(rest))
    return free.tolist(), lift


def _normals(problem: Problem, rows: Indices) -> Array:
    with np.errstate(all="ignore"):
        normals = np.nan_to_num(problem.vectors.floats[rows, 1:] / problem.magnitudes, posinf=0.0)
        return np.nan_to_num(normals / np.abs(normals).max(1, initial=0.0)[:, None])


def _pivots(rows: Array, least: float) -> Indices:
    """Gram-Schmidt with pivoting: each time the row with the most left, while that is enough."""
    rest, chosen = rows.copy(), []
    for _ in range(min(rows.shape)):
        squares = np.einsum("ij,ij->i", rest, rest)
        if not squares[best := int(squares.argmax())] > least**2:
            break
        rest -= np.outer(rest @ rest[best], rest[best] / squares[best])
        rest[best] = 0.0
        chosen.append(best)
    return np.array(chosen, np.int64)
