"""The pipeline fused into one compiled call, for small inputs on which floats prove every row."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.options import Options
from hullframe.base.vectors import fits_floats
from hullframe.engine.detect.lowdim_cones import solve_halfspaces
from hullframe.engine.solution import Solution
from hullframe.kernels.clarkson.small import HALFSPACES, POINTS, ROUNDED_HALFSPACES, decide_small
from hullframe.kernels.precondition.elimination import eliminate_equations, split_off_opposites
from hullframe.kernels.runtime.calling import machine_code

_MOST_ROWS, _MOST_WORK = 3000, 200_000
_FEW_ROWS = 100  # with more, the hulls of the plane and of space are quicker than Clarkson's loop
# Equations that magnify roundoff to more than this may be meant as dependent: presolve judges them.
_MOST_BLUR = 1e-9


def is_small(rows: Array, options: Options) -> bool:
    return has_small_shape(rows.shape, options) and fits_floats(rows)


def has_small_shape(shape: tuple[int, ...], options: Options) -> bool:
    """Whether that call may try. It runs on one thread and takes some milliseconds at most."""
    count, dimension = shape
    plain = options.method == "auto" and not options.distance
    return plain and count <= _MOST_ROWS and 0 < count * dimension * (dimension + 8) < _MOST_WORK


def solve_small(rows: Array, offsets: Array | None, roundoff: float) -> Solution | None:
    """Points, or halfspaces with their `offsets`; None if floats leave a row undecided."""
    if offsets is None:
        return _decide(rows, None, POINTS, roundoff)
    if len(rows) <= _FEW_ROWS:
        solution = _decide(rows, offsets, HALFSPACES, roundoff)
        return solution or solve_halfspaces(rows, offsets, inexact=roundoff > 0)
    solution = solve_halfspaces(rows, offsets, inexact=roundoff > 0)
    return solution or _decide(rows, offsets, HALFSPACES, roundoff)


def solve_alike(A: Array, b: Array, roundoff: float) -> Iterator[tuple[int, Solution]]:
    """For a stack of systems of one shape, the place and answer of each that the call decides."""
    count, rows, dimension = A.shape
    _, kept, indices, centres = _call_kernel(A, b, HALFSPACES, roundoff, count)
    indices, centres = indices.reshape(count, rows), centres.reshape(count, dimension)
    for i, size in enumerate(kept.tolist()):
        if size >= 0:
            yield i, Solution(indices[i, :size], dimension, centres[i])


def solve_small_flat(
    A: Array, b: Array, A_eq: Array, b_eq: Array, roundoff: float
) -> Solution | None:
    """`solve_small` for finite normals with equations, given as such or as opposite rows.

    The answer has neither a centre nor a structure, which only exact arithmetic can give.
    """
    count, dimension = A.shape
    rows, order = np.empty((count + len(b_eq), dimension + 1)), np.arange(count + len(b_eq))
    rows[:count, :-1], rows[:count, -1], rows[count:, :-1], rows[count:, -1] = A, b, A_eq, b_eq
    pairs = machine_code(split_off_opposites)((rows, count, dimension + 1, order))
    others, equations = count - 2 * pairs, pairs + len(b_eq)
    if not (0 < equations < dimension and others):
        return None
    if pairs:
        rows = rows[np.concatenate([order[:others], order[others + pairs :]])]
    reduced = np.empty((others, dimension + 1 - equations))
    arguments = rows, others, equations, dimension + 1, roundoff, reduced
    blur = machine_code(eliminate_equations)(arguments)
    if not blur < _MOST_BLUR:
        return None
    found = _decide(reduced[:, :-1], reduced[:, -1], ROUNDED_HALFSPACES, max(blur, roundoff))
    if found is None:
        return None
    kept = np.concatenate([order[found.indices], order[others:count]])
    kept.sort()
    return Solution(kept, found.dimension)


def _decide(rows: Array, offsets: Array | None, kind: int, roundoff: float) -> Solution | None:
    rank, kept, indices, centre = _call_kernel(rows, offsets, kind, roundoff, 1)
    if kept[0] < 0:
        return None
    if offsets is None:
        return Solution(indices[: kept[0]], rank)
    return Solution(indices[: kept[0]], len(centre), centre)


def _call_kernel(
    rows: Array, offsets: Array | None, kind: int, roundoff: float, systems: int
) -> tuple[int, Array, Array, Array]:
    """The rank of points, and system after system: how many rows stay, which, and the centre."""
    count, dimension = rows.shape[-2:]
    flat = rows.astype(np.float64, order="C", copy=False).ravel()
    heads = flat if offsets is None else offsets.astype(np.float64, order="C", copy=False)
    indices, kept = np.empty(systems * count, np.int64), np.empty(systems, np.int64)
    centres = np.empty(systems * dimension)
    rank = machine_code(decide_small)(
        (flat, heads, kind, systems, count, dimension, roundoff, indices, centres, kept)
    )
    return rank, kept, indices, centres
