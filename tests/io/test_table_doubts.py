"""Tables whose comments, headers and words could be data."""

import numpy as np
import pytest

from hullframe import InputError
from hullframe.io import read_halfspaces, read_points

SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4]]
DECIMALS = "0.5,1.5,2.5\n3.5,0.5,1.5\n2.5,2.5,0.5\n"


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    ("head", "labels"),
    [
        ("no", "1 2 #3 4"),
        ("colour", "#ff0000 #00ff00 #0000ff 000000"),
        ("gas", "%O2 N2 %CO2 Ar"),
        ("#", "a b #c d"),
        (None, "#1 #2 #3 4"),
        (None, "#a b c //d"),
    ],
)
def test_labels_that_start_like_comments(put, head, labels, delimiter):
    rows = [f"{label},{x},{y}\n" for label, (x, y) in zip(labels.split(), SQUARE, strict=True)]
    text = (f"{head},x,y\n" if head else "") + "".join(rows)
    assert read_points(put("t.csv", text.replace(",", delimiter))).tolist() == SQUARE


@pytest.mark.parametrize("text", ["n,x,y\n# rooms,1,2\nb,3,4\n", "% fat\t1\t2\nsalt\t3\t4\n"])
def test_a_mark_and_a_space_may_start_either(put, text):
    path = put("t.csv", text)
    with pytest.raises(InputError, match="--comments or --no-comments"):
        read_points(path)
    assert read_points(path, comments=False).tolist() == [[1, 2], [3, 4]]
    assert read_points(path, comments=True).tolist() == [[3, 4]]


@pytest.mark.parametrize("head", ["1990,1995,2021", "2020,1999,2018", "2000.0,2010.0,2020.0"])
def test_years_are_a_header(put, head):
    assert len(read_points(put("t.csv", f"Output\n{head}\n{DECIMALS}"))) == 3
    assert len(read_points(put("t.csv", f"{head}\n{DECIMALS}"), header=False)) == 4


@pytest.mark.parametrize(
    "text",
    [
        "2010,2020\n1,2\n3,4\n5,1\n",
        "region,2010,2020\na,1,2000\nb,3,4\n",
        "sample,400,500\na,1,2\nb,3,4\n",
        "10,20,30,40\n" + DECIMALS.replace("\n", ",0.5\n"),
    ],
)
def test_numbers_that_may_be_a_header(put, text):
    with pytest.raises(InputError, match="--header or --no-header"):
        read_points(put("t.csv", text))


def test_years_below_words(put):
    assert read_points(put("t.csv", "land,GDP,GDP\n,2010,2020\na,1,2\nb,3,4\n")).shape == (2, 2)


def test_a_table_of_years_has_no_header(put):
    assert len(read_points(put("t.csv", "1901,1950\n1920,1999\n1933,2001\n1800,1880\n"))) == 4


@pytest.mark.parametrize(
    "text",
    [
        "1 2 <= 14\n1 0 >= -1\n1 1 = 3.5\n",
        "1,2,<=14\n1,0,>=-1\n1,1,=3.5\n",
        "x;y;b\n1;2;14\n1;0;≥ -1\n1;1;= 3,5\n",
        "x,y,rhs,note\n1,2,max 14 kg,week 3\n1,0,at least -1,week 4\n1,1,== 3.5 hours,week 5\n",
        "type,name,x,y,rhs\nl,a,1,2,14\ng,b,1,0,-1\ne,c,1,1,3.5\n",
        "x,y,rhs,is\n1,2,14,At most\n1,0,-1,at_least\n1,1,3.5,EQ\n",
    ],
)
def test_senses(put, text):
    A, b, A_eq, b_eq = read_halfspaces(put("t.csv", text))
    assert np.column_stack([A, b]).tolist() == [[1, 2, 14], [-1, 0, 1], [1, 1, 3.5]]
    assert (A_eq.tolist(), b_eq.tolist()) == ([[1, 1]], [3.5])


@pytest.mark.parametrize("text", ["E,1,1\nF,1,2\nG,1,3\n", "name,x,b\nmin,1,1\nmax,1,2\nlb,1,3\n"])
def test_names_that_resemble_senses(put, text):
    assert read_halfspaces(put("t.csv", text))[1].tolist() == [1, 2, 3]


