"""The dense route: Clarkson's algorithm on the rows of a pointed cone, in any dimension.

This is where rows that floats cannot take as they are get better coordinates.
"""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import NO_ROWS, Array, Indices, by_column, union
from hullframe.base.problem import roundoff_for
from hullframe.base.vectors import Vectors
from hullframe.engine.detect.clarkson import run_clarkson
from hullframe.engine.detect.verdicts import Verdicts
from hullframe.engine.lp.rational import spanning_columns
from hullframe.engine.precondition.coordinates import barycentric, compact, sharpened
from hullframe.engine.precondition.fitting import (
    find_bounds,
    make_preconditioner,
    point_source,
    spread_sample,
)
from hullframe.engine.precondition.flats import fit_flat
from hullframe.engine.presolve import functional as functionals
from hullframe.engine.presolve.functional import Polar
from hullframe.kernels.clarkson.detection import COMBINATION, EXTREME, NEAR, UNDECIDED
from hullframe.kernels.lp.covering import HALFSPACE_SHARE, Tolerance
from hullframe.kernels.precondition.polar import write_noise
from hullframe.kernels.precondition.whitening import RANGE, Bounds, Preconditioner, Source
from hullframe.kernels.runtime.primitives import EPS
from hullframe.kernels.runtime.run import Run

# Above this error, relative to the hull, so much stays undecided that better coordinates pay.
_BLURRED = 1e-7
# Above this, it pays to bound the roundoff of each halfspace on its own.
_ROUGH = 1e-5
# Above this, so many rows are near the boundary that those exactly inside are dropped first.
_SMEARED = 1e-4
_MANY_ROWS = 64
_NONE = np.empty(0)
_EXACT = Tolerance(
    applies=False,
    spend=False,
    radii=_NONE,
    roundoff=0.0,
    units=_NONE,
    bounds=Bounds(_NONE, _NONE, NO_ROWS),
)
_SPARED = _EXACT._replace(applies=True)  # the tolerance stage alone may spend it


