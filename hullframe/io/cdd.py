"""The .ine and .ext files of cddlib and lrs."""

from __future__ import annotations

import operator
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from numbers import Integral
from typing import Any, Literal

import numpy as np

from hullframe.base.files import atomic_write
from hullframe.base.numbers import as_matrix
from hullframe.errors import InputError
from hullframe.io.cdd_syntax import Layout, Words, is_name, miscount, outer_lines, parse_layout
from hullframe.io.numbers import MAX_DIGITS, BadCell, quoted, to_numbers
from hullframe.io.packing import compressed
from hullframe.io.rows import LoadedRows, ReadOptions, Rows
from hullframe.io.source import AnyPath, Source, locate
from hullframe.io.text import text_of

_TOO_LARGE = 10**MAX_DIGITS
# lrs and scdd_gmp read no decimals. After this first line, fractions are read back as floats.
FLOAT_FRACTIONS = "* float64 values, written as fractions"


@dataclass(frozen=True, eq=False)
class CddFile:
    """A polyhedron as cddlib and lrs write it.

    Attributes
    ----------
    rows : ndarray
        In an H-representation the row ``(b, a)`` means ``b + a . x >= 0``. In a V-representation
        ``(1, p)`` is a point and ``(0, r)`` a ray. Floats, or else exact integers and Fractions.
    representation : {"H", "V"}
    linearity : tuple of int
        The rows, counted from zero, that are equations (H) or lines (V).
    nonnegative : bool
        Whether ``x >= 0`` is implied (H only).
    checked : tuple of int or None
        The rows that ``redund`` or ``redund_list`` allows to be removed. None means all.
    name : str
        One word, or empty.
    options : tuple of (int, tuple of str)
        The number and the words of each line outside ``begin`` .. ``end``, but for the name and
        comments. They are read, and never written.

    Examples
    --------
    >>> from hullframe.io import CddFile
    >>> A, b, A_eq, b_eq = CddFile([[3, -1, 0], [1, -1, -1]], linearity=[1]).halfspaces()
    >>> A.tolist(), b.tolist(), A_eq.tolist(), b_eq.tolist()
    ([[1, 0]], [3], [[1, 1]], [1])
    """

    rows: np.ndarray
    representation: Literal["H", "V"] = "H"
    _: KW_ONLY
    linearity: Sequence[int] = ()
    nonnegative: bool = False
    checked: Sequence[int] | None = None
    name: str = ""
    options: Sequence[tuple[int, tuple[str, ...]]] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", _table(self.rows))
        object.__setattr__(self, "linearity", self._row_numbers("linearity", self.linearity))
        if self.checked is not None:
            object.__setattr__(self, "checked", self._row_numbers("checked", self.checked))
        if self.representation not in ("H", "V"):
            raise InputError(f'representation must be "H" or "V", not {self.representation!r}')
        if self.name and not is_name(self.name):
            raise InputError(f"the name must be one word and no option, unlike {self.name!r}")
        if self.representation == "V":
            if self.nonnegative:
                raise InputError("'nonnegative' applies to an H-representation only")
            negative = set(np.flatnonzero(self.rows[:, 0] < 0).tolist()) - set(self.linearity)
            if negative:
                raise InputError(
                    f"row {min(negative) + 1} (counting from 1) starts with a negative number, "
                    "but a point starts with 1 and a ray with 0"
                )

    def _row_numbers(self, label: str, rows: Sequence[int]) -> tuple[int, ...]:
        if not all(isinstance(row, Integral) and 0 <= row < len(self.rows) for row in rows):
            raise InputError(f"{label} must hold row indices below {len(self.rows)}")
        return tuple(sorted(set(map(operator.index, rows))))

    def halfspaces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return ``(A, b, A_eq, b_eq)`` for ``A x <= b, A_eq x = b_eq``.

        Both parts are in file order. With `nonnegative`, the rows of ``-x <= 0`` end ``A``.
        """
        if self.representation != "H":
            raise InputError("this is a V-representation: it holds points, not halfspaces")
        equations = self.rows[list(self.linearity)]
        inequalities = np.delete(self.rows, list(self.linearity), axis=0)
        if self.nonnegative:
            inequalities = np.vstack([inequalities, sign_rows(self.rows.shape[1])])
        # Subtracting from zero makes no negative zeros.
        return 0 - inequalities[:, 1:], inequalities[:, 0], 0 - equations[:, 1:], equations[:, 0]

    def points(self) -> np.ndarray:
        """Return the points of a V-representation that has no rays and no lines."""
        if self.representation != "V":
            raise InputError("this is an H-representation: it holds halfspaces, not points")
        scales, points = self.rows[:, :1], self.rows[:, 1:]
        if self.linearity or not scales.all():
            raise InputError("this V-representation has rays or lines: use hullframe redund")
        if (scales == 1).all():
            return points.copy()
        if points.dtype == np.float64:
            return points / scales
        return np.frompyfunc(Fraction, 2, 1)(points.astype(object), scales.astype(object))


def sign_rows(columns: int) -> np.ndarray:
    """Return the rows of ``x >= 0``."""
    return np.eye(columns - 1, columns, 1, dtype=np.int64)


def read_cdd(path: AnyPath, *, exact: bool = False) -> CddFile:
    """Read an H- or V-representation in the format of cddlib and lrs.

    Parameters
    ----------
    path : str or path-like
        The file, or "-" for standard input.
    exact : bool
        Read a ``real`` file's decimals exactly as typed, instead of as floats.
        ``integer`` and ``rational`` files are exact, but for those in which ``hullframe convert``
        wrote floats.

    Returns
    -------
    CddFile

    Raises
    ------
    InputError
        If the file is missing or malformed. The message names the line.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from hullframe.io import read_cdd
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "segment.ext")
    ...     _ = path.write_text("V-representation\\nbegin\\n2 2 rational\\n1 0\\n1 1/2\\nend")
    ...     read_cdd(path).points().tolist()
    [[0], [Fraction(1, 2)]]
    """
    with locate(path) as source:
        return parse_cdd(source, exact=exact)


def read_ext(source: Source, options: ReadOptions) -> Rows:
    file = parse_cdd(source, exact=options.exact)
    try:
        points = file.points()
    except InputError as error:
        raise source.error(str(error)) from None
    return LoadedRows(source, points, options)


def parse_cdd(source: Source, *, exact: bool) -> CddFile:
    text = text_of(source)
    layout = parse_layout(Words.split(source, text))
    floats = not exact and (layout.real or text.startswith(FLOAT_FRACTIONS))
    rows = _announced_rows(layout, _numbers(layout, exact=not floats))
    try:
        return CddFile(
            rows,
            layout.representation,
            linearity=list(layout.linearity),
            nonnegative=layout.nonnegative,
            checked=layout.checked,
            name=layout.name,
            options=outer_lines(layout),
        )
    except InputError as error:
        raise source.error(str(error)) from None


def _numbers(layout: Layout, *, exact: bool) -> np.ndarray:
    words = layout.text.words[layout.start : layout.stop]
    try:
        # The header decides on floats, not the spelling: one added decimal makes floats of all.
        values = to_numbers([*words, "0.0"], exact=exact)[:-1]
    except BadCell as bad:
        word = words[bad.position]
        problem = f"{quoted(word)} is not a number" if "," in word else str(bad)
        raise layout.text.error(problem, layout.start + bad.position) from None
    return values.reshape(-1, layout.columns)


def _announced_rows(layout: Layout, table: np.ndarray) -> np.ndarray:
    """Cut the block to its header's size, which lrs does silently, only if that loses nothing."""
    surplus = table[layout.rows :]
    if len(surplus) and not (layout.nonnegative and (surplus >= 0).all()):
        raise miscount(layout)
    return table[: layout.rows]


