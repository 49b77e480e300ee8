"""The exact stage of the sparse route, and the affine hulls that only it can find."""

import json
from fractions import Fraction
from itertools import combinations

import highspy
import numpy as np
import pytest
from bad_highs import ALL_HIGHS
from scipy import sparse
from sparse_models import load, planted, prune, rescaled

import hullframe as hf
from hullframe.base import flint
from hullframe.engine.sparse import route
from hullframe.engine.sparse.detection import Detector
from hullframe.engine.sparse.dictionary import Vertex
from hullframe.engine.sparse.elimination import RIGHT, Elimination, Singular, solve_square
from hullframe.engine.sparse.model import Declined


def forms(table):
    """Rows that end in their right sides, as the exact stage keeps them."""
    keys = [*range(table.shape[1] - 1), RIGHT]
    return [{j: flint.fmpq(int(a)) for j, a in zip(keys, row, strict=True) if a} for row in table]


def product(table, vector):
    return [sum(int(row[j]) * value for j, value in vector.items()) for row in table]


def random_table(rng, shape, density):
    return rng.integers(-3, 4, shape) * (rng.random(shape) < density)


@pytest.mark.parametrize("seed", range(40))
def test_elimination_finds_the_rank_and_a_solution(seed):
    rng = np.random.default_rng(seed)
    table = random_table(rng, (rng.integers(1, 9), 8), 0.35)
    elimination, rank = Elimination(forms(table)), np.linalg.matrix_rank(table[:, :-1])
    solution = elimination.solution()
    assert len(elimination.pivots) == rank
    assert (solution is None) == (np.linalg.matrix_rank(table) > rank)
    assert solution is None or product(table, solution) == table[:, -1].tolist()


@pytest.mark.parametrize(("size", "density"), [(6, 0.5), (16, 1)])
def test_a_square_system_has_one_solution_or_is_singular(size, density):
    table = random_table(np.random.default_rng(0), (size, size + 1), density)
    table += 50 * np.eye(size, size + 1, dtype=int)
    assert product(table, solve_square(forms(table))) == table[:, -1].tolist()
    table[0] = table[1] + table[2]
    with pytest.raises(Singular):
        solve_square(forms(table))


def test_every_vertex_has_its_point_edges_and_weights():
    rng, regular = np.random.default_rng(0), 0
    table = np.r_[random_table(rng, (4, 4), 0.8), np.c_[np.diag([1, -2, 3]), [0, 5, 1]]]
    table = np.r_[table, [[4, 0, 0, 1]]]
    for rows in map(list, combinations(range(len(table)), 3)):
        equations = dict(zip(rows, forms(table[rows]), strict=True))
        if np.linalg.matrix_rank(table[rows, :-1]) < 3:
            with pytest.raises(Singular):
                _ = Vertex(equations).point
            continue
        vertex, regular = Vertex(equations), regular + 1
        assert product(table[rows], vertex.point) == table[rows, -1].tolist()
        assert product(table[rows], vertex.edge(rows[1])) == [0, -1, 0]
        weights = vertex.weights(forms(np.array([[1, 2, 3, 9]]))[0])
        assert product(table.T[:-1], weights) == [1, 2, 3]
    assert regular


@pytest.fixture
def without_float_hulls(monkeypatch):
    def decline(*_, **__):
        raise Declined

    monkeypatch.setattr(route, "find_hull", decline)
    monkeypatch.setattr(route, "_MOST_FLATTENED", 0)


@pytest.mark.parametrize("highs", ALL_HIGHS)
@pytest.mark.parametrize("unit", [1, 0.5])
def test_exact_arithmetic_alone_finds_planted_facets(highs, unit, without_float_hulls, monkeypatch):
    system, facets = planted(5, blocks=9, unit=unit)
    decide = Detector.decide
    monkeypatch.setattr("hullframe.api.halfspaces.has_small_shape", lambda *_: False)
    monkeypatch.setattr(Detector, "decide", lambda self, rows, *_: decide(self, rows[:0]))
    monkeypatch.setattr(highspy, "Highs", highs)
    result = prune(*system)
    assert result.facets.tolist() == facets.tolist() and result.dimension == 18
    assert result._exact_rows >= len(facets) and result.verify()


