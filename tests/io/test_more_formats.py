"""Scans, scenes, maps, workbooks and matrices, against the libraries that write them."""

import bz2
import gzip
import json
import lzma
import struct
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
import shapely

from hullframe import InputError
from hullframe.io import read_halfspaces, read_points, rows
from hullframe.io.cloud import open_cloud

CLOUD = np.random.default_rng(0).integers(0, 1000, (300, 3))


def refused(path, message, read=read_points, **options):
    with pytest.raises(InputError, match=message):
        read(path, **options)


@pytest.mark.parametrize("name", ["a.obj", "a.wkt", "a.npy", "table.xlsx", "pcd_binary.pcd"])
def test_any_format_may_be_packed(put, make, name):
    content = make.samples()[name]
    expected = read_points(put(name, content)).tolist()
    for suffix, packer in {".gz": gzip, ".bz2": bz2, ".xz": lzma}.items():
        packed = packer.compress(content)
        assert read_points(put(name + suffix, packed)).tolist() == expected
        refused(put(name + suffix, packed[:-9]), "damaged or cut short")
    archive = make.zip({f"data/{name}": content, f"__MACOSX/._{name}": b"x"})
    assert read_points(put("a.zip", archive)).tolist() == expected


def test_a_zip_of_several_files(put, make):
    path = put("a.zip", make.zip({"a.csv": "1,2", "b.csv": "3,4"}))
    refused(path, "a.csv, b.csv: choose one with --part")
    assert read_points(path, part="b.csv").tolist() == [[3, 4]]


@pytest.mark.parametrize("form", [1, 6, 8])
@pytest.mark.parametrize("sizes", [None, [1, 120, 9, 170], [100, 0, 200]])
def test_laz_chunks_and_parts(put, make, monkeypatch, form, sizes):
    monkeypatch.setattr(rows, "CHUNK_BYTES", 1000)
    data = make.uneven_laz(CLOUD, form, sizes) if sizes else make.las(CLOUD, form, compress=True)
    with open_cloud([put("a.laz", data)], rows.ReadOptions()) as cloud:
        assert np.allclose(cloud.read(), CLOUD)
        assert np.allclose(np.vstack([part.read() for part in cloud.files[0].parts()]), CLOUD)


@pytest.mark.parametrize(("form", "compress"), [(0, False), (6, False), (3, True), (7, True)])
def test_withheld_points_keep_their_numbers(put, make, monkeypatch, form, compress):
    monkeypatch.setattr(rows, "CHUNK_BYTES", 1000)
    withheld = CLOUD[:, 0] < 300
    path = put("a.las", make.las(CLOUD, form, compress=compress, withheld=withheld))
    assert np.allclose(read_points(path), CLOUD[~withheld])
    assert np.allclose(read_points(path, all_vertices=True), CLOUD)
    with open_cloud([path], rows.ReadOptions()) as cloud:
        cloud.counts = [sum(len(part.read()) for part in cloud.files[0].parts())]  # as Dask does
        assert (cloud.file_rows(np.arange(cloud.counts[0])) == np.flatnonzero(~withheld)).all()


@pytest.mark.parametrize(("form", "compress", "at"), [(1, False, 107), (6, True, 247)])
@pytest.mark.parametrize("count", [0, 299, 301])
def test_a_stale_count_in_a_scan(put, make, form, compress, at, count):
    data = bytearray(make.las(CLOUD, form, compress=compress))
    struct.pack_into("<I", data, at, count)
    refused(put("a.las", bytes(data)), f"promises {count} points")


