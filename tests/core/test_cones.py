import itertools
import json

import numpy as np
import pytest
from core import truth
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from hullframe.base.vectors import Vectors, rationals
from hullframe.core import cones, detect_redundancy
from hullframe.io.cdd import read_cdd

METHODS = ["combinatorial", "strong"]


def lifted(points):
    return [[1, *point] for point in points.tolist()]


def cone_dictionary(rows, constant=None):
    width = len(constant or (rows[0] if rows else ()))
    table = rationals(np.array([*rows, constant or [0] * width], object))
    return cones.cone_dictionary(Vectors(table[:-1], False), table[-1] if constant else None)


def nonredundant_rows(rows, constant, *options):
    return cones.nonredundant_rows(cone_dictionary(rows, constant), *options).tolist()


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
