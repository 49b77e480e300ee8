import json
import struct
import sys

import numpy as np
import pytest
import shapely
import trimesh
from scipy.spatial import ConvexHull

from hullframe import InputError
from hullframe.base.extras import MissingExtraError
from hullframe.io import read_halfspaces, read_points, rows

TETRAHEDRON = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
PLY_HEAD = "ply\nformat {} 1.0\nelement vertex 5\n" + "".join(
    f"property float {a}\n" for a in "xyz"
)
PLY_HEAD += "element face 2\nproperty list uchar int vertex_indices\nend_header\n"
STRAY_FIRST = "9 9 9\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n"
# Each has a stray vertex, then a tetrahedron's, used by a triangle and a quadrilateral.
MESHES = {
    "a.obj": (
        "mtllib gone.mtl\n"
        + "".join(f"v {line}\n" for line in STRAY_FIRST.splitlines())
        + "vt 0 0\nusemtl a\nf 5/1 3/1 2/1\nusemtl b\nf -1 -2 \\\n -3 -4\n"
    ).encode(),
    "a.off": f"OFF\n# note\n5 2 0\n{STRAY_FIRST}3 4 2 1\n4 4 3 2 1 255 0 0\n".encode(),
    "a.ply": (PLY_HEAD.format("ascii") + STRAY_FIRST + "3 4 2 1\n4 4 3 2 1\n").encode(),
    **{
        f"{name}.ply": PLY_HEAD.format(f"binary_{name}_endian").encode()
        + struct.pack(
            f"{order}15fB3iB4i", *map(int, STRAY_FIRST.split()), 3, 4, 2, 1, 4, 4, 3, 2, 1
        )
        for name, order in (("little", "<"), ("big", ">"))
    },
}


def saved(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize("name", MESHES)
def test_meshes_keep_file_order_and_leave_out_unused_vertices(tmp_path, name):
    for path in (saved(tmp_path, name, MESHES[name]), saved(tmp_path, "unnamed", MESHES[name])):
        assert read_points(path).tolist() == TETRAHEDRON
        assert read_points(path, all_vertices=True).tolist() == [[9, 9, 9], *TETRAHEDRON]
        assert read_points(path, columns="z,x").tolist() == [[z, x] for x, _, z in TETRAHEDRON]


def test_a_cloud_with_a_few_faces_keeps_its_points(tmp_path):
    text = "".join(f"v {n} {n * n} 0\n" for n in range(8)) + "f 1 2 3\n"
    assert len(read_points(saved(tmp_path, "a.obj", text))) == 8


@pytest.mark.parametrize("kind", ["ply", "obj", "off", "glb", "stl", "stl_ascii"])
def test_meshes_that_trimesh_wrote(tmp_path, kind):
    mesh = trimesh.creation.icosphere(1)
    path = saved(tmp_path, f"m.{kind[:3].upper()}", mesh.export(file_type=kind))
    expected = mesh.triangles.reshape(-1, 3) if "stl" in kind else mesh.vertices
    assert np.allclose(read_points(path), expected, atol=1e-6)
    path.write_bytes(path.read_bytes()[:400])
    if kind != "obj":  # which has no counts and no end mark
        with pytest.raises(InputError, match=path.name):
            read_points(path)


def test_scene_transforms_apply(tmp_path):
    scene, box = trimesh.Scene(), trimesh.creation.box((1, 2, 3))
    outer = trimesh.transformations.rotation_matrix(0.7, (1, 2, 3), (4, 5, 6))
    inner = trimesh.transformations.scale_and_translate((1, 2, 3), (7, 0, 0))
    scene.add_geometry(box, node_name="outer", transform=outer)
    scene.add_geometry(box.copy(), parent_node_name="outer", transform=inner)
    expected = [trimesh.transform_points(box.vertices, m) for m in (outer, outer @ inner)]
    path = saved(tmp_path, "s.glb", scene.export(file_type="glb"))
    assert np.allclose(read_points(path), np.vstack(expected))


@pytest.mark.parametrize(
    ("name", "volume"),
    [
        ("angle_block.STL", 1.383116197),
        ("bunny.ply", 0.001240011352),
        ("nested.glb", 1.727455532),
        ("points_agisoft.xyz", 1602.794761),
        ("simple.las", 1686971350),
        ("autzen_trim.laz", 34747848.19),
    ],
)
def test_corpus_volumes(corpus, name, volume, monkeypatch):
    monkeypatch.setattr(rows, "CHUNK_BYTES", 2**20)
    assert ConvexHull(read_points(corpus / "clouds" / name)).volume == pytest.approx(volume, 1e-7)


def test_las_in_chunks_cut_short_and_without_laspy(tmp_path, monkeypatch):
    laspy = pytest.importorskip("laspy")
    monkeypatch.setattr(rows, "CHUNK_BYTES", 240)
    points = np.random.default_rng(0).integers(0, 1000, (55, 3)) / 4
    scan = laspy.create()
    scan.header.scales = [0.25] * 3
    scan.x, scan.y, scan.z = points.T
    for path in (tmp_path / "s.las", tmp_path / "s.laz"):
        scan.write(path)
        assert np.array_equal(read_points(path), points)
        path.write_bytes(path.read_bytes()[:-100])
        with pytest.raises(InputError, match=path.name):
            read_points(path)
    monkeypatch.setitem(sys.modules, "laspy", None)
    with pytest.raises(MissingExtraError, match=r'pip install "laspy\[lazrs\]"'):
        read_points(path)


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "f4", "i2", "u8"])
@pytest.mark.parametrize("order", "CF")
def test_npy(tmp_path, monkeypatch, dtype, order):
    monkeypatch.setattr(rows, "CHUNK_BYTES", 100)
    array = np.arange(60).reshape(20, 3).astype(dtype, order=order)
    np.save(tmp_path / "a.npy", array)
    assert read_points(tmp_path / "a.npy").tolist() == array.tolist()
    assert read_points(tmp_path / "a.npy", columns="3,1").tolist() == array[:, [2, 0]].tolist()


