"""Working out from its first rows how a table is laid out."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from hullframe.base.columns import is_position
from hullframe.io.cells import (
    SPACES,
    Record,
    detect_delimiter,
    split_line,
    split_records,
    without_remark,
)
from hullframe.io.header import LABEL_NAME, ROW_NAME, Top, header_doubts, split_top
from hullframe.io.limits import check_width
from hullframe.io.numbers import Kind, NumberStyle, detect_style, kind_of, quoted
from hullframe.io.rows import AXES, ReadOptions, choose_columns, describe_column, fold
from hullframe.io.source import Source

_INDEX_NAME = re.compile(r"|Unnamed: 0(\.\d+)?")
# A column counts as text when it has this many words for each number.
_WORDS_FOR_A_NUMBER = 3


class Layout(NamedTuple):
    """How to read the rows of a table.

    A row has from `shortest` to `width` cells. `columns` are the coordinates, `labels` the columns
    of text, and `unseen` those with nothing in them so far. `promised` is a row count that the
    file gives at its top, and `sense` the column that says <=, >= or = of each halfspace.
    `doubts` are notes on guesses that may have cost data.
    """

    delimiter: str
    style: NumberStyle
    first_line: int
    names: list[str]
    width: int
    shortest: int
    columns: list[int]
    labels: list[int]
    unseen: list[int]
    skipped: list[Record]
    promised: int | None
    sense: int | None
    doubts: list[str]

    def has_row_shape(self, line: str) -> bool:
        """Tell whether a comment has a row's cells, with numbers where coordinates belong."""
        cells = split_line(line, self.delimiter)
        if self.delimiter != SPACES:
            cells += [""] * (min(self.width, line.count(self.delimiter) + 1) - len(cells))
        if not self.shortest <= len(cells) <= self.width:
            return False
        own = [cells[c].lstrip("#%/ ") for c in self.columns if c or len(self.columns) == 1]
        # Prose has spaces too, but seldom the right number of other delimiters.
        enough = all if self.delimiter == SPACES else any
        return enough(kind_of(cell.partition(" #")[0]) is Kind.NUMBER for cell in own)


def detect_layout(
    source: Source, lines: list[str], options: ReadOptions, *, xyz: bool, delimiter: str
) -> Layout:
    """Study the first `lines` of a file. With `xyz`, three columns are the coordinates."""
    check_width(source.name, _most_cells(max(lines, key=len)))
    delimiter, records = _sample(lines, delimiter)
    promised = _take_row_count(records) if xyz else None
    rows = [record for record in records if not record.comment]
    if not any(kind_of(cell) is Kind.NUMBER for row in rows for cell in row.cells):
        top = _without_numbers(source, rows, delimiter)
    else:
        top = split_top(source, records, delimiter, options)
    names = _with_row_names(top)
    widths = Counter(len(row.cells) for row in top.body)
    width = len(names) or max(widths, key=widths.__getitem__, default=0)
    if names and not top.skipped and _has_unnamed_text(top.body, width):
        width = max(widths)
    names += [""] * (width - len(names)) if names else []

    cells = [[row.cells[c] for row in top.body if c < len(row.cells)] for c in range(width)]
    labels, unseen = _text_columns(names, cells) if top.body else ([], [])
    if width > 1 and 0 not in labels and _marks_start_labels(top, records, width, options):
        labels = [0, *labels]
    sense = None
    if options.halfspaces:
        labels, sense = _halfspace_labels(source, names, cells, labels, unseen, options)
    numeric = sorted(set(range(width)).difference(labels, unseen))
    if options.columns is not None:
        columns, unseen = choose_columns(source, options.columns, names, width), []
    else:
        columns = _xyz_columns(names, numeric) if xyz else numeric
    if not columns:
        raise source.error("no column holds numbers")

    if options.decimal is not None:
        style = NumberStyle(options.decimal == "comma", grouped=True)
    else:
        style = detect_style([cell for c in columns for cell in cells[c]], delimiter)
    # Between spaces, a missing cell would move its neighbours into the wrong columns.
    needed = numeric + columns if delimiter == SPACES or options.columns is None else columns
    return Layout(
        delimiter=delimiter,
        style=style,
        first_line=_first_line(top, records),
        names=names,
        width=width,
        shortest=max(needed) + 1,
        columns=columns,
        labels=labels,
        unseen=unseen,
        skipped=top.skipped,
        promised=promised,
        sense=sense,
        doubts=header_doubts(top, columns, options)
        + _packed_columns(names, cells, labels, options),
    )


def _packed_columns(
    names: list[str], cells: list[list[str]], labels: list[int], options: ReadOptions
) -> list[str]:
    return [
        f"{describe_column(names, c)} seems to hold positions, but is not read: "
        "give each coordinate a column, or write well-known text"
        for c in labels
        if options.columns is None and any(map(is_position, cells[c][:10]))
    ]


def _most_cells(line: str) -> int:
    return max(len(line.split()), *(line.count(delimiter) for delimiter in ",;|\t"))


def _marks_start_labels(
    top: Top, records: Sequence[Record], width: int, options: ReadOptions
) -> bool:
    """Tell whether lines such as #1,0,0 show that a first column of numbers holds labels."""
    marked = [
        record
        for record in records
        if record.comment and len(record.cells) == width and _has_number(record)
    ]
    if options.comments is not None or not marked:
        return bool(marked) and not options.comments
    name = fold(top.names[0]) if top.names else ""
    if LABEL_NAME.fullmatch(name) or re.fullmatch(ROW_NAME, name):
        return True
    return name not in AXES and sum(map(may_be_labelled_row, marked)) > len(top.body)


