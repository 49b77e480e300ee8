"""Lines of a table to cells, and finding the delimiter that does it."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hullframe.io.numbers import SHEET_ERROR, Kind, is_number, kind_of

SPACES = " "
COMMENT_MARKS = ("#", "%", "//", "```")
_REMARK = re.compile(r"(?<=[\d.])\s*#.*")
# What is left in one cell when a row of numbers is cut at the wrong character.
_UNCUT = re.compile(r"\d[,;|\t]\s*([-+.]?\d|$)")
_ROWS_TO_TRY = 100


@dataclass
class Record:
    """One row of text, which starts on `line`. Empty cells at its end are left off."""

    line: int
    text: str
    cells: list[str]
    comment: bool = False
    length: int = 1  # in lines; 0 if a quotation mark is never closed


def split_records(lines: Sequence[str], first_line: int, delimiter: str) -> Iterator[Record]:
    """Yield the rows that are not empty. A quoted cell may run over several lines."""
    at = 0
    while at < len(lines):
        text = lines[at].replace("\ufeff", "").rstrip("\x1a")
        start = text.lstrip()
        comment = start.startswith(COMMENT_MARKS) and not SHEET_ERROR.match(start)
        length = 1
        if '"' in text and not comment:
            cells, length = _split_quoted(text, lines, at, delimiter)
        else:
            cells = split_line(text, delimiter)
        if cells or not length:
            yield Record(first_line + at, text, cells or [text], comment, length)
        at += max(length, 1)


def split_line(text: str, delimiter: str) -> list[str]:
    if '"' in text:
        return _split_quoted(text, [text], 0, delimiter)[0]
    return text.split() if delimiter == SPACES else _trimmed(text.split(delimiter))


def _split_quoted(
    text: str, lines: Sequence[str], at: int, delimiter: str
) -> tuple[list[str], int]:
    """Return the cells and how many lines they take, which is 0 if a quote is never closed."""
    if delimiter == SPACES:
        text = text.replace("\t", " ").strip()

    def continued() -> Iterator[str]:
        yield text + "\n"
        for following in range(at + 1, len(lines)):
            yield lines[following] + "\n"
        raise csv.Error

    reader = csv.reader(continued(), delimiter=delimiter, skipinitialspace=True)
    try:
        return _trimmed(next(reader)), reader.line_num
    except csv.Error:
        return split_line(text.replace('"', ""), delimiter), 0


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def without_remark(record: Record, delimiter: str) -> list[str]:
    """Return the cells that stand before a "# remark" at the end of the line."""
    if "#" not in record.text or not (match := _REMARK.search(record.text)):
        return record.cells
    return split_line(record.text[: match.start()], delimiter)


def detect_delimiter(lines: Sequence[str]) -> str:
    """Return the first delimiter that cuts most rows cleanly, else the one that does best."""
    lines = [line for line in lines if line.strip()]
    lines = [line for line in lines if not line.startswith(("# ", "% "))] or lines[:_ROWS_TO_TRY]
    lines = [line for line in lines if re.search(r"\d", line)][:_ROWS_TO_TRY] or lines
    tables = {}
    for delimiter in ("\t", ";", "|", ",", SPACES):
        records = list(split_records(lines, 1, delimiter))
        records = [record for record in records if not record.comment] or records
        tables[delimiter] = [without_remark(record, delimiter) for record in records]
    # Titles with a number in them get no vote against the rows of numbers.
    votes = {d: sum(_is_clean(row, d) for row in rows) for d, rows in tables.items()}
    if most := max(votes.values()):
        best = next(delimiter for delimiter, count in votes.items() if 2 * count > most)
        # Columns that are lined up with tabs and spaces are even only if both count as blank.
        uneven = _widths(tables["\t"]) > 1 or votes["\t"] < most
        aligned = best == "\t" and uneven and _widths(tables[SPACES]) == 1
        if 4 * most >= len(tables[best]):
            return SPACES if aligned and votes[SPACES] == most else best

    def yield_of(delimiter: str) -> tuple[int, int]:
        cells = [cell for row in tables[delimiter] for cell in row]
        return sum(map(is_number, cells)), len(cells) if delimiter != SPACES else 0

    best = max(tables, key=yield_of)
    return best if any(best in line for line in lines) else SPACES


def _is_clean(row: list[str], delimiter: str) -> bool:
    numbers = [cell for cell in row if is_number(cell)]
    if len(row) < 2 or not numbers:
        return False
    if delimiter == ",":
        # In "1,5 200,5" the space parts two numbers; it does not group thousands.
        numbers = [cell for cell in numbers if " " not in cell]
    return not any(map(_is_uncut, set(row).difference(numbers, [""])))


def _is_uncut(cell: str) -> bool:
    words = cell.split()
    return bool(_UNCUT.search(cell)) or (len(words) > 1 and all(map(is_number, words)))


def _widths(rows: list[list[str]]) -> int:
    """Count the different lengths among the rows of numbers."""
    return len({len(row) for row in rows if Kind.NUMBER in map(kind_of, row)})
