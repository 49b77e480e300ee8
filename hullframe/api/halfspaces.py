"""The nonredundant rows of a system of halfspaces."""

from __future__ import annotations

from typing import Any

import numpy as np

from hullframe.adapters.halfspaces import Arrays, halfspaces_problem, read_system
from hullframe.base.arrays import Array, snapshot
from hullframe.base.options import Options, read_options
from hullframe.base.problem import roundoff_for
from hullframe.base.vectors import fits_floats
from hullframe.engine.detect.small import is_small, solve_small
from hullframe.engine.pipeline import solve
from hullframe.kernels.runtime.run import Run
from hullframe.results.halfspaces import PrunedHalfspaces

_FLOAT = np.dtype(np.float64)


def prune_halfspaces(
    A: Any,
    b: Any,
    A_eq: Any = None,
    b_eq: Any = None,
    *,
    tol: Any = None,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> PrunedHalfspaces:
    """Find the rows of ``A x <= b`` that cannot be left out, given ``A_eq x = b_eq``.

    The set may be unbounded, flat or far from the origin, and no interior point is needed.

    Parameters
    ----------
    A, b
        The inequalities; `A` may be sparse, and `b` may hold ``inf``.
    A_eq, b_eq
        Equations, if there are any.
    tol, method, workers, progress
        As for `extreme_points`. A dropped row is violated by at most `tol` on the kept set.

    Returns
    -------
    PrunedHalfspaces
        With `indices`, `mask`, `A`, `b`, `dimension`, `interior_point`, `facets`,
        `implicit_equalities` and `minimal()`. Of positive multiples, the first stays.

    Raises
    ------
    InputError
        If the shapes do not match, a number is NaN, or an option makes no sense.
    InfeasibleError
        If the set is empty. It names rows that conflict.

    Examples
    --------
    >>> import hullframe as hf
    >>> hf.prune_halfspaces([[1, 0], [0, 1], [1, 1], [-1, -1]], [1, 1, 5, 0]).indices.tolist()
    [0, 1, 3]
    """
    options = read_options(tol, method, workers)
    if A_eq is None and b_eq is None and is_plain(A, b) and is_small(A, options):
        # The kernel declines what is not finite, so these arrays need no other check.
        return _prune_small(A, b, options) or prune(read_system(A, b), options, progress=progress)
    system = A, b, A_eq, _ = read_system(A, b, A_eq, b_eq)
    small = not len(A_eq) and is_small(A, options) and fits_floats(b)
    result = _prune_small(A, b, options) if small else None
    return result or prune(system, options, progress=progress)


def is_plain(A: Any, b: Any) -> bool:
    """Whether these are float arrays of matching shapes."""
    return (
        type(A) is type(b) is np.ndarray
        and A.dtype == b.dtype == _FLOAT
        and A.ndim == 2
        and b.shape == A.shape[:1]
    )


def _prune_small(A: Array, b: Array, options: Options) -> PrunedHalfspaces | None:
    inexact = options.roundoff and _FLOAT in (A.dtype, b.dtype)
    A, b = A.copy(), b.copy()
    solution = solve_small(A, b, roundoff_for(A.shape[1]) * inexact)
    return None if solution is None else PrunedHalfspaces(A, b, solution, options)


def prune(system: Arrays, options: Options, *, progress: bool = False) -> PrunedHalfspaces:
    """The general path, for arrays that have been read."""
    run, (A, b, A_eq, b_eq) = Run(options.workers), map(snapshot, system)
    problem = halfspaces_problem(A, b, A_eq, b_eq, options, run)
    with run.progress(progress, problem.count):
        return PrunedHalfspaces(A, b, solve(problem, options, run), options, (A_eq, b_eq))
