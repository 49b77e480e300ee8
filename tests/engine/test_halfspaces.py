"""Flat, unbounded, thin and far systems, and cones."""

from fractions import Fraction

import brute_force as truth
import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import linprog, nnls
from scipy.spatial import ConvexHull
from shapes import box, circle, grid, jittered, rotation, unit_vectors

import hullframe as hf
from hullframe.core import detect_redundancy

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("seed", range(8))
def test_a_cone_with_noise_for_zeros_is_a_ray(seed):
    meant = np.array([[-1.0, 0], [-1, 0], [0, 1], [0, -1]])
    noise = np.random.default_rng(seed).uniform(-1e-16, 1e-16, (4, 2))
    result = hf.prune_halfspaces(np.where(meant == 0, noise, meant), np.zeros(4))
    assert (result.dimension, len(result.indices), len(result.facets)) == (1, 3, 1)
    assert result.implicit_equalities.tolist() == [2, 3] and result.verify()


@pytest.mark.parametrize("corner", [0, 1])
def test_a_tiny_box_keeps_its_faces(corner):
    A = np.vstack([box(8), unit_vectors(30, 8)])
    b = np.r_[np.full(8, corner + 1e-9), np.full(8, -corner), np.full(30, 9)]
    result = hf.prune_halfspaces(A, b)
    assert result.indices.tolist() == list(range(16)) and result.dimension == 8
    assert (A @ result.interior_point < b).all() and result.verify()


@pytest.mark.parametrize("dtype", [int, float])
def test_an_equation_given_twice_counts_once(dtype):
    A_eq, b_eq = np.ones((2, 2), dtype), np.ones(2, dtype)
    result = hf.prune_halfspaces(-np.eye(2, dtype=dtype), [0, 0], A_eq, b_eq)
    assert [len(part) for part in result.minimal()] == [2, 2, 1, 1]
    assert result.facets.tolist() == [0, 1] and result.dimension == 1 and result.verify()


def test_conflicting_equations_are_named():
    with pytest.raises(hf.InfeasibleError, match="equations 0, 1 conflict") as caught:
        hf.prune_halfspaces([[1, 0, 0]], [1], [[0, 1, 1], [0, 1, 1]], [0, 1])
    first, second = caught.value.equality_multipliers
    assert caught.value.rows == [] and first == -second > 0


def test_a_conflict_among_many_floats_is_exact_and_irreducible():
    A, b = unit_vectors(400, 6), np.random.default_rng(1).uniform(-0.5, 2, 400)
    with pytest.raises(hf.InfeasibleError) as caught:
        hf.prune_halfspaces(A, b)
    rows = truth.exact(np.column_stack([b, A])[caught.value.rows])
    total = np.array(caught.value.multipliers) @ np.array(rows)
    assert min(caught.value.multipliers) > 0 and total[0] < 0 and not total[1:].any()
    assert truth.rank([row[1:] for row in rows]) == len(rows) - 1


@pytest.mark.parametrize("scale", [1, 1e-30, 1e15])
@pytest.mark.parametrize("bounds", [(0.3, 0.1 + 0.2), (0.1 + 0.2, 0.3)])
def test_bounds_that_differ_by_roundoff_are_an_equality(bounds, scale):
    result = hf.prune_halfspaces([[1], [-1]], jittered(np.array(bounds) * [scale, -scale]))
    assert result.dimension == 0 and result.implicit_equalities.tolist() == [0, 1]
    assert result.verify()


@pytest.mark.parametrize(("gap", "tol"), [(1e-12, None), (2.0**-52, 0), (1e-3, 1e-6)])
def test_a_gap_beyond_the_tolerance_is_real(gap, tol):
    assert hf.prune_halfspaces([[1], [-1]], [1 + gap, -1], tol=tol).dimension == 1
    with pytest.raises(hf.InfeasibleError):
        hf.prune_halfspaces([[1], [-1]], [1, -1 - gap], tol=tol)


