"""The question put to the engine, and the definition of its tolerance.

A row may be dropped if it differs from a combination of kept rows by a vector `miss` with
`sum((miss / radii)**2) <= 1`. Solver and checker both take the radii from here. They depend on
the input and the caller's `tol` alone, never on an answer.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np

from hullframe.base.arrays import Array, Indices, by_column, by_row
from hullframe.base.vectors import Vectors, rationals

Kind = Literal["points", "halfspaces", "rays"]
# Keeps a radius that was computed in floats below its true value.
_SHRINK = 1.0 - 1e-12
# The share of the roundoff tolerance that a solve spends. As much again is reserved for the chunks
# of a stream, and the rest leaves room to find certificates in floats.
SHARE = 0.45
# The share of the caller's own tolerance that a solve spends.
DISTANCE_SHARE = 1.0 - 1e-9
# A plane this far out may stand in for infinity, and says nothing of the scale of nearer ones.
_FAR = 1e7
# Nor is that scale more than this many times the distance of the nearest plane.
_SPREAD = 1e3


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
    sized_by: Problem | None = None  # the input that sizes the roundoff, if it is another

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
        if self.sized_by is not None:
            return self.sized_by.magnitudes
        rows = self.vectors.floats
        low, high = (by_column(end, rows, initial=0.0) for end in (np.minimum, np.maximum))
        return np.maximum(high, -low)[self.first :]

    @cached_property
    def extent(self) -> Array:
        """The magnitude of each coordinate where halfspaces bind, as their offsets show it."""
        if self.sized_by is not None:
            return self.sized_by.extent
        rows = self.vectors.floats[1:]
        offsets, normals = rows[:, 0], np.abs(rows[:, 1:], order="F")
        with np.errstate(all="ignore"):
            # A row with a single entry says nothing of how the columns' units compare.
            shares = _finite(normals / by_row(np.maximum, normals, initial=0.0)[:, None])
            units = (shares * ((shares > 0).sum(1) > 1)[:, None]).max(0, initial=0.0)
            distances = _finite(np.abs(offsets) / by_row(np.fmax, normals / units, initial=0.0))
            cuts_origin_off = (offsets < 0) | (np.arange(len(rows)) >= self.count)
            beyond = distances[cuts_origin_off].max(initial=0.0)
            return _finite(max(beyond, _scale_of_planes(distances, beyond, self.roundoff)) / units)

    @cached_property
    def without_distance(self) -> Problem:
        """The same question with no more than roundoff forgiven."""
        return replace(self, distance=Fraction(0), sized_by=self) if self.distance else self

    @cached_property
    def without_tolerance(self) -> Problem:
        return replace(self, inexact=False, distance=Fraction(0))

    def with_vectors(self, vectors: Vectors) -> Problem:
        """Other points under the same tolerance."""
        return replace(self, vectors=vectors, count=len(vectors), sized_by=self)

    def radii(self, rows: Array, reach: Array | None = None) -> Array:
        """The radii for some vectors' floats.

        A solver that knows the magnitudes of a halfspace set's coordinates passes them as `reach`,
        to spend less. That never widens a radius.
        """
        if self.kind == "points":
            if self.distance or not self.inexact:
                return np.broadcast_to(self.float_distance, rows.shape)
            return np.broadcast_to(self.roundoff * _finite(self.magnitudes), rows.shape)
        normals = np.abs(rows[:, self.first :], order="F")  # long inner loops for NumPy
        with np.errstate(all="ignore"):
            # Noise is small beside the row's largest entry, whether or not columns share a unit.
            largest = by_row(np.maximum, _finite(normals / self.magnitudes), initial=0.0)[:, None]
            ceiling = by_row(np.maximum, normals, initial=0.0)[:, None]
            sizes = np.minimum(largest * self.magnitudes, ceiling)
            radii = self.roundoff * sizes
            if self.kind == "rays":
                own = self.float_distance * np.minimum(_lengths(normals), 1.0)
                return _finite(np.maximum(radii, own[:, None], order="C"))
            terms = (
                self.roundoff * normals * np.fmin(self.extent, np.inf if reach is None else reach)
            )
            total, offsets = by_row(np.add, terms), self.roundoff * np.abs(rows[:, 0])
            # Where a row binds, its largest term is no more than `b` and the others together.
            binding = offsets + 2.0 * (total - by_row(np.maximum, terms, initial=0.0))
            whole = np.empty(rows.shape)
            whole[:, 0], whole[:, 1:] = offsets + np.minimum(total, binding), radii
            return _finite(whole)

    def tilted_radii(self, rows: Array, tilt: float, reach: Array | None = None) -> Array:
        """The radii with the slack, if normals may also move by a share of their length."""
        radii = self.radii(rows, reach)
        radii[:, 0] += self.slack(rows)
        if tilt:
            radii[:, 1:] = np.maximum(radii[:, 1:], tilt * _finite(_lengths(rows[:, 1:]))[:, None])
        return radii

    def allows(self, miss: Array, rows: Indices, radii: Array | None = None) -> Array:
        """Whether each exact miss is within the tolerance of its row."""
        floats = self.vectors.take(rows).floats
        radii = self.radii(floats) if radii is None else radii
        if self.first and self.distance:
            excess = np.abs(miss[:, 0]) - rationals(self.slack(floats))
            miss = np.column_stack([np.where(excess > 0, excess, 0), miss[:, 1:]])
        if self.vectors.affine:
            return ~miss[:, 0].astype(bool) & are_within(miss[:, 1:], radii[:1])
        return are_within(miss, radii)

    def loosened(self, rows: Vectors, share: float, given: Indices | None = None) -> Vectors:
        """Halfspaces moved outwards by at most a share of the caller's tolerance.

        If they are stand-ins, that is the tolerance of the `given` rows.
        """
        if not (self.first and self.distance):
            return rows
        slack = share * self.slack(rows.floats if given is None else self.vectors.floats[given])
        if not rows.representable:
            exact = rows.exact()
            exact[:, 0] += rationals(slack)
            return Vectors(exact, affine=False)
        floats = rows.floats.copy()
        with np.errstate(over="ignore"):
            floats[:, 0] = np.maximum(floats[:, 0], np.nextafter(floats[:, 0] + slack, -np.inf))
        return Vectors(floats, affine=False)

    def slack(self, rows: Array) -> Array:
        """By how much each halfspace's `b` may be exceeded under the caller's tolerance."""
        if self.kind != "halfspaces" or not self.distance:
            return np.zeros(len(rows))
        with np.errstate(all="ignore"):
            return _finite(self.float_distance * _lengths(rows[:, 1:]))


def are_within(miss: Array, radii: Array) -> Array:
    """Whether each exact miss is in the ellipsoid that has these radii, of which some may be 0."""
    holds = ~(miss.astype(bool) & (radii == 0)).any(-1)
    if radii.any():
        shares = miss / rationals(np.where(radii > 0, radii, 1.0))
        holds &= (shares * shares).sum(-1) <= 1
    return holds


def _scale_of_planes(distances: Array, beyond: float, roundoff: float) -> float:
    """A set's scale, from its planes' distances from the origin and one that it lies `beyond`."""
    largest = distances[distances < _FAR * max(beyond, 1.0)].max(initial=0.0)
    clear = distances[distances > roundoff * largest]  # the others pass through the origin
    nearest = clear.min() if len(clear) else 0.0
    return float(np.clip(largest, nearest, _SPREAD * nearest))


def _lengths(rows: Array) -> Array:
    with np.errstate(over="ignore", under="ignore"):
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        extreme = np.flatnonzero(~((lengths > 1e-140) & (lengths < 1e140)))
        lengths[extreme] = np.hypot.reduce(rows[extreme], axis=1, initial=0.0)
    return lengths


def _finite(values: Array | float) -> Array:
    """What floats cannot express gets no tolerance."""
    finite = np.isfinite(values)
    return np.asarray(values) if finite.all() else np.where(finite, values, 0.0)
