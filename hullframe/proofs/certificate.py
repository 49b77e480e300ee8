"""One row's certificate, in the caller's own terms."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Context
from fractions import Fraction

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array
from hullframe.base.problem import Kind, Problem
from hullframe.base.vectors import Vectors, fraction
from hullframe.engine.lp.rational import signs, solve_supports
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
    """The certificate of one of the problem's vectors, or None if its verdict is wrong."""
    problem, rows, claim = builder.problem, np.array([row]), builder.claim()
    if row in builder.kept:
        found = builder.separations(rows)
        if not len(Checker(problem, claim).unproved(rows, [found])):
            return _separation(builder, row, found.exact(0))
        return None
    for exactly in (True, False):
        for combination in builder.combinations(rows, exactly=exactly):
            weights = combination.terms(0)
            if problem.first and exactly:
                weights = _tightened(builder, row, weights)
            # What is shown has passed the checker of `verify`, in the very form that is shown.
            table = np.array([list(weights.values())], object)
            shown = Combinations(rows, np.array([list(weights)], np.int64), table)
            checker = Checker(problem.without_tolerance if exactly else problem, claim)
            if not len(checker.unproved(rows, [shown])):
                as_given = claim.snapped.keys().isdisjoint([row, *weights])
                return _combination(problem, row, weights, exactly and as_given)
    return None


def _tightened(builder: Builder, row: int, weights: dict[int, flint.fmpq]) -> dict[int, flint.fmpq]:
    """Let `0 <= 1` take the place of a row if it can, which gives a shorter and sharper proof."""
    if 0 in weights or not weights:
        return weights
    members = [0, *weights]
    signs_of = np.array([1, *(1 if weight > 0 else -1 for weight in weights.values())])
    vectors = builder.structure.rows(builder.problem, np.array([row, *members])).exact()
    supports = np.array([np.delete(np.arange(len(members)), i) for i in range(1, len(members))])
    generators = Vectors(vectors[1:] * signs_of[:, None].astype(object), False)
    targets = Vectors(vectors[[0] * len(supports)], False)
    found = next(filter(None, solve_supports(generators, targets, supports)), None)
    if found is None:
        return weights
    return {members[i]: int(signs_of[i]) * weight for i, weight in found.items()}


def _combination(
    problem: Problem, row: int, weights: dict[int, flint.fmpq], exact: bool
) -> Certificate:
    first, end = problem.first, problem.first + problem.count
    total = sum(weights.values()) if problem.vectors.affine else 1
    terms = [(i, fraction(weights[i] / total)) for i in sorted(weights)]
    on_rows = {i - first: weight for i, weight in terms if first <= i < end}
    on_equations = {i - end: weight for i, weight in terms if i >= end}
    return Certificate(row - first, False, on_rows, on_equations, exact=exact, _kind=problem.kind)


def _separation(builder: Builder, row: int, functional: Array) -> Certificate:
    problem, structure = builder.problem, builder.structure
    vector = structure.rows(problem, np.array([row])).exact()[0]
    weak, number = not vector @ functional, row - problem.first
    if not problem.first:
        direction = tuple(map(fraction, functional[problem.vectors.affine :]))
        return Certificate(number, True, direction=direction, weak=weak, _kind=problem.kind)
    point = -functional
    if not weak:
        point = _just_outside(problem, structure.functional, point, vector)
    coordinates = tuple(fraction(-value / point[0]) for value in point[1:])
    return Certificate(number, True, point=coordinates, weak=weak, _kind=problem.kind)


def _just_outside(problem: Problem, inside: Array, outside: Array, vector: Array) -> Array:
    """Walk from the interior past the row, and stop halfway to the next row, kept or not."""

    def crossing(row: Array) -> flint.fmpq:
        return (row @ inside) / (row @ inside - row @ outside)

    rows = problem.vectors.take(np.arange(problem.count + 1))
    violated = rows.take(signs(rows, outside)[0] < 0).exact()
    own = crossing(vector)
    later = (crossing(row) for row in violated if row @ inside > 0)
    share = (own + min((step for step in later if step > own), default=flint.fmpq(1))) / 2
    return inside * (1 - share) + outside * share
