"""Driving the search for convex combinations, in waves that grow while it succeeds."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import NO_ROWS, Array
from hullframe.engine.precondition.fitting import make_preconditioner
from hullframe.engine.precondition.layout import cloud_source, place_cloud
from hullframe.kernels.arithmetic.vectors import padded
from hullframe.kernels.filters.combinations import PANEL, Combiner, combine_rows
from hullframe.kernels.precondition.cloud import Cloud, pack_blocks
from hullframe.kernels.precondition.whitening import Bounds
from hullframe.kernels.runtime.primitives import Ints
from hullframe.kernels.runtime.run import Run, spans

_LOWEST_RANK = 7
_FEWEST_ROUNDS, _MOST_ROUNDS = 12, 300


def patience(members: int, rank: int) -> int:
    """How many rounds cost as much as deciding the point would; 0 if too few to succeed."""
    if rank < _LOWEST_RANK or members <= rank:
        return 0
    rounds = 7 * (4 * rank**3 + 100 * rank) // (members * (rank + 6))
    return min(rounds, _MOST_ROUNDS) if rounds >= _FEWEST_ROUNDS else 0


def interior_combinations(cloud: Cloud, members: Ints, start: int, run: Run) -> Array:
    """Which positions, from `start` on, are proved interior by weights on the members."""
    inside, rank, count = np.zeros(cloud.count, np.uint8), cloud.rank, len(members)
    # The cloud's points are the source of a second preconditioner, which is white on the members.
    source = cloud_source(cloud)
    box = Bounds(np.full(rank, -cloud.reach[0]), np.full(rank, cloud.reach[0]), NO_ROWS)
    preconditioner = make_preconditioner(source, box, np.full(rank, cloud.error), members, run)
    if preconditioner is None:
        return inside.view(bool)
    corners = place_cloud(source, preconditioner, members, run)
    run.call(pack_blocks, corners)
    matrix = np.zeros((padded(rank + 1), padded(count)))
    matrix[:rank, :count] = corners.points[: count * rank].reshape(count, rank).T
    matrix[rank, :count] = 1.0
    singles = matrix.astype(np.float32)
    combiner = Combiner(np.ascontiguousarray(singles.T), singles, matrix, patience(count, rank))
    # The deepest points come first: where they fail, so will the others.
    end, size = cloud.count, 4 * PANEL
    while end > start:
        first = max(start, end - size)
        parts = spans(end, min(-(-(end - first) // 2), max(128, (1 << 21) // matrix.size)), first)
        jobs = [
            (
                source,
                preconditioner,
                corners,
                combiner,
                np.arange(a, b),
                b - a,
                inside[a:],
                run.stop,
            )
            for a, b in parts
        ]
        run.map(combine_rows, jobs, long=matrix.size > 1 << 15)
        if 2 * np.count_nonzero(inside[first:end]) < end - first:
            break
        end, size = first, 8 * size
    return inside.view(bool)
