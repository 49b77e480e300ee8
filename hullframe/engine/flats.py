"""Coordinates for clouds that are flat, or too thin for floats."""

from __future__ import annotations

import numpy as np
from flint import fmpq_mat

from hullframe.engine.run import Run, spans
from hullframe.engine.screening import spread_sample
from hullframe.kernels.residuals import worst_misfit
from hullframe.vectors import (
    EXACT_INTEGERS,
    Array,
    Indices,
    Vectors,
    from_matrix,
    primitive,
    rationals,
    to_matrix,
)


def fit_flat(points: Array, radii: Array, run: Run) -> tuple[Indices, Indices]:
    """Find few columns of which the others are affine functions, to within the radii.

    Returns those columns, and a sample of rows that spans them. `points` has moderate magnitudes.
    """
    from scipy.linalg import qr, solve_triangular

    count, length = points.shape
    sample, least = spread_sample(count, length), 0
    units = np.maximum(radii, 1e-150)
    while True:
        centre = points[sample].mean(0)
        centre += (points[sample] - centre).mean(0)
        centred = (points[sample] - centre) / units
        triangle, order = qr(centred, mode="r", pivoting=True)
        # The mean square misfit of the sample, if it is fitted by its first so many columns.
        misfits = np.cumsum((triangle[::-1] ** 2).sum(1))[::-1] / len(sample)
        rank = min(max(least, int((misfits > 1.0).sum())), length, count - 1)
        free, fitted = order[:rank], order[rank:]
        if rank in (length, count - 1):
            return np.sort(free), sample
        if rank and not triangle[rank - 1, rank - 1]:
            return np.arange(length), sample
        leading = triangle[:rank, :rank]
        slopes = (
            solve_triangular(leading, triangle[:rank, rank:]) if rank else np.zeros((0, length))
        )
        equations = np.zeros((length - rank, length + 1))
        equations[np.arange(length - rank), fitted + 1] = 1.000001 / units[fitted]
        equations[:, free + 1] = -1.000001 * slopes.T / units[free]
        equations[:, 0] = -(equations[:, 1:] @ centre)
        parts = spans(count, max(1, (1 << 21) // equations.size))
        jobs = [(points, length, equations, len(equations), *part) for part in parts]
        misfit, row = max(run.map(worst_misfit, jobs), key=lambda found: found[0])
        if misfit <= 1.0:
            return np.sort(free), sample
        if row in sample:
            least = rank + 1
        else:
            sample = np.append(sample, row)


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
        table -= fmpq_mat(count, 1, entries) * fmpq_mat([factors])
        pivots.append(column)
    # The coordinates sum to one, so the first says nothing new.
    return Vectors(from_matrix(table)[:, pivots[1:]], True)


def compact(vectors: Vectors) -> Vectors:
    """Equivalent rows of small integers where there are such, since kernels prove more of those."""
    if vectors.faithful or not vectors.array.size:
        return vectors
    exact = rationals(vectors.array)
    if vectors.affine:
        exact -= exact[0].copy()
    lines = []
    for line in exact.T if vectors.affine else exact:
        # Unrelated denominators would make the common one enormous, so stop early.
        if vectors.affine and len({entry.q for entry in line}) > 200:
            return Vectors(exact, True)
        lines.append([int(entry) for entry in primitive(line)])
        if max(map(abs, lines[-1])) > EXACT_INTEGERS:
            return Vectors(exact, vectors.affine)
    integers = np.array(lines, np.int64)
    return Vectors(np.ascontiguousarray(integers.T if vectors.affine else integers), vectors.affine)
