"""An interior filter that is fitted to the frame of a stream so far, and serves many chunks.

The preconditioner's error bound holds in the frame's box, but chunks need not lie in it. A point
that is t times as far out has at most t times that error and a gauge of at least t, so it survives.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hullframe.base.arrays import NO_ROWS, Array, Indices
from hullframe.base.problem import roundoff_for
from hullframe.base.vectors import Vectors
from hullframe.engine.detect import lowdim
from hullframe.engine.filters.interior import InteriorFilter, cells_for, fit_filter, not_interior
from hullframe.engine.precondition.fitting import (
    find_bounds,
    make_preconditioner,
    point_source,
    spread_sample,
)
from hullframe.kernels.filters.interior import MAX_RANK, Batch
from hullframe.kernels.lowdim.columns import Columns
from hullframe.kernels.precondition.whitening import Source
from hullframe.kernels.runtime.run import Run

_MANY_ROWS = 4096
_ROWS_PER_NODE = 400  # of the stream so far; at least as many are likely to follow


class StreamingFilter:
    """Discards the rows that are interior to the frame's hull."""

    def __init__(self, frame: Array, rows_seen: int, workers: int | None) -> None:
        self._frame, self._rows_seen, self._run = (
            Vectors(frame, affine=True),
            rows_seen,
            Run(workers),
        )

    @cached_property
    def _filter(self) -> Columns | InteriorFilter | None:
        """Fitted at first use, since no chunk may follow."""
        frame, dimension = self._frame, self._frame.length - 1
        if self._rows_seen < _MANY_ROWS or not 0 < dimension <= MAX_RANK or not frame.representable:
            return None
        if dimension in lowdim.HULLS:
            return lowdim.fit_filter(frame.floats, self._rows_seen)
        return _fit(point_source(frame), self._rows_seen / _ROWS_PER_NODE, self._run)

    def rows(self, chunk: Array) -> Indices | None:
        """The ascending rows that are left, or None if the frame is of little help."""
        points = Vectors(chunk, affine=True)
        if self._filter is None or not points.representable:
            return None
        sample = points.take(spread_sample(len(chunk), 0))
        return None if 2 * len(self._left(sample)) > len(sample) else self._left(points)

    def _left(self, points: Vectors) -> Indices:
        assert self._filter is not None
        if isinstance(self._filter, Columns):
            return lowdim.filtered_rows(points.floats, self._filter, self._run)
        batch = Batch(listed=False, rows=NO_ROWS, count=len(points))
        return not_interior(point_source(points), self._filter, batch, self._run)


def _fit(frame: Source, nodes: float, run: Run) -> InteriorFilter | None:
    box, cells = find_bounds(frame, run), cells_for(nodes, frame.dimension)
    # A preconditioner ignores constant columns, in which later rows may differ.
    if box is None or cells < 2 or (box.low == box.high).any():
        return None
    noise = roundoff_for(frame.dimension) * np.maximum(-box.low, box.high)
    preconditioner = make_preconditioner(frame, box, noise, spread_sample(frame.count, 0), run)
    if preconditioner is None:
        return None
    return fit_filter(
        frame, preconditioner, Batch(listed=False, rows=NO_ROWS, count=frame.count), cells, run
    )
