"""Better coordinates for rows that floats cannot take as they are. None changes a verdict."""

from __future__ import annotations

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices, by_column
from hullframe.base.vectors import (
    EXACT_INTEGERS,
    Vectors,
    cleared,
    from_matrix,
    primitive,
    rationals,
    to_matrix,
)
from hullframe.engine.lp.mapping import evaluate_forms
from hullframe.kernels.runtime.primitives import EPS
from hullframe.kernels.runtime.run import Run


def sharpened(points: Array, sample: Indices, run: Run) -> tuple[Array, Array] | None:
    """A thin cloud with each column less its fit by earlier ones, and a bound on each's error.

    The map is triangular with a unit diagonal, so it is invertible whatever the fit's quality.
    """
    from scipy.linalg import qr, solve_triangular

    length, centre = points.shape[1], points[sample].mean(0)
    triangle, order = qr(points[sample] - centre, mode="r", pivoting=True)
    with np.errstate(all="ignore"):
        triangle = triangle[:length] / triangle.diagonal()[:, None]
    triangle = np.nan_to_num(triangle, posinf=0.0, neginf=0.0)
    forms = np.zeros((length, length + 1))
    forms[:, order + 1] = solve_triangular(triangle, np.eye(length), unit_diagonal=True).T
    if not np.abs(forms).max() < 1e100:
        return None
    forms[:, 0] = -(forms[:, 1:] @ centre)
    values = evaluate_forms(points, forms, run)
    terms = np.abs(forms) @ np.r_[1.0, by_column(np.maximum, np.abs(points))]
    sizes = by_column(np.maximum, np.abs(values))
    return values, 0.51 * EPS * sizes + ((length + 2) * EPS) ** 2 * terms + 1e-300


def barycentric(vectors: Vectors, functional: Array) -> Vectors:
    """The rows of a pointed cone as well-spread points that span their space, exactly.

    Rows are scaled to height 1 and written in a basis of rows that is found by partial pivoting.
    That keeps all coordinates moderate, however thin the cone is.
    """
    rows = vectors.exact()
    if not vectors.affine:
        rows /= (rows @ functional)[:, None]
    table, pivots = to_matrix(rows), []
    count, length = rows.shape
    for column in range(length):
        entries = [table[row, column] for row in range(count)]
        row = max(range(count), key=lambda row: abs(entries[row]))
        if not entries[row]:
            continue
        # Column operations that leave this row a unit vector.
        factors = [(table[row, k] - (k == column)) / entries[row] for k in range(length)]
        table -= flint.fmpq_mat(count, 1, entries) * flint.fmpq_mat([factors])
        pivots.append(column)
    # The coordinates sum to one, so the first says nothing new.
    return Vectors(from_matrix(table)[:, pivots[1:]], affine=True)


def compact(vectors: Vectors) -> Vectors:
    """Equivalent rows of small integers where there are such, since kernels prove more of those."""
    if vectors.representable or not len(vectors):
        return vectors
    if vectors.affine:
        return _compact_points(vectors.array)
    lines = []
    # The first few rows mostly show that there are none, before all are made exact.
    for part in (slice(16), slice(16, None)):
        lines += [primitive(row) for row in vectors.take(part).integers()[0].tolist()]
        if max(max(map(abs, line)) for line in lines) > EXACT_INTEGERS:
            return vectors
    return Vectors(np.array(lines, np.int64), affine=False)


def _compact_points(points: Array) -> Vectors:
    if points.dtype == np.int64:
        offsets = (points - points.min(0)).view(np.uint64)  # exact, though it may wrap
        offsets //= np.maximum(np.gcd.reduce(offsets), 1)
        middle = offsets.max(0) - offsets.max(0) // 2
        return Vectors((offsets - middle).view(np.int64), affine=True)
    exact = rationals(points)
    exact -= exact[0].copy()
    columns = []
    for column in exact.T:
        # Unrelated denominators would make the common one enormous, so stop early.
        if len({int(entry.q) for entry in column}) > 200:
            return Vectors(exact, affine=True)
        columns.append(primitive(cleared(column)[0]))
        if max(map(abs, columns[-1])) > EXACT_INTEGERS:
            return Vectors(exact, affine=True)
    return Vectors(np.array(columns, np.int64).T.copy(), affine=True)
