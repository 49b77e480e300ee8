import itertools
from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import hullframe as hf
from hullframe import validation
from hullframe.geometry import qhull

BOX = np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])
GRID = np.array(list(itertools.product(range(3), repeat=3)))
PYRAMID = [[1, 1, 1], [0, 0, 1], [1, -1, 1], [-1, 1, 1], [-2, -2, 2]]


def gauss(rows, width):
    return np.random.default_rng(rows + width).normal(size=(rows, width))


AGREEING = {
    "plane": lambda: hf.extreme_points(gauss(50, 2)),
    "six dimensions": lambda: hf.extreme_points(gauss(50, 6)),
    "tilted plane": lambda: hf.extreme_points(gauss(30, 2) @ gauss(2, 4)),
    "unlike units": lambda: hf.extreme_points(gauss(30, 3) * [1e-150, 1, 1e150]),
    "huge floats": lambda: hf.extreme_points(gauss(30, 3) * 1e307),
    "huge integers": lambda: hf.extreme_points(GRID.astype(object) * 10**400),
    "far integers": lambda: hf.extreme_points(GRID + 2**62),
    "planes": lambda: hf.prune_halfspaces(gauss(40, 3), np.ones(40)),
    "far planes": lambda: hf.prune_halfspaces(
        A := np.vstack([BOX, [1, 1, 1]]).astype(object), A.sum(axis=1) * 10**30 + ([1] * 6 + [4])
    ),
    "tiny planes": lambda: hf.prune_halfspaces(
        [*BOX, [1, 1, 1]], [Fraction(k, 10**400) for k in [1] * 6 + [4]]
    ),
    "long box": lambda: hf.prune_halfspaces([*BOX, [0, 1, 0]], [1e-12, 1e12, 1, 0, 0, 0, 2e12]),
    "unbounded": lambda: hf.prune_halfspaces([[1, 0], [0, 1], [1, 1]], [1, 1, 3]),
    "prism": lambda: hf.prune_halfspaces([[1, 0, 0], [0, 1, 0], [1, 1, 0]], [1, 1, 3]),
    "equation": lambda: hf.prune_halfspaces(BOX, [2, 2, 2, 0, 0, 0], [[1, 1, 1]], [1]),
    "implicit equation": lambda: hf.prune_halfspaces([*BOX, [1, 1, 0]], [1, 1, 0, 0, 0, 0, 5]),
    "idle rows": lambda: hf.prune_halfspaces([*BOX, [0, 0, 0], [1, 1, 1]], [1.0] * 7 + [np.inf]),
    "cone": lambda: hf.extreme_rays(PYRAMID),
    "flat cone": lambda: hf.extreme_rays([[*ray, sum(ray)] for ray in [*PYRAMID, [0, 0, 0]]]),
}


@pytest.mark.parametrize("name", AGREEING)
def test_agreement(name):
    report = hf.validate(AGREEING[name]())
    assert report and report.status == "agree", report
    assert len(report.only_qhull) == len(report.only_hullframe) == 0


@pytest.mark.parametrize("name", AGREEING)
@pytest.mark.parametrize("fault", ["dropped", "kept"])
def test_tampering_is_found(name, fault):
    result = AGREEING[name]()
    row = result.indices[-1] if fault == "dropped" else np.flatnonzero(~result.mask)[0]
    result.indices = np.setxor1d(result.indices, [row])
    report = hf.validate(result)
    assert not report and report.status == "wrong", report
    assert report.failures[0] in str(report)


@pytest.mark.parametrize("indices", [[0, 0, 1, 2], [0, 1, 2, 9], [-1, 0, 1], [2, 1, 0]])
def test_malformed_indices_are_wrong(indices):
    frame = hf.extreme_points([[0, 0], [1, 0], [0, 1]])
    frame.indices = np.array(indices)
    assert hf.validate(frame).status == "wrong"


def test_points_on_faces_that_qhull_lists_are_explained():
    points = np.random.default_rng(0).integers(0, 6, size=(600, 5))
    frame = hf.extreme_points(points)
    report = hf.validate(frame)
    assert report and report.status == "explained"
    assert set(report.only_qhull) == set(ConvexHull(points).vertices) - set(frame.indices) != set()