@pytest.mark.parametrize(
    ("A", "b", "indices", "dimension", "bounded"),
    [
        (np.empty((0, 3)), [], [], 3, False),
        ([[0, 0], [1, 0]], [0, np.inf], [], 2, False),
        ([[1, 0], [2, 0], [-1, 0]], [np.inf, 10**30, 0], [1, 2], 2, False),
        ([[1, 0], [0, 1], [-1, -1], [1, 1]], [1, 1, -2, 7], [0, 1, 2], 0, True),
        (np.vstack([box(2), circle(3)]), [1e20] * 4 + [1] * 3, [4, 5, 6], 2, True),
        (scipy.sparse.csr_array(np.vstack([box(2), [1, 1]])), [1] * 4 + [2], [0, 1, 2, 3], 2, True),
        ([[3, 1], [Fraction(1, 3), Fraction(1, 9)]], [9, 1], [0], 2, False),
        (circle(5) * 1e-300, np.full(5, 1e300), [0, 1, 2, 3, 4], 2, True),
        (circle(5) @ rotation(3)[:2], np.ones(5), [0, 1, 2, 3, 4], 3, False),
    ],
)
def test_special_sets(A, b, indices, dimension, bounded):
    result = hf.prune_halfspaces(A, b)
    assert result.indices.tolist() == indices
    assert (result.dimension, result.is_bounded) == (dimension, bounded)
    assert result.verify()


@pytest.mark.parametrize("dimension", range(2, 8))
@pytest.mark.parametrize("offset", [0, 1e6])
def test_random_planes_agree_with_qhull(dimension, offset):
    A, b = unit_vectors(90, dimension), np.random.default_rng(1).uniform(1, 2, 90)
    result = hf.prune_halfspaces(A, b + A.sum(1) * offset)
    assert result.indices.tolist() == sorted(ConvexHull(A / b[:, None]).vertices)


@pytest.mark.parametrize("equations", [2, 14])
def test_equations_act_as_a_change_of_coordinates(equations):
    axes = rotation(equations + 3)
    A, b = unit_vectors(200, equations + 3), np.random.default_rng(1).uniform(1, 2, 200)
    A_eq = np.vstack([axes[3:], axes[3:].sum(0)])
    result = hf.prune_halfspaces(A, b, A_eq, np.zeros(len(A_eq)))
    assert result.indices.tolist() == sorted(ConvexHull(A @ axes[:3].T / b[:, None]).vertices)
    assert result.dimension == 3 and len(result.minimal()[2]) == equations
    assert result._exact_rows < 20 and result.verify()


@pytest.mark.parametrize("scale", [1, 1e-30, 1e9])
def test_planes_that_touch_a_rotated_cube_go(scale):
    normals = np.vstack([grid(5, 3) - 2, box(3)])
    result = hf.prune_halfspaces(normals @ rotation(3), np.abs(normals).sum(1) * scale)
    assert sorted(np.sign(normals[result.indices]).tolist()) == sorted(box(3).tolist())
    assert result.verify()


@pytest.mark.parametrize("seed", range(40))
def test_noise_does_not_change_a_degenerate_system(seed):
    rng = np.random.default_rng(seed)
    A, b = rng.integers(-2, 3, (14, 4)), rng.integers(0, 3, 14)
    A[-1], b[-1], b[0] = -3 * A[0], 0, 0
    meant = hf.prune_halfspaces(A, b)
    turned, sizes = A @ rotation(5, seed)[:4], 10 ** rng.uniform(-6, 6, 14)
    result = hf.prune_halfspaces(turned * sizes[:, None], (b + turned @ rng.normal(size=5)) * sizes)
    assert result.implicit_equalities.tolist() == meant.implicit_equalities.tolist()
    kept = hf.prune_halfspaces(A[result.indices], b[result.indices])
    assert kept.mask.all() and len(kept.facets) == len(meant.facets)
    assert result.dimension - 1 == kept.dimension == meant.dimension
    assert result.verify()


