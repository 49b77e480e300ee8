"""Points: `p` is extreme exactly when the cone of all rows `(1, p)` needs its row."""

from __future__ import annotations

from typing import Any

import numpy as np

from hullframe.adapters.inputs import points_problem, snapshot
from hullframe.base.numbers import as_matrix, require_finite
from hullframe.base.options import read_options
from hullframe.base.problem import Problem, roundoff_for
from hullframe.engine.detect.dense import point_source
from hullframe.engine.detect.small import decide_in_one_call, is_small
from hullframe.engine.pipeline import solve_points
from hullframe.engine.precondition.fitting import find_bounds
from hullframe.engine.tolerance.covers import SHARE
from hullframe.kernels.precondition.whitening import Bounds
from hullframe.kernels.runtime.calling import is_tiny
from hullframe.kernels.runtime.run import Run
from hullframe.results.frame import Frame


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
    array = snapshot(as_matrix(points, "points", check=False))
    tiny, found = is_tiny(array.size), None
    if is_small(array, options):
        inexact = options.roundoff and array.dtype == np.float64
        found = decide_in_one_call(
            array, None, SHARE * roundoff_for(array.shape[1]) * inexact, tiny
        )
    if found is not None:
        frame = Frame(array, found[0], found[1], options)
    else:
        problem, run = points_problem(array, options), Run(workers, tiny)
        with run.progress(progress, len(array)):
            if method == "auto":
                solution = solve_points(problem, method, run, finite_bounds(problem, run))
            else:
                require_finite(array, "points")
                solution = solve_points(problem, method, run)
        frame = Frame(array, solution.kept, solution.rank, options)
        frame._exact_rows = min(run.exact_rows, len(array))
    frame._tiny = tiny
    return frame


def finite_bounds(problem: Problem, run: Run) -> Bounds | None:
    """The bounding box of floats, in a pass that also finds any that are not finite."""
    array = problem.vectors.array
    if array.dtype != np.float64 or not array.size:
        return None
    bounds = find_bounds(point_source(problem.vectors), run)
    if bounds is None or not (np.isfinite(bounds.low).all() and np.isfinite(bounds.high).all()):
        require_finite(array, "points")
    return bounds
