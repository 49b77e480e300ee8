import pickle
from fractions import Fraction

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polyhedra.sets import any_sets, box, counts, cube, gauss, rotation, turned
from scipy.optimize import linprog

import hullframe as hf
from hullframe import Polyhedron
from hullframe.polyhedra import pair

PAIRS = st.integers(1, 3).flatmap(lambda width: st.tuples(any_sets(width), any_sets(width)))


def integers(rows, P, seed=0):
    return np.random.default_rng(seed).integers(-3, 4, (rows, P.A.shape[1]))


def as_halfspaces(P):
    return Polyhedron.from_halfspaces(P.A, P.b, P.A_eq, P.b_eq)


@given(PAIRS)
def test_identities_of_exact_sets(sets):
    P, Q = sets
    total, points = P + Q, integers(20, P)
    assert (P & Q).contains(points).tolist() == (P.contains(points) & Q.contains(points)).tolist()
    assert P & Q <= P and (P - Q) + Q <= P and total - Q >= P and (P <= Q) == (P & Q == P)
    assert total.exact and total.verify() and (P - Q).verify()
    if not total.is_empty:
        assert total.support(points).tolist() == (P.support(points) + Q.support(points)).tolist()
    assert (P + points[0]).contains(points + points[0]).tolist() == P.contains(points).tolist()
    assert P + points[0] - points[0] == P


@given(PAIRS)
def test_floats_follow_the_exact_operations(sets):
    (P, Q), (R, S) = sets, map(turned, sets)
    for exact, rough in (P + Q, R + S), (P - Q, R - S), (P & Q, R & S):
        assert counts(rough) == counts(exact)
    assert (R <= S) == (P <= Q)


@settings(max_examples=40)
@given(any_sets(4), st.integers(1, 5), st.integers(0, 99))
def test_work_on_halfspaces_agrees_with_work_on_vertices(P, height, seed):
    M, directions = integers(height, P, seed), integers(6, P, seed)
    M[-1] *= seed % 3 > 0
    rays = np.vstack([P.rays, P.lines, -P.lines])
    image, reach = Polyhedron.from_points(P.vertices @ M.T, rays @ M.T), P.support(directions)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pair.Pair, "_is_cheap", False)
        found, rough = M @ as_halfspaces(P), M @ rotation(4) @ turned(as_halfspaces(P))
        assert as_halfspaces(P).support(directions).tolist() == reach.tolist()
        assert as_halfspaces(P).is_bounded == P.is_bounded
    assert found == image and found.verify() and rough.dimension == image.dimension
    others = integers(6, image, seed)
    assert rough.support(others) == pytest.approx(image.support(others).astype(float), abs=1e-9)


@given(any_sets().filter(lambda P: not P.is_empty))
def test_nearest_points_are_inside_and_optimal(P):
    queries = 2 * integers(5, P)
    nearest = P.nearest(queries)
    assert P.contains(nearest).all()
    assert P.support(queries - nearest).tolist() == ((queries - nearest) * nearest).sum(1).tolist()
    turn, Q = rotation(queries.shape[1]), turned(P)
    assert Q.nearest(queries @ turn) == pytest.approx(nearest.astype(float) @ turn, abs=1e-12)
    assert Q.contains(Q.nearest(1e4 * queries)).all()


def test_support_and_ball_in_many_dimensions_match_highs():
    A, directions = gauss(120, 20), gauss(5, 20)
    P, free = Polyhedron.from_halfspaces(A, np.ones(120)), {"bounds": (None, None)}
    expected = [-linprog(-u, A, np.ones(120), **free).fun for u in directions]
    assert P.support(directions) == pytest.approx(expected)
    lengths = np.linalg.norm(A, axis=1)
    centre, radius = P.chebyshev_ball()
    assert radius == pytest.approx(
        -linprog(-np.eye(21)[20], np.c_[A, lengths], np.ones(120), **free).fun
    )
    assert ((1 - A @ centre) / lengths).min() == pytest.approx(radius)


def test_balls_of_special_sets():
    centre, radius = Polyhedron.from_points([[0, 0], [4, 0], [0, 3]]).chebyshev_ball()
    assert (*centre, radius) == pytest.approx((1, 1, 1))
    centre, radius = Polyhedron.from_points([[0, 0, 5], [4, 0, 5], [0, 3, 5]]).chebyshev_ball()
    assert (*centre, radius) == pytest.approx((1, 1, 5, 0))
    assert Polyhedron.from_halfspaces([[0, 1], [0, -1]], [3, 1]).chebyshev_ball()[1] == 2
    assert Polyhedron.from_halfspaces([[0, 1]], [3]).chebyshev_ball()[1] == np.inf


