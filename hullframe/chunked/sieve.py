"""The frame of a union is the frame of the parts' frames: keep only the rows that may matter."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hullframe.adapters.parts import survivors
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


def sieve(chunks: Iterable[np.ndarray], tol: Any, workers: int | None) -> Survivors:
    """Reduce a stream. Each row meets the tolerance once, while it is in its own chunk."""
    held, width, waiting = [_nothing(0)], 0, 0
    for chunk in _gathered(chunks):
        if not len(chunk):
            width = width or chunk.shape[1]
            continue
        frame = held[0].points
        if len(frame) and frame.dtype != chunk.dtype:
            both = join_chunks([frame, chunk], width)
            frame, chunk = both[: len(frame)], both[len(frame) :]
        # A frame larger than the chunk costs more to consult than it saves.
        known = frame if 0 < len(frame) <= len(chunk) else None
        rows = survivors(chunk, tol=tol, known=known, spend=True, workers=workers)
        held.append(Survivors((len(chunk),), rows, chunk[rows]))
        width, waiting = chunk.shape[1], waiting + len(rows)
        # Merging only when the survivors have doubled keeps the work near linear if most survive.
        if waiting >= len(frame):
            held, waiting = [merge(held, tol, workers)], 0
    whole = join([*held, _nothing(width)])
    return Survivors((sum(whole.sizes),), whole.rows, whole.points)


def merge(runs: Sequence[Survivors], tol: Any, workers: int | None) -> Survivors:
    """Join runs that follow one another, and drop only what is exactly redundant."""
    whole = join(runs)
    if sum(len(run.rows) > 0 for run in runs) < 2:
        return whole
    keep = survivors(whole.points, tol=tol, spend=False, workers=workers)
    return Survivors(whole.sizes, whole.rows[keep], whole.points[keep])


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