def test_stale_counts_in_meshes(put, make):
    triangles = b"".join(struct.pack("<12fH", *[n] * 12, 0) for n in (1, 2, 3))
    for count in (0, 2, 3):
        stl = b"solid".ljust(80) + struct.pack("<I", count) + triangles
        assert len(read_points(put("a.stl", stl))) == 9
    assert len(read_points(put("a.stl", stl + bytes(128)))) == 9
    refused(put("a.stl", stl[:-50]), "promises 3 triangles")
    refused(put("a.stl", stl + triangles[:70]), "promises 3 triangles")
    refused(put("a.stl", make.samples()["a.stl"].replace(b"facet\nv", b"facet v")), "line 2")
    refused(put("a.off", "OFF\n2 0 0\n0 0 0\n1 0 0\n0 1 0\n"), "line 5: more follows")
    refused(put("a.ply", make.samples()["a.ply"].replace(b"vertex 6", b"vertex 5")), "more follows")


def test_pcd(put):
    lzf = read_points(Path(__file__).parent / "cases" / "lzf.pcd")
    assert lzf.tolist() == [[i % 5, i % 3, i // 7] for i in range(40)]
    head = "FIELDS n z _ x y\nSIZE 4 8 1 4 4\nTYPE F F U F F\nCOUNT 2 1 1 1 1\nWIDTH 1\nHEIGHT 3\n"
    points = [(np.nan, 0, 3, 0, 1, 2), (0, 0, np.nan, 0, np.nan, np.nan), (0, 0, 6, 0, 4, 5)]
    text = "DATA ascii\n" + "".join(" ".join(map(str, point)) + "\n" for point in points)
    binary = b"DATA binary\n" + b"".join(struct.pack("<ffdBff", *point) for point in points)
    for body in (text.encode(), binary + bytes(100)):
        assert read_points(put("a.pcd", head.encode() + body)).tolist() == [[1, 2, 3], [4, 5, 6]]
        refused(put("a.pcd", head.replace("T 3", "T 2").encode() + body), "promises 2 points")


def test_gltf_skins_and_morphs(put, make):
    lowered = np.eye(4)
    lowered[3, 2] = -1  # stored by columns
    arrays = [np.eye(3), [[0, 1, 0, 0]] * 3, [[1, 0, 0, 0], [0, 1, 0, 0], [0.5, 0.5, 0, 0]]]
    arrays += [[np.eye(4), lowered], [[0, 0, 2]] * 3]
    attributes = {"POSITION": 0, "JOINTS_0": 1, "WEIGHTS_0": 2}
    scene = make.gltf(
        arrays,
        meshes=[{"primitives": [{"attributes": attributes, "targets": [{"POSITION": 4}]}]}],
        skins=[{"joints": [1, 2], "inverseBindMatrices": 3}],
        nodes=[
            {"mesh": 0, "skin": 0, "translation": [9, 9, 9]},
            {"translation": [10, 0, 0], "children": [2]},
            {"translation": [0, 20, 0]},
            {"mesh": 0, "weights": [0.5], "scale": [1, 1, 2]},
        ],
    )
    skinned, morphed = [[11, 0, 0], [10, 21, -1], [10, 10, 0.5]], [[1, 0, 2], [0, 1, 2], [0, 0, 4]]
    assert read_points(put("a.gltf", scene)).tolist() == skinned + morphed


def test_gltf_buffers_in_the_same_folder(put, make, tmp_path):
    model = json.loads(make.gltf([np.eye(3)], meshes=[{"primitives": [{"attributes": {}}]}]))
    model["meshes"][0]["primitives"][0]["attributes"]["POSITION"] = 0
    binary = put("my data.bin", np.eye(3, dtype="<f4").tobytes())
    (tmp_path / "sub").mkdir()
    scene = json.dumps(model | {"buffers": [{"uri": "my%20data.bin"}]})
    assert read_points(put("a.gltf", scene)).tolist() == np.eye(3).tolist()
    for uri in ("my data.bin", "../my data.bin", str(binary)):
        refused(put("sub/a.gltf", json.dumps(model | {"buffers": [{"uri": uri}]})), "not in its")


def test_grids(put):
    head = "NROWS 2\nNCOLS 2\nXLLCENTER 0.1\nYLLCORNER 0\nCELLSIZE 0.2\nNODATA_VALUE {}\n"
    for nodata in ("-1", "nan", "-3.4028235e+38"):
        path = put("a.txt", head.format(nodata) + f"1 {nodata} 3\n4\n")
        assert read_points(path).tolist() == [[0.1, 0.3, 1], [0.1, 0.1, 3], [0.3, 0.1, 4]]
    assert read_points(path, exact=True)[0, 1] == Fraction(3, 10)
    refused(put("a.asc", head.format(0) + "1 2\n3 4\n5 6\n"), "promises 2 rows of 2")
    refused(put("a.asc", "north: 2\nsouth: 0\nrows: 2\n1 2 3\n4 5 6\n"), "only ESRI's")
    assert read_points(put("a.asc", "1 2 3\n4 5 6\n")).shape == (2, 3)


def test_shapefiles(put, make):
    def draw(writer):
        writer.linez([[[0, 0, 1], [4, 0, 2]], [[4, 4, 3], [0, 4, 4]]])
        writer.null()
        writer.linez([[[7, 7, 7], [8, 8, 8]]])

    files = make.shapefile(draw)
    expected = [[0, 0, 1], [4, 0, 2], [4, 4, 3], [0, 4, 4], [7, 7, 7], [8, 8, 8]]
    assert read_points(put("map.shp", files["map.shp"])).tolist() == expected
    refused(put("cut.shp", files["map.shp"][:-8]), "shorter than its header")
    table = files["map.dbf"]
    last = struct.unpack_from("<H", table, 8)[0] + 2 * struct.unpack_from("<H", table, 10)[0]
    files["map.dbf"] = table[:last] + b"*" + table[last + 1 :]
    _, path, _ = (put(name, files[name]) for name in sorted(files))
    assert read_points(path).tolist() == expected[:4]
    path = put("a.zip", make.zip(files | {"other.shp": files["map.shp"]}))
    refused(path, "layers map, other")
    assert read_points(path, part="map").tolist() == expected[:4]


def test_workbooks(put, make):
    table = [[], ["Survey"], [None, "name", "x", "y"], [None, "#1", 0.1, 2], [None, "a\nb", 3, "4"]]
    path = put("a.xlsx", make.xlsx(About=[["Hello"]], Data=table, More=[[5, 6]]))
    assert read_points(path).tolist() == [[0.1, 2], [3, 4]]
    assert read_points(path, part="More").tolist() == [[5, 6]]
    refused(path, "About, Data, More: none is named 'x'", part="x")
    refused(put("a.xlsx", make.xlsx(S=[[1, 2], ["=1+1", "=2+2"]])), "A2 has no saved result")
    refused(put("a.xlsx", make.xlsx(S=[["x", "y"], [1, 2], [3, None]])), "line 3: expected 2")
    path = put("a.xlsx", make.xlsx(S=[["x", "is", "b"], [1.125, ">=", 2]]))
    assert read_halfspaces(path)[0].tolist() == [[-1.125]]


def test_parquet(put, make, monkeypatch):
    monkeypatch.setattr(rows, "CHUNK_BYTES", 1000)
    columns = {"n": list(map(str, range(300))), "x": CLOUD[:, 0], "y": CLOUD[:, 1]}
    columns["__index_level_0__"] = CLOUD[:, 2]
    index = {"pandas": json.dumps({"index_columns": ["__index_level_0__"]})}
    path = put("a.parquet", make.parquet(columns, index, row_group_size=70))
    with open_cloud([path], rows.ReadOptions()) as cloud:
        assert cloud.read().tolist() == CLOUD[:, :2].tolist()
        assert [row[0] for row in cloud.labelled(np.array([3, 299]))[1]] == ["3", "299"]
    path = put("a.parquet", make.parquet({"x": [Decimal("0.1")], "y": [2**60 + 1]}))
    assert read_points(path).tolist() == [[Fraction(1, 10), 2**60 + 1]]
    refused(put("a.parquet", make.parquet({"x": [1, None]})), r"row 1: column 1 \(x\) is missing")
    refused(put("a.parquet", make.parquet({"id": [1], "p": [[1, 2]]})), "--columns")
    path = put("a.parquet", make.parquet({"x": [1], "sense": [">="], "b": [2.5]}))
    assert read_halfspaces(path)[1].tolist() == [-2.5]


def test_geoparquet(put, make):
    columns = {"id": [7, 8], "g": shapely.to_wkb(shapely.points([[1, 2], [3, 4]])).tolist()}
    geo = {"geo": json.dumps({"primary_column": "g", "columns": {"g": {"encoding": "WKB"}}})}
    assert read_points(put("a.parquet", make.parquet(columns, geo))).tolist() == [[1, 2], [3, 4]]
    refused(put("a.parquet", make.parquet(columns)), "--columns")


def test_geometries_as_text_in_typed_tables(put, make):
    files = make.parquet({"id": [7], "g": ["POINT (1 2)"]}), make.xlsx(S=[[7, 8, "POINT (1 2)"]])
    assert [read_points(put("a", data)).tolist() for data in files] == [[[1, 2]]] * 2


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_matrix_market(put, make, sparse, symmetry):
    half = np.tril(CLOUD[:3] / 4, -1)
    matrix = {"general": CLOUD[:5], "symmetric": half + half.T + np.eye(3)}.get(
        symmetry, half - half.T
    )
    data = make.mtx(scipy.sparse.coo_array(matrix) if sparse else matrix, symmetry=symmetry)
    assert read_points(put("a.txt", data)).tolist() == matrix.tolist()
    refused(put("a.mtx", data + b"1 1 1\n"), "promises")


def test_matrix_market_entries(put):
    head = "%%MatrixMarket matrix coordinate real general\n% note\n2 3 2\n1 1 1\n"
    A, b, _, _ = read_halfspaces(put("a.mtx", head + "2 3 5\n"))
    assert (A.toarray().tolist(), b.tolist()) == ([[1, 0], [0, 0]], [0, 5])
    for entry, message in {"2 1 1,5": "line 5", "0 1 1": "line 5", "1 1 2": "twice"}.items():
        refused(put("a.mtx", head + entry), message)


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
def test_mat(put, make, options):
    path = put("a.mat", make.mat({"n": 300, "P": CLOUD, "about": "text"}, **options))
    assert read_points(path).tolist() == CLOUD.tolist()
    path = put("a.mat", make.mat({"P": CLOUD, "Q": CLOUD[:2], "Z": 1j * CLOUD}, **options))
    refused(path, "P, Q.*--part")
    refused(path, "real numbers", part="Z")
    assert len(read_points(path, part="Q")) == 2
    parts = {"A": scipy.sparse.csc_array([[1.0, 2]]), "b": 3, "Aeq": [], "beq": []}
    path = put("a.mat", make.mat(parts | {"lb": [0, -np.inf], "ub": [np.inf, 9]}, **options))
    A, b, A_eq, _ = read_halfspaces(path)
    assert (A.toarray().tolist(), b.tolist()) == ([[1, 2], [-1, 0], [0, 1]], [3, 0, 9])
    assert A_eq.shape == (0, 2)


def test_sparse_npz(put, make):
    matrix = scipy.sparse.csr_array([[1, 0, 4], [0, 2, 5]])
    for stored in (matrix, matrix.tocsc(), matrix.tocoo()):
        path = put("a.npz", make.written(lambda file, m=stored: scipy.sparse.save_npz(file, m)))
        A, b, _, _ = read_halfspaces(path)
        assert (A.toarray().tolist(), b.tolist()) == ([[1, 0], [0, 2]], [4, 5])
    parts = {f"A_{part}": getattr(matrix, part) for part in ("data", "indices", "indptr", "shape")}
    assert (read_halfspaces(put("a.npz", make.npz(b=[1, 1], **parts)))[0] != matrix).nnz == 0
    narrow = make.npz(b=[1, 1], **parts | {"A_shape": (2, 2)})
    refused(put("a.npz", narrow), "not a complete", read_halfspaces)
