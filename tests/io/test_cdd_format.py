from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hullframe import InputError
from hullframe.io import CddFile, read_cdd, write_cdd

BLOCK = "begin|3 3 integer|1 -1 0|2 0 -1|0 1 1|end|"
ROWS = [[1, -1, 0], [2, 0, -1], [0, 1, 1]]


@pytest.mark.parametrize(
    "text",
    [
        BLOCK,
        "H-representation begin 3 3 rational 1 -1 0 2 0 -1 0 1 1 end",
        "begin|3|3|integer|1 -1|0 2 0||-1 0 1|1|end",
        "begin|***** 3 rational|1 -1 0|2 0 -1|0 1 1|end|*Totals: vertices=3",
        "begin|* note|3 3 integer|1 -1 0 * x <= 1|# 9 9 9|2 0 -1|****|0 1 1 % end|end",
        "begin|***** 3 rational|V#1 R#0 B#1 h=0 facets 3 4*|1 -1 0|2 0 -1|0 1 1|end",
        "BEGIN|3 3 Rational|+1 -2/2 0.0|2e0 0/7 -1|-0 1. 1|END",
        f"* linearity 1 1|% V-representation|hull of some things|we begin here|{BLOCK}",
        f"digits 100|testlin|{BLOCK}maximize|0 1 1|project 2 1 2|!adjacency|verbose",
        f"redund 1 2|{BLOCK}* 1 redundant row(s) found:| 2",
        "\ufeff" + BLOCK.replace("|", "\r\n").replace(" ", "\t"),
    ],
)
def test_layouts_of_one_system(saved, text):
    file = read_cdd(saved(text))
    assert file.rows.dtype == np.int64
    assert file.rows.tolist() == ROWS
    assert (file.representation, file.linearity, file.checked) == ("H", (), None)
    assert not file.nonnegative


@pytest.mark.parametrize(
    ("before", "after", "attribute", "value"),
    [
        ("linearity 2 3 1", "", "linearity", (0, 2)),
        ("", "linearity 2|3|1", "linearity", (0, 2)),
        ("equality 1 2", "partial_enum 1 3", "linearity", (1, 2)),
        ("linearity 0", "", "linearity", ()),
        ("V-representation", "", "representation", "V"),
        ("my points V-representation", "", "representation", "V"),
        ("", "hull", "representation", "V"),
        ("nonnegative", "", "nonnegative", True),
        ("*remark|cube.ine", "", "name", "cube.ine"),
        ("", "redund 2 3", "checked", (1, 2)),
        ("", "redund 0 0", "checked", (0, 1, 2)),
        ("", "redund 2 0", "checked", (0, 1, 2)),
        ("", "redund 2 99999999999", "checked", (1, 2)),
        ("", "redund 1 1|redund_list 2 3 2", "checked", (1, 2)),
        ("", "redund_list 0", "checked", ()),
    ],
)
def test_options(saved, before, after, attribute, value):
    assert getattr(read_cdd(saved(f"{before}|{BLOCK}{after}")), attribute) == value


def test_integers_and_rationals_are_exact_and_reals_are_floats(saved):
    text = f"begin|1 4 rational|{2**63 + 1} -1/3 0.1 {-(2**63)}|end"
    exact = [[2**63 + 1, Fraction(-1, 3), Fraction(1, 10), -(2**63)]]
    assert read_cdd(saved(text)).rows.tolist() == exact
    real = saved(text.replace("rational", "real"))
    assert read_cdd(real).rows.tolist() == [[2.0**63, -1 / 3, 0.1, -(2.0**63)]]
    assert read_cdd(real, exact=True).rows.tolist() == exact


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no line says 'begin'"),
        ("begin|2 2 complex|end", "line 2: 'begin' must be followed"),
        ("begin|-1 2 real|end", "'begin' must be followed"),
        ("begin|1 2 integer|1 2", "line 3: the file stops before 'end'"),
        ("begin|2 3 integer|1 2 3|4 5|end", r"5 numbers follow \(line 4 has 2\)"),
        ("begin|1 2 integer|1 2|3 4|end", "announces 1 rows of 2 numbers, but 4"),
        ("nonnegative|begin|1 2 integer|1 2|3 -4|end", "but 4 numbers"),
        ("begin|***** 2 integer|1 2 3|end", "3 numbers follow"),
        ("begin|1000000000 3 integer|1 2 3|end", "announces 1000000000 rows"),
        ("begin|0 1000000000 integer|end", "2 to 10000 columns"),
        ("nonnegative|begin|0 1001 integer|end", "at most 1000 columns"),
        ("begin|1 2 real|1|1e999999999|end", "line 4: '1e999999999' is too large for a float"),
        ("begin|1 2 rational|1 1e-999999999|end", "exponent beyond 4000"),
        pytest.param(f"begin|1 2 integer|1 {'9' * 4001}|end", "more than 4000 digits", id="long"),
        ("begin|1 2 integer|1 1e999999999|end", "exponent beyond 4000"),
        ("begin|1 2 rational|1 1/0|end", "line 3: '1/0' divides by zero"),
        *[
            (f"begin|1 2 {kind}|1 {word}|end", "line 3: .* is not a (finite )?number")
            for kind in ("real", "integer")
            for word in ("nan", "inf", "1_0", "1,5", "1.2.3", ".", "0x10")
        ],
        (f"linearity 1 4|{BLOCK}", "line 1: 'linearity' names row 4"),
        (f"linearity 1 0|{BLOCK}", "names row 0"),
        (f"linearity 2 1|{BLOCK}", "needs a count and then"),
        (f"linearity 1 1 2|{BLOCK}", "needs a count and then"),
        (f"{BLOCK}redund 3 2", "line 7: 'redund' needs"),
        (f"{BLOCK}nonnegative", "must come before"),
        (f"V-representation|nonnegative|{BLOCK}", "H-representation only"),
        (BLOCK + BLOCK, "second 'begin'"),
        ("V-representation|begin|1 2 integer|-1 0|end", "row 1 .* starts with a negative"),
    ],
)
def test_bad_files_are_refused_with_cause_and_place(saved, text, message):
    with pytest.raises(InputError, match=f"input.ine.*{message}"):
        read_cdd(saved(text))


