"""The quick way through a block of a table: NumPy's compiled parser."""

from __future__ import annotations

import numpy as np

from hullframe.io.cells import COMMENT_MARKS, SPACES
from hullframe.io.layout import Layout
from hullframe.io.numbers import has_decimals

_LONGEST_NUMBER = 40


def parse_clean(text: str, layout: Layout, exact: bool) -> np.ndarray | None:
    """Return the coordinates if each line is a complete row of plain numbers and labels.

    Anything else gives None, and is left to the careful reader, which can name the place.
    """
    if layout.style.decimal_comma:
        if layout.delimiter == ",":
            return None
        text = text.replace(".", "?").replace(",", ".")  # a point in a number must fail here
    lines = list(filter(None, text.split("\n")))
    if not lines or text.isspace() or lines[-1].count('"') % 2:
        return None
    try:
        values = _load(lines, layout, "f8")
        if not np.isfinite(values).all():
            return None
        if not _typed_as_integers(values, text, lines, layout):
            return None if exact else values
        largest = np.abs(values).max()
        if largest < 2.0**53:
            return values.astype(np.int64)
        return _load(lines, layout, "i8") if largest < 2.0**63 else None
    except ValueError:
        return None


def _typed_as_integers(values: np.ndarray, text: str, lines: list[str], layout: Layout) -> bool:
    if (values[0] % 1).any() or (values != np.rint(values)).any():
        return False
    if not has_decimals(text):
        return True
    typed = _load(lines, layout, f"S{_LONGEST_NUMBER}")
    if np.strings.str_len(typed).max() == _LONGEST_NUMBER:
        raise ValueError("a number was cut short")
    return not has_decimals(typed.tobytes().decode("latin-1"))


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
