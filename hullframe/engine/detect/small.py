"""Small inputs in one compiled call, since Python's overhead would otherwise dominate them."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.options import Options
from hullframe.base.vectors import fits_floats
from hullframe.kernels.clarkson.small import decide_small
from hullframe.kernels.runtime.calling import machine_code

_MOST_ROWS, _MOST_WORK = 3000, 200_000


def is_small(rows: Array, options: Options) -> bool:
    """Whether the quick path may try. It runs on one thread and takes some milliseconds at most."""
    count, dimension = rows.shape
    plain = options.method == "auto" and not options.distance
    work = count * dimension * (dimension + 8)
    return plain and count <= _MOST_ROWS and 0 < work < _MOST_WORK and fits_floats(rows)


def decide_in_one_call(
    rows: Array, offsets: Array | None, roundoff: float, tiny: bool
) -> tuple[Indices, int, Array] | None:
    """The kept rows, the rank and an interior point; or None if the general path is needed."""
    count, dimension = rows.shape
    flat = rows.astype(np.float64, order="C", copy=False).ravel()
    heads = flat if offsets is None else offsets.astype(np.float64, order="C", copy=False)
    indices, kept, centre = np.empty(count, np.int64), np.empty(1, np.int64), np.empty(dimension)
    rank = machine_code(decide_small, tiny)(
        (flat, heads, offsets is not None, 1, count, dimension, roundoff, indices, centre, kept)
    )
    return None if kept[0] < 0 else (indices[: kept[0]], rank, centre)
