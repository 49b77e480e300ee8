"""Far bounds, nearly dependent equations, touching solids, and what is said about noise."""

import itertools
import re
import warnings

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import linprog
from shapes import box, rotation, unit_vectors

import hullframe as hf

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("far", [1e8, 1e11, 1e20])
@pytest.mark.parametrize("offset", [0, 1e3])
@pytest.mark.parametrize(("dimension", "turned"), [(1, False), (3, False), (2, True), (5, True)])
def test_a_far_bound_does_not_hide_a_wall(far, offset, dimension, turned):
    A = np.vstack([np.eye(1, dimension), box(dimension)])
    A = A @ rotation(dimension) if turned else A
    b = np.r_[1e-5, 0, np.full(2 * dimension - 1, far)] + A.sum(1) * offset
    result = hf.prune_halfspaces(A, b)
    assert result.indices.tolist() == list(range(1, len(A))) and result.verify()


@pytest.mark.parametrize("unit", [1e-11, 1, 1e20])
def test_nor_does_it_in_other_units(unit):
    result = hf.prune_halfspaces([[1.0], [1], [-1]], np.array([1e-5, 0, 1e11]) * unit)
    assert result.indices.tolist() == [1, 2]


@pytest.mark.parametrize("factor", [1e-3, 1e-6])
@pytest.mark.parametrize("offset", [0, 1e3])
@pytest.mark.parametrize("given", [0, 1, 3])
def test_the_order_of_nearly_dependent_equations_does_not_matter(factor, offset, given):
    equations = np.array([[1, 1, 1], [1, 1 + factor, 1 + 3 * factor], [0, 1, 3]])
    centre = offset * np.array([0.3, -0.7, 1.1])
    for order in itertools.permutations(range(3)):
        A_eq, pairs = np.split(equations[list(order)], [given])
        A = np.vstack([box(3), pairs, -1.7 * pairs])
        result = hf.prune_halfspaces(A, A @ centre + (np.arange(len(A)) < 6), A_eq, A_eq @ centre)
        assert (result.dimension, len(result.facets)) == (1, 2) and result.verify()


@pytest.mark.parametrize("gap", [1e-9, -1e-9])
def test_opposed_planes_with_a_tilt_are_one_equality(gap):
    result = hf.prune_halfspaces([[1, 0], [-1, 1e-14], [0, 1], [0, -1]], [0, gap, 1, 1], tol=1e-6)
    assert result.implicit_equalities.tolist() == [0, 1] and result.dimension == 1
    assert result.verify()


@pytest.mark.parametrize("length", [1e5, np.inf])
def test_a_tilt_counts_over_the_whole_set(length):
    A, b = [[1, 0], [-1, -1e-9], [0, 1], [0, -1]], [0, 0, length, 0]
    result = hf.prune_halfspaces(A, b, tol=1e-6)
    assert result.dimension == 2 and result.verify()


@pytest.mark.parametrize("seed", range(45))
def test_touching_boxes_meet_in_their_common_face(seed):
    rng = np.random.default_rng(seed)
    d, offset, equations = 2 + seed % 5, [0, 10, 1e6][seed % 3], rng.integers(3)
    shared = np.arange(d) >= rng.choice([1, 1, 2])
    noise, tol = [(1e-9, 1e-6), (1e-5, 1e-2)][seed % 2]
    A = np.vstack([box(d), box(d)]) @ rotation(d, seed) + rng.uniform(-noise, noise, (4 * d, d))
    b = np.r_[np.ones(d), np.zeros(d), 2 - shared, shared - 1] + A @ rng.normal(size=d) * offset
    rows = np.column_stack([A, b]) * 10 ** rng.uniform(-3, 3, (4 * d, 1))
    given = [0, 3 * d][:equations]
    rest = rng.permutation(np.delete(rows, given, 0))
    result = hf.prune_halfspaces(rest[:, :d], rest[:, d], rows[given, :d], rows[given, d], tol=tol)
    assert (result.dimension, len(result.facets)) == (shared.sum(), 2 * shared.sum())
    assert (A @ result.interior_point - b < tol).all() and result.verify()


def outcome(*system, tol=None):
    """The dimension, or None if the set is empty; and all that the user is told."""
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", hf.NoiseWarning)
        try:
            dimension = hf.prune_halfspaces(*system, tol=tol).dimension
        except hf.InfeasibleError as error:
            return None, str(error)
    assert all(warning.filename == __file__ for warning in told)
    return dimension, " ".join(str(warning.message) for warning in told)


def advised(text):
    return float(re.search(r"tol=(\S+)", text)[1])


@pytest.mark.parametrize("seed", range(20))
def test_a_flat_box_in_its_own_plane_is_right_or_warned_of(seed):
    turn = rotation(3, seed)
    dimension, text = outcome(box(3) @ turn @ turn[:2].T, [1.0, 1, 0, 1, 1, 0])
    assert dimension == 2 or "rows 2, 5, whose entries are all roundoff" in text


def test_a_faint_row_that_halves_a_small_system_is_named():
    A, b = np.vstack([box(2), [3e-17, 1e-17]]), np.array([1.0, 1, 1, 1, 0])
    assert "row 4, whose entries are all roundoff" in outcome(A, b)[1]
    assert outcome(A, b, tol=0) == outcome(A, b, tol=1e-9) == (2, "")
    with pytest.warns(hf.NoiseWarning, match="row 4"):
        hf.prune_batch([(A, b)])


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("excess", [0, 1e-9])
def test_an_objective_held_at_its_optimum_names_a_tol_that_works(seed, excess):
    rng = np.random.default_rng(seed)
    S = rng.integers(-2, 3, (6, 14)) * (rng.random((6, 14)) < 0.5)
    S = S * rng.choice([1, 0.37, 1.496], (6, 14))
    A, b, c = box(14), np.repeat([1000.0, 0, 10], [14, 7, 7]), rng.standard_normal(14)
    best = linprog(-c, A, b, S, np.zeros(6), bounds=(None, None)).fun
    system = np.vstack([A, -c]), np.r_[b, best - excess * abs(best)], S, np.zeros(6)
    dimension, text = outcome(*system)
    assert dimension == 0 or outcome(*system, tol=advised(text)) == (0, "")


