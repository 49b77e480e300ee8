"""The order in which faces get a new vertex.

A point's score is its height over its face, relative to the centre's depth. That is a convex
function of the point, so the highest of all is a true corner: a heap of faces adds only those. But
it jumps about in memory, so a large surface may finish its sparse faces at once, from a stack.
"""

from __future__ import annotations

from hullframe.kernels.lowdim.mesh import (
    ADDED,
    BELOW,
    FACE,
    HEAP_SIZE,
    HURRY_FROM,
    OUTSIDE,
    PLACE,
    SIZE,
    TOP,
    Mesh,
    entry,
    field,
)
from hullframe.kernels.runtime.primitives import inlined, kernel

_SPARSE = 256  # points


@inlined
def schedule(mesh: Mesh, face: int) -> None:
    """Enter a face, if it has points. A face that has gone is passed over when its turn comes."""
    if not field(mesh, face, OUTSIDE):
        return
    counters = mesh.counters
    if counters[ADDED] < counters[HURRY_FROM] or field(mesh, face, SIZE) > _SPARSE:
        place = field(mesh, face, PLACE)
        if not place:
            place = counters[HEAP_SIZE] = counters[HEAP_SIZE] + 1
        _sift(mesh, place, face, mesh.scores[face])
    elif not field(mesh, face, BELOW):
        mesh.faces[FACE * face + BELOW], counters[TOP] = counters[TOP] or -1, face


@inlined
def next_face(mesh: Mesh) -> int:
    """A face with points outside, or 0 if there is none."""
    counters = mesh.counters
    while counters[TOP] or counters[HEAP_SIZE]:
        face, last = counters[TOP], counters[HEAP_SIZE]
        if face:
            counters[TOP], mesh.faces[FACE * face + BELOW] = max(field(mesh, face, BELOW), 0), 0
        else:
            face, counters[HEAP_SIZE] = entry(mesh.heap, 1), last - 1
            _sift(mesh, min(last, 1), entry(mesh.heap, last), mesh.keys[last])
            mesh.faces[FACE * face + PLACE] = 0
        if field(mesh, face, OUTSIDE):
            return face
    return 0


@kernel
def _sift(mesh: Mesh, place: int, face: int, key: float) -> None:
    """Move a hole in the heap up or down to where a key belongs, and fill it."""
    while place > 1 and mesh.keys[place >> 1] < key:
        _put(mesh, place, entry(mesh.heap, place >> 1), mesh.keys[place >> 1])
        place >>= 1
    size = mesh.counters[HEAP_SIZE]
    while 2 * place <= size:
        child = 2 * place + ((2 * place < size) & (mesh.keys[2 * place + 1] > mesh.keys[2 * place]))
        if mesh.keys[child] <= key:
            break
        _put(mesh, place, entry(mesh.heap, child), mesh.keys[child])
        place = child
    _put(mesh, place, face, key)


@inlined
def _put(mesh: Mesh, place: int, face: int, key: float) -> None:
    mesh.heap[place], mesh.keys[place], mesh.faces[FACE * face + PLACE] = face, key, place
