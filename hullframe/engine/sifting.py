"""Driving the sieve: coarse grids first, finer ones while they pay."""

from __future__ import annotations

import os

import numpy as np

from hullframe.engine.layout import place_cloud
from hullframe.engine.run import Run, spans
from hullframe.kernels import sieve
from hullframe.kernels.chart import Chart, Source
from hullframe.kernels.cloud import Cloud, pack_blocks
from hullframe.kernels.machine import Floats, Ints
from hullframe.kernels.sieve import Batch, Grid

_SIEVE_FROM = 4096
_ROWS_PER_NODE = 24  # a node costs about as much as deciding a few rows
_JOB_ROWS = 1 << 17
K1,K2,S1=40,6,32

def sift(source: Source, chart: Chart, run: Run, known: Floats | None) -> tuple[Ints, Chart]:
    """The ascending rows that bulk discarding leaves, and the chart with a wider inner ball."""
    batch, cells = Batch(False, np.empty(0, np.int64), source.count), 0
    while batch.count >= _SIEVE_FROM and 2 <= chart.rank <= sieve.MAX_RANK:
        finer = _resolution(batch.count, chart.rank, first=not batch.listed)
        if finer <= cells:
            break
        cells, before = finer, batch.count
        count = 2 * chart.rank * cells ** (chart.rank - 1)
        grid = Grid(cells, np.zeros((cells + 1) ** chart.rank), np.zeros(count * chart.rank))
        steepest = _fit_grid(_champions(source, chart, batch, grid, run, known), grid, run)
        chart = chart._replace(inner=max(chart.inner, sieve.ball_radius(steepest, chart.rank, cells)))
        rows = _survivors(source, chart, batch, grid, steepest, run)
        batch = Batch(True, rows, len(rows))
        if os.environ.get('V'): print(cells,before,len(rows),chart.inner)
        if len(rows) > 0.75 * before:
            break
    return batch.rows if batch.listed else np.arange(source.count), chart


def _resolution(count: int, rank: int, first: bool) -> int:
    """The finest grid that is worth its LPs, or 0. The first also has a short list to make."""
    nodes = min(count / _ROWS_PER_NODE, count**0.5 * rank**3 / (K1 if first else K2))
    cells = 1
    while (cells + 2) ** rank - cells**rank <= nodes and cells < sieve.MAX_CELLS:
        cells += 1
    return cells if cells > 1 else 0


def _champions(
    source: Source, chart: Chart, batch: Batch, grid: Grid, run: Run, known: Floats | None
) -> Cloud:
    rows = np.full(len(grid.slopes) // chart.rank, -1)
    size = min(batch.count, max(16384, batch.count // S1))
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
    parts = spans(nodes, -(-nodes // (2 * (1 + nodes // 8192))))
    steepest = max(run.map(sieve.bound_nodes, [(champions, grid, *part) for part in parts]))
    run.call(sieve.fit_cells, grid, rank, len(grid.slopes) // rank)
    return steepest


def _survivors(
    source: Source, chart: Chart, batch: Batch, grid: Grid, steepest: float, run: Run
) -> Ints:
    parts = spans(batch.count, min(_JOB_ROWS, -(-batch.count // 2)))
    # Only the pages that survivors are written to are ever touched.
    found = np.empty(batch.count, np.int64)
    jobs = [(source, chart, grid, steepest, batch, *part, found[part[0] :]) for part in parts]
    counts = run.map(sieve.sift_rows, jobs)
    return np.concatenate(
        [found[first : first + count] for (first, _), count in zip(parts, counts, strict=True)]
    )
