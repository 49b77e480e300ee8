"""Orientation signs on nearly flat simplices, against Fractions."""

from fractions import Fraction

import numpy as np
import pytest

from hullframe.kernels.lowdim.predicates import EXPANSION, orient2d, orient3d
from hullframe.kernels.runtime.primitives import EPS


def determinant(rows):
    if len(rows) == 1:
        return rows[0][0]
    minors = ([row[:k] + row[k + 1 :] for row in rows[1:]] for k in range(len(rows)))
    return sum((-1) ** k * rows[0][k] * determinant(minor) for k, minor in enumerate(minors))


@pytest.mark.parametrize(("dimension", "orient"), [(2, orient2d), (3, orient3d)])
@pytest.mark.parametrize("spread", [0, 20, 55])
def test_signs_are_exact(dimension, orient, spread):
    rng, scratch, seen = np.random.default_rng(spread), np.zeros(EXPANSION + 1), set()
    for trial in range(600):
        points = rng.normal(size=(dimension + 1, dimension))
        points *= 10.0 ** rng.integers(-spread, spread + 1, points.shape)
        if trial % 3:
            points[:, 1] = 2 * points[:, 0]
            points[-1, 1] = np.nextafter(points[-1, 1], [0, points[-1, 1], np.inf][trial // 3 % 3])
        else:
            points[-1] = rng.dirichlet(np.ones(dimension)) @ points[:-1]
        exact = np.frompyfunc(Fraction, 1, 1)(points)
        truth = np.sign(determinant((exact[1:] - exact[0]).tolist()))
        assert np.sign(orient(*map(tuple, points.tolist()), EPS, scratch)) == truth
        seen.add(truth)
    assert seen == {-1, 0, 1}
