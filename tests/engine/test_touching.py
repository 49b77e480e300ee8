from fractions import Fraction

import highspy
import numpy as np
import pytest
from bad_highs import ALL_HIGHS
from scipy.optimize import linprog
from sparse_models import load, planted, prune

import hullframe as hf
from hullframe.adapters import halfspaces as adapter
from hullframe.api import halfspaces as api
from hullframe.engine.sparse import exact, touching
from hullframe.engine.sparse.clearance import Box
from hullframe.engine.sparse.rational import ExactRows


def ridges(gaps, width):
    """Rows that miss ridges of the unit cube by some gaps."""
    A = np.zeros((len(gaps), width), int)
    A[np.arange(len(gaps)).repeat(2), np.arange(2 * len(gaps))] = 1
    return A, [2 + gap for gap in gaps]


@pytest.mark.parametrize("width", [60, 600])
def test_exact_rows_that_miss_by_a_hair_are_clear(width):
    A, b = ridges([0, Fraction(1, 10**10), Fraction(1, 10**30), 1], width)
    assert prune(A, b, bounds=(0, 1)).weakly_redundant.tolist() == [0]


@pytest.mark.parametrize("is_sparse", [True, False])
def test_floats_that_miss_by_a_hair_are_clear(is_sparse, monkeypatch):
    monkeypatch.setattr(adapter, "_is_sparse", lambda *_: is_sparse)
    monkeypatch.setattr(api, "has_small_shape", lambda *_: False)
    result = hf.prune_halfspaces(*ridges([0, 1e-10, 2.0**-51, -(2.0**-51), 1], 60), bounds=(0, 1))
    assert result.weakly_redundant.tolist() == [0, 3]


def test_large_float_models_list_only_what_is_within_roundoff():
    result = prune(*ridges([0, 1e-10, 1e-11, -(2.0**-51), 1], 600), bounds=(0, 1))
    assert result.weakly_redundant.tolist() == [0, 3]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("is_misled", [False, True])
def test_noisy_decimals_agree_with_the_dense_route(seed, is_misled, monkeypatch):
    rng = np.random.default_rng(seed)
    A = rng.integers(-3, 4, (12, 6)) * (rng.random((12, 6)) < 0.6)
    sums = rng.integers(1, 3, (20, 12)) * (rng.random((20, 12)) < 0.2)
    system = 0.1 * np.r_[A, sums @ A], 0.1 * np.r_[np.ones(12), sums.sum(1)]
    truth = hf.prune_halfspaces(*system)
    reached = {*truth.weakly_redundant, *truth.indices}
    monkeypatch.setattr(adapter, "_is_sparse", lambda *_: True)
    monkeypatch.setattr(api, "has_small_shape", lambda *_: False)
    if is_misled:
        monkeypatch.setattr(exact.ExactSet, "_refine", lambda *_: None)
    result = prune(*system)
    assert {*result.weakly_redundant, *result.indices} == reached


@pytest.mark.parametrize("most_exact", [0, 500])
def test_planted_rows_touch_where_a_solver_finds_so(most_exact, monkeypatch):
    monkeypatch.setattr(touching, "MOST_EXACT", most_exact)
    A, b, A_eq, b_eq = system = planted(3, blocks=10, unit=0.5)[0]
    result = prune(*system)
    for row in np.flatnonzero(~result.mask):
        highest = -linprog(-A[[row]].toarray()[0], A, b, A_eq, b_eq, bounds=(None, None)).fun
        assert (b[row] - highest < 1e-7) == (row in result.weakly_redundant)


@pytest.mark.parametrize("highs", ALL_HIGHS)
def test_copies_in_other_units_touch_where_their_last_bits_say_so(highs, monkeypatch):
    rng = np.random.default_rng(0)
    A, factors = rng.normal(size=(70, 24)), rng.uniform(1, 9, 8)
    # Four planes are tilted by roundoff alone, and four are moved out by more than that can undo.
    b = np.r_[np.ones(70), factors * np.repeat([1, 1 + 1e-13], 4)]
    result = hf.prune_halfspaces(np.r_[A, factors[:, None] * A[:8]], b)
    truth = hf.prune_halfspaces(np.r_[A, factors[:, None] * A[:8]], b)
    monkeypatch.setattr(highspy, "Highs", highs)
    monkeypatch.setattr("hullframe.results.halfspaces._FEWEST_WALKED", 0)
    if highs is ALL_HIGHS[0]:
        guesses, guess = [], touching.point_on_row
        monkeypatch.setattr(
            touching, "point_on_row", lambda *given: guesses.append(guess(*given)) or guesses[-1]
        )
        assert len(result.weakly_redundant) and any(guesses)
    found = result.weakly_redundant.tolist()
    monkeypatch.setattr(touching, "touching_on_flat", lambda *_: None)
    assert found == truth.weakly_redundant.tolist() and max(found) < 74


@pytest.mark.parametrize("seed", range(8))
def test_a_box_holds_the_whole_set(seed):
    rng = np.random.default_rng(seed)
    A = rng.integers(-3, 4, (40, 60)) * (rng.random((40, 60)) < 0.05) / 10
    A = np.r_[A, -np.eye(60), np.eye(60)[::2]]
    A_eq, b = np.eye(10, 60) - np.eye(10, 60, 31) / 3, rng.uniform(0.1, 2, len(A))
    problem = prune(A, b, A_eq, np.zeros(10))._problem
    box = Box(ExactRows(problem.vectors), problem.equations, np.arange(1, len(A) + 1))
    sides = np.flatnonzero(np.isfinite(box._ends))
    assert len(sides) > 90
    for side in sides[::5]:
        cost = -np.eye(60)[side // 2] * (-1) ** side
        highest = -linprog(cost, A, b, A_eq, np.zeros(10), bounds=(None, None)).fun
        assert highest <= box._ends[side] + 1e-9


@pytest.mark.parametrize(("name", "far"), [("blend", 1e30), ("lotfi", 1e20), ("bandm", 1e20)])
def test_huge_bounds_that_the_set_reaches(name, far, corpus):
    system = load(corpus / "systems" / f"{name}.mps")
    result, nearer = prune(*system, bounds=(None, far)), prune(*system, bounds=(None, 1e9))
    assert result.verify() and result._exact_rows
    assert (result.facets.tolist(), result.dimension) == (nearer.facets.tolist(), nearer.dimension)
