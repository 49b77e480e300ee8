"""Small, very degenerate inputs, on which every claim can be checked by enumeration."""

from fractions import Fraction

import brute_force as truth
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hullframe as hf

METHODS = st.sampled_from(["auto", "auto", "combinatorial"])
TYPES = st.sampled_from([np.int64, np.float64])


@st.composite
def tables(draw, widths=(1, 3), most=8, low=-2, high=2):
    width = draw(st.integers(*widths))
    row = st.lists(st.integers(low, high), min_size=width, max_size=width)
    return np.array(draw(st.lists(row, max_size=most)), np.int64).reshape(-1, width)


@given(tables(most=9), METHODS, TYPES)
def test_points(points, method, dtype):
    frame = hf.extreme_points(points.astype(dtype), method=method)
    assert frame.indices.tolist() == truth.extreme_indices(points)
    assert frame.dimension == truth.rank(np.c_[np.ones(len(points), int), points]) - 1
    assert frame.verify()


@given(tables(most=9), st.randoms())
def test_permuting_rows_keeps_the_same_points(points, random):
    order = random.sample(range(len(points)), len(points))
    corners = [sorted(hf.extreme_points(p).points.tolist()) for p in (points, points[order])]
    assert corners[0] == corners[1]


@given(tables(widths=(3, 3), most=12), st.integers(0, 2**32), st.sampled_from([1, 10**9, 10**400]))
def test_exact_affine_maps_change_nothing(points, seed, size):
    rng = np.random.default_rng(seed)
    shear = np.triu(rng.integers(-5, 6, (3, 4)), 1).astype(object) * size + np.eye(3, 4, dtype=int)
    image = points.astype(object) @ shear * Fraction(3, 7) + size**2
    frame = hf.extreme_points(image)
    assert frame.indices.tolist() == hf.extreme_points(points).indices.tolist()
    assert frame.verify()


@given(tables(), METHODS, TYPES)
def test_rays(rays, method, dtype):
    cone = hf.extreme_rays(rays.astype(dtype), method=method)
    kept = rays[cone.indices].tolist()
    assert all(truth.in_cone(ray, kept) for ray in rays.tolist())
    assert not any(truth.in_cone(ray, kept[:i] + kept[i + 1 :]) for i, ray in enumerate(kept))
    assert cone.dimension == truth.rank(rays)
    lines = [ray for ray in rays.tolist() if truth.in_cone([-v for v in ray], kept)]
    assert cone.lineality == truth.rank(lines)
    for index, ray in zip(cone.indices, kept, strict=True):
        assert not any(truth.in_cone(ray, [earlier]) for earlier in rays[:index].tolist())
    assert cone.verify()


@given(tables(widths=(2, 4), most=7), st.integers(0, 2), st.integers(0, 2), METHODS, TYPES)
def test_halfspaces(table, equations, lift, method, dtype):
    equal, rows = table[: equations // 2], table[equations // 2 :].copy()
    rows[:, 0] += lift
    arrays = [part.astype(dtype) for part in (rows[:, 1:], rows[:, 0], equal[:, 1:], equal[:, 0])]
    length, rows, equal = table.shape[1], rows.tolist(), equal.tolist()
    if truth.is_infeasible(rows, equal, length):
        with pytest.raises(hf.InfeasibleError) as caught:
            hf.prune_halfspaces(*arrays, method=method)
        check_conflict(caught.value, rows, equal, length)
        return
    result = hf.prune_halfspaces(*arrays, method=method)
    kept = [rows[i] for i in result.indices]
    assert all(truth.implied(row, kept, equal) for row in rows)
    assert not any(truth.implied(r, kept[:i] + kept[i + 1 :], equal) for i, r in enumerate(kept))
    tight = [
        i
        for i, row in enumerate(rows)
        if any(row) and truth.implied([-v for v in row], kept, equal)
    ]
    assert result.implicit_equalities.tolist() == tight
    assert result.dimension == length - 1 - truth.rank([rows[i] for i in tight] + equal)
    A, b, A_eq, b_eq = result.minimal()
    assert len(A_eq) == truth.rank(A_eq) == length - 1 - result.dimension
    assert (A @ result.interior_point < b).all()
    assert np.allclose((A_eq @ result.interior_point).astype(float), b_eq)
    normals = [row[1:] for row in kept + equal] + [[-v for v in row[1:]] for row in equal]
    axes = np.r_[np.eye(length - 1, dtype=int), -np.eye(length - 1, dtype=int)].tolist()
    assert result.is_bounded == all(truth.in_cone(axis, normals) for axis in axes)
    dropped = np.flatnonzero(~result.mask).tolist()
    touching = [i for i in dropped if not truth.is_infeasible(kept, [*equal, rows[i]], length)]
    assert result.weakly_redundant.tolist() == touching
    assert result.verify()


def check_conflict(error, rows, equal, length):
    used, equations = [rows[i] for i in error.rows], [equal[i] for i in error.equality_rows]
    assert all(weight > 0 for weight in error.multipliers)
    total = np.array(error.multipliers + error.equality_multipliers) @ np.array(used + equations)
    assert total[0] < 0 and not total[1:].any()
    for i in range(len(used)):
        assert not truth.is_infeasible(used[:i] + used[i + 1 :], equations, length)
    for i in range(len(equations)):
        assert not truth.is_infeasible(used, equations[:i] + equations[i + 1 :], length)


@given(tables(widths=(1, 3), most=8))
def test_boundary_points_and_the_strong_method(points):
    frame, strong = hf.extreme_points(points), hf.extreme_points(points, method="strong")
    lifted = [[1, *point] for point in points.tolist()]
    # A point is interior if it can move a little further from the mean.
    total = np.sum(lifted, axis=0)
    interior = [
        i for i, row in enumerate(lifted) if truth.in_cone(10**6 * np.array(row) - total, lifted)
    ]
    assert frame.strongly_redundant.tolist() == [i for i in interior if not frame.mask[i]]
    assert set(frame.indices) <= set(strong.indices) <= {*frame.indices, *frame.weakly_redundant}
    assert strong.method == "strong" and strong.verify()


@given(tables(widths=(2, 3), most=7), tables(widths=(3, 3), most=10, low=-5, high=5))
def test_contains(points, queries):
    queries = queries[:, : points.shape[1]]
    lifted = [[1, *point] for point in (2 * points).tolist()]
    expected = [bool(lifted) and truth.in_cone([1, *query], lifted) for query in queries.tolist()]
    assert hf.extreme_points(2 * points).contains(queries).tolist() == expected
    assert hf.extreme_points(0.2 * points).contains(0.1 * queries).tolist() == expected
