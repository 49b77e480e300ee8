"""The public readers."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from hullframe.io.cloud import open_cloud
from hullframe.io.rows import ReadOptions, Routine
from hullframe.io.source import AnyPath, locate
from hullframe.io.systems import load_system


def read_points(
    path: AnyPath,
    *,
    columns: str | Sequence[str] | None = None,
    exact: bool = False,
    header: bool | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    all_vertices: bool = False,
    part: str | None = None,
    comments: bool | None = None,
) -> np.ndarray:
    """Read the points of a table, array, mesh, scan or map, as ``hullframe points`` does.

    What the command says about the columns and rows that it used goes to the logger "hullframe":
    as a warning where something that could be data is left out, and else at level INFO.

    Parameters
    ----------
    path : str or path-like
        The file, or "-" for standard input.
    columns : str or list of str, optional
        The coordinates: names, or text as for ``--columns``, such as "x,y" or "1-3" (numbers count
        from 1). By default a table's numeric columns, or x, y and z.
    exact : bool
        Read decimals exactly as typed, instead of as floats.
    header : bool, optional
        Whether a table has a header. By default this is detected.
    decimal : {"point", "comma"}, optional
        A table's decimal mark. By default this is detected.
    encoding : str, optional
        For text that is neither Unicode nor Windows-1252.
    all_vertices : bool
        Also return the vertices of a mesh that no face uses, and the withheld points of a scan.
    part : str, optional
        The sheet of a workbook, the array in an .npz or .mat file, or the file in a zip archive.
    comments : bool, optional
        Whether a line that starts with # or % and has the shape of a row is a comment.

    Returns
    -------
    ndarray
        A row for each of the file's rows or vertices, in file order. Text with only integers and
        fractions gives exact numbers.

    Raises
    ------
    InputError
        If the file is missing, damaged or ambiguous. The message names the place.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from hullframe.io import read_points
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "wells.csv")
    ...     _ = path.write_text("well;x;y\\nnorth;0,5;2\\nsouth;1,5;-2\\n")
    ...     read_points(path).tolist()
    [[0.5, 2.0], [1.5, -2.0]]
    """
    options = ReadOptions(columns, exact, header, decimal, encoding, all_vertices, part, comments)
    with open_cloud([path], options) as cloud:
        points = cloud.read()
    for note in cloud.notes:
        _log(note)
    return points


def read_halfspaces(
    path: AnyPath,
    *,
    columns: str | Sequence[str] | None = None,
    exact: bool = False,
    header: bool | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    part: str | None = None,
    comments: bool | None = None,
) -> tuple[Any, np.ndarray, Any, np.ndarray]:
    """Read ``A x <= b, A_eq x = b_eq``, as ``hullframe halfspaces`` does.

    The parameters are as for `read_points`. A table or array has the rows ``a_1 .. a_d b``.

    Returns
    -------
    A, b, A_eq, b_eq : ndarray
        Row i of ``A`` is row i of the file, so the equations of an .ine file stand in ``A`` too.
        ``A_eq`` has no rows if the file has no equations. A row typed with >= is negated.
        A model gives sparse arrays: each finite side of its inequalities, then its finite bounds.
        Other sparse matrices stay sparse.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from hullframe.io import read_halfspaces
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "strip.txt")
    ...     _ = path.write_text("1 0 5\\n-1 0 0\\n")
    ...     A, b, A_eq, b_eq = read_halfspaces(path)
    >>> A.tolist(), b.tolist(), A_eq.shape
    ([[1, 0], [-1, 0]], [5, 0], (0, 2))
    """
    options = ReadOptions(columns, exact, header, decimal, encoding, part=part, comments=comments)
    with locate(path) as source:
        system = load_system(source, options)
    for note in system.notes:
        _log(note, f"{source.name}: ")
    return system.A, system.b, system.A_eq, system.b_eq


def _log(note: str, place: str = "") -> None:
    """Python shows a logger's warnings on standard error unless it is told otherwise."""
    level = logging.INFO if isinstance(note, Routine) else logging.WARNING
    logging.getLogger("hullframe").log(level, "%s%s", place, note)
