"""Checking that faces make a convex surface, so that a row need only be set against its neighbours.

Rows are vectors of 3 or 4 numbers, and c is any vector. Seen along c, let the faces all turn the
same way, close up, and cover one direction just once. Then they are the graph of a function g over
all directions, and g is convex if it is so at each edge. A functional with f(c) <= 0 is concave
along that graph, so the part where it is positive is convex. If that part holds a vertex and none
of its neighbours, it holds no other vertex.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.vectors import Vectors

_LARGEST = 1e60
_UNDERFLOW = 1e-190  # covers what it loses, times two more factors of at most twice _LARGEST
_BATCH = 1 << 13


class Neighbourhoods(NamedTuple):
    """Each edge in both directions, and the vector c."""

    starts: Indices
    ends: Indices
    inner: Array


def check_surface(rows: Array, faces: Array) -> Neighbourhoods | None:
    """None unless the faces, given by positions among the float rows, are such a surface."""
    count, length = rows.shape
    if length not in (3, 4) or faces.shape[1:] != (length - 1,) or not len(faces):
        return None
    sizes = np.abs(rows).sum(1)
    if not ((sizes > 1 / _LARGEST) & (sizes < _LARGEST)).all():
        return None
    starts, ends = faces.ravel(), np.roll(faces, -1, 1).ravel()
    hinges = _ring_hinges(faces) if length == 3 else _hinges(faces, starts, ends, count)
    if hinges is None:
        return None
    inner, probe = (np.average(rows[some], 0, 1 / sizes[some]) for some in (starts, faces[0]))
    table = np.vstack([rows, inner, probe]).T.copy()
    at_inner, at_probe = np.full(len(faces), count), np.full(len(faces), count + 1)
    sides = _signs(table, [*faces.T, at_inner])
    if not sides[0] or (sides != sides[0]).any() or (_signs(table, hinges) == -sides[0]).any():
        return None
    covering = faces
    for j in range(length - 1):
        corners = [*covering.T, at_inner[: len(covering)]]
        corners[j] = at_probe[: len(covering)]
        covering = covering[_signs(table, corners) != -sides[0]]
    return Neighbourhoods(starts, ends, inner) if len(covering) == 1 else None


def _ring_hinges(sides: Array) -> list[Indices] | None:
    """Each side with the vertex that follows it, if they form one loop without repeats."""
    closed = np.array_equal(sides[:, 1], np.roll(sides[:, 0], -1))
    simple = np.bincount(sides[:, 0]).max() == 1
    return [*sides.T, np.roll(sides[:, 1], -1)] if closed and simple else None


def _hinges(faces: Array, starts: Indices, ends: Indices, count: int) -> list[Indices] | None:
    """For each edge a triangle and the far corner of the other, if just one runs each way."""
    forward, backward = np.flatnonzero(starts < ends), np.flatnonzero(starts > ends)
    keys, reversed_keys = (
        starts[forward] * count + ends[forward],
        ends[backward] * count + starts[backward],
    )
    order, reversed_order = np.argsort(keys), np.argsort(reversed_keys)
    keys = keys[order]
    paired = 2 * len(keys) == len(starts) and np.array_equal(keys, reversed_keys[reversed_order])
    if not paired or not np.diff(keys).all():
        return None
    forward, backward, thirds = (
        forward[order],
        backward[reversed_order],
        np.roll(faces, 1, 1).ravel(),
    )
    return [starts[forward], ends[forward], thirds[forward], thirds[backward]]


def _signs(table: Array, corners: list[Indices]) -> Array:
    """The exact signs of determinants, each of some columns of the table.

    Subtracting the first vector from the others changes nothing but makes the terms small. A term
    is then rounded at most twelve times: three differences, three products and six additions.
    """
    signs = np.empty(len(corners[0]), np.int8)
    for start in range(0, len(signs), _BATCH):
        some = [corner[start : start + _BATCH] for corner in corners]
        first, *others = (table.take(corner, 1) for corner in some)
        vectors = [first, *(other - first for other in others)]
        values = _expand(vectors, np.subtract)
        errors = _expand([np.abs(vector) for vector in vectors], np.add) * (7 * 2.0**-52)
        found, unsure = np.sign(values), np.flatnonzero(np.abs(values) <= errors + _UNDERFLOW)
        if len(unsure):
            exact = [
                Vectors(table.T[corner[unsure]], affine=False).integers()[0].T for corner in some
            ]
            found[unsure] = np.sign(_expand(exact, np.subtract))
        signs[start : start + _BATCH] = found
    return signs


def _expand(vectors: list[Array], alternate: np.ufunc) -> Array:
    """Laplace's expansion: of a determinant with `subtract`, and of a permanent with `add`."""
    length = len(vectors)
    minors: dict[tuple[int, ...], Array] = {(k,): vectors[-1][k] for k in range(length)}
    for size in range(2, length + 1):
        for columns in itertools.combinations(range(length), size):
            total = vectors[-size][columns[0]] * minors[columns[1:]]
            for i in range(1, size):
                term = vectors[-size][columns[i]] * minors[columns[:i] + columns[i + 1 :]]
                (alternate if i % 2 else np.add)(total, term, out=total)
            minors[columns] = total
    return minors[tuple(range(length))]
