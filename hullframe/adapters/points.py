"""Points: `p` is extreme exactly when the cone of all rows `(1, p)` needs its row."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.options import Options
from hullframe.base.problem import Problem
from hullframe.base.vectors import Vectors


def points_problem(points: Array, options: Options) -> Problem:
    inexact = options.roundoff and points.dtype == np.float64
    return Problem("points", Vectors(points, affine=True), len(points), inexact, options.distance)
