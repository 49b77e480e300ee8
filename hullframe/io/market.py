"""Matrix Market files.

SciPy's reader is not used: it takes "1,5" for 1, and allocates whatever a header announces.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from hullframe.io.arrays import matrix_rows
from hullframe.io.limits import check_expansion
from hullframe.io.rows import ReadOptions, Rows
from hullframe.io.source import Source
from hullframe.io.text import text_of
from hullframe.io.words import Lines, content_lines, to_matrix

_BANNER = (
    r"(?i)\s*%+MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)\s+"
    r"(general|symmetric|skew-symmetric)"
)
_MIRROR = {"general": 0, "symmetric": 1, "skew-symmetric": -1}


def read_mtx(source: Source, options: ReadOptions) -> Rows:
    return matrix_rows(source, read_matrix(source, options), options)


def read_matrix(source: Source, options: ReadOptions) -> Any:
    """Return a sparse array for coordinates that floats or int64 hold, and else a dense one."""
    text = text_of(source, options.encoding)
    if not (banner := re.match(_BANNER, text)):
        raise source.error("expected '%%MatrixMarket matrix' and a real or integer type", 1)
    layout, field, symmetry = map(str.lower, banner.groups())
    lines = content_lines(text.replace("%", "#"))
    sizes = lines[0][1].split() if lines else []
    if len(sizes) != 2 + (layout == "coordinate") or not re.fullmatch(r"\d{2,54}", "".join(sizes)):
        raise source.error("expected the size of the matrix below the comments")
    height, width, *announced = map(int, sizes)
    mirror, body = _MIRROR[symmetry], lines[1:]
    if mirror and height != width:
        raise source.error(f"a {symmetry} matrix must be square", lines[0][0])
    stored = height * (height + mirror) // 2 if mirror else height * width
    if len(body) != (count := announced[0] if announced else stored):
        raise source.error(f"the header promises {count} entries, but {len(body)} lines follow")
    check_expansion(source.name, source.size, 64 * (height + width))
    if announced:
        rows, columns = _places(source, body, height, width)
    elif mirror:
        columns, rows = np.triu_indices(height, mirror < 0)
    else:
        columns, rows = np.divmod(np.arange(count), max(height, 1))
    if field == "pattern":
        values = np.ones(count, np.int64)
    else:
        last = 2 * len(announced)
        values = to_matrix(source, body, [last], exact=options.exact, width=last + 1)[:, 0]
    if mirror:
        off = rows != columns
        rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
        values = np.append(values, mirror * values[off])
    return _assembled(source, values, rows, columns, (height, width))


def _places(source: Source, body: Lines, height: int, width: int) -> np.ndarray:
    places = to_matrix(source, body, [0, 1], exact=True)
    wrong = ((places < 1) | (places > (height, width)) | (places % 1 != 0)).any(axis=1)
    if wrong.any():
        line = body[wrong.argmax()][0]
        raise source.error(f"expected a row up to {height} and a column up to {width}", line)
    return places.astype(np.int64).T - 1


def _assembled(
    source: Source, values: np.ndarray, rows: np.ndarray, columns: np.ndarray, shape: Any
) -> Any:
    places = np.sort(rows * shape[1] + columns)
    for twice in places[1:][places[1:] == places[:-1]][:1]:
        row, column = divmod(int(twice), shape[1])
        raise source.error(f"the entry ({row + 1}, {column + 1}) is given twice")
    if values.dtype != object and len(values) < shape[0] * shape[1]:
        from scipy.sparse import csr_array

        return csr_array((values, (rows, columns)), shape)
    check_expansion(source.name, source.size, 8 * shape[0] * shape[1])
    matrix = np.zeros(shape, values.dtype)
    matrix[rows, columns] = values
    return matrix
