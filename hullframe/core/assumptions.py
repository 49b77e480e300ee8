"""What sections 4 and 5 assume of a system, decided from signs.

It must be feasible and full-dimensional. It must also be free of copies, which the paper leaves
unsaid: each of two copies makes the other redundant, yet one has to stay.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from hullframe.core.oracle import Column, Nonbasis, SignOracle, Signs, as_array, exchange
from hullframe.core.perturbation import Lexicographic
from hullframe.core.pivoting import Inconsistent, PivotRule
from hullframe.errors import InfeasibleError, InputError


def feasible_nonbasis(oracle: SignOracle, rule: PivotRule) -> Nonbasis:
    """Return the nonbasis of a feasible dictionary, or raise InfeasibleError."""
    try:
        return rule.solve(oracle, oracle.variables, frozenset(map(int, oracle.nonbasis))).nonbasis
    except Inconsistent as conflict:
        raise InfeasibleError(
            f"the system is infeasible: the variables {conflict.variables} "
            "cannot all be nonnegative",
            conflict.variables,
        ) from None


def require_full_dimension(
    signs: Signs, system: Collection[int], start: Nonbasis, rule: PivotRule
) -> None:
    """Refuse a feasible system, free of zero rows, that cannot be tightened a little."""
    try:
        rule.solve(Lexicographic(signs, direction=-1), system, start)
    except Inconsistent as conflict:
        raise InputError(
            f"the system is not full-dimensional: the variables {conflict.variables} are zero in "
            "every solution, so its redundant rows depend on each other; "
            'hullframe.prune_halfspaces reduces such a system, and method="strong" accepts it'
        ) from None


def lowest_copies(signs: Signs, variables: Collection[int], start: Nonbasis) -> dict[int, int]:
    """Map each variable that is not constant to the lowest of its positive multiples.

    Copies have the same signs in every dictionary, and once one of them is nonbasic, no other
    variable has their signs. So groups of like rows are split as in quicksort: make one member
    nonbasic, take its copies out, and group the rest by their new signs.
    """
    lowest: dict[int, int] = {}
    groups = [(start, group) for group in _group_by_signs(signs, start, variables)]
    while groups:
        nonbasis, group = groups.pop()
        member = next((i for i in group if i in nonbasis), group[len(group) // 2])
        if member in nonbasis:
            lowest.update(dict.fromkeys(group, min(group)))
            continue
        row = signs.row(nonbasis, member)
        s = next((j for j in nonbasis if row[j]), None)
        if s is None:
            continue  # The whole group is constant.
        if len(group) == 1:
            lowest[member] = member
            continue
        nonbasis = exchange(nonbasis, member, s)
        groups += [(nonbasis, part) for part in _group_by_signs(signs, nonbasis, group)]
    return lowest


def _group_by_signs(
    signs: Signs, nonbasis: Nonbasis, variables: Collection[int]
) -> list[list[int]]:
    """Group variables by the signs of their rows. A nonbasic one has the row ``x_j = x_j``."""
    columns: list[Column] = ["g", *nonbasis]
    basic = as_array([i for i in variables if i not in nonbasis])
    table = np.column_stack([signs.column(nonbasis, j, basic) for j in columns])
    groups = defaultdict(list)
    for i, row in zip(basic.tolist(), table.tolist(), strict=True):
        groups[tuple(row)].append(i)
    for j in nonbasis.intersection(variables):
        groups[tuple(int(j == k) for k in columns)].append(j)
    return list(groups.values())
