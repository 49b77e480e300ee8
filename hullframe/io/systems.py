"""Halfspace systems from files."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from hullframe.io.arrays import npz_arrays
from hullframe.io.cdd import sign_rows
from hullframe.io.formats import cdd_file, detect_format, open_rows
from hullframe.io.numbers import exact_array, quoted
from hullframe.io.rows import ReadOptions, Rows, describe_column, fold
from hullframe.io.source import Source
from hullframe.io.table import Table

_BOUND_NAMES = {"rhs", "bound", "limit", "at_most", "at most"}
_AT_MOST = {"<=", "=<", "\u2264"}
_RELATIONS = _AT_MOST | {">=", "=>", "\u2265", "=", "==", "<", ">"}


@dataclass(frozen=True)
class System:
    """``A x <= b, A_eq x = b_eq``, in which row i of `A` is row i of the file.

    The file has `count` rows; `A` may go on with rows that it only implies. `equation_rows` gives
    the file's row for each equation that has one. That row is in `A` too, and is redundant there.
    """

    A: np.ndarray
    b: np.ndarray
    A_eq: np.ndarray
    b_eq: np.ndarray
    count: int
    equation_rows: tuple[int, ...] = ()
    rows: Rows | None = None


def load_system(source: Source, options: ReadOptions) -> System:
    options = replace(options, halfspaces=True)
    kind = detect_format(source, options)
    if kind == "cdd":
        return _from_cdd(source, options)
    if kind == "model":
        return _from_model(source, options)
    if kind == "npz" and "A" in (named := npz_arrays(source, ("A", "b", "A_eq", "b_eq"))):
        return _from_arrays(source, named, options)
    if kind not in ("table", "xyz", "npy", "npz"):
        raise source.error("this format holds points, not halfspaces: use hullframe points")
    rows = open_rows(source, options)
    if len(rows.columns) < 2:
        raise source.error("a halfspace needs at least two columns: a_1 .. a_d b")
    if options.columns is None:
        _check_bound_is_last(rows)
    values = rows.read()
    if isinstance(rows, Table):
        _check_relations(rows, len(values))
    A = values[:, :-1]
    if A.dtype == object:
        A = exact_array(A.ravel().tolist()).reshape(A.shape)
    return System(A, values[:, -1], A[:0], values[:0, -1], len(values), rows=rows)


def _from_cdd(source: Source, options: ReadOptions) -> System:
    file = cdd_file(source, options)
    if file.representation != "H":
        raise source.error("this is a V-representation: use hullframe points or hullframe redund")
    _refuse_columns(source, options)
    signs = [sign_rows(file.rows.shape[1])] if file.nonnegative else []
    rows = np.vstack([file.rows, *signs])
    A, b = 0 - rows[:, 1:], rows[:, 0]
    equations = list(file.linearity)
    return System(A, b, A[equations], b[equations], len(file.rows), tuple(equations))


def _from_model(source: Source, options: ReadOptions) -> System:
    """Return a model's inequalities, followed by its finite bounds, column by column."""
    from scipy import sparse

    from hullframe.io.models import read_model

    _refuse_columns(source, options)
    model = read_model(source, options.encoding).constraints()
    columns, side = np.nonzero(np.isfinite(model.bounds))
    sign = 2.0 * side - 1
    shape = len(columns), len(model.bounds)
    limits = sparse.csr_array((sign, (np.arange(len(columns)), columns)), shape)
    b = np.concatenate([model.b, sign * model.bounds[columns, side] + 0.0])
    return System(sparse.vstack([model.A, limits], "csr"), b, model.A_eq, model.b_eq, len(b))


def _from_arrays(source: Source, named: dict[str, np.ndarray], options: ReadOptions) -> System:
    _refuse_columns(source, options)
    if "b" not in named or ("A_eq" in named) != ("b_eq" in named) or named["A"].ndim != 2:
        raise source.error("expected a matrix A and a vector b, and perhaps both A_eq and b_eq")
    A, b = named["A"], named["b"]
    return System(A, b, named.get("A_eq", A[:0]), named.get("b_eq", b.ravel()[:0]), len(A))


def _refuse_columns(source: Source, options: ReadOptions) -> None:
    if options.columns is not None:
        raise source.error("--columns applies to tables of halfspaces only")


def _check_bound_is_last(rows: Rows) -> None:
    """Refuse a header such as b, a1, a2, under which a coefficient would pass for the bound."""
    names = [fold(name) for name in rows.coordinate_names]
    numbered = all(re.fullmatch(r"b|[ax]_?\d+", name) for name in names)
    if not names or names[-1] in {"b", *_BOUND_NAMES}:
        return
    for name in names:
        if name in _BOUND_NAMES or (name == "b" and numbered):
            raise rows.source.error(
                f"the column {name} is not the last, but each row is read as a_1 .. a_d b for "
                "a . x <= b: give the order with --columns"
            )


def _check_relations(table: Table, count: int) -> None:
    """Refuse a column of signs such as >=, which would pass for labels and be ignored."""
    if not table.layout.labels or not count or _RELATIONS.isdisjoint(table.cells([0])[0]):
        return
    for row, cells in enumerate(table.cells(range(count))):
        for column, cell in enumerate(cells):
            if cell in _RELATIONS - _AT_MOST:
                raise table.source.error(
                    f"row {row} has {quoted(cell)} in {describe_column(table.names, column)}, "
                    "but every row must mean a . x <= b"
                )