@pytest.mark.parametrize("dtype", [int, float])
def test_high_dimensions_list_no_vertices(dtype):
    M = np.random.default_rng(0).integers(-999, 999, (2, 40))
    shadow = M @ box(40, dtype, limit=1000)
    areas = np.abs(np.outer(*M) - np.outer(*M[::-1]))
    assert len(shadow.vertices) == 80 and shadow.volume == pytest.approx(2 * areas.sum())
    wide = box(30, dtype, limit=1000)
    assert wide.project([0, 5, 7]) == box(3) and wide.project(range(12)) == box(12)
    assert wide <= 2 * wide and not 2 * wide <= wide
    assert wide + wide == 2 * wide == 3 * wide - wide and wide.is_bounded


@pytest.mark.parametrize(
    "M", [[[0.67, 0.34], [-0.66, -0.33]], 0.9 * rotation(2), rotation(3) * [0.5, 0.1, 0.02]]
)
def test_fifty_minkowski_steps_do_not_drift(M):
    M = np.array(M)
    tube, directions = box(len(M)), gauss(40, len(M))
    for _ in range(50):
        tube = M @ tube + box(len(M))
    expected = sum(np.abs(directions @ np.linalg.matrix_power(M, k)).sum(1) for k in range(51))
    assert tube.support(directions) == pytest.approx(expected, rel=1e-12) and tube.verify()


def test_repeated_sums_and_round_trips_keep_their_facets():
    W = rotation(3) @ box(3)
    total = spun = W
    for _ in range(50):
        total, spun = (
            total + W,
            as_halfspaces(Polyhedron.from_points((rotation(3) @ spun).vertices)),
        )
    assert counts(total) == counts(spun) == counts(W) and total == 51 * W
    assert spun.volume == pytest.approx(8, rel=1e-12)


def test_cancellation_leaves_flat_sets():
    P = Polyhedron.from_points(gauss(20, 3))
    assert (P - P).vertices.tolist() == [[0, 0, 0]]
    assert (P + np.array([1.0, 2, 3]) - P).vertices == pytest.approx(np.array([[1, 2, 3]]))
    tilted = Polyhedron.from_points(gauss(20, 2) @ rotation(3)[:2])
    assert (rotation(3) @ tilted).dimension == 2


def test_the_empty_set_and_the_whole_space():
    empty = Polyhedron.from_halfspaces([[1, 0], [-1, 0]], [0, -1])
    whole = Polyhedron.from_halfspaces(np.empty((0, 2), int), [])
    assert (empty.dimension, empty.volume, empty.is_bounded, empty.support([1, 0])) == (
        -1,
        0,
        True,
        -np.inf,
    )
    assert (whole.volume, whole.area, len(whole.lines), whole.support([1, 0])) == (
        np.inf,
        0,
        2,
        np.inf,
    )
    assert box(2) - empty == whole and (box(2) - whole).is_empty and empty.project([1]).is_empty
    for call in (
        lambda: empty.centroid,
        lambda: whole.centroid,
        empty.chebyshev_ball,
        lambda: empty.nearest([0, 0]),
    ):
        with pytest.raises(hf.InputError, match=r"empty|unbounded"):
            call()


def test_it_is_immutable_and_owns_its_numbers():
    points = cube(2).astype(float)
    P = Polyhedron.from_points(points)
    points *= 2
    assert P.volume == 1 and pickle.loads(pickle.dumps(P)) == P
    with pytest.raises(AttributeError, match="immutable"):
        P.vertices = points
    with pytest.raises(ValueError, match="read-only"):
        P.A[0] = 0


def test_exactness_follows_the_operands():
    P = box(2, int)
    assert (Fraction(1, 3) * P).volume == Fraction(4, 9) and not (0.5 * P).exact
    assert P.support([1, Fraction(1, 2)]) == Fraction(3, 2) and not (P & box(2)).exact
    assert (0.1 * box(2, tol=0)).volume == 4 * Fraction(0.1) ** 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Polyhedron.from_points([[0, np.nan], [1, 1]]), "row 0, column 1 is NaN"),
        (lambda: Polyhedron.from_points([[0, 0]], [[1]]), "rays have 1"),
        (lambda: Polyhedron.from_points([], [[1]]), "give the origin"),
        (lambda: Polyhedron.from_points([[0]], limit=0), "limit must be"),
        (lambda: Polyhedron.from_halfspaces(np.eye(2), np.array([1, np.nan])), "b: row 1 is NaN"),
        (lambda: box(2) + box(3), "the other 3"),
        (lambda: box(2) + np.ones(3), "vector has 3"),
        (lambda: np.eye(3) @ box(2), "have 3 coordinates"),
        (lambda: box(2).project([2]), "from 0 to 1"),
        (lambda: box(2).contains([[1, 2, 3]]), "queries have 3"),
    ],
)
def test_bad_input_says_why(call, message):
    with pytest.raises(hf.InputError, match=message):
        call()


@pytest.mark.filterwarnings("error")
@settings(max_examples=15)
@given(any_sets())
def test_any_set_is_drawn(P):
    plt.switch_backend("agg")
    ax = P.plot(label="set")
    assert len(ax.get_legend_handles_labels()[1]) == (not P.is_empty)
    plt.close("all")
