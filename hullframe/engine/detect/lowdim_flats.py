"""Points that lie in a plane or a 3-D flat of a higher space, by the hull of their shadows."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.vectors import Vectors
from hullframe.engine.detect import lowdim
from hullframe.engine.detect.verdicts import Verdicts, all_decided
from hullframe.engine.lp.rational import spanning_columns
from hullframe.engine.precondition.coordinates import compact
from hullframe.engine.precondition.flats import fit_flat
from hullframe.kernels.lowdim.predicates import LARGEST, SMALLEST
from hullframe.kernels.runtime.run import Run

# A dropped point and the combination that holds it may each be off the flat by the first share of
# the radii, and the second is for the miss inside the flat. That is a tenth more than the radii,
# which still leaves a stream's chunks their own share.
_OFF_FLAT, _IN_FLAT = 0.2, 0.7
_PROBES = 8


def exact_verdicts(points: Vectors, run: Run) -> Verdicts | None:
    """With no tolerance. Any columns that span the others give the same verdicts."""
    if points.length < 3 or len(points) < 3:
        return None
    shadows = points if points.representable or points.length > 4 else compact(points)
    if not shadows.representable:
        return None
    if points.length <= 4 and (found := _verdicts(points, shadows.floats, 0.0, run)):
        return found
    if not _seems_low(shadows.floats):
        return None
    columns = [column - 1 for column in spanning_columns(shadows)[1:]]
    if len(columns) == points.length - 1:
        return None
    return _verdicts(points, shadows.floats.take(columns, 1), 0.0, run)


def verdicts_within(points: Vectors, radii: Array, roundoff: float, run: Run) -> Verdicts | None:
    """For floats, whose radii are `roundoff` times the magnitude of each column."""
    floats, sizes = points.floats, radii[radii > 0] / roundoff
    if points.length < 4 or not ((sizes > SMALLEST) & (sizes < LARGEST)).all():
        return None
    if len(points) < 3 or not _seems_low(floats):
        return None
    free, _, equations = fit_flat(floats, _OFF_FLAT * radii, run)
    if equations is None or len(free) not in lowdim.HULLS:
        return None
    # A miss in the free columns carries over to the others by the slopes, in units of the radii.
    slopes = equations[:, free + 1] * (_OFF_FLAT * radii[free])
    stretch = np.sqrt(1.0 + np.linalg.eigvalsh(slopes.T @ slopes)[-1])
    return _verdicts(points, floats.take(free, 1), 0.999 * _IN_FLAT * roundoff / stretch, run)


def _verdicts(points: Vectors, shadows: Array, roundoff: float, run: Run) -> Verdicts | None:
    rank = shadows.shape[1]
    hull = lowdim.find_hull(shadows, roundoff, 0.0, run.workers) if rank in lowdim.HULLS else None
    if hull is None or (roundoff and hull.doubtful):
        return None
    return all_decided(points, hull.rows, rank)


def _seems_low(floats: Array) -> bool:
    """Whether a few rows span at most three dimensions, and fewer than they could."""
    probes = floats[:: max(len(floats) // _PROBES, 1)][:_PROBES]
    with np.errstate(all="ignore"):
        probes = np.nan_to_num(probes / np.abs(probes).max(0))
    rank = np.count_nonzero(np.linalg.svd(probes - probes[0], compute_uv=False) > 1e-12)
    return bool(rank < min(4, floats.shape[1]))
