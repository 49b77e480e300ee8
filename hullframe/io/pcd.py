"""The Point Cloud Library's PCD files: text, binary or compressed."""

from __future__ import annotations

import re
import struct
from dataclasses import replace

import numpy as np

from hullframe.io.limits import check_width
from hullframe.io.rows import (
    PartlyUsedRows,
    ReadOptions,
    Rows,
    choose_axes,
    join_chunks,
    other_columns,
)
from hullframe.io.source import Source
from hullframe.io.text import text_of
from hullframe.io.words import content_lines, to_matrix

_DATA = r"(?m)^DATA[ \t]+(ascii|binary|binary_compressed)[ \t]*\r?$\n?"
_LONGEST_HEADER = 2**16


def read_pcd(source: Source, options: ReadOptions) -> Rows:
    """Read the points as stored. VIEWPOINT is where the sensor stood, and moves nothing."""
    text = source.head(_LONGEST_HEADER).decode("latin-1")
    if not (end := re.search(_DATA, text)) or end[1] == "ascii":
        text = text_of(source, options.encoding)
        end = re.search(_DATA, text)
    if not end:
        raise source.error("not a complete PCD file: expected a header that ends with DATA")
    lines = [line.split() for _, line in content_lines(text[: end.start()])]
    with source.blamed("PCD"):
        header = {key.upper(): words for key, *words in lines}
        count = _point_count(header)
        names, types = _fields(source, header)
        columns = choose_axes(source, options, [name for name, _ in names])
        if end[1] == "ascii":
            first = text.count("\n", 0, end.end()) + 1
            values, lost = _text(source, text[end.end() :], first, len(names), columns, options)
        else:
            fields = _binary(source.read()[end.end() :], types, count, packed=end[1] != "binary")
            chosen = [
                fields[field][:, item][None] for field, item in (names[c][1] for c in columns)
            ]
            values = join_chunks(chosen, count).T
            lost = np.isnan(values).any(axis=1)
    if len(values) != count:
        raise source.error(f"the header promises {count} points, but {len(values)} follow")
    used = [names[c][0] for c in columns]
    rows = PartlyUsedRows(
        source, values, replace(options, columns=None), used, lost, "NaN marks {} points as invalid"
    )
    rows.notes += other_columns([name for name, _ in names], columns, options)
    return rows


def _point_count(header: dict[str, list[str]]) -> int:
    counts = {int(header["POINTS"][0])} if "POINTS" in header else set()
    if "WIDTH" in header:
        counts.add(int(header["WIDTH"][0]) * int(header.get("HEIGHT", "1")[0]))
    if len(counts) != 1 or min(counts) < 0:
        raise ValueError("POINTS must be WIDTH times HEIGHT")
    return counts.pop()


def _fields(
    source: Source, header: dict[str, list[str]]
) -> tuple[list[tuple[str, tuple[int, int]]], list[np.dtype]]:
    """Return each column's name with its field and its place there, and the fields' types."""
    fields = header["FIELDS"]
    counts = list(map(int, header.get("COUNT", ["1"] * len(fields))))
    check_width(source.name, sum(map(abs, counts)))
    kinds = {"F": "<f", "I": "<i", "U": "<u"}
    described = zip(header["TYPE"], header["SIZE"], counts, strict=True)
    types = [np.dtype((kinds[kind] + str(int(size)), (n,))) for kind, size, n in described]
    names = [
        (f"{name}{item}" if n > 1 else name, (field, item))
        for field, (name, n) in enumerate(zip(fields, counts, strict=True))
        for item in range(n)
    ]
    return names, types


def _text(
    source: Source, body: str, first: int, width: int, columns: list[int], options: ReadOptions
) -> tuple[np.ndarray, np.ndarray]:
    """Return the points, with zeros for the invalid ones, and which those are."""
    lines = content_lines(body.lower(), first)
    lost = np.zeros(len(lines), bool)
    for row, (line, text) in enumerate(lines):
        if "nan" in text:
            words = text.split()
            lost[row] = len(words) == width and any("nan" in words[c] for c in columns)
            lines[row] = line, re.sub(r"-?nan", "0", text)
    return to_matrix(source, lines, columns, exact=options.exact, width=width), lost


def _binary(data: bytes, types: list[np.dtype], count: int, *, packed: bool) -> list[np.ndarray]:
    record = np.dtype([(str(at), kind) for at, kind in enumerate(types)])
    size = count * record.itemsize
    if not packed:
        # PCL fills the last page with zeros.
        if len(data) < size or data[size:].strip(b"\0\r\n"):
            raise ValueError(f"the header promises {count} points, but {len(data)} bytes follow")
        records = np.frombuffer(data, record, count)
        return [records[name] for name in record.names or ()]
    stored, whole = struct.unpack_from("<II", data)
    if whole != size or len(data := _unpack_lzf(data[8 : 8 + stored], size)) != size:
        raise ValueError(f"the data are not those of {count} points")
    starts = np.cumsum([0] + [count * kind.itemsize for kind in types])  # field after field
    return [np.frombuffer(data, kind, count, at) for kind, at in zip(types, starts, strict=False)]


def _unpack_lzf(packed: bytes, size: int) -> bytes:
    """Undo LZF, in which a control byte announces literal bytes or a copy of earlier ones."""
    out, at = bytearray(), 0
    while at < len(packed) and len(out) <= size:
        control = packed[at]
        if control < 32:
            out += packed[at + 1 : at + control + 2]
            at += control + 2
            continue
        length = (control >> 5) + 2
        if length == 9:
            at += 1
            length += packed[at]
        distance = ((control & 31) << 8) + packed[at + 1] + 1
        at += 2
        if distance > len(out):
            raise ValueError("the compressed data are damaged")
        start = len(out) - distance
        copied = out[start : start + length]
        out += copied if length <= distance else (copied * (length // distance + 1))[:length]
    return bytes(out)
