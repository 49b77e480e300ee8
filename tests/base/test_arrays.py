"""The quick versions agree with NumPy's own."""

import numpy as np
import pytest

from hullframe.base.arrays import by_column, by_row, difference, intersection, union


@pytest.mark.parametrize("sizes", [(0, 0), (0, 5), (5, 0), (300, 200)])
def test_sets_of_rows(sizes):
    a, b = (np.random.default_rng(size).integers(-1, 250, size) for size in sizes)
    assert union(a, b).tolist() == sorted({*a} | {*b})
    assert difference(a, b).tolist() == sorted({*a} - {*b})
    assert intersection(a, b).tolist() == sorted({*a} & {*b})


@pytest.mark.parametrize("shape", [(0, 3), (2000, 0), (7, 3), (1280, 2), (1301, 3), (1301, 20)])
@pytest.mark.parametrize("extreme", [np.maximum, np.minimum, np.fmax])
def test_extremes_of_tables(shape, extreme):
    table = np.random.default_rng(0).normal(size=shape)
    table[-1:, :1], table[:1, 1:2] = 9.0, np.nan
    for axis, by in enumerate((by_column, by_row)):
        for view in (table, table[:, 1:]):
            expected = extreme.reduce(view, axis=axis, initial=0.5)
            np.testing.assert_array_equal(by(extreme, view, initial=0.5), expected)
