"""Points that lie in a flat of few dimensions, by the hull of their shadows on some of the axes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import NO_ROWS, Array, Indices
from hullframe.base.options import Options
from hullframe.base.problem import DISTANCE_SHARE, SHARE, roundoff_for
from hullframe.engine.detect.lowdim import HULLS, Hull, find_hull
from hullframe.engine.detect.small import is_small, solve_small
from hullframe.engine.solution import Solution
from hullframe.kernels.lowdim.gathering import THICK
from hullframe.kernels.lowdim.predicates import LARGEST, SMALLEST
from hullframe.kernels.lowdim.shadows import find_shadow
from hullframe.kernels.runtime.calling import machine_code
from hullframe.kernels.runtime.run import Run

# A tenth more than a solve's share of the roundoff still leaves a stream's chunks theirs.
_SHARE = 1.1 * SHARE
# Corners that stand out by this many times the roundoff do so in any good choice of columns.
_CLEARANCE = 64
# The same for noise off the flat, if that is as many times below the caller's distance.
_QUIET = 8
_MOST_HULL_RANK, _MOST_SMALL_RANK = 3, 12


class _Tolerance(NamedTuple):
    roundoff: float = 0.0
    distance: float = 0.0


def solve_flat(points: Array, options: Options, run: Run | None = None) -> Solution | None:
    """The pipeline fused for floats that are flat but for noise, if their corners are clear."""
    if points.dtype != np.float64 or not options.roundoff:
        return None
    if options.distance:
        return _flat_within_distance(points, options, run)
    most = _MOST_SMALL_RANK if is_small(points, options) else _MOST_HULL_RANK
    free, misfit, stretch = shadow_of(points, most)
    if not len(free):
        return None
    roundoff = roundoff_for(points.shape[1])
    # A dropped point and the combination that holds it may each be off the flat by the misfit.
    inside = (_SHARE * roundoff - 2 * misfit) / stretch
    if not inside > 0:
        return None
    clearance = _Tolerance(roundoff=_CLEARANCE * roundoff * stretch)
    return _clear_corners(points.take(free, 1), _Tolerance(roundoff=inside), clearance, run)


def _flat_within_distance(points: Array, options: Options, run: Run | None) -> Solution | None:
    if not SMALLEST < options.distance < LARGEST:
        return None
    distance = float(options.distance)
    free, misfit, stretch = shadow_of(points, noise=distance / 2)
    if not len(free):
        return None
    # With the roundoff that the chunks of a stream may have spent.
    noise = misfit + roundoff_for(points.shape[1]) * float(np.abs(points).max())
    if not _QUIET * noise < distance:
        return None
    inside = _Tolerance(distance=(DISTANCE_SHARE * distance - 2 * noise) / stretch)
    clearance = _Tolerance(distance=_QUIET * noise * stretch)
    return _clear_corners(points.take(free, 1), inside, clearance, run)


def _clear_corners(
    shadows: Array, inside: _Tolerance, clearance: _Tolerance, run: Run | None
) -> Solution | None:
    hull = _solid_hull(shadows, inside, run)
    if hull is None:
        return None
    clear = _solid_hull(shadows.take(hull.rows, 0), clearance, run)
    if clear is None or clear.doubtful or len(clear.rows) < len(hull.rows):
        return None
    return Solution(hull.rows, shadows.shape[1])


def _solid_hull(points: Array, tolerance: _Tolerance, run: Run | None) -> Hull | None:
    """`find_hull` for any number of columns, all of which the points must need."""
    dimension, (roundoff, distance) = points.shape[1], tolerance
    if dimension in HULLS:
        return find_hull(points, roundoff, distance, run)
    if dimension == 1:
        ends = np.array(sorted((points.argmin(), points.argmax())), np.int64)
        first, last = points[ends, 0].tolist()
        is_long = abs(last - first) > THICK * max(roundoff * abs(first), distance)
        return Hull(ends, 0) if is_long else None
    found = solve_small(points, None, roundoff)
    return Hull(found.indices, 0) if found and found.dimension == dimension else None


def shadow_of(
    points: Array, most: int = _MOST_HULL_RANK, noise: float = 0.0
) -> tuple[Indices, float, float]:
    """The columns and bounds of `find_shadow`. There are no columns unless the points seem flat."""
    count, width = points.shape
    if count < 3 or width < 2:
        return NO_ROWS, np.inf, np.inf
    most, free = min(most, width - 1), np.empty(most + 1, np.int64)
    arguments = points.ravel(), count, width, most, noise, free
    rank, misfit, stretch = machine_code(find_shadow)(arguments)
    return free[:rank], misfit, stretch
