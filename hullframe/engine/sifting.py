"""Driving the sieve: coarse grids first, finer ones while they pay."""

from __future__ import annotations

import numpy as np

from hullframe.engine.layout import place_cloud
from hullframe.engine.run import Run, spans
from hullframe.kernels import sieve
from hullframe.kernels.chart import Chart, Source
from hullframe.kernels.cloud import pack_blocks
from hullframe.kernels.machine import Floats, Ints
from hullframe.kernels.sieve import Batch, Grid

_SIEVE_FROM = 4096
_ROWS_PER_NODE = 24  # a node costs about as much as deciding a few rows
_JOB_ROWS = 1 << 16


def sift(source: Source, chart: Chart, run: Run, known: Floats | None) -> Ints:
    """The ascending rows that bulk discarding leaves."""
    batch, cells = Batch(False, np.empty(0, np.int64), source.count), 0
    while batch.count >= _SIEVE_FROM and 2 <= chart.rank <= sieve.MAX_RANK:
        finer = _resolution(batch.count, chart.rank, first=not batch.listed)
        if finer <= cells:
            break
        cells, before = finer, batch.count
        rows = _sift_once(source, chart, batch, cells, run, known)
        batch = Batch(True, rows, len(rows))
        if len(rows) > 0.75 * before:
            break
    return batch.rows if batch.listed else np.arange(source.count)


def _resolution(count: int, rank: int, first: bool) -> int:
    """The finest grid that is worth its LPs, or 0. The first also has a short list to make."""
    nodes = min(count / _ROWS_PER_NODE, count**0.5 * rank**3 / (40 if first else 6))
    cells = 1
    while (cells + 2) ** rank - cells**rank <= nodes and cells < 64:
        cells += 1
    return cells if cells > 1 else 0


def _sift_once(
    source: Source, chart: Chart, batch: Batch, cells: int, run: Run, known: Floats | None
) -> Ints:
    nodes = (cells + 1) ** chart.rank
    grid, champions = Grid(cells, np.zeros(nodes)), np.full(nodes, -1)
    size = min(batch.count, max(16384, batch.count // 32))
    run.call(sieve.elect_champions, source, chart, batch, size, grid, champions)
    champions = champions[champions >= 0]
    if known is not None and len(known):
        data = np.concatenate([source.data[champions], known])
        generators = source._replace(data=data, count=len(data))
        cloud = place_cloud(generators, chart, np.arange(len(data)), run)
    else:
        cloud = place_cloud(source, chart, champions, run)
    run.call(pack_blocks, cloud)
    parts = spans(nodes, -(-nodes // (2 * (1 + nodes // 8192))))
    steepest = max(run.map(sieve.bound_nodes, [(cloud, grid, *part) for part in parts]))
    parts = spans(batch.count, min(_JOB_ROWS, -(-batch.count // 2)))
    # Only the pages that survivors are written to are ever touched.
    found = np.empty(batch.count, np.int64)
    jobs = [(source, chart, grid, steepest, batch, *part, found[part[0] :]) for part in parts]
    counts = run.map(sieve.sift_rows, jobs)
    return np.concatenate(
        [found[first : first + count] for (first, _), count in zip(parts, counts, strict=True)]
    )
