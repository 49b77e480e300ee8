"""Finding the flat that points or rays lie in, but for a tolerance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import Problem
from hullframe.base.vectors import Vectors, rationals
from hullframe.engine.precondition.fitting import spread_sample
from hullframe.kernels.arithmetic.residuals import worst_misfit
from hullframe.kernels.runtime.primitives import EPS
from hullframe.kernels.runtime.run import Run, spans


class Fit(NamedTuple):
    """Each equation gives one of the other columns from the free ones and a constant."""

    free: Indices
    sample: Indices  # rows that span the free columns
    equations: Array | None  # None if the rows need all the dimensions that they could have


class Flat(NamedTuple):
    """Each whole vector is within its tolerance of `vector[columns] @ matrix`."""

    columns: Indices
    matrix: Array


def fit_flat(
    points: Array, radii: Array, run: Run, *, affine: bool = True, rounding: float = 0.0
) -> Fit:
    """Find few columns of which the others are functions, to within the radii.

    `points` has moderate magnitudes, and each number may be off by `rounding`.
    """
    from scipy.linalg import qr, solve_triangular

    count, length = points.shape
    sample, least, most = spread_sample(count, length), 0, min(length, count - affine)
    units = np.maximum(radii, 1e-150)
    while True:
        centre = points[sample].mean(0) * affine
        centre += (points[sample] - centre).mean(0) * affine
        triangle, order = qr((points[sample] - centre) / units, mode="r", pivoting=True)
        # The mean square misfit of the sample, if it is fitted by its first so many columns.
        misfits = np.cumsum((triangle[::-1] ** 2).sum(1))[::-1] / len(sample)
        rank = min(max(least, int((misfits > 1.0).sum())), most)
        free, fitted = order[:rank], order[rank:]
        if rank == most:
            return Fit(np.sort(free), sample, None)
        if rank and not triangle[rank - 1, rank - 1]:
            return Fit(np.arange(length), sample, None)
        equations = np.zeros((length - rank, length + 1))
        equations[np.arange(length - rank), fitted + 1] = 1.000001 / units[fitted]
        if rank:
            slopes = solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:])
            equations[:, free + 1] = -1.000001 * slopes.T / units[free]
        equations[:, 0] = -(equations[:, 1:] @ centre)
        parts = spans(count, max(1, (1 << 21) // equations.size))
        jobs = [(points, length, equations, len(equations), *part) for part in parts]
        misfit, row = max(run.map(worst_misfit, jobs), key=lambda found: found[0])
        blur = np.hypot.reduce(np.abs(equations[:, 1:]) @ points.any(0), initial=0.0) * rounding
        if misfit**0.5 + blur <= 1.0:
            return Fit(np.sort(free), sample, equations[np.argsort(fitted)])
        if row in sample:
            least = rank + 1
        else:
            sample = np.append(sample, row)


def find_flat(problem: Problem, kept: Indices, run: Run) -> Flat | None:
    """A flat of fewer dimensions than the kept points or rays could have, if they lie in one.

    It depends on nothing but its arguments, so solver and proofs come to the same flat.
    """
    rows = problem.vectors.take(kept)
    affine, radii = rows.affine, problem.radii(rows.floats)
    origin = rationals(rows.array[0]) * int(affine and not rows.representable)
    if origin.any():
        rows = Vectors(rationals(rows.array) - origin, affine=True)
    scaled = rows.scaled
    radii = np.minimum(scaled.like(radii, slice(None)).min(0), 1e100)
    rounding = 0.0 if rows.representable and not scaled.underflowed else 0.51 * EPS
    free, _, equations = fit_flat(scaled.values, radii, run, affine=bool(affine), rounding=rounding)
    if equations is None:
        return None
    fitted = np.delete(np.arange(len(radii)), free)
    units = np.array([flint.fmpq(2) ** power for power in scaled.columns.tolist()])
    # Row 0 of this matrix holds the constants, and the others the slopes on the free columns.
    matrix = np.full((1 + len(free), len(radii)), flint.fmpq(0), object)
    leads = rationals(equations[np.arange(len(fitted)), fitted + 1])
    matrix[:, fitted] = -rationals(equations[:, np.r_[0, free + 1]].T) / leads
    matrix[1 + np.arange(len(free)), free] = flint.fmpq(1)
    matrix *= units
    matrix[1:] /= units[free, None]
    if not affine:
        return Flat(free, matrix[1:])
    matrix[0] += origin - origin[free] @ matrix[1:]
    heads = rationals(np.eye(len(matrix), 1, dtype=np.int64))
    return Flat(np.r_[0, free + 1], np.hstack([heads, matrix]))
