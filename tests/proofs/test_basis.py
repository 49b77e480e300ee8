import itertools
import pickle

import brute_force
import numpy as np
import pytest
from core import truth
from hypothesis import assume, given
from hypothesis import strategies as st

import hullframe as hf
from hullframe.proofs.basis import format_signs

METHODS = st.sampled_from(["auto", "combinatorial", "strong"])


@st.composite
def tables(draw, widths=(1, 3), most=8):
    width = draw(st.integers(*widths))
    row = st.lists(st.integers(-2, 2), min_size=width, max_size=width)
    return np.array(draw(st.lists(row, min_size=1, max_size=most)))


def grid(side, d):
    return np.array(list(itertools.product(range(side), repeat=d)))


def assert_proves(result, i, vectors, free=()):
    """Read the theorem off the entries, and check the entries against the input's own `vectors`."""
    certificate, dictionary = result.basis(i), result.dictionary()
    assert certificate.variable == i
    assert certificate.check(dictionary)
    assert certificate.redundant != result.mask[i] or (result.method == "strong" and result.mask[i])
    view = dictionary.with_nonbasis(certificate.nonbasis)
    rows = [k for k in view.basis if k not in certificate.copies]
    table = {k: {j: view[k, j] for j in ("g", *view.nonbasis)} for k in rows}
    proves = truth.proves_redundant if certificate.redundant else truth.proves_nonredundant
    assert proves(table, i)
    # What a row's nonbasic entries leave of its vector is a multiple of g, the same for all rows.
    exact, free = np.array(brute_force.exact(vectors)), list(free)
    rests = [
        [row["g"], *(exact[k] - sum(row[j] * exact[j] for j in view.nonbasis))]
        for k, row in table.items()
        if exact[k].any()
    ]
    lines = [[0, *line] for line in free]
    assert brute_force.rank(rests + lines) <= 1 + brute_force.rank(lines)
    return certificate


@given(tables(most=9), METHODS, st.sampled_from([np.int64, np.float64]))
def test_points(points, method, dtype):
    frame, extreme = hf.extreme_points(points.astype(dtype), method=method), []
    for i in range(len(points)):
        if not assert_proves(frame, i, np.c_[np.ones(len(points), int), points]).redundant:
            extreme.append(i)
    assert extreme == brute_force.extreme_indices(points)


@given(tables(), METHODS)
def test_rays(rays, method):
    cone = hf.extreme_rays(rays, method=method)
    lineal = [brute_force.in_cone(-ray, rays) for ray in rays]
    for i, ray in enumerate(rays):
        if lineal[i] and ray.any():
            with pytest.raises(ValueError, match=rf"lies on a line .* certificate\({i}\)"):
                cone.basis(i)
        else:
            assert_proves(cone, i, rays, rays[lineal].tolist())


@given(tables(widths=(2, 4)), st.integers(0, 1), METHODS)
def test_halfspaces(table, equations, method):
    table[:, 0] = np.abs(table[:, 0]) - (table[:, 0] == -2) * 3
    fixed, rows = table[:equations], table[equations:]
    assume(not brute_force.is_infeasible(rows.tolist(), fixed.tolist(), table.shape[1]))
    result = hf.prune_halfspaces(rows[:, 1:], rows[:, 0], fixed[:, 1:], fixed[:, 0], method=method)
    tight = [brute_force.implied((-row).tolist(), rows.tolist(), fixed.tolist()) for row in rows]
    for i, row in enumerate(rows):
        if tight[i] and row.any():
            with pytest.raises(ValueError, match=rf"implicit equality.* certificate\({i}\)"):
                result.basis(i)
        else:
            assert_proves(result, i, rows, [*fixed.tolist(), *rows[tight].tolist()])


@pytest.mark.parametrize("method", ["auto", "strong"])
def test_a_flat_lattice_with_copies(method):
    points = np.tile(grid(4, 3) @ [[1, 0, 2, 5], [0, 1, 1, 0], [1, 1, 0, 3]], (2, 1))
    frame = hf.extreme_points(points, method=method)
    certificates = [frame.basis(i) for i in range(len(points))]
    assert all(certificate.check(frame.dictionary()) for certificate in certificates)
    corners = [c for c in certificates if not c.redundant]
    assert [c.variable for c in corners] == np.flatnonzero((grid(4, 3) % 3 == 0).all(1)).tolist()
    assert all(c.copies == {c.variable + 64} for c in corners)


def test_a_verdict_that_rests_on_the_tolerance_is_refused():
    frame = hf.extreme_points([[0, 0], [4, 0], [0, 4], [2, -0.001], [2, -0.0005], [1, 1]], tol=0.01)
    assert frame.indices.tolist() == [0, 1, 2]
    with pytest.raises(ValueError, match=r"dropped only by the tolerance.*certificate\(3\)"):
        frame.basis(3)
    for i in (0, 1, 2, 4, -1):
        assert frame.basis(i).check(frame.dictionary())
    with pytest.raises(IndexError, match="no row 6"):
        frame.basis(6)


def test_a_rotated_grid_gets_a_true_basis_or_an_error():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    points = grid(4, 3) @ rotation
    frame, stored = hf.extreme_points(points), hf.extreme_points(points, tol=0)
    for i in range(len(points)):
        assert stored.basis(i).check(frame.dictionary())
        if frame.mask[i] == stored.mask[i]:
            assert frame.basis(i).check(frame.dictionary())
        else:
            with pytest.raises(ValueError, match="only by the tolerance"):
                frame.basis(i)


def test_few_rows_of_a_large_input_are_made_exact():
    frame = hf.extreme_points(np.random.default_rng(0).normal(size=(200_000, 3)))
    for i in (0, frame.indices[0]):
        assert frame.basis(i).check(frame.dictionary())
    assert len(frame.dictionary()._forms._integers) < 100


def test_a_result_still_pickles():
    frame = hf.extreme_points(grid(3, 2))
    certificate = frame.basis(4)
    assert certificate.check(pickle.loads(pickle.dumps(frame)).dictionary())


def test_signs_are_printed_under_the_given_names():
    result = hf.prune_halfspaces([[-1, 0], [0, -1], [1, 1], [-1, -1]], [0, 0, 1, 0])
    text = format_signs(result.basis(3), result.dictionary(), lambda i: i + 10)
    assert "x13 is redundant: at the nonbasis {10, 11}" in text
    assert text.splitlines()[2:] == [
        "   | g  10  11",
        "---+----------",
        "12 | +   -   -",
        "13 | 0   +   +",
    ]


def test_the_signs_of_a_large_dictionary_fit_a_screen():
    frame = hf.extreme_points(np.r_[np.eye(30, dtype=int), -np.eye(30, dtype=int), [[0] * 30]])
    for i in (40, 60):
        lines = format_signs(frame.basis(i), frame.dictionary()).splitlines()
        assert len(lines) == 18
        assert max(map(len, lines[1:])) < 80
        assert lines[-2].startswith("and 19 more rows")
        assert lines[-1].startswith("and 18 more columns")
        assert str(i) in [*lines[2].split(), *(line.split()[0] for line in lines[4:])]
