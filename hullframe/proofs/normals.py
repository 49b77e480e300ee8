"""Functionals for many kept rows of rank 2 or 3 at once, from the normals of their hull."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array, Indices, by_column
from hullframe.engine.detect.lowdim import find_faces
from hullframe.proofs.evidence import Separations


def separate_vertices(rows: Indices, vectors: Array, functional: Array) -> Separations | None:
    """For those of the rows that floats set apart. The functional is positive on their vectors."""
    sizes = by_column(np.maximum, np.abs(vectors))
    tail = np.delete(np.arange(len(sizes)), (np.abs(functional) * sizes).argmax())
    with np.errstate(all="ignore"):
        section = vectors / (vectors @ functional)[:, None]
    points = section.take(tail, 1)
    hull = find_faces(points)
    if hull is None:
        return None
    faces = hull.table[:, :3] if len(tail) == 3 else np.c_[hull.table, np.roll(hull.table, -1)]
    starts, ends = faces.ravel(), np.roll(faces, -1, 1).ravel()
    spans = by_column(np.maximum, points) - by_column(np.minimum, points)
    directions = _vertex_normals((points - points[0]) / spans, faces) / spans
    leads = sum(
        u[starts] * (x[starts] - x[ends]) for u, x in zip(directions.T, points.T, strict=True)
    )
    gaps = np.full(len(points), np.inf)
    np.minimum.at(gaps, starts, leads)
    gaps[gaps == np.inf] = 0.0
    levels = np.einsum("ij,ij->i", directions, points) - gaps / 2
    functionals = -levels[:, None] * functional
    functionals[:, tail] += directions
    terms = np.abs(levels)[:, None] * np.abs(functional)
    terms[:, tail] += np.abs(directions)
    clear = gaps > 2.0**-48 * (terms @ by_column(np.maximum, np.abs(section)))
    return Separations(rows[clear], functionals[clear], rows[faces])


def _vertex_normals(points: Array, faces: Array) -> Array:
    """For each point the mean of its faces' unit normals."""
    first, *others = (points.take(corner, 0) for corner in faces.T)
    if len(others) == 1:
        normals = (others[0] - first)[:, ::-1] * [1.0, -1.0]
    else:
        normals = np.cross(others[0] - first, others[1] - first)
    normals /= np.sqrt(np.einsum("ij,ij->i", normals, normals))[:, None] + 1e-300
    corners, count = faces.ravel(), len(points)
    sums = [np.bincount(corners, np.repeat(part, faces.shape[1]), count) for part in normals.T]
    return (np.array(sums) / np.maximum(np.bincount(corners, minlength=count), 1)).T
