"""Tables in memory: pandas, polars and Arrow frames, and structured arrays.

Numeric columns are the coordinates. Text, categories and dates are labels.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from hullframe.errors import InputError

_LARGEST_EXACT_FLOAT = 2**53
_NUMBER_AS_TEXT = r"\s*[-+]?(\d+([.,]\d+)*\.?|\.\d+)([eE][-+]?\d+)?\s*"
_DECIMAL = r"[-+]?[\d.]++(e[-+]?\d++)?"
_GEOMETRY = r"(srid=\d+;)?\w*(point|string|polygon|curve|surface)[ zm]*+"
_POSITION = (
    rf"(?i)({_GEOMETRY})?[(\[][(\[ ]*+{_DECIMAL}[, ]++{_DECIMAL}"
    r"|-?\d++\.\d++[, ]++-?\d++\.\d++$"
    r"|010[1-7]0000[02468ace]0[\da-f]{32}"
)


class Column(NamedTuple):
    """`kind` is as NumPy's, with "U" for a column that is declared to be text or categories."""

    name: Any
    kind: str
    values: np.ndarray
    missing: np.ndarray
    labels: Any = None

    def cell(self, row: int) -> str:
        """Name a cell by position, and by its index label too where that says something else."""
        label = str(row if self.labels is None else self.labels[row])
        place = f"row {row}" if label == str(row) else f"row {row} (index {label})"
        return place if self.name is None else f"{place}, column {self.name!r}"


def pandas_column(series: Any) -> Column:
    missing = series.isna().to_numpy()
    is_text = series.dtype.name == "category" or (
        series.dtype.kind not in "biufc"
        and series.dtype != object
        and len(series)
        and missing.all()
    )
    kind = "U" if is_text else "O" if series.dtype.kind in "SU" else series.dtype.kind
    return Column(series.name, kind, series.to_numpy(), missing, series.index)


def arrow_column(name: str, column: Any) -> Column:
    """Take a column of polars or pyarrow, which turn missing integers into NaN."""
    declared = str(getattr(column, "dtype", None) or column.type).lower()
    values = (
        np.array(column.to_list(), object) if declared.endswith("int128") else column.to_numpy()
    )
    missing = np.asarray(column.is_null())
    if declared.startswith(("categorical", "enum", "dictionary")):
        return Column(name, "U", values, missing)
    if values.ndim > 1:
        raise InputError(f"column {name!r} holds sequences: pass that column alone")
    return Column(name, "O" if values.dtype.kind == "U" else values.dtype.kind, values, missing)


def saved_index(schema: Any) -> list[str]:
    """Return the columns of an Arrow schema in which pandas saved its index."""
    saved = (schema.pandas_metadata or {}).get("index_columns", [])
    return [name for name in saved if isinstance(name, str)]


def field_columns(array: np.ndarray) -> list[Column]:
    """Split a structured array. A field such as ("position", float, 3) gives several columns."""
    columns = []
    for name in array.dtype.names or ():
        field = np.asarray(array[name])
        for values in np.moveaxis(field, 0, -1).reshape(int(np.prod(field.shape[1:])), len(field)):
            if values.dtype.names:
                columns += field_columns(values)
                continue
            values = np.char.decode(values, "latin-1") if values.dtype.kind == "S" else values
            kind = "O" if values.dtype.kind in "UV" else values.dtype.kind
            columns.append(Column(name, kind, values, np.zeros(len(values), bool)))
    return columns


def table_coordinates(columns: Sequence[Column], dropped: int = 0) -> np.ndarray:
    """Return the numeric columns. The caller has left out `dropped` others."""
    numeric = [column for column in columns if not _is_label(column)]
    if not numeric:
        raise InputError("the table has no numeric column")
    if len(numeric) < len(columns) + dropped:
        import logging

        names = ", ".join(repr(column.name) for column in numeric)
        logger = logging.getLogger("hullframe")
        logger.info("using the columns %s", names)
        for column in columns:
            present = column.values[:10][~column.missing[:10]]
            if column.kind in "OU" and may_be_data(present) and _is_label(column):
                logger.warning("using the columns %s; %r is taken for labels", names, column.name)
    return _side_by_side([column_numbers(column) for column in numeric])


def is_position(text: str) -> bool:
    """Tell whether `text` starts like "(1, 2)", "1.5 2.5", or well-known text or binary."""
    return re.match(_POSITION, text) is not None


def may_be_data(labels: Iterable[object]) -> bool:
    """Tell whether most of some labels are numbers or positions."""
    found = [_looks_numeric(cell) or is_position(str(cell)) for cell in labels if cell is not None]
    return 2 * sum(found) > len(found)


def column_numbers(column: Column) -> np.ndarray:
    if column.missing.any():
        raise InputError(f"{column.cell(int(column.missing.argmax()))} is missing (NaN or NA)")
    if column.values.dtype.kind == "c":
        raise InputError(f"column {column.name!r} holds complex numbers")
    return column.values.astype(np.int64) if column.values.dtype.kind == "b" else column.values


def exceeds_floats(values: np.ndarray) -> bool:
    return bool(((values >= _LARGEST_EXACT_FLOAT) | (values <= -_LARGEST_EXACT_FLOAT)).any())


def _is_label(column: Column) -> bool:
    """Tell text, categories and dates from numbers, and refuse a column that is neither."""
    if column.kind == "m":
        raise InputError(
            f"column {column.name!r} holds durations: convert them with .dt.total_seconds(), "
            "or leave the column out"
        )
    if column.kind != "O":
        return column.kind not in "biufc"
    cells = dict(
        zip(
            np.flatnonzero(~column.missing).tolist(),
            column.values[~column.missing].tolist(),
            strict=True,
        )
    )
    if all(isinstance(cell, Number | np.bool_) for cell in cells.values()):
        return False
    for row, cell in cells.items():
        if isinstance(cell, list | np.ndarray):
            raise InputError(f"{column.cell(row)} holds a sequence: pass that column alone")
    words = [row for row, cell in cells.items() if not _looks_numeric(cell)]
    if 2 * len(words) > len(cells):
        return True
    # Mostly numbers: to call this column a label would silently lose a coordinate.
    if words:
        raise InputError(f"{column.cell(words[0])}: {cells[words[0]]!r} is not a number")
    row = next(row for row, cell in cells.items() if isinstance(cell, str))
    raise InputError(
        f"{column.cell(row)}: {cells[row]!r} is a number stored as text: "
        "convert the column, as pandas.to_numeric does, or leave it out"
    )


def _looks_numeric(cell: object) -> bool:
    if isinstance(cell, str):
        return re.fullmatch(_NUMBER_AS_TEXT, cell) is not None
    return isinstance(cell, Number)


def _side_by_side(columns: list[np.ndarray]) -> np.ndarray:
    """Join columns in a type that rounds none of them."""
    common = np.result_type(*{column.dtype for column in columns})
    integers = [column for column in columns if column.dtype.kind in "iu"]
    if common.kind == "f" and (len(integers) == len(columns) or any(map(exceeds_floats, integers))):
        common = np.dtype(object)
    return np.column_stack([column.astype(common, copy=False) for column in columns])
