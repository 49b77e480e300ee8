"""The vertices of a PLY file, as text or binary."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from hullframe.errors import InputError
from hullframe.io.limits import check_width
from hullframe.io.numbers import quoted
from hullframe.io.rows import (
    AXES,
    ReadOptions,
    Rows,
    choose_axes,
    join_chunks,
    mesh_rows,
    other_columns,
)
from hullframe.io.source import Source
from hullframe.io.text import text_of
from hullframe.io.words import Lines, content_lines, face_corners, to_matrix

_TYPES = {
    **dict.fromkeys(("char", "int8"), "i1"),
    **dict.fromkeys(("uchar", "uint8"), "u1"),
    **dict.fromkeys(("short", "int16"), "i2"),
    **dict.fromkeys(("ushort", "uint16"), "u2"),
    **dict.fromkeys(("int", "int32"), "i4"),
    **dict.fromkeys(("uint", "uint32"), "u4"),
    **dict.fromkeys(("float", "float32"), "f4"),
    **dict.fromkeys(("double", "float64"), "f8"),
    "int64": "i8",
    "uint64": "u8",
}
_BINARY = re.compile(rb"^format\s+binary_(little|big)_endian", re.MULTILINE)
_HEADER_END = re.compile(rb"^end_header[ \t]*\r?\n", re.MULTILINE)
_SURPLUS = "more follows than the header's elements announce: correct their counts"


@dataclass
class _Element:
    """A kind of record. A property that is a list has a type for its length, then its items'."""

    name: str
    count: int
    names: list[str] = field(default_factory=list)
    types: list[list[str]] = field(default_factory=list)

    @property
    def lists(self) -> list[int]:
        return [at for at, types in enumerate(self.types) if len(types) > 1]

    @property
    def is_faces(self) -> bool:
        first = self.names[self.lists[0]] if self.lists else ""
        return self.name == "face" and first in ("vertex_indices", "vertex_index")


def read_ply(source: Source, options: ReadOptions) -> Rows:
    if binary := _BINARY.search(source.head(4096)):
        data = source.read()
        end = _HEADER_END.search(data)
        lines = data[: end.end() if end else 0].decode("latin-1").split("\n")
    else:
        lines = text_of(source, options.encoding).split("\n")
    elements, header_lines = _header(source, lines)
    vertices = [element for element in elements if element.name == "vertex"]
    if len(vertices) != 1:
        raise source.error("the header must have one 'element vertex'")
    (vertex,) = vertices
    check_width(source.name, sum(len(element.names) for element in elements))
    columns = choose_axes(source, options, vertex.names)
    if any(len(types) > 1 for types in vertex.types[: max(columns) + 1]):
        raise source.error("a list stands before the coordinates of a vertex: not supported")
    if binary and end:
        order = "<" if binary[1] == b"little" else ">"
        values, corners = _read_binary(source, data, end.end(), order, elements, columns)
    else:
        rows = content_lines("\n".join(lines[header_lines:]), header_lines + 1)
        values, corners = _read_text(source, rows, elements, columns, exact=options.exact)
    if any(element.count and element.name in ("edge", "tristrips") for element in elements):
        corners = []  # these use vertices too, so none is known to be unused
    names = [vertex.names[c] for c in columns]
    mesh = mesh_rows(source, values, corners, replace(options, columns=None), names)
    mesh.notes += other_columns(vertex.names, columns, options)
    return mesh


def _header(source: Source, lines: list[str]) -> tuple[list[_Element], int]:
    """Return the elements and the number of the header's last line."""
    if lines[0].strip().lower() != "ply":
        raise source.error("not a complete PLY file: expected 'ply', a header and 'end_header'")
    elements: list[_Element] = []
    for number, line in enumerate(lines, 1):
        match line.split():
            case ["end_header"]:
                return elements, number
            case ["element", name, count] if re.fullmatch(r"\d{1,18}", count):
                elements.append(_Element(name.lower(), int(count)))
            case ["property", "list", *types, name] | ["property", *types, name] if (
                elements and len(types) in (1, 2) and set(types) <= set(_TYPES)
            ):
                elements[-1].names.append(name)
                elements[-1].types.append([_TYPES[kind] for kind in types])
            case ["element" | "property", *_]:
                raise source.error(f"cannot understand {quoted(line)}", number)
    raise source.error("not a complete PLY file: there is no 'end_header'")


