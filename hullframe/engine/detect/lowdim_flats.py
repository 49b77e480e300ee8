"""Points that lie in a plane or a 3-D flat of a higher space, by the hull of their shadows."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.options import Options
from hullframe.base.problem import SHARE, roundoff_for
from hullframe.engine.detect import lowdim
from hullframe.engine.solution import Solution
from hullframe.kernels.lowdim.shadows import MOST_RANK, find_shadow
from hullframe.kernels.runtime.calling import machine_code
from hullframe.kernels.runtime.run import Run

# A tenth more than a solve's share of the roundoff still leaves a stream's chunks theirs.
_SHARE = 1.1 * SHARE
# Corners that stand out by this many times the roundoff do so in any good choice of columns.
_CLEARANCE = 64


def solve_flat(points: Array, options: Options, run: Run | None = None) -> Solution | None:
    """The pipeline fused for floats that are flat but for roundoff, if their corners are clear."""
    if points.dtype != np.float64 or not options.roundoff or options.distance:
        return None
    free, misfit, stretch = shadow_of(points)
    roundoff = roundoff_for(points.shape[1])
    # A dropped point and the combination that holds it may each be off the flat by the misfit.
    inside = (_SHARE * roundoff - 2 * misfit) / stretch
    if len(free) not in lowdim.HULLS or not inside > 0:
        return None
    shadows = points.take(free, 1)
    hull = lowdim.find_hull(shadows, inside, 0.0, run)
    if hull is None:
        return None
    clear = lowdim.find_hull(shadows.take(hull.rows, 0), _CLEARANCE * roundoff * stretch, 0.0, run)
    if clear is None or clear.doubtful or len(clear.rows) < len(hull.rows):
        return None
    return Solution(hull.rows, len(free))


def shadow_of(points: Array) -> tuple[Indices, float, float]:
    """The columns and bounds of `find_shadow`. There are no columns unless the points seem flat."""
    count, width = points.shape
    free = np.empty(MOST_RANK + 1, np.int64)
    if count < 3 or width < 3:
        return free[:0], np.inf, np.inf
    rank, misfit, stretch = machine_code(find_shadow)((points.ravel(), count, width, free))
    return free[: rank if rank < width else 0], misfit, stretch
