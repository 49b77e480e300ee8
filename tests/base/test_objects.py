import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import shapely
import trimesh
from scipy.spatial import ConvexHull

from hullframe.base.objects import coordinates, from_scipy_halfspaces
from hullframe.errors import InputError

XY = [[0.0, 0.0], [2.0, 0.0], [1.0, 3.0]]


@pytest.mark.parametrize(
    "other", [XY, [], (), None, "text", np.array([[Fraction(1, 2)]]), np.array(None), {"x": 1}]
)
def test_other_objects_come_back_unchanged(other):
    assert coordinates(other) is other


def test_no_package_is_imported_to_look_at_a_list():
    code = (
        "import sys; from hullframe.base.objects import coordinates; coordinates([[1, 2]]);"
        "sys.exit(bool({'shapely', 'trimesh', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    "geometry",
    [
        shapely.MultiPoint(XY),
        shapely.MultiPoint(XY).geoms,
        shapely.LineString(XY),
        shapely.points(XY),
        shapely.points(XY).reshape(3, 1),
        list(shapely.points(XY)),
        pd.Series(shapely.points(XY), index=[7, 8, 9]),
        pd.DataFrame({"people": [5, 6, 7], "geometry": shapely.points(XY)}),
        (shapely.Point(XY[0]), shapely.Polygon(), shapely.LineString(XY[1:])),
    ],
)
def test_shapely_geometries(geometry):
    assert coordinates(geometry).tolist() == XY


def test_shapely_z_rings_and_nothing():
    assert coordinates(shapely.Point(1, 2, 3)).tolist() == [[1, 2, 3]]
    assert coordinates(shapely.Polygon(XY)).tolist() == [*XY, XY[0]]
    assert coordinates(shapely.Polygon()).shape == (0, 2)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (None, "row 1 is None"),
        ((1, 2), r"row 1 is \(1, 2\)"),
        (shapely.Point(), "row 1 is an empty"),
        (shapely.Point(1, 2, 3), "geometry 0 has a point with no z"),
    ],
)
def test_unusable_geometries_are_named(second, message):
    with pytest.raises(InputError, match=message):
        coordinates([shapely.Point(0, 0), second])


def test_meshes_and_clouds_keep_their_vertex_order():
    box = trimesh.creation.box()
    assert np.array_equal(coordinates(box), box.vertices)
    assert np.array_equal(coordinates(trimesh.PointCloud(box.vertices[::-1])), box.vertices[::-1])
    assert coordinates(trimesh.Trimesh()).shape == coordinates(trimesh.Scene()).shape == (0, 3)


def test_nested_transforms_of_a_scene_apply():
    scene = trimesh.Scene()
    turn = trimesh.transformations.rotation_matrix(0.7, [1, 2, 3], point=[4, 0, 0])
    scene.add_geometry(trimesh.creation.box(), node_name="arm", transform=turn)
    scene.add_geometry(trimesh.creation.icosahedron(), parent_node_name="arm", transform=turn)
    assert np.allclose(coordinates(scene), np.vstack([part.vertices for part in scene.dump()]))


def test_trimesh_objects_that_vertices_do_not_describe():
    with pytest.raises(InputError, match="curves"):
        coordinates(trimesh.path.creation.circle(radius=1))
    with pytest.raises(InputError, match="VoxelGrid has no vertices"):
        coordinates(trimesh.voxel.VoxelGrid(np.ones((2, 2, 2), dtype=bool)))


def test_text_categories_dates_and_a_saved_index_are_labels():
    table = pd.DataFrame(
        {
            "Unnamed: 0": [0, 1, 2],
            "name": ["a", None, "c"],
            "x": [1, 2, 3],
            "room": ["12", "hall", "attic"],
            "kind": pd.Categorical([1, 2, 1]),
            "day": pd.date_range("2020-01-01", periods=3),
            "y": pd.array([4, 5, 6], dtype="Int64"),
            "flag": [True, False, True],
        }
    )
    found = coordinates(table)
    assert found.dtype == np.int64
    assert found.tolist() == [[1, 4, 1], [2, 5, 0], [3, 6, 1]]


@pytest.mark.parametrize(
    "other", [[0.5], np.array([2**64 - 1], dtype=np.uint64), [Fraction(1, 3)], [Decimal("0.1")]]
)
def test_large_integers_are_never_rounded(other):
    found = coordinates(pd.DataFrame({"x": [2**53 + 1], "y": other}))
    assert found.tolist() == [[2**53 + 1, np.asarray(other).tolist()[0]]]


def test_small_integers_beside_floats_become_floats():
    found = coordinates(pd.DataFrame({"x": [2**24 + 1], "y": np.float32([0.5])}))
    assert found.dtype == np.float64
    assert found.tolist() == [[2**24 + 1, 0.5]]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([1.0, np.nan, 2.0], r"row 1 \(index b\), column 'y' is missing"),
        (pd.array([1, 2, None], dtype="Int64"), "row 2 .* is missing"),
        ([None, None, None], "row 0 .* is missing"),
        (["1.5", "n/a", "2"], "row 1 .*'n/a' is not a number"),
        ([1, 2, "?"], r"row 2 .*'\?' is not a number"),
        (["1,5", "2,5", "3"], "row 0 .* stored as text"),
        ([[1], [2], [3]], "row 0 .* sequence"),
        ([1j, 2, 3], "'y' holds complex"),
        (pd.to_timedelta([1, 2, 3], unit="s"), "'y' holds durations"),
    ],
)
def test_unusable_cells_are_named(column, message):
    with pytest.raises(InputError, match=message):
        coordinates(pd.DataFrame({"x": [1, 2, 3], "y": column}, index=list("abc")))


def test_table_without_numbers():
    with pytest.raises(InputError, match="no numeric column"):
        coordinates(pd.DataFrame({"name": ["a"]}))


def test_series():
    assert coordinates(pd.Series([1.0, np.inf])).tolist() == [1, np.inf]
    assert coordinates(pd.Series(XY)) == XY


def test_hull_equations_hold_their_points():
    points = np.random.default_rng(0).normal(size=(30, 3)) + 10
    A, b = from_scipy_halfspaces(ConvexHull(points).equations)
    assert np.allclose((points @ A.T).max(axis=0), b)


@pytest.mark.parametrize(
    ("stacked", "b"),
    [
        (np.array([[1, 3]], dtype=np.uint8), -3),
        (np.array([[1, -128]], dtype=np.int8), 128),
        ([[-1, 2**63 + 1]], -(2**63) - 1),
        ([[1, Fraction(1, 3)]], Fraction(-1, 3)),
        ([[1, Decimal("0." + "1" * 40)]], Decimal("-0." + "1" * 40)),
    ],
)
def test_offsets_are_negated_exactly(stacked, b):
    assert from_scipy_halfspaces(stacked)[1].tolist() == [b]


@pytest.mark.parametrize("stacked", [[1, 2], [[1]], [[1, 2], [3]], [["a", "b"]], ConvexHull(XY)])
def test_malformed_stacks(stacked):
    with pytest.raises(InputError, match="stacked halfspaces"):
        from_scipy_halfspaces(stacked)
