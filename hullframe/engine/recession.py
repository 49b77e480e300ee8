"""A quick proof that dense halfspaces recede in no direction."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.problem import roundoff_for
from hullframe.kernels.runtime.primitives import EPS, TINY

_NEWTON_STEPS = 12


def proves_bounded(normals: Array) -> bool:
    """Whether `A d <= 0` is proved to hold only for `d = 0`, even with roundoff in the normals.

    Seek weights `y > 0` that nearly cancel the rows, and a left inverse with `R A = I - C`. If the
    largest entry of such a `d` were 1, then `s = -A d >= 0` would have `y . s <= sum(|y A|)`. So
    `d = C d - R s` could not reach 1, if `C` is small and `R` is not too large beside `y`.
    """
    count, dimension = normals.shape
    blur, weights = count * EPS + roundoff_for(dimension), np.ones(count)
    with np.errstate(all="ignore"):
        normals = normals / np.abs(normals).max(0, initial=0.0)
        normals /= np.abs(normals).max(1, keepdims=True)
        for _ in range(_NEWTON_STEPS * (count > dimension)):
            rows = normals * weights[:, None]
            try:
                inverse = np.linalg.solve(rows.T @ rows, rows.T)
            except np.linalg.LinAlgError:
                break
            shares = 1.0 - rows @ inverse.sum(1)
            if shares.min() > 0.01:
                # Each entry may be off by `blur` times the largest in its row.
                sizes = np.abs(inverse)
                defects = np.abs(inverse @ rows - np.eye(dimension)).sum(1)
                defects += blur * dimension * (sizes @ weights)
                rest = np.abs(shares @ rows).sum() + blur * dimension * (shares @ weights) + TINY
                return bool((defects + (sizes / shares).max(1) * rest).max() < 0.5)
            weights *= np.maximum(shares, 0.1)
    return False
