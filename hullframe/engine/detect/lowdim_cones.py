"""Halfspaces in the plane and in space, and rays in one dimension more, by a hull of a section."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import SHARE, roundoff_for
from hullframe.engine.detect import lowdim
from hullframe.engine.solution import Solution
from hullframe.kernels.lowdim.cones import Section, cut_cone, judge_rows
from hullframe.kernels.lowdim.implying import Cone
from hullframe.kernels.precondition import polar
from hullframe.kernels.precondition.whitening import Source
from hullframe.kernels.runtime.calling import machine_code
from hullframe.kernels.runtime.run import Run

# Of the bound that `scale_rows` gives with the whole roundoff, a point's rounding is at most this
# share. A hull's clear corners stand out by a quarter of its tolerance, which covers that twice in
# each of three coordinates if the tolerance is this multiple.
_ROUNDING, _TOLERANCE = 0.1, 1.5
# Above this bound, one that each row has to itself is worth having.
_BLURRED = 1e-6


class Judged(NamedTuple):
    kept: Indices  # exactly irredundant among themselves, and by more than their roundoff
    unproved: Indices  # all other rows are implied by the kept ones


def judge_cone(
    source: Source,
    functional: Array,
    units: Array,
    relative: float | None,
    *,
    anchored: bool,
    inexact: bool,
    run: Run | None,
) -> Judged | None:
    """Rows that are exact as floats and of moderate size, with a functional to cut them by.

    `relative` is what `scale_rows` gave for them with the whole roundoff, if that is known.
    """
    count, dimension = source.count, source.dimension
    roundoff = roundoff_for(dimension + 1 - anchored)
    if relative is None:
        relative, _ = machine_code(polar.scale_rows)((source, functional, units, roundoff))
    if not relative < _BLURRED:
        return None
    points, out = np.empty((count, dimension)), np.empty(count, np.int64)
    cone = Cone(anchored, SHARE * roundoff * inexact, functional, units)
    machine_code(cut_cone)((source, cone, points.ravel()))
    faces = lowdim.find_faces(points, _TOLERANCE * relative, run)
    if faces is None or faces.doubtful:
        return None
    section = Section(points.ravel(), _ROUNDING * relative, faces.table.ravel(), len(faces.table))
    kept, unproved = machine_code(judge_rows)((source, cone, section, out))
    if not kept or (unproved and (not inexact or (anchored and out[-1] == 0))):
        return None
    return Judged(out[:kept].copy(), out[count - unproved :][::-1])


def solve_halfspaces(A: Array, b: Array, *, inexact: bool) -> Solution | None:
    """The pipeline fused for halfspaces whose numbers are exact as floats."""
    count, dimension = A.shape
    if dimension not in lowdim.HULLS:
        return None
    length = dimension + 1
    rows, scales = np.empty((count + 1) * length), np.empty(count + 1)
    units, functional, tight = np.empty(length), np.empty(length), np.empty(length + 1, np.int64)
    source = Source(rows, count + 1, dimension, 1, scales, representable=True)
    normals, offsets = np.ascontiguousarray(A, np.float64), np.ascontiguousarray(b, np.float64)
    if not (
        machine_code(polar.stack_halfspaces)((normals.ravel(), offsets, count, dimension, rows))
        and machine_code(polar.column_units)((source, units))
    ):
        return None
    machine_code(polar.find_functional)((source, True, False, units, functional, tight))
    arguments = source, functional, units
    relative, absolute = machine_code(polar.scale_rows)((*arguments, roundoff_for(dimension)))
    if inexact and absolute > 0.01 * units[0]:
        return None  # offsets near the origin may be roundoff beside the others
    judged = judge_cone(*arguments, relative, anchored=True, inexact=inexact, run=None)
    if judged is None or len(judged.unproved):
        return None
    kept = judged.kept if judged.kept[0] else judged.kept[1:]
    return Solution(kept - 1, dimension, 0.0 - functional[1:])
