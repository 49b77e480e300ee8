"""The route for the plane and for space, against brute force, Qhull and the dense route."""

from fractions import Fraction
from queue import Queue
from threading import Event

import brute_force
import numpy as np
import pytest
from lowdim_clouds import KINDS, noisy_image, ring, solid_clouds, turned
from scipy.spatial import ConvexHull

import hullframe as hf
from hullframe.base.vectors import Vectors
from hullframe.engine.detect import lowdim, lowdim_cones
from hullframe.engine.detect.dense import DenseRoute
from hullframe.engine.detect.lowdim import find_hull, find_ring, find_surface
from hullframe.engine.exact import decide_exactly
from hullframe.kernels.lowdim import hull3d
from hullframe.kernels.runtime.run import Run

both = pytest.mark.parametrize("dimension", [2, 3])
kinds = pytest.mark.parametrize("kind", KINDS)


def by_dense_route(points):
    run = Run(1)
    return decide_exactly(DenseRoute(run).points(Vectors(points, affine=True)), run).tolist()


@both
def test_small_lattices_and_their_noisy_images_agree_with_brute_force(dimension):
    for points, rng in solid_clouds(KINDS[0], dimension, [7] * 12):
        for given in (points, noisy_image(points, rng)):
            assert find_hull(given).rows.tolist() == brute_force.extreme_indices(given)


@both
@kinds
def test_exact_answers_agree_with_the_dense_route(kind, dimension):
    for points, rng in solid_clouds(kind, dimension, [10, 30, 100, 300] * 2):
        for given in (points, noisy_image(points, rng)):
            assert find_hull(given).rows.tolist() == by_dense_route(given)


@both
@kinds
def test_a_noisy_image_keeps_the_true_corners(kind, dimension):
    for points, rng in solid_clouds(kind, dimension, [10, 40, 150, 600] * 3 + [5000, 50_000]):
        frame = hf.extreme_points(noisy_image(points, rng))
        corners = hf.extreme_points(points.astype(np.int64)).indices
        assert sorted(points[frame.indices].tolist()) == sorted(points[corners].tolist())
        assert frame.dimension == dimension


@both
@kinds
def test_noise_as_large_as_the_tolerance_still_verifies(kind, dimension):
    for points, rng in solid_clouds(kind, dimension, [30, 150]):
        size, noise = np.abs(points).max(), rng.normal(size=points.shape)
        assert hf.extreme_points(turned(points, rng) + 4e-15 * size * noise).verify()
        assert hf.extreme_points(points + 1e-3 * size * noise, tol=2e-3 * size).verify()


@both
@pytest.mark.parametrize("rows", [40, 5000, 50_000])
def test_of_points_that_differ_by_roundoff_the_first_stays(rows, dimension):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(rows, dimension)) + 5
    twins = points * (1 + 2e-16 * rng.integers(-1, 2, points.shape))
    frame = hf.extreme_points(np.vstack([points, twins]))
    assert frame.indices.tolist() == np.sort(ConvexHull(points).vertices).tolist()


@both
@pytest.mark.parametrize("shape", ["normal", "uniform", "lognormal"])
def test_large_clouds_agree_with_qhull_whatever_the_workers(shape, dimension):
    points = getattr(np.random.default_rng(0), shape)(size=(300_000, dimension))
    truth = np.sort(ConvexHull(points).vertices).tolist()
    for workers in (1, 3):
        assert hf.extreme_points(points, workers=workers).indices.tolist() == truth


@pytest.mark.parametrize("top", [0.0, 1.0])
def test_a_fine_cone_or_cylinder_keeps_its_rims(top):
    around, heights = ring(3000), np.linspace(0, 1, 5)
    layers = [np.c_[around * (1 + (top - 1) * z), np.full(3000, z)] for z in heights]
    frame = hf.extreme_points(turned(np.vstack(layers), np.random.default_rng(0)))
    assert frame.indices.tolist() == [*range(3000), *range(12_000, 15_000 if top else 12_001)]


@both
@pytest.mark.parametrize("scale", [1e-320, 1e-200, 1e-79, 1e59, 1e150, 1e307])
def test_any_magnitude_gives_the_same_corners(scale, dimension):
    points = KINDS[0](np.random.default_rng(1), 60, dimension)
    scaled = points * 2.0 ** np.floor(np.log2(scale))
    assert hf.extreme_points(scaled, tol=0).indices.tolist() == by_dense_route(points)


