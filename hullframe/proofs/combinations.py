"""Checking that weights on kept rows give other rows, within the tolerance."""

from __future__ import annotations

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array
from hullframe.base.problem import Problem
from hullframe.base.standins import Generators
from hullframe.base.vectors import Vectors, rationals
from hullframe.proofs.evidence import Combinations
from hullframe.proofs.separations import TINY


class CombinationChecker:
    def __init__(self, problem: Problem, generators: Generators) -> None:
        self._problem, self.vectors = problem, generators.vectors
        self._equations = generators.equations
        rows = generators.rows[~generators.negated]
        self._positions = np.full(len(problem.vectors) + 1, -1)
        self._positions[rows] = np.arange(len(rows))

    def holds(self, part: Combinations, targets: Vectors, radii: Array) -> Array:
        """Weights are on generators, nonnegative but for equations, and sum to the targets."""
        problem = self._problem
        weights = np.where(part.supports >= 0, part.weights, 0)
        used, negative = weights.astype(bool), weights < 0
        members, signed = (
            self._positions[part.supports],
            part.supports >= problem.first + problem.count,
        )
        holds = (~used | ((members >= 0) & (signed | ~negative))).all(1)
        if problem.vectors.affine:
            holds &= used.any(1)
        slots = used[holds].any(0)
        members = np.where(used & signed & negative, members + self._equations, members)[:, slots]
        weights, unsure = np.abs(weights[:, slots]), holds.copy()
        if weights.dtype == np.float64:
            unsure &= ~self._clearly_sum(part, targets.floats, radii, members, weights)
        miss = self._miss(targets.take(unsure), members[unsure], rationals(weights[unsure]))
        holds[unsure] = problem.allows(miss, part.rows[unsure], radii[unsure])
        return holds

    def _miss(self, targets: Vectors, members: Array, weights: Array) -> Array:
        miss = targets.exact()
        if self._problem.vectors.affine:
            weights = weights / weights.sum(1)[:, None]
        distinct, at = np.unique(members, return_inverse=True)
        vectors, at = self.vectors.take(distinct).exact(), at.reshape(members.shape)
        for j, some in enumerate(weights.astype(bool).T):
            miss[some] -= weights[some, j, None] * vectors[at[some, j]]
        if self._problem.first:
            miss[miss[:, 0] > 0, 0] = flint.fmpq(0)  # an offset may be looser than implied
        return miss

    def _clearly_sum(
        self, part: Combinations, targets: Array, radii: Array, members: Array, weights: Array
    ) -> Array:
        """Where the miss is within its radii with all possible rounding errors to spare.

        A term is rounded as a float, as a product, and once for each addition.
        """
        problem = self._problem
        total = weights.sum(1)[:, None] if problem.vectors.affine else 1.0
        with np.errstate(all="ignore"):
            miss, terms = total * targets, (total + TINY) * (np.abs(targets) + TINY)
            for member, weight in zip(members.T, weights.T[:, :, None], strict=True):
                vectors = self.vectors.floats[member]
                miss = miss - weight * vectors
                terms += (weight + TINY) * (np.abs(vectors) + TINY)
            errors = (2 * np.count_nonzero(weights, 1)[:, None] + 4) * 2.0**-53 * terms
            excess = np.abs(miss) + errors
            if problem.first:
                slack = problem.slack(problem.vectors.floats[part.rows])
                excess[:, 0] = np.maximum(errors[:, 0] - miss[:, 0] - slack, 0.0)
            shares = np.where(excess == 0, 0.0, excess / (total * radii))
            return (shares * shares).sum(1) < 1.0 - (4 * targets.shape[1] + 16) * 2.0**-52
