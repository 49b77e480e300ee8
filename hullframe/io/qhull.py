"""Qhull's input: the dimension and the number of points, in either order, then the coordinates."""

from __future__ import annotations

import re

from hullframe.io.numbers import has_decimals
from hullframe.io.rows import LoadedRows, ReadOptions, Rows
from hullframe.io.source import Source
from hullframe.io.text import text_of
from hullframe.io.words import Lines, content_lines, to_matrix, to_vector

# Qhull takes the rest of a line for a comment once it meets a word.
_COMMENT = r"(?i)(^|\s)(?![-+]?(nan|inf))[^-+.\d\s].*"


def _lines(text: str) -> list[tuple[int, str]]:
    lines = text.split("\n")
    cut = (re.sub(_COMMENT, "", line) if line.strip("0123456789+-.e ") else line for line in lines)
    return content_lines("\n".join(cut))


def _header(lines: Lines) -> tuple[list[int], Lines]:
    """Return the two counts, on one line or two, and the lines below; or no counts."""
    for taken in (1, 2):
        words = " ".join(text for _, text in lines[:taken]).split()
        if len(words) == 2 and all(word.isdecimal() and len(word) < 19 for word in words):
            return list(map(int, words)), lines[taken:]
    return [], lines


def looks_like_qhull(source: Source, head: str, options: ReadOptions) -> bool:
    """Tell whether two counts stand at the top, in a way that no plain table would have them."""
    lines = _lines(head)
    counts, body = _header(lines)
    if not counts or options.header is False:
        return False
    width, top = len(body[0][1].split()) if body else 0, len(lines[0][1].split())
    if "rbox" in head or width > top == 1:
        return True
    if top == 2 and "\t" in lines[0][1]:  # rather a row with an empty cell
        return False
    if width == min(counts) > top:
        return True
    if not 2 <= min(counts) < max(counts) or (width == top == 2 and 2 not in counts):
        return False
    if options.halfspaces or 2 * counts[0] * counts[1] > source.size:
        return False
    text = "\n".join(text for _, text in _header(_lines(text_of(source, options.encoding)))[1])
    if len(text.split()) != counts[0] * counts[1]:
        return False
    if width == top and not (options.header or has_decimals(text)):
        raise source.error(
            f"cannot tell whether {counts[0]} and {counts[1]} are data, or Qhull's dimension and "
            "number of points: pass --header or --no-header",
            lines[0][0],
        )
    return True


def read_qhull(source: Source, options: ReadOptions) -> Rows:
    lines = _lines(text_of(source, options.encoding))
    counts, body = _header(lines)
    if not counts:
        raise source.error("expected the dimension and the number of points")
    (width, count), found = counts, [len(text.split()) for _, text in body]
    # Qhull takes the smaller count for the dimension, but whole lines are better evidence.
    if set(found) != {width} and count and (set(found) == {count} or count < width):
        width, count = count, width
    if width == 0 or sum(found) != width * count:
        raise source.error(
            f"the header promises {count} points of dimension {width}, "
            f"but {sum(found)} numbers follow"
        )
    if set(found) == {width}:
        values = to_matrix(source, body, range(width), exact=options.exact)
    else:
        values = to_vector(source, body, exact=options.exact).reshape(count, width)
    rows = LoadedRows(source, values, options)
    if len(lines) == len(body) + 1:
        rows.notes.append(f"line {lines[0][0]} is Qhull's header; --no-header makes it a point")
    return rows
