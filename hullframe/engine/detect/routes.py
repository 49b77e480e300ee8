"""Choosing the route on which floats prove what they can."""

from __future__ import annotations

from hullframe.base.arrays import NO_ROWS, Indices
from hullframe.base.vectors import Vectors
from hullframe.engine.detect import lowdim
from hullframe.engine.detect.dense import DenseRoute
from hullframe.engine.detect.lowdim_cones import judge_cone
from hullframe.engine.detect.lowdim_flats import shadow_of
from hullframe.engine.detect.verdicts import Verdicts, all_decided
from hullframe.engine.exact import decide_exactly
from hullframe.engine.lp.rational import spanning_columns
from hullframe.engine.precondition.coordinates import compact
from hullframe.engine.presolve.system import System
from hullframe.kernels.runtime.run import Run


def detect(system: System, run: Run) -> Verdicts:
    """Under a tolerance, a row is decided only with its roundoff to spare."""
    if system.quotient is None:
        exact = _exact_low_points(system.vectors, run) if system.radii is None else None
        return exact or DenseRoute(run).points(system.vectors, system.radii, system.bounds)
    return _low_cone(system, run) or _dense_cone(system, run)


def extreme_rows(vectors: Vectors, run: Run, *, anchored: bool = False) -> Indices:
    """The rows of a pointed cone, or the points, that are extreme with no tolerance."""
    route = DenseRoute(run)
    if vectors.affine:
        return decide_exactly(_exact_low_points(vectors, run) or route.points(vectors), run)
    return decide_exactly(route.cone(vectors, None, anchored=anchored), run)


def _exact_low_points(points: Vectors, run: Run) -> Verdicts | None:
    """With no tolerance, any columns that span the others give the same verdicts."""
    if points.length < 3 or len(points) < 3:
        return None
    shadows = points if points.length > 4 else compact(points)
    if not shadows.representable:
        return None
    floats, dimension = shadows.floats, points.length - 1
    hull = lowdim.find_hull(floats, run=run) if dimension in lowdim.HULLS else None
    if hull is None and len(shadow_of(floats)[0]):
        floats = floats.take([column - 1 for column in spanning_columns(shadows)[1:]], 1)
        if floats.shape[1] < dimension and floats.shape[1] in lowdim.HULLS:
            hull = lowdim.find_hull(floats, run=run)
    return None if hull is None else all_decided(points, hull.rows, floats.shape[1])


def _low_cone(system: System, run: Run) -> Verdicts | None:
    assert system.quotient is not None and system.structure is not None
    polar, vectors, inexact = system.quotient.polar, system.vectors, system.problem.inexact
    if vectors.length - 1 not in lowdim.HULLS or polar is None or not vectors.representable:
        return None
    # The kernels know the tolerance only of rows as they were given.
    if polar.source.data is not vectors.floats or (inexact and system.structure.lift is not None):
        return None
    source = polar.source._replace(data=vectors.floats.ravel())
    judged = judge_cone(
        source,
        polar.functional,
        polar.units,
        polar.relative if polar.absolute else None,
        anchored=system.anchored,
        inexact=inexact,
        run=run,
    )
    return judged and Verdicts(*judged, NO_ROWS, vectors.length - 1, vectors)


def _dense_cone(system: System, run: Run) -> Verdicts:
    assert system.quotient is not None
    route, polar = DenseRoute(run), system.quotient.polar
    if not system.problem.inexact:
        return route.cone(system.vectors, None, polar, anchored=system.anchored)
    verdicts = route.roomy_cone(system.vectors, polar) if polar and polar.absolute else None
    return verdicts or route.cone(system.vectors, system.radii, anchored=system.anchored)
