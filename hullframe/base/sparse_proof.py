"""The proof of an answer for sparse halfspaces, and its tolerance. Rows are numbered as in
`Problem.vectors`. Solver and checker both take the definitions from here.

Weighted rows give a row `(b, a)` if what they miss of `a` has `sum((miss / radii)**2) <= 1`, and
their `b` is larger by at most its own radius. A radius is the roundoff times the magnitudes of the
terms that were added up. For `a` it is never less than `Problem.radii` gives. Each has a ceiling
that depends on the input alone, so that nothing is gained by huge weights that cancel.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.sparse import SparseRows

CEILING = 2.0**-20  # for an entry of `a`, beside its size
_OFFSET_CEILING = 2.0**-30
_FAR = 1e7  # a plane this many times as far out as the set may stand in for infinity


class Sizes(NamedTuple):
    """Entry j of normal i has the size `min(relative[i] * columns[j], largest[i])`."""

    columns: Array  # each column's largest magnitude
    relative: Array  # each row's largest entry, with the columns scaled to magnitude 1
    largest: Array  # and with the columns as given
    lengths: Array  # each row's Euclidean length

    def radii(self, rows: Indices, terms: Array, roundoff: float) -> Array:
        """The radii of some rows' normals, in sums whose terms have the given magnitudes."""
        one, other = np.outer(self.relative[rows], self.columns), self.largest[rows, None]
        most = np.minimum(roundoff * terms, CEILING * np.maximum(one, other))
        return np.maximum(roundoff * np.minimum(one, other), most)

    def offset_ceilings(self, offsets: Array, count: int) -> Array:
        """For each `b`, given them all. The rows after number `count` are equations."""
        distances = np.abs(offsets) / np.where(self.largest > 0, self.largest, np.inf)
        cut_origin_off = distances[(offsets < 0) | (np.arange(len(offsets)) > count)]
        scale = distances[distances < _FAR * cut_origin_off.max(initial=1.0)].max(initial=0.0)
        return _OFFSET_CEILING * (np.abs(offsets) + scale * self.largest)


def roundoff_sizes(normals: SparseRows) -> Sizes:
    """What roundoff in the normals, which hold floats, is relative to."""
    magnitudes, owners = np.abs(normals.values), normals.owners
    columns, (relative, largest) = np.zeros(normals.width), np.zeros((2, len(normals)))
    with np.errstate(all="ignore"):
        np.maximum.at(columns, normals.columns, magnitudes)
        np.maximum.at(relative, owners, magnitudes / columns[normals.columns])
        np.maximum.at(largest, owners, magnitudes)
        squares = np.bincount(owners, (magnitudes / largest[owners]) ** 2, len(normals))
        return Sizes(columns, relative, largest, largest * np.sqrt(squares))


class Records(NamedTuple):
    """A sparse vector and a number for each of some rows."""

    rows: Indices
    vectors: SparseRows
    numbers: Array

    @staticmethod
    def joined(parts: Sequence[Records]) -> Records:
        if len(parts) == 1:
            return parts[0]
        rows, vectors, numbers = zip(*parts, strict=True)
        return Records(np.concatenate(rows), SparseRows.stacked(vectors), np.concatenate(numbers))

    @staticmethod
    def of(vectors: dict[int, dict[int, Any]], width: int) -> Records:
        """Exact vectors by row, each as its nonzero entries."""
        starts = np.cumsum([0, *map(len, vectors.values())])
        columns = np.fromiter((j for vector in vectors.values() for j in vector), np.int64)
        values = np.fromiter((v for vector in vectors.values() for v in vector.values()), object)
        table = SparseRows(starts, columns, values, width)
        return Records(np.fromiter(vectors, np.int64), table, np.zeros(len(vectors)))

    def take(self, chosen: Indices) -> Records:
        return Records(self.rows[chosen], self.vectors.take(chosen), self.numbers[chosen])


class Outline(NamedTuple):
    """The set as a whole. Its affine hull is the flat on which the `basis` rows are tight.

    A point in floats stands for the point of that flat that differs from it in the `pivots` alone.
    """

    centre: Array  # floats or exact, at which all inequalities but the lineal ones are strict
    lineal: Indices  # the implicit equalities
    basis: Indices  # independent rows, among the equations and the kept lineal ones
    pivots: Indices  # a coordinate for each of those
    scales: Array  # and a factor for each, under which their residuals are of like size


class SparseProof(NamedTuple):
    kept: Indices
    dimension: int
    outline: Outline
    spanned: Records  # weights on the basis, for each other equation and lineal row
    implied: list[Records]  # weights on the basis and the facets, for each other dropped row
    rays: Records  # for each kept lineal row, a direction that leaves no other, nor an equation
    # For facets, points `centre + number * (far - centre)` in floats that violate them alone. Each
    # vector holds the coordinates in which `far` differs from the one before, or at first from 0.
    points: Records
    functionals: Records  # for other facets, exact functionals on `(a, b)` that single them out
