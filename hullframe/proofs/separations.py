"""Checking that functionals set kept rows apart."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices, by_column
from hullframe.base.problem import Problem
from hullframe.base.standins import snapped_rows
from hullframe.base.vectors import nearest_floats, rationals
from hullframe.proofs.evidence import Claim, Separations
from hullframe.proofs.surfaces import check_surface

TINY = 2.0**-500  # its square covers underflow
_TABLE_ENTRIES = 1 << 21


class SeparationChecker:
    def __init__(self, problem: Problem, claim: Claim) -> None:
        self._problem, self._claim = problem, claim
        self._members = np.r_[np.arange(problem.first), claim.kept, problem.equations]
        self._vectors = snapped_rows(problem, claim.snapped, self._members).as_cone()
        self._floats = self._vectors.floats
        self._largest = by_column(np.maximum, np.abs(self._floats), initial=0.0)[None]

    def holds(self, part: Separations) -> Array:
        step = max(1, _TABLE_ENTRIES // (len(self._members) + 1))
        holds, flat = self._separate_locally(part), self._claim.flat
        rest = np.flatnonzero(~holds)
        for start in range(0, len(rest), step):
            some = rest[start : start + step]
            holds[some] = self._clearly_separate(part.rows[some], part.functionals[some])
            some = some[~holds[some]]
            holds[some] = self._separate(part.rows[some], rationals(part.functionals[some]))
        if flat is not None and self._problem.vectors.affine:
            # Noise off the flat must not be what sets a point apart.
            holds &= ~np.delete(part.functionals, flat[0], 1).astype(bool).any(1)
        return holds & np.isin(part.rows, self._claim.kept)

    def _separate_locally(self, part: Separations) -> Array:
        """Where `_separate` clearly holds on the neighbours in a convex surface, and so on all."""
        holds, members = np.zeros(len(part.rows), bool), self._members
        if part.faces is None or len(self._problem.equations) or not self._vectors.representable:
            return holds
        positions = np.full(len(self._problem.vectors), -1)
        positions[members] = np.arange(len(members))
        rough, faces = nearest_floats(part.functionals), positions[part.faces]
        own, columns = positions[part.rows], np.flatnonzero(part.functionals.astype(bool).any(0))
        floats, rough = self._floats.take(columns, 1), rough.take(columns, 1)
        surface = check_surface(floats, faces) if (faces >= 0).all() else None
        if surface is None or (own < 0).any() or np.bincount(own).max(initial=0) > 1:
            return holds
        table = np.zeros((len(columns), len(members)))
        table[:, own] = rough.T
        starts, ends = surface.starts, surface.ends
        on_surface = np.bincount(starts, minlength=len(members)) > 0
        with np.errstate(all="ignore"):
            largest = np.maximum(self._largest[:, columns], np.abs(surface.inner))
            errors = _rounding_errors(table.T, largest)[:, 0]
            clear = on_surface & (np.einsum("ij,ji->j", table, floats) > errors) & (errors < 1e290)
            for vector in (surface.inner, *floats[~on_surface]):
                clear &= vector @ table < -errors
            sums = sum(f[starts] * x[ends] for f, x in zip(table, floats.T, strict=True))
            clear[starts[~(sums < -errors[starts])]] = False
        return clear[own]

    def _separate(self, rows: Indices, functionals: Array) -> Array:
        """Each functional is positive on its row alone, and zero on the equations."""
        signs = exact_signs(
            functionals, self._floats, lambda some: self._vectors.take(some).exact()
        )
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
