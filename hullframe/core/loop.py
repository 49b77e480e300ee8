"""The output-sensitive redundancy detection algorithm (section 5.1)."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hullframe.core.certificates import LOOK_AHEAD, redundant_rows, solve_relaxed
from hullframe.core.oracle import Column, Nonbasis, Signs, as_array
from hullframe.core.pivoting import PivotRule


class SolvedLP(NamedTuple):
    """One LP of a detection."""

    size: int  # Its number of variables.
    full: bool  # Whether it held all variables of its level that were not yet dropped.
    depth: int  # The level of the recursion.
    pivots: int


@dataclass(frozen=True)
class Section:
    """The paper's LP^-: rows that are zero in column g, with column `t` as their new column g."""

    signs: Signs
    t: int

    def row(self, nonbasis: Nonbasis, i: int) -> Mapping[Column, int]:
        row = dict(self.signs.row(nonbasis | {self.t}, i))
        row["g"] = row.pop(self.t)
        return row

    def column(self, nonbasis: Nonbasis, j: Column, rows: np.ndarray) -> np.ndarray:
        return self.signs.column(nonbasis | {self.t}, self.t if j == "g" else j, rows)


class Loop:
    """Sorts the variables of a full-dimensional system with no copies into `kept` and `dropped`.

    These are the paper's S and R. By its lemmas a verdict on a subproblem holds for the whole
    system, so all levels of the recursion share them and no variable is decided twice.
    """

    def __init__(self, rule: PivotRule, advance: Callable[[int], object]) -> None:
        self.kept: set[int] = set()
        self.dropped: set[int] = set()
        self.lps: list[SolvedLP] = []
        self._rule, self._advance = rule, advance

    def detect(self, signs: Signs, variables: Set[int], start: Nonbasis, depth: int = 0) -> None:
        """Decide all `variables`, which include the nonbasis `start`."""
        order = self._rule.ordered(variables)
        for place, r in enumerate(order):
            if self._is_decided(r):
                continue
            # Test r against S. That may hold no nonbasis yet, so a fixed one is added.
            small = (self.kept & variables) | start | {r}
            nonbasis = self._solve(signs, r, small, start, depth, full=False)
            if r not in nonbasis:
                self._record(r, self.dropped)
                self._drop_alike(signs, nonbasis, order[place : place + LOOK_AHEAD])
                continue
            # Test r against all that is not in R, and find more of S where that LP ends.
            remaining = (variables - self.dropped) | start
            nonbasis = self._solve(signs, r, remaining, nonbasis, depth, full=True)
            self._record(r, self.kept if r in nonbasis else self.dropped)
            self._detect_at_vertex(signs, remaining, nonbasis, depth)

    def _drop_alike(self, signs: Signs, nonbasis: Nonbasis, waiting: list[int]) -> None:
        """Drop those of `waiting` that the same dictionary proves redundant (appendix A.3)."""
        undecided = set(waiting) - self.kept - self.dropped - nonbasis
        for i in redundant_rows(signs, nonbasis, as_array(undecided)).tolist():
            self._record(i, self.dropped)

    def _detect_at_vertex(
        self, signs: Signs, variables: Set[int], nonbasis: Nonbasis, depth: int
    ) -> None:
        """Decide the variables that are zero at a feasible dictionary (the lemmas of section 5.1).

        If this dictionary proved a row redundant that S does not imply, then S grows here.
        """
        basis = as_array(variables - nonbasis)
        degenerate = set(basis[np.equal(signs.column(nonbasis, "g", basis), 0)].tolist())
        if not degenerate:
            for j in nonbasis - self.kept:
                self._record(j, self.kept)
            return
        t = min(nonbasis)
        self.detect(Section(signs, t), (degenerate | nonbasis) - {t}, nonbasis - {t}, depth + 1)
        if not self._is_decided(t):
            # As the constant of the section, t got no verdict there.
            cone = (degenerate - self.dropped) | nonbasis
            final = self._solve(signs, t, cone, nonbasis, depth + 1, full=True)
            self._record(t, self.kept if t in final else self.dropped)

    def _solve(
        self, signs: Signs, r: int, system: Set[int], start: Nonbasis, depth: int, *, full: bool
    ) -> Nonbasis:
        """Return the nonbasis of a certificate. It holds `r` exactly if `r` is nonredundant."""
        walk = solve_relaxed(signs, r, system, start, self._rule)
        self.lps.append(SolvedLP(len(system), full, depth, walk.pivots))
        return walk.nonbasis

    def _is_decided(self, r: int) -> bool:
        return r in self.kept or r in self.dropped

    def _record(self, r: int, verdict: set[int]) -> None:
        verdict.add(r)
        self._advance(1)