def _halfspace_labels(
    source: Source,
    names: list[str],
    cells: list[list[str]],
    labels: list[int],
    unseen: list[int],
    options: ReadOptions,
) -> tuple[list[int], int | None]:
    """Return the labels, without a right side such as "<= 14", and the column of senses."""
    from hullframe.io.senses import sense_column, worded_bound

    width = len(cells)
    chosen = set(choose_columns(source, options.columns, names, width) if options.columns else ())
    sense = sense_column(source, names, [[] if c in chosen else cells[c] for c in range(width)])
    found = set(labels) | ({sense} if sense is not None else set())
    if chosen:
        return sorted(found), sense
    found.discard(worded_bound(source, names, cells, sorted(found.union(unseen)), sense))
    numeric = set(range(width)).difference(found, unseen)
    if sense is not None and 0 < sum(c > sense for c in numeric) - 1 < len(numeric) - 1:
        raise source.error(
            f"several numbers follow the sense in column {sense + 1}, where only b is expected"
        )
    return sorted(found), sense


def _xyz_columns(names: list[str], numeric: list[int]) -> list[int]:
    """Return the columns that a header calls x, y and z, or else the first three."""
    named = [c for c in numeric if names and fold(names[c]) in AXES]
    return named if len(named) == len(AXES) else numeric[:3]


def _sample(lines: list[str], delimiter: str) -> tuple[str, list[Record]]:
    if declared := re.fullmatch(r'"?sep=([^"\w])"?[,;]*', lines[0], re.IGNORECASE):  # for Excel
        delimiter, lines = declared[1], ["", *lines[1:]]
    elif not delimiter:
        delimiter = detect_delimiter(lines)
    records = list(split_records(lines, 1, delimiter))
    for record in records:
        if not record.comment:
            record.cells = without_remark(record, delimiter) or record.cells
    if not any(_has_number(record) for record in records if not record.comment):
        # Every label starts like a comment, as #1 and #ff0000 do.
        for record in filter(may_be_labelled_row, records):
            record.comment = not _has_number(record)
    return delimiter, records


def _has_number(record: Record) -> bool:
    return any(kind_of(cell) is Kind.NUMBER for cell in record.cells)


def may_be_labelled_row(comment: Record) -> bool:
    """Tell whether the comment mark may be the first letter of a label: no space follows it."""
    return bool(re.match(r"\s*[#%/]+[^#%/\s]", comment.text))


def _take_row_count(records: list[Record]) -> int | None:
    """Remove the count that starts a PTS or chemical XYZ file, and the latter's title line."""
    if len(records) < 2 or len(records[-1].cells) < 3:
        return None
    if not re.fullmatch(r"\d{1,18}", records[0].text.strip()):
        return None
    count = records.pop(0)
    if kind_of(records[-1].cells[0]) is Kind.WORD and records[0].line == count.line + 1:
        records.pop(0)
    return int(count.text)


def _without_numbers(source: Source, rows: list[Record], delimiter: str) -> Top:
    """Accept a header with no rows below it, and nothing else."""
    if not rows:
        raise source.error("the file has no data")
    cells = rows[0].cells
    table = len(cells) > 1 and (delimiter != SPACES or fold(cells[0]) == "x")
    if len(rows) > 1 or not table or any(kind_of(cell) is Kind.MISSING for cell in cells):
        raise source.error(f"expected numbers, found {quoted(rows[-1].text)}", rows[-1].line)
    return Top(cells, [], [])


def _with_row_names(top: Top) -> list[str]:
    """Return the header, with an empty name in front if it skips the row names, as R's does."""
    if len(top.body) > 2 and all(len(row.cells) == len(top.names) + 1 for row in top.body):
        firsts = [row.cells[0] for row in top.body]
        counted = firsts == [str(n + 1) for n in range(len(firsts))]
        if top.names and (counted or all(kind_of(cell) is Kind.WORD for cell in firsts)):
            return ["", *top.names]
    return list(top.names)


def _has_unnamed_text(body: Sequence[Record], width: int) -> bool:
    beyond = {kind_of(cell) for row in body for cell in row.cells[width:]}
    return Kind.WORD in beyond and Kind.NUMBER not in beyond


def _text_columns(names: list[str], cells: list[list[str]]) -> tuple[list[int], list[int]]:
    """Return the columns of labels and the empty ones. In doubt a column counts as numeric."""
    labels, unseen = [], []
    for column, content in enumerate(cells):
        name = names[column] if names else ""
        kinds = Counter(map(kind_of, content))
        words, numbers = kinds[Kind.WORD], kinds[Kind.NUMBER]
        is_index = bool(names) and _INDEX_NAME.fullmatch(name) and (name or column == 0)
        if LABEL_NAME.fullmatch(fold(name)):
            is_label = words > 0 or numbers == 0
        elif fold(name) in AXES:
            is_label = words > 0 and numbers == 0
        else:
            is_label = words >= max(1, _WORDS_FOR_A_NUMBER * numbers)
        if not name and not any(content):
            unseen.append(column)
        elif is_index or is_label:
            labels.append(column)
    return labels, unseen


def _first_line(top: Top, records: Sequence[Record]) -> int:
    """Return the line at which rows start, comments that may be rows included."""
    first = top.body[0].line if top.body else records[-1].line + 1
    for record in reversed([record for record in records if record.line < first]):
        if not record.comment:
            break
        first = record.line
    return first
