import itertools
import json

import brute_force
import numpy as np
import pytest
from core import truth
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

import hullframe as hf
from hullframe.base.vectors import Vectors, rationals
from hullframe.core import Detection, Dictionary, cones, detect_redundancy
from hullframe.core.detection import Known
from hullframe.core.pivoting import PivotRule
from hullframe.engine.lp.rational import exact_membership
from hullframe.io.cdd import read_cdd

METHODS = ["combinatorial", "strong"]


def lifted(points):
    return [[1, *point] for point in points.tolist()]


def cone_dictionary(rows, constant=None):
    width = len(constant or (rows[0] if rows else ()))
    table = rationals(np.array([*rows, constant or [0] * width], object))
    return cones.cone_dictionary(Vectors(table[:-1], affine=False), table[-1] if constant else None)


def nonredundant_rows(rows, constant, *options):
    return list(Detection(PivotRule(cone_dictionary(rows, constant)), *options).kept)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n", "d"), [(200, 2), (1000, 3), (60, 5)])
def test_random_points_match_qhull(n, d, method):
    points, steps = np.random.default_rng(d).normal(size=(n, d)), []
    kept = nonredundant_rows(lifted(points), None, method, steps.append)
    assert kept == sorted(ConvexHull(points).vertices)
    assert sum(steps) == n


def test_a_grid_keeps_its_corners_and_splits_into_boundary_and_interior():
    grid = np.array(list(itertools.product(range(5), repeat=3)))
    on_faces = (grid % 4 == 0).sum(axis=1)
    rows = lifted(np.c_[grid, grid.sum(axis=1)])
    detection = detect_redundancy(cone_dictionary(rows))
    assert list(detection.kept) == np.flatnonzero(on_faces == 3).tolist()
    assert list(detection.strongly_redundant) == np.flatnonzero(on_faces == 0).tolist()
    strong = nonredundant_rows(rows, None, "strong")
    assert set(detection.kept) <= set(strong)
    assert on_faces[strong].all()
    assert len(strong) < np.count_nonzero(on_faces) / 2


@given(st.integers(0, 10**6))
def test_free_variables_and_lineality_are_pivoted_away(seed):
    forms = truth.forms_of(*truth.degenerate_system(seed, d=3, n=5))
    rng = np.random.default_rng(seed)
    embedding = rng.permutation(np.c_[np.tri(4, dtype=int), rng.integers(-2, 3, (4, 2))], axis=1)
    kept = nonredundant_rows((forms @ embedding).tolist(), embedding[0].tolist(), "combinatorial")
    assert tuple(kept) == truth.geometry(forms).facets


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rows", "constant", "kept"),
    [
        ([], None, []),
        ([], [1, 0], []),
        ([[]], None, []),
        ([[0, 0]], None, []),
        ([[0, 0], [3, 0]], [1, 0], []),
        ([[1, 5]], None, [0]),
        ([[0, 0], [2, 10], [1, 5]], None, [1]),
        ([[1, -1], [fmpq(1, 2), fmpq(-1, 2)]], [1, 0], [0]),
        ([[0, 1, 1], [0, 1, 0], [0, 0, 1]], [1, 0, 0], [1, 2]),
        ([[1, 0], [1, 2], [1, 1]], None, [0, 1]),
    ],
)
def test_tiny_systems(rows, constant, kept, method):
    assert nonredundant_rows(rows, constant, method) == kept
    assert list(cone_dictionary(rows, constant).variables) == list(range(len(rows)))


@pytest.mark.parametrize(
    "name", ["cross6.ine", "ccp6.ext", "ccc6.ext", "irbox200-4.ext", "kkd38_6.ine", "sampleh8.ine"]
)
def test_corpus_polyhedra(corpus, name):
    expected = json.loads((corpus / "polyhedra" / "expected.json").read_text())[name]
    file = read_cdd(corpus / "polyhedra" / name, exact=True)
    rows = file.rows.tolist()
    constant = [1] + [0] * (len(rows[0]) - 1) if file.representation == "H" else None
    assert nonredundant_rows(rows, constant, "combinatorial") == expected["indices"]


@given(st.integers(0, 10**6))
def test_known_verdicts_and_any_proposals_change_no_verdict(seed):
    rng = np.random.default_rng(seed)
    points = np.unique(rng.integers(-2, 3, (12, 3)), axis=0)
    extreme, rows = brute_force.extreme_indices_by_simplex(points), np.arange(len(points))
    role = rng.integers(0, 4, len(rows))
    told, is_extreme = role == 0, np.isin(rows, extreme)
    proposals = {r: rng.permutation(rows)[: rng.integers(5)] for r in rows[role > 1].tolist()}
    known = Known(rows[told & is_extreme], rows[told & ~is_extreme], proposals)
    rule = PivotRule(cone_dictionary(lifted(points)))
    assert list(Detection(rule, known=known).kept) == extreme


@given(st.integers(0, 10**6), st.sampled_from([3, 30]), st.sampled_from([0, 10**30]))
def test_membership_ends_in_weights_or_a_witness(seed, most, blur):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, most + 1), rng.integers(1, 6)
    table = rng.integers(-1, 3, shape).astype(object) * blur + rng.integers(-1, 2, shape)
    target, *rows = rationals(table)
    generators = Vectors(table[1:], affine=False)
    skip = int(rng.integers(-1, len(rows)))
    weights, witness = exact_membership(generators, target, skip=skip)
    if weights is None:
        assert target @ witness > 0
        assert all(row @ witness <= 0 for i, row in enumerate(rows) if i != skip)
    else:
        assert skip not in weights
        assert all(weight > 0 for weight in weights.values())
        assert (sum(weight * rows[i] for i, weight in weights.items()) == target).all()
        assert brute_force.rank(table[1:][list(weights)]) == len(weights)


def test_the_default_method_pivots_in_the_core_just_where_floats_fail(monkeypatch):
    pivots, exchange = [], Dictionary._exchange
    monkeypatch.setattr(Dictionary, "_exchange", lambda *a: pivots.append(a) or exchange(*a))
    rng = np.random.default_rng(0)
    hf.extreme_points(rng.normal(size=(500, 4)))
    assert not pivots
    grid = np.array(list(itertools.product(range(3), repeat=4)), object)[::3]
    points = grid * 10**60 + rng.integers(-9, 10, grid.shape)
    kept = hf.extreme_points(points).indices.tolist()
    assert pivots
    assert kept == brute_force.extreme_indices_by_simplex(points)


@pytest.mark.parametrize("size", [3, 1000, 2**62])
def test_signs_decide_ten_thousand_integer_points_with_few_lps(size):
    points = np.random.default_rng(0).integers(-size, size, (10_000, 3))
    frame = hf.extreme_points(points, method="combinatorial")
    corners = points[ConvexHull(points).vertices]
    assert sorted(frame.points.tolist()) == sorted(corners.tolist())
    assert sum(lp.pivots for lp in detect_redundancy(frame.dictionary()).lps) < 2000
