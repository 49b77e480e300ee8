"""The format that rbox writes: the dimension, the number of points, then the coordinates."""

from __future__ import annotations

import re

from hullframe.io.numbers import to_matrix
from hullframe.io.rows import LoadedRows, ReadOptions, Rows
from hullframe.io.source import Source
from hullframe.io.text import text_of

# Qhull takes the rest of a line for a comment once it meets a word.
_COMMENT = re.compile(r"(^|\s)(?![-+]?(nan|inf))[^-+.\d\s].*", re.IGNORECASE)
_COUNT = re.compile(r"\d{1,18}")


def _lines(text: str) -> list[tuple[int, list[str]]]:
    split = (_COMMENT.sub("", line).split() for line in text.split("\n"))
    return [(number, words) for number, words in enumerate(split, 1) if words]


def looks_like_qhull(head: str) -> bool:
    """Tell whether two counts stand at the top, in a way that no plain table would have them."""
    lines = [words for _, words in _lines(head)[:3]]
    if not lines or not all(map(_COUNT.fullmatch, lines[0])):
        return False
    if len(lines[0]) > 1 or len(lines) < 2 or not _COUNT.fullmatch(" ".join(lines[1])):
        return False
    return "rbox" in head or (len(lines) > 2 and len(lines[2]) > 1)


def read_qhull(source: Source, options: ReadOptions) -> Rows:
    lines = _lines(text_of(source, options.encoding))
    numbers = [(line, [word]) for line, words in lines for word in words]
    width, count = (int(words[0]) for _, words in numbers[:2])
    if width == 0 or len(numbers) - 2 != width * count:
        raise source.error(
            f"the header promises {count} points of dimension {width}, "
            f"but {len(numbers) - 2} numbers follow"
        )
    values = to_matrix(source, numbers[2:], 1, options.exact)
    return LoadedRows(source, values.reshape(count, width), options)