def test_a_sliver_names_its_walls():
    A, b = box(3) @ rotation(3), [1, 1, 1, 1, -1 + 2e-13, 1]
    dimension, text = outcome(A, b)
    assert dimension == 3 and "sliver between rows 1, 4" in text
    assert outcome(A, b, tol=advised(text)) == (2, "")


def test_a_hairline_conflict_gives_its_size():
    system = [[2.0], [-1]], [2, -1 - 1e-9]
    text = outcome(*system)[1]
    assert "a distance of 5.0e-10" in text and outcome(*system, tol=advised(text)) == (0, "")


@pytest.mark.parametrize("b", [[1, -2, 1, 1], [1, -1 - 1e-9, 1, -2], [1, -2, 1, -1 - 1e-9]])
def test_no_tol_is_named_for_a_gross_conflict(b):
    assert outcome([[1.0, 0], [-1, 0], [0, 1], [0, -1]], b)[1].endswith("conflict")


@pytest.mark.parametrize("seed", range(10))
def test_badly_scaled_input_gets_no_warning(seed):
    rng = np.random.default_rng(seed)
    A, b = np.vstack([unit_vectors(20, 3), box(3)]), np.r_[np.full(23, 1.0), np.zeros(3)]
    for rows, columns in (
        (10 ** rng.uniform(-20, 20, 26), 1),
        (10.0 ** rng.choice([-8, 8], 26), 1),
        (np.ones(26), 10 ** rng.uniform(-20, 20, 3)),
    ):
        assert outcome(A * rows[:, None] * columns, b * rows) == (3, "")
    assert outcome(box(3), [1e-20, 1, 1e20, 0, 0, 0]) == (3, "")
    assert outcome([[1], [-1]], [10**15 + 1, -(10**15)]) == (1, "")


@pytest.mark.parametrize("factor", [1e-12, 1e-15, 1e-16, 1e-18, 1e-30, 1e18])
def test_a_true_row_in_other_units_gets_no_warning(factor):
    A, b = unit_vectors(7, 3), np.linspace(1.3, 1.1, 7)
    scales = np.r_[factor, np.ones(6)]
    assert hf.prune_halfspaces(A, b).mask[0]
    assert outcome(A * scales[:, None], b * scales) == (3, "")


@pytest.mark.parametrize("scales", [[1e-19, 1, 1], [1e-12, 1e6, 1e6], [1e-12, 1e12, 1e3]])
def test_nor_does_one_through_the_origin(scales):
    assert outcome(rotation(3) * np.c_[scales], np.zeros(3)) == (3, "")


def test_roundoff_of_large_rows_is_warned_of():
    turn = rotation(3, 1)
    noisy = np.vstack([box(2), [[3e-17, 1e-17], [-3e-17, -1e-17]]]) @ turn[:2, :2] * 1e6
    assert "rows 4, 5, whose" in outcome(noisy, [1e6] * 4 + [0, 0])[1]


def test_a_sliver_whose_walls_drift_apart_is_warned_of():
    walls = np.array([[-2.8234, -0.16883], [8.4702, 0.50649 + 1e-15]])
    dimension, text = outcome(np.vstack([walls, box(2)]), np.r_[4e-10, 0, np.full(4, 1e5)])
    assert dimension == 2 and "sliver between rows 0, 1" in text


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("given", [0, 6])
def test_order_does_not_matter_where_equalities_are_dependent_to_1e_8(seed, given):
    rng = np.random.default_rng(seed)
    planes, centre = rng.normal(size=(3, 6)), rng.normal(size=6)
    planes = np.vstack([planes, planes + 1e-8 * planes[[1, 2, 0]]])
    for _ in range(5):
        A_eq, pairs = np.split(rng.permutation(planes), [given])
        A = np.vstack([box(6), pairs, -1.7 * pairs])
        b, order = A @ centre + (np.arange(len(A)) < 12), rng.permutation(len(A))
        assert outcome(A[order], b[order], A_eq, A_eq @ centre) == (3, "")


def test_an_overlap_is_forgiven_beside_a_slab_that_is_not():
    result = hf.prune_halfspaces(box(2) @ rotation(2), [0.0106, 0.5, 0, -0.506], tol=0.01)
    assert result.implicit_equalities.tolist() == [1, 3] and result.verify()


def test_far_rows_are_checked_against_the_rows_as_given_too():
    """The walls mean y = 0, but through their roundoff y grows without end, past the last row."""
    walls = [[1, 0, 1], [-1, 0, -1 + 2.0**-52], [1, 1e-9, 1], [-1, -1e-9, -1], [0, 1, 0]]
    A = block_diag(unit_vectors(300, 2), walls)
    assert hf.prune_halfspaces(A, np.r_[np.linspace(1, 3, 300), 0, 0, 0, 0, 100]).verify()


@pytest.mark.parametrize("dimension", [2, 3, 5])
def test_a_point_at_the_origin_with_noisy_offsets_is_right_or_warned_of(dimension):
    walls = np.vstack([np.eye(dimension), -np.ones(dimension)]) @ rotation(dimension)
    b = np.r_[np.full(dimension + 1, 1e-16), np.ones(2 * dimension)]
    found, text = outcome(np.vstack([walls, box(dimension)]), b)
    assert found == 0 or "sliver" in text
