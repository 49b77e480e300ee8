"""Parquet and GeoParquet files, through pyarrow."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from hullframe.base.columns import may_be_data, saved_index
from hullframe.base.extras import require
from hullframe.base.numbers import as_matrix
from hullframe.base.objects import coordinates
from hullframe.errors import InputError
from hullframe.io.formats import mentions_geometry
from hullframe.io.limits import check_expansion, check_width
from hullframe.io.rows import (
    AXES,
    LoadedRows,
    ReadOptions,
    Rows,
    choose_columns,
    chunk_rows,
    describe_column,
    join_chunks,
    other_columns,
)
from hullframe.io.sheets import read_cells
from hullframe.io.source import Source

_ROWS_TO_TRY = 10


def read_parquet(source: Source, options: ReadOptions) -> Rows:
    with _opened(source) as file:
        schema, count = file.schema_arrow, file.metadata.num_rows
        check_width(source.name, len(schema))
        groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
        values = sum(
            group.column(c).num_values for group in groups for c in range(group.num_columns)
        )
        expanded = max(
            8 * count * len(schema), 8 * values, sum(group.total_byte_size for group in groups)
        )
        check_expansion(source.name, source.size, expanded)
        if sum(group.num_rows for group in groups) != count:
            raise ValueError("its counts of rows disagree")
        geo = (schema.metadata or {}).get(b"geo")
        if geo and options.columns is None and not options.halfspaces:
            return _geometries(source, file, json.loads(geo), options)
        if (column := _vector_column(source, schema, options)) is not None:
            return _vectors(source, file, column, options)
        batch = next(file.iter_batches(_ROWS_TO_TRY, use_threads=False), None)
        first = batch.to_pylist() if batch else []
        text = " ".join(cell for row in first for cell in row.values() if isinstance(cell, str))
        if options.halfspaces or mentions_geometry(text):  # tables understand senses and WKT
            unnamed = [name for name in saved_index(schema) if name.startswith("__index_level_")]
            table = file.read().drop_columns(unnamed)
            cells = zip(*(column.to_pylist() for column in table.columns), strict=True)
            return read_cells(source, [table.column_names, *cells], replace(options, header=True))
        rows = ParquetRows(source, schema, count, options)
        labels = set(schema.names).difference(rows.coordinate_names, saved_index(schema))
        for name in sorted(labels) if options.columns is None else ():
            if may_be_data(row[name] for row in first if isinstance(row[name], str)):
                rows.notes.append(f"{name} holds numbers as text, and is taken for labels")
        return rows


class ParquetRows(Rows):
    """The numeric columns, read in batches. The index that pandas saved is a label."""

    def __init__(self, source: Source, schema: Any, count: int, options: ReadOptions) -> None:
        from pyarrow import types

        numeric = list(map(_holds_numbers, schema.types))
        if options.columns is None:
            labels = saved_index(schema)
            columns = [
                c for c, name in enumerate(schema.names) if numeric[c] and name not in labels
            ]
            suspects = [
                c
                for c, kind in enumerate(schema.types)
                if types.is_nested(kind) or "binary" in str(kind)
            ]
        else:
            columns = suspects = choose_columns(source, options.columns, schema.names, len(schema))
        for column in suspects:
            if not numeric[column]:
                raise source.error(
                    f"{describe_column(schema.names, column)} holds {schema.types[column]}, "
                    "not plain numbers: choose the coordinates with --columns"
                )
        if not columns:
            raise source.error("no column holds numbers")
        super().__init__(source, schema.names, columns)
        self.notes += other_columns(self.names, columns, options)
        self._count = count

    @property
    def nbytes(self) -> int:
        return 8 * self._count * len(self.columns)

    def chunks(self) -> Iterator[np.ndarray]:
        for start, batch in self._batches(self.coordinate_names):
            with self.source.blamed("Parquet"):
                fields = [self._numbers(batch[self.names[c]], c, start)[None] for c in self.columns]
            yield self.finite(join_chunks(fields, len(batch)).T, start)

    def cells(self, indices: Sequence[int]) -> list[list[str]]:
        found = []
        for start, batch in self._batches():
            low, high = np.searchsorted(indices, [start, start + len(batch)])
            with self.source.blamed("Parquet"):
                taken = batch.take(np.array(indices[low:high], int) - start)
                columns = [column.to_pylist() for column in taken.columns]
            for row in zip(*columns, strict=True):
                found.append(["" if value is None else str(value) for value in row])
        return found

    def _batches(self, names: list[str] | None = None) -> Iterator[tuple[int, Any]]:
        start = 0
        with _opened(self.source) as file:
            step = chunk_rows(len(names or self.names))
            for batch in file.iter_batches(step, columns=names, use_threads=False):
                yield start, batch
                start += len(batch)
        if start != self._count:
            raise self.source.error(f"promises {self._count} rows, but holds {start}")

    def _numbers(self, values: Any, column: int, start: int) -> np.ndarray:
        if values.null_count:
            row = start + values.is_null().index(True).as_py()
            place = describe_column(self.names, column)
            raise InputError(f"{self.source.name}, row {row}: {place} is missing")
        array = values.to_numpy(zero_copy_only=False)
        return as_matrix(array[:, None], self.source.name)[:, 0] if array.dtype == object else array


def _holds_numbers(kind: Any) -> bool:
    from pyarrow import types

    return bool(types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind))


def _vector_column(source: Source, schema: Any, options: ReadOptions) -> int | None:
    """Return the column that has a whole row in each cell, if it is chosen or has no rival."""
    from pyarrow import types

    if options.columns is None:
        labels = saved_index(schema)
        columns = [
            c
            for c, field in enumerate(schema)
            if (_holds_numbers(field.type) or types.is_nested(field.type))
            and field.name not in labels
        ]
    else:
        columns = choose_columns(source, options.columns, schema.names, len(schema))
    return columns[0] if len(columns) == 1 and types.is_nested(schema.types[columns[0]]) else None


def _vectors(source: Source, file: Any, column: int, options: ReadOptions) -> Rows:
    """Read a column of lists, such as embeddings, or of structures such as {x, y, z}."""
    import pyarrow

    names, place = file.schema_arrow.names, describe_column(file.schema_arrow.names, column)
    cells = file.read([names[column]], use_threads=False).column(0)
    if pyarrow.types.is_struct(cells.type):
        fields = [field.name for field in cells.type]
        values = np.asarray(coordinates(pyarrow.table(cells.flatten(), names=fields)))
    else:
        cells = cells.combine_chunks()
        lengths = cells.value_lengths().fill_null(0).to_numpy()
        for row in np.flatnonzero((lengths != lengths[:1]) | (lengths == 0))[:1]:
            raise source.error(f"row {row} has {lengths[row]} numbers in {place}")
        if not len(cells) or not _holds_numbers(cells.type.value_type):
            raise source.error(f"{place} holds no lists of numbers")
        flat = cells.flatten().to_numpy(zero_copy_only=False).reshape(len(cells), -1)
        values = as_matrix(flat, source.name) if flat.dtype == object else flat
    rows = LoadedRows(source, values, replace(options, columns=None))
    rows.notes += other_columns(names, [column], options)
    return rows


def _geometries(source: Source, file: Any, geo: dict[str, Any], options: ReadOptions) -> Rows:
    import shapely

    name = geo["primary_column"]
    shapes = shapely.from_wkb(file.read([name]).column(0).to_numpy())
    try:
        values = np.asarray(coordinates(shapes)) if len(shapes) else np.empty((0, 2))
    except InputError as error:
        raise source.error(str(error)) from None
    rows = LoadedRows(source, values, options, AXES[: values.shape[1]])
    names = file.schema_arrow.names
    rows.notes += other_columns(names, [names.index(name)], options)
    if code := (geo["columns"][name].get("crs") or {}).get("id"):
        rows.crs = f"urn:ogc:def:crs:{code['authority']}::{code['code']}"
    return rows


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    parquet = require("pyarrow.parquet", "parquet", "reading Parquet files")
    with source.open() as stream, source.blamed("Parquet"):
        yield parquet.ParquetFile(stream, pre_buffer=False, page_checksum_verification=True)
