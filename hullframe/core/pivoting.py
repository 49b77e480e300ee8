"""Finite pivot methods that read signs only (section 4.3).

They minimise a variable that is itself bound to be nonnegative, so no dictionary is dual
inconsistent: a run ends at an optimal dictionary, or at an inconsistent one.

Signs say which pivots are allowed. A *guided* walk has estimates too, and takes the steepest of
them. That could cycle, so once it meets a dictionary again it takes the least index, which cannot.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping
from numbers import Integral

import numpy as np

from hullframe.core.dictionary import Dictionary
from hullframe.core.numeric import NumericOracle, as_oracle
from hullframe.core.oracle import (
    Column,
    Nonbasis,
    SignOracle,
    Signs,
    as_array,
    contradictory_signs,
    exchange,
    place_of,
    without,
)
from hullframe.errors import InputError


class Inconsistent(Exception):
    """Row `r` is negative in column g and positive nowhere. Its `variables` conflict."""

    def __init__(self, r: int, nonbasis: Nonbasis, row: Mapping[Column, float]) -> None:
        self.r, self.nonbasis = r, nonbasis
        self.variables = sorted([r, *(j for j in nonbasis if row[j])])


class Walk:
    """The current dictionary of a pivot method.

    The LP has the constraints of `order`; an earlier place in it is a "smaller index". Nonbasic
    variables that are not in it are free. It minimises the variable `objective`, or nothing.
    """

    def __init__(
        self,
        signs: Signs,
        order: np.ndarray,
        nonbasis: Nonbasis,
        objective: int | None = None,
        *,
        guided: bool,
    ) -> None:
        self.signs, self.order, self.nonbasis = signs, order, nonbasis
        self.objective, self.guided, self.pivots = objective, guided, 0
        places = ((j, place_of(j, order)) for j in nonbasis)
        self._index = {j: place for j, place in places if place is not None}
        self._is_basic = np.ones(len(order), bool)
        self._is_basic[list(self._index.values())] = False
        self.basis = order[self._is_basic]
        self._visited: set[Nonbasis] = set()
        self._costs: dict[int, float] = {}
        self._g: np.ndarray | None = None

    def add(self, rows: np.ndarray) -> None:
        """Add the constraints of some basic variables, at the largest indices."""
        self.order = np.concatenate([self.order, rows])
        self._is_basic = np.concatenate([self._is_basic, np.ones(len(rows), bool)])
        self.basis, self._g = self.order[self._is_basic], None
        self._visited.clear()

    def pivot(self, r: int, s: int) -> None:
        self._visited.add(self.nonbasis)
        self.nonbasis = exchange(self.nonbasis, r, s)
        self._index[r] = self.index(r)
        self._is_basic[self._index[r]] = False
        if s in self._index:
            self._is_basic[self._index[s]] = True
        self.basis, self._g = self.order[self._is_basic], None
        self.pivots += 1
        if self.nonbasis in self._visited:
            if not self.guided:
                raise contradictory_signs()
            self.guided = False
            self._visited.clear()

    def index(self, i: int) -> int:
        return self._index[i] if i in self._index else int((self.order == i).argmax())

    def column(self, j: Column) -> np.ndarray:
        """Return a column: estimates if the walk is guided, and else bare signs."""
        entries = self.signs.column(self.nonbasis, j, self.basis)
        return entries if self.guided else np.sign(entries)

    @property
    def g(self) -> np.ndarray:
        if self._g is None:
            self._g = self.column("g")
        return self._g

    def infeasible_row(self) -> int | None:
        """Return the most negative row of column g, or the least of equals."""
        g = self.g
        return int(self.basis[k]) if len(g) and g[k := g.argmin()] < 0 else None

    def improving_column(self) -> int | None:
        """Return the most negative column of the objective row, or the least of equals."""
        if self.objective is None or self.objective in self.nonbasis:
            return None
        row = self.signs.row(self.nonbasis, self.objective)
        improving = [j for j in self.nonbasis if row[j] < 0]
        return min(improving, key=lambda j: (self.guided * row[j], self.index(j)), default=None)

    def blocking_rows(self, s: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the places in the basis of the rows that fall as `s` rises, and their entries."""
        entries = self.column(s)
        (falling,) = (entries < 0).nonzero()
        if not len(falling):  # The objective is one of them.
            raise contradictory_signs()
        return falling, entries[falling]

    def repair(self, r: int) -> None:
        """Pivot the infeasible row `r` on a column that can raise it."""
        row = self.signs.row(self.nonbasis, r)
        if free := [j for j in self.nonbasis if row[j] and j not in self._index]:
            self.pivot(r, max(free, key=lambda j: (abs(row[j]), j)))
        elif raising := [j for j in self.nonbasis if row[j] > 0]:
            s = self._cheapest(r, row, raising) if self.guided else min(raising, key=self.index)
            self.pivot(r, s)
        else:
            raise Inconsistent(r, self.nonbasis, row)

    def _cheapest(self, r: int, row: Mapping[Column, float], raising: list[int]) -> int:
        """The ratio test of the dual simplex method, on costs that give the walk a direction.

        They are the objective's if that is optimal but for `r`, and else made up.
        """
        costs = {j: self._costs.get(j, 1.0) for j in self.nonbasis}
        if self.objective is not None and self.objective not in self.nonbasis:
            given = self.signs.row(self.nonbasis, self.objective)
            if all(given[j] >= 0 for j in self.nonbasis):
                costs = {j: given[j] for j in self.nonbasis}
        s = min(raising, key=lambda j: (costs[j] / row[j], -row[j]))
        step = costs.pop(s) / row[s]
        self._costs = {j: max(cost - step * row[j], 1e-9 * cost) for j, cost in costs.items()}
        self._costs[r] = step
        return s


