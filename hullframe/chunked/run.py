"""From a source to its frame."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from hullframe.api.points import extreme_points
from hullframe.base.options import read_options
from hullframe.chunked.reduction import reduce_stream
from hullframe.chunked.result import ChunkedFrame
from hullframe.chunked.sources import is_dask_array, read_chunks, reusable, row_count
from hullframe.chunked.tree import reduce_array, reduce_files
from hullframe.io.cloud import Cloud


def extreme_points_chunked(
    source: Any,
    *,
    tol: Any = None,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> ChunkedFrame:
    """Find the extreme points of a cloud, holding only a chunk and the survivors in memory.

    Parameters
    ----------
    source : iterable of arrays, array, path, list of paths, or Dask array
        The rows count as one array, in the order given. An array may be memory-mapped. Files are
        read as by `hullframe.io.read_points`. A Dask array is reduced on the active scheduler.
    tol, method, workers, progress
        As for `extreme_points`. With Dask, `workers` is the threads of each task, by default 1.

    Returns
    -------
    ChunkedFrame
        Its `indices` count rows from the start of the source.

    Raises
    ------
    InputError
        If a row cannot be used. The message names the row, and the file if there is one.

    Examples
    --------
    >>> import hullframe as hf
    >>> chunks = [[[0, 0], [1, 1], [4, 0]], [[0, 4], [0, 0], [4, 4]]]
    >>> frame = hf.extreme_points_chunked(chunks)
    >>> frame.indices.tolist(), bool(frame.verify())
    ([0, 2, 3, 5], True)
    """
    return _frame_of(reusable(source), None, tol, method, workers, progress=progress)


def frame_of_cloud(
    cloud: Cloud,
    scheduler: str | None,
    *,
    tol: Any,
    method: str,
    workers: int | None,
    progress: bool,
) -> ChunkedFrame:
    """Stream files that are already open, here or on the cluster at `scheduler`."""
    return _frame_of(cloud, scheduler, tol, method, workers, progress=progress)


def _frame_of(
    source: Any,
    scheduler: str | None,
    tol: Any,
    method: str,
    workers: int | None,
    *,
    progress: bool,
) -> ChunkedFrame:
    options: dict[str, Any] = {"tol": tol, "method": method, "workers": workers}
    read_options(**options)  # refuses bad options before the long read
    chunk_tol = tol if method == "auto" else 0
    exact = chunk_tol == 0
    if scheduler is not None:
        left = reduce_files(source, scheduler, chunk_tol, workers or 1, progress=progress)
    elif is_dask_array(source):
        left = reduce_array(source, chunk_tol, workers or 1, progress=progress)
    else:
        chunks = read_chunks(source, exact=exact)
        left = reduce_stream(
            _with_bar(chunks, row_count(source)) if progress else chunks, chunk_tol, workers
        )
    frame = extreme_points(left.points, progress=progress, **options)
    return ChunkedFrame(
        frame, left, None if isinstance(source, Iterator) else source, as_typed=exact
    )


def _with_bar(chunks: Iterator[np.ndarray], total: int | None) -> Iterator[np.ndarray]:
    from tqdm import tqdm

    with tqdm(total=total, delay=0.5, leave=False, unit=" points", unit_scale=True) as bar:
        for chunk in chunks:
            yield chunk
            bar.update(len(chunk))
