"""What `certificate` shows is what `verify` checks and the file holds."""

import json
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csr_array
from shapes import box, grid, jittered, rotation, unit_vectors

import hullframe as hf
from hullframe.base.vectors import fraction
from hullframe.proofs import builder, checker, sparse, store
from hullframe.proofs.sparse.points import witnesses

RNG = np.random.default_rng(0)
POINTS, HALFSPACES, RAYS = hf.extreme_points, hf.prune_halfspaces, hf.extreme_rays
SLAB = np.vstack([box(3), unit_vectors(20, 3)]) @ rotation(3)
INPUTS = {
    "few points": (POINTS, RNG.normal(size=(30, 3))),
    "integer points": (POINTS, RNG.integers(0, 5, (40, 4))),
    "polygon": (POINTS, np.vstack([unit_vectors(300, 2), RNG.random((4000, 2)) / 2])),
    "sphere": (POINTS, np.vstack([unit_vectors(300, 3), RNG.random((50, 3)) / 2])),
    "cloud in 6-D": (POINTS, RNG.normal(size=(1500, 6))),
    "tilted grid": (POINTS, grid(4, 3) @ rotation(5)[:3]),
    "few planes": (HALFSPACES, unit_vectors(25, 3), RNG.uniform(1, 3, 25)),
    "many planes": (HALFSPACES, unit_vectors(600, 3), RNG.uniform(1, 1.01, 600)),
    "planes in 5-D": (HALFSPACES, unit_vectors(1200, 5), RNG.uniform(1, 3, 1200)),
    "unbounded": (HALFSPACES, RNG.integers(0, 4, (150, 3)), RNG.integers(0, 9, 150)),
    "equation": (HALFSPACES, RNG.integers(-3, 4, (20, 4)), [5] * 20, [[1, 2, 3, 4]], [1]),
    "stand-ins": (HALFSPACES, jittered(SLAB), np.r_[0, 1, 1, 0, 1, 1, [1.3] * 20]),
    "rays": (RAYS, RNG.random((40, 4))),
    "rays with a line": (RAYS, jittered(np.vstack([grid(3, 3), [-1, 0, 0]]) @ rotation(3))),
}


def written(entry, file):
    """A file's entry in the terms of a certificate, by the format's documentation alone."""
    if "weights" in entry:
        weights = {int(row): Fraction(text) for row, text in entry["weights"].items()}
        total = sum(weights.values()) if file["kind"] == "points" else 1
        return {row: weight / total for row, weight in weights.items()}
    head, *rest = map(Fraction, entry["functional"])
    if file["kind"] == "halfspaces":
        return tuple(-value / head for value in rest)
    return tuple(rest) if file["kind"] == "points" else (head, *rest)


def shown(certificate, rows):
    if certificate.kept:
        return certificate.point or certificate.direction
    return certificate.weights | {rows + j: w for j, w in certificate.equality_weights.items()}


@pytest.mark.parametrize("tol", [None, 0, 0.01])
@pytest.mark.parametrize("name", INPUTS)
def test_certificates_are_those_of_the_file(name, tol, tmp_path, monkeypatch):
    monkeypatch.setattr(builder, "_BATCH_NUMBERS", 2000)
    solve, *arrays = INPUTS[name]
    if tol == 0:
        arrays = [array[:400] for array in arrays]
    solve(*arrays, tol=tol, workers=2).save_certificates(tmp_path / "proofs.json")
    file = json.loads((tmp_path / "proofs.json").read_text())
    entries = [entry for entry in file["certificates"] if "about" not in entry]
    assert sorted(entry["row"] for entry in entries) == list(range(file["rows"]))
    result = solve(*arrays, tol=tol, workers=1)
    for entry in entries[:: -(1 + len(entries) // 30)]:
        assert shown(result.certificate(entry["row"]), file["rows"]) == written(entry, file)


@pytest.mark.parametrize("name", ["few points", "few planes", "stand-ins", "rays"])
def test_verify_checks_what_the_file_holds(name, tmp_path, monkeypatch):
    solve, *arrays = INPUTS[name]
    result, check = solve(*arrays), checker.verify
    result.save_certificates(tmp_path / "saved.json")

    def recording(problem, claim, evidence):
        parts = list(evidence)
        store.save(tmp_path / "checked.json", problem, claim, parts)
        return check(problem, claim, parts)

    monkeypatch.setattr(checker, "verify", recording)
    assert result.verify()
    assert (tmp_path / "checked.json").read_text() == (tmp_path / "saved.json").read_text()


@pytest.mark.parametrize(("unit", "tol"), [(1, None), (0.1, None), (0.1, 0), (0.1, 1e-3)])
def test_sparse_certificates_are_those_of_the_file(unit, tol, tmp_path):
    """The file's points stand for points of the flat, and its equalities have either sign."""
    rng = np.random.default_rng(0)
    rows = rng.integers(-2, 3, (50, 60)) * (rng.random((50, 60)) < 0.05)
    A = np.vstack([rows, -rows[:2], box(60).astype(int)]) * unit
    b = np.r_[0, 0, rng.integers(1, 9, 48), 0, 0, [2] * 120] * unit
    result = hf.prune_halfspaces(csr_array(A), b, tol=tol)
    result.save_certificates(tmp_path / "proofs.json")
    proof = sparse.read(json.loads((tmp_path / "proofs.json").read_text()), result._problem)
    facets, free = set(result.facets), np.delete(np.arange(60), proof.outline.pivots)
    sums = [(part, k, row - 1) for part in proof.implied for k, row in enumerate(part.rows)]
    points = [
        pair
        for part in witnesses(proof.outline.centre, proof.points, 9)
        for pair in zip(*part, strict=True)
    ]
    assert sums and points
    for part, k, row in sums:
        saved = {
            i - 1: fraction(w) for i, w in part.vectors.exact_row(k).items() if i - 1 in facets
        }
        assert saved == {i: w for i, w in result.certificate(row).weights.items() if i in facets}
    for row, point in points[::5]:
        assert np.array(result.certificate(row - 1).point)[free].tolist() == point[free].tolist()


def test_a_small_input_gets_exact_weights():
    frame = hf.extreme_points(np.random.default_rng(1).normal(size=(1000, 3)))
    assert all(frame.certificate(row).exact for row in range(0, 1000, 37))
