"""Driving the sieve: coarse grids first, finer ones while they pay."""

from __future__ import annotations

import numpy as np

from hullframe.arrays import NO_ROWS
from hullframe.engine.layout import place_cloud
from hullframe.engine.run import Run, spans
from hullframe.kernels import sieve
from hullframe.kernels.chart import Chart, Source
from hullframe.kernels.cloud import Cloud, pack_blocks
from hullframe.kernels.machine import Floats, Ints
from hullframe.kernels.sieve import Batch, Grid

_SIEVE_FROM, _AGAIN_FROM = 1024, 4096
_SHARED_ROWS, _SHARED_NODES = 1 << 14, 256  # less is done before a second thread wakes
_JOB_ROWS = 1 << 17
_ROWS_PER_NODE = 20  # a node costs about as much as deciding a few rows


def sift(source: Source, chart: Chart, run: Run, known: Floats | None) -> tuple[Ints, Chart]:
    """The ascending rows that bulk discarding leaves, and the chart with a wider inner ball."""
    batch, rank = Batch(False, NO_ROWS, source.count), chart.rank
    cells, stalled = 0, False
    while batch.count >= (_AGAIN_FROM if batch.listed else _SIEVE_FROM) and rank <= sieve.MAX_RANK:
        coarser, cells, before = cells, _resolution(batch, rank), batch.count
        if cells < 2 or (stalled and cells < 2 * coarser):
            break
        slopes = np.zeros(2 * rank * cells ** (rank - 1) * rank)
        grid = Grid(cells, np.zeros((cells + 1) ** rank), slopes)
        steepest = _fit_grid(_champions(source, chart, batch, grid, run, known), grid, run)
        chart = chart._replace(inner=max(chart.inner, sieve.ball_radius(steepest, rank, cells)))
        rows = _survivors(source, chart, batch, grid, steepest, run)
        batch = Batch(True, rows, len(rows))
        # Clusters near the boundary survive a coarse grid; points in convex position, any.
        if len(rows) > 0.98 * before:
            break
        stalled = 2 * len(rows) > before
    return batch.rows if batch.listed else np.arange(source.count), chart


def _resolution(batch: Batch, rank: int) -> int:
    """The finest grid that is worth its LPs. The first sees only a sample, so it stays coarse."""
    nodes = batch.count / _ROWS_PER_NODE
    if not batch.listed:
        nodes = min(nodes, batch.count**0.5 * rank**3 / 40)
    cells = 1
    while (cells + 2) ** rank - cells**rank <= nodes and cells < sieve.MAX_CELLS:
        cells += 1
    return cells


def _champions(
    source: Source, chart: Chart, batch: Batch, grid: Grid, run: Run, known: Floats | None
) -> Cloud:
    rows = np.full(len(grid.slopes) // chart.rank, -1)
    size = batch.count if batch.listed else min(batch.count, max(16384, batch.count // 32))
    run.call(sieve.elect_champions, source, chart, batch, size, grid, rows)
    rows = rows[rows >= 0]
    if known is not None and len(known):
        data = np.concatenate([source.data[rows], known])
        source, rows = source._replace(data=data, count=len(data)), np.arange(len(data))
    cloud = place_cloud(source, chart, rows, run)
    run.call(pack_blocks, cloud)
    return cloud


def _fit_grid(champions: Cloud, grid: Grid, run: Run) -> float:
    nodes, rank = len(grid.gauges), champions.rank
    parts = spans(nodes, max(_SHARED_NODES, -(-nodes // (2 * (1 + nodes // 8192)))))
    steepest = max(run.map(sieve.bound_nodes, [(champions, grid, *part) for part in parts]))
    run.call(sieve.fit_cells, grid, rank, len(grid.slopes) // rank)
    return steepest


def _survivors(
    source: Source, chart: Chart, batch: Batch, grid: Grid, steepest: float, run: Run
) -> Ints:
    parts = spans(batch.count, min(_JOB_ROWS, max(_SHARED_ROWS, -(-batch.count // 2))))
    # Only the pages that survivors are written to are ever touched.
    found = np.empty(batch.count, np.int64)
    jobs = [(source, chart, grid, steepest, batch, *part, found[part[0] :]) for part in parts]
    counts = run.map(sieve.sift_rows, jobs)
    return np.concatenate(
        [found[first : first + count] for (first, _), count in zip(parts, counts, strict=True)]
    )
