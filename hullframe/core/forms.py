"""The variables of a system as linear forms, made exact only when they are asked for.

An *estimate* is a float with the exact sign of a number, and roughly its size. Verdicts read the
sign; the size only chooses among the pivots that signs allow.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, union
from hullframe.base.vectors import Vectors, cleared, from_matrix, pivot_columns

_RANGE = 120  # Estimates lie within so many powers of two of 1, so that their products are finite.


def estimate(integer: int, exponent: int) -> float:
    """Return the estimate of ``integer * 2**exponent``."""
    bits = integer.bit_length()
    exponent += bits
    if not -_RANGE < exponent < _RANGE:
        exponent = _RANGE if exponent > 0 else -_RANGE
    return math.ldexp(integer / (1 << bits), exponent)


class Point(NamedTuple):
    """Whole coordinates, and their `floats`: in the units of `Forms`, and over ``2**exponent``."""

    integers: list[int]
    floats: Array
    exponent: int


class Forms:
    """Variable i is the vector ``i - first``. Any `others`, such as g, are given by name."""

    def __init__(self, vectors: Vectors, others: Mapping[Any, Any], first: int = 0) -> None:
        self.vectors, self.others, self.first = vectors, others, first
        self._integers: dict[Any, tuple[list[int], int]] = {}
        self._sizes: dict[Any, int] = {}
        for name, form in others.items():
            numerators, factor = (form, 1) if set(map(type, form)) == {int} else cleared(form)
            self._integers[name] = list(map(int, numerators)), int(factor)

    def matrix(self, names: Sequence[Any]) -> flint.fmpz_mat:
        """Return some forms, each made whole by its `factor`."""
        known = self._integers
        if missing := [i for i in names if i not in known]:
            integers, factors = self.vectors.take([i - self.first for i in missing]).integers()
            for i, row, factor in zip(missing, integers.tolist(), factors.tolist(), strict=True):
                known[i] = list(map(int, row)), int(factor)
        entries = [entry for i in names for entry in known[i][0]]
        return flint.fmpz_mat(len(names), self.vectors.length, entries)

    def factor(self, name: Any) -> int:
        """Return the positive factor of a form that `matrix` has given."""
        return self._integers[name][1]

    def size(self, name: Any) -> int:
        """Return the power of two by which such a whole form exceeds its floats."""
        if name not in self._sizes:
            self._sizes[name] = self._bits(self._integers[name][0], -1)
        return self._sizes[name]

    def point(self, integers: list[int]) -> Point:
        top, lowest = self._bits(integers, 1), min(self._units, default=0)
        scale, pairs = 1 << max(top - lowest, 0), zip(integers, self._units, strict=True)
        return Point(integers, np.array([(x << unit - lowest) / scale for x, unit in pairs]), top)

    def values(self, point: Point, rows: Array) -> tuple[Array, int]:
        """Estimate the forms `rows` at a point's floats; and count those that needed integers."""
        forms = self._floats.take(rows - self.first if self.first else rows, 0)
        values = forms.dot(point.floats)

        # With u = 2**-53, each term takes a relative error u from each of its two factors, and at
        # most `terms` more from the product and the sum, in any order. Twice that covers the higher
        # powers of u and the rounding of the bound. No factor exceeds 1, so one that underflows
        # moves its term by less than 1e-300, and the magnitudes add up to at most `terms`.
        terms = len(point.integers)
        relative = 2 * (terms + 2) * 2.0**-53
        (unsure,) = (np.abs(values) <= relative * terms).nonzero()
        if not len(unsure):
            return values, 0
        if 2 * relative * terms < 2.0 ** min(self._grain - point.exponent, 0):
            values[unsure] = 0.0  # No other whole number is so small.
            return values, 0
        magnitudes = np.abs(forms[unsure]).dot(np.abs(point.floats))
        unsure = unsure[np.abs(values[unsure]) <= relative * magnitudes + 2.0**-_RANGE]
        if names := rows[unsure].tolist():
            exact = (self.matrix(names) * flint.fmpz_mat(terms, 1, point.integers)).entries()
            values[unsure] = [
                estimate(int(x), -point.exponent - self.size(i)) if x else 0.0
                for i, x in zip(names, exact, strict=True)
            ]
        return values, len(unsure)

    def independent_rows(self) -> list[int]:
        """Return the rows that are no combination of earlier ones and the `others`."""
        count, length = len(self.vectors), self.vectors.length
        chosen, first, step = list(self.others), 0, 2 * length
        while first < count and len(chosen) < length:
            rows = np.arange(first, min(first + step, count))
            first, step = first + step, 8 * step
            while len(rows) and len(chosen) < length:
                names = chosen + rows[: 2 * length].tolist()
                chosen = [names[k] for k in pivot_columns(self.matrix(names).transpose())]
                rows = rows[2 * length :]
                if len(rows) and len(chosen) < length:
                    rows = rows[_outside_span(self.matrix(chosen), self.vectors.take(rows))]
        return chosen[len(self.others) :]

    def _bits(self, integers: list[int], power: int) -> int:
        """Return the most bits in an entry times a `power` of its column's unit."""
        pairs = zip(integers, self._units, strict=True)
        return max([x.bit_length() + power * unit for x, unit in pairs if x], default=0)

    @cached_property
    def _units(self) -> list[int]:
        """The powers of two by which the columns of the floats are scaled down."""
        return [0] * self.vectors.affine + self.vectors.scaled.columns.tolist()

    @cached_property
    def _floats(self) -> Array:
        return Vectors(self.vectors.scaled.values, self.vectors.affine).as_cone().array

    @cached_property
    def _grain(self) -> float:
        """If all vectors are whole, the least power of two by which the floats scale a row."""
        array = self.vectors.array
        whole = array.dtype == np.int64 or (
            array.dtype != object and (array.round() == array).all()
        )
        return -int(self.vectors.scaled.rows.max()) if whole else -math.inf