def _read_text(
    source: Source,
    lines: Lines,
    elements: list[_Element],
    columns: list[int],
    *,
    exact: bool,
) -> tuple[np.ndarray, ArrayLike]:
    values, start = np.empty((0, len(columns))), 0
    corners: ArrayLike = []
    for element in elements:
        rows, start = lines[start : start + element.count], start + element.count
        if len(rows) < element.count:
            raise _cut_short(source, element)
        if element.name == "vertex":
            width = None if element.lists else len(element.names)
            values = to_matrix(source, rows, columns, exact=exact, width=width)
        elif element.is_faces:
            corners = face_corners(source, rows, element.lists[0])
    if start < len(lines):
        raise source.error(_SURPLUS, lines[start][0])
    return values, corners


def _read_binary(
    source: Source,
    data: bytes,
    offset: int,
    order: str,
    elements: list[_Element],
    columns: list[int],
) -> tuple[np.ndarray, ArrayLike]:
    values, corners = np.empty((0, len(columns))), np.empty(0)
    vertex = next(element for element in elements if element.name == "vertex")
    vertex_bytes = sum(int(types[0][1]) for types in vertex.types)
    for element in elements:
        if not element.count or not element.names:
            continue
        try:
            runs = list(_runs(data, offset, order, element))
        except (ValueError, OverflowError):
            raise _cut_short(source, element) from None
        offset += sum(run.nbytes for run in runs)
        if element.name == "vertex":
            fields = [np.concatenate([run[str(c)] for run in runs])[None] for c in columns]
            values = join_chunks(fields, element.count).T
        elif element.is_faces:
            corners = np.concatenate([run[str(element.lists[0])].ravel() for run in runs])
    padding = not data[offset:].strip(b"\0 \r\n\x1a") and len(data) - offset < vertex_bytes
    if not padding:
        raise source.error(f"{_SURPLUS} ({len(data) - offset:,} bytes)")
    return values, corners


def _runs(data: bytes, offset: int, order: str, element: _Element) -> Iterator[np.ndarray]:
    """Yield the records as arrays, each of records whose lists have the same lengths."""
    left, attempt = element.count, element.count
    while left:
        record = _record_at(data, offset, order, element)
        room = (len(data) - offset) // record.itemsize
        run = np.frombuffer(data, record, max(1, min(left, attempt, room)), offset)
        for lengths in (run[f"length {c}"] for c in element.lists):
            if len(changes := np.flatnonzero(lengths != lengths[0])):
                run = run[: changes[0]]
        yield run
        left, attempt, offset = left - len(run), 2 * len(run), offset + run.nbytes


def _record_at(data: bytes, offset: int, order: str, element: _Element) -> np.dtype:
    fields: list[tuple[str, str, tuple[int, ...]]] = []
    for column, types in enumerate(element.types):
        shape: tuple[int, ...] = ()
        if len(types) > 1:
            shape = (int(np.frombuffer(data, order + types[0], 1, offset)[0]),)
            fields.append((f"length {column}", order + types[0], ()))
            offset += int(types[0][1])
        fields.append((str(column), order + types[-1], shape))
        offset += int(types[-1][1]) * (shape[0] if shape else 1)
        if offset > len(data):
            raise ValueError("a record is cut short")
    return np.dtype(fields)


def _cut_short(source: Source, element: _Element) -> InputError:
    return source.error(f"the file ends before its {element.count} {element.name} records do")


def ply_bytes(vertices: np.ndarray, faces: np.ndarray) -> bytes:
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(vertices)}",
        *(f"property double {axis}" for axis in AXES),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    triangles = np.empty(len(faces), [("corners", "u1"), ("vertices", "<i4", 3)])
    triangles["corners"], triangles["vertices"] = 3, faces
    return "\n".join(header).encode() + vertices.astype("<f8").tobytes() + triangles.tobytes()
