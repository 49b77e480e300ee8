"""Redundancy detection from start to end: the assumptions, the loop and its result."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hullframe.core.assumptions import feasible_nonbasis, lowest_copies, require_full_dimension
from hullframe.core.certificates import (
    LOOK_AHEAD,
    Certificate,
    is_redundant_basis,
    redundant_rows,
    solve_relaxed,
)
from hullframe.core.dictionary import Dictionary
from hullframe.core.loop import Loop
from hullframe.core.numeric import as_oracle
from hullframe.core.oracle import (
    Nonbasis,
    SignOracle,
    as_array,
    contradictory_signs,
    exchange,
    read_variable,
)
from hullframe.core.perturbation import Lexicographic
from hullframe.core.pivoting import PivotRule
from hullframe.errors import InputError


class Detection:
    """The verdicts on all variables of a system, as `detect_redundancy` returns them.

    Attributes
    ----------
    kept, dropped : tuple of int
        Ascending. The kept constraints alone have the same solutions as all of them.
    weakly_redundant, strongly_redundant : tuple of int
        The dropped variables that are zero in some solution, and those that are zero in none.
        Computed from signs on first use.
    method : str
        With "strong", `kept` may hold weakly redundant variables too.
    lps : tuple
        For each LP of the loop, a named tuple: its ``size`` in variables, whether it was ``full``
        (over all of its level not yet dropped), its ``depth`` in the recursion, and its ``pivots``.

    Examples
    --------
    >>> from hullframe.core import Dictionary, detect_redundancy
    >>> # A triangle; x1 touches one of its corners, and x2 stays clear of it.
    >>> detection = detect_redundancy(Dictionary([1, 1, 5], [[1, 1], [1, 0], [0, 1]]))
    >>> detection.kept, detection.weakly_redundant, detection.strongly_redundant
    ((0, 3, 4), (1,), (2,))
    """

    def __init__(
        self, oracle: SignOracle, method: str, rule: PivotRule, advance: Callable[[int], object]
    ) -> None:
        if method not in ("combinatorial", "strong"):
            raise InputError(f'method must be "combinatorial" or "strong", not {method!r}')
        variables = frozenset(map(int, oracle.variables))
        vertex = feasible_nonbasis(oracle, rule)
        lowest = lowest_copies(oracle, sorted(variables), vertex)
        distinct = frozenset(lowest.values())
        start = frozenset(lowest[j] for j in vertex)
        advance(len(variables) - len(distinct))

        loop = Loop(rule, advance)
        if method == "strong":
            loop.detect(Lexicographic(oracle), distinct, start)
        else:
            require_full_dimension(oracle, distinct, start, rule)
            loop.detect(oracle, distinct, start)

        self.method = method
        self.kept = tuple(sorted(loop.kept))
        self.dropped = tuple(sorted(variables - loop.kept))
        self.lps = tuple(loop.lps)
        self._oracle, self._rule, self._start = oracle, rule, start
        self._variables, self._distinct, self._lowest = variables, distinct, lowest

    def certificate(self, r: int) -> Certificate:
        """Find a certificate for the variable `r`.

        That of a dropped variable has only kept variables in its nonbasis. Where "strong" has
        kept a redundant variable, its certificate says that it is redundant.

        Examples
        --------
        >>> from hullframe.core import Dictionary, detect_redundancy
        >>> dictionary = Dictionary([1, 2], [[1], [2]])  # x1 is twice x0
        >>> certificate = detect_redundancy(dictionary).certificate(0)
        >>> certificate.redundant, certificate.copies, certificate.check(dictionary)
        (False, frozenset({1}), True)
        """
        r = read_variable(r, self._variables)
        if r not in self.kept:
            return Certificate(r, True, self._minimize_over_kept(r))
        nonbasis = solve_relaxed(self._oracle, r, self._distinct, self._start, self._rule).nonbasis
        copies = frozenset(i for i, lowest in self._lowest.items() if lowest == r != i)
        return Certificate(r, r not in nonbasis, nonbasis, copies)

    @cached_property
    def weakly_redundant(self) -> tuple[int, ...]:
        minimum: dict[int, int] = {}
        for place, r in enumerate(self.dropped):
            if r in minimum:
                continue
            # At a feasible basis, a row with no negative entry has its minimum in column g.
            nonbasis = self._minimize_over_kept(r)
            waiting = [i for i in self.dropped[place : place + LOOK_AHEAD] if i not in minimum]
            rows = redundant_rows(self._oracle, nonbasis, as_array(waiting))
            minimum.update(
                zip(rows.tolist(), self._oracle.column(nonbasis, "g", rows), strict=True)
            )
        return tuple(r for r in self.dropped if minimum[r] == 0)

    @cached_property
    def strongly_redundant(self) -> tuple[int, ...]:
        return tuple(sorted(set(self.dropped).difference(self.weakly_redundant)))

    def _minimize_over_kept(self, r: int) -> Nonbasis:
        system = (*self.kept, r)
        nonbasis = solve_relaxed(self._oracle, r, system, self._kept_nonbasis, self._rule).nonbasis
        if not is_redundant_basis(self._oracle, nonbasis, r):
            raise contradictory_signs()
        return nonbasis

    @cached_property
    def _kept_nonbasis(self) -> Nonbasis:
        """Return a nonbasis of kept variables. There is one, as they bound a set with a vertex."""
        nonbasis, kept = self._start, as_array(self.kept)
        for s in self._start.difference(self.kept):
            basis = kept[~np.isin(kept, as_array(nonbasis))]
            rows = basis[np.not_equal(self._oracle.column(nonbasis, s, basis), 0)]
            if not len(rows):
                raise contradictory_signs()
            nonbasis = exchange(nonbasis, int(rows[0]), s)
        return nonbasis

    def __repr__(self) -> str:
        total = len(self._variables)
        return f"<Detection: {len(self.kept)} of {total} variables kept, method {self.method!r}>"


def detect_redundancy(
    system: Dictionary | SignOracle,
    *,
    method: str = "combinatorial",
    rule: str = "auto",
    seed: int | None = 0,
) -> Detection:
    """Find the nonredundant variables of a system from the signs of its dictionaries alone.

    Of variables that are positive multiples of each other, the lowest stays.

    Parameters
    ----------
    system : Dictionary or SignOracle
    method : {"combinatorial", "strong"}
        "combinatorial" keeps exactly the nonredundant variables (section 5.1). "strong" needs no
        recursion and no full dimension, and may also keep weakly redundant ones (section 5.2).
    rule, seed
        The pivot method, as for `certify`. They change the work, never the verdicts.

    Returns
    -------
    Detection

    Raises
    ------
    InfeasibleError
        If the system has no solution, as for `certify`.
    InputError
        If `method` is "combinatorial" and the system is not full-dimensional.

    Examples
    --------
    >>> from hullframe.core import Dictionary, detect_redundancy
    >>> detect_redundancy(Dictionary([1, 3], [[1], [2]])).kept  # x0 = 1 - x2, x1 = 3 - 2 x2
    (0, 2)
    """
    oracle = as_oracle(system)
    return Detection(oracle, method, PivotRule(oracle, rule, seed), advance=lambda count: None)
