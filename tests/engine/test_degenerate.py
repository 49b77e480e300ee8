"""Degenerate floats in rank 4 and above: rotated grids, rounded decimals and near duplicates."""

import itertools

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import hullframe as hf
from hullframe.engine.detect.small import solve_small_flat


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def rotation(rng, dimension):
    return np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]


def jittered(rng, rows):
    return rows * (1 + 2.0**-52 * rng.integers(-2, 3, rows.shape))


@pytest.mark.parametrize(("side", "dimension"), [(3, 4), (5, 4), (9, 4), (3, 5), (6, 5), (3, 7)])
@pytest.mark.parametrize("offset", [0, 1e5])
def test_a_rotated_grid_with_copies_gives_its_first_corners(rng, side, dimension, offset):
    grid = np.indices((side,) * dimension).reshape(dimension, -1).T
    picks = rng.permutation(np.r_[np.arange(len(grid)), rng.integers(len(grid), size=len(grid))])
    points = (grid * rng.uniform(0.1, 1, dimension)) @ rotation(rng, dimension) + offset
    firsts = np.unique(picks, return_index=True)[1]
    frame = hf.extreme_points(points[picks])
    assert frame.indices.tolist() == sorted(firsts[(grid % (side - 1) == 0).all(1)])
    assert frame.dimension == dimension and frame.verify()


@pytest.mark.parametrize("generators", [5, 8])
def test_a_zonotope_keeps_the_sums_that_its_integer_model_does(rng, generators):
    signs = np.array(list(itertools.product([-1, 0, 1], repeat=generators)))
    vectors = rng.integers(-9999, 9999, (generators, 4))
    frame = hf.extreme_points(signs @ (vectors / 7 @ rotation(rng, 4)))
    ends = np.flatnonzero(signs.all(1))
    assert frame.indices.tolist() == sorted(ends[ConvexHull(signs[ends] @ vectors).vertices])
    assert frame.verify()


@pytest.mark.parametrize(("count", "parts"), [(300, 5), (8000, 5), (2000, 6)])
def test_rounded_shares_keep_what_their_whole_percentages_do(rng, count, parts):
    percentages = (100 * rng.dirichlet(np.full(parts, 0.5), count)).round()[:, 1:]
    frame, exact = hf.extreme_points(percentages / 100), hf.extreme_points(percentages.astype(int))
    assert frame.indices.tolist() == exact.indices.tolist()
    assert frame.verify() and exact.verify()


@pytest.mark.parametrize("shape", [(40, 4), (3000, 4), (2000, 5), (300, 9)])
def test_of_near_duplicates_the_first_stays(rng, shape):
    points = rng.standard_normal(shape)
    frame = hf.extreme_points(jittered(rng, np.tile(points, (3, 1))))
    assert frame.indices.tolist() == hf.extreme_points(points).indices.tolist()
    assert frame.verify()


@pytest.mark.parametrize("depth", [1e-3, 1e-8, 1e-10, 1e-12])
@pytest.mark.parametrize("count", [50, 6000])
def test_a_point_just_off_a_crowded_face_stays(rng, depth, count):
    points = rng.uniform(-1, 1, (count, 4))
    points[np.arange(count), rng.integers(4, size=count)] = rng.choice([-1, 1], count)
    corners = np.array(list(itertools.product([-1, 1], repeat=4)))
    bumps = np.vstack([np.eye(4), -np.eye(4)]) * (1 + depth)
    frame = hf.extreme_points(np.vstack([points, corners, bumps]) @ rotation(rng, 4))
    assert frame.indices.tolist() == [*range(count, count + 24)]


@pytest.mark.parametrize("dimension", [4, 5, 7])
@pytest.mark.parametrize("shift", [0, 0.03, 100])
def test_planes_that_touch_a_rotated_box_or_repeat_its_walls_go(rng, dimension, shift):
    normals = np.array([v for v in itertools.product([-1, 0, 1], repeat=dimension) if any(v)])
    A, b = normals @ rotation(rng, dimension), 0.1 * abs(normals).sum(1)
    A, b = np.vstack([A, 0.3 * A]), np.r_[b, 0.3 * b]
    result = hf.prune_halfspaces(A, b + shift * A.sum(1))
    assert result.indices.tolist() == np.flatnonzero(abs(normals).sum(1) == 1).tolist()
    assert result.verify()


@pytest.mark.parametrize(("given", "opposed"), [(1, 0), (0, 1), (2, 1)])
@pytest.mark.parametrize("roundoff", [0.0, 1e-14])
def test_one_call_takes_equations_and_agrees_with_signs_alone(rng, given, opposed, roundoff):
    A, E = rng.standard_normal((30, 6)), rng.standard_normal((given + opposed, 6))
    x = rng.standard_normal(6)
    b, e = np.r_[A @ x + rng.uniform(1, 2, 30), E[given:] @ x, -(E[given:] @ x)], E[:given] @ x
    order = rng.permutation(len(b))
    system = np.vstack([A, E[given:], -E[given:]])[order], b[order], E[:given], e
    found = solve_small_flat(*system, roundoff)
    truth = hf.prune_halfspaces(*system, method="combinatorial")
    assert (found.indices.tolist(), found.dimension) == (truth.indices.tolist(), truth.dimension)


@pytest.mark.parametrize("tilt", [0, 1e-16, 1e-9])
def test_one_call_declines_equations_that_are_nearly_dependent(rng, tilt):
    E = rng.standard_normal(5) + tilt * rng.standard_normal((2, 5))
    assert solve_small_flat(rng.standard_normal((30, 5)), np.ones(30), E, np.zeros(2), 0.0) is None
