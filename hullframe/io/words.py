"""Numbered lines of words, as the text forms of meshes and of rbox have them."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from hullframe.io.numbers import BadCell, parse_compiled, quoted, to_numbers
from hullframe.io.source import Source

Lines = Sequence[tuple[int, str]]
_MANY_BLANK_LINES = "\n" * 64


def content_lines(text: str, first: int = 1) -> list[tuple[int, str]]:
    """Return the number and the trimmed text of each line that is not blank or a comment."""
    if _MANY_BLANK_LINES in text:  # which would take far more memory as a list
        found = []
        for at, part in enumerate(re.split(f"({_MANY_BLANK_LINES}\n*+)", text)):
            found += [] if at % 2 else content_lines(part, first)
            first += part.count("\n")
        return found
    lines = text.split("\n")
    if "#" in text:
        lines = [line.partition("#")[0] for line in lines]
    return [numbered for numbered in enumerate(map(str.strip, lines), first) if numbered[1]]


def to_matrix(
    source: Source, lines: Lines, columns: Sequence[int], *, exact: bool, width: int | None = None
) -> np.ndarray:
    """Convert the words `columns` of each line. With a `width`, a line has just that many."""
    texts = [text for _, text in lines]

    def load(number_type: str) -> np.ndarray:
        table = np.loadtxt(
            texts, number_type, comments=None, usecols=None if width else columns, ndmin=2
        )
        if width and table.shape[1] != width:
            raise ValueError("the lines have another width")
        return table[:, columns] if width else table

    if (
        texts
        and all(texts)
        and (quick := parse_compiled(load, "".join(texts), exact=exact)) is not None
    ):
        return quick
    cells, needed = [], width or max(columns) + 1
    for line, text in lines:
        words = text.split()
        if len(words) < needed or width not in (None, len(words)):
            raise source.error(f"expected {needed} numbers, found {len(words)}", line)
        cells += [words[column] for column in columns]
    try:
        return to_numbers(cells, exact=exact).reshape(len(lines), len(columns))
    except BadCell as bad:
        cell = cells[bad.position]
        problem = f"{quoted(cell)} is not a number" if "," in cell else str(bad)
        raise source.error(problem, lines[bad.position // len(columns)][0]) from None


def to_vector(source: Source, lines: Lines, *, exact: bool) -> np.ndarray:
    """Convert every word, however the words are spread over the lines."""
    if len(widths := {len(text.split()) for _, text in lines}) == 1:
        return to_matrix(source, lines, range(widths.pop()), exact=exact).ravel()
    words = [(line, word) for line, text in lines for word in text.split()]
    return to_matrix(source, words, [0], exact=exact).ravel()


def face_corners(source: Source, faces: Lines, start: int = 0) -> Sequence[int] | np.ndarray:
    """Collect the vertex numbers from lines whose word `start` says how many follow."""
    if faces and (table := _whole_numbers(faces)) is not None and start < table.shape[1]:
        size = table[0, start]
        if 0 <= size < table.shape[1] - start and (table[:, start] == size).all():
            return table[:, start + 1 :][:, :size].ravel()
    corners = []
    for line, text in faces:
        words = text.split()[start:]
        (size,) = vertex_numbers(source, line, words[:1] or [""])
        if not 0 <= size < len(words):
            raise source.error(f"expected a face with {size} vertices", line)
        corners += vertex_numbers(source, line, words[1 : size + 1])
    return corners


def _whole_numbers(lines: Lines) -> np.ndarray | None:
    try:
        return np.loadtxt([text for _, text in lines], np.int64, comments=None, ndmin=2)
    except ValueError:
        return None


def vertex_numbers(source: Source, line: int, words: list[str]) -> list[int]:
    try:
        return list(map(int, words))
    except ValueError:
        raise source.error("expected a face, made of vertex numbers", line) from None
