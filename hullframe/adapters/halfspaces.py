"""Halfspaces: by Farkas' lemma, `a . x <= b` is redundant exactly when the other rows `(b, a)`
and the row `(1, 0)` generate its own."""

from __future__ import annotations

from typing import Any

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.numbers import as_matrix, as_vector
from hullframe.base.options import Options
from hullframe.base.problem import Problem
from hullframe.base.vectors import Vectors, fits_floats, rationals
from hullframe.errors import InputError
from hullframe.kernels.precondition.polar import stack_halfspaces
from hullframe.kernels.runtime.run import Run

Arrays = tuple[Array, Array, Array, Array]  # A, b, A_eq, b_eq


def read_system(A: Any, b: Any, A_eq: Any = None, b_eq: Any = None) -> Arrays:
    for matrix, vector, suffix in ((A, b, ""), (A_eq, b_eq, "_eq")):
        if (matrix is None) != (vector is None):
            raise InputError(f"A{suffix} and b{suffix} must be given together")
    if A is None and A_eq is None:
        raise InputError("give A and b, or A_eq and b_eq")
    normals = as_matrix([] if A is None else A, "A")
    equations = normals[:0] if A_eq is None else as_matrix(A_eq, "A_eq")
    if normals.shape == (0, 0):
        normals = equations[:0]
    if equations.shape == (0, 0):
        equations = normals[:0]
    if normals.shape[1] != equations.shape[1]:
        raise InputError(f"A has {normals.shape[1]} columns, but A_eq has {equations.shape[1]}")
    offsets = as_vector([] if b is None else b, "b", len(normals), "A", infinite=True)
    levels = offsets[:0]
    if b_eq is not None:
        levels = as_vector(b_eq, "b_eq", len(equations), "A_eq", infinite=False)
    return normals, offsets, equations, levels


def halfspaces_problem(
    A: Array, b: Array, A_eq: Array, b_eq: Array, options: Options, run: Run | None
) -> Problem:
    """The vectors `(b, a)`; a row that always holds becomes `(1, 0)`, and `b = -inf` `(-1, 0)`.

    With a `run`, the kernels may do the copying.
    """
    count, dimension = A.shape
    parts = [part for part in (A, b, A_eq, b_eq) if part.size]
    as_floats = all(map(fits_floats, parts))
    has_floats = as_floats and any(part.dtype == np.float64 for part in parts)
    rows = np.empty((1 + count + len(A_eq), 1 + dimension), np.float64 if as_floats else object)
    rows[1 + count :, 0], rows[1 + count :, 1:] = b_eq, A_eq
    quick = A.dtype == b.dtype == rows.dtype == np.float64
    if not (quick and run is not None and run.call(stack_halfspaces, A, b, count, dimension, rows)):
        rows[0], rows[1 : 1 + count, 0], rows[1 : 1 + count, 1:] = 0, b, A
        always = np.r_[True, (b == np.inf) | ((b >= 0) & ~A.astype(bool).any(1))]
        for special, head in ((always, 1), (np.r_[False, b == -np.inf], -1)):
            rows[: 1 + count][special] = [head] + [0] * dimension
    inexact = options.roundoff and (has_floats or options.distance > 0)
    vectors = Vectors(rows if as_floats else rationals(rows), False)
    return Problem("halfspaces", vectors, count, inexact, options.distance)
