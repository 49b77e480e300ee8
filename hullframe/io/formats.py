"""Choosing the reader for a file, by its first bytes and its extension.

A reader is imported only for a file that needs it, which keeps the command quick to start.
"""

from __future__ import annotations

import importlib
import re

from hullframe.io import qhull
from hullframe.io.rows import ReadOptions, Rows
from hullframe.io.source import Source
from hullframe.io.text import open_text

# Each format's reader, as module.name, and its extensions.
_FORMATS = {
    "table": ("table.Table", ""),
    "xyz": ("table.read_xyz", ""),
    "wkt column": ("wkt.read_wkt_column", ""),
    "qhull": ("qhull.read_qhull", ""),
    "grid": ("grids.read_grid", ""),
    "xlsx": ("sheets.read_xlsx", ".xlsx .xlsm"),
    "parquet": ("parquet.read_parquet", ".parquet"),
    "npy": ("arrays.NpyRows", ".npy"),
    "npz": ("arrays.read_npz", ".npz"),
    "mat": ("matlab.read_mat", ""),
    "mtx": ("market.read_mtx", ".mtx"),
    "ply": ("ply.read_ply", ".ply"),
    "pcd": ("pcd.read_pcd", ".pcd"),
    "stl": ("meshes.read_stl", ".stl"),
    "obj": ("meshes.read_obj", ".obj"),
    "off": ("meshes.read_off", ".off"),
    "gltf": ("gltf.read_gltf", ".glb .gltf"),
    "las": ("las.LasRows", ".las .laz"),
    "wkt": ("wkt.read_wkt", ".wkt"),
    "geojson": ("geojson.read_geojson", ".geojson .geojsonl .json"),
    "shapefile": ("shapefiles.read_shapefile", ".shp"),
    "cdd": ("cdd.read_ext", ".ine .ext"),
    "model": ("", ".mps .lp"),
}
_EXTENSIONS = {suffix: name for name, (_, known) in _FORMATS.items() for suffix in known.split()}
_TABLES = {".csv": "table", ".tsv": "table", ".xyz": "xyz", ".pts": "xyz"}
_MAGIC = {
    b"\x93NUMPY": "npy",
    b"LASF": "las",
    b"glTF": "gltf",
    b"ply\n": "ply",
    b"ply\r": "ply",
    b"PAR1\x15": "parquet",
    b"MATLAB 5.0 MAT": "mat",
    b"MATLAB 7.3 MAT": "mat",
    b"# .PCD": "pcd",
    b"\0\0\x27\x0a\0\0\0\0": "shapefile",
}
_HEAD = 4096
_WKT = r"(SRID=\d+;\s*)?((MULTI)?(POINT|LINESTRING|POLYGON)|LINEARRING|GEOMETRYCOLLECTION)[ ZM]*"
# These would pass for tables, so they are known under any extension.
_HEADERS = {
    "mtx": r"(?i)\s*%+MatrixMarket",
    "grid": r"(?i)\s*(n(cols|rows)\s+\d+\s+n(cols|rows)\s|[xy]llc[oe]|cellsize\s|north:|DSAA\s)",
}
_OPENINGS = {
    "ply": r"ply\n",
    "gltf": r'(?s)\s*\{(?!.*"coordinates").*"(asset|accessors|bufferViews|meshes)"\s*:',
    "geojson": r'[\s\x1e]*(\{\s*"|\[\s*\[)',
    "wkt": rf"(?i)(#.*\n|\s)*{_WKT}\s*(\(|EMPTY)",
    "stl": r"(?i)\s*solid.*\s+facet\s",
    "off": r"(#.*\n|\s)*(ST)?C?N?4?n?OFF\s*[\d#]",
    "obj": r"((#|mtllib |usemtl |[ogs] ).*\n|\s)*(v\s.*\n){2}",
    "pcd": r"(#.*\n|VERSION .*\n)*FIELDS ",
    "model": r"(\*.*\n|\s)*NAME\b.*\n(.*\n){0,9}?ROWS\s*\n|(\\.*\n|\s)*"
    r"(?i:m(in|ax)(imi[sz]e|imum)?\s(.*\n)+?[ \t]*(subject to|such that|s\.?t\.?)\s)",
    "cdd": r"(.*\n)*?[ \t]*begin\s+(\d+|\*+)\s+\d+\s+(integer|rational|real)",
}


def identify(source: Source, options: ReadOptions) -> tuple[str, Source]:
    """Return the format, and the file that has it: `source`, or the file that it is a zip of."""
    if not source.head(4).startswith(b"PK\x03\x04"):
        kind = _detect(source, options)
        if options.part is not None and kind != "mat":
            raise source.error("--part applies to workbooks, archives and .mat files only")
        return kind, source
    from hullframe.io import archives

    if (kind := archives.zip_format(source)) != "zip":
        return kind, source
    inner = archives.member(source, options.part)
    return _detect(inner, options), inner


def open_rows(source: Source, options: ReadOptions) -> Rows:
    return read_as(*identify(source, options), options)


def read_as(kind: str, source: Source, options: ReadOptions) -> Rows:
    if kind == "model":
        raise source.error("this is a linear program: use hullframe halfspaces")
    module, reader = _FORMATS[kind][0].split(".")
    return getattr(importlib.import_module(f"hullframe.io.{module}"), reader)(source, options)


def stl_triangles(source: Source) -> int:
    """Return the count that `source` gives if it is taken for a binary STL file."""
    return int.from_bytes(source.head(84)[80:], "little")


def is_binary_stl(source: Source) -> bool:
    # The word "solid" proves nothing: many binary files start with it too.
    return source.size == 84 + 50 * stl_triangles(source)


def mentions_geometry(text: str) -> bool:
    position = r"\([( ]*+[-+\d.e]++ ++[-+\d.]"
    return "(" in text and bool(re.search(f"(?i){_WKT}{position}", text[:_HEAD]))


def _detect(source: Source, options: ReadOptions) -> str:
    head, suffix = source.head(_HEAD), source.suffix
    for magic, name in _MAGIC.items():
        if head.startswith(magic):
            return name
    if suffix in _EXTENSIONS:
        return _EXTENSIONS[suffix]
    if suffix == ".mat" and b"\0" in head:  # MATLAB and Octave also save text under this name
        return "mat"
    if is_binary_stl(source):
        return "stl"
    with open_text(source, options.encoding) as stream:
        return _detect_text(source, stream.read(_HEAD), options)


def _detect_text(source: Source, text: str, options: ReadOptions) -> str:
    for name, opening in (_HEADERS if source.suffix in _TABLES else _HEADERS | _OPENINGS).items():
        if re.match(opening, text):
            return name
    if text.count("# name: ") > 1 and "# type: " in text:
        raise source.error("holds several of Octave's variables as text: save them with -v7")
    if not options.halfspaces and mentions_geometry(text):
        return "wkt column"
    if qhull.looks_like_qhull(source, text, options):
        return "qhull"
    return _TABLES.get(source.suffix, "table")
