"""Each rounding-error bound, run as plain Python, against the same quantity in rationals."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import hullframe as hf
from hullframe.base.vectors import Vectors
from hullframe.engine.lp.arranging import arrange
from hullframe.engine.precondition.fitting import find_bounds, make_preconditioner, point_source
from hullframe.engine.precondition.layout import place_cloud
from hullframe.kernels.arithmetic import residuals
from hullframe.kernels.filters import interior
from hullframe.kernels.lp import gauges, nearest, redundancy
from hullframe.kernels.lp.projection import new_projection
from hullframe.kernels.precondition import polar
from hullframe.kernels.precondition.cloud import SPARE, Cloud, pack_blocks
from hullframe.kernels.precondition.whitening import TILE, Bounds, Source, bound_rows
from hullframe.kernels.pricing import blocks, members, ray_shooting, tree, workspace
from hullframe.kernels.runtime.primitives import new_heap
from hullframe.kernels.runtime.run import Run

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
exact = np.frompyfunc(lambda value: Fraction(float(value)), 1, 1)


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def cloud_of(points, inner=1.0):
    """Points that are taken as true, so that only the bound under test covers rounding."""
    count, rank = points.shape
    size = blocks.block_count(count)
    flat = np.r_[points.ravel(), np.zeros(SPARE)]
    singles = np.zeros(size * blocks.BLOCK * rank, np.float32)
    cloud = Cloud(count, rank, 0.0, inner, np.arange(count), flat, singles, np.empty(size))
    pack_blocks(cloud)
    return cloud


def points_of(cloud):
    return cloud.points[: cloud.count * cloud.rank].reshape(cloud.count, cloud.rank)


def padded(vector, width=12):
    return np.r_[vector, np.zeros(width - len(vector))]


def direction_along(vector):
    direction = ray_shooting.new_direction(new_heap(), len(vector))
    return direction, ray_shooting.set_direction(direction, padded(vector), len(direction.single))


def cross_polytope(rng, rank):
    """Its cloud, and its gauge: a weighted 1-norm."""
    axes = rng.uniform(1, 3, rank)
    cloud = cloud_of(np.vstack([np.diag(axes), -np.diag(axes)]), 0.99 / np.sqrt(rank))
    return cloud, lambda point: (abs(exact(point)) / exact(axes)).sum()


def preconditioned(points):
    source, run, rows = point_source(Vectors(points, affine=True)), Run(1), np.arange(len(points))
    noise = np.zeros(points.shape[1])
    fitted = make_preconditioner(source, find_bounds(source, run), noise, rows, run)
    axes = fitted.axes.reshape(points.shape[1], -1)[:, : fitted.rank]
    true = (exact(points) - exact(fitted.centre)) @ exact(axes)
    return fitted, points_of(place_cloud(source, fitted, rows, run)), true


def test_exact_product_and_exact_sum(rng):
    for a, b in rng.standard_normal((200, 2)) * 10.0 ** rng.integers(-60, 60, (200, 2)):
        assert sum(exact(residuals.exact_product(a, b))) == exact(a) * exact(b)
        assert sum(exact(residuals.exact_sum(a, b))) == exact(a) + exact(b)


def test_upper_bound_of_sums_that_cancel(rng):
    for left, right in rng.standard_normal((100, 2, 9)) * 10.0 ** rng.integers(-9, 9, (100, 2, 9)):
        right[-1] = -(left[:-1] @ right[:-1]) / left[-1]
        running = residuals.ZERO
        for pair in zip(left, right, strict=True):
            running = residuals.add_product(running, *pair)
        assert abs(exact(left) @ exact(right)) <= residuals.upper_bound(running, 9)


@pytest.mark.parametrize("offset", [0, 1e7])
def test_placement_error(rng, offset):
    skewed = rng.standard_normal((60, 5)) @ (rng.random((5, 5)) * 10.0 ** -np.arange(5)[:, None])
    fitted, computed, true = preconditioned(skewed + offset)
    assert 0 < ((exact(computed) - true) ** 2).sum(1).max() <= exact(fitted.error) ** 2


def test_inner_radius(rng):
    fitted, _, true = preconditioned(rng.exponential(size=(9, 2)) ** 3)
    for p, q in itertools.permutations(true, 2):
        normal = np.array([q[1] - p[1], p[0] - q[0]])
        reach = (true @ normal).max()
        assert reach > 0 and reach**2 >= exact(fitted.inner) ** 2 * (normal @ normal)


@pytest.mark.parametrize("rank", [2, 7])
def test_reach_score_blur_and_score_margin(rng, rank):
    cloud = cloud_of(rng.standard_normal((32, rank)) + 5)
    true = exact(points_of(cloud))
    assert (true**2).sum(1).max() <= exact(cloud.reach[0]) ** 2
    for vector in rng.standard_normal((20, rank)):
        direction, length = direction_along(vector)
        scores = true @ exact(vector)
        single, slot = blocks.farthest(cloud.blocks, rank, 0, 1, direction.single)
        assert abs(exact(single) - scores[slot]) <= ray_shooting.score_blur(cloud) * length
        errors = exact([ray_shooting.score_of(cloud, direction, i) for i in range(32)]) - scores
        assert errors.max() - errors.min() <= workspace.score_margin(cloud) * length


@pytest.mark.parametrize("rank", [2, 6])
def test_gauge_bound_gauge_of_sum_and_least_gauge(rng, rank):
    cloud, gauge = cross_polytope(rng, rank)
    solver = new_projection(new_heap(), rank + 1)
    direction = ray_shooting.new_direction(new_heap(), rank)
    for point in rng.standard_normal((20, rank)):
        solver.active[0], target = 0, padded(point)
        assert gauge(point) <= gauges.least_gauge(cloud, 1, solver, direction, target)
        # Weights that give the target to the last bit leave only the rounding to be covered.
        weights = abs(point) / np.diag(points_of(cloud))
        assert gauge(point) <= redundancy.gauge_of_sum(cloud, rank, weights.sum(), 0.0)
        assert gauge(point) <= redundancy.gauge_bound(cloud, solver, solver.weights, target)


def test_inside_limit(rng):
    for error, inner in rng.random((100, 2)) * [1e-12, 1]:
        assert exact(redundancy.inside_limit(error, inner)) < 1 - 2 * exact(error) / exact(inner)


@pytest.mark.parametrize(("rank", "cells"), [(2, 62), (3, 6), (4, 2)])
def test_lookup_error_and_ball_radius(rng, rank, cells):
    """The gauge is linear on each cell and its nodes' bounds are tight, so rounding alone tells."""
    cloud, gauge = cross_polytope(rng, rank)
    ticks = 2.0 * np.arange(cells + 1) / cells - 1.0
    nodes = np.array(list(itertools.product(ticks, repeat=rank)))[:, ::-1]
    bounds = np.nextafter([float(gauge(node)) for node in nodes], np.inf)
    surface = abs(nodes).max(1) == 1
    steepest = (bounds[surface] / np.linalg.norm(nodes[surface], axis=1)).max()
    count = 2 * rank * cells ** (rank - 1)
    grid = interior.Grid(cells, bounds, np.zeros(count * rank))
    interior.fit_cells(grid, rank, count)
    near_nodes = rng.choice(nodes[surface], 60) * (1 + 2e-16 * rng.integers(-2, 3, (60, rank)))
    points = np.vstack([near_nodes, rng.standard_normal((60, rank))]) * rng.random((120, 1))
    for four in points.reshape(-1, 4, rank):
        tile = np.zeros((rank, TILE))
        tile[:, :4] = four.T
        for point, found in zip(four, interior._look_up(tile.ravel(), rank, grid), strict=True):
            error = interior.lookup_error(steepest, rank, cells) * abs(point).max()
            assert gauge(point) <= exact(found) + exact(error) < gauge(point) + 1e-9
    radius = exact(interior.ball_radius(steepest, rank, cells))
    assert radius**2 * (1 / exact(np.diag(points_of(cloud))) ** 2).sum() <= 1


