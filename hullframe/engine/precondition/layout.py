"""Allocating a cloud for the kernels."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.precondition.cloud import SPARE, Cloud, place_rows
from hullframe.kernels.precondition.whitening import Preconditioner, Source
from hullframe.kernels.pricing.blocks import BLOCK, block_count
from hullframe.kernels.runtime.primitives import Ints
from hullframe.kernels.runtime.run import Run, spans


def place_cloud(source: Source, preconditioner: Preconditioner, rows: Ints, run: Run) -> Cloud:
    """The given rows after preconditioning. The blocks are left for `pack_blocks` to fill."""
    count, rank, blocks = len(rows), preconditioner.rank, block_count(len(rows))
    singles = np.zeros(blocks * BLOCK * rank + 16, np.float32)
    aligned = singles[-singles.ctypes.data % 64 // 4 :]
    points = np.zeros(count * rank + SPARE)
    cloud = Cloud(
        count,
        rank,
        preconditioner.error,
        preconditioner.inner,
        rows,
        points,
        aligned,
        np.empty(blocks),
    )
    parts = spans(count, max(64, (1 << 22) // (source.dimension * rank + 32)))
    run.map(place_rows, [(source, preconditioner, cloud, *part) for part in parts])
    return cloud


def cloud_source(cloud: Cloud) -> Source:
    """Placed points as the source of a second preconditioner, whose noise is the cloud's error."""
    return Source(cloud.points, cloud.count, cloud.rank, 0, np.empty(0), representable=False)