def write_cdd(path: AnyPath, file: CddFile) -> None:
    """Write `file` in the format of cddlib and lrs, whole or not at all.

    Floats are written as ``real``, with every digit; exact numbers as ``rational``.

    Parameters
    ----------
    path : str or path-like
    file : CddFile

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from hullframe.io import CddFile, write_cdd
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "interval.ine")
    ...     write_cdd(path, CddFile([[0, 1], [5, -1]]))
    ...     print(path.read_text(), end="")
    H-representation
    begin
    2 2 rational
     0 1
     5 -1
    end
    """
    text = format_cdd(file)
    with atomic_write(path) as stream:
        stream.write(compressed(text.encode(), os.fspath(path)))


def format_cdd(file: CddFile) -> str:
    rows, nonnegative, checked = file.rows, file.nonnegative, file.checked
    if nonnegative and file.linearity:
        # Under 'nonnegative' lrs takes equations for inequalities, so the signs are spelled out.
        rows, nonnegative = np.vstack([rows, sign_rows(rows.shape[1])]), False
    lines = [file.name] if file.name else []
    lines.append(f"{file.representation}-representation")
    if nonnegative:
        lines.append("nonnegative")
    if file.linearity:
        lines.append(_row_list("linearity", file.linearity))
    number_type = "real" if rows.dtype == np.float64 else "rational"
    lines += ["begin", f"{len(rows)} {rows.shape[1]} {number_type}"]
    lines += (" " + " ".join(map(_spelled, row)) for row in rows.tolist())
    lines.append("end")
    if checked is not None:
        lines.append(_row_list("redund_list", checked))
    return "\n".join(lines) + "\n"


def _spelled(value: int | Fraction | float) -> str:
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    if max(abs(value.numerator), value.denominator) >= _TOO_LARGE:
        raise InputError(f"cannot write a number of more than {MAX_DIGITS} digits")
    return str(value)


def _row_list(option: str, rows: Sequence[int]) -> str:
    return " ".join([option, str(len(rows)), *(str(row + 1) for row in rows)])


def _table(rows: Any) -> np.ndarray:
    """Return a copy of `rows` as float64, as int64 that can be negated, or as exact objects."""
    table = as_matrix(rows, "rows")
    if table.shape[1] < 2:
        raise InputError("rows must have at least two columns")
    if table.dtype == np.int64 and table.min(initial=0) == np.iinfo(np.int64).min:
        return table.astype(object)
    if table.dtype == object:  # floats among exact numbers are exact too
        return np.frompyfunc(lambda v: Fraction(v) if type(v) is float else v, 1, 1)(table)
    return table.copy()
