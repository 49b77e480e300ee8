"""Checking many kept rows against their neighbours, with hints that may be wrong."""

import json

import numpy as np
import pytest
from lowdim_clouds import ring, turned
from scipy.spatial import ConvexHull

import hullframe as hf
from hullframe.base import flint
from hullframe.base.standins import fits_flat
from hullframe.proofs.checker import Checker
from hullframe.proofs.separations import SeparationChecker
from hullframe.proofs.store import Stored
from hullframe.proofs.surfaces import check_surface

COUNT = 600


def sphere(dimension):
    points = np.random.default_rng(0).normal(size=(COUNT, dimension))
    return points / np.linalg.norm(points, axis=1)[:, None]


def lifted(points):
    return np.c_[np.ones(len(points)), points]


def triangles(points):
    hull = ConvexHull(points)
    a, b, c = points[hull.simplices].transpose(1, 0, 2)
    outward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(1) > 0
    return np.where(outward[:, None], hull.simplices, hull.simplices[:, ::-1]).astype(np.int64)


def sides(order):
    return np.c_[order, np.roll(order, -1)]


def test_only_a_convex_ring_that_goes_round_once_passes():
    rows, order = lifted(ring(7)), np.arange(7)
    assert check_surface(rows, sides(order)) and check_surface(rows, sides(order[::-1]))
    assert check_surface(rows, sides(order * 2 % 7)) is None
    assert check_surface(rows, sides(order)[:-1]) is None
    rows[3, 1:] *= 0.6
    assert check_surface(rows, sides(order)) is None


def test_only_a_closed_convex_surface_that_covers_once_passes():
    points = sphere(3)
    faces = triangles(points)
    assert check_surface(lifted(points), faces)
    assert check_surface(lifted(points), faces[1:]) is None
    assert check_surface(lifted(points), np.vstack([faces[1:], faces[:1, ::-1]])) is None
    nested = np.vstack([points, 2 * points])
    assert check_surface(lifted(nested), np.vstack([faces, faces + COUNT])) is None
    points[5] *= 0.9
    assert check_surface(lifted(points), faces) is None


def test_a_dent_of_one_bit_is_seen():
    points = np.array([[0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1], [0.5, 0.5, 0]])
    faces = np.array([[0, 1, 2], [0, 2, 3], [1, 0, 4], [2, 1, 4], [3, 2, 4], [0, 3, 4]])
    for height, convex in ((1.0, True), (1 - 2**-53, True), (1 + 2**-52, False)):
        points[1, 2] = height
        assert (check_surface(lifted(points), faces) is not None) == convex


RESULTS = {
    "circle": lambda: hf.extreme_points(sphere(2)),
    "sphere": lambda: hf.extreme_points(sphere(3) * [1, 10, 100] + 1000),
    "cylinder": lambda: hf.extreme_points(np.c_[np.tile(ring(300), (2, 1)), np.arange(600) // 300]),
    "flat": lambda: hf.extreme_points(
        turned(np.c_[sphere(3), np.zeros(COUNT)], np.random.default_rng(0))
    ),
    "polygon": lambda: hf.prune_halfspaces(ring(COUNT), np.ones(COUNT)),
    "polytope": lambda: hf.prune_halfspaces(sphere(3), 1 + sphere(3) @ [3, 4, 5]),
    "unbounded": lambda: hf.prune_halfspaces(np.abs(sphere(3)), np.ones(COUNT)),
    "rays": lambda: hf.extreme_rays(turned(lifted(sphere(3)), np.random.default_rng(0))),
}


@pytest.mark.parametrize("name", RESULTS)
def test_neighbours_prove_what_certificates_show_and_files_hold(name, monkeypatch):
    result = RESULTS[name]()
    builder = result._builder()
    [found] = builder.evidence(builder.kept)
    checker = Checker(builder.problem, builder.claim())
    assert not len(checker.unproved(builder.kept, [found._replace(faces=None)]))
    if not builder.problem.first:
        shown = result.certificate(7).direction
        assert list(shown) == found.functionals[7, -len(shown) :].tolist()
    monkeypatch.delattr(SeparationChecker, "_clearly_separate")
    assert len(result.indices) == COUNT and result.verify()


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_wrong_functional_fails_whatever_the_hint(dimension):
    builder = hf.extreme_points(sphere(dimension))._builder()
    [found] = builder.evidence(builder.kept)
    found.functionals[3, 0] += 0.1
    found.functionals[4] = found.functionals[5]
    found.functionals[6] *= -1
    checker = Checker(builder.problem, builder.claim())
    assert checker.unproved(builder.kept, [found]).tolist() == [3, 4, 6]


@pytest.mark.parametrize("dimension", [2, 3])
def test_edited_indices_are_caught(dimension, tmp_path):
    points = np.vstack([sphere(dimension), np.zeros(dimension)])
    frame = hf.extreme_points(points)
    frame.save_certificates(tmp_path / "proof.json")
    assert hf.verify_certificates(tmp_path / "proof.json", points)
    frame.indices = np.arange(1, COUNT + 1)
    assert frame.verify().failures[:2] == [
        "row 0 is dropped, but nothing proves that the kept rows imply it",
        f"row {COUNT} is kept, but nothing proves that it is needed",
    ]


@pytest.mark.parametrize("name", RESULTS)
def test_a_saved_file_is_checked_by_neighbours_too(name, monkeypatch, tmp_path):
    result = RESULTS[name]()
    result.save_certificates(tmp_path / "proof.json")
    monkeypatch.delattr(SeparationChecker, "_clearly_separate")
    assert Stored(tmp_path / "proof.json").verify(result._builder().problem)


def test_saved_faces_are_only_a_hint(tmp_path):
    path, points = tmp_path / "proof.json", sphere(3)
    hf.extreme_points(points).save_certificates(path)
    file = json.loads(path.read_text())
    for faces in (None, file["faces"][1:], [[0, 1]], [[0, 0, 0]]):
        path.write_text(json.dumps(file | {"faces": faces}))
        assert hf.verify_certificates(path, points)
    for faces in ([[0, 1, COUNT]], [[0, 1, -1]], [[0.5, 1, 2]], [[0], [1, 2]], "faces"):
        path.write_text(json.dumps(file | {"faces": faces}))
        with pytest.raises(hf.InputError, match="damaged"):
            hf.verify_certificates(path, points)


@pytest.mark.parametrize(("shift", "fits"), [(0, True), (0.9, True), (1.1, False), (50, False)])
def test_a_flat_fits_only_within_the_tolerance(shift, fits):
    points = turned(np.c_[sphere(2), np.zeros(COUNT)], np.random.default_rng(0))
    builder = hf.extreme_points(points, tol=1e-9)._builder()
    columns, matrix = builder.claim().flat
    [fitted] = np.setdiff1d(np.arange(4), columns)
    matrix[0, fitted] += flint.fmpq(*(shift * 1e-9).as_integer_ratio())
    assert fits_flat(builder.problem, {}, builder.kept, (columns, matrix)) == fits
