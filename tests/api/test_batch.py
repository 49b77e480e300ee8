import numpy as np
import pytest
from scipy.spatial import ConvexHull

import hullframe as hf

BOX = np.vstack([np.eye(2), -np.eye(2)])


def planes(seed, shape=(60, 4)):
    rng = np.random.default_rng(seed)
    return rng.standard_normal(shape), rng.uniform(1, 2, shape[0])


@pytest.mark.parametrize("workers", [1, 2])
def test_systems_of_mixed_shapes_agree_with_qhull(workers):
    systems = [planes(seed, [(60, 4), (25, 2), (900, 5)][seed % 7 // 3]) for seed in range(400)]
    results = hf.prune_batch(iter(systems), workers=workers)
    for (A, b), result in zip(systems, results, strict=True):
        assert result.indices.tolist() == sorted(ConvexHull(A / b[:, None]).vertices)
        assert np.array_equal(result.A, A[result.indices])
    assert all(result.verify() for result in results[:7])


def test_an_infeasible_member_is_reported_in_its_place():
    ones = np.ones(4)
    fine, empty, flat, equation, nothing = hf.prune_batch(
        [
            (BOX, ones),
            (BOX, np.array([1.0, 1, -2, 1])),
            (BOX, np.array([1.0, 1, -1, 1])),
            (BOX.tolist(), ones, [[1, 0]], [0]),
            (np.empty((0, 2)), np.empty(0)),
        ]
    )
    assert fine.indices.tolist() == [0, 1, 2, 3]
    assert isinstance(empty, hf.InfeasibleError) and empty.rows == [0, 2]
    assert flat.implicit_equalities.tolist() == [0, 2]
    assert equation.indices.tolist() == [1, 3]
    assert nothing.dimension == 2


@pytest.mark.parametrize("tol", [None, 0, 0.01])
def test_degenerate_members_get_the_answer_of_a_single_call(tol):
    rng = np.random.default_rng(0)
    systems = [
        (rng.integers(-2, 3, (20, 3)) * unit, rng.integers(1, 4, 20) * unit)
        for unit in (1, 0.1, 2**60) * 10
    ]
    for system, result in zip(systems, hf.prune_batch(systems, tol=tol), strict=True):
        assert result.indices.tolist() == hf.prune_halfspaces(*system, tol=tol).indices.tolist()


def test_results_outlive_changes_to_the_input():
    A, b = planes(0)
    (result,) = hf.prune_batch([(A, b)])
    A[:] = 0
    assert result.A.any() and result.verify()


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ((BOX, np.array([1, np.nan, 1, 1])), "system 1: b: row 1 is NaN"),
        ((BOX, np.ones(3)), "system 1: A has 4 rows, but b has 3"),
        ((BOX,), r"system 1 must be \(A, b\)"),
    ],
)
def test_a_malformed_member_is_named(bad, message):
    with pytest.raises(hf.InputError, match=message):
        hf.prune_batch([(BOX, np.ones(4)), bad])
