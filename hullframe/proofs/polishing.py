"""Making the certificates of halfspaces easy to read, before they are checked, saved or shown."""

from __future__ import annotations

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array
from hullframe.base.problem import Problem
from hullframe.base.vectors import Vectors, rationals
from hullframe.engine.lp.rational import solve_supports
from hullframe.engine.presolve.structure import Structure
from hullframe.proofs.evidence import Combinations, Separations

# Up to so many numbers in the input, a certificate is worth some more exact arithmetic.
_FEW_NUMBERS = 400


def is_small(problem: Problem) -> bool:
    return problem.count * problem.vectors.length <= _FEW_NUMBERS


def tightened(problem: Problem, structure: Structure, part: Combinations) -> Combinations:
    """Let `0 <= 1` take the place of a row if it can, which gives a shorter and sharper proof."""
    if not is_small(problem):
        return part
    supports, table = part.supports.copy(), rationals(part.weights)
    for i, row in enumerate(part.rows.tolist()):
        if not (weights := part.terms(i)) or 0 in weights:
            continue
        members = np.array([0, *weights])
        signs = np.array([1, *(1 if weight > 0 else -1 for weight in weights.values())], object)
        generators = Vectors(
            structure.rows(problem, members).exact() * signs[:, None], affine=False
        )
        targets = structure.rows(problem, np.full(len(weights), row))
        choices = np.array([np.delete(np.arange(len(members)), k + 1) for k in range(len(weights))])
        if found := next(filter(None, solve_supports(generators, targets, choices)), None):
            supports[i], table[i] = -1, flint.fmpq(0)
            supports[i, : len(found)] = members[list(found)]
            table[i, : len(found)] = signs[list(found)] * list(found.values())
    return Combinations(part.rows, supports, table)


def as_points(problem: Problem, structure: Structure, part: Separations) -> Separations:
    """Make each functional the negated slack at a point. As found it may be only a direction."""
    inside, small = structure.functional, is_small(problem)
    chosen = np.flatnonzero((part.functionals[:, 0] == 0) | small)
    if not len(chosen):
        return part
    functionals, own = rationals(part.functionals), structure.rows(problem, part.rows[chosen])
    walls = problem.vectors.take(slice(problem.count + 1 if small else 1)).exact()
    heights = walls @ inside
    walls, heights = walls[heights > 0], heights[heights > 0]
    for i, vector in zip(chosen, own.exact(), strict=True):
        if rate := vector @ functionals[i]:  # else it touches the set at a point already
            step = _just_past(vector @ inside / rate, heights, walls @ functionals[i])
            functionals[i] = step * functionals[i] - inside
    return part._replace(functionals=functionals)


def _just_past(own: flint.fmpq, heights: Array, rates: Array) -> flint.fmpq:
    """A step from the interior past one wall, that stops halfway to the next, kept or not."""
    steps = heights[rates > 0] / rates[rates > 0]
    later = (step for step in steps if step > own)
    return (own + min(later, default=3 * own or flint.fmpq(2))) / 2
