"""Choosing the route on which floats prove what they can."""

from __future__ import annotations

from hullframe.base.arrays import NO_ROWS, Indices
from hullframe.base.problem import SHARE
from hullframe.base.vectors import Vectors
from hullframe.engine.detect import lowdim
from hullframe.engine.detect.dense import DenseRoute
from hullframe.engine.detect.lowdim_cones import judge_cone
from hullframe.engine.detect.lowdim_flats import exact_verdicts, verdicts_within
from hullframe.engine.detect.verdicts import Verdicts
from hullframe.engine.exact import decide_exactly
from hullframe.engine.presolve.system import System
from hullframe.kernels.runtime.run import Run


def detect(system: System, run: Run) -> Verdicts:
    """Under a tolerance, a row is decided only with its roundoff to spare."""
    if system.quotient is None:
        return _low_points(system, run) or DenseRoute(run).points(
            system.vectors, system.radii, system.bounds
        )
    return _low_cone(system, run) or _dense_cone(system, run)


def extreme_rows(vectors: Vectors, run: Run, *, anchored: bool = False) -> Indices:
    """The rows of a pointed cone, or the points, that are extreme with no tolerance."""
    route = DenseRoute(run)
    if vectors.affine:
        return decide_exactly(exact_verdicts(vectors, run) or route.points(vectors), run)
    return decide_exactly(route.cone(vectors, None, anchored=anchored), run)


def _low_points(system: System, run: Run) -> Verdicts | None:
    """What `solve_lowdim` has left: points that are flat, or not yet floats."""
    if system.radii is None:
        return exact_verdicts(system.vectors, run)
    return verdicts_within(system.vectors, system.radii, SHARE * system.problem.roundoff, run)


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
        anchored=system.anchored,
        inexact=inexact,
        workers=run.workers,
    )
    return judged and Verdicts(*judged, NO_ROWS, vectors.length - 1, vectors)


def _dense_cone(system: System, run: Run) -> Verdicts:
    assert system.quotient is not None
    route, polar = DenseRoute(run), system.quotient.polar
    if not system.problem.inexact:
        return route.cone(system.vectors, None, polar, anchored=system.anchored)
    verdicts = route.roomy_cone(system.vectors, polar) if polar and polar.absolute else None
    return verdicts or route.cone(system.vectors, system.radii, anchored=system.anchored)
