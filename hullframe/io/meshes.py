"""STL, OBJ and OFF meshes.

These are read here because indices must count the file's own vertices: mesh libraries merge
copies, renumber vertices and split them by material. Writing keeps every digit.
"""

from __future__ import annotations

import contextlib
import re

import numpy as np
from numpy.typing import ArrayLike

from hullframe.io.rows import AXES, LoadedRows, MeshRows, ReadOptions, Rows
from hullframe.io.source import Source
from hullframe.io.text import text_of
from hullframe.io.words import Lines, content_lines, face_corners, to_matrix, vertex_numbers

_STL_HEADER = 84
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("extra", "<u2")])
OFF_KEYWORD = re.compile(r"(ST)?C?N?(4)?(n)?OFF")


def stl_triangles(source: Source) -> int:
    """Return the count that `source` gives if it is taken for a binary STL file."""
    return int.from_bytes(source.head(_STL_HEADER)[80:], "little")


def is_binary_stl(source: Source) -> bool:
    # The word "solid" proves nothing: many binary files start with it too.
    return source.size == _STL_HEADER + _STL_TRIANGLE.itemsize * stl_triangles(source)


def read_stl(source: Source, options: ReadOptions) -> Rows:
    """Read three rows for each triangle."""
    head, count = source.head(1024), stl_triangles(source)
    padded = 0 < count <= (source.size - _STL_HEADER) // _STL_TRIANGLE.itemsize and b"\0" in head
    if is_binary_stl(source) or padded:
        triangles = np.frombuffer(source.head(source.size), _STL_TRIANGLE, count, _STL_HEADER)
        return LoadedRows(source, triangles["corners"].reshape(-1, 3), options, AXES)
    if not re.search(rb"facet|endsolid", head.replace(b"\0", b""), re.IGNORECASE):
        raise source.error("not a complete STL file")
    text = text_of(source, options.encoding).lower()
    rows = [(line, row[6:]) for line, row in content_lines(text) if row.startswith("vertex")]
    if len(rows) % 3 or text.rfind("endsolid") < text.rfind("endfacet") or "endsolid" not in text:
        raise source.error("not a complete STL file: expected whole triangles, then 'endsolid'")
    return LoadedRows(source, to_matrix(source, rows, range(3), options.exact), options, AXES)


def read_obj(source: Source, options: ReadOptions) -> Rows:
    """Read a row for each ``v`` line."""
    lines = content_lines(text_of(source, options.encoding))
    rows, faces, seen = [], [], []
    for at, (line, text) in enumerate(lines):
        while text.endswith("\\") and (at := at + 1) < len(lines):
            text = f"{text[:-1]} {lines[at][1]}"
        if text[1:2].strip():
            continue
        if text[0] == "v":
            rows.append((line, text[1:]))
        elif text[0] in "flp":
            faces.append((line, text[1:]))
            seen.append(len(rows))
    if not rows:
        raise source.error("not an OBJ file with vertices: no line starts with 'v'")
    values = to_matrix(source, rows, range(3), options.exact)
    return MeshRows(source, values, _obj_corners(source, faces, seen), options)


def _obj_corners(source: Source, faces: Lines, seen: list[int]) -> ArrayLike:
    """Count from 0. A negative number counts back from the vertices `seen` before its face."""
    text = re.sub(r"/\S*", "", "\n".join(text for _, text in faces))
    if "-" not in text:
        with contextlib.suppress(ValueError, OverflowError):
            return np.fromiter(map(int, text.split()), np.int64) - 1
    return [
        number - 1 if number >= 0 else count + number
        for (line, _), count, face in zip(faces, seen, text.split("\n"), strict=True)
        for number in vertex_numbers(source, line, face.split())
    ]


def read_off(source: Source, options: ReadOptions) -> Rows:
    lines = content_lines(text_of(source, options.encoding))
    keyword = OFF_KEYWORD.match(lines[0][1]) if lines else None
    if keyword is None or keyword[2]:
        raise source.error("not an OFF file with plain coordinates: expected 'OFF' at the top")
    # The counts may follow the keyword on its line, even with no space between.
    counts = lines[0][1][keyword.end() :].split()
    start, needed = 1, 3 if keyword[3] else 2
    while len(counts) < needed and start < len(lines):
        counts, start = counts + lines[start][1].split(), start + 1
    if len(counts) < needed or not all(re.fullmatch(r"\d{1,18}", word) for word in counts):
        raise source.error("expected the numbers of vertices and faces", lines[start - 1][0])
    width, count, faces = map(int, counts[:3] if keyword[3] else ["3", *counts[:2]])
    rows = lines[start : start + count]
    if len(lines) < start + count + faces or width == 0:
        raise source.error(f"the file ends before its {count} vertices and {faces} faces do")
    values = to_matrix(source, rows, range(width), options.exact)
    corners = face_corners(source, lines[start + count :][:faces])
    return MeshRows(source, values, corners, options, AXES if width == 3 else ())


def stl_bytes(vertices: np.ndarray, faces: np.ndarray) -> bytes:
    """Write the text form, since the binary one would round to single precision."""
    corners = vertices[faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    normals /= np.where(lengths > 0, lengths, 1)
    lines = ["solid hull"]
    for normal, triangle in zip(_rows("facet normal ", normals), corners, strict=True):
        lines += [normal, "outer loop", *_rows("vertex ", triangle), "endloop", "endfacet"]
    return _encoded([*lines, "endsolid hull"])


def obj_bytes(vertices: np.ndarray, faces: np.ndarray) -> bytes:
    return _encoded(_rows("v ", vertices) + _rows("f ", faces + 1))


def off_bytes(vertices: np.ndarray, faces: np.ndarray) -> bytes:
    counts = f"{len(vertices)} {len(faces)} 0"
    return _encoded(["OFF", counts, *_rows("", vertices), *_rows("3 ", faces)])


def _rows(prefix: str, array: np.ndarray) -> list[str]:
    return [prefix + " ".join(map(repr, row)) for row in array.tolist()]


def _encoded(lines: list[str]) -> bytes:
    return "\n".join([*lines, ""]).encode()
