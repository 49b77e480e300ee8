"""GeoJSON and well-known text: every position in file order, the closing ones of rings too."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from hullframe.io.numbers import BadCell, quoted, to_numbers
from hullframe.io.rows import AXES, LoadedRows, ReadOptions, Rows
from hullframe.io.source import Source
from hullframe.io.text import text_of
from hullframe.io.words import to_matrix

WKT_START = re.compile(
    r"\s*(SRID=\d+;\s*)?((MULTI)?(POINT|LINESTRING|POLYGON)|LINEARRING|GEOMETRYCOLLECTION)"
    r"\s*(ZM|Z|M)?\s*(\(|EMPTY)",
    re.IGNORECASE,
)
_WKT_TOKEN = re.compile(r"[(),]|SRID=\d+;|[^(),\s][^(),\n]*", re.IGNORECASE)
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}


class _Number(str):
    """A JSON number as it was typed."""


def read_geojson(source: Source, options: ReadOptions) -> Rows:
    """Read one object, or several in a row, or bare lists of coordinates."""
    text = text_of(source, options.encoding).replace("\x1e", " ").rstrip()
    decoder = json.JSONDecoder(parse_float=_Number, parse_int=_Number, parse_constant=_Number)
    positions: list[list[str]] = []
    end, bare = 0, text.lstrip().startswith("[")
    try:
        while end == 0 or end < len(text):
            start = re.compile(r"\S|$").search(text, end)
            item, end = decoder.raw_decode(text, start.start() if start else end)
            positions += (
                _flattened(item) if bare and isinstance(item, list) else _positions(source, item)
            )
    except json.JSONDecodeError as error:
        raise source.error(f"not JSON: {error.msg} at column {error.colno}", error.lineno) from None
    except RecursionError:
        raise source.error("the JSON is nested too deeply") from None
    lengths = [len(position) for position in positions]
    width = _even_width(source, lengths) if bare else _width(source, lengths, options)
    try:
        values = to_numbers([cell for row in positions for cell in row[:width]], options.exact)
    except BadCell as bad:
        raise source.error(f"row {bad.position // width}: {bad}") from None
    return LoadedRows(source, values.reshape(-1, width), options, () if bare else AXES[:width])


def _positions(source: Source, item: Any) -> Iterator[list[str]]:
    kind = item.get("type") if isinstance(item, dict) else None
    if not isinstance(kind, str):
        raise source.error("not GeoJSON: expected an object with a 'type'")
    if kind == "Feature":
        if item.get("geometry") is not None:
            yield from _positions(source, item["geometry"])
        return
    key = _MEMBERS.get(kind, "coordinates")
    if not isinstance(item.get(key), list):
        raise source.error(f"not GeoJSON: a {quoted(kind)} has no list of {key}")
    if kind in _MEMBERS:
        for member in item[key]:
            yield from _positions(source, member)
    else:
        yield from _flattened(item[key])


def _flattened(nested: list[Any]) -> Iterator[list[str]]:
    if all(isinstance(member, list) for member in nested):
        for member in nested:
            yield from _flattened(member)
    else:
        yield [cell if isinstance(cell, _Number) else json.dumps(cell) for cell in nested]


def read_wkt(source: Source, options: ReadOptions) -> Rows:
    """Read one geometry or several. Reading the text itself keeps each number as typed."""
    text = text_of(source, options.encoding)
    text = re.sub(r"^\s*?#.*", lambda m: "\n" * m[0].count("\n"), text, flags=re.MULTILINE)
    rows: list[tuple[int, list[str]]] = []
    depth, line, seen, measured = 0, 1, 0, False
    if not WKT_START.match(text):
        raise source.error("not well-known text: expected a geometry such as POINT (1 2)")
    for token in _WKT_TOKEN.finditer(text):
        line, seen = line + text.count("\n", seen, token.start()), token.start()
        if token[0] in "(,)":
            depth += {"(": 1, ",": 0, ")": -1}[token[0]]
        elif start := WKT_START.match(text, token.start()):
            measured = (start[5] or "").upper() == "M"
        elif token[0].strip().upper() != "EMPTY":
            if depth < 1:
                raise source.error(f"expected a geometry, found {quoted(token[0])}", line)
            words = token[0].split()
            if len(words) > 4:
                raise source.error(f"expected one position, found {quoted(token[0])}", line)
            rows.append((line, words[:2] if measured else words))
    if depth:
        raise source.error("the brackets do not match", line)
    width = _width(source, [len(words) for _, words in rows], options)
    lines = [(line, " ".join(words)) for line, words in rows]
    values = to_matrix(source, lines, range(width), options.exact)
    return LoadedRows(source, values, options, AXES[:width])


def _width(source: Source, lengths: list[int], options: ReadOptions) -> int:
    """Return 2 or 3. What follows the height in a position is no coordinate."""
    widths = np.minimum(lengths or [2], 3)
    if widths.min() < 2:
        raise source.error(f"row {widths.argmin()} has fewer than two coordinates")
    if widths.min() < widths.max() and options.columns is None:
        raise source.error(
            f"row {widths.argmax()} has a height and row {widths.argmin()} has none: "
            "pass --columns x,y"
        )
    return int(widths.min())


def _even_width(source: Source, lengths: list[int]) -> int:
    if not lengths:
        raise source.error("the file has no data")
    for row, length in enumerate(lengths):
        if length != lengths[0]:
            raise source.error(f"row {row} has {length} numbers, but the first has {lengths[0]}")
    return lengths[0]


def geojson_bytes(shape: Any) -> bytes:
    feature = {"type": "Feature", "properties": {}, "geometry": shape.__geo_interface__}
    return json.dumps(feature).encode() + b"\n"


def wkt_bytes(shape: Any) -> bytes:
    """Write a point, line or polygon with every digit, which GEOS's own writer does not."""
    import shapely

    kind = shape.geom_type.upper()
    if shape.is_empty:
        return f"{kind} EMPTY\n".encode()
    body = ", ".join(f"{x!r} {y!r}" for x, y in shapely.get_coordinates(shape).tolist())
    return (f"{kind} (({body}))\n" if kind == "POLYGON" else f"{kind} ({body})\n").encode()
