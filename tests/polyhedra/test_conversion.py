import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polyhedra.sets import any_sets, box, counts, cube, gauss, rotation, rows_of, turned
from scipy.spatial import ConvexHull, HalfspaceIntersection

import hullframe as hf
from hullframe import Polyhedron
from hullframe.polyhedra import cofactors, simplicial


def brute_force_vertices(A, b):
    found = set()
    for rows in map(list, itertools.combinations(range(len(A)), A.shape[1])):
        if determinant := round(np.linalg.det(A[rows])):
            whole = np.rint(np.linalg.solve(A[rows], b[rows]) * abs(determinant)).astype(int)
            if (A @ whole <= b * abs(determinant)).all():
                found.add(tuple(Fraction(int(value), abs(determinant)) for value in whole))
    return found


@given(st.integers(1, 4), st.integers(0, 10**6))
def test_vertices_are_those_of_brute_force(width, seed):
    random = np.random.default_rng(seed)
    A, b = random.integers(-2, 3, (9, width)), random.integers(-1, 4, 9)
    P = Polyhedron.from_halfspaces(A, b)
    assert (rows_of(P.vertices) if not len(P.lines) else set()) == brute_force_vertices(A, b)


@given(any_sets())
def test_exact_round_trips(P):
    again = Polyhedron.from_halfspaces(P.A, P.b, P.A_eq, P.b_eq)
    back = Polyhedron.from_points(P.vertices, np.vstack([P.rays, P.lines, -P.lines]))
    assert P.exact and P.verify() and again.verify() and back.verify()
    assert counts(again) == counts(back) == counts(P) and again == back
    assert again.volume == back.volume and again.area == pytest.approx(back.area)


@given(any_sets(), st.sampled_from([0, 1000]))
def test_turned_floats_have_the_faces_of_the_exact_set(P, offset):
    Q = turned(P, offset)
    assert counts(Q) == counts(P) and Q.verify()
    assert Q.volume == pytest.approx(float(P.volume)) and Q.area == pytest.approx(P.area)


@pytest.mark.parametrize("width", [2, 3, 4, 5, 7])
def test_general_position_matches_qhull(width):
    points = gauss(60, width)
    P, hull = Polyhedron.from_points(points), ConvexHull(points)
    assert {frozenset(rows_of(P.vertices[facet])) for facet in P.incidence} == {
        frozenset(rows_of(points[simplex])) for simplex in hull.simplices
    }
    assert (P.volume, P.area) == pytest.approx((hull.volume, hull.area)) and P.verify()
    dual = Polyhedron.from_halfspaces(points, np.ones(60))
    theirs = HalfspaceIntersection(np.c_[points, -np.ones(60)], np.zeros(width)).intersections
    assert np.allclose(np.sort(dual.vertices, axis=0), np.sort(theirs, axis=0))


@pytest.mark.parametrize("width", [2, 3, 4, 6])
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-200, 0), (1e200, 0), (0.01, 5e6)])
def test_a_rotated_grid_has_true_facets(width, scale, offset):
    P = Polyhedron.from_points(cube(width, 3) @ rotation(width) * scale + offset)
    Q = Polyhedron.from_halfspaces(P.A, P.b)
    assert (len(P.A), len(Q.vertices)) == (2 * width, 2**width)
    assert P.verify() and Q.verify() and P == Q


@pytest.mark.parametrize("width", [3, 5, 7])
def test_a_rotated_cross_polytope_has_its_vertices_once(width):
    P = Polyhedron.from_halfspaces((2 * cube(width) - 1) @ rotation(width), np.ones(2**width))
    assert len(P.vertices) == 2 * width and P.verify()
    assert P.volume == pytest.approx(2**width / math.factorial(width))


@pytest.mark.parametrize(("count", "width"), [(300, 4), (40, 5), (24, 6)])
def test_round_trips_of_random_floats_need_no_big_numbers(monkeypatch, count, width):
    monkeypatch.delattr("hullframe.polyhedra.true_facets.Integers")
    P = Polyhedron.from_points(gauss(count, width))
    back = Polyhedron.from_halfspaces(P.A, P.b)
    assert np.allclose(np.sort(back.vertices, axis=0), np.sort(P.vertices, axis=0), 0, 1e-10)
    Q = Polyhedron.from_halfspaces(gauss(count, width), np.ones(count))
    assert len(Polyhedron.from_points(Q.vertices).A) == len(Q.A)


