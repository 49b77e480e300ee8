"""Halfspaces, rays, flats and streams of rank 2 and 3, made from clouds whose corners are known."""

import numpy as np
import pytest
from lowdim_clouds import KINDS, ring, solid_clouds, turned

import hullframe as hf
from hullframe.engine.detect import routes
from hullframe.engine.detect.lowdim_cones import solve_halfspaces

pytestmark = pytest.mark.parametrize("dimension", [2, 3])
kinds = pytest.mark.parametrize("kind", KINDS)
SIZES = [10, 40, 150]


@pytest.fixture
def no_dense_route(monkeypatch):
    monkeypatch.delattr(routes.DenseRoute, "_detected")


def corners(points):
    return hf.extreme_points(points.astype(np.int64)).indices


def polar_system(points, rng, offset):
    """Rows of any length, of which those are needed that come from corners."""
    normals = turned(points - points[corners(points)].mean(0), rng)
    inside = offset * rng.normal(size=points.shape[1]) / np.abs(normals).max()
    lengths = rng.uniform(0.1, 10, len(points))
    return normals * lengths[:, None], (1 + normals @ inside) * lengths


@kinds
@pytest.mark.parametrize("offset", [0, 3, 1e4])
def test_noisy_halfspaces_keep_the_first_of_each_true_facet(kind, offset, dimension):
    for points, rng in solid_clouds(kind, dimension, SIZES):
        A, b = polar_system(points, rng, offset)
        result = hf.prune_halfspaces(A, b)
        result.indices = solve_halfspaces(A, b, inexact=True).indices
        assert result.indices.tolist() == corners(points).tolist()
        assert not result._check_rows(range(len(A)))


@kinds
def test_exact_halfspaces_are_right_or_declined(kind, dimension):
    for points, rng in solid_clouds(kind, dimension, [6, 8, 10, 12]):
        A, b = polar_system(points, rng, 1)
        found = solve_halfspaces(A, b, inexact=False)
        truth = hf.prune_halfspaces(A, b, method="combinatorial").indices
        assert found is None or found.indices.tolist() == truth.tolist()


@pytest.mark.parametrize("height", [0.01, 30])
def test_many_rows_among_long_thin_faces_are_all_proved(height, dimension):
    rng = np.random.default_rng(0)
    rims = np.c_[np.tile(ring(400), (2, 1)), np.repeat([-height, height], 400)]
    rims = rims[: 400 * (dimension - 1), :dimension]
    others = rims[rng.integers(0, len(rims), 20_000)] * rng.uniform(0.8, 0.999, (20_000, 1))
    A = turned(np.vstack([others, rims]), rng)
    found = solve_halfspaces(A, np.ones(len(A)), inexact=False)
    assert found.indices.tolist() == list(range(len(others), len(A)))


def test_a_plane_just_beyond_roundoff_stays(dimension):
    rng = np.random.default_rng(0)
    A = turned(np.vstack([np.eye(dimension), -np.eye(dimension), np.ones(dimension)]), rng)
    for cut, kept in ((0, False), (1e-13, True), (1e-11, True), (-1e-13, False)):
        b = np.r_[np.ones(2 * dimension), dimension - cut]
        found = solve_halfspaces(A, b, inexact=True)
        assert (found is None and kept) or (2 * dimension in found.indices) == kept


@pytest.mark.parametrize("rows", [5, 500])
def test_a_faint_row_or_a_sliver_is_still_warned_of(rows, dimension):
    rng = np.random.default_rng(0)
    A = np.vstack([np.eye(dimension), -np.eye(dimension), rng.normal(size=(rows, dimension))])
    b = np.abs(A).sum(1)
    with pytest.warns(hf.NoiseWarning, match="roundoff"):
        hf.prune_halfspaces(np.vstack([A, np.full(dimension, 3e-17)]), np.r_[b, 0])
    b[dimension] = -1 + 1e-13
    with pytest.warns(hf.NoiseWarning, match="sliver"):
        hf.prune_halfspaces(A, b)


def test_many_halfspaces_of_an_unbounded_set(no_dense_route, dimension):
    base = np.random.default_rng(0).uniform(-1, 1, (4000, dimension - 1))
    A, b = np.c_[2 * base, -np.ones(4000)], (base**2).sum(1) + np.arange(4000) % 2
    result = hf.prune_halfspaces(A, b)
    assert result.mask[::2].all() and result.mask[1::2].sum() < 100
    assert result.verify()


@kinds
def test_noisy_rays_keep_the_first_of_each_true_edge(no_dense_route, kind, dimension):
    for points, rng in solid_clouds(kind, dimension, SIZES):
        rays = np.c_[np.full(len(points), np.abs(points).max()), points]
        cone = hf.extreme_rays(turned(rays, rng) * rng.uniform(0.1, 10, (len(rays), 1)))
        assert cone.indices.tolist() == corners(points).tolist()


@kinds
@pytest.mark.parametrize("extra", [1, 5])
def test_flat_points_in_a_higher_space(no_dense_route, kind, extra, dimension):
    for points, rng in solid_clouds(kind, dimension, [3000]):
        lift = np.c_[rng.integers(-3, 3, (dimension, extra)), np.eye(dimension, dtype=int)]
        padded = np.c_[points, np.zeros((len(points), extra))]
        for given in (points.astype(int) @ lift, padded + 0.5, turned(padded, rng) + 1):
            frame = hf.extreme_points(given)
            assert frame.indices.tolist() == corners(points).tolist()
            assert frame.dimension == dimension


@pytest.mark.parametrize("bump", [1e-15, 1e-14, 3e-14, 1e-13, 1e-12])
def test_a_point_barely_off_a_flat_is_held_or_kept(bump, dimension):
    rng = np.random.default_rng(0)
    points = np.c_[rng.uniform(-1, 1, (200, dimension)), np.zeros((200, 2))]
    points[77] = [*[0] * dimension, bump, 0]
    assert hf.extreme_points(turned(points, rng)).verify()


@kinds
def test_a_stream_keeps_the_true_corners(no_dense_route, kind, dimension, monkeypatch):
    monkeypatch.setattr("hullframe.chunked.reduction.GATHER_NUMBERS", 1000)
    for points, rng in solid_clouds(kind, dimension, [20_000]):
        frame = hf.extreme_points_chunked(np.array_split(turned(points, rng), 7))
        assert frame.indices.tolist() == corners(points).tolist()