def test_senses_in_a_name_late_or_beside_chosen_columns(put):
    assert read_halfspaces(put("t.csv", "x,y,at_least\n1,2,3\n"))[1].tolist() == [-3]
    assert read_halfspaces(put("t.csv", "1,2,L,3\n" * 1500 + "1,2,G,3\n"))[1][-1] == -3
    assert read_halfspaces(put("t.csv", "1,2,3\n" * 1500 + "1,2,>=3\n"))[1][-1] == -3
    path = put("t.csv", "id,x,s,cap\n7,2,G,3 trucks\n")
    assert read_halfspaces(path, columns="x,cap")[1].tolist() == [-3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,cap\n1,2,14 hours\n3,1,18 trucks\n", "numbers or labels.*--columns"),
        ("1,2,USD 14\n3,1,USD 18\n", "numbers or labels"),
        ("x,y,rhs\n1,2 hours,3\n3,1 hours,4\n", r"column 2 \(y\).*numbers or labels"),
        ("x,y,rhs\n1,2,3 million\n3,1,4 k\n", "'3 million' is not a number"),
        ("x,y,rhs\n1,2,3 or more\n3,1,4 min\n", "is not a number"),
        ("x,y,rhs\n1,2,>3\n3,1,<4\n", "'>3' is not a number"),
        ("type,x,y,rhs\nN,1,1,0\nL,1,2,3\nG,1,0,0\n", "line 2.*found 'N'"),
        ("x,y,sense,rhs\n1,2,-1,3\n1,0,1,0\n", "expected the row's sense"),
        ("x,y,sense,rhs\n1,2,L,3\n1,0,,0\n", "line 3.*sense"),
        ("x,y,s,rhs\n1,2,L,>=3\n", "sense"),
        ("x,y,min,max\n1,2,0,3\n", "min is not the last"),
        ("x,y,lb,ub\n1,2,0,3\n", "lb is not the last"),
        ("0 <= 1 2 <= 3\n", "both column 2 and column 5"),
        ("min,-1,0\nmax,1,5\n", "names a row or gives its sense"),
        ("x,y,is,b\n1,2,höchstens,3\n1,0,mindestens,0\n", "where a sense would"),
        ("n,x,y,b\na,1,2,3\n#2,1,,3\n", "line 3.*empty"),
        ("3 >= 1 2\n", "several numbers follow"),
    ],
)
def test_a_halfspace_that_may_mean_something_else_is_refused(put, text, message):
    with pytest.raises(InputError, match=message):
        read_halfspaces(put("t.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        'id,geom\n1,"POLYGON ((0 0, 4 0, 4 4))"\n2,\n3,POINT(0 4)\n',
        "name;wkt;h\na;LINESTRING (0 0, 4 0);5\nb;MULTIPOINT ((4 4), (0 4));6\n",
        'wkt\n"LINESTRING (0 0, 4 0, 4 4, 0 4)"\n',
        "wkt\nPOINT (0 0)\nLINESTRING (4 0, 4 4, 0 4)\n",
        "1\tSRID=4326;LINESTRING(0 0,4 0,4 4,0 4)\n",
        f'g,h\n"LINESTRING (0 0, 4 0,{" " * 200_000}4 4, 0 4)",1\n',
    ],
    ids=range(6),
)
def test_a_column_of_geometries(put, text):
    for name in ("t.csv", "t.wkt", "t"):
        assert read_points(put(name, text)).tolist() == SQUARE


def test_columns_beside_geometries(put):
    path = put("t.csv", "WKT,a,b\nPOINT (1 2),3,4\n")
    assert read_points(path, columns="a,b").tolist() == [[3, 4]]
    with pytest.raises(InputError, match="line 2"):
        read_points(put("u.csv", "WKT,a\nPONT (0 0),1\nPOINT (1 2),3\n"))
    assert read_points(path, columns="wkt").tolist() == [[1, 2]]
    assert read_points(put("t.csv", "n,x,y\nWest Point (1),3,4\nPoint (2),5,6\n")).shape == (2, 2)


@pytest.mark.parametrize("top", ["2\n4", "4\n2", "2 4", "4 2", "2 4 a square", "a square\n4\n2 D"])
@pytest.mark.parametrize("body", ["0 0\n4. 0\n4 4\n0 4", "0 0 4. 0 4 4 0 4", "0 0 4. 0 4 4 0 4 "])
def test_qhull_headers(put, top, body):
    body = body.replace(" ", "\n") if body.endswith(" ") else body
    assert read_points(put("t.txt", f"{top}\n{body}\n")).tolist() == SQUARE


def test_tables_that_resemble_qhull(put):
    assert len(read_points(put("t.txt", "2 4\n0 0\n1 1\n"))) == 3
    assert len(read_points(put("t.txt", "2 3\n0 0\n1 1\n1 0\n"), header=False)) == 4
    assert read_points(put("t.txt", "3 4\n" + "1 2 3\n" * 4)).shape == (4, 3)
