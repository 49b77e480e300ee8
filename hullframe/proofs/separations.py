"""Checking that functionals set kept rows apart."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import Problem
from hullframe.base.standins import snapped_rows
from hullframe.base.vectors import nearest_floats
from hullframe.proofs.evidence import Claim, Separations

TINY = 2.0**-500  # its square covers underflow
_TABLE_ENTRIES = 1 << 21


class SeparationChecker:
    def __init__(self, problem: Problem, claim: Claim) -> None:
        self._problem, self._claim = problem, claim
        self._members = np.r_[np.arange(problem.first), claim.kept, problem.equations]
        self._vectors = snapped_rows(problem, claim.snapped, self._members).exact()
        self._floats = nearest_floats(self._vectors)
        self._largest = np.abs(self._floats).max(0, keepdims=True, initial=0.0)

    def holds(self, part: Separations) -> Array:
        step = max(1, _TABLE_ENTRIES // (len(self._members) + 1))
        holds, flat = np.zeros(len(part.rows), bool), self._claim.flat
        for start in range(0, len(holds), step):
            some = np.arange(start, min(start + step, len(holds)))
            holds[some] = self._clearly_separate(part.rows[some], part.functionals[some])
            some = some[~holds[some]]
            holds[some] = self._separate(part.rows[some], part.functionals[some])
        if flat is not None and self._problem.vectors.affine:
            # Noise off the flat must not be what sets a point apart.
            holds &= ~np.delete(part.functionals, flat[0], 1).astype(bool).any(1)
        return holds & np.isin(part.rows, self._claim.kept)

    def _separate(self, rows: Indices, functionals: Array) -> Array:
        """Each functional is positive on its row alone, and zero on the equations."""
        signs = exact_signs(functionals, self._floats, self._vectors.__getitem__)
        own = self._members == rows[:, None]
        ends = self._problem.first + len(self._claim.kept)
        holds = ((signs <= 0) | own).all(1) & ~signs[:, ends:].any(1)
        separated = ((signs > 0) & own).any(1)
        if self._claim.strong:
            # Touching is enough: the functional is zero on the row, and not on all the set.
            inner = signs[:, :1] if self._problem.first else signs
            separated |= ((signs == 0) & own).any(1) & (inner < 0).any(1)
        return holds & separated

    def _clearly_separate(self, rows: Indices, functionals: Array) -> Array:
        """Where `_separate` holds with the rounding errors of the largest members to spare."""
        if len(self._problem.equations) or not len(self._members):
            return np.zeros(len(rows), bool)
        own = np.arange(len(rows)), np.searchsorted(self._members[:-1], rows)
        rough = nearest_floats(functionals)
        with np.errstate(all="ignore"):
            sums, errors = rough @ self._floats.T, _rounding_errors(rough, self._largest)[:, 0]
            sums[own] *= -1.0
            return (sums.max(1) < -errors) & (errors < 1e290)


def _rounding_errors(functionals: Array, vectors: Array) -> Array:
    """Bounds the error of `functionals @ vectors.T` in floats, if each number was rounded too."""
    sizes = (np.abs(functionals) + TINY) @ (np.abs(vectors) + TINY).T
    return sizes * ((vectors.shape[1] + 4) * 2.0**-52) + TINY**2


def exact_signs(functionals: Array, floats: Array, vectors: Callable[[Indices], Array]) -> Array:
    """The exact sign of each functional on each vector, which is given rounded and on demand.

    A sum whose float value exceeds all its possible rounding errors, overflow and underflow
    included, has that value's sign. The others are multiplied out in rationals.
    """
    rough, zero = nearest_floats(functionals), flint.fmpq(0)
    with np.errstate(all="ignore"):
        sums, errors = rough @ floats.T, _rounding_errors(rough, floats)
        signs = (sums > 0).astype(np.int8) - (sums < 0)
        unsure = ~(np.abs(sums) > errors) | np.isinf(sums)
    for i in np.flatnonzero(unsure.any(1)):
        exact = vectors(np.flatnonzero(unsure[i])) @ functionals[i] + zero
        signs[i, unsure[i]] = (exact > zero).astype(np.int8) - (exact < zero)
    return signs
