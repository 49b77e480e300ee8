"""Small files of each kind that is easy to misread, with the values that they were built from."""

import json
import shutil
from pathlib import Path

import pytest

CASES = Path(__file__).parents[1] / "io" / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
EXTRAS = {".las": "laspy", ".laz": "lazrs", ".zip": "shapefile", ".xlsx": "openpyxl"}
EXTRAS[".parquet"] = "pyarrow"
SETTLED_BY = {
    "label_hash_space.csv": "--no-comments",
    "label_percent_space.csv": "--no-comments",
    "qhull_one_line_header_2d.txt": "--header",
}
DAMAGED = {
    "glb_deep_json.glb": "nested too deeply",
    "las_huge_point_count.las": "but it has 6",
    "las_huge_vlr_count.las": "metadata do not fit",
    "laz_corrupt_chunk_size.laz": "more than its chunks hold",
    "laz_corrupt_chunk_table.laz": "table of chunks",
    "laz_corrupt_no_items.laz": "does not suit",
    "laz_huge_chunk_count.laz": "table of chunks",
    "noff_huge_dimension_empty.off": "the limit is 100,000",
    "ply_stale_count_ascii.ply": "line 12: more follows",
    "ply_stale_count_binary.ply": "more follows",
}


@pytest.mark.parametrize("name", EXPECTED)
def test_case(run, name):
    pytest.importorskip(EXTRAS.get(Path(name).suffix, "numpy"))
    shutil.copy(CASES / name, name)
    command = f"{EXPECTED[name]['command']} {name} --json"
    done = run(command)
    if cause := DAMAGED.get(name) or SETTLED_BY.get(name):
        assert done.status == 2 and cause in done.err and done.err.count("\n") == 1
        if name in DAMAGED:
            return
        done = run(f"{command} {cause}")
    found = done.json | {"kept": len(done.json["indices"])}
    assert {key: found[key] for key in EXPECTED[name]["right"]} == EXPECTED[name]["right"]


@pytest.mark.parametrize("name", ["sense_letter_e.csv", "sense_min_max.csv", "rhs_typed_le.csv"])
@pytest.mark.parametrize("output", ["out.csv", "out.npy", "out.ine.gz"])
def test_senses_survive_output(run, name, output):
    text = (CASES / name).read_text().replace(",E,", ",=,")
    first = run(f"halfspaces {name} --json -o {output}", {name: text}).json
    again = run(f"halfspaces {output} --json").json
    assert (again["dimension"], len(again["facets"])) == (first["dimension"], len(first["facets"]))
    assert again["interior_point"] is not None and again["rows"] >= len(first["indices"])


def test_the_coordinate_system_reaches_the_output(run):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2056"}}
    shape = {"type": "MultiPoint", "crs": crs, "coordinates": [[0, 0], [1, 0], [0, 1]]}
    files = {"a.json": json.dumps(shape), "b.wkt": "SRID=2056;POINT (1 1)"}
    assert run("points a.json b.wkt -o out.geojson", files).status == 0
    assert json.loads(Path("out.geojson").read_text())["crs"] == crs
    assert "does not name the coordinate system" in run("points a.json -o out.wkt").err
    done = run("points a.json c.wkt", {"c.wkt": "SRID=4326;POINT (1 1)"})
    assert done.status == 2 and "another coordinate system" in done.err


def test_what_is_left_out_is_named(run):
    done = run("points a.csv", {"a.csv": "x,y\n0,0\n#7,7\n1,0\n% 8,8\n"})
    assert "skipped as comments, though shaped like rows: lines 3, 5" in done.err
    done = run("points a.obj", {"a.obj": "v 0 0 0\n1 2 3\nv1 2 3\nv 1 1 1\n"})
    assert "no keyword: 2, 3" in done.err
