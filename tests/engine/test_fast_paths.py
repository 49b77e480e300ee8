"""Each fast path, on inputs large enough to take it, against Qhull or a planted answer."""

import itertools

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import hullframe as hf
from hullframe.engine.detect import clarkson, lowdim
from hullframe.kernels.runtime.run import Run


@pytest.fixture
def used(monkeypatch):
    """The names of the kernels that have run on the dense route, which gets all dimensions here."""
    monkeypatch.setattr(lowdim, "HULLS", {})
    names, original = set(), Run.map

    def spy(self, kernel, jobs, **options):
        names.add(kernel.__name__)
        return original(self, kernel, jobs, **options)

    monkeypatch.setattr(Run, "map", spy)
    return names


def unit_rows(rng, shape, norm=2):
    rows = rng.standard_normal(shape)
    return rows / np.linalg.norm(rows, norm, axis=1, keepdims=True)


def qhull(points):
    return np.sort(ConvexHull(points).vertices).tolist()


CLOUDS = {
    "gauss": lambda rng, shape: rng.standard_normal(shape),
    "tilted box": lambda rng, shape: rng.random(shape) @ rng.standard_normal(2 * shape[1:]) + 100,
    "ball": lambda rng, shape: unit_rows(rng, shape) * rng.random((shape[0], 1)) ** 0.5,
    "long tails": lambda rng, shape: np.exp(2 * rng.standard_normal(shape)),
    "sorted": lambda rng, shape: np.sort(rng.random(shape), 0) + 0.01 * rng.random(shape),
}


@pytest.mark.parametrize("name", CLOUDS)
@pytest.mark.parametrize("shape", [(70_001, 2), (150_003, 3), (30_002, 4), (9_000, 5)])
def test_the_sieve_agrees_with_qhull(name, shape, used):
    points = CLOUDS[name](np.random.default_rng(shape[1]), shape)
    assert hf.extreme_points(points).indices.tolist() == qhull(points)
    assert "filter_rows" in used


@pytest.mark.parametrize("spread", [20, 10_000])
def test_clusters_near_the_boundary_are_sieved(spread, monkeypatch):
    monkeypatch.setattr(lowdim, "HULLS", {})
    rng = np.random.default_rng(0)
    points = np.repeat(spread * rng.random((8, 3)), 20_000, 0) + rng.random((160_000, 3))
    left, original = [], clarkson.decide_by_tree

    def spy(job, rows):
        left.append(len(rows))
        return original(job, rows)

    monkeypatch.setattr(clarkson, "decide_by_tree", spy)
    assert hf.extreme_points(points).indices.tolist() == qhull(points)
    assert sum(left) < len(points) / 4


