"""Flat, degenerate and badly scaled clouds."""

import itertools
from decimal import Decimal
from fractions import Fraction

import brute_force as truth
import numpy as np
import pytest
import shapely
from scipy.spatial import ConvexHull, Delaunay
from shapes import circle, grid, grid_corners, jittered, rotation, unit_vectors

import hullframe as hf

pytestmark = pytest.mark.filterwarnings("error")

PLACEMENTS = {
    "rotated": lambda points: points,
    "in 6-D": lambda points: points @ rotation(6, 1)[:3],
    "mixed units": lambda points: points * [1e-9, 1, 1e9],
    "surveyed": lambda points: points * 0.01 + [6e5, 5e6, 200],
    "huge": lambda points: points * 1e300,
    "tiny": lambda points: points * 1e-300,
}


@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize("seed", range(3))
def test_a_rotated_grid_gives_its_corners(placement, seed):
    frame = hf.extreme_points(PLACEMENTS[placement](grid(4, 3) @ rotation(3, seed)))
    assert frame.indices.tolist() == grid_corners(4, 3)
    assert frame.dimension == 3 and not frame.exact
    assert frame.verify()


@pytest.mark.parametrize("placement", ["rotated", "surveyed"])
def test_with_no_tolerance_a_rotated_grid_is_judged_as_stored(placement):
    points = PLACEMENTS[placement](grid(4, 3) @ rotation(3))
    frame = hf.extreme_points(points, tol=0)
    assert frame.indices.tolist() == truth.extreme_indices_by_simplex(points)
    assert len(frame.indices) > 8 and frame.exact and frame.verify()


@pytest.mark.parametrize("dimension", range(2, 8))
@pytest.mark.parametrize("kind", ["normal", "uniform", "exponential"])
def test_random_floats_agree_with_qhull(dimension, kind):
    draw = getattr(np.random.default_rng(dimension), kind)
    points = draw(size=(6000 if dimension < 5 else 120, dimension))
    assert hf.extreme_points(points).indices.tolist() == sorted(ConvexHull(points).vertices)


def test_a_spike_hides_no_corner():
    points = [(0, 2), (1, 5e3), (2, 7e8), (2, -2), (0, -2)]
    assert hf.extreme_points(points).indices.tolist() == [0, 2, 3, 4]


@pytest.mark.parametrize(("dtype", "tol"), [(np.int64, None), (float, None), (float, 0)])
def test_all_of_the_moment_curve_stays(dtype, tol):
    points = np.arange(1000, 1021)[:, None] ** np.arange(1, 7)
    frame = hf.extreme_points(points.astype(dtype), tol=tol)
    assert frame.mask.all() and frame.verify()


def test_a_rectangle_with_close_pairs_on_its_edges_has_four_corners_in_any_order():
    corners = [(0, 0), (0, 1), (2, 0), (2, 1)]
    edges = [(1, 0), (1, -1e-17), (0, 0.5), (-1e-17, 0.5), (1e-17, 0.25), (0.7, 1), (2, 0.3)]
    points, rng = np.array(corners + edges), np.random.default_rng(0)
    for _ in range(60):
        assert sorted(map(tuple, hf.extreme_points(rng.permutation(points)).points)) == corners


@pytest.mark.parametrize(("count", "tol", "most"), [(10_000, 0.01, 48), (4000, 1e-5, 1500)])
def test_errors_do_not_pile_up_around_a_circle(count, tol, most):
    points = circle(count)
    frame = hf.extreme_points(points, tol=tol)
    hull = shapely.MultiPoint(frame.points).convex_hull
    assert shapely.distance(hull, shapely.points(points)).max() <= tol
    assert len(hull.exterior.coords) - 1 == len(frame.indices) <= most
    assert frame.verify()


@pytest.mark.parametrize("exact_type", [float, Fraction])
def test_noise_far_below_the_tolerance_leaves_the_true_corners(exact_type):
    noise = np.random.default_rng(0).normal(size=(64, 5)) * 1e-7
    points = grid(4, 3) @ rotation(5)[:3] + noise
    frame = hf.extreme_points([list(map(exact_type, point)) for point in points], tol=1e-4)
    assert frame.indices.tolist() == grid_corners(4, 3)
    assert frame.dimension == 3 and frame.verify()


def test_a_slab_is_not_flat_while_points_above_its_middle_are_needed():
    points = np.array([[0, 0, 0], [9, 0, 0], [0, 9, 0], [3, 3, 1.2]])
    frame = hf.extreme_points(points, tol=1)
    assert frame.mask.all() and frame.dimension == 3 and frame.verify()


def test_of_points_that_differ_by_roundoff_one_stays():
    frame = hf.extreme_points(jittered(np.tile(unit_vectors(300, 3), (4, 1))))
    assert sorted(frame.indices % 300) == list(range(300)) and frame._exact_rows < 20


