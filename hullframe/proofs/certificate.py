"""One row's certificate, in the caller's own terms."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Context
from fractions import Fraction

import numpy as np

from hullframe.base import flint
from hullframe.base.problem import Kind, Problem
from hullframe.base.vectors import fraction
from hullframe.proofs.builder import Builder
from hullframe.proofs.checker import Checker
from hullframe.proofs.evidence import Combinations


@dataclass(frozen=True)
class Certificate:
    """Why one row was kept or dropped. All numbers are exact, and ``str()`` puts it in words.

    Attributes
    ----------
    row, kept
        The row and its verdict.
    weights, equality_weights
        For a dropped row, the weight on each kept row and each equation that implies it.
    bound_weights
        Likewise by variable: positive on its upper bound, and negative on its lower.
    direction
        For a kept point, a direction in which it lies beyond all other kept points. For a kept
        ray, one that makes an acute angle with it alone.
    point
        For a kept halfspace, a point that violates it alone.
    exact
        False if the weights give the row only within the tolerance.
    weak
        True if ``method="strong"`` kept a row that only touches the set: `direction` or `point`
        then shows where.
    """

    row: int
    kept: bool
    weights: dict[int, Fraction] = field(default_factory=dict)
    equality_weights: dict[int, Fraction] = field(default_factory=dict)
    direction: tuple[Fraction, ...] | None = None
    point: tuple[Fraction, ...] | None = None
    exact: bool = True
    weak: bool = False
    bound_weights: dict[int, Fraction] = field(default_factory=dict)
    _kind: Kind = field(default="points", repr=False)

    def __str__(self) -> str:
        if self.kept:
            return f"row {self.row} is kept: {self._why_kept()}"
        loosely = "" if self.exact else ", within the tolerance,"
        return f"row {self.row} is dropped: it is{loosely} {self._why_dropped()}"

    def _why_kept(self) -> str:
        vector = f"({', '.join(map(_number, self.point or self.direction or ()))})"
        if self.weak:
            where = "at the point" if self.point else "in the direction"
            return f"it is redundant, but touches the boundary {where} {vector}"
        return {
            "points": f"it lies beyond all other kept points in the direction {vector}",
            "halfspaces": f"the point {vector} violates it and no other kept row",
            "rays": f"of the kept rays, it alone has a positive product with {vector}",
        }[self._kind]

    def _why_dropped(self) -> str:
        terms = [f"{_number(weight)} x row {row}" for row, weight in self.weights.items()]
        terms += [f"{_number(w)} x equation {row}" for row, w in self.equality_weights.items()]
        terms += [
            f"{_number(abs(w))} x the {'upper' if w > 0 else 'lower'} bound of variable {j}"
            for j, w in self.bound_weights.items()
        ]
        total = " + ".join(terms)
        if self._kind == "halfspaces":
            return f"implied by {total}" if terms else "true at every point"
        if list(self.weights.values()) == [1] and self._kind == "points":
            return f"a copy of row {next(iter(self.weights))}"
        if not terms:
            return "the zero vector"
        return f"the {'convex combination' if self._kind == 'points' else 'sum'} {total}"


def _number(value: Fraction) -> str:
    if max(abs(value.numerator), value.denominator) < 100_000:
        return str(value)
    return f"{Context(prec=8).divide(value.numerator, value.denominator):g}"


def certify(builder: Builder, row: int) -> Certificate | None:
    """A reading of the evidence for one of the problem's vectors; None if its verdict is wrong."""
    problem, found = builder.problem, builder.evidence_of(row)
    if found is None or len(Checker(problem, builder.claim()).unproved(found.rows, [found])):
        return None
    if isinstance(found, Combinations):
        return _combination(problem, row, found.terms(0))
    functional, number = found.exact(0), row - problem.first
    weak = not builder.structure.rows(problem, found.rows).exact()[0] @ functional
    if problem.first:
        point = tuple(fraction(-value / functional[0]) for value in functional[1:])
        return Certificate(number, kept=True, point=point, weak=weak, _kind=problem.kind)
    direction = tuple(map(fraction, functional[problem.vectors.affine :]))
    return Certificate(number, kept=True, direction=direction, weak=weak, _kind=problem.kind)


def _combination(problem: Problem, row: int, weights: dict[int, flint.fmpq]) -> Certificate:
    first, end = problem.first, problem.first + problem.count
    total = sum(weights.values()) if problem.vectors.affine else 1
    weights = {i: weights[i] / total for i in sorted(weights) if i >= first}
    miss = np.array([1, *(-w for w in weights.values())], object) @ (
        problem.vectors.take([row, *weights]).exact()
    )
    exact = bool((miss[:first] >= 0).all()) and not miss[first:].any()
    on_rows = {i - first: fraction(weight) for i, weight in weights.items() if i < end}
    on_equations = {i - end: fraction(weight) for i, weight in weights.items() if i >= end}
    return Certificate(
        row - first,
        kept=False,
        weights=on_rows,
        equality_weights=on_equations,
        exact=exact,
        _kind=problem.kind,
    )
