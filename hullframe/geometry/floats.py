"""Well-scaled float pictures of exact or badly scaled numbers. No verdict rests on them."""

from __future__ import annotations

import numpy as np

from hullframe.base.vectors import nearest_floats, rationals


def magnitudes(values: np.ndarray, axis: int) -> np.ndarray:
    """Return the largest absolute value along `axis`, or 1 where all are zero, ready to divide."""
    largest = np.abs(values).max(axis=axis, keepdims=True, initial=0)
    return np.where(largest == 0, 1, largest)


def scaled(values: np.ndarray, axis: int) -> np.ndarray:
    """Divide each column (axis 0) or row (axis 1) by its magnitude, and only then round."""
    values = rationals(values) if values.dtype == object else nearest_floats(values)
    return nearest_floats(values / magnitudes(values, axis))


def unit_box(points: np.ndarray) -> np.ndarray:
    """Move the first point to the origin and scale each coordinate into [-1, 1]."""
    if points.dtype.kind == "f":
        points = np.ldexp(points, -np.frexp(magnitudes(points, 0))[1])  # exact; cannot overflow
    elif (np.abs(nearest_floats(points)) >= 2**52).any():
        points = points.astype(object)
    return scaled(points - points[:1], 0)


def whitened(vectors: np.ndarray, rank: int) -> np.ndarray:
    """Map `vectors` linearly onto their `rank` main axes, with a like spread along each."""
    return scaled(np.linalg.svd(scaled(vectors, 0), full_matrices=False)[0][:, :rank], 0)


def numerical_rank(vectors: np.ndarray) -> int:
    """Return the number of independent columns, whatever their units."""
    return int(np.linalg.matrix_rank(scaled(vectors, 0))) if vectors.size else 0