def test_the_longest_number_survives_a_round_trip(saved):
    path = saved("begin|1 2 rational|1e3999 1e-3997|end")
    write_cdd(path, read_cdd(path))
    assert read_cdd(path).rows.tolist() == [[10**3999, Fraction(1, 10**3997)]]


def test_halfspaces_have_the_sign_of_the_library(saved):
    parts = read_cdd(saved(f"nonnegative|linearity 1 2|{BLOCK}")).halfspaces()
    assert [part.tolist() for part in parts] == [
        [[1, 0], [-1, -1], [-1, 0], [0, -1]],
        [1, 0, 0, 0],
        [[0, 1]],
        [2],
    ]


def test_points_are_divided_by_their_first_entry():
    assert CddFile([[1, 5], [3, 1]], "V").points().tolist() == [[5], [Fraction(1, 3)]]
    assert CddFile([[2.0, 1.0]], "V").points().tolist() == [[0.5]]
    with pytest.raises(InputError, match="rays or lines"):
        CddFile([[1, 5], [0, 1]], "V").points()
    with pytest.raises(InputError, match="holds halfspaces"):
        CddFile(ROWS).points()
    with pytest.raises(InputError, match="holds points"):
        CddFile(ROWS, "V").halfspaces()


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ([1, 2], {}),
        ([[1, 2], [3]], {}),
        ([[1, "2"]], {}),
        ([[1, 2j]], {}),
        ([[1, np.nan]], {}),
        ([[1, Decimal("nan")]], {}),
        (np.ma.masked_equal([[1, 2]], 2), {}),
        ([[1, 10**4000]], {}),
        (ROWS, {"linearity": [3]}),
        (ROWS, {"representation": "W"}),
        (ROWS, {"name": "a\nlinearity 1 1"}),
        (ROWS, {"name": "beginning"}),
    ],
)
def test_what_cannot_be_written_leaves_no_file(tmp_path, rows, options):
    with pytest.raises(InputError):
        write_cdd(tmp_path / "out.ine", CddFile(rows, **options))
    assert not list(tmp_path.iterdir())


@given(
    st.sampled_from(
        [st.integers(), st.fractions(), st.floats(allow_nan=False, allow_infinity=False)]
    ).flatmap(lambda entry: st.lists(st.lists(entry, min_size=3, max_size=3), min_size=2)),
    st.sets(st.integers(0, 1)),
    st.none() | st.sets(st.integers(0, 1)),
)
def test_round_trip(saved, rows, linearity, checked):
    path = saved("")
    write_cdd(path, CddFile(rows, linearity=linearity, checked=checked, name="trip"))
    file = read_cdd(path)
    assert file.rows.tolist() == rows
    assert (set(file.linearity), file.name) == (linearity, "trip")
    assert file.checked == (None if checked is None else tuple(sorted(checked)))


WORDS = st.sampled_from(
    [
        *("begin", "end", "linearity", "redund", "redund_list", "nonnegative", "hull", "real"),
        *("V-representation", "*****", "*", "|", "", "0", "1", "2", "3", "-1", "1/2", "1/0"),
        *("1e999999999", "1e-320", "1000000000", "9" * 30, "\u00b2", "\0"),
    ]
) | st.text(st.characters(codec="utf-8"), max_size=4)


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, 32), st.integers(0, 1), WORDS), max_size=4))
def test_a_damaged_file_gives_a_result_or_an_input_error(saved, edits):
    words = f"name|linearity 1 2|{BLOCK}redund 1 2".replace("|", " | ").split(" ")
    for position, removed, word in edits:
        words[position : position + removed] = [word]
    path = saved(" ".join(words))
    try:
        file = read_cdd(path)
    except InputError as error:
        assert path.name in str(error)
    else:
        write_cdd(path, file)
        assert read_cdd(path).rows[: len(file.rows)].tolist() == file.rows.tolist()


@given(st.binary(max_size=60))
def test_arbitrary_bytes_are_refused(saved, content):
    path = saved("")
    path.write_bytes(content)
    with pytest.raises(InputError):
        read_cdd(path)