def test_a_corner_that_qhull_misses_is_explained():
    report = hf.validate(hf.extreme_points([[0, 0], [2 * 10**17, 0], [10**17] * 2, [10**17, -1]]))
    assert report.status == "explained"
    assert report.only_hullframe.tolist() == [3]
    assert "only hullframe keeps row 3" in str(report)


def test_another_copy_is_called_so(monkeypatch):
    monkeypatch.setattr(validation, "listed_rows", lambda *_, **__: np.array([1, 2, 3]))
    report = hf.validate(hf.extreme_points([[0, 0], [1, 0], [0, 1], [0, 0]]))
    assert (report.status, report.only_qhull.tolist()) == ("explained", [3])
    assert "same 3 points, but another copy of 1" in str(report)


def test_a_stream_is_compared_chunk_by_chunk(monkeypatch):
    monkeypatch.setattr(validation, "_GATHERED", 1)
    chunks = [np.zeros((1, 2)), *np.split(gauss(300, 2), 3)]
    frame = hf.extreme_points_chunked(chunks)
    assert hf.validate(frame).status == "agree"
    assert hf.validate(hf.extreme_points_chunked(chunks, tol=0.5)).status == "explained"
    assert hf.validate(hf.extreme_points_chunked(iter(chunks))).status == "unavailable"
    chunks[0] += 50
    assert "row 0 was dropped" in hf.validate(frame).failures[0]


def test_a_tolerance_is_explained():
    angles = np.linspace(0, 6.2, 100)
    frame = hf.extreme_points(np.column_stack([np.cos(angles), np.sin(angles)]), tol=0.05)
    report = hf.validate(frame)
    assert report.status == "explained" and "within the tolerance" in str(report)
    assert report.only_qhull.tolist() == np.flatnonzero(~frame.mask).tolist()


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: hf.extreme_points(np.empty((0, 3))), "at least 2 dimensions"),
        (lambda: hf.extreme_points([[1], [2], [3]]), "at least 2 dimensions"),
        (lambda: hf.extreme_points([[1, 1], [2, 2], [3, 3]]), "at least 2 dimensions"),
        (lambda: hf.extreme_points(gauss(80, 30)), "millions"),
        (lambda: hf.prune_halfspaces(np.empty((0, 2)), []), "at least 2 dimensions"),
        (lambda: hf.prune_halfspaces(BOX, [0] * 6), "at least 2 dimensions"),
        (lambda: hf.extreme_rays([[1, 0], [0, 1]]), "at least 2 dimensions"),
        (lambda: hf.extreme_rays(BOX[:4]), "contains a line"),
    ],
)
def test_what_qhull_cannot_do_is_one_line(make, reason):
    report = hf.validate(make())
    assert report and report.status == "unavailable"
    assert reason in str(report) and "\n" not in str(report)


def test_large_input_goes_through_a_child_process():
    assert hf.validate(hf.extreme_points(gauss(5000, 3))).status == "agree"


def test_a_slow_run_is_ended():
    report = hf.validate(hf.extreme_points(gauss(200, 12)), timeout=0.2)
    assert report.status == "unavailable" and "did not finish within 0.2 s" in str(report)


@pytest.mark.parametrize("rows", [10, 5000])
def test_errors_of_qhull_shrink_to_a_sentence(rows):
    with pytest.raises(qhull.QhullRefusal, match=r"\Ait stopped with error QH6\d+ \(.{5,100}\)\Z"):
        qhull.listed_rows(gauss(rows, 3) * [1, 1, 0], polar=False, timeout=60)


@pytest.mark.parametrize("dimension", [2, 3, 4, 5])
def test_facet_bound_is_met_on_the_moment_curve(dimension):
    curve = np.linspace(-1, 1, 11)[:, None] ** np.arange(1, dimension + 1)
    assert qhull.most_facets(11, dimension) == len(ConvexHull(curve).simplices)


def test_bad_arguments():
    with pytest.raises(hf.InputError, match="not a ndarray"):
        hf.validate(GRID)
    with pytest.raises(hf.InputError, match="timeout"):
        hf.validate(hf.extreme_points(GRID), timeout=0)
