"""Choosing the reader for a file, by its first bytes and its extension."""

from __future__ import annotations

import re
from collections.abc import Callable

from hullframe.errors import InputError
from hullframe.io import arrays, gis, glb, las, meshes, ply, qhull
from hullframe.io.cdd import CddFile, read_cdd
from hullframe.io.rows import LoadedRows, ReadOptions, Rows
from hullframe.io.source import Source, extension
from hullframe.io.table import Table
from hullframe.io.text import open_text

_HEAD = 4096
_MAGIC = {b"\x93NUMPY": "npy", b"LASF": "las", b"glTF": "glb", b"ply\n": "ply", b"ply\r": "ply"}
_EXTENSIONS = {
    **{
        f".{name}": name for name in ("npy", "npz", "ply", "stl", "obj", "off", "glb", "las", "wkt")
    },
    **dict.fromkeys((".geojson", ".geojsonl", ".json"), "geojson"),
    **dict.fromkeys((".ine", ".ext"), "cdd"),
    ".laz": "las",
    **dict.fromkeys((".mps", ".lp"), "model"),
}
_TABLES = {".csv": "table", ".tsv": "table", ".xyz": "xyz", ".pts": "xyz"}
_OPENINGS = {
    "ply": re.compile(r"ply\n"),
    "geojson": re.compile(r'[\s\x1e]*(\{\s*"|\[\s*\[)'),
    "wkt": gis.WKT_START,
    "stl": re.compile(r"\s*solid.*\s+facet\s", re.IGNORECASE),
    "off": re.compile(rf"(#.*\n|\s)*{meshes.OFF_KEYWORD.pattern}\s*[\d#]"),
    "obj": re.compile(r"((#|mtllib |usemtl |[ogs] ).*\n|\s)*(v\s.*\n){2}"),
    "model": re.compile(
        r"(\*.*\n|\s)*NAME\b.*\n(.*\n){0,9}?ROWS\s*\n"
        r"|(\\.*\n|\s)*(?i:m(in|ax)(imi[sz]e|imum)?\s(.*\n)+?\s*(subject to|such that|s\.?t\.?)\s)"
    ),
    "cdd": re.compile(r"(.*\n)*?\s*begin\s+(\d+|\*+)\s+\d+\s+(integer|rational|real)"),
}


def detect_format(source: Source, options: ReadOptions) -> str:
    head, suffix = source.head(_HEAD), extension(source.name)
    for magic, name in _MAGIC.items():
        if head.startswith(magic):
            return name
    if suffix in _EXTENSIONS:
        return _EXTENSIONS[suffix]
    if head.startswith(b"PK\x03\x04") and b".npy" in head:
        return "npz"
    if meshes.is_binary_stl(source):
        return "stl"
    with open_text(source, options.encoding) as stream:
        text = stream.read(_HEAD)
    if suffix not in _TABLES:
        for name, opening in _OPENINGS.items():
            if opening.match(text):
                return name
    return "qhull" if qhull.looks_like_qhull(text) else _TABLES.get(suffix, "table")


def open_rows(source: Source, options: ReadOptions) -> Rows:
    kind = detect_format(source, options)
    if kind == "model":
        raise source.error("this is a linear program: use hullframe halfspaces")
    return _READERS[kind](source, options)


def cdd_file(source: Source, options: ReadOptions) -> CddFile:
    try:
        return read_cdd(source.path, exact=options.exact)
    except InputError as error:
        raise InputError(str(error).replace(source.path, source.name, 1)) from None


def _read_ext(source: Source, options: ReadOptions) -> Rows:
    file = cdd_file(source, options)
    try:
        points = file.points()
    except InputError as error:
        raise source.error(str(error)) from None
    return LoadedRows(source, points, options)


_READERS: dict[str, Callable[[Source, ReadOptions], Rows]] = {
    "table": Table,
    "xyz": lambda source, options: Table(source, options, xyz=True),
    "npy": arrays.NpyRows,
    "npz": arrays.read_npz,
    "ply": ply.read_ply,
    "stl": meshes.read_stl,
    "obj": meshes.read_obj,
    "off": meshes.read_off,
    "glb": glb.read_glb,
    "las": las.LasRows,
    "wkt": gis.read_wkt,
    "geojson": gis.read_geojson,
    "qhull": qhull.read_qhull,
    "cdd": _read_ext,
}
