"""Odd magnitudes and noisy flats get the true corners without the general stages."""

import numpy as np
import pytest
from lowdim_clouds import KINDS, solid_clouds

import hullframe as hf
from hullframe.engine import pipeline


@pytest.fixture
def fused(monkeypatch):
    def extreme_points(points, **options):
        with monkeypatch.context() as patch:
            patch.delattr(pipeline, "solve")
            return hf.extreme_points(points, **options)

    return extreme_points


def embedded(points, extra, rng):
    dimension = points.shape[1]
    return points @ np.linalg.qr(rng.normal(size=(dimension + extra,) * 2))[0][:dimension]


def exact_corners(points):
    return hf.extreme_points(points, method="combinatorial").indices.tolist()


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("tol", [None, 0])
def test_each_column_may_have_any_unit(fused, tol, dimension):
    for points, _ in solid_clouds(KINDS[0], dimension, [20] * 3):
        frame = fused(points * [2.0**-900, 2.0**900, 1.0][:dimension], tol=tol)
        assert frame.indices.tolist() == exact_corners(points)


@pytest.mark.parametrize("dimension", [2, 3])
def test_faint_entries_are_noise_unless_the_answer_is_exact(fused, dimension):
    rng = np.random.default_rng(0)
    grid = np.indices((3,) * dimension).reshape(dimension, -1).T
    points = grid + rng.normal(size=grid.shape) * 10.0 ** rng.integers(-320, -90, grid.shape)
    frame = fused(points)
    assert frame.indices.tolist() == np.flatnonzero((grid != 1).all(1)).tolist() and frame.verify()
    assert hf.extreme_points(points, tol=0).indices.tolist() == exact_corners(points)


@pytest.mark.parametrize("rank", [1, 4, 7])
@pytest.mark.parametrize("extra", [1, 5])
def test_a_small_flat_of_any_rank_keeps_its_corners(fused, rank, extra):
    rng = np.random.default_rng(rank)
    points = rng.normal(size=(40, rank))
    frame = fused(embedded(points, extra, rng))
    assert frame.indices.tolist() == hf.extreme_points(points, tol=0).indices.tolist()
    assert frame.dimension == rank and frame.verify()


@pytest.mark.parametrize("rank", [1, 2, 3])
@pytest.mark.parametrize("extra", [1, 7])
def test_a_noisy_flat_keeps_its_corners_within_a_distance(fused, rank, extra):
    rng = np.random.default_rng(rank)
    grid = rng.permutation(np.indices((5,) * rank).reshape(rank, -1).T)
    points = embedded(grid, extra, rng) + rng.normal(100, 1e-7, (len(grid), rank + extra))
    frame = fused(np.vstack([points, points]), tol=1e-4)
    assert frame.indices.tolist() == np.flatnonzero((grid % 4 == 0).all(1)).tolist()
    assert frame.dimension == rank and frame.verify()


@pytest.mark.parametrize("bump", [0.01, 0.1, 0.4, 0.9, 1.1, 3, 30])
def test_a_point_about_a_distance_off_a_flat_is_held_or_kept(bump):
    points = np.c_[np.indices((5, 5)).reshape(2, -1).T, np.zeros(25)]
    points[12, 2] = bump * 1e-4
    frame = hf.extreme_points(embedded(points, 0, np.random.default_rng(0)), tol=1e-4)
    assert frame.verify() and (bump < 1 or 12 in frame.indices)
