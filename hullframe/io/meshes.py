"""STL, OBJ and OFF meshes.

These are read here because indices must count the file's own vertices: mesh libraries merge
copies, renumber vertices and split them by material. Writing keeps every digit.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from hullframe.io.formats import is_binary_stl, stl_triangles
from hullframe.io.limits import check_width
from hullframe.io.numbers import quoted
from hullframe.io.rows import AXES, LoadedRows, ReadOptions, Rows, listing, mesh_rows
from hullframe.io.source import Source
from hullframe.io.text import text_of
from hullframe.io.words import Lines, content_lines, face_corners, to_matrix, vertex_numbers

_STL_HEADER = 84
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("extra", "<u2")])
_STL_FRAME = ("solid", "facet", "outer", "end", "color")
_OFF_KEYWORD = re.compile(r"(ST)?C?N?(4)?(n)?OFF")
_OBJ_KEYWORD = re.compile(r"[a-z][a-z_]*2?(\s|$)")


def read_stl(source: Source, options: ReadOptions) -> Rows:
    """Read three rows for each triangle."""
    head = source.head(1024)
    is_text = re.search(rb"facet|endsolid", head.replace(b"\0", b""), re.IGNORECASE)
    if is_binary_stl(source) or (b"\0" in head and not is_text):
        return _read_binary_stl(source, options)
    text = text_of(source, options.encoding).lower()
    rows = []
    for line, row in content_lines(text):
        if row.startswith("vertex"):
            rows.append((line, row[6:]))
        elif not row.startswith(_STL_FRAME) or (" vertex " in row and "solid" not in row):
            raise source.error(f"not a complete STL file: cannot understand {quoted(row)}", line)
    if len(rows) % 3 or text.rfind("endsolid") < text.rfind("endfacet") or "endsolid" not in text:
        raise source.error("not a complete STL file: expected whole triangles, then 'endsolid'")
    return LoadedRows(
        source, to_matrix(source, rows, range(3), exact=options.exact, width=3), options, AXES
    )


def _read_binary_stl(source: Source, options: ReadOptions) -> Rows:
    """Go by the file's size where a writer did not come back to fill in the count."""
    data, promised, size = source.read(), stl_triangles(source), _STL_TRIANGLE.itemsize
    count, odd = divmod(len(data) - _STL_HEADER, size)
    surplus = data[_STL_HEADER + promised * size :]
    if count > promised and not surplus.strip(b"\0 \r\n\x1a"):
        count = promised
    if count < promised or (count > promised and odd):
        raise source.error(
            f"not a complete STL file: it promises {promised:,} triangles in {len(data):,} bytes"
        )
    corners = np.frombuffer(data, _STL_TRIANGLE, count, _STL_HEADER)["corners"]
    rows = LoadedRows(source, corners.reshape(-1, 3), options, AXES)
    if count > promised:
        rows.notes.append(f"reading all {count:,} triangles, though the header says {promised:,}")
    elif surplus:
        rows.notes.append(f"the last {len(surplus):,} bytes are taken for padding")
    return rows


def read_obj(source: Source, options: ReadOptions) -> Rows:
    """Read a row for each ``v`` line."""
    rows, faces, seen, strange, curved = [], [], [], [], False
    for line, text in _joined(content_lines(text_of(source, options.encoding))):
        keyword = text[:2].rstrip().lower()
        if keyword == "v":
            rows.append((line, text[1:]))
        elif keyword in ("f", "l", "p"):
            faces.append((line, text[1:]))
            seen.append(len(rows))
        elif keyword not in ("vn", "vt"):
            curved |= text.startswith(("curv ", "surf "))
            if not _OBJ_KEYWORD.match(text):
                strange.append(str(line))
    if not rows:
        raise source.error("not an OBJ file with vertices: no line starts with 'v'")
    values = to_matrix(source, rows, range(3), exact=options.exact)
    mesh = mesh_rows(source, values, [] if curved else _obj_corners(source, faces, seen), options)
    if strange:
        mesh.notes.append(f"skipped lines that start with no keyword: {listing(strange)}")
    if curved:
        mesh.notes.append("curves and surfaces count by their control points")
    return mesh


def _joined(lines: Lines) -> Iterator[tuple[int, str]]:
    """Join each line that ends in a backslash to the next."""
    pieces: list[str] = []
    for line, text in lines:
        if text.endswith("\\") and line < lines[-1][0]:
            pieces.append(text[:-1])
        elif pieces:
            yield line - len(pieces), " ".join([*pieces, text])
            pieces = []
        else:
            yield line, text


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
    keyword = _OFF_KEYWORD.match(lines[0][1]) if lines else None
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
    check_width(source.name, width)
    rows = lines[start : start + count]
    if len(lines) < start + count + faces or width == 0:
        raise source.error(f"the file ends before its {count} vertices and {faces} faces do")
    if surplus := lines[start + count + faces :]:
        edges = counts[needed:] == [str(len(surplus))] and len(surplus[0][1].split()) == 2 < width
        if not edges:
            problem = f"more follows than the header's {count} vertices and {faces} faces"
            raise source.error(problem, surplus[0][0])
    values = to_matrix(source, rows, range(width), exact=options.exact)
    corners = face_corners(source, lines[start + count :][:faces])
    return mesh_rows(source, values, corners, options, AXES if width == 3 else ())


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
