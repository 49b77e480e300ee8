"""Driving the sieve: coarse grids first, finer ones while they pay."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import NO_ROWS
from hullframe.engine.precondition.layout import place_cloud
from hullframe.kernels.filters import interior as sieve
from hullframe.kernels.filters.interior import Batch, Grid
from hullframe.kernels.precondition.cloud import pack_blocks
from hullframe.kernels.precondition.whitening import Chart, Source
from hullframe.kernels.runtime.primitives import Ints
from hullframe.kernels.runtime.run import Run, spans

_SIEVE_FROM, _AGAIN_FROM = 1024, 4096
_SHARED_ROWS, _SHARED_NODES = 1 << 14, 256  # less is done before a second thread wakes
_JOB_ROWS = 1 << 16
_ROWS_PER_NODE = 20  # a node costs about as much as deciding a few rows


class Sieve(NamedTuple):
    chart: Chart  # with the inner ball that the grid proves
    grid: Grid
    steepest: float


def sift(source: Source, chart: Chart, run: Run) -> tuple[Ints, Chart]:
    """The ascending rows that bulk discarding leaves, and the chart with a wider inner ball."""
    batch, rank = Batch(False, NO_ROWS, source.count), chart.rank
    cells, stalled = 0, False
    while batch.count >= (_AGAIN_FROM if batch.listed else _SIEVE_FROM) and rank <= sieve.MAX_RANK:
        nodes = batch.count / _ROWS_PER_NODE
        if not batch.listed:
            # The first grid sees only a sample, so it stays coarse.
            nodes = min(nodes, batch.count**0.5 * rank**3 / 40)
        coarser, cells, before = cells, cells_for(nodes, rank), batch.count
        if cells < 2 or (stalled and cells < 2 * coarser):
            break
        fitted = fit_sieve(source, chart, batch, cells, run)
        rows, chart = sifted(source, fitted, batch, run), fitted.chart
        batch = Batch(True, rows, len(rows))
        # Clusters near the boundary survive a coarse grid; points in convex position, any.
        if len(rows) > 0.98 * before:
            break
        stalled = 2 * len(rows) > before
    return batch.rows if batch.listed else np.arange(source.count), chart


def cells_for(nodes: float, rank: int) -> int:
    """The cells along an edge of the finest grid with at most so many nodes on its surface."""
    cells = 1
    while (cells + 2) ** rank - cells**rank <= nodes and cells < sieve.MAX_CELLS:
        cells += 1
    return cells


def fit_sieve(source: Source, chart: Chart, batch: Batch, cells: int, run: Run) -> Sieve:
    rank = chart.rank
    count, nodes = 2 * rank * cells ** (rank - 1), (cells + 1) ** rank
    grid, rows = Grid(cells, np.zeros(nodes), np.zeros(count * rank)), np.full(count, -1)
    size = batch.count if batch.listed else min(batch.count, max(16384, batch.count // 32))
    run.call(sieve.elect_champions, source, chart, batch, size, grid, rows)
    champions = place_cloud(source, chart, rows[rows >= 0], run)
    run.call(pack_blocks, champions)
    parts = spans(nodes, max(_SHARED_NODES, -(-nodes // (2 * (1 + nodes // 8192)))))
    steepest = max(run.map(sieve.bound_nodes, [(champions, grid, *part) for part in parts]))
    run.call(sieve.fit_cells, grid, rank, count)
    inner = max(chart.inner, sieve.ball_radius(steepest, rank, cells))
    return Sieve(chart._replace(inner=inner), grid, steepest)


def sifted(source: Source, fitted: Sieve, batch: Batch, run: Run) -> Ints:
    """The rows of the batch that the sieve does not prove interior."""
    parts = spans(batch.count, min(_JOB_ROWS, max(_SHARED_ROWS, -(-batch.count // 2))))
    # Only the pages that survivors are written to are ever touched.
    found = np.empty(batch.count, np.int64)
    jobs = [(source, *fitted, batch, *part, found[part[0] :]) for part in parts]
    counts = run.map(sieve.sift_rows, jobs)
    return np.concatenate(
        [found[first : first + count] for (first, _), count in zip(parts, counts, strict=True)]
    )
