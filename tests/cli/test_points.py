import json
import os
import warnings
from pathlib import Path

import numpy as np
import pytest
import shapely
import trimesh
from scipy.spatial import ConvexHull

import hullframe
import hullframe as hf
from hullframe.cli import points
from hullframe.io import read_points, table

SQUARE = "name;x;y\n=1+1;0;0\nmid;0,5;0,5\n-a;1,50;0\nZürich;1,5;1\n#4;0;1\n"


def test_iris(run):
    done = run("points datasets/iris.csv --json --verify --validate")
    iris = np.loadtxt("datasets/iris.csv", delimiter=",", skiprows=1, usecols=range(4))
    assert done.status == 0
    assert done.json["indices"] == sorted(ConvexHull(iris).vertices)
    assert [done.json[key] for key in ("rows", "dimension", "verified")] == [150, 4, True]
    assert "petal_width; not coordinates: species" in done.err


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("angle_block.STL", 14),
        ("featuretype.STL", 14),
        ("bunny.ply", 667),
        ("nested.glb", 16),
        ("plane.ply", 4),
        ("empty.ply", 0),
        ("points_agisoft.xyz", 16),
        ("points_cloudcompare.xyz", 15),
        ("simple.las", 56),
        ("autzen_trim.laz", 115),
    ],
)
def test_corpus(run, corpus, name, count):
    Path(name).symlink_to(corpus / "clouds" / name)
    assert len(run(f"points {name} --json").json["indices"]) == count


def test_kept_rows_have_their_labels_and_stay_text(run):
    expected = "name,x,y\n'=1+1,0,0\n'-a,1.50,0\nZürich,1.5,1\n\"#4\",0,1\n"
    assert run("points -", stdin=SQUARE.encode("utf-16")).out == expected
    assert run("points s.csv -o out.CSV", {"s.csv": SQUARE}).out == ""
    assert Path("out.CSV").read_text(encoding="utf-8") == expected


@pytest.mark.parametrize("suffix", ["tsv", "txt", "xyz", "npy", "npz", "ext"])
def test_written_rows_read_back(run, suffix):
    cloud = np.random.default_rng(0).normal(size=(30, 3))
    np.save("in.npy", cloud)
    assert run(f"points in.npy -o out.{suffix}").status == 0
    assert np.array_equal(read_points(f"out.{suffix}"), cloud[sorted(ConvexHull(cloud).vertices)])


@pytest.mark.parametrize("suffix", ["ply", "obj", "off", "stl", "glb"])
def test_meshes_keep_survey_precision(run, suffix):
    offset = np.array([6e5, 5e6, 200])
    np.save("in.npy", read_points("datasets/grid.xyz") / 100 + offset)
    assert run(f"points in.npy -o hull.{suffix}").status == 0
    mesh = trimesh.load(f"hull.{suffix}", force="mesh").apply_translation(-offset)
    assert mesh.is_watertight
    assert mesh.volume == pytest.approx(0.03**3, rel=1e-5)


def test_shapes(run):
    run("points s.csv -o hull.geojson", {"s.csv": SQUARE})
    run("points s.csv -o hull.wkt")
    for shape in (
        shapely.from_geojson(Path("hull.geojson").read_text()),
        shapely.from_wkt(Path("hull.wkt").read_text()),
    ):
        assert shape.equals(shapely.box(0, 0, 1.5, 1)) and shape.exterior.is_ccw


def test_exactness(run):
    files = {
        "line.txt": "0.1 0.3\n0.2 0.6\n0.3 0.9\n",
        "big.txt": f"0 0\n{2**60 + 1} 1\n{2**61} 2\n",
    }
    for options in ("", "--tol 0", "--method combinatorial"):
        done = run(f"points line.txt --json {options}", files)
        assert (done.json["indices"], done.json["exact"]) == ([0, 2], bool(options))
    assert run("points big.txt --json").json["indices"] == [0, 1, 2]


def test_indices_count_unused_vertices(run):
    text = "v 9 9 9\nv 0 0 0\nv 4 0 0\nv 0 4 0\nv 1 1 0\nv 0 0 4\nf 2 3 5\nf 4 5 6\n"
    done = run("points m.obj --json --explain 0 --explain 4", {"m.obj": text})
    assert (done.json["rows"], done.json["indices"]) == (6, [1, 2, 3, 5])
    assert "no face uses 1 of the 6" in done.err
    unused, inner = done.json["explanations"]
    assert "no face uses" in unused and "row 4" in inner.lower() and "row 0" not in inner.lower()
    assert run("points m.obj --json --all-vertices").json["indices"] == [0, 1, 2, 3, 5]


@pytest.mark.parametrize("options", ["", "--tol 0", "--tol 0.1", "--method combinatorial"])
def test_saved_proofs(run, options):
    assert (
        run(f"points datasets/wells.csv --columns y,x --certificate p.json {options}").status == 0
    )
    assert run("verify datasets/wells.csv p.json --columns y,x --json").json["verified"]
    other = Path("datasets/wells.csv").read_text() + "far,99,99\n"
    assert run("verify other.csv p.json --columns y,x", {"other.csv": other}).status == 1
    assert run("verify other.csv other.csv").status == 2


