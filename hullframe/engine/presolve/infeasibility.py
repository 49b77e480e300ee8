"""Naming the rows that conflict."""

from __future__ import annotations

from hullframe.base.problem import Problem
from hullframe.base.vectors import fraction
from hullframe.engine.lp.locating import cone_membership
from hullframe.errors import InfeasibleError
from hullframe.kernels.runtime.run import Run


def raise_if_infeasible(problem: Problem, run: Run) -> None:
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
