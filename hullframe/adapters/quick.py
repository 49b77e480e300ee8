"""Small inputs in one compiled call, since Python's overhead would otherwise dominate them."""

from __future__ import annotations

import numpy as np

from hullframe.arrays import Array, Indices
from hullframe.kernels.calling import machine_code
from hullframe.kernels.small import decide_small
from hullframe.options import Options
from hullframe.vectors import fits_floats


def is_small(rows: Array, options: Options) -> bool:
    """Whether the quick path may try. It runs on one thread and takes some milliseconds at most."""
    count, dimension = rows.shape
    plain = options.method == "auto" and not options.distance
    return plain and 0 < count * dimension * (dimension + 8) < 40_000 and fits_floats(rows)


def decide_quickly(
    rows: Array, offsets: Array | None, roundoff: float, tiny: bool
) -> tuple[Indices, int, Array] | None:
    """The kept rows, the rank and an interior point; or None if the general path is needed."""
    count, dimension = rows.shape
    flat = rows.astype(np.float64, order="C", copy=False).ravel()
    heads = flat if offsets is None else offsets.astype(np.float64, order="C", copy=False)
    # The ends of the one input, the number kept, and then the kept rows.
    numbers, centre = np.zeros(count + 3, np.int64), np.empty(dimension)
    numbers[1] = count
    indices = numbers[3:]
    rank = machine_code(decide_small, tiny)(
        (
            flat,
            heads,
            offsets is not None,
            dimension,
            roundoff,
            numbers,
            0,
            1,
            indices,
            centre,
            numbers[2:],
        )
    )
    kept = numbers[2]
    return None if kept < 0 else (indices[:kept], rank, centre)
