"""Finite pivot methods that read signs only (section 4.3).

They minimise a variable that is itself bound to be nonnegative, so no dictionary is dual
inconsistent: a run ends at an optimal dictionary, or at an inconsistent one.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Collection, Iterable
from numbers import Integral

import numpy as np

from hullframe.core.oracle import (
    Column,
    Nonbasis,
    SignOracle,
    Signs,
    as_array,
    contradictory_signs,
    exchange,
)
from hullframe.errors import InputError


class Inconsistent(Exception):
    """A row is negative in column g and positive nowhere. Its `variables` conflict."""

    def __init__(self, variables: Iterable[int]) -> None:
        self.variables = sorted(variables)


class Walk:
    """The current dictionary of a pivot method.

    The LP has the constraints of `order`, which include the nonbasis; an earlier place in it is a
    "smaller index". It minimises the variable `objective`, or nothing.
    """

    def __init__(
        self, signs: Signs, order: list[int], nonbasis: Nonbasis, objective: int | None = None
    ) -> None:
        self.signs, self.nonbasis, self.objective = signs, nonbasis, objective
        self._index = dict(zip(order, range(len(order)), strict=True))
        self._order = as_array(order)
        self._is_basic = np.ones(len(order), dtype=bool)
        self._is_basic[[self._index[j] for j in nonbasis]] = False
        self._visited: set[Nonbasis] = set()
        self.pivots = 0

    def pivot(self, r: int, s: int) -> None:
        self._visited.add(self.nonbasis)
        self.nonbasis = exchange(self.nonbasis, r, s)
        self._is_basic[self._index[r]], self._is_basic[self._index[s]] = False, True
        self.pivots += 1
        if self.nonbasis in self._visited:  # Neither method cycles on true signs.
            raise contradictory_signs()

    def least(self, variables: Iterable[int]) -> int:
        return min(variables, key=self._index.__getitem__)

    def negative_rows(self, j: Column) -> np.ndarray:
        """Return the basic variables with a negative entry in column `j`, least index first."""
        basis = self._order[self._is_basic]
        return basis[np.less(self.signs.column(self.nonbasis, j, basis), 0)]

    def blocking_rows(self, s: int) -> np.ndarray:
        """Return the basic variables that fall as `s` rises. The objective is one of them."""
        rows = self.negative_rows(s)
        if not len(rows):
            raise contradictory_signs()
        return rows

    def improving_columns(self) -> list[int]:
        """Return the nonbasic variables with a negative entry in the objective row."""
        if self.objective is None or self.objective in self.nonbasis:
            return []
        row = self.signs.row(self.nonbasis, self.objective)
        return [j for j in self.nonbasis if row[j] < 0]

    def repair(self, r: int) -> None:
        """Pivot the infeasible row `r` on the least column that can raise it."""
        row = self.signs.row(self.nonbasis, r)
        raising = [j for j in self.nonbasis if row[j] > 0]
        if not raising:
            raise Inconsistent([r, *(j for j in self.nonbasis if row[j])])
        self.pivot(r, self.least(raising))


def criss_cross(walk: Walk) -> None:
    """Pivot on the least variable that is infeasible or improving, until there is none."""
    while candidates := walk.negative_rows("g")[:1].tolist() + walk.improving_columns():
        k = walk.least(candidates)
        if k in walk.nonbasis:
            walk.pivot(int(walk.blocking_rows(k)[0]), k)
        else:
            walk.repair(k)


def simplex(walk: Walk) -> None:
    """Reach a feasible dictionary, then improve it by the smallest-index rule."""
    while len(infeasible := walk.negative_rows("g")):
        walk.repair(int(infeasible[0]))
    while improving := walk.improving_columns():
        s = walk.least(improving)
        walk.pivot(_ratio_test(walk, s), s)


def _ratio_test(walk: Walk, s: int) -> int:
    """Return the least row on which a pivot in column `s` keeps the dictionary feasible.

    There are no ratios to compare, so a pivot is tried: the rows that it would make negative
    block sooner, and only they remain candidates.
    """
    rows = walk.blocking_rows(s)
    while True:
        r, rows = int(rows[0]), rows[1:]
        if len(rows):
            rows = rows[np.less(walk.signs.column(exchange(walk.nonbasis, r, s), "g", rows), 0)]
        if not len(rows):
            return r


_METHODS: dict[str, Callable[[Walk], None]] = {"criss-cross": criss_cross, "simplex": simplex}


class PivotRule:
    """A pivot method and an order of the variables: by index, or shuffled by a seed."""

    def __init__(self, oracle: SignOracle, name: str, seed: int | None) -> None:
        if name == "auto":
            # The simplex method needs fewer pivots, except round a polygon, which has no shortcuts.
            name = "simplex" if len(oracle.nonbasis) > 2 else "criss-cross"
        if not isinstance(name, str) or name not in _METHODS:
            raise InputError(f'rule must be "auto", "criss-cross" or "simplex", not {name!r}')
        if seed is not None and not isinstance(seed, Integral):
            raise InputError(f"seed must be an integer or None, not {seed!r}")
        order = sorted(map(int, oracle.variables))
        if seed is not None:
            random.Random(int(seed)).shuffle(order)
        self._method = _METHODS[name]
        self._index = {i: k for k, i in enumerate(order)}

    def ordered(self, variables: Collection[int]) -> list[int]:
        return sorted(variables, key=self._index.__getitem__)

    def solve(
        self, signs: Signs, system: Collection[int], start: Nonbasis, objective: int | None = None
    ) -> Walk:
        """Walk from `start` to an optimal dictionary of the constraints `system`."""
        walk = Walk(signs, self.ordered(system), start, objective)
        self._method(walk)
        return walk