class DenseRoute:
    """With `keep_copies`, every row on the boundary is listed. Without `flatten`, no tolerance is
    spent: points that are flat but for noise, or that lie on a face, are left undecided."""

    def __init__(self, run: Run, *, keep_copies: bool = False, flatten: bool = True) -> None:
        self.run, self.keep_copies, self.flatten = run, keep_copies, flatten

    def points(
        self,
        points: Vectors,
        radii: Array | None = None,
        bounds: Bounds | None = None,
        sample: Indices | None = None,
    ) -> Verdicts:
        """Classify points. With `radii`, a row is decided only with that much to spare."""
        if len(points) < 2 or points.length == 1:
            return self._single(points)
        if radii is None and not points.representable:
            points, bounds = compact(points), None
        source, bounds, slips = self._in_range(points, radii, bounds)
        if source.representable and not (bounds.high > bounds.low).any():
            return self._single(points)
        rounding = np.maximum(-bounds.low, bounds.high) * (
            0.0 if source.representable else 0.51 * EPS
        )
        first_try = sample is None
        sample = spread_sample(len(points), source.dimension) if sample is None else sample
        preconditioner = make_preconditioner(source, bounds, rounding + slips, sample, self.run)
        if first_try and _is_blurred(preconditioner) and radii is None:
            return self._in_better_coordinates(points, source, union(sample, bounds.holders))
        if first_try and _is_blurred(preconditioner) and radii is not None and self.flatten:
            # Points that agree on the free columns differ by at most twice their misfit.
            misfit = np.maximum(slips / 2 - rounding * source.dimension, 0.0)
            free, sample, _ = fit_flat(source.data, misfit, self.run)
            if len(free) < source.dimension:
                verdicts = self.points(points.with_columns(free), radii[free], sample=sample)
                return verdicts._replace(vectors=points)
            preconditioner = preconditioner or make_preconditioner(
                source, bounds, rounding + slips, sample, self.run
            )
            if _is_blurred(preconditioner, _SMEARED) and len(points) > _MANY_ROWS:
                verdicts = self.points(points)
                outer = union(verdicts.nonredundant, verdicts.undecided)
                return Verdicts(NO_ROWS, outer, NO_ROWS, verdicts.rank, points)
        tolerance = _EXACT if radii is None else _SPARED
        # On a second try some columns may be left out, and nearness in the others proves nothing.
        if radii is not None and first_try and self.flatten and source.representable:
            tolerance = tolerance._replace(spend=True, radii=slips)
        return self._detected(points, source, preconditioner, tolerance)

    def _in_range(
        self, points: Vectors, radii: Array | None, bounds: Bounds | None
    ) -> tuple[Source, Bounds, Array]:
        """Floats that the kernels can take; with their bounds and radii."""
        source = point_source(points)
        radii = np.zeros(source.dimension) if radii is None else radii
        bounds = bounds or find_bounds(source, self.run)
        assert bounds is not None
        sizes = np.maximum(-bounds.low, bounds.high)
        extreme = sizes.max() > RANGE / 10 or (sizes[sizes > 0] < 1e30 / RANGE).any()
        if points.in_range and not extreme:
            return source, bounds, radii
        scaled = points.scaled
        representable = source.representable and not scaled.underflowed
        source = source._replace(data=scaled.values, representable=representable)
        bounds = find_bounds(source, self.run)
        assert bounds is not None
        return source, bounds, scaled.like(radii[None], [0])[0]

    def clear_points(self, points: Vectors, radii: Array) -> Indices:
        """Rows that are proved to be farther than the radii from the hull of the others."""
        if len(points) < 2:
            return NO_ROWS
        return self.points(points, radii, sample=np.arange(len(points))).nonredundant

    def roomy_cone(self, vectors: Vectors, polar: Polar) -> Verdicts | None:
        """Classify halfspaces whose `polar` allows for roundoff, unless they need more care."""
        if _has_no_offsets(vectors):
            return None
        source, bounds, preconditioner = self._preconditioned(vectors, None, polar, anchored=True)
        if bounds is None or _is_blurred(preconditioner, _ROUGH):
            return None
        as_given = source.representable and source.data is vectors.floats
        roundoff = HALFSPACE_SHARE * roundoff_for(source.dimension)
        tolerance = Tolerance(
            applies=True,
            spend=as_given,
            radii=_NONE,
            roundoff=roundoff,
            units=polar.units,
            bounds=bounds,
        )
        return self._detected(vectors, source, preconditioner, tolerance)

    def cone(
        self, vectors: Vectors, slips: Array | None, polar: Polar | None = None, *, anchored: bool
    ) -> Verdicts:
        """Classify the nonzero rows of a pointed cone, whose numbers may each move by `slips`."""
        tolerance = _EXACT if slips is None else _SPARED
        if len(vectors) < 2 or vectors.length == 1:
            return self._single(vectors)
        if anchored and _has_no_offsets(vectors):
            # A cone through the origin: its first row would put all the others on one face.
            tails = vectors.take(slice(1, None)).with_columns(slice(1, None))
            verdicts = self.cone(tails, None if slips is None else slips[1:, 1:], anchored=False)
            nonredundant = np.r_[0, verdicts.nonredundant + 1]
            return Verdicts(
                nonredundant,
                verdicts.undecided + 1,
                verdicts.combined + 1,
                verdicts.rank + 1,
                vectors,
            )
        if slips is None and not vectors.representable:
            given, vectors = vectors, compact(vectors)
            polar = polar if vectors is given else None
        polar = polar or functionals.propose(vectors, anchored=anchored, roundoff=0.0, run=self.run)
        source, _, preconditioner = self._preconditioned(vectors, slips, polar, anchored=anchored)
        if not _is_blurred(preconditioner):
            return self._detected(vectors, source, preconditioner, tolerance)
        columns = spanning_columns(vectors)
        if len(columns) < vectors.length:
            fewer = None if slips is None else slips[:, columns]
            return self.cone(vectors.with_columns(columns), fewer, anchored=anchored)
        if slips is not None:
            return self._detected(vectors, source, preconditioner, tolerance)
        if polar.proved:
            return self._barycentric(vectors, polar.exact_functional())
        functional = functionals.decide(vectors, polar.tight, self.run).witness
        assert functional is not None
        return self._barycentric(vectors, functional)

    def _preconditioned(
        self, vectors: Vectors, slips: Array | None, polar: Polar, *, anchored: bool
    ) -> tuple[Source, Bounds | None, Preconditioner | None]:
        source, functional, units = polar.source, polar.functional, polar.units
        if not polar.proved:
            return source, None, None
        order = np.arange(len(units))
        if not anchored:
            # At height 1 the column that the functional relies on most follows from the others.
            with np.errstate(all="ignore"):
                head = np.nan_to_num(np.abs(functional) / units, posinf=0.0).argmax()
            order[0], order[head] = head, 0
            source = source._replace(data=np.ascontiguousarray(source.data[:, order]))
        bounds = find_bounds(source, self.run)
        if bounds is None:
            return source, None, None
        noise, relative = np.empty(source.dimension), polar.relative
        if slips is not None:
            if polar.source.data is not vectors.floats:
                slips = vectors.scaled.like(slips, slice(None))
            slips = 1.01 * slips * source.scales[:, None]
            relative += (slips @ np.abs(functional)).max()
        errors = relative, polar.absolute, units[order]
        self.run.call(write_noise, bounds, len(noise), *errors, noise)
        if slips is not None:
            noise += np.where(units > 0, by_column(np.maximum, slips), 0.0)[order[1:]]
        if not relative < 1e-3:
            return source, None, None
        sample = spread_sample(source.count, source.dimension)
        return source, bounds, make_preconditioner(source, bounds, noise, sample, self.run)

    def _in_better_coordinates(self, points: Vectors, source: Source, sample: Indices) -> Verdicts:
        columns = [column - 1 for column in spanning_columns(points)[1:]]
        if len(columns) == len(points) - 1:
            return Verdicts(np.arange(len(points)), NO_ROWS, NO_ROWS, len(columns), points)
        if len(columns) < points.length - 1:
            return self.points(points.with_columns(columns))
        large = source.representable and len(points) > _MANY_ROWS
        if large and (sharp := sharpened(source.data, sample, self.run)):
            source = source._replace(data=sharp[0], representable=False)
            bounds = find_bounds(source, self.run)
            preconditioner = (
                make_preconditioner(source, bounds, sharp[1], sample, self.run) if bounds else None
            )
            if not _is_blurred(preconditioner):
                return self._detected(points, source, preconditioner, _EXACT)
        return self._barycentric(points, np.empty(0))

    def _barycentric(self, vectors: Vectors, functional: Array) -> Verdicts:
        self.run.exact_rows += len(vectors)
        return self.points(barycentric(vectors, functional), sample=np.arange(len(vectors)))

    def _single(self, vectors: Vectors) -> Verdicts:
        """All rows, if there are any, are copies of the first."""
        rows = np.arange(len(vectors))
        copies = rows[1:] if self.keep_copies else NO_ROWS
        return Verdicts(rows[:1], copies, NO_ROWS, min(len(vectors), 1) - 1, vectors)

    def _detected(
        self,
        vectors: Vectors,
        source: Source,
        preconditioner: Preconditioner | None,
        tolerance: Tolerance,
    ) -> Verdicts:
        if preconditioner is None:
            rank = min(source.dimension, source.count - 1)
            return Verdicts(NO_ROWS, np.arange(source.count), NO_ROWS, rank, vectors)
        source = source._replace(representable=source.representable and not self.keep_copies)
        states = run_clarkson(source, preconditioner, tolerance, self.run)
        nonredundant, undecided = states.with_verdict(EXTREME), states.with_verdict(NEAR, UNDECIDED)
        combined = states.with_verdict(COMBINATION)
        return Verdicts(nonredundant, undecided, combined, preconditioner.rank, vectors)


def _is_blurred(preconditioner: Preconditioner | None, limit: float = _BLURRED) -> bool:
    return preconditioner is None or preconditioner.error > limit * preconditioner.inner


def _has_no_offsets(vectors: Vectors) -> bool:
    return not (vectors.floats if vectors.in_range else vectors.array)[1:, 0].any()