@pytest.mark.parametrize("rank", [2, 3, 4])
@pytest.mark.parametrize("spread", [1.0, 1e-4, 1e-15])
def test_node_error(rng, rank, spread):
    """On a sphere the paraboloids are tight, above all along a point's own direction."""
    points = 1 + spread * rng.standard_normal((128, rank))
    cloud = cloud_of(points / np.linalg.norm(points, axis=1, keepdims=True))
    index = tree.Tree(4, np.zeros(2 * tree.FAMILY))
    tree.build_nodes(cloud, index, 0, 4, 1)
    true = exact(points_of(cloud))
    for vector in np.vstack([points_of(cloud)[::16], rng.standard_normal((4, rank))]):
        direction, length = direction_along(vector)
        for child, scores in enumerate((true @ exact(vector)).reshape(4, -1)):
            floor = float(scores.max()) - tree.node_error(cloud) * length
            assert tree._children_in_reach(cloud, index, 1, direction, floor) >> child & 1


@pytest.mark.parametrize("roundoff", [0.0, 1e-14])
def test_scale_rows_and_write_noise(rng, roundoff):
    A, centre = rng.standard_normal((30, 3)) * [1, 1e-6, 1e4], np.array([1e5, 1e9, 3.0])
    rows = np.vstack([[1.0, 0, 0, 0], np.column_stack([A @ centre + rng.uniform(1, 2, 30), A])])
    source = Source(rows.ravel(), 31, 3, 1, np.empty(31), representable=True)
    units, functional, noise = np.empty(4), np.r_[1.0, -centre], np.empty(3)
    assert polar.column_units(source, units)
    factors = polar.scale_rows(source, functional, units, roundoff)
    box = Bounds(np.empty(3), np.empty(3), np.empty(6, np.int64))
    bound_rows(source, 0, 31, box)
    polar.write_noise(box, 3, *factors, units, noise)
    moved = exact(rows) * (1 + exact(roundoff) * rng.choice([-1, 1], rows.shape).astype(object))
    true = moved[:, 1:] / (moved @ exact(functional))[:, None]
    assert (abs(exact(rows[:, 1:] * source.scales[:, None]) - true) <= exact(noise)).all()