def test_many_corners_on_one_facet_and_many_facets_at_one_corner():
    angles = np.arange(256) * np.pi / 128
    ring = np.c_[np.cos(angles), np.sin(angles), np.ones(256)]
    cylinder = Polyhedron.from_points(np.vstack([ring, ring * [1, 1, 0]]) @ rotation(3))
    cone = Polyhedron.from_halfspaces(np.vstack([ring, [0, 0, -1]]) @ rotation(3), np.ones(257))
    assert len(cylinder.A) == 258 and len(cone.vertices) == 257


def test_a_distance_merges_noisy_facets_and_vertices():
    noise = 1e-7 * gauss(81, 4)
    assert len(Polyhedron.from_points(cube(4, 3) @ rotation(4) + noise, tol=1e-5).A) == 8
    signs = (2 * cube(3) - 1) @ rotation(3)
    assert len(Polyhedron.from_halfspaces(signs, 1 + noise[:8, 0], tol=1e-5).vertices) == 6
    assert len(Polyhedron.from_halfspaces(signs, 1 + noise[:8, 0]).vertices) == 12


@given(st.integers(0, 10**6), st.sampled_from([None, 1e-3]), st.booleans())
def test_noise_near_the_tolerance_leaves_a_consistent_solid(seed, tol, of_points):
    random = np.random.default_rng(seed)
    rows = np.delete(cube(3, 3) - 1, 13, axis=0) @ rotation(3)
    rows += random.normal(size=rows.shape) * (tol or 1e-14) * 10 ** random.uniform(-1.5, 1)
    P = (
        Polyhedron.from_points(rows, tol=tol)
        if of_points
        else Polyhedron.from_halfspaces(rows, np.ones(26), tol=tol)
    )
    mesh = P.to_trimesh()
    assert P.verify() and mesh.is_volume and mesh.euler_number == 2
    assert P.volume == pytest.approx(mesh.volume, rel=tol or 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_noise_near_the_tolerance_spoils_no_volume_in_4d(seed):
    random = np.random.default_rng(seed)
    rows = np.delete(cube(4, 3) - 1, 40, axis=0)[random.random(80) < 0.8]
    noisy = rows @ rotation(4) + random.normal(size=rows.shape) * 10 ** random.uniform(-14.7, -13.5)
    ones = np.ones(len(rows), int)
    for make in Polyhedron.from_points, lambda A: Polyhedron.from_halfspaces(A, ones):
        P, clean = make(noisy), make(rows)
        assert P.verify() and (P.volume, P.area) == pytest.approx((clean.volume, clean.area))


@pytest.mark.parametrize("thickness", [1e-3, 5e-3, 9e-3, 0.012, 0.02])
def test_a_set_about_as_thin_as_the_tolerance_verifies(thickness):
    points = np.c_[gauss(200, 2), np.random.default_rng(0).uniform(-1, 1, 200) * thickness]
    assert Polyhedron.from_points(points @ rotation(3), tol=0.01).verify()


def test_tol_0_takes_floats_as_stored():
    P = Polyhedron.from_points(cube(3) @ rotation(3), tol=0)
    assert len(P.A) > 6 and isinstance(P.volume, Fraction) and P.verify()


@pytest.mark.parametrize("width", [3, 4])
@pytest.mark.parametrize(
    ("scale", "offset"), [(1, 2**62), (10**9, 0), (10**400, 1), (Fraction(1, 7), 10**30)]
)
def test_big_numbers_stay_exact(width, scale, offset):
    points = np.random.default_rng(0).integers(-4, 5, (30, width))
    small, P = (
        Polyhedron.from_points(points),
        Polyhedron.from_points(points.astype(object) * scale + offset),
    )
    assert counts(P) == counts(small) and P.volume == small.volume * scale**width and P.verify()
    assert rows_of(Polyhedron.from_halfspaces(P.A, P.b).vertices) == rows_of(P.vertices)


def test_insertion_with_ties_and_double_description_agree(monkeypatch):
    points = np.random.default_rng(0).integers(-20, 21, (150, 4)).clip(-20, 17)
    inserted = Polyhedron.from_points(points)
    facets = rows_of(np.c_[inserted.A, inserted.b])
    monkeypatch.setattr(simplicial, "_insert", lambda *_: None)
    described = Polyhedron.from_points(points)
    assert rows_of(np.c_[described.A, described.b]) == facets and inserted.verify()
    assert max(map(len, inserted.incidence)) > 4


def test_entries_that_the_primes_divide():
    points = np.random.default_rng(0).integers(-50, 50, (12, 4)) * cofactors._primes()[0]
    assert Polyhedron.from_points(points).verify()


def test_corners_run_counterclockwise():
    for P in (
        Polyhedron.from_points(gauss(50, 2)),
        Polyhedron.from_halfspaces(gauss(50, 2), np.ones(50)),
    ):
        (x, y), (u, v) = (np.diff(np.roll(P.vertices, -k, axis=0), axis=0).T for k in (0, 1))
        assert (x * v > y * u).all()
    solid = Polyhedron.from_points(cube(3) @ rotation(3)) + Polyhedron.from_points(gauss(5, 3))
    for normal, facet in zip(solid.A, solid.incidence, strict=True):
        edges = solid.vertices[np.roll(facet, -1)] - solid.vertices[facet]
        assert (np.cross(edges, np.roll(edges, -1, axis=0)) @ normal > 0).all()


def test_measures_of_known_sets():
    pyramid = Polyhedron.from_points([[0, 0, 0], [2, 0, 0], [0, 2, 0], [2, 2, 0], [1, 1, 1]])
    assert pyramid.volume == Fraction(4, 3) and pyramid.area == pytest.approx(4 + 4 * 2**0.5)
    assert pyramid.centroid.tolist() == [1, 1, Fraction(1, 4)]
    flat = Polyhedron.from_points(np.array([[0, 0, 0], [3, 0, 0], [0, 3, 0]]) @ rotation(3))
    assert (flat.volume, flat.area) == (0, pytest.approx(4.5))
    assert flat.centroid == pytest.approx([1, 1, 0] @ rotation(3))
    interval = Polyhedron.from_points([[5], [1], [2]])
    assert (interval.volume, interval.area, interval.centroid.tolist()) == (4, 2, [3])


@pytest.mark.parametrize("dtype", [int, float])
def test_measuring_faces_once_agrees_with_triangulating(monkeypatch, dtype):
    points = (cube(7) @ np.random.default_rng(0).integers(-3, 4, (7, 4))).astype(dtype)[:-9]
    cut, whole = Polyhedron.from_points(points), Polyhedron.from_points(points)
    expected = cut.volume, cut.area, *cut.centroid
    monkeypatch.setattr("hullframe.polyhedra.measures._MOST_CORNERS", {True: 0, False: 0})
    assert (whole.volume, whole.area, *whole.centroid) == pytest.approx(expected)


def test_the_limit_refuses_and_can_be_raised():
    with pytest.raises(hf.InputError, match=r"more than 800,000 vertices.*limit="):
        len(box(40).vertices)
    with pytest.raises(hf.InputError, match="more than 100 facets"):
        len(Polyhedron.from_points(gauss(100, 5), limit=100).A)
    with pytest.raises(hf.InputError, match="more than 255 vertices"):
        len(box(8, limit=255).vertices)
    assert len(box(8, limit=256).vertices) == 256


def test_any_result_gives_its_polyhedron():
    square = Polyhedron.from_points(2 * cube(2))
    for method in ("auto", "strong"):
        assert counts(hf.extreme_points(cube(2, 3), method=method).polyhedron()) == counts(square)
        pruned = hf.prune_halfspaces([[1, 1]], [4], bounds=(0, 2), method=method).polyhedron()
        assert pruned == square and pruned.verify()
    assert hf.extreme_points_chunked([cube(2, 3)]).polyhedron().volume == 4
    wedge = hf.extreme_rays([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, -1]]).polyhedron()
    assert rows_of(wedge.A) == {(-1, 0, 0), (0, -1, 0)} and len(wedge.lines) == 1
