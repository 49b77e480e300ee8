"""Rays: the engine's own problem."""

from __future__ import annotations

from typing import Any

from hullframe.adapters.inputs import rays_problem, snapshot
from hullframe.base.numbers import as_matrix
from hullframe.base.options import read_options
from hullframe.engine.pipeline import solve_cone
from hullframe.kernels.runtime.calling import is_tiny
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
    run = Run(workers, is_tiny(problem.vectors.array.size))
    with run.progress(progress, problem.count):
        cone = Cone(problem, solve_cone(problem, method, run), options)
    cone._tiny, cone._exact_rows = run.tiny, min(run.exact_rows, problem.count)
    return cone
