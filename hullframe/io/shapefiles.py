"""ESRI shapefiles, plain or zipped, through pyshp: every position in file order."""

from __future__ import annotations

import io
import itertools
import struct
import warnings

import numpy as np

from hullframe.base.extras import require
from hullframe.io.archives import member_names, open_zip
from hullframe.io.rows import AXES, PartlyUsedRows, ReadOptions, Rows, choose_part
from hullframe.io.source import Source

_PARTS = (".shp", ".shx", ".dbf", ".prj")
_HEADER_BYTES = 100
_WITH_HEIGHTS = (11, 13, 15, 18, 31)


def read_shapefile(source: Source, options: ReadOptions) -> Rows:
    shapefile = require("shapefile", "shapefile", "reading shapefiles")
    files = _unzipped(source, options.part) if source.head(2) == b"PK" else _beside(source)
    with source.blamed("shapefile"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a stale size in the header, which is not relied on
        reader = shapefile.Reader(shp=io.BytesIO(_live_records(files)))
        width = 3 if reader.shapeType in _WITH_HEIGHTS else 2
        positions = []
        sizes: list[int] = []
        for shape in reader.iterShapes():
            if shape.shapeType not in (0, reader.shapeType):
                raise ValueError(f"record {len(sizes) + 1} is of another type than the file")
            sizes.append(len(shape.points))
            heights = zip(shape.z) if width == 3 and shape.points else [()] * sizes[-1]
            positions += [(*xy[:2], *z) for xy, z in zip(shape.points, heights, strict=True)]
        deleted = np.repeat(_deleted(files.get(".dbf"), len(sizes)), sizes)
    values = np.array(positions, float).reshape(-1, width)
    rows = PartlyUsedRows(
        source, values, options, AXES[:width], deleted, "deleted records hold {} positions"
    )
    if 0 in sizes:
        rows.notes.append(f"{sizes.count(0)} of the {len(sizes)} records have no shape")
    rows.crs = files.get(".prj", b"").decode("latin-1").strip() or None
    return rows


def _beside(source: Source) -> dict[str, bytes]:
    stem = source.name.rpartition(".")[0]
    found = {".shp": source.read()}
    for suffix in _PARTS[1:]:
        if other := source.neighbour(stem + suffix) or source.neighbour(stem + suffix.upper()):
            found[suffix] = other.read()
    return found


def _unzipped(source: Source, part: str | None) -> dict[str, bytes]:
    with open_zip(source) as archive:
        names = member_names(archive)
        layers = [name[:-4] for name in names if name.lower().endswith(".shp")]
        stem = choose_part(source, layers, part and part.removesuffix(".shp"), "layers")
        own = [name for name in names if name[:-4] == stem and name[-4:].lower() in _PARTS]
        return {name[-4:].lower(): archive.read(name) for name in own}


def _live_records(files: dict[str, bytes]) -> bytes:
    """Return the main file with its records checked, and without the gaps that editing leaves."""
    data = files[".shp"]
    if data[:4] != b"\0\0\x27\x0a" or len(data) < max(_HEADER_BYTES, 2 * _number(data, 24)):
        raise ValueError("it is shorter than its header says")
    starts = [_HEADER_BYTES]
    if ".shx" in files:
        index = files[".shx"]
        starts = [2 * _number(index, at) for at in range(_HEADER_BYTES, len(index), 8)]
    else:
        while starts[-1] < len(data):
            starts.append(starts[-1] + 8 + 2 * _number(data, starts[-1] + 4))
        starts.pop()
    spans = [(start, start + 8 + 2 * _number(data, start + 4)) for start in starts]
    ordered = [(0, _HEADER_BYTES), *sorted(spans), (len(data), 0)]
    if any(first[1] > second[0] for first, second in itertools.pairwise(ordered)):
        raise ValueError("its records overlap or are cut short")
    if data[ordered[-2][1] :].strip(b"\0\x1a"):
        raise ValueError("its .shx file lists too few records: rebuild or delete that")
    return data[:_HEADER_BYTES] + b"".join(data[start:stop] for start, stop in spans)


def _number(data: bytes, at: int) -> int:
    return struct.unpack_from(">I", data, at)[0]


def _deleted(table: bytes | None, count: int) -> np.ndarray:
    """Tell which records the dBASE table marks as deleted."""
    if not table:
        return np.zeros(count, bool)
    start, size = struct.unpack_from("<HH", table, 8)
    return np.frombuffer(table[start :: max(size, 1)][:count].ljust(count), "S1") == b"*"
