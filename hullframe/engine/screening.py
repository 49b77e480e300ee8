"""Driving the kernels over a cloud: chart, sieve, and the detection loop in rounds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.engine.layout import place_cloud
from hullframe.engine.run import Run, spans
from hullframe.engine.sifting import sift
from hullframe.kernels import tree
from hullframe.kernels.blocks import BLOCK, block_count
from hullframe.kernels.chart import Bounds, Chart, Source, bound_rows, fit_chart
from hullframe.kernels.cloud import measure_rows, pack_blocks, sort_far_first
from hullframe.kernels.copies import distinct_rows
from hullframe.kernels.detection import EXTREME, OPEN, Task, decide_rows
from hullframe.kernels.machine import Bytes, Floats, Ints
from hullframe.kernels.vectors import padded

_SAMPLE = 2048
_TREE_FROM = 8192


class Screen(NamedTuple):
    """The kernels' verdicts. Rows that are not listed are interior, or copies."""

    rows: Ints
    verdicts: Bytes
    rank: int

    def with_verdict(self, *verdicts: int) -> Ints:
        chosen = np.zeros(OPEN + 1, bool)
        chosen[list(verdicts)] = True
        return np.sort(self.rows[chosen[self.verdicts]])


def find_bounds(source: Source, run: Run) -> Bounds | None:
    """The bounding box of a source's points, or None if one holds NaN."""
    dimension = source.dimension
    parts = spans(source.count, max(1, (1 << 19) // dimension))
    # Boxes lie far apart in memory, so that threads do not share cache lines.
    ends = np.empty((len(parts), 2, dimension + 16))
    holders = np.empty((len(parts), 2 * dimension + 16), np.int64)
    jobs = [
        (source, *part, Bounds(ends[i, 0], ends[i, 1], holders[i])) for i, part in enumerate(parts)
    ]
    if not all(run.map(bound_rows, jobs)):
        return None
    low, high, columns = ends[:, 0, :dimension], ends[:, 1, :dimension], np.arange(dimension)
    lowest, highest = holders[low.argmin(0), columns], holders[high.argmax(0), columns + dimension]
    return Bounds(low.min(0), high.max(0), np.concatenate([lowest, highest]))


def spread_sample(count: int, dimension: int) -> Ints:
    """Rows from all over the input, at irregular steps so that no grid can alias."""
    size = _SAMPLE + 8 * dimension
    if count <= size:
        return np.arange(count)
    steps = np.arange(size)
    return ((steps + steps * 0.6180339887 % 1.0) * (count / size)).astype(np.int64)


def make_chart(
    source: Source, bounds: Bounds, noise: Floats, sample: Ints, run: Run
) -> Chart | None:
    """A chart that is fitted to the sample and the extremes, or None if they are all but flat."""
    dimension = source.dimension
    if source.count <= np.count_nonzero(bounds.high > bounds.low):
        return None
    if len(sample) < source.count:
        sample = np.concatenate([sample, bounds.holders])
    centre, axes = np.zeros(dimension), np.zeros(dimension * padded(dimension))
    arguments = (source, bounds, sample, len(sample), noise, centre, axes, run.stop)
    rank, error, inner = run.call(fit_chart, *arguments, long=dimension > 200)
    return Chart(centre, axes, rank, error, inner) if inner > 0.0 else None


def screen(
    source: Source, chart: Chart, tolerant: bool, run: Run, known: Floats | None = None
) -> Screen:
    """Decide what floats can. `known` points help to discard rows, and get no verdicts."""
    rows = sift(source, chart, run, known)
    rows = rows[: run.call(distinct_rows, source, rows, len(rows))]
    run.advance(source.count - len(rows))
    if chart.rank <= tree.MAX_RANK and len(rows) >= _TREE_FROM:
        cloud = place_cloud(source, chart, rows, run)
        index = _build_tree(cloud, run)
    else:
        cloud = place_cloud(source, chart, _far_first(source, chart, rows, run), run)
        index = tree.Tree(0, np.empty(0))
    run.call(pack_blocks, cloud)
    verdicts, wanted = np.zeros(cloud.count, np.uint8), np.zeros(cloud.count, np.uint8)
    long = cloud.count * cloud.rank > 1 << 20 or cloud.rank > 48
    for parts in _rounds(cloud.count, cloud.rank, bool(index.leaves)):
        listed = np.flatnonzero(wanted) if not index.leaves else np.empty(0, np.int64)
        listed = listed[
            (verdicts[listed] == 0) | (verdicts[listed] == EXTREME) | (verdicts[listed] == OPEN)
        ]
        tasks = [Task(*part, parts[0][0], listed, len(listed), tolerant) for part in parts]
        jobs = [(source, cloud, index, task, verdicts, wanted, run.stop) for task in tasks]
        run.map(decide_rows, jobs, long=long, rows=[last - first for first, last in parts])
    return Screen(cloud.rows, verdicts, chart.rank)


def _far_first(source: Source, chart: Chart, rows: Ints, run: Run) -> Ints:
    norms, ordered = np.empty(len(rows)), np.empty_like(rows)
    parts = spans(len(rows), max(64, (1 << 22) // (source.dimension * chart.rank + 32)))
    run.map(measure_rows, [(source, chart, rows, *part, norms) for part in parts])
    run.call(sort_far_first, rows, norms, len(rows), ordered)
    return ordered


def _build_tree(cloud: tree.Cloud, run: Run) -> tree.Tree:
    blocks = block_count(cloud.count)
    span = leaves = 1 << (blocks - 1).bit_length()
    index = tree.Tree(leaves, np.zeros(2 * leaves * tree.NODE))
    while span:
        parts = spans(-(-blocks // span), max(1, 512 // span))
        run.map(tree.build_nodes, [(cloud, index, span, *part) for part in parts])
        span //= 2
    return index


def _rounds(count: int, rank: int, independent: bool) -> list[list[tuple[int, int]]]:
    """Cut positions into rounds of tasks. Tasks learn from earlier rounds only, so rounds start
    small, when there is most to learn."""
    if independent:
        return [spans(count, 2048)]
    rounds, start, size = [], 0, 4 * BLOCK
    largest = max(4 * BLOCK, (1 << 16) // (rank * rank + 28) & -BLOCK)
    while start < count:
        tasks = 2 if size < largest else min(64, 2 * max(2, start // (2 * size)))
        end = min(count, start + tasks * size)
        # Tasks of equal size, an even number of them, keep threads busy to the end of a round.
        share = -(-(end - start) // (2 * -(-(end - start) // (2 * size))))
        rounds.append(spans(end, block_count(share) * BLOCK, start))
        start, size = end, min(2 * size, largest)
    return rounds
