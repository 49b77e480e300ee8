"""Fitting a preconditioner to a source."""

from __future__ import annotations

import numpy as np

from hullframe.base.vectors import Vectors
from hullframe.kernels.arithmetic.vectors import padded
from hullframe.kernels.precondition.whitening import (
    Bounds,
    Preconditioner,
    Source,
    bound_rows,
    fit_preconditioner,
)
from hullframe.kernels.runtime.primitives import Floats, Ints
from hullframe.kernels.runtime.run import Run, spans

_SAMPLE = 2048
_NO_SCALES = np.empty(0)


def point_source(points: Vectors) -> Source:
    return Source(
        points.floats, len(points), points.length - 1, 0, _NO_SCALES, points.representable
    )


def source_points(source: Source, rows: Ints) -> Floats:
    """Some rows as points: their tails, scaled to height 1."""
    points = source.data.take(rows, 0)
    return points[:, 1:] * source.scales[rows, None] if source.heads else points


def find_bounds(source: Source, run: Run) -> Bounds | None:
    """The bounding box of a source's points, or None if one holds NaN."""
    dimension = source.dimension
    parts = spans(source.count, max(1, (1 << 19) // dimension))
    # Boxes lie far apart in memory, so that threads do not share cache lines.
    ends = np.empty((len(parts), 2, dimension + 16))
    holders = np.empty((len(parts), 2 * dimension + 16), np.int64)
    jobs = [
        (source, *part, Bounds(ends[i, 0], ends[i, 1], holders[i])) for i, part in enumerate(parts)
    ]
    if not all(run.map(bound_rows, jobs)):
        return None
    low, high, columns = ends[:, 0, :dimension], ends[:, 1, :dimension], np.arange(dimension)
    lowest, highest = holders[low.argmin(0), columns], holders[high.argmax(0), columns + dimension]
    return Bounds(low.min(0), high.max(0), np.concatenate([lowest, highest]))


def spread_sample(count: int, dimension: int) -> Ints:
    """Rows from all over the input, at irregular steps so that no grid can alias."""
    size = _SAMPLE + 8 * dimension
    if count <= size:
        return np.arange(count)
    steps = np.arange(size)
    return ((steps + steps * 0.6180339887 % 1.0) * (count / size)).astype(np.int64)


def make_preconditioner(
    source: Source, bounds: Bounds, noise: Floats, sample: Ints, run: Run
) -> Preconditioner | None:
    """One that is fitted to the sample and the extremes, or None if they are all but flat."""
    dimension = source.dimension
    if source.count <= np.count_nonzero(bounds.high > bounds.low):
        return None
    if len(sample) < source.count:
        sample = np.concatenate([sample, bounds.holders])
    centre, axes = np.zeros(dimension), np.zeros(dimension * padded(dimension))
    arguments = (source, bounds, sample, len(sample), noise, centre, axes, run.stop)
    rank, error, inner = run.call(fit_preconditioner, *arguments, long=dimension > 200)
    return Preconditioner(centre, axes, rank, error, inner, noise) if inner > 0.0 else None
