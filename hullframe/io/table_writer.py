"""Writing a table whose text stays text."""

from __future__ import annotations

import re
from collections.abc import Sequence

from hullframe.io.cells import COMMENT_MARKS, SPACES
from hullframe.io.numbers import PLAIN


def table_text(names: Sequence[str], rows: Sequence[Sequence[str]], delimiter: str) -> str:
    """Write a table. A label that a spreadsheet would run as a formula gets an apostrophe."""
    lines = []
    for row in [names, *rows] if names else rows:
        lines.append(delimiter.join(_safe(cell, delimiter) for cell in row) + "\n")
    return "".join(lines)


def _safe(cell: str, delimiter: str) -> str:
    if PLAIN.plain(cell) == cell:
        return cell
    if cell.startswith(("=", "+", "-", "@")) and cell not in ("-", "+inf"):
        cell = "'" + cell
    # Other delimiters are quoted too, since a spreadsheet may be set to split at them.
    special = re.search(rf'[",;\t\r\n{delimiter}]', cell) or cell.startswith(COMMENT_MARKS)
    if special or (delimiter == SPACES and not cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell
