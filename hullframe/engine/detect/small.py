"""The pipeline fused into one compiled call, for small inputs on which floats prove every row."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.options import Options
from hullframe.base.vectors import fits_floats
from hullframe.engine.solution import Solution
from hullframe.kernels.clarkson.small import decide_small
from hullframe.kernels.runtime.calling import machine_code

_MOST_ROWS, _MOST_WORK = 3000, 200_000


def is_small(rows: Array, options: Options) -> bool:
    """Whether that call may try. It runs on one thread and takes some milliseconds at most."""
    count, dimension = rows.shape
    plain = options.method == "auto" and not options.distance
    work = count * dimension * (dimension + 8)
    return plain and count <= _MOST_ROWS and 0 < work < _MOST_WORK and fits_floats(rows)


def solve_small(rows: Array, offsets: Array | None, roundoff: float) -> Solution | None:
    """Points, or halfspaces with their `offsets`; None if floats leave a row undecided."""
    count, dimension = rows.shape
    flat = rows.astype(np.float64, order="C", copy=False).ravel()
    heads = flat if offsets is None else offsets.astype(np.float64, order="C", copy=False)
    indices, kept, centre = np.empty(count, np.int64), np.empty(1, np.int64), np.empty(dimension)
    rank = machine_code(decide_small)(
        (flat, heads, offsets is not None, 1, count, dimension, roundoff, indices, centre, kept)
    )
    if kept[0] < 0:
        return None
    if offsets is None:
        return Solution(indices[: kept[0]], rank)
    return Solution(indices[: kept[0]], dimension, centre)