@pytest.mark.parametrize("level", [0.3, 0.1 + 0.2])
def test_an_exact_hull_forgives_roundoff_in_the_offsets(level, without_float_hulls):
    result = prune(*decimal_slivers(level))
    assert (len(result.facets), result.dimension) == (100, 50) and result.verify()


def test_an_exact_hull_warns_of_normals_that_do_not_quite_cancel(without_float_hulls):
    with pytest.warns(hf.NoiseWarning, match="sliver"):
        assert prune(*planted(0, unit=0.1)[0]).verify()


def test_a_large_model_warns_of_an_exact_hull(without_float_hulls):
    with pytest.warns(RuntimeWarning, match="exact arithmetic may take minutes"):
        assert prune(None, None, bounds=[(0, 1)] * 300).dimension == 300


def decimal_slivers(level, count=50):
    """In each of some blocks, x <= 0.1, y <= 0.2 and x + y >= level, and a free share z."""
    block = [[1, 0, 0], [0, 1, 0], [-1, -1, 0], [0, 0, 1], [0, 0, -1], [1, 1, 1]]
    A = sparse.block_diag([np.array(block, float)] * count, "csr")
    return A, np.tile([0.1, 0.2, -level, 1, 0, 2], count)


def test_without_tolerance_decimals_leave_true_slivers():
    system = decimal_slivers(0.3)
    assert Fraction(0.1) + Fraction(0.2) > Fraction(0.3) and prune(*system).dimension == 50
    result = prune(*system, tol=0)
    assert result.dimension == 150 and result.exact and result.verify()
    assert result.facets.tolist() == [row for row in range(300) if row % 6 != 5]


def test_without_tolerance_decimals_make_true_conflicts():
    A, b = decimal_slivers(0.1 + 0.2)
    assert prune(A, b).dimension == 50
    with pytest.raises(hf.InfeasibleError, match="try a tol") as caught:
        hf.prune_halfspaces(A, b, tol=0)
    rows, weights = caught.value.rows, caught.value.multipliers
    assert np.subtract(rows, rows[0] // 6 * 6).tolist() == [0, 1, 2] and len(set(weights)) == 1
    assert weights[0] * sum(map(Fraction, b[rows])) < 0 < weights[0]


def test_a_saved_interior_point_may_be_exact(tmp_path):
    system, path = decimal_slivers(0.3), tmp_path / "proofs.json"
    prune(*system, tol=0).save_certificates(path)
    assert hf.verify_certificates(path, *system, tol=0)
    file = json.loads(path.read_text())
    point = file["interior"]
    assert all(isinstance(number, str) for number in point)
    for first in (str(Fraction(0.1)), "0", "1/0", "x", 0.1):
        path.write_text(json.dumps(file | {"interior": [first, *point[1:]]}))
        try:
            assert not hf.verify_certificates(path, *system, tol=0), first
        except hf.InputError as error:
            assert "is damaged" in str(error)


def test_a_public_model_as_stored(corpus):
    result = prune(*load(corpus / "systems" / "agg.mps"), tol=0)
    assert result.exact and result.verify() and result.dimension == 88


@pytest.mark.parametrize("seed", range(3))
def test_columns_in_very_different_units(seed, corpus):
    system = load(corpus / "systems" / "agg.mps")
    plain, result = prune(*system), prune(*rescaled(system, seed, 6, 6))
    assert (len(result.facets), result.dimension) == (len(plain.facets), plain.dimension)
    assert result.verify()


@pytest.mark.parametrize("far", [1e30, 1e100])
def test_bounds_that_stand_for_infinity(far):
    (A, b, A_eq, b_eq), facets = planted(0, unit=0.5)
    result = prune(A, b, A_eq, b_eq, bounds=(-far, far))
    assert result.facets.tolist() == facets.tolist() and np.isinf(result.bounds).all()
    assert result.verify()
