"""Halfspaces: by Farkas' lemma, `a . x <= b` is redundant exactly when the other rows `(b, a)`
and the row `(1, 0)` generate its own."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from hullframe.adapters.bounds import Bounds, read_bounds
from hullframe.base.arrays import Array
from hullframe.base.numbers import as_matrix, as_vector
from hullframe.base.options import Options
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseRows, SparseVectors, concatenated, dense
from hullframe.base.vectors import Vectors, fits_floats, rationals
from hullframe.errors import InputError
from hullframe.kernels.precondition.polar import stack_halfspaces
from hullframe.kernels.runtime.run import Run

FEWEST_SPARSE = 20  # variables
Rows = Array | SparseRows
Arrays = tuple[Rows, Array, Rows, Array]  # A, b, A_eq, b_eq


def read_system(A: Any, b: Any, A_eq: Any = None, b_eq: Any = None, bounds: Any = None) -> Arrays:
    """The system, with any finite bounds as the last rows of `A`."""
    return read_bounded(A, b, A_eq, b_eq, bounds)[0]


def read_bounded(A: Any, b: Any, A_eq: Any, b_eq: Any, bounds: Any) -> tuple[Arrays, Bounds | None]:
    """Both matrices come back sparse or both dense, whichever will be quicker to prune."""
    for matrix, vector, suffix in ((A, b, ""), (A_eq, b_eq, "_eq")):
        if (matrix is None) != (vector is None):
            raise InputError(f"A{suffix} and b{suffix} must be given together")
    if A is None and A_eq is None and bounds is None:
        raise InputError("give A and b, or A_eq and b_eq")
    normals = _as_rows([] if A is None else A, "A")
    equations = normals[:0] if A_eq is None else _as_rows(A_eq, "A_eq")
    if normals.shape == (0, 0):
        normals = equations[:0]
    finite = None if bounds is None else read_bounds(bounds, normals.shape[1] or None)
    if finite is not None and normals.shape == (0, 0):
        normals = normals[:0].reshape(0, finite.dimension).astype(np.int64)
    if equations.shape == (0, 0):
        equations = normals[:0]
    if normals.shape[1] != equations.shape[1]:
        raise InputError(f"A has {normals.shape[1]} columns, but A_eq has {equations.shape[1]}")
    offsets = as_vector([] if b is None else b, "b", len(normals), "A", infinite=True)
    levels = offsets[:0]
    if b_eq is not None:
        levels = as_vector(b_eq, "b_eq", len(equations), "A_eq", infinite=False)
    parts = [normals]
    if finite is not None:
        units, ends = finite.rows()
        parts, offsets = [normals, units], concatenated([offsets, ends])
    if _is_sparse(parts, equations):
        stacked = SparseRows.stacked([SparseRows.of(part) for part in parts])
        return (stacked, offsets, SparseRows.of(equations), levels), finite
    table = dense(normals) if finite is None else concatenated([dense(part) for part in parts])
    return (table, offsets, dense(equations), levels), finite


def _as_rows(data: Any, name: str) -> Rows:
    is_sparse = "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(data)
    if not is_sparse or data.ndim != 2 or not data.shape[1]:
        return as_matrix(data, name)
    matrix = data.tocsr(copy=True)
    matrix.sum_duplicates()
    starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    try:
        values = as_matrix(matrix.data[:, None], name)[:, 0]
    except InputError:
        # Let the first bad row, written out, name the place and the cause.
        place = np.argmin(np.isfinite(matrix.data) & (matrix.data.imag == 0))
        row = int(np.searchsorted(starts, place, "right")) - 1
        as_matrix(matrix[[row]].toarray(), name, row)
        raise
    return SparseRows(starts, columns, values, matrix.shape[1]).where(values != 0)


def _is_sparse(inequalities: list[Rows], equations: Rows) -> bool:
    """A row costs the sparse route about one step for each nonzero entry of the system. It costs
    the dense one the square of the dimension, and each equation must be eliminated exactly.
    Only the dense route passes over the redundant rows of a tall system in bulk."""
    dimension, parts = equations.shape[1], [*inequalities, equations]
    affordable = dimension * (dimension / 2 + 4 * len(equations))
    most_rows = dimension * max(6, dimension / 25) + 20 * len(equations)
    if dimension < FEWEST_SPARSE or sum(map(len, parts)) > most_rows:
        return False
    stored = (part.values if isinstance(part, SparseRows) else part for part in parts)
    return bool(sum(map(np.count_nonzero, stored)) <= affordable)


def halfspaces_problem(
    A: Rows, b: Array, A_eq: Rows, b_eq: Array, options: Options, run: Run | None
) -> Problem:
    """The vectors `(b, a)`; a row that always holds becomes `(1, 0)`, and `b = -inf` `(-1, 0)`.

    With a `run`, the kernels may do the copying.
    """
    numbers = [part.values if isinstance(part, SparseRows) else part for part in (A, b, A_eq, b_eq)]
    parts = [part for part in numbers if part.size]
    as_floats = all(map(fits_floats, parts))
    has_floats = as_floats and any(part.dtype == np.float64 for part in parts)
    dtype = np.float64 if as_floats else object
    vectors: Vectors
    if isinstance(A, SparseRows):
        vectors = _sparse_vectors(A, b, SparseRows.of(A_eq), b_eq, dtype)
    else:
        rows = _dense_vectors(A, b, dense(A_eq), b_eq, dtype, run)
        vectors = Vectors(rows if as_floats else rationals(rows), affine=False)
    inexact = options.roundoff and (has_floats or options.distance > 0)
    return Problem("halfspaces", vectors, len(A), inexact, options.distance)


def _dense_vectors(
    A: Array, b: Array, A_eq: Array, b_eq: Array, dtype: type, run: Run | None
) -> Array:
    count, dimension = A.shape
    rows: Array = np.empty((1 + count + len(A_eq), 1 + dimension), dtype)
    rows[1 + count :, 0], rows[1 + count :, 1:] = b_eq, A_eq
    quick = A.dtype == b.dtype == rows.dtype == np.float64
    if not (quick and run is not None and run.call(stack_halfspaces, A, b, count, dimension, rows)):
        rows[0], rows[1 : 1 + count, 0], rows[1 : 1 + count, 1:] = 0, b, A
        always = np.r_[True, (b == np.inf) | ((b >= 0) & ~A.astype(bool).any(1))]
        for special, head in ((always, 1), (np.r_[False, b == -np.inf], -1)):
            rows[: 1 + count][special] = [head] + [0] * dimension
    return rows


def _sparse_vectors(
    A: SparseRows, b: Array, A_eq: SparseRows, b_eq: Array, dtype: type
) -> SparseVectors:
    always, never = (b == np.inf) | ((b >= 0) & (A.sizes == 0)), b == -np.inf
    heads: Array = b.astype(dtype)
    heads[always], heads[never] = 1, -1
    if (always | never).any():
        A = A.where(~(always | never)[A.owners])
    empty = SparseRows(np.zeros(2, np.int64), A.columns[:0], A.values[:0], A.width)
    normals = SparseRows.stacked([empty, A, A_eq])
    offsets = np.concatenate([np.ones(1, dtype), heads, b_eq.astype(dtype)])
    return SparseVectors(offsets, normals.with_values(normals.values.astype(dtype, copy=False)))
