"""Bad input raises InputError, and the message names the place and the cause."""

from decimal import Decimal

import numpy as np
import pytest

import hullframe as hf


def large_with(value):
    points = np.random.default_rng(0).random((30_000, 3))
    points[29_000, 2] = value
    return points


@pytest.mark.parametrize("function", [hf.extreme_points, hf.extreme_rays])
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[0, 0], [1, np.nan]], "row 1, column 1 is NaN"),
        ([[0, 0], [-np.inf, 1]], "row 1, column 0 is infinite"),
        (large_with(np.nan), "row 29000, column 2 is NaN"),
        (large_with(np.inf), "row 29000, column 2 is infinite"),
        ([[10**30, 0], [Decimal("NaN"), 1]], "row 1, column 0 is NaN"),
        ([[0, 0], [Decimal("1e999999999"), 1]], "row 1, column 0 has an exponent"),
        ([[0, 0], [1, 1], [2]], "row 2 has 1 entries, but the first has 2"),
        ([[0, 0], [1, None]], "row 1, column 1 is missing"),
        ([[0, 0], [1, "one"]], "row 1, column 1 is not a number"),
        ([[0, 0], [1, 2j]], "row 1, column 1 is complex"),
        (np.array([[0, 0], [1j, 2]]), "row 1, column 0 is complex"),
        (np.ma.masked_equal([[0, 0], [7, 1]], 7), "row 1, column 0 is masked"),
        (np.arange(3), r"reshape\(-1, 1\)"),
        (np.zeros((2, 2, 2)), r"shape \(2, 2, 2\)"),
        (np.zeros((2, 0)), "no coordinates"),
        (np.zeros((2, 2), "datetime64[s]"), "plain numbers"),
        ("points.csv", "not text or a path"),
        (None, "not NoneType"),
    ],
)
def test_bad_rows(function, rows, message):
    with pytest.raises(hf.InputError, match=message):
        function(rows)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ((np.eye(2), np.ones(3)), "A has 2 rows, but b has 3 entries"),
        ((np.eye(2), np.eye(2)), "b must be a vector"),
        ((np.eye(2), np.array([1, np.nan])), "b: row 1 is NaN"),
        ((np.array([[1, 0], [np.inf, 1]]), np.ones(2)), "A: row 1, column 0 is infinite"),
        ((np.eye(2), [1, 1], [[1, 1]]), "A_eq and b_eq must be given together"),
        ((np.eye(2), [1, 1], [[1, 1, 1]], [1]), "A has 2 columns, but A_eq has 3"),
        ((np.eye(2), [1, 1], [[1, 1]], [np.inf]), "b_eq: row 0 is infinite"),
        ((None, None), "give A and b"),
    ],
)
def test_bad_systems(system, message):
    with pytest.raises(hf.InputError, match=message):
        hf.prune_halfspaces(*system)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tol": -1}, "tol must be"),
        ({"tol": np.nan}, "tol must be"),
        ({"tol": np.inf}, "tol must be"),
        ({"tol": "0.1"}, "tol must be"),
        ({"method": "qhull"}, "method must be"),
        ({"workers": 0}, "workers must be"),
        ({"method": "combinatorial", "tol": 0.1}, "always exact"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(hf.InputError, match=message):
        hf.extreme_points([[0, 0]], **options)


def test_bad_queries_and_rows():
    frame = hf.extreme_points([[0, 0], [1, 1]])
    with pytest.raises(hf.InputError, match="queries have 3 coordinates, but the points have 2"):
        frame.contains([[0, 0, 0]])
    with pytest.raises(hf.InputError, match="queries: row 0, column 1 is NaN"):
        frame.contains([[0, np.nan]])
    with pytest.raises(IndexError, match="there is no row 2"):
        frame.certificate(2)