def _outside_span(matrix: flint.fmpz_mat, vectors: Vectors) -> Array:
    """Say which vectors may raise the rank of the rows of `matrix`."""
    kernel, nullity = matrix.nullspace()
    normals, array = from_matrix(kernel).T[:nullity], vectors.array
    # A row that repeats the last wherever a normal is nonzero cannot raise the rank.
    read = array[:, (normals != 0).any(0)[vectors.affine :]]
    (rows,) = np.r_[True, (read[1:] != read[:-1]).any(1)].nonzero()
    forms, outside = Forms(vectors.take(rows), {}), np.zeros(len(array), bool)
    for normal in normals:
        values, _ = forms.values(forms.point(list(map(int, normal))), np.arange(len(rows)))
        outside[rows[values != 0]] = True
    return outside


def support_weights(
    generators: Vectors, targets: Vectors, supports: Array
) -> Iterator[tuple[int, dict[int, flint.fmpq]]]:
    """Theorem 4.1 on part of a nonbasis: find the targets that their supports prove redundant.

    A support lists independent generators, padded with -1. Its weights are the target's row in any
    dictionary where it is nonbasic, and targets that share it share that dictionary. Yields
    each such target with its positive weights.
    """
    groups = defaultdict(list)
    for target, support in enumerate(np.sort(supports, axis=1).tolist()):
        groups[tuple(support[support.count(-1) :])].append(target)
    used = union(supports[supports >= 0])
    integers, factors = generators.take(used).integers()
    rows = dict(zip(used.tolist(), integers.tolist(), strict=True))
    units = dict(zip(used.tolist(), factors, strict=True))
    target_rows, target_units = (part.tolist() for part in targets.integers())
    for support, group in groups.items():
        table = [rows[row] for row in support] + [target_rows[target] for target in group]
        echelon, denominator, rank = flint.fmpz_mat(table).transpose().rref()
        count = len(support)
        if count > rank or (count and not echelon[count - 1, count - 1]):
            continue
        if denominator < 0:
            echelon, denominator = -echelon, -denominator
        for target, shares in zip(group, echelon.transpose().tolist()[count:], strict=True):
            if not any(shares[count:]) and min(shares, default=0) >= 0:
                unit, pairs = denominator * target_units[target], zip(support, shares, strict=False)
                yield target, {row: flint.fmpq(x * units[row], unit) for row, x in pairs if x}
