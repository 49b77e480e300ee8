"""Telling the data of a table from the titles, header and units above it."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from hullframe.io.cells import SPACES, Record, split_line
from hullframe.io.numbers import UNIT, Kind, kind_of
from hullframe.io.rows import ReadOptions, fold
from hullframe.io.source import Source

LABEL_NAME = re.compile(
    r"(.*[ _])?(id|name|label|note|comment|remark|description|tag|code|class|category)s?"
)
# What heads a first column of names or running numbers.
ROW_NAME = r"no\.?|nr\.?|num(ber)?|n°|index|rank|key|item|row|case|point|sample|site|country"
_AXIS_NAME = re.compile(r"([a-z]_?\d*|lat\w*|lon\w*|east\w*|north\w*)( ?[(\[].*)?", re.IGNORECASE)
_UNIT_CELL = re.compile(rf"[(\[].*[)\]]|:?[-=]+:?|in|({UNIT})[23²³]?(/\w+)?")
_YEARS = range(1700, 2201)


class Top(NamedTuple):
    """The header's cells (none if there is no header), and the rows above and below it."""

    names: list[str]
    skipped: list[Record]
    body: list[Record]


def split_top(source: Source, records: list[Record], delimiter: str, options: ReadOptions) -> Top:
    """Find where the data start. A row that might be damaged data is left in the body."""
    rows = [record for record in records if not record.comment]
    shape = _Shape(rows)
    start = next((at for at, row in enumerate(rows) if shape.is_data(row)), len(rows))
    header = None if options.header is False else _header_among(rows[:start], shape, delimiter)
    if header is not None:
        start = header + 1
        if start < len(rows) and shape.is_units(rows[start]):
            start += 1
        elif options.header is None and start < len(rows):
            years = _is_numeric_header(rows[start:], shape)
            if years or (years is None and not rows[start].cells[0]):  # below what they measure
                header, start = start, start + 1
        return Top(rows[header].cells, rows[:header] + rows[header + 1 : start], rows[start:])

    titles = next((at for at, row in enumerate(rows) if not shape.is_title(row)), len(rows))
    skipped, body = rows[:titles], rows[titles:]
    if options.header is False or not body:
        return Top([], skipped, body)
    if options.header or _is_pandas_header(body[0].cells):
        return Top(body[0].cells, skipped, body[1:])
    if skipped and _is_short_header(skipped[-1], body[0], delimiter):
        return Top(skipped[-1].cells, skipped[:-1], body)
    names = _names_in_comment(records, body[0], delimiter, options)
    is_header = not names and _is_numeric_header(body, shape)
    if is_header:
        return Top(body[0].cells, skipped, body[1:])
    if is_header is None:
        raise source.error(
            "cannot tell whether this line is a header or a point: pass --header or --no-header",
            body[0].line,
        )
    return Top(names, skipped, body)


def header_doubts(top: Top, columns: Sequence[int], options: ReadOptions) -> list[str]:
    """Return a note if a first row of numbers was taken one way, and might be meant the other."""
    if options.header is not None or len(top.body) < 2:
        return []
    if top.names:
        numeric = all(kind_of(top.names[c]) is Kind.NUMBER for c in columns)
        if numeric and not _is_pandas_header(top.names):
            return ["the first row of numbers is read as the header (--no-header makes it a row)"]
        return []
    first, second = top.body[0].cells, top.body[1].cells
    numbered = len(first) > 2 and first == list(map(str, range(len(first))))
    counts = len(first) == 2 and "2" in first and all(c.isdecimal() and c > "0" for c in first)
    years = [int(c) for c in first if re.fullmatch(r"(19|20)\d\d", c)]
    steps = {after - before for before, after in itertools.pairwise(years)}
    numbered |= len(years) == len(columns) > 2 and len(steps) == 1 and 0 not in steps
    if numbered or (counts and not any(cell.lstrip("-").isdecimal() for cell in second)):
        return [f"line {top.body[0].line} is read as a row: if it is a header, pass --header"]
    return []


