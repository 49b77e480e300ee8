"""A sieve that is fitted to the frame of a stream so far, and then serves for many chunks.

The chart's error bound holds in the frame's box, but chunks need not lie in it. A point that is t
times as far out has at most t times that error and a gauge of at least t, so it still survives.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hullframe.base.arrays import NO_ROWS, Array, Indices
from hullframe.base.problem import roundoff_for
from hullframe.base.vectors import Vectors
from hullframe.engine.detect.dense import point_source
from hullframe.engine.filters.interior import Sieve, cells_for, fit_sieve, sifted
from hullframe.engine.precondition.fitting import find_bounds, make_chart, spread_sample
from hullframe.kernels.filters.interior import MAX_RANK, Batch
from hullframe.kernels.precondition.whitening import Source
from hullframe.kernels.runtime.run import Run

_MANY_ROWS = 4096
_ROWS_PER_NODE = 400  # of the stream so far; at least as many are likely to follow


class Strainer:
    """Discards the rows that are interior to the frame's hull, with their roundoff to spare."""

    def __init__(self, frame: Array, rows_seen: int, workers: int | None) -> None:
        self._frame, self._rows_seen, self._run = Vectors(frame, True), rows_seen, Run(workers)

    @cached_property
    def _sieve(self) -> Sieve | None:
        """Fitted at first use, since no chunk may follow."""
        frame, dimension = self._frame, self._frame.length - 1
        if self._rows_seen >= _MANY_ROWS and 0 < dimension <= MAX_RANK and frame.faithful:
            return _fit(point_source(frame), self._rows_seen / _ROWS_PER_NODE, self._run)
        return None

    def rows(self, chunk: Array) -> Indices | None:
        """The ascending rows that are left, or None if the frame is of little help."""
        points = Vectors(chunk, True)
        if self._sieve is None or not points.faithful:
            return None
        source, sample = point_source(points), spread_sample(len(chunk), 0)
        left = sifted(source, self._sieve, Batch(True, sample, len(sample)), self._run)
        if 2 * len(left) > len(sample):
            return None
        return sifted(source, self._sieve, Batch(False, NO_ROWS, len(chunk)), self._run)


def _fit(frame: Source, nodes: float, run: Run) -> Sieve | None:
    box, cells = find_bounds(frame, run), cells_for(nodes, frame.dimension)
    # A chart ignores constant columns, in which later rows may differ.
    if box is None or cells < 2 or (box.low == box.high).any():
        return None
    noise = roundoff_for(frame.dimension) * np.maximum(-box.low, box.high)
    chart = make_chart(frame, box, noise, spread_sample(frame.count, 0), run)
    if chart is None:
        return None
    return fit_sieve(frame, chart, Batch(False, NO_ROWS, frame.count), cells, run)
