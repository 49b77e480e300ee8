"""The extreme rays of a cone."""

from __future__ import annotations

from typing import Any

from hullframe.adapters.rays import rays_problem
from hullframe.base.arrays import snapshot
from hullframe.base.numbers import as_matrix
from hullframe.base.options import read_options
from hullframe.engine.pipeline import solve
from hullframe.kernels.runtime.run import Run
from hullframe.results.cone import Cone


def extreme_rays(
    rays: Any,
    *,
    tol: Any = None,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Cone:
    """Find rays that generate the same cone as all of them, and of which none can be left out.

    Parameters
    ----------
    rays
        One ray a row. The cone may contain lines, and zero rays are dropped.
    tol, method, workers, progress
        As for `extreme_points`. A ray is dropped under a positive `tol` if it is that near the
        kept cone both as given and scaled to unit length.

    Returns
    -------
    Cone
        With `indices`, `mask`, `rays`, `dimension` and `lineality`.

    Examples
    --------
    >>> import hullframe as hf
    >>> hf.extreme_rays([[1, 0], [1, 1], [0, 1], [2, 0]]).indices.tolist()
    [0, 2]
    """
    options = read_options(tol, method, workers)
    problem = rays_problem(snapshot(as_matrix(rays, "rays")), options)
    run = Run(workers)
    with run.progress(shown=progress, total=problem.count):
        return Cone(problem.vectors.array, solve(problem, options, run), options)