@pytest.mark.parametrize(
    ("points", "indices", "dimension"),
    [
        (np.empty((0, 3)), [], -1),
        ([[1.5, 2]], [0], 0),
        ([[1.5, 2]] * 3, [0], 0),
        ([[3], [1], [2], [1], [7]], [1, 4], 1),
        (np.outer([0.3, 0, 1, 0.7], [0.1, 0.2, 0.7]) + 0.3, [1, 2], 1),
        (grid(5, 2) @ rotation(3)[:2] + 1, grid_corners(5, 2), 2),
        (np.random.default_rng(0).normal(size=(5, 40)), [0, 1, 2, 3, 4], 4),
        (np.random.default_rng(0).integers(0, 99, (5, 40))[[0, 1, 0, 2]], [0, 1, 3], 2),
        (np.array([[1, 0], [0, 1], [-1, -1], [0, 0]]) * 1.7e308, [0, 1, 2], 2),
        (np.array([[4, 0], [0, 4], [0, 0], [2, 2]]) * 5e-324, [0, 1, 2], 2),
        (np.array([[0, 0], [2, 0], [1, 1], [1, 0]]) + 2**62, [0, 1, 2], 2),
        (np.array([[-(2**63), 0], [2**63 - 1, 0], [0, 0], [0, 1]]), [0, 1, 3], 2),
        ([[0, 0], [2 * 10**400, 2], [10**400 + 1, 1], [10**400, 1]], [0, 1, 2], 2),
        ([[Decimal("0.1"), Decimal("0.3")], [Fraction(1, 3), 1], [0, 0]], [1, 2], 1),
    ],
)
def test_every_affine_dimension_and_kind_of_number(points, indices, dimension):
    frame = hf.extreme_points(points)
    assert (frame.indices.tolist(), frame.dimension) == (indices, dimension)
    assert frame.verify()


def test_single_precision_is_judged_by_double_roundoff():
    points = (grid(6, 3) @ rotation(3)).astype(np.float32)
    assert hf.extreme_points(points).indices.tolist() == sorted(ConvexHull(points).vertices)
    assert hf.extreme_points(points, tol=1e-4).indices.tolist() == grid_corners(6, 3)


@pytest.mark.parametrize(("thickness", "tol"), [(1e-12, None), (1e-16, 0)])
def test_a_thin_cloud_needs_little_exact_arithmetic(thickness, tol):
    points = np.random.default_rng(0).random((2000, 3)) * [1, 1, thickness] @ rotation(3)
    frame = hf.extreme_points(points, tol=tol)
    assert frame.dimension == 3 and frame._exact_rows < 200
    assert frame.verify()


def test_a_rotated_cylinder_needs_little_exact_arithmetic():
    rings = [np.column_stack([circle(360), np.full(360, z)]) for z in (0, 1, 0.25, 0.5, 0.9)]
    frame = hf.extreme_points(np.vstack(rings) @ rotation(3))
    assert frame.indices.tolist() == list(range(720)) and frame._exact_rows < 20


def test_the_answer_ignores_workers_and_leaves_the_input_alone():
    points = unit_vectors(5000, 3)
    points.flags.writeable = False
    one, three = (hf.extreme_points(points, tol=0.01, workers=count) for count in (1, 3))
    assert one.indices.tolist() == three.indices.tolist()


@pytest.mark.parametrize("tol", [None, 0])
def test_contains_agrees_with_a_triangulation(tol):
    points, queries = unit_vectors(700, 3), np.random.default_rng(1).normal(size=(3000, 3)) / 2
    inside = hf.extreme_points(points, tol=tol).contains(queries)
    assert (inside == (Delaunay(points).find_simplex(queries) >= 0)).all()


def test_contains_is_exact_on_the_boundary_of_integers():
    queries = grid(9, 3) - 4
    frame = hf.extreme_points(np.vstack([3 * np.eye(3, dtype=int), -3 * np.eye(3, dtype=int)]))
    assert (frame.contains(queries) == (np.abs(queries).sum(1) <= 3)).all()
    assert frame.contains([1, 1, 1]) is True
    assert frame.contains([1, 1, 1 + Fraction(1, 10**40)]) is False


def test_contains_uses_the_frames_tolerance():
    square = hf.extreme_points(list(itertools.product((0, 1), repeat=2)), tol=0.1)
    queries = [[1.09, 0.5], [1.11, 0.5], [1.07, 1.07], [1.08, 1.08]]
    assert square.contains(queries).tolist() == [True, False, True, False]


def test_boundary_points_of_a_skewed_grid_are_weakly_redundant():
    lattice = grid(5, 3)
    frame = hf.extreme_points(lattice @ [[1, 2, 0], [0, 1, 3], [5, 0, 1]])
    assert frame.strongly_redundant.tolist() == np.flatnonzero((lattice % 4).all(1)).tolist()
    assert len(frame.weakly_redundant) == 5**3 - 3**3 - 8
