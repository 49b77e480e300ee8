"""Naming the rows that conflict, and saying so if the conflict looks like noise."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import NO_ROWS, Indices, by_row
from hullframe.base.problem import Problem
from hullframe.base.standins import Generators, generators
from hullframe.base.vectors import fraction, nearest_floats
from hullframe.engine.lp.locating import cone_membership
from hullframe.errors import InfeasibleError
from hullframe.kernels.runtime.run import Run

# A conflict of this share of the system's scale may be noise: LP solvers leave that much.
_HAIRLINE = 1e-6
# A sum that should be 0 comes out between these shares of its terms.
_LEAST_NOISE, _MOST_NOISE = 1e-21, 1e-14
# With an offset too, a faint row is more likely a true one in small units, unless it is this faint.
_PLAIN_NOISE = 2.0**-51
# Entries above this are taken as meant, however large the others are.
_SMALL_UNITS = 1e-9
# If the other rows differ by more than this factor, the input is merely badly scaled.
_ORDINARY = 1e-6
_ROWS_NAMED = 40


def find_conflict(members: Generators, run: Run) -> dict[int, flint.fmpq] | None:
    """Weights by row that add up to `0 <= -1`. The rows are independent, so none can be spared."""
    target = np.array([flint.fmpq(-(k == 0)) for k in range(members.vectors.length)])
    weights = cone_membership(members.vectors, target, run).weights
    if weights is None:
        return None
    rows, negated = members.rows.tolist(), members.negated
    return dict(sorted((rows[i], -w if negated[i] else w) for i, w in weights.items()))


def name_rows(problem: Problem, rows: Indices) -> str:
    """Such as "rows 0, 3 and equation 1", in the caller's numbering."""
    numbers, names = rows - 1, []
    inequalities = numbers < problem.count
    for name, found in (
        ("row", numbers[inequalities]),
        ("equation", numbers[~inequalities] - problem.count),
    ):
        more = f", ... ({len(found):,} in all)" if len(found) > _ROWS_NAMED else ""
        if len(found):
            names.append(
                f"{name}{'s' * (len(found) > 1)} {', '.join(map(str, found[:_ROWS_NAMED]))}{more}"
            )
    return " and ".join(names)


def faint_rows(problem: Problem, rows: Indices) -> Indices:
    """Those of the rows whose entries are all roundoff beside the other rows of their columns."""
    floats = problem.vectors.floats
    units = np.where(problem.magnitudes > 0, problem.magnitudes, 1.0)
    offsets, normals = np.abs(floats[rows, 0]), np.abs(floats[rows, 1:])
    sizes = by_row(np.maximum, normals / units, initial=0.0)
    faint = sizes < np.where(offsets, _PLAIN_NOISE, _MOST_NOISE)
    if not faint.any():
        return NO_ROWS
    faint &= np.where(sizes, sizes > _LEAST_NOISE, offsets > 0)
    faint &= normals.sum(1) < np.where(offsets, _MOST_NOISE, _SMALL_UNITS)
    normals = np.abs(floats[:, 1:])
    sizes = by_row(np.maximum, normals / units, initial=0.0)
    others = sizes >= _MOST_NOISE
    lengths = normals[others].sum(1)
    if len(lengths) < 2 or min(sizes[others].min(), lengths.min() / lengths.max()) < _ORDINARY:
        return NO_ROWS
    return rows[faint & (offsets <= _MOST_NOISE * np.abs(floats[others, 0]).max())]


def describe_faint(problem: Problem, rows: Indices) -> str:
    return (
        f"{name_rows(problem, rows)}, whose entries are all roundoff beside the others: "
        "set them to 0 if that is what was meant"
    )


def raise_if_infeasible(problem: Problem, run: Run, is_feasible: Callable[[Problem], bool]) -> None:
    """`is_feasible` is asked about looser problems, so that only a `tol` that works is named."""
    count = problem.count
    weights = find_conflict(generators(problem, {}, np.arange(count) + 1, problem.equations), run)
    if weights is None:
        return
    raise conflict_error(problem, weights, _advice(problem, weights, is_feasible)) from None


def conflict_error(
    problem: Problem, weights: dict[int, flint.fmpq], advice: str = ""
) -> InfeasibleError:
    verdict = "conflict" if len(weights) > 1 else "can never hold"
    names, count = name_rows(problem, np.array(list(weights))), problem.count
    rows = {i - 1: fraction(weight) for i, weight in weights.items() if i <= count}
    equations = {i - 1 - count: fraction(weight) for i, weight in weights.items() if i > count}
    return InfeasibleError(
        f"no point satisfies the system: {names} {verdict}{advice}",
        list(rows),
        list(rows.values()),
        list(equations),
        list(equations.values()),
    )


def _advice(
    problem: Problem, weights: dict[int, flint.fmpq], is_feasible: Callable[[Problem], bool]
) -> str:
    """The size of a hairline conflict is how far each of its planes must move to end it."""
    if not problem.vectors.representable:
        return ""
    if problem.inexact and len(faint := faint_rows(problem, np.array(list(weights)))):
        return f"; that hangs on {describe_faint(problem, faint)}"
    rows = problem.vectors.floats
    with np.errstate(all="ignore"):
        lengths, conflicting = np.linalg.norm(rows[:, 1:], axis=1), list(weights)
        size = 1.0 / (
            np.abs(nearest_floats(np.array(list(weights.values())))) @ lengths[conflicting]
        )
        distances = np.abs(rows[:, 0]) / lengths
        scale = max(
            distances[conflicting].max(),
            np.median(distances[np.isfinite(distances)].tolist() or [0.0]),
        )
    if not 1e-300 < size <= _HAIRLINE * scale < np.inf:
        return ""
    least = int(np.ceil(np.log10(max(4.0 * size, 4.0 * problem.float_distance))))
    for power in range(least, least + 7):
        tol = Fraction(float(f"1e{power}"))
        if tol <= 100 * _HAIRLINE * scale and is_feasible(
            replace(problem, inexact=True, distance=tol)
        ):
            return f", but only by a distance of {size:.1e}; tol={float(tol):g} would forgive that"
    return ""
