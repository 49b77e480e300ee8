"""Contours, records, sets, polars and Arrow, and one right side for every row."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import hullframe as hf

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4), (1, 2)]


def test_opencv_contours():
    contour = np.array(SQUARE, np.int32)[:, None]
    for given in (contour, (contour[:2], contour[2:])):
        frame = hf.extreme_points(given)
        assert frame.indices.tolist() == [0, 1, 2, 3] and frame.points.shape == (4, 2)
    assert frame.contains(contour).all()


def test_structured_arrays():
    records = np.array([(b"p", p, 2**60 + 1) for p in SQUARE], "S1, 2i4, i8")
    for given in (records, records.view(np.recarray), np.ma.array(records)):
        assert hf.extreme_points(given).points.tolist() == [[*p, 2**60 + 1] for p in SQUARE[:4]]
    masked = np.ma.array(np.zeros(2, "f8, f8"), mask=[(0, 0), (0, 1)])
    with pytest.raises(hf.InputError, match="row 1 is masked"):
        hf.extreme_points(masked)


def test_a_set_counts_in_the_order_of_its_iteration():
    points = set(SQUARE)
    assert {list(points)[i] for i in hf.extreme_points(points).indices} == set(SQUARE[:4])
    with pytest.raises(hf.InputError, match="not set"):
        hf.prune_halfspaces(points, [1, 2, 3, 4, 5])


@pytest.mark.parametrize(("module", "name"), [("polars", "DataFrame"), ("pyarrow", "table")])
def test_frames_with_labels(module, name):
    frame = getattr(pytest.importorskip(module), name)
    given = frame({"n": ["a", None], "x": [Decimal("0.1"), Decimal(2)], "y": [2**60 + 1, 3]})
    assert hf.extreme_points(given).points.tolist() == [[Fraction(1, 10), 2**60 + 1], [2, 3]]
    for column, message in [([1, None], "row 1, column 'y' is missing"), (["1", "2"], "as text")]:
        with pytest.raises(hf.InputError, match=message):
            hf.extreme_points(frame({"x": [1, 2], "y": column}))


@pytest.mark.parametrize("b", [1, 1.0, Fraction(1), np.float32(1), np.array(1)])
def test_a_scalar_right_side(b):
    result = hf.prune_halfspaces([[1, 0], [2, 0], [0, 1]], b, [[0, 0], [0, 0]], 0)
    assert (result.indices.tolist(), result.b.tolist()) == ([1, 2], [1, 1])
    assert result.contains([[0.5, 1], [0.75, 0]]).tolist() == [True, False]
