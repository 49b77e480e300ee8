"""Whether weights on a face's rows give a halfspace or a ray within its roundoff."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.residuals import add_product, upper_bound
from hullframe.kernels.arithmetic.vectors import dot
from hullframe.kernels.lowdim.predicates import Vector
from hullframe.kernels.lp.projection import Projection, enter, new_projection, next_column
from hullframe.kernels.precondition.whitening import Source
from hullframe.kernels.runtime.primitives import EPS, Floats, Ints, allocate, inlined, kernel, shift

_STEPS = 8


class Cone(NamedTuple):
    anchored: bool  # whether the rows are halfspaces, after a first row `0 <= 1`
    roundoff: float  # the share of the sizes in `Problem.radii` by which a row may be missed
    functional: Floats
    units: Floats  # the reciprocal magnitude of each column


class Workspace(NamedTuple):
    cone: Cone
    reach: Vector  # the reciprocal length of a halfspace set along each axis
    extent: Floats  # a magnitude of each of its coordinates
    radii: Floats
    rows: Ints
    weights: Floats
    solver: Projection


@inlined
def new_workspace(heap: Ints, source: Source, cone: Cone, reach: Vector) -> Workspace:
    numbers, rows = allocate(heap, 12, np.float64), allocate(heap, 4, np.int64)
    if cone.anchored and cone.roundoff > 0.0:
        _write_extent(source, cone.functional, numbers)
    solver = new_projection(heap, source.dimension + 1)
    return Workspace(cone, reach, numbers, shift(numbers, 4), rows, shift(numbers, 8), solver)


@inlined
def _write_extent(source: Source, functional: Floats, extent: Floats) -> None:
    """No more than `Problem.extent`, nor than the interior point's coordinates.

    Planes that cut the origin off show the set to be that far out, in any unit that rows share.
    """
    length, beyond = source.dimension + 1, 0.0
    for i in range(source.count):
        beyond = min(beyond, source.data[i * length])
    for i in range(source.count if beyond else 0):
        row, largest, entries = shift(source.data, i * length), 0.0, 0
        for k in range(1, length):
            largest, entries = max(largest, abs(row[k])), entries + (row[k] != 0.0)
        for k in range(1, length if entries > 1 else 0):
            extent[k] = max(extent[k], abs(row[k]) / largest)
    unit, beyond = 1.0, 0.0
    for k in range(1, length):
        unit = min(unit, extent[k])
    for i in range(source.count if unit else 0):
        row, largest = shift(source.data, i * length), 0.0
        for k in range(1, length):
            largest = max(largest, abs(row[k]))
        if -row[0] > beyond * largest:
            beyond = -row[0] / largest
    for k in range(1, length):
        extent[k] = min(unit * beyond, abs(functional[k]))


@inlined
def is_implied(
    source: Source, workspace: Workspace, row: int, support: tuple[int, int, int], shares: Vector
) -> bool:
    """Try the `shares` that the rows' points have, and then the best weights."""
    if workspace.cone.anchored and row == 0:
        return False  # `0 <= 1` is given, and might make a corner next to it needless
    target = shift(source.data, row * (source.dimension + 1))
    _write_radii(source, workspace, target)
    height = 1.0 / source.scales[row]
    for j in range(3):
        workspace.rows[j] = support[j]
        workspace.weights[j] = shares[j] * source.scales[support[j]] * height
    if _gives(source, workspace.rows, workspace.weights, source.dimension, workspace, target):
        return True
    solver = workspace.solver
    _project(source, workspace, target)
    return _gives(source, solver.members, solver.weights, solver.active[0], workspace, target)


@inlined
def _write_radii(source: Source, workspace: Workspace, target: Floats) -> None:
    """No more than the radii of `cone_cover`."""
    anchored, roundoff, _, units = workspace.cone
    largest = ceiling = total = top = 0.0
    for k in range(int(anchored), source.dimension + 1):
        size, term = abs(target[k]), abs(target[k]) * workspace.extent[k]
        largest, ceiling = max(largest, size * units[k]), max(ceiling, size)
        total, top = total + term, max(top, term)
    offset = abs(target[0]) + min(total, abs(target[0]) + 2.0 * (total - top))
    workspace.radii[0] = roundoff * offset
    for k in range(int(anchored), source.dimension + 1):
        size = ceiling if ceiling * units[k] <= largest else largest / units[k]
        if anchored:
            size = min(size, max(max(offset, total) * workspace.reach[k - 1], abs(target[k])))
        workspace.radii[k] = roundoff * size


@inlined
def _gives(
    source: Source, rows: Ints, weights: Floats, count: int, workspace: Workspace, target: Floats
) -> bool:
    length, squares = source.dimension + 1, 0.0
    for j in range(count):
        if not (weights[j] == 0.0 or 1e-100 < weights[j] < 1e100):
            return False
    for k in range(length):
        miss = (target[k], 0.0, abs(target[k]))
        for j in range(count):
            miss = add_product(miss, -weights[j], source.data[rows[j] * length + k])
        bound = upper_bound(miss, 5) + (1e-300 if miss[2] else 0.0)
        looser = (
            workspace.cone.anchored and k == 0 and miss[0] + miss[1] > 32.0 * EPS * EPS * miss[2]
        )
        if bound != 0.0 and not looser:
            squares += (bound / workspace.radii[k]) ** 2
    return squares < 0.999


@kernel
def _project(source: Source, workspace: Workspace, target: Floats) -> None:
    """The nearest combination of the face's rows, and of `0 <= 1` if there is one."""
    solver, length = workspace.solver, source.dimension + 1
    metric, widest = workspace.weights, 0.0
    for k in range(length):
        widest = max(widest, workspace.radii[k])
    for k in range(length):
        metric[k] = widest / max(workspace.radii[k], 1e-6 * widest)
        solver.residual[k] = target[k] * metric[k]
    solver.active[0], workspace.rows[source.dimension] = 0, 0
    for _ in range(_STEPS):
        best, chosen, column = 0.0, -1, next_column(solver)
        for j in range(source.dimension + workspace.cone.anchored):
            _write_column(source, workspace.rows[j], metric, column)
            gain = dot(column, solver.residual, 4) / np.sqrt(dot(column, column, 4))
            if gain > best and not _is_active(solver, workspace.rows[j]):
                best, chosen = gain, workspace.rows[j]
        if chosen < 0:
            return
        _write_column(source, chosen, metric, column)
        if not enter(solver, chosen):
            return


@inlined
def _write_column(source: Source, row: int, metric: Floats, column: Floats) -> None:
    for k in range(source.dimension + 1):
        column[k] = source.data[row * (source.dimension + 1) + k] * metric[k]


@inlined
def _is_active(solver: Projection, row: int) -> bool:
    found = False
    for i in range(solver.active[0]):
        found |= solver.members[i] == row
    return found