@both
@pytest.mark.parametrize("size", [2**20, 2**40, 2**52, 2**60])
def test_a_large_integer_one_step_outside_a_face_stays(size, dimension):
    simplex = np.vstack([np.zeros(dimension, np.int64), np.eye(dimension, dtype=np.int64) * size])
    on_face = np.r_[[size // 3 + 1] * (dimension - 1), size - (dimension - 1) * (size // 3 + 1)]
    for step in (-1, 0, 1):
        frame = hf.extreme_points(
            np.vstack([simplex, on_face + step * np.eye(dimension, 1, dtype=int).T])
        )
        assert len(frame.indices) == dimension + 1 + (step > 0)


@both
@pytest.mark.parametrize("rows", [20, 40_000])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_number_that_is_not_finite_is_named(value, rows, dimension):
    for row, column in ((0, 0), (13, dimension - 1), (rows - 2, 1)):
        points = np.random.default_rng(0).normal(size=(rows, dimension))
        points[row, column] = value
        with pytest.raises(hf.InputError, match=f"row {row}, column {column}"):
            hf.extreme_points(points)


@kinds
def test_the_ring_turns_left_at_each_corner(kind):
    for points, _ in solid_clouds(kind, 2, [10, 100, 1000]):
        rows = find_ring(points, Run(1))
        assert sorted(rows) == by_dense_route(points)
        x, y = (np.roll(points[rows], -1, 0) - points[rows]).T
        assert (x * np.roll(y, -1) > y * np.roll(x, -1)).all()


@kinds
def test_the_surface_is_closed_and_convex(kind):
    for points, _ in solid_clouds(kind, 3, [10, 100, 300]):
        triangles, neighbours, coplanar = find_surface(points, Run(1))
        assert np.unique(triangles).tolist() == by_dense_route(points)
        a, b, c = np.frompyfunc(Fraction, 1, 1)(points)[triangles].transpose(1, 0, 2)
        for side in range(3):
            others = triangles[neighbours[:, side]]
            shared = others[:, :, None] == triangles[:, None, [side, (side + 1) % 3]]
            far = points[others[~shared.any(2)]].astype(int)
            heights = (np.cross(b - a, c - a) * (far - a)).sum(1)
            assert (heights <= 0).all()
            assert np.array_equal(heights == 0, coplanar[:, side])


@pytest.mark.parametrize("axis", range(3))
def test_a_drawing_with_a_constant_coordinate_is_flat(axis):
    for points, _ in solid_clouds(KINDS[1], 2, [50]):
        frame = hf.extreme_points(np.insert(points, axis, 0.1, 1))
        assert (frame.indices.tolist(), frame.dimension) == (by_dense_route(points), 2)
        with pytest.raises(hf.InputError, match="infinite"):
            hf.extreme_points(np.insert(points, axis, np.inf, 1))


def test_points_in_random_order_give_the_same_hull(monkeypatch):
    """Run as plain Python, which also checks that the kernels stay within their arrays."""
    monkeypatch.setattr(hull3d, "_PATIENCE", 0.0)
    for kind in KINDS:
        for points, rng in solid_clouds(kind, 3, [60]):
            for given, roundoff in ((points, 0.0), (turned(points, rng), 5e-15)):
                out = np.empty(len(given), np.int64)
                with np.errstate(all="ignore"):
                    kept, _ = hull3d.hull_in_space(
                        given.ravel(),
                        len(given),
                        roundoff,
                        0.0,
                        False,
                        out,
                        np.empty(4 * (len(given) + 1)),
                        np.zeros(2, np.int64),
                    )
                assert out[:kept].tolist() == by_dense_route(points)


@both
@kinds
def test_plain_python_gives_the_same_rows_and_stays_within_its_arrays(kind, dimension, monkeypatch):
    [(points, rng)] = solid_clouds(kind, dimension, [60])
    points = turned(points - points.mean(0), rng)
    monkeypatch.setitem(lowdim._FILTER_FROM, dimension, 0)
    sample = rng.normal(size=(1500, dimension))

    def answers():
        found = [
            find_hull(points).rows,
            find_hull(points, 5e-15).rows,
            find_hull(points, 0, 0.05).rows,
        ]
        found += [find_hull(sample).rows] if kind is KINDS[0] else []
        halfspaces = lowdim_cones.solve_halfspaces(points, np.ones(len(points)), inexact=True)
        return [rows.tolist() for rows in (*found, halfspaces.indices)]

    compiled = answers()
    for module in (lowdim, lowdim_cones):
        monkeypatch.setattr(module, "machine_code", lambda kernel: lambda given: kernel(*given))
    with np.errstate(all="ignore"):
        assert answers() == compiled


LONG_CALLS = {
    "points": hf.extreme_points,
    "halfspaces": lambda rows: hf.prune_halfspaces(rows, np.ones(len(rows))),
    "rays": lambda rows: hf.extreme_rays(np.c_[rows, np.ones(len(rows))]),
}


@pytest.mark.parametrize("name", LONG_CALLS)
def test_a_long_hull_moves_the_bar_and_is_not_waited_for_when_interrupted(name, monkeypatch):
    rows = np.random.default_rng(0).normal(size=(lowdim._LONG_ROWS, 3))
    rows /= np.linalg.norm(rows, axis=1)[:, None]
    code, started, released = lowdim.machine_code(hull3d.hull_in_space), Event(), Event()
    outcomes = Queue()

    def held_back(given):
        started.set()
        outcomes.put((released.wait(20), code(given)[0] < 0))

    def interrupt(run, rows):
        if started.is_set():
            raise KeyboardInterrupt

    monkeypatch.setattr(Run, "advance", interrupt)
    monkeypatch.setattr(lowdim, "_not_interior", lambda *_: None)
    monkeypatch.setattr(lowdim, "machine_code", lambda kernel: held_back)
    with pytest.raises(KeyboardInterrupt):
        LONG_CALLS[name](rows)
    released.set()
    assert outcomes.get(timeout=30) == (True, True)