@pytest.mark.parametrize("polar", [False, True])
def test_flat_and_repeated_clusters_beside_solid_ones(polar):
    rng = np.random.default_rng(1)
    shapes = np.array([[1, 1, 1], [1, 1, 0], [0, 0, 0], [1, 1, 1]])[:, None]
    centres = 1000 * np.vstack([np.eye(3), -np.ones(3)])[:, None]
    points = (centres + shapes * rng.standard_normal((4, 9000, 3))).reshape(-1, 3)
    if polar:
        result = hf.prune_halfspaces(points, np.ones(len(points)))
    else:
        result = hf.extreme_points(points)
    assert result.indices.tolist() == sorted(18_000 if i // 9000 == 2 else i for i in qhull(points))


@pytest.mark.parametrize("depth", [1e-3, 1e-5, 1e-7, 1e-9, 1e-12])
@pytest.mark.parametrize("dimension", [2, 3, 4, 6, 9])
def test_tiny_clouds_tell_just_outside_from_just_inside(dimension, depth):
    """The depths straddle what single precision can see."""
    rng, corners = np.random.default_rng(dimension), dimension + 1
    for _ in range(20):
        faces = rng.dirichlet(np.full(corners, 5.0), (2, corners))
        np.fill_diagonal(faces[0], -depth)
        np.fill_diagonal(faces[1], depth)
        weights = np.vstack([np.eye(corners), *faces, rng.dirichlet(np.ones(corners), 25)])
        order = rng.permutation(len(weights))
        points = (weights / weights.sum(1, keepdims=True))[order, 1:]
        assert sorted(order[hf.extreme_points(points).indices]) == [*range(2 * corners)]


def test_the_sieve_on_a_line(used):
    values = np.random.default_rng(0).standard_normal((50_000, 1))
    assert hf.extreme_points(values).indices.tolist() == sorted([values.argmin(), values.argmax()])
    assert "filter_rows" in used


@pytest.mark.parametrize(
    ("count", "dimension", "kernel"),
    [(40_000, d, "filter_rows") for d in (2, 3, 4, 6)]
    + [(70_000, 7, "filter_rows"), (3000, 12, "combine_rows"), (1500, 40, "combine_rows")],
)
def test_points_barely_outside_a_simplex_survive_bulk_discarding(count, dimension, kernel, used):
    rng = np.random.default_rng(dimension)
    weights = rng.dirichlet(np.ones(dimension + 1), count)
    planted = rng.choice(count, 3 * (dimension + 1), replace=False).reshape(3, -1)
    weights[planted[0]] = np.eye(dimension + 1)
    for rows, depth in ((planted[1], -1e-9), (planted[2], 1e-9)):
        faces = rng.dirichlet(np.full(dimension + 1, 5.0), dimension + 1)
        np.fill_diagonal(faces, depth)
        weights[rows] = faces / faces.sum(1, keepdims=True)
    frame = hf.extreme_points(weights @ rng.standard_normal((dimension + 1, dimension)))
    assert frame.indices.tolist() == np.sort(planted[:2].ravel()).tolist()
    assert kernel in used


@pytest.mark.parametrize(("corners", "dimension"), [(60, 9), (101, 22), (130, 45)])
def test_mixtures_of_planted_corners_go(corners, dimension, used):
    rng = np.random.default_rng(corners)
    planted = unit_rows(rng, (corners, dimension))
    points = np.vstack([planted, rng.dirichlet(np.full(corners, 0.1), 2000) @ planted])
    order = rng.permutation(len(points))
    assert np.sort(order[hf.extreme_points(points[order]).indices]).tolist() == [*range(corners)]
    assert "combine_rows" in used


@pytest.mark.parametrize("norm", [1.5, 2, 3])
@pytest.mark.parametrize("shape", [(2_100, 2), (20_011, 3), (5_000, 4)])
def test_the_tree_keeps_a_surface_and_drops_what_is_just_under_it(shape, norm, used):
    rng = np.random.default_rng(shape[1])
    surface = unit_rows(rng, shape, norm)
    facets = rng.permutation(ConvexHull(surface).simplices)[:2000]
    under = surface[facets].mean(1) * (1 - 1e-11)
    points = np.vstack([surface, under]) @ rng.standard_normal(2 * shape[1:])
    assert hf.extreme_points(points, tol=0).indices.tolist() == [*range(len(surface))]
    assert "build_nodes" in used


@pytest.mark.parametrize("dtype", [np.int64, np.float64])
@pytest.mark.parametrize(("side", "dimension"), [(400, 2), (30, 3), (6, 5)])
def test_a_shuffled_lattice_with_copies_gives_its_first_corners(side, dimension, dtype, used):
    grid = np.array(list(itertools.product(range(side), repeat=dimension)))
    points = np.random.default_rng(side).permutation(np.vstack([grid, grid]))
    firsts = np.unique(points, axis=0, return_index=True)[1]
    corners = np.sort(firsts[(points[firsts] % (side - 1) == 0).all(1)])
    frame = hf.extreme_points(points.astype(dtype))
    assert frame.indices.tolist() == corners.tolist()
    assert "mark_between" in used and frame._exact_rows == 0


def test_a_sparse_lattice_verifies():
    frame = hf.extreme_points(np.random.default_rng(0).integers(0, 9, (3000, 4)))
    assert frame.verify() and frame._exact_rows < 10


@pytest.mark.parametrize("shape", [(60, 4), (3000, 2), (30_000, 3), (1500, 6)])
@pytest.mark.parametrize("shift", [0, 1000])
def test_halfspaces_agree_with_qhull_on_the_polar(shape, shift):
    rng = np.random.default_rng(shape[0])
    A, b = unit_rows(rng, shape), rng.uniform(1, 2, shape[0])
    moved = b + shift * A.sum(1)
    assert hf.prune_halfspaces(A, moved).indices.tolist() == qhull(A / b[:, None])


@pytest.mark.parametrize("row", [0, 127, 128, 9_998, 10_000])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_bad_number_anywhere_in_a_large_cloud_is_named(row, value):
    points = np.random.default_rng(0).random((10_001, 3))
    points[row, 1] = value
    with pytest.raises(hf.InputError, match=f"row {row}, column 1"):
        hf.extreme_points(points)
