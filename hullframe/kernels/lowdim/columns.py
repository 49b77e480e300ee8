"""An interior filter for the plane and for space: a grid of columns, each with a safe interval.

The last coordinate runs along the columns. The intervals at the nodes of the grid lie in the hull
of a sample, so by convexity what the intervals at a column's corners share does too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.lowdim.predicates import Vector, cross, cross_terms, inner, minus, scaled
from hullframe.kernels.runtime.primitives import (
    Floats,
    Ints,
    allocate,
    entry_point,
    inlined,
    lanes_of,
    load,
    new_heap,
    pick,
    release,
    shift,
    splat,
    store,
)

# Planes are moved inwards by this share of their terms. That is a million times what the few
# roundings in a normal, a node's interval and a point's place in the grid can add up to.
_MARGIN = 1e-9
HEADER = 6  # the box's corner and the grid's scale come before the intervals


class Columns(NamedTuple):
    dimension: int
    cells: int  # along an edge; one less than a multiple of 4
    table: Floats


@inlined
def _read(points: Floats, dimension: int, row: int) -> Vector:
    """A point in the plane stands upright in space."""
    p = shift(points, dimension * row)
    return (p[0], p[1], p[2]) if dimension == 3 else (p[0], 0.0, p[1])


@entry_point
def fit_columns(sample: Floats, size: int, faces: Ints, count: int, columns: Columns) -> None:
    """Fill the table from the faces that a hull wrote for the sample."""
    heap = new_heap()
    dimension, cells, table = columns
    low = high = _read(sample, dimension, 0)
    for row in range(size):
        x, y, z = _read(sample, dimension, row)
        low = min(low[0], x), min(low[1], y), min(low[2], z)
        high = max(high[0], x), max(high[1], y), max(high[2], z)
    extent = minus(high, low)
    scale = cells / extent[0], cells / extent[1] if dimension == 3 else 0.0, cells / extent[2]
    table[0], table[1], table[2] = low
    table[3], table[4], table[5] = scale
    side, lines = cells + 1, cells + 1 if dimension == 3 else 1
    # The least upper bounds on the last coordinate, and on its negative.
    tops = allocate(heap, 2 * side * lines, np.float64)
    bottoms = shift(tops, side * lines)
    for node in range(side * lines):
        tops[node] = cells
    for face in range(count):
        a, b, c = _face(sample, dimension, faces, count, face)
        first, second = scaled(minus(b, a), scale), scaled(minus(c, a), scale)
        if dimension == 2:
            second = (0.0, -1.0, 0.0)
        normal, terms = cross(first, second), cross_terms(first, second)
        margin = _MARGIN * cells * (terms[0] + terms[1] + terms[2]) + 1e-200
        offset = inner(normal, scaled(minus(a, low), scale)) - margin
        _cut(tops if normal[2] >= 0.0 else bottoms, side, lines, normal, offset)
    step = side if dimension == 3 else 0
    for line in range(max(lines - 1, 1)):
        for cell in range(cells):
            node, at = line * side + cell, HEADER + 2 * (line * cells + cell)
            table[at], table[at + 1] = -_least(bottoms, node, step), _least(tops, node, step)
    release(heap)


@inlined
def _face(
    sample: Floats, dimension: int, faces: Ints, count: int, face: int
) -> tuple[Vector, Vector, Vector]:
    if dimension == 3:
        a, b, c = faces[9 * face], faces[9 * face + 1], faces[9 * face + 2]
    else:
        a, b, c = faces[face], faces[(face + 1) % count], faces[face]
    return _read(sample, dimension, a), _read(sample, dimension, b), _read(sample, dimension, c)


@inlined
def _cut(bounds: Floats, side: int, lines: int, normal: Vector, offset: float) -> None:
    """Lower each node's bound to what a plane allows."""
    factor = splat(bounds, 1.0 / max(abs(normal[2]), 1e-250))
    for line in range(lines):
        level, nodes = splat(bounds, offset - normal[1] * line), lanes_of(0.0, 1.0, 2.0, 3.0)
        for at in range(line * side, (line + 1) * side, 4):
            bound, old = (level - splat(bounds, normal[0]) * nodes) * factor, load(bounds, at)
            store(bounds, at, pick(old, bound, bound, old))
            nodes = nodes + splat(bounds, 4.0)


@inlined
def _least(bounds: Floats, node: int, step: int) -> float:
    return min(
        min(bounds[node], bounds[node + 1]), min(bounds[node + step], bounds[node + step + 1])
    )


@entry_point
def filter_columns(points: Floats, first: int, last: int, columns: Columns, rows: Ints) -> int:
    """Write the rows that are not proved interior, such as any with NaN. Return their number."""
    if columns.dimension == 3:
        return _filter(points, 3, first, last, columns, rows)
    return _filter(points, 2, first, last, columns, rows)


@inlined
def _filter(
    points: Floats, dimension: int, first: int, last: int, columns: Columns, rows: Ints
) -> int:
    table, cells, left = columns.table, columns.cells, 0
    low, scale = (table[0], table[1], table[2]), (table[3], table[4], table[5])
    for row in range(first, last):
        x, y, z = scaled(minus(_read(points, dimension, row), low), scale)
        rows[left] = row
        if (x >= 0.0) & (x < cells) & (dimension == 2 or (y >= 0.0) & (y < cells)):
            at = HEADER + 2 * (int(x) + (int(y) * cells if dimension == 3 else 0))
            left -= (table[at] < z) & (z < table[at + 1])
        left += 1
    return left
