"""Well-known text, alone or in a column of a table: every position in file order.

GEOS's reader is not used: it rounds integers, names no line, and recurses without a limit.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from hullframe.io.geojson import only_system, position_width
from hullframe.io.limits import check_width
from hullframe.io.numbers import is_number, quoted
from hullframe.io.rows import AXES, LoadedRows, ReadOptions, Rows, fold, other_columns
from hullframe.io.source import Source
from hullframe.io.text import text_of
from hullframe.io.words import to_matrix

_START = re.compile(
    r"\s*+(SRID=\d+;\s*+)?((MULTI)?(POINT|LINESTRING|POLYGON)|LINEARRING|GEOMETRYCOLLECTION)"
    r"\s*+(ZM|Z|M)?\s*+(\(|EMPTY)",
    re.IGNORECASE,
)
_TOKEN = re.compile(r"[(),]|SRID=(\d+);|[^(),\s][^(),\n]*", re.IGNORECASE)
_LINES_TO_TRY = 100


def read_wkt(source: Source, options: ReadOptions) -> Rows:
    """Read one geometry or several."""
    text = text_of(source, options.encoding).rstrip()
    if "#" in text:
        text = re.sub(r"(?m)^[ \t]*+#.*", "", text)
    if re.match(r'\s*+"', text) or (not _START.match(text) and _geometry_column(text)):
        return read_wkt_column(source, options)
    return _read_geometries(source, [(1, text)], options)


def read_wkt_column(source: Source, options: ReadOptions) -> Rows:
    """Read the geometries in a table, unless --columns asks for other columns of it."""
    from hullframe.io.table import Table

    text = text_of(source, options.encoding)
    if not (found := _geometry_column(text)):
        return Table(source, options)
    delimiter, column = found
    records = [(line, cells) for line, cells in _records(source, text, delimiter) if any(cells)]
    start = next((at for at, (_, c) in enumerate(records) if any(map(_START.match, c))), 0)
    width = len(records[start][1])
    check_width(source.name, width)
    while start and len(above := records[start - 1][1]) == width and any(map(is_number, above)):
        start -= 1  # a damaged row, and no header
    headers = [cells for _, cells in records[:start] if len(cells) == width and cells[column]]
    names = headers[-1] if headers else [str(c + 1) for c in range(width)]
    asked = options.columns.split(",") if isinstance(options.columns, str) else options.columns
    wanted = {fold(str(word)) for word in asked or ()}
    if wanted and wanted <= {fold(names[column]), str(column + 1)}:
        options = replace(options, columns=None)
    elif wanted - set(AXES) or wanted & set(map(fold, names)):
        return Table(source, options)
    cells = [(line, "".join(cells[column:][:1]), cells) for line, cells in records[start:]]
    for line, cell, row in cells:
        if not cell and any(map(_START.match, row)):
            raise source.error(f"expected the geometry in column {column + 1}", line)
    rows = _read_geometries(source, [(line, cell) for line, cell, _ in cells if cell], options)
    rows.notes += other_columns(names, [column], options)
    for c, cell in enumerate(records[start][1]):
        if c != column and not wanted and (_START.match(cell) or fold(names[c]) == "x"):
            rows.notes.append(f"reading {names[column]}, not {names[c]}: choose with --columns")
    if empty := sum(not cell for _, cell, _ in cells) + start - bool(headers):
        rows.notes.append(f"{empty} of the lines have no geometry")
    return rows


def _geometry_column(text: str) -> tuple[str, int] | None:
    """Return the delimiter that cuts out a whole geometry, and that one's column."""
    for line in text.split("\n", _LINES_TO_TRY)[:_LINES_TO_TRY]:
        for delimiter in "\t;|,":
            quote = line.count('"') % 2 == 0
            cells = re.findall(rf'(?:^|[{delimiter}]) *+("(?:[^"]|"")*+"|[^{delimiter}]*+)', line)
            for column, cell in enumerate(cell.strip(' "') for cell in cells if quote):
                if (
                    _START.match(cell)
                    and cell.endswith(")")
                    and (len(cells) > 1 or delimiter == ",")
                ):
                    return delimiter if len(cells) > 1 or '"' in line else "\t", column
    return None


def _records(source: Source, text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    lines = (line + "\n" for line in text.split("\n"))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    usual = csv.field_size_limit(min(len(text) + 1, 2**31 - 1))  # a polygon is one long cell
    try:
        return [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error:
        raise source.error("the quotation marks do not match", reader.line_num) from None
    finally:
        csv.field_size_limit(usual)


def _read_geometries(
    source: Source, texts: Iterable[tuple[int, str]], options: ReadOptions
) -> Rows:
    systems: set[str] = set()
    found = [row for line, text in texts for row in _positions(source, text, line, systems)]
    srid = only_system(source, systems)
    width = position_width(source, [len(words) for _, words in found], options)
    lines = [(line, " ".join(words)) for line, words in found]
    values = to_matrix(source, lines, range(width), exact=options.exact)
    rows = LoadedRows(source, values, options, AXES[:width])
    rows.crs = f"urn:ogc:def:crs:EPSG::{srid}" if srid else None
    return rows


def _positions(
    source: Source, text: str, line: int, systems: set[str]
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line and the numbers, as typed, of each position. SRIDs go to `systems`."""
    if not _START.match(text):
        problem = "not well-known text: expected a geometry such as POINT (1 2)"
        raise source.error(f"{problem}, found {quoted(text.strip())}", line)
    depth, seen, measured = 0, 0, False
    for token in _TOKEN.finditer(text):
        line, seen = line + text.count("\n", seen, token.start()), token.start()
        words = token[0].split()
        if token[0] in "(,)":
            depth += {"(": 1, ",": 0, ")": -1}[token[0]]
        elif token[1]:
            systems.add(token[1])
        elif start := _START.match(text, token.start()):
            measured = (start[5] or "").upper() == "M"
        elif token[0].strip().upper() != "EMPTY":
            if depth < 1:
                raise source.error(f"expected a geometry, found {quoted(token[0])}", line)
            if len(words) > 4:
                raise source.error(f"expected one position, found {quoted(token[0])}", line)
            yield line, words[:2] if measured else words
    if depth:
        raise source.error("the brackets do not match", line)


def wkt_bytes(shape: Any) -> bytes:
    """Write a point, line or polygon with every digit, which GEOS's own writer does not."""
    import shapely

    kind = shape.geom_type.upper()
    if shape.is_empty:
        return f"{kind} EMPTY\n".encode()
    body = ", ".join(f"{x!r} {y!r}" for x, y in shapely.get_coordinates(shape).tolist())
    return (f"{kind} (({body}))\n" if kind == "POLYGON" else f"{kind} ({body})\n").encode()
