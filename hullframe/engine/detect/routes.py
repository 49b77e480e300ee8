"""Choosing the route on which floats prove what they can."""

from __future__ import annotations

from hullframe.base.arrays import Indices
from hullframe.base.vectors import Vectors
from hullframe.engine.detect.dense import DenseRoute
from hullframe.engine.detect.verdicts import Verdicts
from hullframe.engine.exact import decide_exactly
from hullframe.engine.presolve.system import System
from hullframe.kernels.runtime.run import Run


def detect(system: System, run: Run) -> Verdicts:
    """Under a tolerance, a row is decided only with its roundoff to spare."""
    route = DenseRoute(run)
    if system.quotient is None:
        return route.points(system.vectors, system.radii, system.bounds)
    polar = system.quotient.polar
    if not system.problem.inexact:
        return route.cone(system.vectors, None, polar, anchored=system.anchored)
    verdicts = route.roomy_cone(system.vectors, polar) if polar and polar.absolute else None
    return verdicts or route.cone(system.vectors, system.radii, anchored=system.anchored)


def extreme_rows(vectors: Vectors, run: Run, *, anchored: bool = False) -> Indices:
    """The rows of a pointed cone, or the points, that are extreme with no tolerance."""
    route = DenseRoute(run)
    if vectors.affine:
        return decide_exactly(route.points(vectors), run)
    return decide_exactly(route.cone(vectors, None, anchored=anchored), run)
