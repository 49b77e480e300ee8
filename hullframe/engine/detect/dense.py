"""Splitting the rows of a pointed cone into extreme, interior and unsettled, with the kernels.

This is where rows that floats cannot take as they are get better coordinates.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import NO_ROWS, Array, Indices, by_column, difference, union
from hullframe.base.vectors import Vectors
from hullframe.engine.detect.clarkson import screen
from hullframe.engine.lp.arranging import first_twins
from hullframe.engine.lp.rational import spanning_columns
from hullframe.engine.precondition.coordinates import barycentric, compact, sharpened
from hullframe.engine.precondition.fitting import (
    find_bounds,
    make_chart,
    source_points,
    spread_sample,
)
from hullframe.engine.precondition.flats import fit_flat
from hullframe.engine.presolve import functional as functionals
from hullframe.engine.presolve.functional import Polar
from hullframe.kernels.clarkson.detection import COMBINATION, EXTREME, NEAR, OPEN
from hullframe.kernels.precondition.polar import write_noise
from hullframe.kernels.precondition.whitening import RANGE, Bounds, Chart, Source
from hullframe.kernels.runtime.primitives import EPS
from hullframe.kernels.runtime.run import Run

# Above this error, relative to the hull, a chart leaves so much undecided that better ones pay.
_BLURRED = 1e-7
# Above this, it pays to bound the roundoff of each halfspace on its own.
_ROUGH = 1e-5
# Above this, so many rows are near the boundary that those exactly inside are dropped first.
_SMEARED = 1e-4
_MANY_ROWS = 64
_NO_SCALES = np.empty(0)


class Split(NamedTuple):
    """Rows that are not listed are interior, or copies of listed ones."""

    firm: Indices  # extreme by more than the tolerance, but perhaps for twins
    unsettled: Indices
    combined: Indices  # exactly redundant, but perhaps on the boundary
    rank: int  # of the cone, less one
    vectors: Vectors  # rows with the same verdicts, for exact arithmetic to settle


def point_source(points: Vectors) -> Source:
    return Source(points.floats, len(points), points.length - 1, 0, _NO_SCALES, points.faithful)


class Splitter:
    """With `keep_copies`, every row on the boundary is listed. Without `flatten`, points that are
    flat but for noise are left unsettled, since flattening them spends their tolerance."""

    def __init__(self, run: Run, keep_copies: bool = False, flatten: bool = True) -> None:
        self.run, self.keep_copies, self.flatten = run, keep_copies, flatten

    def points(
        self,
        points: Vectors,
        radii: Array | None = None,
        bounds: Bounds | None = None,
        sample: Indices | None = None,
    ) -> Split:
        """Split points. With `radii`, rows are interior or firm only by that much to spare."""
        if len(points) < 2 or points.length == 1:
            return self._single(points)
        if radii is None and not points.faithful:
            points, bounds = compact(points), None
        source, bounds, slips = self._in_range(points, radii, bounds)
        if source.faithful and not (bounds.high > bounds.low).any():
            return self._single(points)
        rounding = np.maximum(-bounds.low, bounds.high) * (0.0 if source.faithful else 0.51 * EPS)
        first_try = sample is None
        sample = spread_sample(len(points), source.dimension) if sample is None else sample
        chart = make_chart(source, bounds, rounding + slips, sample, self.run)
        if first_try and _is_blurred(chart) and radii is None:
            return self._in_better_coordinates(points, source, union(sample, bounds.holders))
        if first_try and _is_blurred(chart) and radii is not None and self.flatten:
            # Points that agree on the free columns differ by at most twice their misfit.
            misfit = np.maximum(slips / 2 - rounding * source.dimension, 0.0)
            free, sample, _ = fit_flat(source.data, misfit, self.run)
            if len(free) < source.dimension:
                split = self.points(points.with_columns(free), radii[free], sample=sample)
                return split._replace(vectors=points)
            chart = chart or make_chart(source, bounds, rounding + slips, sample, self.run)
            if _is_blurred(chart, _SMEARED) and len(points) > _MANY_ROWS:
                split = self.points(points)
                outer = union(split.firm, split.unsettled)
                return Split(NO_ROWS, outer, NO_ROWS, split.rank, points)
        return self._screened(points, source, chart, radii is not None)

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
        faithful = source.faithful and not scaled.underflowed
        source = source._replace(data=scaled.values, faithful=faithful)
        bounds = find_bounds(source, self.run)
        assert bounds is not None
        return source, bounds, scaled.like(radii[None], [0])[0]

    def firm_points(self, points: Vectors, radii: Array) -> Indices:
        """Rows that are proved to be farther than the radii from the hull of the others."""
        if len(points) < 2:
            return NO_ROWS
        return self.points(points, radii, sample=np.arange(len(points))).firm

    def quick_cone(self, vectors: Vectors, polar: Polar) -> Split | None:
        """Split halfspaces whose `polar` allows for roundoff, unless they need more care."""
        if _has_no_offsets(vectors):
            return None
        source, chart = self._polar_chart(vectors, True, None, polar)
        if _is_blurred(chart, _ROUGH):
            return None
        return self._screened(vectors, source, chart, True)

    def cone(
        self, vectors: Vectors, anchored: bool, slips: Array | None, polar: Polar | None = None
    ) -> Split:
        """Split the nonzero rows of a pointed cone, whose numbers may each move by `slips`."""
        tolerant = slips is not None
        if len(vectors) < 2 or vectors.length == 1:
            return self._single(vectors)
        if anchored and _has_no_offsets(vectors):
            # A cone through the origin: its first row would put all the others on one face.
            tails = vectors.take(slice(1, None)).with_columns(slice(1, None))
            split = self.cone(tails, False, None if slips is None else slips[1:, 1:])
            firm = np.r_[0, split.firm + 1]
            return Split(firm, split.unsettled + 1, split.combined + 1, split.rank + 1, vectors)
        if not tolerant and not vectors.faithful:
            given, vectors = vectors, compact(vectors)
            polar = polar if vectors is given else None
        polar = polar or functionals.propose(vectors, anchored, 0.0, self.run)
        source, chart = self._polar_chart(vectors, anchored, slips, polar)
        if not _is_blurred(chart):
            return self._screened(vectors, source, chart, tolerant)
        columns = spanning_columns(vectors)
        if len(columns) < vectors.length:
            fewer = None if slips is None else slips[:, columns]
            return self.cone(vectors.with_columns(columns), anchored, fewer)
        if tolerant:
            return self._screened(vectors, source, chart, tolerant)
        if polar.proved:
            return self._barycentric(vectors, polar.exact_functional())
        functional = functionals.decide(vectors, polar.tight, self.run).witness
        assert functional is not None
        return self._barycentric(vectors, functional)

    def _polar_chart(
        self, vectors: Vectors, anchored: bool, slips: Array | None, polar: Polar
    ) -> tuple[Source, Chart | None]:
        source, functional, units = polar.source, polar.functional, polar.units
        if not polar.proved:
            return source, None
        order = np.arange(len(units))
        if not anchored:
            # At height 1 the column that the functional relies on most follows from the others.
            with np.errstate(all="ignore"):
                head = np.nan_to_num(np.abs(functional) / units, posinf=0.0).argmax()
            order[0], order[head] = head, 0
            source = source._replace(data=np.ascontiguousarray(source.data[:, order]))
        bounds = find_bounds(source, self.run)
        if bounds is None:
            return source, None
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
            return source, None
        sample = spread_sample(source.count, source.dimension)
        return source, make_chart(source, bounds, noise, sample, self.run)

    def _in_better_coordinates(self, points: Vectors, source: Source, sample: Indices) -> Split:
        columns = [column - 1 for column in spanning_columns(points)[1:]]
        if len(columns) == len(points) - 1:
            return Split(np.arange(len(points)), NO_ROWS, NO_ROWS, len(columns), points)
        if len(columns) < points.length - 1:
            return self.points(points.with_columns(columns))
        large = source.faithful and len(points) > _MANY_ROWS
        if large and (found := sharpened(source.data, sample, self.run)):
            source = source._replace(data=found[0], faithful=False)
            bounds = find_bounds(source, self.run)
            chart = make_chart(source, bounds, found[1], sample, self.run) if bounds else None
            if not _is_blurred(chart):
                return self._screened(points, source, chart, False)
        return self._barycentric(points, np.empty(0))

    def _barycentric(self, vectors: Vectors, functional: Array) -> Split:
        self.run.exact_rows += len(vectors)
        return self.points(barycentric(vectors, functional), sample=np.arange(len(vectors)))

    def _single(self, vectors: Vectors) -> Split:
        """All rows, if there are any, are copies of the first."""
        rows = np.arange(len(vectors))
        copies = rows[1:] if self.keep_copies else NO_ROWS
        return Split(rows[:1], copies, NO_ROWS, min(len(vectors), 1) - 1, vectors)

    def _screened(
        self, vectors: Vectors, source: Source, chart: Chart | None, tolerant: bool
    ) -> Split:
        if chart is None:
            rank = min(source.dimension, source.count - 1)
            return Split(NO_ROWS, np.arange(source.count), NO_ROWS, rank, vectors)
        source = source._replace(faithful=source.faithful and not self.keep_copies)
        found = screen(source, chart, tolerant, self.run)
        firm, unsettled = found.with_verdict(EXTREME), found.with_verdict(NEAR, OPEN)
        undecided = found.with_verdict(OPEN)
        if tolerant and len(undecided) > _MANY_ROWS:
            listed = union(firm, unsettled)
            firm = self._firm_without_twins(source, chart, firm, unsettled, undecided)
            unsettled = difference(listed, firm)
        return Split(firm, unsettled, found.with_verdict(COMBINATION), chart.rank, vectors)

    def _firm_without_twins(
        self, source: Source, chart: Chart, firm: Indices, unsettled: Indices, undecided: Indices
    ) -> Indices:
        """Rows that all but coincide hide each other, so judge the first of them on its own."""
        points = source_points(source, unsettled)
        axes = chart.axes.reshape(source.dimension, -1)[:, : chart.rank]
        twins = unsettled[first_twins((points - chart.centre) @ axes, chart.error / 2)]
        firsts = union(twins[np.isin(unsettled, undecided)])
        if len(firsts) > 0.9 * len(undecided) or _is_blurred(chart, _SMEARED):
            return firm
        rows = union(firm, firsts)
        scales = source.scales[rows] if source.heads else source.scales
        fewer = source._replace(data=source.data[rows], count=len(rows), scales=scales)
        return rows[screen(fewer, chart, True, self.run).with_verdict(EXTREME)]


def _is_blurred(chart: Chart | None, limit: float = _BLURRED) -> bool:
    return chart is None or chart.error > limit * chart.inner


def _has_no_offsets(vectors: Vectors) -> bool:
    return not (vectors.floats if vectors.in_range else vectors.array)[1:, 0].any()
