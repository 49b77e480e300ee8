"""The frame of a source that was never in memory."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hullframe.chunked.sieve import Survivors
from hullframe.chunked.sources import read_chunks, reusable
from hullframe.errors import InputError

if TYPE_CHECKING:
    from hullframe.proofs.certificate import Certificate
    from hullframe.proofs.checker import Verification
    from hullframe.results import Frame

_FAILURES_LISTED = 100


class ChunkedFrame:
    """The extreme points of a source, of which only the survivors are held.

    Attributes
    ----------
    indices : ndarray
        The kept rows, ascending, counted from the start of the source.
    rows : int
        How many rows the source has.
    mask : ndarray
        True for the kept rows. It takes a byte a row, and is made when asked for.
    points, dimension, method, tol, exact
        As on the result of `extreme_points`.
    """

    def __init__(self, frame: Frame, left: Survivors, source: Any, as_typed: bool) -> None:
        self._frame, self._survivors = frame, left.rows
        self._source, self._as_typed = source, as_typed
        self.indices = left.rows[frame.indices]
        self.rows = sum(left.sizes)
        self.points, self.dimension = frame.points, frame.dimension
        self.method, self.tol, self.exact = frame.method, frame.tol, frame.exact

    def __repr__(self) -> str:
        return (
            f"<ChunkedFrame: {len(self.indices)} of {self.rows} points, dimension {self.dimension}>"
        )

    @cached_property
    def mask(self) -> np.ndarray:
        mask = np.zeros(self.rows, dtype=bool)
        mask[self.indices] = True
        return mask

    def contains(self, queries: Any) -> np.ndarray:
        """Tell which of `queries` lie in the hull."""
        return self._frame.contains(queries)

    def to_shapely(self) -> Any:
        """Return the hull of points in the plane as a shapely geometry."""
        return self._frame.to_shapely()

    def to_trimesh(self) -> Any:
        """Return the hull of points in space as a mesh."""
        return self._frame.to_trimesh()

    def certificate(self, row: int, source: Any = None) -> Certificate:
        """Say why `row` was kept or dropped. This may read the source again, up to that row."""
        if not -self.rows <= operator.index(row) < self.rows:
            raise IndexError(f"there is no row {row}: the source has {self.rows} rows")
        row = int(row) % self.rows
        position = int(np.searchsorted(self._survivors, row))
        if position < len(self._survivors) and self._survivors[position] == row:
            certificate = self._frame.certificate(position)
        else:
            certificate = self._frame._certificate_for(self._point(row, source), row)
        weights = {int(self._survivors[at]): w for at, w in certificate.weights.items()}
        return replace(certificate, row=row, weights=weights)

    def verify(self, source: Any = None) -> Verification:
        """Check every verdict in exact arithmetic, by reading the source a second time.

        An iterator is used up by the first pass, so give a fresh one as `source`.
        """
        chunks = self._read_again(source)
        report = self._frame.verify()
        failures = [f"among the survivors, {failure}" for failure in report.failures]
        if not np.array_equal(self.indices, self._survivors[self._frame.indices]):
            failures.append("the indices are not those that the proofs are about")
        count = 0
        for start, chunk in chunks:
            count = start + len(chunk)
            failures += self._check(start, chunk)[:_FAILURES_LISTED]
            if len(failures) >= _FAILURES_LISTED:
                break
        else:
            if count != self.rows:
                failures.append(f"the source now has {count} rows, not {self.rows}")
        return replace(report, rows=self.rows, failures=failures)

    def _check(self, start: int, chunk: np.ndarray) -> list[str]:
        low, high = np.searchsorted(self.indices, [start, start + len(chunk)])
        kept = self.indices[low:high]
        changed = kept[(chunk[kept - start] != self.points[low:high]).any(axis=1)]
        dropped = np.delete(np.arange(len(chunk)), kept - start)
        outside = start + dropped[self._frame._check_covered(chunk[dropped])]
        return [f"row {row} is not the point that was kept" for row in changed] + [
            f"row {row} was dropped, but is not shown to be in the hull" for row in outside
        ]

    def _point(self, row: int, source: Any) -> np.ndarray:
        for start, chunk in self._read_again(source):
            if row < start + len(chunk):
                return chunk[row - start]
        raise InputError(f"the source now ends before row {row}")

    def _read_again(self, source: Any) -> Iterator[tuple[int, np.ndarray]]:
        """Yield the chunks with their first rows, as the kind of number that the frame holds."""
        if source is None and self._source is None:
            raise InputError("the source was an iterator, and is used up: pass a fresh one")
        start = 0
        for chunk in read_chunks(
            self._source if source is None else reusable(source), self._as_typed
        ):
            if not len(chunk):
                continue
            if self.rows and chunk.shape[1] != self.points.shape[1]:
                raise InputError(
                    f"the source now has {chunk.shape[1]} coordinates, not {self.points.shape[1]}"
                )
            yield start, chunk.astype(float, copy=False) if self.points.dtype == float else chunk
            start += len(chunk)
