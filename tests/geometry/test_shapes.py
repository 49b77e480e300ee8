import itertools
import sys
from fractions import Fraction

import numpy as np
import pytest
import shapely
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import hullframe as hf

SQUARE = [[1, 0], [0, 1], [-1, 0], [0, -1]]
BOX = np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])
GRID = np.array(list(itertools.product(range(3), repeat=3)))
SIGNS = np.array(list(itertools.product([-1, 1], repeat=3)))
TURN = Rotation.from_rotvec([0.3, 0.5, 0.7]).as_matrix()
SURVEY = np.array([6e5, 5e6, 200])


def small_points(width):
    return st.lists(st.tuples(*[st.integers(-3, 3)] * width), min_size=1, max_size=25)


def volume(mesh):
    """The volume of a closed, outward surface, free of the cancellation that an offset causes."""
    assert mesh.is_watertight and mesh.is_winding_consistent and mesh.euler_number == 2
    return np.linalg.det((mesh.vertices - mesh.vertices[0])[mesh.faces]).sum() / 6


@given(small_points(2))
def test_plane_frames_give_the_hull(points):
    shape, expected = hf.extreme_points(points).to_shapely(), shapely.MultiPoint(points).convex_hull
    assert shape.is_valid and shape.geom_type == expected.geom_type and shape.equals(expected)
    assert shape.geom_type != "Polygon" or shape.exterior.is_ccw


@given(small_points(3))
def test_solids_from_points_and_from_their_facets(points):
    points = np.vstack([points, np.eye(4, 3, dtype=int)])
    hull, frame = ConvexHull(points), hf.extreme_points(points)
    for result in frame, hf.prune_halfspaces(*hf.from_scipy_halfspaces(hull.equations)):
        mesh = result.to_trimesh()
        assert volume(mesh) == pytest.approx(hull.volume)
        assert len(mesh.vertices) == len(frame.indices)


@pytest.mark.parametrize(
    ("scale", "offset"), [(1, 0), (1e-12, 0), (0.01, SURVEY), ([1e-9, -1, 1e9], 0), (1e90, 0)]
)
def test_turned_grid_at_any_scale(scale, offset):
    mesh = hf.extreme_points(GRID @ TURN * scale + offset).to_trimesh()
    assert (len(mesh.vertices), len(mesh.faces)) == (8, 12)
    assert volume(mesh) / abs(np.prod(np.ones(3) * scale)) == pytest.approx(8)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_polygon_near_the_ends_of_the_float_range(scale):
    shape = hf.extreme_points(np.array([*SQUARE[::-1], [0, 0]]) * scale).to_shapely()
    unit = shapely.Polygon(shapely.get_coordinates(shape) / scale)
    assert unit.area == 2 and unit.exterior.is_ccw


def test_line_with_roundoff_and_with_weak_rows():
    line = np.linspace(0, 1, 7)[:, None] * [0.1, 0.3] + SURVEY[:2]
    assert hf.extreme_points(line).to_shapely() == shapely.LineString(line[[0, -1]])
    strong = hf.extreme_points([[1, 1], [0, 0], [2, 2], [3, 3]], method="strong")
    assert strong.to_shapely().wkt == "LINESTRING (0 0, 3 3)"


def test_empty_frames():
    assert hf.extreme_points(np.empty((0, 2))).to_shapely().is_empty
    assert hf.extreme_points(np.empty((0, 3))).to_trimesh().is_empty


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (([*SQUARE, [1, 1]], [0.3, 0.7, 0, 0, 9]), shapely.box(0, 0, 0.3, 0.7)),
        ((SQUARE, [Fraction(1, 3), 1, 0, 0]), shapely.box(0, 0, 1 / 3, 1)),
        (
            (SQUARE, [600000.01, 5e6, -6e5, -4999999.99]),
            shapely.box(6e5, 4999999.99, 600000.01, 5e6),
        ),
        ((SQUARE, [1e-12, 1e12, 0, 0]), shapely.box(0, 0, 1e-12, 1e12)),
        ((SQUARE, [2, 0, 1, 0]), shapely.LineString([(-1, 0), (2, 0)])),
        ((SQUARE[2:], [0, 0], [[1, 1], [2, 2]], [1, 2]), shapely.LineString([(0, 1), (1, 0)])),
        ((SQUARE, [2, 3, -2, -3]), shapely.Point(2, 3)),
    ],
)
def test_plane_systems_have_correctly_rounded_vertices(system, expected):
    assert hf.prune_halfspaces(*system).to_shapely().normalize() == expected.normalize()


@pytest.mark.parametrize("offset", [np.zeros(3), SURVEY])
def test_four_planes_through_a_vertex_give_it_once(offset):
    A = SIGNS @ TURN
    mesh = hf.prune_halfspaces(A, 1 + A @ offset).to_trimesh()
    assert (len(mesh.vertices), len(mesh.faces)) == (6, 8)
    assert volume(mesh) == pytest.approx(4 / 3)


def test_a_long_solid_loses_no_vertex():
    mesh = hf.prune_halfspaces(BOX, [1, 10**40, 1, 1, 1, 1]).to_trimesh()
    assert sorted(mesh.vertices[:, 1]) == [-1] * 4 + [1e40] * 4


def test_a_flat_polygon_in_space_has_its_corners_in_order():
    angles = np.random.default_rng(0).permutation(12) * np.pi / 6
    mesh = hf.extreme_points(np.c_[np.cos(angles), np.sin(angles), 0 * angles] @ TURN).to_trimesh()
    sides = np.linalg.norm(mesh.vertices - np.roll(mesh.vertices, 1, axis=0), axis=1)
    assert sides == pytest.approx([2 * np.sin(np.pi / 12)] * 12)
    assert mesh.area == pytest.approx(3) and mesh.is_winding_consistent


def test_shapes_need_no_qhull(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.spatial", None)
    assert len(hf.prune_halfspaces(SIGNS @ TURN, np.ones(8)).to_trimesh().faces) == 8
    assert hf.prune_halfspaces(SQUARE, [1, 1, 0, 0]).to_shapely().area == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: hf.extreme_points(GRID).to_shapely(), "needs 2 coordinates.*dimension 3"),
        (lambda: hf.extreme_points(SQUARE).to_trimesh(), "needs 3 coordinates.*dimension 2"),
        (lambda: hf.prune_halfspaces(BOX, [1, 0, 0, 0, 0, 0]).to_trimesh(), "line segment"),
        (lambda: hf.prune_halfspaces(BOX[:5], [1] * 5).to_trimesh(), "unbounded"),
        (lambda: hf.prune_halfspaces(SQUARE[::2], [0, 0]).to_shapely(), "unbounded"),
        (lambda: hf.extreme_points(GRID + 2**62).to_trimesh(), "collapses"),
        (lambda: hf.extreme_points(GRID[:, 1:] + 2**62).to_shapely(), "collapses"),
        (lambda: hf.prune_halfspaces(SQUARE, [10**400] * 4).to_shapely(), "beyond their range"),
    ],
)
def test_what_has_no_shape_says_why(make, message):
    with pytest.raises(hf.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("name", "expected"),
    [("featuretype.STL", 14.921875), ("bunny.ply", 0.001240011352), ("nested.glb", 1.727455532)],
)
def test_public_meshes(corpus, name, expected):
    mesh = hf.extreme_points(trimesh.load(corpus / "clouds" / name)).to_trimesh()
    assert mesh.is_volume and mesh.volume == pytest.approx(expected)
