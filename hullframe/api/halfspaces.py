"""The nonredundant rows of a system of halfspaces."""

from __future__ import annotations

from typing import Any

import numpy as np

from hullframe.adapters.bounds import Bounds
from hullframe.adapters.halfspaces import Arrays, halfspaces_problem, read_bounded
from hullframe.base.arrays import Array, snapshot
from hullframe.base.options import Options, read_options
from hullframe.base.problem import roundoff_for
from hullframe.base.sparse import SparseRows, dense
from hullframe.base.vectors import fits_floats
from hullframe.engine.detect.small import has_small_shape, solve_small, solve_small_flat
from hullframe.engine.pipeline import solve
from hullframe.errors import InfeasibleError
from hullframe.kernels.runtime.run import Run
from hullframe.results.halfspaces import PrunedHalfspaces

_FLOAT = np.dtype(np.float64)


def prune_halfspaces(
    A: Any,
    b: Any,
    A_eq: Any = None,
    b_eq: Any = None,
    *,
    bounds: Any = None,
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
    bounds
        ``(lower, upper)`` for all variables or for each, as in ``linprog``, with None for no
        bound. By default the variables are free.
    tol, method, workers, progress
        As for `extreme_points`. A dropped row is violated by at most `tol` on the kept set.

    Returns
    -------
    PrunedHalfspaces
        With `indices`, `mask`, `A`, `b`, `bounds`, `dimension`, `interior_point`, `facets`,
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
    >>> hf.prune_halfspaces([[1, 1]], [4], bounds=[(0, 3), (0, 5)]).bounds.tolist()
    [[0.0, 3.0], [0.0, inf]]
    """
    options = read_options(tol, method, workers)
    plain = A_eq is None and b_eq is None and bounds is None and is_plain(A, b)
    tried = plain and has_small_shape(A.shape, options)
    if tried:
        # The kernel declines what is not finite, so these arrays need no other check.
        A, b = A.copy(), b.copy()
        if solution := solve_small(A, b, roundoff_for(A.shape[1]) * options.roundoff):
            return PrunedHalfspaces(A, b, solution, options)
    system, finite = read_bounded(A, b, A_eq, b_eq, bounds)
    return prune(system, options, finite, tried=tried, progress=progress)


def is_plain(A: Any, b: Any) -> bool:
    """Whether these are float arrays of matching shapes."""
    return (
        type(A) is type(b) is np.ndarray
        and A.dtype == b.dtype == _FLOAT
        and A.ndim == 2
        and b.shape == A.shape[:1]
    )


def as_small(system: Arrays, options: Options) -> tuple[Array, Array, Array, Array] | None:
    """The system in dense arrays, if one compiled call may try it."""
    A, b, A_eq, b_eq = system
    if not has_small_shape((len(A) + len(A_eq), A.shape[1]), options):
        return None
    arrays = dense(A), b, dense(A_eq), b_eq
    return arrays if all(map(fits_floats, arrays)) else None


def _prune_small(
    system: Arrays, options: Options, bounds: Bounds | None, *, tried: bool
) -> PrunedHalfspaces | None:
    if (arrays := as_small(system, options)) is None:
        return None
    A, b, A_eq, b_eq = (array.copy() for array in arrays)
    inexact = options.roundoff and any(part.size and part.dtype == _FLOAT for part in arrays)
    roundoff = roundoff_for(A.shape[1]) * inexact
    solution = None if tried or len(A_eq) or not len(A) else solve_small(A, b, roundoff)
    solution = solution or solve_small_flat(A, b, A_eq, b_eq, roundoff)
    return solution and PrunedHalfspaces(A, b, solution, options, (A_eq, b_eq), bounds)


def prune(
    system: Arrays,
    options: Options,
    bounds: Bounds | None = None,
    *,
    tried: bool = False,
    progress: bool = False,
) -> PrunedHalfspaces:
    """For arrays that have been read. They may have been `tried` as small and full-dimensional."""
    if result := _prune_small(system, options, bounds, tried=tried):
        return result
    A, A_eq = (part if isinstance(part, SparseRows) else snapshot(part) for part in system[::2])
    run, b, b_eq = Run(options.workers), snapshot(system[1]), snapshot(system[3])
    problem = halfspaces_problem(A, b, A_eq, b_eq, options, run)
    try:
        with run.progress(shown=progress, total=problem.count):
            solution = solve(problem, options, run)
    except InfeasibleError as error:
        if bounds is None:
            raise
        raise _naming_bounds(error, bounds, len(A) - len(bounds.places)) from None
    if solution.outline is None:
        return PrunedHalfspaces(A, b, solution, options, (A_eq, b_eq), bounds)
    from hullframe.results.sparse import PrunedSparseHalfspaces

    return PrunedSparseHalfspaces(A, b, solution, options, (A_eq, b_eq), bounds)


def _naming_bounds(error: InfeasibleError, bounds: Bounds, count: int) -> InfeasibleError:
    """Say which bounds the rows beyond the first `count` stand for."""
    names = [f"row {row} is {bounds.name(row - count)}" for row in error.rows if row >= count]
    if names:
        error.args = (f"{error} ({'; '.join(names)})",)
    return error
