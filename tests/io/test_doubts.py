"""What could be data is read, refused, or shown to a Python user who has set up no logging."""

import io
import logging
import struct

import numpy as np
import pytest

import hullframe as hf
from hullframe.io import read_halfspaces, read_points

SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4], [1, 1]]
X, Y = np.transpose(SQUARE)


def warned(caplog):
    return " ".join(r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y\n0,0\n#9,9\n1,1\n", "skipped as comments"),
        ("scale,2\n\nx,y,z\n0,0,0\n1,1,1\n", "skipped line 1"),
        ('n,x,y\na,0,0\n",9,9\n",1,2\nb,3,3\n', "joins lines that look like rows, from line 3"),
        ("a,2000,2010,2020\nb,1999,2015,1980\nc,2001,2002,1950\n", "line 1 is read as a row"),
        ("a,b\nPOINT (1 2),POINT (5 6)\n", "reading a, not b"),
        ("0,1,2\n5,5,5\n1,4,3\n", "line 1 is read as a row"),
        ("2 5\n0.5 0.5\n1.5 0.5\n", "line 1 is read as a row"),
        ("1990,2000,2010\n1,2,3\n4,5,7\n", "read as the header"),
        ('v,at\n1,"(0.5, 2)"\n2,"(1, 3)"\n', "column 2 (at) seems to hold positions"),
        ('v,at\n1,"48.1,11.5"\n2,"48.2,11.6"\n', "column 2 (at) seems to hold positions"),
        ("v,at\n" + "1,0101000000000000000000E03F000000000000D03F\n" * 2, "positions"),
    ],
)
def test_a_doubt_is_a_warning(put, caplog, text, words):
    read_points(put("t.csv", text))
    assert words in warned(caplog)


@pytest.mark.parametrize("text", ["0,0\n1,2\n", "Wells\n\nname,x,y\na,0,0\n# dry\nb,1,2\n"])
def test_a_plain_table_is_read_in_silence(put, caplog, text):
    assert read_points(put("t.csv", text)).tolist() == [[0, 0], [1, 2]]
    assert not warned(caplog)


def test_what_a_system_leaves_out_is_a_warning(put, make, caplog):
    read_halfspaces(put("s.npz", make.npz(A=SQUARE, b=X, cuts=SQUARE)))
    assert "not part of the system: cuts" in warned(caplog)


@pytest.mark.parametrize("form", range(6))
@pytest.mark.parametrize("count", [1, 2, 3, 40, 50_001])
def test_the_last_chunk_of_an_old_scan_settles_its_count(put, make, form, count):
    if count > 1000 and form:
        count = 777
    points = np.random.default_rng(count).integers(0, 1000, (count, 3))
    data = bytearray(make.las(points, form, compress=True))
    assert np.allclose(read_points(put("a.laz", bytes(data))), points)
    for wrong in {max(count - 1, 1), count + 1} - {count}:
        struct.pack_into("<I", data, 107, wrong)
        with pytest.raises(hf.InputError, match=f"promises {wrong:,} points"):
            read_points(put("a.laz", bytes(data)))


def test_other_names_of_a_system(put, make):
    for path in (
        put("s.npz", make.npz(G=SQUARE, h=Y)),
        put("s.mat", make.mat({"H": SQUARE, "h": Y})),
    ):
        A, b, *_ = read_halfspaces(path)
        assert (A.tolist(), b.tolist()) == (SQUARE, Y.tolist())
    path = put("s.npz", make.npz(normals=SQUARE, offsets=Y))
    with pytest.raises(hf.InputError, match="whether offsets is the right side of normals"):
        read_halfspaces(path)
    assert read_halfspaces(path, part="normals")[1].tolist() == Y.tolist()


def test_a_vector_for_each_axis(put, make):
    assert read_points(put("p.mat", make.mat({"y": Y, "x": X}))).tolist() == SQUARE
    assert read_points(put("p.npz", make.npz(X=X, Y=Y / 1, n=5))).tolist() == SQUARE


def test_upper_and_lower_as_letters_are_not_labels(put):
    with pytest.raises(hf.InputError, match="expected the row's sense"):
        read_halfspaces(put("s.csv", "kind,x,b\nU,1,4\nL,1,0\n"))


def test_formatting_far_below_a_sheet(put, make):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [SQUARE[0], [], *SQUARE[1:]]:
        book.active.append(row)
    book.active.cell(100_000, 500).number_format = "0.0"
    assert read_points(put("t.xlsx", make.written(book.save))).tolist() == SQUARE


def test_parquet_with_a_row_in_each_cell(put, make, caplog):
    assert read_points(put("a.parquet", make.parquet({"v": SQUARE}))).tolist() == SQUARE
    cells = [{"x": x, "y": y} for x, y in SQUARE]
    path = put("a.parquet", make.parquet({"id": X, "v": SQUARE, "at": cells}))
    assert read_points(path, columns="v").tolist() == SQUARE
    assert read_points(path, columns="at").tolist() == SQUARE
    with pytest.raises(hf.InputError, match="--columns"):
        read_points(path)
    for bad in [1], None, [1, None]:
        with pytest.raises(hf.InputError, match="row 1"):
            read_points(put("a.parquet", make.parquet({"v": [[1, 2], bad]})))
    read_points(put("a.parquet", make.parquet({"x": X, "y": X.astype(str)})))
    assert "y holds numbers as text" in warned(caplog)


def test_a_saved_index_is_no_coordinate():
    pd, pl, pa = map(pytest.importorskip, ("pandas", "polars", "pyarrow"))
    frame = pd.DataFrame({"x": X, "y": Y}, index=[5, 3, 9, 1, 70])
    for table in (
        pa.Table.from_pandas(frame),
        pa.RecordBatch.from_pandas(frame),
        pl.read_csv(io.StringIO(frame.to_csv())),
        pl.Series(SQUARE),
        pl.DataFrame({"x": X, "y": Y}).cast(pl.Int128),
    ):
        assert hf.extreme_points(table).points.tolist() == SQUARE[:4]


def test_labels_of_a_frame_that_may_be_data(caplog):
    frame = pytest.importorskip("pandas").DataFrame({"x": X, "y": Y, "name": list("abcde")})
    hf.extreme_points(frame)
    assert not warned(caplog)
    hf.extreme_points(frame.astype({"y": "category"}).assign(at="POINT (1 2)"))
    assert "'y' is taken for labels" in warned(caplog)
    assert "'at' is taken for labels" in warned(caplog)


def test_structured_queries():
    box = hf.prune_halfspaces([[1, 0], [0, 1]], 2)
    inside = box.contains(np.rec.fromarrays([X, Y], names="x,y"))
    assert inside.tolist() == [True, False, False, False, True]


def test_lines_keep_their_numbers_below_many_blank_ones(put):
    gap = "\n" * 1000
    with pytest.raises(hf.InputError, match="line 2001:"):
        read_points(put("a.obj", f"v 0 0 0{gap}v 1 1 1{gap}v 2 2{gap}"))


def test_successive_years_above_numbers_of_their_size(put):
    with pytest.raises(hf.InputError, match="--header or --no-header"):
        read_points(put("t.csv", "firm,2019,2020,2021\nN,1950,2100,2010\nS,2035,1800,1999\n"))


@pytest.mark.parametrize("text", ["x,min_demand\n1,4\n", "limit type,x,b\nfloor,1,4\ncap,1,9\n"])
def test_a_name_that_hints_at_another_sense(put, caplog, text):
    assert read_halfspaces(put("s.csv", text))[1][0] == 4
    assert "every row is read as <=" in warned(caplog)
