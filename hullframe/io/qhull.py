"""The format that rbox writes: the dimension, the number of points, then the coordinates."""

from __future__ import annotations

import re

from hullframe.io.rows import LoadedRows, ReadOptions, Rows
from hullframe.io.source import Source
from hullframe.io.text import text_of
from hullframe.io.words import content_lines, to_matrix

# Qhull takes the rest of a line for a comment once it meets a word.
_COMMENT = re.compile(r"(^|\s)(?![-+]?(nan|inf))[^-+.\d\s].*", re.IGNORECASE)
_COUNT = re.compile(r"\d{1,18}")


def _lines(text: str) -> list[tuple[int, str]]:
    lines = text.split("\n")
    cut = (_COMMENT.sub("", line) if line.strip("0123456789+-.e ") else line for line in lines)
    return content_lines("\n".join(cut))


def looks_like_qhull(head: str) -> bool:
    """Tell whether two counts stand at the top, in a way that no plain table would have them."""
    lines = [text.split() for _, text in _lines(head)[:3]]
    if not lines or not all(map(_COUNT.fullmatch, lines[0])):
        return False
    if len(lines[0]) > 1 or len(lines) < 2 or not _COUNT.fullmatch(" ".join(lines[1])):
        return False
    return "rbox" in head or (len(lines) > 2 and len(lines[2]) > 1)


def read_qhull(source: Source, options: ReadOptions) -> Rows:
    lines = _lines(text_of(source, options.encoding))
    width, count = (int(text) for _, text in lines[:2])
    body, found = lines[2:], [len(text.split()) for _, text in lines[2:]]
    if width == 0 or sum(found) != width * count:
        raise source.error(
            f"the header promises {count} points of dimension {width}, "
            f"but {sum(found)} numbers follow"
        )
    if set(found) == {width}:
        return LoadedRows(source, to_matrix(source, body, range(width), options.exact), options)
    words = [(line, word) for line, text in body for word in text.split()]  # wrapped in any way
    values = to_matrix(source, words, [0], options.exact)
    return LoadedRows(source, values.reshape(count, width), options)
