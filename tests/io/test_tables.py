import csv
import io
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hullframe import InputError
from hullframe.io import read_halfspaces, read_points, table
from hullframe.io.table_writer import table_text

CLEAN = "name,x,y\nZürich,1.5,2000.25\nBern,-0.5,1.125\nChur,3,-4\n"
VALUES = [[1.5, 2000.25], [-0.5, 1.125], [3, -4]]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")

    def write(content, name="t.csv"):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return folder / name

    return write


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "gbk"],
)
def test_encodings_and_line_ends(save, encoding, ending):
    path = save(CLEAN.replace("\n", ending).encode(encoding), "T.CSV")
    assert read_points(path).tolist() == VALUES


@pytest.mark.parametrize(
    "text",
    [
        SEMICOLONS,
        SEMICOLONS.replace(";", "\t"),
        SEMICOLONS.replace(";", " "),
        SEMICOLONS.replace("2000", "2.000"),
        SEMICOLONS.replace("2000", "2\u00a0000"),
        "sep=;\n" + SEMICOLONS,
        "Survey, March 2024\n" + SEMICOLONS,
        "Survey,,\n,,\n" + CLEAN,
        "Place,Position,\n" + CLEAN,
        "Points,3\n" + CLEAN,
        "# made by hand\n" + CLEAN + "\n  \n,,\n\x1a",
        "```csv\n" + CLEAN + "```\n",
        CLEAN.rstrip(),
        CLEAN.replace(",", ", "),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("y\n", "y\n,m,m\n"),
        CLEAN.replace("Bern", "# Basel, left out\nBern"),
        CLEAN.replace("Bern", "#2"),
        CLEAN.replace("Bern", '"Bern, ""old""\ntown"'),
        CLEAN.replace("Bern", "Bern\0"),
        CLEAN.replace("1.125", "1.125  # checked"),
        CLEAN.replace("1.125", "9/8"),
        CLEAN.replace("1.125", "0.1125D+01"),
        CLEAN.replace("2000.25", '"2,000.25"'),
        CLEAN.replace("-", "\u2212"),
        CLEAN.partition("\n")[2],
        ",x,y\n0,1.5,2000.25\n1,-0.5,1.125\n2,3,-4\n",
        ",0,1\n0,1.5,2000.25\n1,-0.5,1.125\n2,3,-4\n",
        "Unnamed: 0,x,y\n0,1.5,2000.25\n1,-0.5,1.125\n2,3,-4\n",
        '"x" "y"\n"1" 1.5 2000.25\n"2" -0.5 1.125\n"3" 3 -4\n',
        "x,y,note\n1.5,2000.25\n-0.5,1.125,windy\n3,-4\n",
        "x,y,notes\n1.5,2000.25,\n-0.5,1.125,\n3,-4,\n",
        "1.5\t2000.25\n-0.5\t\t1.125\n3\t\t-4\n",
        "1.5\t2000.25\n-0.5 1.125\n3  \t-4\n",
        "x,y\n1.5,2000.25\n#7,7\n-0.5,1.125\n# note\n3,-4\n",
        "when,x,y\n2024-01-01 12:00,1.5,2000.25\n01.02.2024,-0.5,1.125\n1/2/2024,3,-4\n",
    ],
)
def test_tables_as_people_save_them(save, text):
    assert read_points(save(text)).tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,\n3,4\n", r"line 2, column 2 \(y\): the cell is empty"),
        ("x,y\n0,\n4,\n", r"line 2, column 2 \(y\): the cell is empty"),
        ("1\t\t3\n4\t5\t6\n", "line 1, column 2: the cell is empty"),
        ("x,y\n1,2\n3,oops\n", r"line 3, column 2 \(y\): 'oops' is not a number"),
        ("abc,1\n2,3\n4,5\n", "line 1, column 1: 'abc'"),
        ("x,y\nfoo,bar\n1,2\n3,4\n", "line 2, column 1"),
        ("a,b\n1,n/a\n2,n/a\n3,n/a\n4,5\n", "line 2, column 2"),
        ("nan,nan\n1,2\n", "line 1, column 1: 'nan' is not a finite number"),
        ("1,2\n3,inf\n", "line 2, column 2: 'inf' is not a finite number"),
        ("x,y\n0,0\n#N/A,1\n", "line 3, column 1"),
        ("a,b\n1,5 mm\n2,6 mm\n", "line 2, column 2"),
        ("h,lat\n400,47.3N\n375,46.2N\n", r"line 2, column 2 \(lat\)"),
        ("[[1. 2. 3.]\n [4. 5. 6.]]\n", "line 1, column 1"),
        ("1+2j,3\n4+1j,5\n", "line 1, column 1"),
        ("1,2\n3,4,5\n", "line 2: expected 2 columns, found 3"),
        ("1,2\n3,4,5\n6,7,8\n", "line 1: expected 3 columns, found 2"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "line 2: expected 2 columns, found 4"),
        ("x,y,z\n1,2\n3,4\n", "line 2: expected 3 columns, found 2"),
        ("1,500\t2,500\n3,250\t4,125\n", "line 1, column 1: cannot tell the decimal mark"),
        ("x;y\n4.000;12\n7;8\n", "line 2, column 1 .x.: cannot tell the decimal mark"),
        ("1,5;2,5\n3,5;2.125\n", "line 2, column 2: cannot tell the decimal mark"),
        ("0,1\n1.5,2.5\n3.5,4.5\n0.1,0.2\n", "line 1: cannot tell whether this line is a header"),
        (CLEAN + "Total,4,1997.375\n", "line 5, column 1 .name.: 'Total' looks like a row of"),
        ('x,y,n\n1,2,"abc\n3,4,d\n', "line 2: a quotation mark is never closed"),
        ("1/0,2\n3,4\n", "divides by zero"),
        ("1e999,2\n3,4\n", "too large for a float"),
        ("", "no data"),
        ("hello world\n", "expected numbers"),
        (b"PK\x03\x04 xl/workbook.xml", "not a complete zip"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_damage_and_doubt_are_named(save, text, message):
    with pytest.raises(InputError, match=message):
        read_points(save(text))


def test_options_settle_doubt(save):
    path = save("1,500\t2,500\n")
    assert read_points(path, decimal="comma").tolist() == [[1.5, 2.5]]
    assert read_points(path, decimal="point").tolist() == [[1500, 2500]]
    path = save("0,1\n1.5,2.5\n3.5,4.5\n0.1,0.2\n")
    assert (len(read_points(path, header=True)), len(read_points(path, header=False))) == (3, 4)
    path = save("ширина,высота\n1,2\n".encode("cp1251"))
    assert read_points(path, columns="высота", encoding="cp1251").tolist() == [[2]]
    with pytest.raises(InputError, match="no text encoding"):
        read_points(path, encoding="klingon")


@pytest.mark.parametrize("start", [7, 2**53 + 1, 2**63 - 1, 10**30 + 1])
def test_integers_stay_exact(save, start):
    points = read_points(save(f"n,x,y\ne.g.,{start},1\nb,{start - 1},-2\n"))
    assert points.dtype.kind in "iO"
    assert points.tolist() == [[start, 1], [start - 1, -2]]


def test_decimals_are_floats_unless_asked_for_as_typed(save):
    assert read_points(save("n,x\na,1.0\nb,2\n")).dtype == float
    assert read_points(save("1/3,2\n")).tolist() == [[Fraction(1, 3), 2]]
    exact = read_points(save("0,1;1e-400\n"), exact=True)
    assert exact.tolist() == [[Fraction(1, 10), Fraction(1, 10**400)]]
    with pytest.raises(InputError, match="exponent"):
        read_points(save("1e999999999,1\n"), exact=True)


def test_columns(save):
    path = save("id,X,Y,depth\n1,2,3,n/a\n4,5,6,7\n")
    assert read_points(path, columns="y,x").tolist() == [[3, 2], [6, 5]]
    assert read_points(path, columns="2-3").tolist() == [[2, 3], [5, 6]]
    assert read_points(path, columns=["id"]).tolist() == [[1], [4]]
    for columns, message in [
        ("0", "from 1 to 4"),
        ("z", "id, X, Y"),
        ("X,2", "twice"),
        ([1], "names"),
    ]:
        with pytest.raises(InputError, match=message):
            read_points(path, columns=columns)
    assert read_points(save("# a b\n1 2\n"), columns="b").tolist() == [[2]]


def test_xyz_takes_three_columns(save):
    assert read_points(save("1 2 3 255 0 0\n4 5 6 0 0 0\n", "a.XYZ")).tolist() == [
        [1, 2, 3],
        [4, 5, 6],
    ]
    molecule = "2\nE = -1.5 at 300\nH 0 0 0\nH 0 0 0.74\n"
    assert read_points(save(molecule, "a.xyz")).tolist() == [[0, 0, 0], [0, 0, 0.74]]
    with pytest.raises(InputError, match="promises 5 rows, but 2 follow"):
        read_points(save("5\n1 2 3\n4 5 6\n", "a.xyz"))


def test_xyz_follows_a_header(save):
    assert read_points(save("id X Y Z\n7 1 2 3\n", "a.xyz")).tolist() == [[1, 2, 3]]


def test_blocks_join_up_and_count_lines(save, monkeypatch):
    monkeypatch.setattr(table, "BLOCK_CHARACTERS", 64)
    lines = [
        "name,x,y",
        *(f'"a\nb",{n},{n * n}' if n % 7 else f"c,{n},{n * n}" for n in range(1200)),
    ]
    points = read_points(save("\n".join([*lines, "d,0.5,1"])))
    assert points.tolist() == [[n, n * n] for n in range(1200)] + [[0.5, 1]]
    text = "\n".join([*lines, "d,1,x"])
    with pytest.raises(InputError, match=f"line {len(text.splitlines())}, column 3"):
        read_points(save(text))


def test_a_column_that_fills_late_is_not_dropped(save):
    with pytest.raises(InputError, match="line 1501, column 1"):
        read_points(save(",1,2\n" * 1500 + "3,1,2\n"))


def test_halfspace_tables(save):
    A, b, A_eq, _ = read_halfspaces(save(f"a1,a2,is,b\n1,0,<=,inf\n{2**60 + 1},1,<=,3\n"))
    assert (A.tolist(), b.tolist(), len(A_eq)) == ([[1, 0], [2**60 + 1, 1]], [np.inf, 3], 0)
    for text, message in [("1 0 <= 1\n0 1 > 2\n", "line 2.*'>'"), ("inf 1\n1 1\n", "finite")]:
        with pytest.raises(InputError, match=message):
            read_halfspaces(save(text))


@pytest.mark.parametrize("header", ["b,a1,a2", "RHS,x,y", "at_most,chairs,tables"])
def test_a_bound_in_front_does_not_pass_for_a_coefficient(save, header):
    path = save(f"{header}\n5,1,2\n")
    with pytest.raises(InputError, match="is not the last"):
        read_halfspaces(path)
    assert read_halfspaces(path, columns="2,3,1")[1].tolist() == [5]
    assert read_halfspaces(save("a,b,c\n1,2,5\n"))[1].tolist() == [5]


numbers = st.one_of(st.integers(-999, 999), st.floats(allow_nan=False, allow_infinity=False))
labels = st.text('ab ,;"=#ü\t\n', max_size=5).map(lambda text: f"{text}z".strip())


@given(st.lists(st.tuples(labels, numbers, numbers), min_size=1), st.sampled_from(",\t "))
def test_what_is_written_reads_back(save, rows, delimiter):
    cells = [list(map(str, row)) for row in rows]
    text = table_text(["name", "x", "y"], cells, delimiter)
    assert read_points(save(text)).tolist() == [[x, y] for _, x, y in rows]
    written = [row[0] for row in csv.reader(io.StringIO(text), delimiter=delimiter)][1:]
    assert written == ["'" * label.startswith("=") + label for label, _, _ in rows]


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from([*'12,,;.\n\n\n \t"#-/ex', "nan", "1,2\n", "x,y\n"]), max_size=25),
    st.sampled_from(["t.csv", "t.xyz", "t"]),
    st.sampled_from([{}, {"exact": True}, {"header": True}, {"header": False}, {"columns": "2"}]),
)
def test_any_text_gives_a_matrix_or_an_input_error(save, pieces, name, options):
    try:
        points = read_points(save("".join(pieces), name), **options)
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert points.ndim == 2
