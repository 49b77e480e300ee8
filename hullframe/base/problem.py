"""The question put to the engine, and the definition of its tolerance.

A row may be dropped if it differs from a combination of kept rows by a vector `miss` with
`sum((miss / radii)**2) <= 1`. Solver and checker both take the radii from here.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np

from hullframe.base.arrays import Array, Indices, by_column, by_row
from hullframe.base.vectors import Vectors, nearest_floats

Kind = Literal["points", "halfspaces", "rays"]
# Keeps a radius that was computed in floats below its true value.
_SHRINK = 1.0 - 1e-12


def roundoff_for(dimension: int) -> float:
    """The default tolerance of floats, relative to a coordinate's magnitude."""
    return 32.0 * dimension**0.5 * 2.0**-52


@dataclass(frozen=True)
class Problem:
    """Which of the caller's `count` rows generate the cone of them all?

    For halfspaces the vectors are `(1, 0)`, which stands for `0 <= 1` and is always available;
    then `(b, a)` for each inequality; then the equations, which may have weights of either sign.
    """

    kind: Kind
    vectors: Vectors
    count: int
    inexact: bool  # whether roundoff is forgiven
    distance: Fraction  # the caller's own tolerance, or 0

    @property
    def first(self) -> int:
        """The vector that is the caller's row 0."""
        return int(self.kind == "halfspaces")

    @property
    def equations(self) -> Indices:
        return np.arange(self.first + self.count, len(self.vectors))

    @property
    def dimension(self) -> int:
        return self.vectors.length - self.vectors.affine - self.first

    @property
    def roundoff(self) -> float:
        return roundoff_for(self.dimension) if self.inexact else 0.0

    @cached_property
    def float_distance(self) -> float:
        return float(min(self.distance, Fraction(10**308))) * _SHRINK

    @cached_property
    def magnitudes(self) -> Array:
        """The largest magnitude of each coordinate of the points, normals or rays."""
        rows = self.vectors.floats[self.first :, self.first :]
        low, high = (by_column(end, rows, initial=0.0) for end in (np.minimum, np.maximum))
        return np.maximum(high, -low)

    @cached_property
    def without_distance(self) -> Problem:
        """The same question with no more than roundoff forgiven."""
        return replace(self, distance=Fraction(0)) if self.distance else self

    def radii(self, rows: Array, reach: Array | None = None) -> Array:
        """The radii for some vectors' floats. `reach` holds feasible points of halfspaces."""
        if self.kind == "points":
            if self.distance or not self.inexact:
                return np.broadcast_to(self.float_distance, rows.shape)
            return np.broadcast_to(self.roundoff * _finite(self.magnitudes), rows.shape)
        normals = np.abs(rows[:, self.first :])
        with np.errstate(all="ignore"):
            # Noise is small beside the row's largest entry, whether or not columns share a unit.
            largest = by_row(np.maximum, _finite(normals / self.magnitudes), initial=0.0)[:, None]
            ceiling = by_row(np.maximum, normals, initial=0.0)[:, None]
            sizes = np.minimum(largest * self.magnitudes, ceiling)
            radii = self.roundoff * sizes
            if self.kind == "rays":
                own = self.float_distance * np.minimum(_lengths(normals), 1.0)
                return _finite(np.maximum(radii, own[:, None]))
            extent = np.zeros(self.dimension)
            if reach is not None:
                extent = np.abs(nearest_floats(reach)).max(0, initial=0.0)
            terms = (self.roundoff * normals * extent).sum(1)
            return _finite(np.column_stack([self.roundoff * np.abs(rows[:, 0]) + terms, radii]))

    def slack(self, rows: Array) -> Array:
        """By how much each halfspace's `b` may be exceeded under the caller's tolerance."""
        if self.kind != "halfspaces" or not self.distance:
            return np.zeros(len(rows))
        with np.errstate(all="ignore"):
            return _finite(self.float_distance * _lengths(np.abs(rows[:, 1:])))


def _lengths(rows: Array) -> Array:
    return np.hypot.reduce(rows, axis=1, initial=0.0)


def _finite(values: Array | float) -> Array:
    """What floats cannot express gets no tolerance."""
    return np.where(np.isfinite(values), values, 0.0)
