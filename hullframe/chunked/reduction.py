"""The frame of a union is the frame of the parts' frames: keep only the rows that may matter."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hullframe.chunked.parts import survivors
from hullframe.engine.filters.streaming import StreamingFilter
from hullframe.io.rows import join_chunks

# Smaller chunks are gathered up to this many numbers, since each call has a fixed cost.
GATHER_NUMBERS = 2**18


@dataclass(frozen=True)
class Survivors:
    """The `points` that are left of a run of rows, and their `rows`, counted from its start.

    `sizes` has the length of each part of the run.
    """

    sizes: tuple[int, ...]
    rows: np.ndarray
    points: np.ndarray

    def only(self, positions: np.ndarray) -> Survivors:
        return Survivors(self.sizes, self.rows[positions], self.points[positions])


def reduce_stream(chunks: Iterable[np.ndarray], tol: Any, workers: int | None) -> Survivors:
    """Reduce a stream. The frame so far filters each chunk, and what is left of a few chunks is
    decided together. Only there does a row meet the tolerance."""
    held, filtered, width = [_nothing(0)], list[Survivors](), 0
    streaming_filter, seen, fitted_at = None, 0, 0
    for chunk in _gathered(chunks):
        if not len(chunk):
            width = width or chunk.shape[1]
            continue
        frame, width, seen = held[0].points, chunk.shape[1], seen + len(chunk)
        if len(frame) and frame.dtype != chunk.dtype:
            chunk = join_chunks([frame, chunk], width)[len(frame) :]
        rows = streaming_filter.rows(chunk) if streaming_filter else None
        if rows is None:
            filtered.append(Survivors((len(chunk),), np.arange(len(chunk)), chunk))
        else:
            filtered.append(Survivors((len(chunk),), rows, chunk[rows]))
        refit = seen >= 3 * fitted_at
        if refit or rows is None or _size(filtered) >= GATHER_NUMBERS:
            held, filtered = [*held, _decided(filtered, tol, workers)], []
            # Merging only as the survivors double keeps the work near linear if most survive.
            if refit or _size(held) >= 2 * frame.size:
                held = [merge(held, tol, workers)]
        if refit:
            streaming_filter, fitted_at = StreamingFilter(held[0].points, seen, workers), seen
    if filtered:
        held.append(_decided(filtered, tol, workers))
    whole = join([*held, _nothing(width)])
    return Survivors((sum(whole.sizes),), whole.rows, whole.points)


def _size(runs: Sequence[Survivors]) -> int:
    return sum(run.points.size for run in runs)


def _decided(runs: Sequence[Survivors], tol: Any, workers: int | None) -> Survivors:
    whole = join(runs) if len(runs) > 1 else runs[0]
    return whole.only(survivors(whole.points, tol=tol, spend=True, workers=workers))


def merge(runs: Sequence[Survivors], tol: Any, workers: int | None) -> Survivors:
    """Join runs that follow one another, and drop only what is exactly redundant."""
    whole = join(runs)
    if sum(len(run.rows) > 0 for run in runs) < 2:
        return whole
    return whole.only(survivors(whole.points, tol=tol, spend=False, workers=workers))


def join(runs: Sequence[Survivors]) -> Survivors:
    starts = np.cumsum([0, *(sum(run.sizes) for run in runs[:-1])])
    return Survivors(
        tuple(size for run in runs for size in run.sizes),
        np.concatenate([run.rows + start for run, start in zip(runs, starts, strict=True)]),
        join_chunks([run.points for run in runs], max(run.points.shape[1] for run in runs)),
    )


def _nothing(width: int) -> Survivors:
    return Survivors((), np.empty(0, dtype=np.int64), np.empty((0, width)))


def _gathered(chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    small: list[np.ndarray] = []
    size = 0
    for chunk in chunks:
        if not len(chunk):
            yield chunk
            continue
        size += chunk.size
        if size < GATHER_NUMBERS:
            small.append(chunk.copy())  # the source may fill the same buffer again
            continue
        yield join_chunks([*small, chunk], chunk.shape[1])
        small, size = [], 0
    if small:
        yield join_chunks(small, small[0].shape[1])