def test_npy_records_and_empty(tmp_path):
    np.save(tmp_path / "a.npy", np.array([("p", 1, 2.5)], [("n", "U1"), ("x", int), ("y", float)]))
    assert read_points(tmp_path / "a.npy").tolist() == [[1, 2.5]]
    np.save(tmp_path / "a.npy", np.empty((0, 3)))
    assert read_points(tmp_path / "a.npy").shape == (0, 3)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([[1, 2], [3, np.nan]]), "row 1: column 2 is NaN"),
        (np.zeros((2, 2, 2)), "shape"),
        (np.zeros((2, 2), complex), "real numbers"),
        (np.array([["a"]]), "real numbers"),
        (np.array([[1, None]]), "pickled"),
    ],
)
def test_bad_arrays(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    np.savez(tmp_path / "a.npz", array)
    for name in ("a.npy", "a.npz"):
        with pytest.raises(InputError, match=message):
            read_points(tmp_path / name)


def test_npz_names(tmp_path):
    path = tmp_path / "a.npz"
    np.savez(path, colours=np.ones((4, 3)), points=TETRAHEDRON)
    assert read_points(path).tolist() == TETRAHEDRON
    np.savez(path, A=[[1, 2]], b=[3], A_eq=[[4, 5]], b_eq=[6])
    assert [a.tolist() for a in read_halfspaces(path)] == [[[1, 2]], [3], [[4, 5]], [6]]
    with pytest.raises(InputError, match="found A, b"):
        read_points(path)


def test_maps_agree_with_shapely(tmp_path):
    shape = shapely.from_wkt(
        "GEOMETRYCOLLECTION (POINT (1.5 2), MULTIPOINT ((7 8), (9 -1e-3)), LINESTRING EMPTY,"
        "POLYGON ((0 0, 4 0, 0 4, 0 0), (1 1, 2 1, 1 2, 1 1)))"
    )
    feature = {"type": "Feature", "properties": {"coordinates": [5, 5]}}
    features = [feature | {"geometry": g} for g in (None, shape.__geo_interface__)]
    texts = {
        "a.wkt": shape.wkt,
        "b.wkt": "\n".join(f"SRID=4326;{part.wkt}" for part in shape.geoms),
        "a.geojson": json.dumps({"type": "FeatureCollection", "features": features}, indent=1),
        "b.json": "\n".join(map(json.dumps, features)),
    }
    for name, text in texts.items():
        for path in (saved(tmp_path, name, text), saved(tmp_path, "unnamed", text)):
            assert np.array_equal(read_points(path), shapely.get_coordinates(shape))


def test_heights_and_measures(tmp_path):
    assert read_points(saved(tmp_path, "a.wkt", "POINT M (1 2 3)")).tolist() == [[1, 2]]
    assert read_points(saved(tmp_path, "a.wkt", "POINT ZM (1 2 3 4)")).tolist() == [[1, 2, 3]]
    mixed = saved(tmp_path, "a.wkt", "POINT (1 2)\nPOINT Z (3 4 5)")
    assert read_points(mixed, columns="x,y").tolist() == [[1, 2], [3, 4]]
    with pytest.raises(InputError, match="row 1 has a height"):
        read_points(mixed)


def test_json_lists_of_rows(tmp_path):
    for name in ("a.json", "unnamed"):
        assert read_points(saved(tmp_path, name, "[[1,2,3,4],\n[5,6,7,8]]")).shape == (2, 4)
    with pytest.raises(InputError, match="row 1 has 1 numbers"):
        read_points(saved(tmp_path, "a.json", "[[1, 2], [3]]"))


@pytest.mark.parametrize("name", ["a.obj", "a.off", "a.ply"])
def test_text_meshes_keep_integers_exact_and_name_a_bad_line(tmp_path, name):
    big = 2**60 + 1
    text = MESHES[name].decode()
    assert read_points(saved(tmp_path, name, text.replace("1 0 0", f"{big} 0 0")))[1, 0] == big
    line = text[: text.index("1 0 0")].count("\n") + 1
    for damage in ("1 nan 0", "1 0", "1 0 0x"):
        with pytest.raises(InputError, match=f"line {line}:"):
            read_points(saved(tmp_path, name, text.replace("1 0 0", damage)))


def test_rbox(tmp_path):
    assert read_points(saved(tmp_path, "a", "2 rbox 2 D2\n2\n1 2\n3\n4\n")).tolist() == [
        [1, 2],
        [3, 4],
    ]
    assert read_points(saved(tmp_path, "a.txt", "2\n1\n0.5 2\n")).tolist() == [[0.5, 2]]
    assert read_points(saved(tmp_path, "a.txt", "1\n1\n5\n")).tolist() == [[1], [1], [5]]
    with pytest.raises(InputError, match="promises 1000000000 points"):
        read_points(saved(tmp_path, "a", "2\n1000000000\n1 2\n"))


def test_cdd_files_keep_their_row_numbers(tmp_path):
    text = "H-representation\nlinearity 1 1\nbegin\n2 3 integer\n1 -1 -1\n0 1 0\nend\n"
    system = read_halfspaces(saved(tmp_path, "a.ine", text))
    assert [a.tolist() for a in system] == [[[1, 1], [-1, 0]], [1, 0], [[1, 1]], [1]]
    with pytest.raises(InputError, match="halfspaces, not points"):
        read_points(tmp_path / "a.ine")
