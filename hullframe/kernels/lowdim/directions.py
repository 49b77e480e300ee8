"""Ordering points by their direction from a centre, so that a walk from each to the next is short.

Nothing that is proved depends on the order.
"""

from __future__ import annotations

import numpy as np

from hullframe.kernels.lowdim.predicates import Vector, absolute, inner, plus, read, scaled, times
from hullframe.kernels.runtime.primitives import Floats, Ints, inlined, kernel, shift

_POINTS_A_CELL, _CELLS_A_FACE, _SAMPLE = 2, 16, 64
_LEAST_SPREAD = 1e-30


@inlined
def order_room(count: int) -> int:
    return 3 * count + 8


@kernel
def order_by_direction(points: Floats, count: int, dimension: int, faces: int, order: Ints) -> None:
    """Write the positions of vectors of three numbers, of which the last is 0 in the plane.

    `order` has `order_room(count)` entries.
    """
    wanted = min(count // _POINTS_A_CELL, _CELLS_A_FACE * faces)
    side = max(int((wanted / (2.0 * dimension)) ** (1.0 / (dimension - 1))), 1)
    cell_count = 2 * dimension * side ** (dimension - 1)
    cells, starts = shift(order, count), shift(order, 2 * count)
    for cell in range(cell_count + 1):
        starts[cell] = 0
    u, v, w = _whitening(points, count)
    for i in range(count):
        p = read(points, i)
        cells[i] = _cell((inner(u, p), inner(v, p), inner(w, p)), side, dimension)
        starts[cells[i] + 1] += 1
    for cell in range(cell_count):
        starts[cell + 1] += starts[cell]
    for i in range(count):
        order[starts[cells[i]]] = i
        starts[cells[i]] += 1


@inlined
def _whitening(points: Floats, count: int) -> tuple[Vector, Vector, Vector]:
    """Three functionals that make a sample round, since a thin set would crowd a few cells."""
    squares = products = (0.0, 0.0, 0.0)
    for i in range(0, count, count // _SAMPLE + 1):
        x, y, z = p = read(points, i)
        squares, products = plus(squares, scaled(p, p)), plus(products, (x * y, x * z, y * z))
    (xx, yy, zz), (xy, xz, yz) = squares, products
    xx = max(xx, _LEAST_SPREAD)
    yy, yz = max(yy - xy * xy / xx, _LEAST_SPREAD), yz - xy * xz / xx
    zz = max(zz - xz * xz / xx - yz * yz / yy, _LEAST_SPREAD)
    second = -xy / xx, 1.0, 0.0
    third = plus((-xz / xx, 0.0, 1.0), times(second, -yz / yy))
    return (xx**-0.5, 0.0, 0.0), times(second, yy**-0.5), times(third, zz**-0.5)


@inlined
def _cell(p: Vector, side: int, dimension: int) -> int:
    """Where the ray to a point leaves a cube with so many cells along an edge."""
    x, y, z = absolute(p)
    if not 0.0 < x + y + z < np.inf:
        return 0
    axis = 0 if x >= max(y, z) else 1 if y >= z else 2
    factor = 0.499 * side / (max(x, max(y, z)) + 1e-200)
    cell = (2 * axis + (p[axis] > 0.0)) * side + int(p[1 if axis == 0 else 0] * factor + 0.5 * side)
    if dimension == 2:
        return cell
    along = int(p[1 if axis == 2 else 2] * factor + 0.5 * side)
    return cell * side + (side - 1 - along if cell & 1 else along)  # to and fro
