"""The output-sensitive redundancy detection algorithm (section 5.1)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hullframe.core.certificates import (
    LOOK_AHEAD,
    certifying_nonbasis,
    nonbasis_among,
    redundant_rows,
    solve_relaxed,
)
from hullframe.core.oracle import Column, Nonbasis, Signs, as_array, without
from hullframe.core.pivoting import PivotRule

UNDECIDED, KEPT, DROPPED = range(3)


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

    def row(self, nonbasis: Nonbasis, i: int) -> Mapping[Column, float]:
        row = dict(self.signs.row(nonbasis | {self.t}, i))
        row["g"] = row.pop(self.t)
        return row

    def column(self, nonbasis: Nonbasis, j: Column, rows: np.ndarray) -> np.ndarray:
        return self.signs.column(nonbasis | {self.t}, self.t if j == "g" else j, rows)


class Starts:
    """For each variable, the feasible dictionary seen so far in which it seems least."""

    def __init__(self, first: Nonbasis, count: int) -> None:
        self._nonbases = [first]
        self._best, self._least = np.zeros(count, np.intp), np.full(count, np.inf)

    def offer(self, nonbasis: Nonbasis, places: np.ndarray, g: np.ndarray) -> None:
        (better,) = (g <= self._least[places]).nonzero()
        self._best[places[better]], self._least[places[better]] = len(self._nonbases), g[better]
        self._nonbases.append(nonbasis)

    def pick(self, places: np.ndarray) -> tuple[int, Nonbasis]:
        """Return which of `places` to test next, and from where.

        It is the one that seems most clearly redundant: while S is small, few dictionaries drop
        many such rows, and all later LPs are the shorter for it.
        """
        k = int(self._least[places].argmax())
        return k, self._nonbases[self._best[places[k]]]


class Loop:
    """Sorts the variables of a full-dimensional system with no copies into kept and dropped.

    These are the paper's S and R. By its lemmas a verdict on a subproblem holds for the whole
    system, so all levels of the recursion share them and no variable is decided twice.
    """

    def __init__(self, rule: PivotRule, advance: Callable[[int], object]) -> None:
        self.lps: list[SolvedLP] = []
        self._rule, self._advance = rule, advance
        self._verdicts = np.full(len(rule.variables), UNDECIDED, np.int8)

    def with_verdict(self, verdict: int, rows: np.ndarray) -> np.ndarray:
        return rows[self._verdicts[self._places(rows)] == verdict]

    def record(self, verdict: int, rows: np.ndarray) -> None:
        """Give a verdict to those of `rows` that have none."""
        rows = self.with_verdict(UNDECIDED, rows)
        self._verdicts[self._places(rows)] = verdict
        self._advance(len(rows))

    def follow(self, proposals: Mapping[int, np.ndarray], nonbasis: Nonbasis) -> None:
        """Test variables against all that is not in R, each from the nonbasic ones proposed."""
        rule, waiting = self._rule, as_array(proposals)
        while len(waiting := self.with_verdict(UNDECIDED, waiting)):
            r, remaining = int(waiting[0]), rule.variables[self._verdicts != DROPPED]
            start = nonbasis_among(rule.signs, proposals[r], nonbasis)
            nonbasis = certifying_nonbasis(r, remaining, start, rule)
            self.record(KEPT if r in nonbasis else DROPPED, waiting[:1])
            self._drop_alike(rule.signs, nonbasis, waiting[:LOOK_AHEAD])

    def detect(self, signs: Signs, variables: np.ndarray, start: Nonbasis, depth: int = 0) -> None:
        """Decide all `variables`, which include the nonbasis `start`."""
        starts, remaining = Starts(start, len(self._verdicts)), variables
        kept = self.with_verdict(KEPT, variables)
        for first in range(0, len(variables), LOOK_AHEAD):
            waiting = variables[first : first + LOOK_AHEAD]
            while len(waiting := self.with_verdict(UNDECIDED, waiting)):
                k, near = starts.pick(self._places(waiting))
                r = int(waiting[k])
                # Test r against S. That may hold no nonbasis yet, so one is added.
                nonbasis = self._test(signs, r, kept, near, depth, full=False)
                if r not in nonbasis:
                    self.record(DROPPED, waiting[k : k + 1])
                else:
                    # Test r against all that is not in R, and find more of S where that LP ends.
                    remaining = remaining[self._verdicts[self._places(remaining)] != DROPPED]
                    nonbasis = self._test(signs, r, remaining, near, depth, full=True)
                    self.record(KEPT if r in nonbasis else DROPPED, waiting[k : k + 1])
                    self._detect_at_vertex(signs, remaining, nonbasis, starts, depth)
                    kept = self.with_verdict(KEPT, remaining)
                self._drop_alike(signs, nonbasis, waiting)

    def _drop_alike(self, signs: Signs, nonbasis: Nonbasis, waiting: np.ndarray) -> None:
        """Drop those of `waiting` that the same dictionary proves redundant (appendix A.3)."""
        self.record(DROPPED, redundant_rows(signs, nonbasis, without(waiting, nonbasis)))

    def _detect_at_vertex(
        self, signs: Signs, variables: np.ndarray, nonbasis: Nonbasis, starts: Starts, depth: int
    ) -> None:
        """Decide the variables that are zero at a feasible dictionary (the lemmas of section 5.1).

        If this dictionary proved a row redundant that S does not imply, then S grows here.
        """
        basis = without(variables, nonbasis)
        g = np.asarray(signs.column(nonbasis, "g", basis))
        starts.offer(nonbasis, self._places(basis), g)
        degenerate = basis[g == 0]
        if not len(degenerate):
            self.record(KEPT, as_array(nonbasis))
            return
        t = min(nonbasis)
        rest = nonbasis - {t}
        section = np.concatenate([degenerate, as_array(sorted(rest))])
        self.detect(Section(signs, t), section, rest, depth + 1)
        if len(self.with_verdict(UNDECIDED, as_array([t]))):
            # As the constant of the section, t got no verdict there.
            cone = self.with_verdict(KEPT, degenerate)
            final = self._test(signs, t, cone, nonbasis, depth + 1, full=True)
            self.record(KEPT if t in final else DROPPED, as_array([t]))

    def _test(
        self, signs: Signs, r: int, rows: np.ndarray, start: Nonbasis, depth: int, *, full: bool
    ) -> Nonbasis:
        """Return the nonbasis of a certificate. It holds `r` exactly if `r` is nonredundant."""
        walk = solve_relaxed(signs, r, rows, start, self._rule)
        self.lps.append(SolvedLP(len(walk.order), full, depth, walk.pivots))
        return walk.nonbasis

    def _places(self, rows: np.ndarray) -> np.ndarray:
        variables = self._rule.variables
        numbered = not len(variables) or variables[-1] == len(variables) - 1
        return rows if numbered else np.searchsorted(variables, rows)
