"""What sections 4 and 5 assume of a system, decided from signs.

It must be feasible and full-dimensional. It must also be free of copies, which the paper leaves
unsaid: each of two copies makes the other redundant, yet one has to stay.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from hullframe.base.arrays import by_row
from hullframe.base.vectors import Vectors, first_copies
from hullframe.core.oracle import Column, Nonbasis, Signs, as_array, exchange
from hullframe.core.perturbation import Lexicographic
from hullframe.core.pivoting import Inconsistent, PivotRule
from hullframe.errors import InfeasibleError, InputError


def feasible_nonbasis(rule: PivotRule) -> Nonbasis:
    """Return the nonbasis of a feasible dictionary, or raise InfeasibleError."""
    try:
        return rule.solve(rule.signs, rule.order, rule.nonbasis).nonbasis
    except Inconsistent as conflict:
        raise InfeasibleError(
            f"the system is infeasible: the variables {conflict.variables} "
            "cannot all be nonnegative",
            conflict.variables,
        ) from None


def require_full_dimension(system: np.ndarray, start: Nonbasis, rule: PivotRule) -> None:
    """Refuse a feasible system, free of zero rows, that cannot be tightened a little."""
    try:
        rule.solve(Lexicographic(rule.signs, direction=-1), system, start)
    except Inconsistent as conflict:
        raise InputError(
            f"the system is not full-dimensional: the variables {conflict.variables} are zero in "
            "every solution, so its redundant rows depend on each other; "
            'hullframe.prune_halfspaces reduces such a system, and method="strong" accepts it'
        ) from None


def lowest_copies(rule: PivotRule, start: Nonbasis) -> np.ndarray:
    """For each variable, ascending, return the lowest of its positive multiples; -1 if constant."""
    if rule.estimates is None:
        found = _lowest_by_signs(rule.signs, rule.variables.tolist(), start)
        return as_array([found.get(i, -1) for i in rule.variables.tolist()])
    forms, constant = rule.estimates.forms, rule.variables
    lowest, alike = constant.copy(), _alike_in_floats(forms.vectors)
    lowest[alike] = first_copies(forms.vectors, alike) + forms.first
    for j in start:
        constant = constant[rule.signs.column(start, j, constant) == 0]
    lowest[constant - forms.first] = -1
    return lowest


def _alike_in_floats(vectors: Vectors) -> np.ndarray:
    """Return the rows that may have a copy. Equal quotients of floats round to the same float."""
    if not vectors.representable:
        return np.arange(len(vectors))
    floats = vectors.as_cone().floats
    sizes, keys = by_row(np.maximum, np.abs(floats), initial=5e-324), np.zeros(len(floats))
    for k, column in enumerate(floats.T):
        keys += column / sizes * np.log(k + 2.5)
    _, groups, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return np.flatnonzero(counts[groups] > 1)


def _lowest_by_signs(signs: Signs, variables: Collection[int], start: Nonbasis) -> dict[int, int]:
    """Map each variable that is not constant to the lowest of its positive multiples.

    Copies have the same signs in every dictionary, and once one of them is nonbasic, no other
    variable has their signs. So groups of like rows are split as in quicksort: make one member
    nonbasic, take its copies out, and group the rest by their new signs.
    """
    lowest: dict[int, int] = {}
    unsplit = [(start, variables)]
    while unsplit:
        nonbasis, members = unsplit.pop()
        for row, group in _group_by_signs(signs, nonbasis, members).items():
            support = [j for j, sign in zip(nonbasis, row[1:], strict=True) if sign]
            if not support:
                continue  # These are constants.
            if len(group) == 1 or nonbasis.intersection(group):
                lowest.update(dict.fromkeys(group, min(group)))
            else:
                unsplit.append((exchange(nonbasis, group[len(group) // 2], support[0]), group))
    return lowest


def _group_by_signs(
    signs: Signs, nonbasis: Nonbasis, variables: Collection[int]
) -> dict[tuple[float, ...], list[int]]:
    """Group variables by the signs of their rows. A nonbasic one has the row ``x_j = x_j``."""
    columns: list[Column] = ["g", *nonbasis]
    basic = [i for i in variables if i not in nonbasis]
    # Read the table by rows or by columns, whichever takes fewer queries.
    if len(basic) < len(columns):
        table = [[row[j] for j in columns] for row in (signs.row(nonbasis, i) for i in basic)]
    else:
        rows = as_array(basic)
        table = np.column_stack([signs.column(nonbasis, j, rows) for j in columns]).tolist()
    groups = defaultdict(list)
    for i, row in zip(basic, table, strict=True):
        groups[tuple(row)].append(i)
    for j in nonbasis.intersection(variables):
        groups[tuple(float(j == k) for k in columns)].append(j)
    return groups
