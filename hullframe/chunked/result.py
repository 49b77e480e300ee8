"""The frame of a source that was never in memory."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hullframe.base.arrays import difference, intersection
from hullframe.chunked.reduction import Survivors
from hullframe.chunked.sources import read_chunks, reusable
from hullframe.errors import InputError
from hullframe.io.rows import join_chunks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hullframe.proofs.certificate import Certificate
    from hullframe.proofs.checker import Verification
    from hullframe.results import Frame

_FAILURES_LISTED = 100
_DRAWN = 20_000  # dropped rows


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

    def __init__(self, frame: Frame, left: Survivors, source: Any, *, as_typed: bool) -> None:
        self._frame, self._survivors = frame, left.rows
        self._source, self._as_typed = source, as_typed
        self.indices = left.rows[frame.indices]
        self.rows = sum(left.sizes)
        self.points, self.dimension = frame.points, frame.dimension
        self.method, self.tol, self.exact = frame.method, frame.tol, frame.exact

    def __repr__(self) -> str:
        counts = f"{len(self.indices):,} of {self.rows:,} points in {self.points.shape[1]}-D"
        return f"<ChunkedFrame: {counts}, dimension {self.dimension}>"

    @cached_property
    def mask(self) -> np.ndarray:
        mask = np.zeros(self.rows, dtype=bool)
        mask[self.indices] = True
        return mask

    def contains(self, queries: Any) -> np.ndarray:
        """Tell which of `queries` lie in the hull."""
        return self._frame.contains(queries)

    def polyhedron(self, *, limit: int | None = None, progress: bool = False) -> Any:
        """Return the hull as a `Polyhedron`."""
        return self._frame.polyhedron(limit=limit, progress=progress)

    def to_shapely(self) -> Any:
        """Return the hull of points in the plane as a shapely geometry."""
        return self._frame.to_shapely()

    def to_trimesh(self) -> Any:
        """Return the hull of points in space as a mesh."""
        return self._frame.to_trimesh()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the kept rows and, if the source can be read again, a sample of the others."""
        from hullframe.geometry.plots import plot

        return plot(self, ax)

    def certificate(self, row: int, source: Any = None) -> Certificate:
        """Say why `row` was kept or dropped. This may read the source again, up to that row."""
        if not -self.rows <= operator.index(row) < self.rows:
            raise IndexError(f"there is no row {row}: the source has {self.rows} rows")
        row = int(row) % self.rows
        position = int(np.searchsorted(self._survivors, row))
        if position < len(self._survivors) and self._survivors[position] == row:
            certificate = self._frame.certificate(position)
        else:
            certificate = self._frame._certificate_for(self._fetch(np.array([row]), source)[0], row)
        weights = {int(self._survivors[at]): w for at, w in certificate.weights.items()}
        return replace(certificate, row=row, weights=weights)

    def verify(self, source: Any = None) -> Verification:
        """Check every verdict in exact arithmetic, by reading the source a second time.

        An iterator is used up by the first pass, so give a fresh one as `source`.
        """
        report = self._frame.verify()
        if fault := self._malformed():
            return replace(report, rows=self.rows, failures=[fault])
        failures = _among_survivors(report.failures)
        count = 0
        for start, chunk in self._read_again(source):
            count = start + len(chunk)
            failures += self._check(np.arange(start, count), chunk)[:_FAILURES_LISTED]
            if len(failures) >= _FAILURES_LISTED:
                break
        else:
            if count != self.rows:
                failures.append(f"the source now has {count} rows, not {self.rows}")
        return replace(report, rows=self.rows, failures=failures)

    @property
    def _is_spatial(self) -> bool:
        return self._frame._is_spatial

    def _draw(self, ax: Axes, names: Sequence[str] | None) -> str:
        from hullframe.results.shapes import draw_cloud

        kept = len(self.indices)
        points = join_chunks([self.points, self._sample(_DRAWN)], self.points.shape[1])
        is_kept, dropped = np.arange(len(points)) < kept, self.rows - kept
        note = draw_cloud(ax, points, is_kept, names, dropped)
        return f"{kept:,} of {self.rows:,} points kept{note}"

    def _malformed(self) -> str | None:
        same = np.array_equal(self.indices, self._survivors[self._frame.indices])
        return None if same else "the indices are not those that the proofs are about"

    def _check_rows(self, rows: Iterable[int]) -> list[str]:
        """Return the failures among the verdicts on some ascending rows."""
        chosen = np.fromiter(rows, np.int64)
        kept = np.searchsorted(self._survivors, intersection(chosen, self.indices))
        failures = _among_survivors(self._frame._check_rows(kept.tolist())) if len(kept) else []
        return failures + self._check(chosen, self._fetch(chosen))

    def _check(self, rows: np.ndarray, points: np.ndarray) -> list[str]:
        """Check that the kept ones of these rows are as they were, and the others in the hull."""
        kept = np.isin(rows, self.indices)
        held = self.points[np.searchsorted(self.indices, rows[kept])]
        changed = rows[kept][(points[kept] != held).any(axis=1)]
        outside = rows[~kept][self._frame._check_covered(points[~kept])]
        return [f"row {row} is not the point that was kept" for row in changed] + [
            f"row {row} was dropped, but is not shown to be in the hull" for row in outside
        ]

    def _sample(self, count: int) -> np.ndarray:
        """Return up to `count` dropped rows, evenly spaced; none if the source is used up."""
        rows = np.linspace(0, self.rows - 1, min(count, self.rows)).round().astype(np.int64)
        return self._fetch(difference(rows[:0] if self._source is None else rows, self.indices))

    def _fetch(self, rows: np.ndarray, source: Any = None) -> np.ndarray:
        """Read some ascending rows again."""
        if not len(rows):
            return self.points[:0]
        found = []
        for start, chunk in self._read_again(source):
            low, high = np.searchsorted(rows, [start, start + len(chunk)])
            found.append(chunk[rows[low:high] - start])
            if high == len(rows):
                return join_chunks(found, chunk.shape[1])
        raise InputError(f"the source now ends before row {rows[-1]}")

    def _read_again(self, source: Any = None) -> Iterator[tuple[int, np.ndarray]]:
        """Yield the chunks with their first rows, as the kind of number that the frame holds."""
        if source is None and self._source is None:
            raise InputError("the source was an iterator, and is used up: pass a fresh one")
        start = 0
        for chunk in read_chunks(
            self._source if source is None else reusable(source), exact=self._as_typed
        ):
            if not len(chunk):
                continue
            if self.rows and chunk.shape[1] != self.points.shape[1]:
                raise InputError(
                    f"the source now has {chunk.shape[1]} coordinates, not {self.points.shape[1]}"
                )
            yield start, chunk.astype(float, copy=False) if self.points.dtype == float else chunk
            start += len(chunk)


def _among_survivors(failures: list[str]) -> list[str]:
    return [f"among the survivors, {failure}" for failure in failures]
