"""GeoJSON: every position in file order, the closing ones of rings too."""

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

_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_GEOMETRIES = r"(?i)(Multi)?(Point|LineString|Polygon)|LinearRing"


class _Number(str):
    """A JSON number as it was typed."""


def read_geojson(source: Source, options: ReadOptions) -> Rows:
    """Read one object, or several in a row, or bare lists of coordinates."""
    text = text_of(source, options.encoding).replace("\x1e", " ").rstrip()
    decoder = json.JSONDecoder(parse_float=_Number, parse_int=_Number, parse_constant=_Number)
    positions: list[list[str]] = []
    systems: set[str] = set()
    end, bare = 0, text.lstrip().startswith("[")
    try:
        while end == 0 or end < len(text):
            start = re.compile(r"\S|$").search(text, end)
            item, end = decoder.raw_decode(text, start.start() if start else end)
            if bare and isinstance(item, list):
                positions += _flattened(item)
            else:
                positions += _positions(source, item, systems)
    except json.JSONDecodeError as error:
        raise source.error(f"not JSON: {error.msg} at column {error.colno}", error.lineno) from None
    except RecursionError:
        raise source.error("the JSON is nested too deeply") from None
    lengths = [len(position) for position in positions]
    width = _even_width(source, lengths) if bare else position_width(source, lengths, options)
    try:
        values = to_numbers(
            [cell for row in positions for cell in row[:width]], exact=options.exact
        )
    except BadCell as bad:
        raise source.error(f"row {bad.position // width}: {bad}") from None
    rows = LoadedRows(source, values.reshape(-1, width), options, () if bare else AXES[:width])
    rows.crs = only_system(source, systems)
    if max(lengths, default=0) > 3 and not bare:
        rows.notes.append("what follows the height in a position is not a coordinate")
    return rows


def only_system(source: Source, systems: set[str]) -> str | None:
    if len(systems) > 1:
        raise source.error(f"mixes the coordinate systems {' and '.join(sorted(systems)[:2])}")
    return next(iter(systems), None)


def _crs_name(crs: Any) -> str:
    """Return the name in the crs member of GeoJSON before RFC 7946, which GDAL still writes."""
    known = crs.get("properties") if isinstance(crs, dict) else None
    if not isinstance(known, dict):
        return crs if isinstance(crs, str) else json.dumps(crs)
    return str(known.get("name") or known.get("href") or f"EPSG:{known.get('code')}")


def _positions(source: Source, item: Any, systems: set[str]) -> Iterator[list[str]]:
    """Yield the positions in an object, and add its coordinate systems to `systems`."""
    kind = item.get("type") if isinstance(item, dict) else None
    if not isinstance(kind, str):
        raise source.error("not GeoJSON: expected an object with a 'type'")
    if item.get("crs"):
        systems.add(_crs_name(item["crs"]))
    if kind == "Feature":
        if item.get("geometry") is not None:
            yield from _positions(source, item["geometry"], systems)
        return
    if kind not in _MEMBERS and not re.fullmatch(_GEOMETRIES, kind):
        raise source.error(f"not GeoJSON: there is no type {quoted(kind)}")
    key = _MEMBERS.get(kind, "coordinates")
    if not isinstance(item.get(key), list):
        raise source.error(f"not GeoJSON: a {quoted(kind)} has no list of {key}")
    if kind in _MEMBERS:
        for member in item[key]:
            yield from _positions(source, member, systems)
    else:
        yield from _flattened(item[key])


def _flattened(nested: list[Any]) -> Iterator[list[str]]:
    if all(isinstance(member, list) for member in nested):
        for member in nested:
            yield from _flattened(member)
    else:
        yield [cell if isinstance(cell, _Number) else json.dumps(cell) for cell in nested]


def position_width(source: Source, lengths: list[int], options: ReadOptions) -> int:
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


def geojson_bytes(shape: Any, crs: str | None) -> bytes:
    feature = {"type": "Feature", "properties": {}, "geometry": shape.__geo_interface__}
    if crs is not None:
        feature["crs"] = {"type": "name", "properties": {"name": crs}}
    return json.dumps(feature).encode() + b"\n"
