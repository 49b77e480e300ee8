"""ESRI's ASCII grids: the centre and the value of each cell, row by row from the north."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any

import numpy as np

from hullframe.io.numbers import exact_array
from hullframe.io.rows import AXES, PartlyUsedRows, ReadOptions, Rows, join_chunks
from hullframe.io.source import Source
from hullframe.io.text import text_of
from hullframe.io.words import Lines, content_lines, to_matrix, to_vector

_KEY = r"(?i)(ncols|nrows|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value)\s"
_DEFAULT_NODATA = -9999


def read_grid(source: Source, options: ReadOptions) -> Rows:
    lines = content_lines(text_of(source, options.encoding))
    start = next((at for at, (_, text) in enumerate(lines) if not re.match(_KEY, text)), len(lines))
    top, body = lines[:start], lines[start:]
    if not top:
        raise source.error("of the text grids only ESRI's is read: export it as .asc or .xyz")
    if any(text.lower().split() == ["nodata_value", "nan"] for _, text in top):
        top, body = (_nan_as_default(part) for part in (top, body))
    header = {
        text.split()[0].lower(): to_matrix(source, [(line, text)], [1], exact=True, width=2).item()
        for line, text in top
    }
    heights = to_vector(source, body, exact=options.exact)
    try:
        shape = header["nrows"], header["ncols"]
        if shape[0] * shape[1] != len(heights) or not all(n >= 1 and n % 1 == 0 for n in shape):
            raise source.error(
                f"the header promises {shape[0]} rows of {shape[1]} cells, "
                f"but {len(heights)} numbers follow"
            )
        x = np.tile(_centres(header, "x", shape[1], exact=options.exact), shape[0])
        y = np.repeat(_centres(header, "y", shape[0], exact=options.exact)[::-1], shape[1])
        nodata = header.get("nodata_value", _DEFAULT_NODATA)
        empty = _is_nodata(heights, nodata)
    except KeyError as error:
        raise source.error(f"the header of the grid has no {error.args[0]}") from None
    except OverflowError:
        raise source.error("a number in the header is too large for a float") from None
    values = join_chunks([x[None], y[None], heights[None]], len(x)).T
    return PartlyUsedRows(source, values, options, AXES, empty, "the grid has no data in {} cells")


def _nan_as_default(lines: Lines) -> list[tuple[int, str]]:
    return [(line, re.sub(r"(?i)-?nan", str(_DEFAULT_NODATA), text)) for line, text in lines]


def _centres(header: dict[str, Any], axis: str, count: int, *, exact: bool) -> np.ndarray:
    step = header.get(f"d{axis}") or header["cellsize"]
    first = header.get(f"{axis}llcenter")
    if first is None:
        first = header[f"{axis}llcorner"] + Fraction(step, 2)
    centres = [first + step * cell for cell in range(count)]
    if all(centre.denominator == 1 for centre in centres):
        return exact_array(list(map(int, centres)))
    return np.array(centres, object if exact else float)


def _is_nodata(heights: np.ndarray, nodata: Any) -> np.ndarray:
    # Writers round the lowest float32, a usual marker, to different digits in header and cells.
    if nodata < -1e38:
        return heights < -1e38
    return heights == (float(nodata) if heights.dtype == float else nodata)
