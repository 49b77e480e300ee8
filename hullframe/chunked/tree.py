"""The same reduction as a tree of Dask tasks, between which only survivors travel."""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from hullframe.base.extras import require
from hullframe.chunked.reduction import Survivors, merge, reduce_stream
from hullframe.chunked.sources import checked, row_blocks
from hullframe.errors import InputError
from hullframe.io.cloud import Cloud
from hullframe.io.rows import Rows

_FAN_IN = 8
_CONNECT_SECONDS = 10


def reduce_array(array: Any, tol: Any, workers: int, *, progress: bool) -> Survivors:
    """Reduce a Dask array on the scheduler that is active."""
    import dask

    blocks = row_blocks(array)
    starts = itertools.accumulate(array.chunks[0][:-1], initial=0)
    leaves = []
    for number, (block, start) in enumerate(zip(blocks, starts, strict=True)):
        # After a boolean selection Dask does not know how long the blocks are.
        place = (0, f"block {number}") if math.isnan(start) else (start, "points")
        leaves.append(dask.delayed(_reduce_block)(block, *place, tol, workers))
    return _compute(leaves, tol, workers, progress=progress)


def reduce_files(
    cloud: Cloud, address: str, tol: Any, workers: int, *, progress: bool
) -> Survivors:
    """Have the workers of the cluster at `address` read and reduce the files, part by part."""
    parts = [file.parts() for file in cloud.files]
    with _cluster(address):
        import dask

        leaves = [
            dask.delayed(_reduce_part)(part, tol, workers) for part in itertools.chain(*parts)
        ]
        whole = _compute(leaves, tol, workers, progress=progress)
    sizes = iter(whole.sizes)
    cloud.counts = [sum(itertools.islice(sizes, len(own))) for own in parts]
    return whole


def _reduce_block(block: Any, first_row: int, place: str, tol: Any, workers: int) -> Survivors:
    return reduce_stream(checked([block], first_row, place), tol, workers)


def _reduce_part(part: Rows, tol: Any, workers: int) -> Survivors:
    return reduce_stream(checked(part.chunks()), tol, workers)


def _compute(leaves: list[Any], tol: Any, workers: int, *, progress: bool) -> Survivors:
    import dask

    level = leaves
    while len(level) > 1:
        groups = (level[at : at + _FAN_IN] for at in range(0, len(level), _FAN_IN))
        level = [dask.delayed(merge)(group, tol, workers) for group in groups]
    (root,) = level
    if not progress:
        return root.compute()
    client = getattr(dask.base.get_scheduler(), "__self__", None)
    if not hasattr(client, "scheduler_info"):
        from tqdm.dask import TqdmCallback
        from tqdm.std import tqdm

        with TqdmCallback(tqdm_class=tqdm, delay=0.5, leave=False, unit=" tasks"):
            return root.compute()
    return _compute_with_bar(client, leaves, root)


def _compute_with_bar(client: Any, leaves: list[Any], root: Any) -> Survivors:
    from distributed import as_completed
    from tqdm import tqdm

    *parts, whole = client.compute([*leaves, root], optimize_graph=False)
    for part in tqdm(as_completed(parts), total=len(parts), delay=0.5, leave=False, unit=" parts"):
        if part.status == "error":
            break
    return whole.result()


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    """Make the cluster the active scheduler, and turn its failures into one line."""
    distributed = require("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        if not client.nthreads():
            logging.getLogger("hullframe").info("waiting for a worker to join %s", address)
        try:
            yield
        except (distributed.KilledWorker, CancelledError, OSError, ImportError) as error:
            raise InputError(f"the cluster at {address} failed: {error}") from error
