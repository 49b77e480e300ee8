"""Certificate files."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import nnls
from shapes import circle, grid, rotation

import hullframe as hf

STORED = Path(__file__).parent / "version1"
TRIANGLE = [[0, 0], [4, 0], [0, 4], [1, 1]]
SEGMENT = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 1, 1]], [0.3, -(0.1 + 0.2), 1, 0, 9]
INPUTS = {
    "triangle": (hf.extreme_points, [TRIANGLE], None),
    "line": (hf.extreme_points, [[[0, 0], [0.1, 0.3], [0.5, 1.6], [0.3, 0.9], [1, 3]]], None),
    "plane": (hf.extreme_points, [[[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0.001]]], 0.01),
    "segment": (hf.prune_halfspaces, [*SEGMENT, [[0, 0, 1]], [2]], None),
    "halfplane": (hf.extreme_rays, [[[1, 0], [-1, 0], [0, 1], [Fraction(1, 3), 2]]], None),
}


@pytest.mark.parametrize("name", INPUTS)
def test_files_of_version_1_still_verify(name):
    assert hf.verify_certificates(STORED / f"{name}.json", *INPUTS[name][1])


@pytest.mark.parametrize(
    ("solve", "arrays", "tol"),
    [
        *INPUTS.values(),
        (hf.extreme_points, [grid(4, 3) @ rotation(5)[:3]], None),
        (hf.prune_halfspaces, [circle(50), np.ones(50)], 0.05),
    ],
)
def test_round_trip(solve, arrays, tol, tmp_path):
    result = solve(*arrays, tol=tol)
    result.save_certificates(tmp_path / "proofs.json")
    report = hf.verify_certificates(tmp_path / "proofs.json", *arrays)
    assert report and str(report) == str(result.verify())
    assert json.loads((tmp_path / "proofs.json").read_text())["indices"] == result.indices.tolist()


def test_an_early_file_fails_if_its_stand_ins_hide_a_ray_beyond_the_tolerance():
    rays = np.loadtxt(STORED / "astray.csv", delimiter=",")
    kept = json.loads((STORED / "astray.json").read_text())["indices"]
    assert nnls(rays[kept].T, rays[8])[1] > 0.011
    assert "row 8 is dropped" in str(hf.verify_certificates(STORED / "astray.json", rays))
    assert hf.extreme_rays(rays, tol=0.01).verify()


def test_the_digest_is_of_values_not_types():
    assert hf.verify_certificates(STORED / "triangle.json", np.array(TRIANGLE, np.float32))
    report = hf.verify_certificates(STORED / "triangle.json", [*TRIANGLE[:3], [1, 2]])
    assert not report and "another input" in str(report)


def edited(tmp_path, name, **changes):
    path = tmp_path / "edited.json"
    path.write_text(json.dumps(json.loads((STORED / f"{name}.json").read_text()) | changes))
    return path


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("triangle", {"indices": [0, 1]}),
        ("triangle", {"indices": [0, 1, 2, 3]}),
        ("triangle", {"indices": [2, 1, 0]}),
        ("triangle", {"dimension": 1}),
        ("triangle", {"certificates": []}),
        ("plane", {"distance": "1/1000000"}),
        ("plane", {"flat": None}),
        ("segment", {"roundoff": False}),
        ("segment", {"reach": [["1000000", "0", "2"]]}),
        ("segment", {"cancellation": {}}),
        ("halfplane", {"lineal": []}),
    ],
)
def test_false_claims_fail(name, changes, tmp_path):
    assert not hf.verify_certificates(edited(tmp_path, name, **changes), *INPUTS[name][1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "format version 2"),
        ({"format": "other"}, "not a hullframe certificate file"),
        ({"kind": "halfspaces"}, "give A and b"),
        ({"indices": [0, 1, 9]}, "there is no row 9"),
        ({"interior": ["1", "0"]}, "does not have 3 entries"),
        ({"distance": "1e999999999"}, "not an integer or a fraction"),
        ({"certificates": [{"row": 3}]}, "'weights' is missing"),
        ({"certificates": 7}, "is damaged"),
        ({"flat": {"columns": [5], "matrix": []}}, "flat does not fit"),
    ],
)
def test_damaged_files_are_refused(changes, message, tmp_path):
    with pytest.raises(hf.InputError, match=message):
        hf.verify_certificates(edited(tmp_path, "triangle", **changes), TRIANGLE)


def test_missing_and_truncated_files_are_refused(tmp_path):
    path = tmp_path / "proofs.json"
    with pytest.raises(hf.InputError, match="cannot read"):
        hf.verify_certificates(path, TRIANGLE)
    path.write_text((STORED / "triangle.json").read_text()[:-20])
    with pytest.raises(hf.InputError, match="is damaged"):
        hf.verify_certificates(path, TRIANGLE)
