"""MPS and LP models."""

import gzip

import numpy as np
import pytest

import hullframe as hf
from hullframe.io.models import read_model, write_pruned
from hullframe.io.source import locate

INF = np.inf
MPS = """NAME demo
OBJSENSE
 MAX
ROWS
 N profit
 N spare
 L cap
 G band
 E mix
 E wide
COLUMNS
 M 'MARKER' 'INTORG'
 x profit 1 cap 1e-11
 x band 0.1234567890123456789 spare 2
 M 'MARKER' 'INTEND'
 y cap 1e16 mix 1D2
 y wide 1
 z band 1 mix -1
RHS
 rhs cap 7 profit 4
 rhs band 1 wide 5
RANGES
 rng band 0.5 wide -2
BOUNDS
 UP b x 9
 MI b y
 UP b y 3
QUADOBJ
 z z -2
ENDATA
"""


def load(path, text=None):
    if text is not None:
        path.write_text(text)
    with locate(path) as source:
        return read_model(source)


def test_sides_ranges_and_bounds(tmp_path):
    model = load(tmp_path / "m.mps", MPS)
    split = model.constraints()
    assert split.names == ["cap", "band (lower)", "band (upper)", "wide (lower)", "wide (upper)"]
    assert split.b.tolist() == [7, -1, 1.5, -3, 5]
    assert split.A.toarray()[:2].tolist() == [[1e-11, 1e16, 0], [-0.1234567890123456789, 0, -1]]
    assert (split.equation_names, split.A_eq.toarray().tolist()) == (["mix"], [[0, 100, -1]])
    assert split.bounds.tolist() == [[0, 9], [-INF, 3], [0, INF]]
    assert (model.maximize, model.offset, model.integer.tolist()) == (True, -4, [1, 0, 0])
    assert "spare" in model.notes[0]


@pytest.mark.parametrize("name", ["out.mps", "out.lp", "out.MPS.gz"])
def test_the_pruned_model_keeps_names_digits_and_objective(tmp_path, name):
    model = load(tmp_path / "m.mps", MPS)
    bounds = np.array([[0, INF], [-INF, -1 / 3], [-INF, INF]])
    write_pruned(model, tmp_path / name, [1, 4], bounds, fixed=[4])
    small = load(tmp_path / name)
    order = [small.column_names.index(column) for column in model.column_names]
    assert small.row_names == ["band", "mix", "wide"]
    assert (small.matrix[:, order] != model.matrix[1:]).nnz == 0
    assert (small.row_lower.tolist(), small.row_upper.tolist()) == ([1, 0, 5], [INF, 0, 5])
    assert small.bounds[order].tolist() == bounds.tolist()
    assert (small.maximize, small.offset, small.cost[order].tolist()) == (True, -4, [1, 0, 0])
    assert small.integer[order].tolist() == [1, 0, 0]
    assert min(small.original.hessian_.value_) == -2


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("m.mps", MPS.replace("1e-11", "1e-13"), "would lose data.*1e-13"),
        ("m.mps", MPS.replace("y wide", "y wode"), "wode"),
        ("m.mps", MPS.replace(" z band", " x wide 1\n z band"), "same name"),
        ("m.mps", MPS.replace("MI b y", "SC b z 4"), "z is semi-continuous"),
        ("m.mps", MPS[:200], "cannot be read"),
        ("m.lp", "max\n x\nst\n c: x + 2 <= 4\nend\n", "line 4: .*constant"),
        ("m.lp", "max\n x\nst\n c: x + [x^2] <= 4\nend\n", "line 4: .*quadratic"),
        ("m.lp", "", "no variables|cannot be read"),
    ],
)
def test_what_highs_would_change_is_refused(tmp_path, name, text, cause):
    with pytest.raises(hf.InputError, match=cause):
        load(tmp_path / name, text)


@pytest.mark.parametrize("name", ["m.lp.gz", "nameless"])
def test_read_halfspaces_appends_the_bounds(tmp_path, name):
    text = "\\ plan\r\nMinimize\r\n x\r\nSubject To\r\n é: x + y >= 1\r\nBounds\r\n y <= 2\r\nEnd"
    (tmp_path / name).write_bytes(gzip.compress(text.encode("utf-16")))
    A, b, A_eq, _ = hf.io.read_halfspaces(tmp_path / name)
    assert A.toarray().tolist() == [[-1, -1], [-1, 0], [0, -1], [0, 1]]
    assert (b.tolist(), A_eq.shape) == ([-1, 0, 0, 2], (0, 2))


def test_names_that_lp_files_forbid_are_mended(tmp_path):
    model = load(tmp_path / "m.mps", MPS.replace(" x ", " 5 ").replace(" y", " end"))
    notes = write_pruned(model, tmp_path / "m.lp", [0], model.bounds)
    assert "5 to _5" in notes[0]
    assert sorted(load(tmp_path / "m.lp").column_names) == ["_5", "_end", "z"]
