"""Well-scaled float pictures of exact or badly scaled numbers. No verdict rests on them."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

EPSILON = float(np.finfo(np.float64).eps)


def as_fractions(values: np.ndarray) -> np.ndarray:
    """Return the same numbers as an object array of Fractions."""
    return np.frompyfunc(Fraction, 1, 1)(values.astype(object))


def as_floats(values: np.ndarray) -> np.ndarray:
    """Round to float64. Numbers beyond its range become infinite."""
    try:
        return np.asarray(values, dtype=np.float64)
    except OverflowError:
        return np.frompyfunc(_as_float, 1, 1)(values).astype(np.float64)


def _as_float(number: Fraction) -> float:
    try:
        return float(number)
    except OverflowError:
        return np.inf if number > 0 else -np.inf


def magnitudes(values: np.ndarray, axis: int) -> np.ndarray:
    """Return the largest absolute value along `axis`, or 1 where all are zero, ready to divide."""
    largest = np.abs(values).max(axis=axis, keepdims=True, initial=0)
    return np.where(largest == 0, 1, largest)


def scaled(values: np.ndarray, axis: int) -> np.ndarray:
    """Divide each column (axis 0) or row (axis 1) by its magnitude, and only then round."""
    values = as_fractions(values) if values.dtype == object else as_floats(values)
    return as_floats(values / magnitudes(values, axis))


def unit_box(points: np.ndarray) -> np.ndarray:
    """Move the first point to the origin and scale each coordinate into [-1, 1]."""
    if points.dtype.kind == "f":
        points = np.ldexp(points, -np.frexp(magnitudes(points, 0))[1])  # exact; cannot overflow
    elif (np.abs(as_floats(points)) >= 2**52).any():
        points = points.astype(object)
    return scaled(points - points[:1], 0)


def whitened(vectors: np.ndarray, rank: int) -> np.ndarray:
    """Map `vectors` linearly onto their `rank` main axes, with a like spread along each."""
    return scaled(np.linalg.svd(scaled(vectors, 0), full_matrices=False)[0][:, :rank], 0)


def numerical_rank(vectors: np.ndarray) -> int:
    """Return the number of independent columns, whatever their units."""
    return int(np.linalg.matrix_rank(scaled(vectors, 0))) if vectors.size else 0
