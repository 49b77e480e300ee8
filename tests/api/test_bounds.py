from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import Bounds

import hullframe as hf

INF = np.inf


@pytest.mark.parametrize(
    "bounds",
    [(0, 5), [(0, 5)], [[0], [5]], [(0, 5), (0, 5)], np.array([[0.0, 5], [0, 5]]), Bounds(0, 5)],
)
def test_bounds_are_read_as_linprog_reads_them(bounds):
    result = hf.prune_halfspaces([[1, 1], [1, 0]], [4, 9], bounds=bounds)
    assert result.indices.tolist() == [0] and result.mask.tolist() == [True, False]
    assert result.bounds.tolist() == [[0, INF], [0, INF]]
    assert result.is_bounded and result.verify() and hf.validate(result)
    assert len(result.minimal()[0]) == 3 and result.to_shapely().area == 8


def test_variables_are_free_by_default():
    assert hf.prune_halfspaces([[1, 1]], [4]).bounds is None
    result = hf.prune_halfspaces([[1, 1]], [4], bounds=(None, INF))
    assert result.bounds.tolist() == [[-INF, INF]] * 2 and result.exact


def test_exact_bounds_stay_exact():
    third = Fraction(1, 3)
    result = hf.prune_halfspaces([[3, 0]], [2], bounds=[(None, third), (-(2**70), INF)])
    assert result.exact and not len(result.indices)
    assert result.bounds.tolist() == [[-INF, third], [-(2**70), INF]]
    assert result.certificate(0).bound_weights == {0: 3} and not result.certificate(0).weights


def test_bounds_alone_and_fixed_variables():
    result = hf.prune_halfspaces(None, None, bounds=[(0, 1), (2, 2)])
    assert result.dimension == 1 and result.bounds.tolist() == [[0, 1], [2, 2]]
    assert not len(result.implicit_equalities) and len(result.minimal()[2]) == 1


def test_a_conflict_names_its_bounds():
    with pytest.raises(hf.InfeasibleError, match="row 2 is the lower bound of variable 1"):
        hf.prune_halfspaces([[1, 1]], [-1], bounds=(0, None))


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([(0, 1)] * 3, "2 variables, but bounds has 3 pairs"),
        (5, "must be a pair"),
        ([(0, 1), (0,)], "must be a pair"),
        ([(0, 1), (0, np.nan)], "upper bounds: row 1 is NaN"),
        ([("a", 1), (0, 1)], "lower bounds: row 0 is not a number"),
    ],
)
def test_bad_bounds_are_named(bounds, message):
    with pytest.raises(hf.InputError, match=message):
        hf.prune_halfspaces([[1, 1]], [4], bounds=bounds)


def test_a_bad_entry_of_a_sparse_matrix_is_named():
    with pytest.raises(hf.InputError, match="A: row 1, column 2 is NaN"):
        hf.prune_halfspaces(scipy.sparse.coo_array([[1, 0, 0], [0, 1, np.nan]]), [1, 1])


def test_exact_results_contain_by_exact_signs():
    result = hf.prune_halfspaces([[3, 0, 0]], [1], [[0, 1, 1]], [1], bounds=(0, None))
    third, hair = Fraction(1, 3), Fraction(1, 10**40)
    queries = [[third, 1, 0], [third + hair, 1, 0], [0, 1, hair], [0, 1 + hair, -hair], [0, 0, 1]]
    assert result.contains(queries).tolist() == [True, False, False, False, True]
    assert result.contains([0, 0.5, 0.5]) is True and result.contains([0, 0.1, 0.9]) is False
    assert not result.contains([1e308, 1e308, -1e308]) and result.contains([]).shape == (0,)
    with pytest.raises(hf.InputError, match="2 coordinates, but the system has 3"):
        result.contains([[1, 2]])


def test_other_results_contain_within_their_tolerance():
    system = [[1.0, 0], [-1, 0]], [0.3, 1e11], [[0, 1]], [0.3]
    result = hf.prune_halfspaces(*system)
    assert result.contains([0.1 + 0.2, 0.1 + 0.2]) and result.contains(result.interior_point)
    assert not result.contains([[0.3 + 1e-9, 0.3], [0, 0.3 - 1e-9]]).any()
    loose = hf.prune_halfspaces(*system, tol=0.01)
    assert loose.contains([[0.309, 0.291], [0.311, 0.3], [0, 0.289]]).tolist() == [1, 0, 0]
