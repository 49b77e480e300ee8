"""Cutting Clarkson's loop into tasks for threads: along a tree, or in rounds, farthest first."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import NO_ROWS
from hullframe.engine.filters.combinations import interior_combinations, patience
from hullframe.engine.precondition.layout import place_cloud
from hullframe.kernels.clarkson.detection import (
    EXTREME,
    INSIDE,
    UNDECIDED,
    decide_rows,
)
from hullframe.kernels.lp.covering import Tolerance
from hullframe.kernels.lp.gauges import WIDEN_FROM, widen_inner
from hullframe.kernels.precondition.cloud import Cloud, measure_rows, pack_blocks, sort_far_first
from hullframe.kernels.precondition.whitening import Preconditioner, Source
from hullframe.kernels.pricing import tree
from hullframe.kernels.pricing.blocks import BLOCK, block_count
from hullframe.kernels.pricing.workspace import Task
from hullframe.kernels.runtime.primitives import Bytes, Ints
from hullframe.kernels.runtime.run import Run, spans

_SUBTREE = 256  # blocks
_WIDEN_RANK, _HIGH_RANK = 24, 16
_MAY_MATTER = np.isin(np.arange(UNDECIDED + 1), (0, EXTREME, UNDECIDED))


class Job(NamedTuple):
    source: Source
    preconditioner: Preconditioner
    tolerance: Tolerance
    run: Run


def decide_by_tree(job: Job, rows: Ints) -> tuple[Ints, Bytes]:
    source, preconditioner, tolerance, run = job
    cloud = place_cloud(source, preconditioner, rows, run)
    index = _build_tree(cloud, run)
    run.call(pack_blocks, cloud)
    verdicts, wanted = np.zeros(cloud.count, np.uint8), np.zeros(cloud.count, np.uint8)
    parts = spans(cloud.count, min(2048, block_count(cloud.count // 8) * BLOCK))
    tasks = [Task(*part, 0, NO_ROWS, 0) for part in parts]
    jobs = [(source, cloud, index, task, tolerance, verdicts, wanted, run.stop) for task in tasks]
    run.map(decide_rows, jobs, long=cloud.count > 1 << 18, rows=[b - a for a, b in parts])
    return cloud.rows, verdicts


def decide_in_rounds(job: Job, rows: Ints) -> tuple[Ints, Bytes]:
    """Decide rows that come farthest first. Those found interior in bulk are left out."""
    source, preconditioner, tolerance, run = job
    cloud, no_tree = place_cloud(source, preconditioner, rows, run), tree.Tree(0, np.empty(0))
    run.call(pack_blocks, cloud)
    verdicts, wanted = np.zeros(cloud.count, np.uint8), np.zeros(cloud.count, np.uint8)
    long = cloud.count * cloud.rank > 1 << 18 or cloud.rank > 48
    known, widened, combined_with = NO_ROWS, cloud.rank > _WIDEN_RANK, 0
    for parts in _rounds(cloud.count, cloud.rank):
        start, end = parts[0][0], parts[-1][1]
        tasks = [Task(*part, start, known, len(known)) for part in parts]
        jobs = [
            (source, cloud, no_tree, task, tolerance, verdicts, wanted, run.stop) for task in tasks
        ]
        run.map(decide_rows, jobs, long=long, rows=[last - first for first, last in parts])
        known = np.flatnonzero(wanted)
        known = known[_MAY_MATTER[verdicts[known]]]
        left = cloud.count - end
        if 4 * np.count_nonzero(verdicts[start:end] == INSIDE) < end - start:
            continue
        if (
            left >= 4 * BLOCK
            and patience(len(known), cloud.rank)
            and len(known) > 1.1 * combined_with
        ):
            combined_with, inside = len(known), interior_combinations(cloud, known, end, run)
            if 2 * np.count_nonzero(inside) > left:
                # What is decided again was counted once, so the bar may run a little ahead.
                run.advance(int(inside.sum()))
                rows = rows[~inside & (verdicts != INSIDE)]
                del cloud, tasks, jobs
                return decide_in_rounds(job, rows)
        if not widened and left >= WIDEN_FROM * cloud.rank:
            inner = run.call(widen_inner, cloud, min(block_count(end), 16))
            cloud, widened = cloud._replace(inner=inner), True
    return rows, verdicts


def far_first(job: Job, rows: Ints) -> Ints:
    source, preconditioner, run = job.source, job.preconditioner, job.run
    norms, ordered = np.empty(len(rows)), np.empty_like(rows)
    parts = spans(len(rows), max(64, (1 << 22) // (source.dimension * preconditioner.rank + 32)))
    run.map(measure_rows, [(source, preconditioner, rows, *part, norms) for part in parts])
    run.call(sort_far_first, rows, norms, len(rows), ordered)
    return ordered


def _build_tree(cloud: Cloud, run: Run) -> tree.Tree:
    blocks = block_count(cloud.count)
    span = leaves = 4 ** -(-(blocks - 1).bit_length() // 2)
    index = tree.Tree(leaves, np.zeros(leaves // 2 * tree.FAMILY))
    while span:
        # Large runs are halved one level at a time, so that threads can share the halves.
        least = span if span > _SUBTREE else 1
        jobs = [(cloud, index, first, span, least) for first in range(0, blocks, span)]
        run.map(tree.build_nodes, jobs)
        span = least // 2
    return index


def _rounds(count: int, rank: int) -> list[list[tuple[int, int]]]:
    """Cut positions into rounds of tasks. Tasks learn from earlier rounds only, so rounds start
    small, when there is most to learn."""
    rounds, start, size = [], 0, 4 * BLOCK
    largest = max(4 * BLOCK, (1 << 16) // (rank * rank + 28) & -BLOCK)
    # In high rank an interior row is costly, so stop soon after the first and filter in bulk.
    while rank >= _HIGH_RANK and start < min(count, 4 * size):
        rounds.append(spans(min(count, start + size), BLOCK, start))
        start += size
    while start < count:
        tasks = 2 if size < largest else min(64, 2 * max(2, start // (2 * size)))
        end = min(count, start + tasks * size)
        # Tasks of equal size, an even number of them, keep threads busy to the end of a round.
        share = -(-(end - start) // (2 * -(-(end - start) // (2 * size))))
        rounds.append(spans(end, block_count(share) * BLOCK, start))
        start, size = end, min(2 * size, largest)
    return rounds