def test_a_wall_that_all_but_touches_the_origin_is_kept_once():
    A = np.array([[0.265519813, 0.140785436], [-0.45, -0.16], [0.67, -0.67]])
    A, b = np.vstack([A, jittered(A[[0] * 6] * 1.9)]), np.r_[1.8e-4, 0.08, 1.25, [1.8e-4 * 1.9] * 6]
    assert len(hf.prune_halfspaces(A, b).indices) == 3


def test_no_dropped_halfspace_is_violated_by_more_than_the_tolerance():
    A = circle(300) * [1, 5]
    result = hf.prune_halfspaces(A, np.ones(300), tol=0.01)
    assert len(result.indices) < 60 and result.verify()
    for row in A[~result.mask][::3]:
        farthest = -linprog(-row, result.A, result.b, bounds=(None, None)).fun
        assert farthest - 1 <= 0.01 * np.linalg.norm(row)


@pytest.mark.parametrize("method", ["auto", "combinatorial"])
@pytest.mark.parametrize("offset", [0, 1])
def test_a_multiple_of_a_kept_row_is_weakly_redundant(method, offset):
    result = hf.prune_halfspaces([[1], [2]], [offset, 2 * offset], method=method)
    assert result.indices.tolist() == [0] and result.weakly_redundant.tolist() == [1]


def test_the_strong_method_says_that_it_may_keep_touching_rows():
    A, b = np.vstack([box(2), [1, 1], [1, 1]]), [1, 1, 1, 1, 2, 3]
    result = hf.prune_halfspaces(A, b, method="strong")
    assert {0, 1, 2, 3} <= set(result.indices) <= {0, 1, 2, 3, 4}
    assert "weakly" in repr(result) and result.verify()


def test_the_core_finds_the_same_rows_in_a_results_dictionary():
    for result in (
        hf.extreme_points(grid(3, 2) @ [[1, 2, 3], [0, 1, 1]]),
        hf.prune_halfspaces(unit_vectors(20, 3), np.linspace(1, 3, 20), [[1, 1, 1]], [0]),
        hf.extreme_rays(grid(3, 3)[1:]),
    ):
        assert list(detect_redundancy(result.dictionary()).kept) == result.indices.tolist()


@pytest.mark.parametrize(
    ("rays", "indices", "dimension", "lineality"),
    [
        ([], [], 0, 0),
        ([[0, 0]], [], 0, 0),
        ([[2, 0], [1, 1], [0, 1], [1, 0]], [0, 2], 2, 0),
        ([[1, 0], [-1, 0], [-2, 0], [5, 1], [0, 1]], [0, 1, 3], 2, 1),
        ([[1, 0], [-1, 1e-17], [0, -1]], [0, 1, 2], 2, 1),
        (circle(3) @ rotation(4)[:2], [0, 1, 2], 2, 2),
        (grid(3, 3) @ rotation(5)[:3], [1, 3, 9], 3, 0),
    ],
)
def test_cones(rays, indices, dimension, lineality):
    cone = hf.extreme_rays(rays)
    assert cone.indices.tolist() == indices
    assert (cone.dimension, cone.lineality) == (dimension, lineality)
    assert cone.verify()


@pytest.mark.parametrize("seed", range(30))
def test_rays_that_span_the_space_do_so_without_their_noise(seed):
    rng = np.random.default_rng(seed)
    rays = np.vstack([rng.integers(-2, 3, (30, 4)), box(4).astype(int)])
    cone = hf.extreme_rays(rays @ rotation(4, seed) * 10 ** rng.uniform(-6, 6, (38, 1)))
    assert cone.lineality == hf.extreme_rays(rays[cone.indices]).lineality == 4
    assert cone.verify()


def test_rays_under_a_tolerance_stay_near_the_kept_cone():
    rays = np.column_stack([circle(500), np.ones(500)])
    cone = hf.extreme_rays(rays, tol=0.01)
    assert len(cone.indices) < 50 and cone.verify()
    assert max(nnls(cone.rays.T, ray)[1] for ray in rays) <= 0.01
