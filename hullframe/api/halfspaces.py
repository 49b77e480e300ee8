"""Halfspaces: by Farkas' lemma, `a . x <= b` is redundant exactly when the other rows `(b, a)`
and the row `(1, 0)` generate its own."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from hullframe.adapters.inputs import System, halfspaces_problem, read_system, snapshot
from hullframe.base.arrays import Array
from hullframe.base.options import Options, read_options
from hullframe.base.problem import Problem, roundoff_for
from hullframe.base.vectors import fits_floats, fraction
from hullframe.engine.detect.small import decide_in_one_call, is_small
from hullframe.engine.lp.locating import cone_membership
from hullframe.engine.pipeline import solve_cone
from hullframe.engine.presolve.lineality import Empty
from hullframe.errors import InfeasibleError
from hullframe.kernels.runtime.calling import is_tiny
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
        tiny = is_tiny(A.size + b.size)
        result = _prune_small(A.copy(), b.copy(), options, tiny)
        return result or prune(read_system(A, b), options, Run(workers, tiny), progress)
    system = A, b, A_eq, _ = read_system(A, b, A_eq, b_eq)
    tiny = is_tiny(sum(part.size for part in system))
    small = not len(A_eq) and is_small(A, options) and fits_floats(b)
    result = _prune_small(A.copy(), b.copy(), options, tiny) if small else None
    return result or prune(system, options, Run(workers, tiny), progress)


def is_plain(A: Any, b: Any) -> bool:
    """Whether these are float arrays of matching shapes."""
    return (
        type(A) is type(b) is np.ndarray
        and A.dtype == b.dtype == _FLOAT
        and A.ndim == 2
        and b.shape == A.shape[:1]
    )


def _prune_small(A: Array, b: Array, options: Options, tiny: bool) -> PrunedHalfspaces | None:
    inexact = options.roundoff and _FLOAT in (A.dtype, b.dtype)
    found = decide_in_one_call(A, b, roundoff_for(A.shape[1]) * inexact, tiny)
    if found is None:
        return None
    result = PrunedHalfspaces(A, b, found[0], options)
    result._centre, result._tiny = found[2], tiny
    return result


def prune(system: System, options: Options, run: Run, progress: bool = False) -> PrunedHalfspaces:
    """The general path, for arrays that have been read."""
    A, b, A_eq, b_eq = map(snapshot, system)
    problem = halfspaces_problem(A, b, A_eq, b_eq, options, run)
    with run.progress(progress, problem.count):
        try:
            solution = solve_cone(problem, options.method, run)
        except Empty:
            _raise_if_infeasible(problem, run)
            # Only the noise leaves room, far away. For the numbers as stored that is the answer.
            problem = replace(problem, inexact=False, distance=Fraction(0))
            solution = solve_cone(problem, options.method, run)
    assert solution.structure is not None
    result = PrunedHalfspaces(A, b, solution.kept - 1, options)
    result._A_eq, result._b_eq, result._problem, result._structure = (
        A_eq,
        b_eq,
        problem,
        solution.structure,
    )
    result.dimension -= len(solution.structure.basis)
    result._tiny, result._exact_rows = run.tiny, min(run.exact_rows, problem.count)
    # A large input is held by reference, so take the kept rows before the caller can change it.
    result.A, result.b = A[result.indices], b[result.indices]
    return result


def _raise_if_infeasible(problem: Problem, run: Run) -> None:
    """The rows that give `0 <= -1` come out linearly independent, so none can be spared."""
    vectors, count = problem.vectors, problem.count
    generators = vectors.joined(vectors.take(problem.equations).negated())
    weights = cone_membership(generators, -vectors.take([0]).exact()[0], run).weights
    if weights is None:
        return
    rows = {i - 1: fraction(weight) for i, weight in sorted(weights.items()) if i <= count}
    equations = {}
    for i, weight in weights.items():
        if i > count:
            negated, row = divmod(i - count - 1, len(problem.equations))
            equations[row] = fraction(-weight if negated else weight)
    equations = dict(sorted(equations.items()))
    names = [
        f"{name}{'s' * (len(found) > 1)} {', '.join(map(str, found))}"
        for name, found in (("row", rows), ("equation", equations))
        if found
    ]
    verdict = "conflict" if len(rows) + len(equations) > 1 else "can never hold"
    raise InfeasibleError(
        f"no point satisfies the system: {' and '.join(names)} {verdict}",
        list(rows),
        list(rows.values()),
        list(equations),
        list(equations.values()),
    ) from None
