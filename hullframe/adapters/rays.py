"""Rays: the engine's own problem."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.options import Options
from hullframe.base.problem import Problem
from hullframe.base.vectors import Vectors


def rays_problem(rays: Array, options: Options) -> Problem:
    inexact = options.roundoff and (rays.dtype == np.float64 or options.distance > 0)
    return Problem("rays", Vectors(rays, affine=False), len(rays), inexact, options.distance)