def criss_cross(walk: Walk) -> None:
    """Pivot on the least variable that is infeasible or improving, until there is none."""
    while found := [k for k in (walk.infeasible_row(), walk.improving_column()) if k is not None]:
        k = min(found, key=walk.index)
        if k in walk.nonbasis:
            walk.pivot(int(walk.basis[walk.blocking_rows(k)[0][0]]), k)
        else:
            walk.repair(k)


def simplex(walk: Walk) -> None:
    """Repair the dictionary until it is feasible, and improve it until it is optimal."""
    feasible = False
    while True:
        if not feasible and (r := walk.infeasible_row()) is not None:
            walk.repair(r)
        elif (s := walk.improving_column()) is not None:
            feasible = not walk.guided  # Only a pivot that was tried is sure to keep it so.
            walk.pivot(_ratio_test(walk, s), s)
        else:
            return


def _ratio_test(walk: Walk, s: int) -> int:
    """Return the least row on which a pivot in column `s` keeps the dictionary feasible.

    Signs give no ratios to compare, so a pivot is tried: the rows that it would make negative
    block sooner, and only they remain candidates. A guided walk just takes the likeliest row.
    """
    places, entries = walk.blocking_rows(s)
    rows = walk.basis[places]
    if walk.guided:
        ratios = walk.g[places] / -entries
        k = ratios.argmin()  # If that is zero, take the steepest of the rows that block at once.
        return int(rows[k if ratios[k] else np.where(ratios == 0, entries, 0).argmin()])
    while True:
        r, rows = int(rows[0]), rows[1:]
        if len(rows):
            rows = rows[np.less(walk.signs.column(exchange(walk.nonbasis, r, s), "g", rows), 0)]
        if not len(rows):
            return r


def price(walk: Walk, rows: np.ndarray) -> None:
    """Solve the walk's LP with the constraints `rows` too, adding only a few violated at a time."""
    while True:
        simplex(walk)
        basic = without(rows, walk.nonbasis)
        g = np.asarray(walk.signs.column(walk.nonbasis, "g", basic))
        (violated,) = (g < 0).nonzero()
        if not len(violated):
            return
        few = max(2 * len(walk.nonbasis) + 2, len(walk.order) // 2)
        if len(violated) > few:
            violated = violated[np.argpartition(g[violated], few)[:few]]
        walk.add(basic[violated])


_METHODS: dict[str, Callable[[Walk], None]] = {"criss-cross": criss_cross, "simplex": simplex}


class PivotRule:
    """A pivot method on a system: its `signs`, a first `nonbasis`, and an `order` of variables."""

    def __init__(
        self, system: Dictionary | SignOracle, name: str = "auto", seed: int | None = 0
    ) -> None:
        oracle = as_oracle(system)
        if not isinstance(name, str) or name not in ("auto", *_METHODS):
            raise InputError(f'rule must be "auto", "criss-cross" or "simplex", not {name!r}')
        if seed is not None and not isinstance(seed, Integral):
            raise InputError(f"seed must be an integer or None, not {seed!r}")
        # A subclass may answer otherwise, so it is asked like any other oracle.
        self.estimates = oracle._estimates if type(oracle) is NumericOracle else None
        self.nonbasis = frozenset(map(int, oracle.nonbasis))
        self.signs: Signs = self.estimates or oracle
        self.guided = name == "auto" and self.estimates is not None
        if name == "auto":
            # The simplex method needs fewer pivots, except round a polygon with nothing to go by.
            name = "simplex" if self.guided or len(oracle.nonbasis) > 2 else "criss-cross"
        self._method = _METHODS[name]
        self.variables = self.order = np.sort(as_array(oracle.variables))
        if seed is not None:
            keys = np.frombuffer(random.Random(int(seed)).randbytes(8 * len(self.order)), "<u8")
            self.order = self.variables[np.argsort(keys)]

    def solve(
        self, signs: Signs, system: np.ndarray, start: Nonbasis, objective: int | None = None
    ) -> Walk:
        """Walk from `start` to an optimal dictionary of the constraints `system`, which hold it."""
        walk = Walk(signs, system, start, objective, guided=self.guided)
        self._method(walk)
        return walk
