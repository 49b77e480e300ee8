import io
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from hullframe.io import CddFile, read_cdd, write_cdd

SQUARE = "square|begin|6 3 rational|0 1 0|0 0 1|1/2 -1 0|5 -1 -1|1 0 -1|2 0 -2|end|"
SQUARE_REDUCED = "square|H-representation|begin|4 3 rational| 0 1 0| 0 0 1| 1/2 -1 0| 1 0 -1|end|"


def test_standard_input_to_standard_output(redund, monkeypatch):
    text = SQUARE.replace("|", "\n")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    run = redund()
    assert (run.status, run.out) == (0, SQUARE_REDUCED.replace("|", "\n"))
    assert "kept 4 of 6 rows; dimension 2; removed rows 4 6" in run.err


@pytest.mark.parametrize("method", ["auto", "combinatorial", "strong"])
def test_a_file_is_reduced_in_place_while_json_is_printed(redund, saved, method):
    path = saved(SQUARE)
    run = redund(path, path, "--json", "--verify", "--method", method)
    assert path.read_text() == SQUARE_REDUCED.replace("|", "\n")
    assert (run.json["rows"], run.json["indices"], run.json["verified"]) == (6, [0, 1, 2, 4], True)


def test_hidden_equations_become_linearity(redund, saved):
    path = saved("begin|5 3 integer|0 1 0|1 -1 -1|0 0 1|-2 2 2|7 -1 0|end")
    fields = redund(path, "--json").json
    assert (fields["indices"], fields["dimension"]) == ([0, 1, 2, 3], 1)
    assert (fields["kept_indices"], fields["equation_indices"]) == ([0, 2], [1])
    assert "linearity 1 2\nbegin\n3 3 rational\n 0 1 0\n 1 -1 -1\n 0 0 1\n" in redund(path).out


def test_an_empty_set_names_the_files_rows_and_writes_nothing(redund, saved, tmp_path):
    path = saved("linearity 1 2|begin|3 3 integer|5 0 1|1 -1 0|-2 1 0|end")
    run = redund(path, tmp_path / "out.ine", "--json")
    assert (run.status, run.json) == (3, {"rows": 3, "infeasible": True, "conflict": [1, 2]})
    assert "rows 2 3" in run.err
    assert not list(tmp_path.iterdir())


def test_bad_input_is_one_line(redund, saved):
    run = redund(saved("begin|1 2 integer|1 x|end"))
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert "line 3" in run.err


def test_nonnegative_rows_count_but_are_not_listed(redund, saved):
    path = saved("nonnegative|begin|4 3 integer|0 2 0|1 -1 -1|1 1 1|2 -1 0|end")
    assert redund(path, "--json").json["indices"] == [1]
    assert "nonnegative\nbegin\n1 3 rational\n 1 -1 -1\nend" in redund(path).out
    run = redund(saved("nonnegative|begin|1 2 integer|-1 -1|end"))
    assert run.status == 3
    assert "and x >= 0" in run.err


@pytest.mark.parametrize(
    ("rows", "linearity", "kept", "equations", "dimension"),
    [
        ([[1, 0, 0], [1, 1, 1], [2, 4, 4]], [], [0, 2], [], 1),
        ([[0, 1, 0], [0, 1, 1], [0, 0, 1]], [], [0, 2], [], 2),
        ([[1, 0, 0], [1, 3, 0], [0, 1, 0], [0, 2, 0]], [], [0, 2], [], 1),
        ([[1, 0, 0], [1, 3, 0], [0, 1, 0], [0, -1, 0]], [], [0], [2], 1),
        ([[1, 0, 0], [0, 1, 0], [0, 2, 0], [1, 5, 1]], [1, 2], [0, 3], [1], 2),
        ([[0, 0, 0]], [], [], [], 0),
    ],
)
def test_points_rays_and_lines(redund, saved, rows, linearity, kept, equations, dimension):
    path = saved("")
    write_cdd(path, CddFile(rows, "V", linearity=linearity))
    fields = redund(path, "--json", "--verify").json
    assert (fields["kept_indices"], fields["equation_indices"]) == (kept, equations)
    assert (fields["dimension"], fields["verified"]) == (dimension, True)


def test_tolerance(redund, saved):
    path = saved("V-representation|begin|4 3 real|1 0 0|1 2 0|1 1 5|1 1 -0.001|end")
    assert redund(path, "--json").json["kept"] == 4
    assert redund(path, "--json", "--tol", "0.01").json["indices"] == [0, 1, 2]
    assert read_cdd(saved(redund(path, "--tol", "0").out)).rows[3, 2] == Fraction(-1, 1000)
    assert redund(saved("V-representation|begin|1 2 real|0 1|end"), "--tol", "1").status == 2


def test_real_numbers_get_the_roundoff_tolerance(redund, saved):
    path = saved(f"begin|2 2 real|0.3 -1|{-(0.1 + 0.2)} 1|end")
    assert redund(path, "--json").json["equations"] == 1
    assert redund(path, "--tol", "0").status == 3


def implied(row, rows, linearity, others):
    """Tell by Farkas' lemma if a feasible system's `others` imply ``row . (1, x) >= 0``."""
    generators = np.vstack([np.eye(1, len(row)), rows[sorted(others)]])
    bounds = [(0, None)] + [(None if i in linearity else 0, None) for i in sorted(others)]
    return linprog(np.zeros(len(bounds)), A_eq=generators.T, b_eq=row, bounds=bounds).status == 0


@given(st.data(), st.sampled_from("HV"), st.integers(1, 3), st.integers(1, 8))
def test_only_checked_rows_go_and_none_that_stays_is_spare(redund, saved, data, kind, d, n):
    row = st.tuples(st.sampled_from([0, 0, 1]), *[st.integers(-1, 1)] * d)
    rows = np.array(data.draw(st.lists(row, min_size=n, max_size=n)))
    linearity = data.draw(st.sets(st.integers(0, n - 1), max_size=2))
    rows[list(linearity), 0] = 0  # so the origin is feasible
    checked = data.draw(st.sets(st.integers(0, n - 1)) | st.just(set(range(n))))
    path = saved("")
    write_cdd(path, CddFile(rows, kind, linearity=linearity, checked=checked))
    run = redund(path, "--json", "--verify")
    assert run.status == 0
    if kind == "V":
        rows = np.column_stack([np.zeros(n), rows])
    stay = set(run.json["indices"])
    assert set(range(n)) - checked - linearity <= stay
    equations = set(run.json["equation_indices"])
    written = equations.union(run.json["kept_indices"])
    for i in range(n):
        for sign in (1, -1) if i in linearity else (1,):
            assert implied(sign * rows[i], rows, linearity, stay)
            assert implied(sign * rows[i], rows, equations, written)
    for i in equations:
        assert implied(-rows[i], rows, linearity, range(n))
    for i in (stay & checked) - linearity:
        assert not implied(rows[i], rows, linearity, stay - {i})
