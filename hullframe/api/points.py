"""The extreme points of a cloud."""

from __future__ import annotations

from typing import Any

import numpy as np

from hullframe.adapters.points import points_problem
from hullframe.base.arrays import Array, snapshot
from hullframe.base.numbers import as_matrix
from hullframe.base.options import Options, read_options
from hullframe.base.problem import SHARE, roundoff_for
from hullframe.engine.detect.lowdim import solve_lowdim
from hullframe.engine.detect.lowdim_flats import solve_flat
from hullframe.engine.detect.small import is_small, solve_small
from hullframe.engine.solution import Solution
from hullframe.kernels.runtime.run import Run
from hullframe.results.frame import Frame

_FLOAT, _FEW_NUMBERS = np.dtype(np.float64), 1 << 14
_MANY_ROWS = 1 << 17  # below this, even setting up threads and a bar would show in the time


def extreme_points(
    points: Any,
    *,
    tol: Any = None,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Frame:
    """Find the points that are corners of the convex hull, in any dimension.

    Parameters
    ----------
    points
        One point a row: an array or nested lists of floats, integers, Fractions or Decimals; or a
        DataFrame, a shapely geometry or a trimesh object.
    tol
        ``None`` is exact for exact numbers and forgives roundoff in floats. ``0`` is exact on the
        numbers as stored. A positive number is a Euclidean distance.
    method
        ``"auto"`` is fast. ``"combinatorial"`` uses signs alone. ``"strong"`` does too, and may
        also keep points on the boundary.
    workers
        Threads to use; all cores by default. The answer does not depend on it.
    progress
        Whether to show a bar on standard error when the work is long.

    Returns
    -------
    Frame
        With `indices`, `mask`, `points` and `dimension`. Of copies, the first stays.

    Raises
    ------
    InputError
        If the input is not a table of finite numbers, or an option makes no sense.

    Examples
    --------
    >>> import hullframe as hf
    >>> hf.extreme_points([[0, 0], [2, 0], [1, 1], [0, 2], [2, 2]]).indices.tolist()
    [0, 1, 3, 4]
    """
    options = read_options(tol, method, workers)
    plain = type(points) is np.ndarray and points.dtype is _FLOAT and points.ndim == 2
    if plain and 0 < points.size <= _FEW_NUMBERS:
        array = points.copy()  # the same as below, but a microsecond sooner
    else:
        array = snapshot(as_matrix(points, "points", check=False))
    if len(array) < _MANY_ROWS and (solution := _solve_fused(array, options, None)):
        return Frame(array, solution, options)
    run = Run(workers)
    with run.progress(shown=progress, total=len(array)):
        solution = _solve_fused(array, options, run) if len(array) >= _MANY_ROWS else None
        if solution is None:
            from hullframe.engine.pipeline import solve  # slow to import, and often not needed

            solution = solve(points_problem(array, options), options, run)
    return Frame(array, solution, options)


def _solve_fused(points: Array, options: Options, run: Run | None) -> Solution | None:
    """The forms of the pipeline that take one compiled call, or a few."""
    solution = solve_lowdim(points, options, run) or solve_flat(points, options, run)
    if solution is None and is_small(points, options):
        inexact = options.roundoff and points.dtype == np.float64
        return solve_small(points, None, SHARE * roundoff_for(points.shape[1]) * inexact)
    return solution