def test_proofs_that_the_library_saved(run):
    hf.extreme_points(read_points("datasets/wells.csv"), tol=0).save_certificates("p.json")
    assert run("verify datasets/wells.csv p.json").status == 0


def test_a_numbered_label_gets_a_hint(run):
    assert "if id is only a label" in run("points -", stdin=b"id,x\n1,5\n2,7\n").err
    assert "label" not in run("points - --columns id,x", stdin=b"id,x\n1,5\n2,7\n").err


def test_plot(run):
    pytest.importorskip("matplotlib")
    assert run("points datasets/wells.csv --plot wells.png").status == 0
    assert Path("wells.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("limit", [0, 2**28])
def test_several_files_streamed_or_not(run, monkeypatch, limit):
    monkeypatch.setattr(points, "STREAM_ABOVE_BYTES", limit)
    monkeypatch.setattr(table, "BLOCK_CHARACTERS", 8)
    files = {"a.csv": "n,x,y\na,0,0\nb,1,1\nc,4,0\n", "b.csv": "n,x,y\nd,0,0\n\ne,0,4.5\nf,1,2\n"}
    done = run("points a.csv b.csv --json --verify --explain 5 -o out.csv", files)
    assert (done.status, done.json["indices"]) == (0, [0, 2, 4])
    assert done.json["files"] == [{"path": "a.csv", "rows": 3}, {"path": "b.csv", "rows": 3}]
    assert Path("out.csv").read_text() == "n,x,y\na,0,0\nc,4,0\ne,0,4.5\n"

    assert run("points a.csv b.csv --json --validate --plot a.png").json["validated"]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")

    done = run("points a.csv c.csv -o new.csv", {"c.csv": files["a.csv"] + "g,1,\n"})
    assert done.status == 2 and "c.csv, line 5, column 3" in done.err
    assert not os.path.exists("new.csv")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("points", "required"),
        ("points gone.csv", "cannot read gone.csv"),
        ("points datasets", "cannot read datasets"),
        ("points bad.csv", "bad.csv, line 3, column 2"),
        ("points gone.csv -o out.docx", "cannot write out.docx"),
        ("points gone.csv -o no/out.csv", "folder does not exist"),
        ("points gone.csv --plot out.docx", "out.docx"),
        ("points ok.csv --certificate ok.csv", "another use"),
        ("points ok.csv -o hull.stl", "needs 3 coordinates"),
        ("points flat.npy -o hull.stl --certificate p.json", "cannot write hull.stl"),
        ("points ok.csv --explain 3", "has 3 rows"),
        ("points ok.csv --tol -1", "not a distance"),
        ("points ok.csv --tol nan", "not a distance"),
        ("points ok.csv --tol 1e999999999", "not a distance"),
        ("points ok.csv --tol 1 --method strong", "always exact"),
        ("points ok.csv --workers 0", "positive whole number"),
        ("points ok.csv flat.npy", "has 3 coordinates"),
        ("points ok.csv swapped.csv", "one order"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(run, command, message):
    files = {
        "ok.csv": "x,y\n0,0\n1,0\n0,1\n",
        "swapped.csv": "y,x\n0,0\n",
        "bad.csv": "x,y\n0,0\n1,nan\n",
    }
    np.save("flat.npy", np.eye(2, 3))
    done = run(command, files)
    assert (done.status, done.out) == (2, "")
    assert message in done.err.splitlines()[-1]
    assert len(done.err.splitlines()) == 1 or "flat.npy -o" in command
    assert set(os.listdir()) == {*files, "flat.npy", "datasets"}


def test_a_failed_check_gives_status_1_and_no_file(run, monkeypatch):
    solve = hf.extreme_points

    def forgetful(*args, **options):
        frame = solve(*args, **options)
        frame.indices = frame.indices[1:]
        return frame

    monkeypatch.setattr(hf, "extreme_points", forgetful)
    done = run("points datasets/wells.csv --verify --json -o out.csv")
    assert (done.status, json.loads(done.out)["verified"]) == (1, False)
    assert not os.path.exists("out.csv")


def test_signs_and_warnings(run, monkeypatch):
    square = {"a.csv": "0,0\n4,0\n0,4\n1,1\n"}
    plain = run("points a.csv --explain 3", square).out
    signs = run("points a.csv --explain 3 --signs").out
    assert signs.startswith(plain) and "+" in signs.removeprefix(plain)
    assert "needs --explain" in run("points a.csv --signs").err
    solve = hullframe.extreme_points

    def warning(*args, **options):
        warnings.warn("noisy", hullframe.NoiseWarning, stacklevel=1)
        return solve(*args, **options)

    monkeypatch.setattr(hullframe, "extreme_points", warning)
    assert "\nhullframe: warning: noisy\n" in run("points a.csv").err
