"""Driving the interior filter: coarse grids first, finer ones while they pay."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import NO_ROWS
from hullframe.engine.precondition.layout import place_cloud
from hullframe.kernels.filters import interior
from hullframe.kernels.filters.interior import Batch, Grid
from hullframe.kernels.precondition.cloud import pack_blocks
from hullframe.kernels.precondition.whitening import Preconditioner, Source
from hullframe.kernels.runtime.primitives import Ints
from hullframe.kernels.runtime.run import Run, spans

_FILTER_FROM, _AGAIN_FROM = 1024, 4096
_SHARED_ROWS, _SHARED_NODES = 1 << 14, 256  # less is done before a second thread wakes
_JOB_ROWS = 1 << 16
_ROWS_PER_NODE = 20  # a node costs about as much as deciding a few rows


class InteriorFilter(NamedTuple):
    preconditioner: Preconditioner  # with the inner ball that the grid proves
    grid: Grid
    steepest: float


def discard_interior(
    source: Source, preconditioner: Preconditioner, run: Run
) -> tuple[Ints, Preconditioner]:
    """The ascending rows that are left, and the preconditioner with a wider inner ball."""
    batch, rank = Batch(listed=False, rows=NO_ROWS, count=source.count), preconditioner.rank
    cells, stalled = 0, False
    while (
        batch.count >= (_AGAIN_FROM if batch.listed else _FILTER_FROM) and rank <= interior.MAX_RANK
    ):
        nodes = batch.count / _ROWS_PER_NODE
        if not batch.listed:
            # The first grid sees only a sample, so it stays coarse.
            nodes = min(nodes, batch.count**0.5 * rank**3 / 40)
        coarser, cells, before = cells, cells_for(nodes, rank), batch.count
        if cells < 2 or (stalled and cells < 2 * coarser):
            break
        fitted = fit_filter(source, preconditioner, batch, cells, run)
        rows, preconditioner = not_interior(source, fitted, batch, run), fitted.preconditioner
        batch = Batch(listed=True, rows=rows, count=len(rows))
        # Clusters near the boundary survive a coarse grid; points in convex position, any.
        if len(rows) > 0.98 * before:
            break
        stalled = 2 * len(rows) > before
    return batch.rows if batch.listed else np.arange(source.count), preconditioner


def cells_for(nodes: float, rank: int) -> int:
    """The cells along an edge of the finest grid with at most so many nodes on its surface."""
    cells = 1
    while (cells + 2) ** rank - cells**rank <= nodes and cells < interior.MAX_CELLS:
        cells += 1
    return cells


def fit_filter(
    source: Source, preconditioner: Preconditioner, batch: Batch, cells: int, run: Run
) -> InteriorFilter:
    rank = preconditioner.rank
    count, nodes = 2 * rank * cells ** (rank - 1), (cells + 1) ** rank
    grid, rows = Grid(cells, np.zeros(nodes), np.zeros(count * rank)), np.full(count, -1)
    size = batch.count if batch.listed else min(batch.count, max(16384, batch.count // 32))
    run.call(interior.elect_champions, source, preconditioner, batch, size, grid, rows)
    champions = place_cloud(source, preconditioner, rows[rows >= 0], run)
    run.call(pack_blocks, champions)
    parts = spans(nodes, max(_SHARED_NODES, -(-nodes // (2 * (1 + nodes // 8192)))))
    steepest = max(run.map(interior.bound_nodes, [(champions, grid, *part) for part in parts]))
    run.call(interior.fit_cells, grid, rank, count)
    inner = max(preconditioner.inner, interior.ball_radius(steepest, rank, cells))
    return InteriorFilter(preconditioner._replace(inner=inner), grid, steepest)


def not_interior(source: Source, fitted: InteriorFilter, batch: Batch, run: Run) -> Ints:
    """The rows of the batch that the interior filter does not prove interior."""
    parts = spans(batch.count, min(_JOB_ROWS, max(_SHARED_ROWS, -(-batch.count // 2))))
    # Only the pages that survivors are written to are ever touched.
    found = np.empty(batch.count, np.int64)
    jobs = [(source, *fitted, batch, *part, found[part[0] :]) for part in parts]
    counts = run.map(interior.filter_rows, jobs)
    return np.concatenate(
        [found[first : first + count] for (first, _), count in zip(parts, counts, strict=True)]
    )
