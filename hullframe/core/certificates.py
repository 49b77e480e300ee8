"""Certificates (section 4): a basis whose signs show that a variable is redundant, or is not."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hullframe.core.assumptions import feasible_nonbasis
from hullframe.core.dictionary import Dictionary
from hullframe.core.numeric import as_oracle
from hullframe.core.oracle import (
    Column,
    Nonbasis,
    SignOracle,
    Signs,
    as_array,
    contradictory_signs,
    exchange,
    place_of,
    read_variable,
    without,
)
from hullframe.core.perturbation import Relaxed
from hullframe.core.pivoting import Inconsistent, PivotRule, Walk, price
from hullframe.errors import InputError

# One dictionary often certifies many rows, so it is tried on this many others. That costs about
# as much as a small LP, and a fixed number keeps the paper's bound on the running time.
LOOK_AHEAD = 2**14


def redundant_rows(signs: Signs, nonbasis: Nonbasis, rows: np.ndarray) -> np.ndarray:
    """Return those of the basic variables `rows` that have no negative entry."""
    columns: list[Column] = [*nonbasis, "g"]
    for j in columns:
        if len(rows):
            rows = rows[np.greater_equal(signs.column(nonbasis, j, rows), 0)]
    return rows


def is_redundant_basis(signs: Signs, nonbasis: Nonbasis, r: int) -> bool:
    """Theorem 4.1: `r` is basic and its row has no negative entry."""
    return r not in nonbasis and r in redundant_rows(signs, nonbasis, as_array([r]))


def is_nonredundant_basis(signs: Signs, nonbasis: Nonbasis, r: int, basis: np.ndarray) -> bool:
    """Theorem 4.2: the basis is feasible, `r` is nonbasic, and no zero row rises with it."""
    if r not in nonbasis:
        return False
    g = np.asarray(signs.column(nonbasis, "g", basis))
    return bool((g >= 0).all() and np.less_equal(signs.column(nonbasis, r, basis[g == 0]), 0).all())


def copies_of(signs: Signs, nonbasis: Nonbasis, r: int, rows: np.ndarray) -> np.ndarray:
    """Return the basic variables among `rows` that are positive multiples of the nonbasic `r`."""
    rows = without(rows, nonbasis)
    columns: list[Column] = ["g", *nonbasis]
    for j in columns:
        if len(rows):
            rows = rows[np.sign(signs.column(nonbasis, j, rows)) == (j == r)]
    return rows


@dataclass(frozen=True)
class Certificate:
    """A dictionary, named by its nonbasis, whose signs settle one variable.

    ``str(certificate)`` explains it in words.

    Attributes
    ----------
    variable : int
    redundant : bool
        The verdict.
    nonbasis : frozenset of int
        All other variables are basic.
    copies : frozenset of int
        Positive multiples of a kept variable, which a detection dropped in its favour. It is
        nonredundant once they are gone.

    Examples
    --------
    >>> from hullframe.core import Certificate, Dictionary
    >>> dictionary = Dictionary([0], [[-1, -1]], basis=[3], nonbasis=[1, 2])  # x3 = x1 + x2
    >>> Certificate(1, redundant=False, nonbasis=frozenset({1, 3})).check(dictionary)
    True
    >>> Certificate(1, redundant=False, nonbasis=frozenset({1, 2})).check(dictionary)
    False
    """

    variable: int
    redundant: bool
    nonbasis: Nonbasis
    copies: frozenset[int] = frozenset()

    def check(self, system: Dictionary | SignOracle) -> bool:
        """Return whether this one dictionary of `system` has the signs that prove the verdict."""
        oracle = as_oracle(system)
        r, nonbasis, copies = self.variable, frozenset(self.nonbasis), frozenset(self.copies)
        named = nonbasis | {r}
        if named & copies or not all(i in oracle.variables for i in named | copies):
            return False
        try:
            if self.redundant:
                return is_redundant_basis(oracle, nonbasis, r)
            basis = np.setdiff1d(as_array(oracle.variables), as_array(nonbasis | copies), True)
            true_copies = copies_of(oracle, nonbasis, r, as_array(copies))
            return len(true_copies) == len(copies) and is_nonredundant_basis(
                oracle, nonbasis, r, basis
            )
        except InputError:  # The oracle knows no such nonbasis.
            return False

    def __str__(self) -> str:
        name = f"x{self.variable}"
        nonbasis = "{" + ", ".join(map(str, sorted(self.nonbasis))) + "}"
        if self.redundant:
            return (
                f"{name} is redundant: at the nonbasis {nonbasis} its row has no negative entry, "
                "so it is nonnegative whenever the nonbasic variables are."
            )
        proviso = f" without its copies {sorted(self.copies)}" if self.copies else ""
        return (
            f"{name} is nonredundant{proviso}: the nonbasis {nonbasis} is feasible, and no row "
            f"with a zero in column g is positive in column {self.variable}, "
            f"so {name} alone can go below zero."
        )


def solve_relaxed(signs: Signs, r: int, rows: np.ndarray, start: Nonbasis, rule: PivotRule) -> Walk:
    """Minimise ``x_r`` subject to ``x_r >= -epsilon`` and the feasible `rows` and `start`.

    This one LP (equation 8) finds either certificate. If `r` ends nonbasic it has reached
    ``-epsilon``, and the basis is r-nonredundant. If not, the basis is feasible and r-redundant.
    """
    missing = [j for j in sorted(start | {r}) if place_of(j, rows) is None]
    system = np.concatenate([rows, missing]) if missing else rows
    try:
        return rule.solve(Relaxed(signs, r), system, start, objective=r)
    except Inconsistent:
        raise contradictory_signs() from None


def certifying_nonbasis(r: int, rows: np.ndarray, start: Nonbasis, rule: PivotRule) -> Nonbasis:
    """Solve that LP on as few of the `rows` as it needs. Any nonbasis will do as the `start`."""
    walk = solve_relaxed(rule.signs, r, rows[:0], start, rule)
    try:
        price(walk, rows)
    except Inconsistent:
        raise contradictory_signs() from None
    return walk.nonbasis


def nonbasis_among(signs: Signs, rows: np.ndarray, start: Nonbasis) -> Nonbasis:
    """Exchange the members of `start` for `rows`. That leaves none if the rows have full rank."""
    nonbasis = start
    for s in sorted(start):
        if place_of(s, rows) is None:
            basis = without(rows, nonbasis)
            sizes = np.abs(signs.column(nonbasis, s, basis) if len(basis) else basis)
            if sizes.any():
                nonbasis = exchange(nonbasis, int(basis[sizes.argmax()]), s)
    return nonbasis


def certify_verdict(r: int, kept: np.ndarray, start: Nonbasis, rule: PivotRule) -> Certificate:
    """Certify `r`, given the variables `kept`. If those imply it, its nonbasis is made of them."""
    start, is_kept = nonbasis_among(rule.signs, kept, start), r in kept
    if not is_kept and r not in (nonbasis := certifying_nonbasis(r, kept, start, rule)):
        return Certificate(r, redundant=True, nonbasis=nonbasis)
    # Test it against all variables but the copies that it stands for.
    start = nonbasis_among(rule.signs, np.array([r]), start)
    copies = copies_of(rule.signs, start, r, rule.variables)
    copies = copies if is_kept else copies[copies > r]
    others = rule.variables[~np.isin(rule.variables, copies)]
    nonbasis = certifying_nonbasis(r, others, start, rule)
    return Certificate(r, r not in nonbasis, nonbasis, frozenset(copies.tolist()))


def certify(
    system: Dictionary | SignOracle, r: int, *, rule: str = "auto", seed: int | None = 0
) -> Certificate:
    """Decide from signs whether ``x_r >= 0`` follows from all the other constraints.

    Parameters
    ----------
    system : Dictionary or SignOracle
    r : int
        A variable.
    rule : {"auto", "simplex", "criss-cross"}
        The pivot method; the two named ones choose the least index. "auto" is the simplex method
        with the steepest pivots, where there are numbers to tell which those are.
    seed : int or None
        Shuffles the indices first. None leaves them in their own order.

    Returns
    -------
    Certificate
        Its basis is feasible, whatever the verdict.

    Raises
    ------
    InfeasibleError
        If the system has no solution. ``rows`` holds variables that conflict; signs give no
        multipliers.

    Examples
    --------
    >>> from hullframe.core import Dictionary, certify
    >>> certificate = certify(Dictionary([1, 3], [[1], [2]]), 1)  # x0 = 1 - x2, x1 = 3 - 2 x2
    >>> certificate.redundant, certificate.nonbasis  # x1 = 1 + 2 x0
    (True, frozenset({0}))
    """
    pivot_rule = PivotRule(system, rule, seed)
    r, start = read_variable(r, pivot_rule.variables), feasible_nonbasis(pivot_rule)
    nonbasis = solve_relaxed(pivot_rule.signs, r, pivot_rule.order, start, pivot_rule).nonbasis
    return Certificate(r, r not in nonbasis, nonbasis)