class _Shape:
    """The width and the numeric columns of a typical row."""

    def __init__(self, rows: Sequence[Record]) -> None:
        kinds = [[kind_of(cell) for cell in row.cells] for row in rows]
        kinds = [row for row in kinds if Kind.NUMBER in row]
        votes = Counter(len(row) for row in kinds)
        typical = max(kinds, key=lambda row: (votes[len(row)], row[0] is Kind.NUMBER), default=[])
        self.width = len(typical)
        kinds = [row for row in kinds if len(row) == self.width]
        self.numeric = [
            column
            for column, cells in enumerate(zip(*kinds, strict=True))
            if cells.count(Kind.NUMBER) >= max(1, cells.count(Kind.WORD))
        ]

    def _kinds(self, row: Record) -> list[Kind]:
        return [kind_of(row.cells[c]) if c < len(row.cells) else Kind.EMPTY for c in self.numeric]

    def is_data(self, row: Record) -> bool:
        numbers = self._kinds(row).count(Kind.NUMBER)
        return len(row.cells) == self.width and 2 * numbers > len(self.numeric)

    def is_header(self, row: Record, delimiter: str) -> bool:
        kinds = self._kinds(row)
        if self.numeric[:1] == [0] and not row.cells[0]:
            kinds = kinds[1:]  # pandas leaves its index unnamed
        fits = delimiter != SPACES or len(row.cells) == self.width
        return fits and set(kinds) == {Kind.WORD}

    def is_units(self, row: Record) -> bool:
        return all(
            not cell or _UNIT_CELL.fullmatch(cell) or fold(cell) in ("unit", "units")
            for cell in row.cells
        )

    def is_title(self, row: Record) -> bool:
        """Tell whether `row` cannot be a row of data, however damaged."""
        kinds = [kind_of(cell) for cell in row.cells if cell]
        if Kind.WORD not in kinds:
            return all(len(cell) > 1 and _UNIT_CELL.fullmatch(cell) for cell in row.cells)
        if len(row.cells) == self.width:
            return False
        if 0 in self.numeric:
            return kinds[0] is Kind.WORD and 2 * kinds.count(Kind.NUMBER) <= len(kinds)
        if len(row.cells) > self.width:
            return kinds.count(Kind.NUMBER) < len(self.numeric)
        padded = not row.text.rstrip().endswith((row.cells[-1], '"'))
        return Kind.NUMBER not in kinds and not padded


def _header_among(rows: Sequence[Record], shape: _Shape, delimiter: str) -> int | None:
    """Choose among the rows of words. Below the one chosen, such a row will be an error."""
    found = [at for at, row in enumerate(rows) if shape.is_header(row, delimiter)]
    chosen = found[0] if found else None
    for at in found[1:]:
        assert chosen is not None
        above, row = rows[chosen], rows[at]
        if shape.is_units(row) or _has_axis_names(above.cells, shape.numeric):
            break
        parted = row.line - above.line > at - chosen
        grouping = len(set(above.cells)) < len(above.cells)
        misfit = len(above.cells) != shape.width == len(row.cells)
        prose = ", " in above.text and ", " not in row.text
        if parted or grouping or misfit or prose or _has_axis_names(row.cells, shape.numeric):
            chosen = at
    return chosen


def _has_axis_names(cells: Sequence[str], columns: Sequence[int]) -> bool:
    return all(_AXIS_NAME.fullmatch(cells[c]) for c in columns[:3] if cells[c])


def _is_pandas_header(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and list(cells) == ["", *map(str, range(len(cells) - 1))]


def _is_short_header(title: Record, first: Record, delimiter: str) -> bool:
    """Tell whether a row of words is rather a header that does not match the rows."""
    if delimiter == SPACES and not title.text.startswith('"'):
        return False
    words = [cell for cell in title.cells if cell]
    return len(words) > 1 and title.line + 1 == first.line and not any(" " in w for w in words)


def _names_in_comment(
    records: Sequence[Record], first: Record, delimiter: str, options: ReadOptions
) -> list[str]:
    """Read a header such as "# x y z", which NumPy and CloudCompare write."""
    above = [record for record in records if record.line < first.line]
    if not above or not above[-1].comment:
        return []
    names = split_line(above[-1].text.lstrip().lstrip("#%/"), delimiter)
    if len(names) != len(first.cells) or any(kind_of(name) is Kind.NUMBER for name in names):
        return []
    if options.columns is not None or _has_axis_names(names, range(len(names))):
        return names
    prose = delimiter == SPACES or len(names) < 2 or any(" " in name for name in names)
    return [] if prose else names


def _is_numeric_header(body: Sequence[Record], shape: _Shape) -> bool | None:
    """Tell whether a first row of numbers is a header, as years are. None means that it may be."""
    rows = [[r.cells[c] for c in shape.numeric] for r in body if len(r.cells) == shape.width]
    if len(rows) < 2 or len(shape.numeric) < 2 or len(body[0].cells) != shape.width:
        return False
    if not all(re.fullmatch(r"\d{1,9}(\.0)?", cell, re.ASCII) for cell in rows[0]):
        return False
    first = [int(cell.removesuffix(".0")) for cell in rows[0]]
    if len(set(first)) < len(first):
        return False
    steps = {after - before for before, after in itertools.pairwise(first)}
    others = [cell for row in rows[1:] for cell in row]
    all_decimals = not any(cell.lstrip("-").isdecimal() for cell in others)
    stands_out = all_decimals and "." not in rows[0][0]
    corner = fold(body[0].cells[0])
    titled = bool(LABEL_NAME.fullmatch(corner) or re.fullmatch(ROW_NAME, corner))
    if all(year in _YEARS for year in first):
        years = sum(bool(re.match(r"(1[7-9]|2[0-2])\d\d\b", cell)) for cell in others)
        if titled or (not years and len(first) > 2 and (len(steps) == 1 or all_decimals)):
            return True
        if 2 * years < len(others) or stands_out or (len(first) > 2 and steps in ({1}, {-1})):
            return None
    counts_up = steps == {1} and first[0] == 0 and len(rows) > 3
    spaced = len(first) > 3 and len(steps) == 1 and len(rows) > 3
    return None if (titled and min(steps) > 0) or (stands_out and (counts_up or spaced)) else False
