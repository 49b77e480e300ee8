"""The quick way through a block of a table: NumPy's compiled parser."""

from __future__ import annotations

import numpy as np

from hullframe.io.cells import COMMENT_MARKS, SPACES
from hullframe.io.layout import Layout
from hullframe.io.numbers import SHEET_ERROR, parse_compiled


def parse_clean(text: str, layout: Layout, *, exact: bool) -> np.ndarray | None:
    """Return the coordinates if each line is a complete row of plain numbers and labels.

    Anything else gives None, and is left to the careful reader, which can name the place.
    """
    if layout.style.decimal_comma:
        if layout.delimiter == ",":
            return None
        text = text.replace(".", "?").replace(",", ".")  # a point in a number must fail here
    lines = list(filter(None, text.split("\n")))
    if "#" in text and '"' not in text:
        if any(line[0] == "#" and _may_be_row(line, layout) for line in lines):
            return None
        lines = [line for line in lines if line[0] != "#"]
    if not lines or all(map(str.isspace, lines)) or lines[-1].count('"') % 2:
        return None
    return parse_compiled(lambda number_type: _load(lines, layout, number_type), text, exact=exact)


def _may_be_row(line: str, layout: Layout) -> bool:
    return layout.has_row_shape(line) or bool(SHEET_ERROR.match(line))


def _load(lines: list[str], layout: Layout, number_type: str) -> np.ndarray:
    """Parse the coordinates as `number_type`, and of other cells only the first character."""
    spaced = layout.delimiter == SPACES
    trailing = not spaced and lines[0].count(layout.delimiter) == layout.width
    trailing = trailing and lines[0].endswith(layout.delimiter)
    chosen = set(layout.columns)
    table = np.loadtxt(
        lines,
        dtype=[
            (str(c), number_type if c in chosen else "U1") for c in range(layout.width + trailing)
        ],
        delimiter=None if spaced else layout.delimiter,
        comments=None,
        quotechar='"',
        ndmin=1,
    )
    if len(table) != len(lines):
        raise ValueError("a quoted cell runs over a line end")
    if any((table[str(c)] != "").any() for c in layout.unseen + [layout.width] * trailing):
        raise ValueError("an empty column has something in it")
    suspect = 0 not in chosen and np.isin(table["0"], list("#%/` \t\ufeff")).any()
    if suspect and any(line.lstrip("\ufeff \t").startswith(COMMENT_MARKS) for line in lines):
        raise ValueError("a comment has the shape of a row")
    return np.column_stack([table[str(c)] for c in layout.columns])