def test_score_error_proved_lead_and_allowed_lead(rng):
    rows, radii = rng.random((16, 4)) * 1e-3 + 0.9, rng.random(4) * 1e-14
    found = arrange(rows, affine=True, rounding=0.0, searches=1)[0]
    found = found._make(part.ravel() if isinstance(part, np.ndarray) else part for part in found)
    for vector, target in zip(rng.standard_normal((16, 4)), rows + 1e-16, strict=True):
        query = nearest.Query(target, radii, -1, 1 / radii, vector, np.zeros(64, np.int64))
        best = members.farthest_member(found, vector, -1, query.stack)[0]
        lead = ((exact(target) - exact(rows)) @ exact(vector)).min()
        assert lead - 1e-15 < nearest._proved_lead(found, query, best) <= lead
        allowed = exact(nearest.allowed_lead(found, query)[0])
        assert ((exact(vector) * exact(radii)) ** 2).sum() <= allowed**2


@pytest.mark.parametrize("unit", [1e-310, 1e-120, 1e-60, 1e60])
@pytest.mark.parametrize("tol", [None, 0])
def test_small_systems_with_a_column_beyond_the_moderate_range(unit, tol):
    A = np.array([[1, 0], [-1, 0], [1, 4], [1, -4], [2, 1], [-1, 2]]) * [1, unit]
    result = hf.prune_halfspaces(A, np.array([1.0, 1, 3, 3, 9, 9]), tol=tol)
    assert result.indices.tolist() == [0, 1, 2, 3] and result._solution.centre is None
