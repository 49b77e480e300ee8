"""Filtering clusters one by one. Seen from the middle of the cloud, all of a small cluster is near
the boundary; but what is interior to its own cluster is interior to the whole."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array, Indices, union
from hullframe.engine.filters.interior import discard_interior
from hullframe.engine.precondition.fitting import (
    find_bounds,
    make_preconditioner,
    source_points,
    spread_sample,
)
from hullframe.engine.precondition.layout import cloud_source, place_cloud
from hullframe.kernels.filters.interior import MAX_RANK
from hullframe.kernels.precondition.whitening import Preconditioner, Source
from hullframe.kernels.runtime.run import Run, spans

_MOST_CLUSTERS = 24
_SAMPLE_STEP = 8
# Seeds have found all clusters when one more shrinks the squared distance to them to this share.
# On a smooth curve, it shrinks to a quarter at best.
_DROP = 0.2


def discard_in_clusters(
    source: Source, preconditioner: Preconditioner, rows: Indices, run: Run
) -> Indices:
    """Those of the ascending rows that are not proved interior to a cluster of them."""
    most = min(len(rows) // _least_rows(preconditioner), _MOST_CLUSTERS)
    labels = _labels(source, rows, most) if most > 1 and preconditioner.rank <= MAX_RANK else None
    if labels is None:
        return rows
    clusters = (rows[labels == label] for label in range(labels.max() + 1))
    return union(*(_filtered(source, preconditioner, cluster, run) for cluster in clusters))


def _least_rows(preconditioner: Preconditioner) -> int:
    """A smaller cluster is decided sooner than it is filtered."""
    return max(4096, 256 << preconditioner.rank)


def _filtered(source: Source, preconditioner: Preconditioner, rows: Indices, run: Run) -> Indices:
    if len(rows) < _least_rows(preconditioner):
        return rows
    rank, own = preconditioner.rank, cloud_source(place_cloud(source, preconditioner, rows, run))
    bounds, sample = find_bounds(own, run), spread_sample(len(rows), rank)
    assert bounds is not None
    own_preconditioner = make_preconditioner(
        own, bounds, np.full(rank, preconditioner.error), sample, run
    )
    return (
        rows
        if own_preconditioner is None
        else rows[discard_interior(own, own_preconditioner, run)[0]]
    )


def _labels(source: Source, rows: Indices, most: int) -> Array | None:
    """The nearest seed of each row, or None if they form no clusters. It only affects speed."""
    sample = source_points(source, rows[spread_sample(len(rows), 0)[::_SAMPLE_STEP]])
    centre, widths = sample.mean(0), np.ptp(sample, axis=0)
    widths[widths < 1e-100] = np.inf
    seeds = _seeds((sample - centre) / widths, most)
    if len(seeds) < 2:
        return None
    labels, levels = np.empty(len(rows), np.uint8), (seeds**2).sum(1) / 2
    for first, last in spans(len(rows), 1 << 13):
        scores = (source_points(source, rows[first:last]) - centre) @ (seeds / widths).T
        labels[first:last] = (scores - levels).argmax(1)
    return labels


def _seeds(sample: Array, most: int) -> Array:
    """Take again and again the point farthest from those taken, up to the last sudden drop."""
    chosen, count, reach = [0], 0, ((sample - sample[0]) ** 2).sum(1)
    for _ in range(most - 1):
        chosen.append(int(reach.argmax()))
        before = reach[chosen[-1]]
        reach = np.minimum(reach, ((sample - sample[chosen[-1]]) ** 2).sum(1))
        if reach.max() < _DROP * before:
            count = len(chosen)
    return sample[chosen[:count]]
