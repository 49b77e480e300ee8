"""Redundancy detection from start to end: the assumptions, the loop and its result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hullframe.core.assumptions import feasible_nonbasis, lowest_copies, require_full_dimension
from hullframe.core.certificates import (
    LOOK_AHEAD,
    Certificate,
    certify_verdict,
    nonbasis_among,
    redundant_rows,
    solve_relaxed,
)
from hullframe.core.dictionary import Dictionary
from hullframe.core.loop import DROPPED, KEPT, UNDECIDED, Loop
from hullframe.core.oracle import (
    Nonbasis,
    SignOracle,
    as_array,
    contradictory_signs,
    read_variable,
    without,
)
from hullframe.core.perturbation import Lexicographic
from hullframe.core.pivoting import PivotRule
from hullframe.errors import InputError


class Known(NamedTuple):
    """What is known of a full-dimensional `Dictionary` with no copies before its detection."""

    kept: np.ndarray  # S
    dropped: np.ndarray  # R
    proposals: Mapping[int, np.ndarray]  # For other variables, some likely nonbasic ones.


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
        self,
        rule: PivotRule,
        method: str = "combinatorial",
        advance: Callable[[int], object] = lambda count: None,
        known: Known | None = None,
    ) -> None:
        if method not in ("combinatorial", "strong"):
            raise InputError(f'method must be "combinatorial" or "strong", not {method!r}')
        self.method, self._rule = method, rule
        loop = Loop(rule, advance)
        if known is None:
            loop.record(DROPPED, rule.variables[self._lowest != rule.variables])
            if method == "combinatorial":
                require_full_dimension(self._distinct, self._start, rule)
        else:
            self._lowest = rule.variables
            loop.record(KEPT, known.kept)
            loop.record(DROPPED, known.dropped)
            loop.follow(known.proposals, rule.nonbasis)
        if len(loop.with_verdict(UNDECIDED, rule.variables)):
            signs = Lexicographic(rule.signs) if method == "strong" else rule.signs
            loop.detect(signs, self._distinct, self._start)
        self.kept = tuple(loop.with_verdict(KEPT, rule.variables).tolist())
        self.dropped = tuple(loop.with_verdict(DROPPED, rule.variables).tolist())
        self.lps = tuple(loop.lps)

    @cached_property
    def _vertex(self) -> Nonbasis:
        return feasible_nonbasis(self._rule)

    @cached_property
    def _lowest(self) -> np.ndarray:
        return lowest_copies(self._rule, self._vertex)

    @cached_property
    def _distinct(self) -> np.ndarray:
        """The variables that are neither constants nor later copies, in the rule's order."""
        return self._rule.order[np.isin(self._rule.order, self._lowest)]

    @cached_property
    def _start(self) -> Nonbasis:
        """A feasible nonbasis of those."""
        places = np.searchsorted(self._rule.variables, as_array(self._vertex))
        return frozenset(self._lowest[places].tolist())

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
        r = read_variable(r, self._rule.variables)
        certificate = certify_verdict(r, as_array(self.kept), self._start, self._rule)
        if not certificate.redundant and r not in self.kept:
            raise contradictory_signs()
        return certificate

    @cached_property
    def weakly_redundant(self) -> tuple[int, ...]:
        rule, kept, touching = self._rule, as_array(self.kept), []
        signs, nonbasis = rule.signs, nonbasis_among(rule.signs, kept, self._start)
        for first in range(0, len(self.dropped), LOOK_AHEAD):
            waiting = as_array(self.dropped[first : first + LOOK_AHEAD])
            while len(waiting):
                # At a feasible basis, a row with no negative entry has its minimum in column g.
                nonbasis = solve_relaxed(signs, int(waiting[0]), kept, nonbasis, rule).nonbasis
                rows = redundant_rows(signs, nonbasis, without(waiting, nonbasis))
                if waiting[0] not in rows:
                    raise contradictory_signs()
                touching += rows[np.equal(signs.column(nonbasis, "g", rows), 0)].tolist()
                waiting = np.setdiff1d(waiting, rows, assume_unique=True)
        return tuple(sorted(touching))

    @cached_property
    def strongly_redundant(self) -> tuple[int, ...]:
        return tuple(sorted(set(self.dropped).difference(self.weakly_redundant)))

    def __repr__(self) -> str:
        total = len(self._rule.variables)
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
    return Detection(PivotRule(system, rule, seed), method)
