"""CSV, TSV, XYZ and other tables of text."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, TextIO

import numpy as np

from hullframe.errors import InputError
from hullframe.io.cells import SPACES, Record, split_records, without_remark
from hullframe.io.clean import parse_clean
from hullframe.io.header import LABEL_NAME
from hullframe.io.layout import detect_layout, may_be_labelled_row
from hullframe.io.limits import LONGEST_LINE
from hullframe.io.numbers import (
    BadCell,
    Kind,
    is_number,
    kind_of,
    quoted,
    to_numbers,
)
from hullframe.io.rows import ReadOptions, Routine, Rows, describe_column, fold, listing
from hullframe.io.source import Source
from hullframe.io.text import open_text

if TYPE_CHECKING:
    from hullframe.io.senses import Sense

BLOCK_CHARACTERS = 2**22
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 1000, 2**17
_LONGEST_PREAMBLE = 250_000  # lines
_NO_SENSE = ' (a column of labels can be headed "name", and numbers chosen with --columns)'
_LONGEST_CELL_LINES = 200
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|totale|totaal):?", re.IGNORECASE)


class Table(Rows):
    """A table, read in blocks: by NumPy's parser where a block is clean, else cell by cell."""

    def __init__(
        self, source: Source, options: ReadOptions, *, xyz: bool = False, delimiter: str = ""
    ) -> None:
        self._options = options
        with open_text(source, options.encoding) as stream:
            lines = [line.rstrip("\n") for line in _sample(source, stream)] or [""]
        xyz &= not options.halfspaces
        self.layout = detect_layout(source, lines, options, xyz=xyz, delimiter=delimiter)
        super().__init__(source, self.layout.names, self.layout.columns)
        self._block_rows: dict[int, int] = {}
        self._worded = False
        self._marked: set[int] = set()
        self._swallowing: set[int] = set()
        self.notes += [self._account(), *self.layout.doubts]

    def _account(self) -> str:
        def named(columns: Sequence[int]) -> str:
            if not self.names:
                return listing([str(c + 1) for c in columns])
            return listing([self.names[c] or f"column {c + 1} (unnamed)" for c in columns])

        others = sorted(set(range(self.layout.width)) - {*self.columns, self.layout.sense})
        note = f"using column{'s' * (len(self.columns) > 1)} {named(self.columns)}"
        if self._options.halfspaces:
            note += ", the last as b"
        if self.layout.sense is not None:
            note += f"; the sense is in {named([self.layout.sense])}"
        if others:
            note += f"; not coordinates: {named(others)}"
        if skipped := [str(record.line) for record in self.layout.skipped]:
            note += f"; skipped line{'s' * (len(skipped) > 1)} {listing(skipped)} above the data"
        suspects = [name for name in self.coordinate_names if LABEL_NAME.fullmatch(fold(name))]
        if suspects and self._options.columns is None:
            note += f"; if {suspects[0]} is only a label, leave it out with --columns"
        doubtful = any(is_number(cell) for record in self.layout.skipped for cell in record.cells)
        return note if doubtful else Routine(note)

    def chunks(self) -> Iterator[np.ndarray]:
        count, last = 0, None
        for first_line, text in self._blocks():
            values = self._parse(first_line, text)
            self._block_rows[first_line] = len(values)
            if len(values):
                count, last = count + len(values), (first_line, text)
                yield values
        self.notes += [note for note in self._late_notes() if note not in self.notes]
        if last and count > 2:
            self._refuse_total(*last)
        if self.layout.promised not in (None, count):
            raise self.source.error(
                f"the first line promises {self.layout.promised} rows, but {count} follow"
            )

    def _late_notes(self) -> list[str]:
        notes = ["b is read without the signs and units beside it"] * self._worded
        if self._swallowing:
            lines = listing([str(line) for line in sorted(self._swallowing)])
            notes.append(f"a quotation mark joins lines that look like rows, from line {lines}")
        if self._marked:
            lines = listing([str(line) for line in sorted(self._marked)])
            if 0 in self.layout.labels:
                notes.append(f"read as rows, though they start like comments: lines {lines}")
            else:
                notes.append(f"skipped as comments, though shaped like rows: lines {lines}")
            notes[-1] += " (--comments or --no-comments decides)"
        return notes

    def senses(self, count: int, usual: Sense) -> list[Sense]:
        """Return what each of the `count` halfspaces that were read says: <=, >= or =."""
        from hullframe.io.senses import sense_of, split_bound

        column = self.layout.sense
        if column is None and not self._worded:
            return [usual] * count
        senses = []
        for first_line, text in self._blocks():
            for record in self._records(first_line, text.split("\n")):
                sense = split_bound(record.cells[self.columns[-1]])[0]
                if column is not None:
                    cell = "".join(record.cells[column : column + 1])
                    if sense_of(cell) is None or sense not in (None, sense_of(cell)):
                        problem = "expected the row's sense (<=, >=, =, L, G, E, max or min)"
                        raise self._cell_error(
                            record, column, f"{problem}, found {quoted(cell)}{_NO_SENSE}"
                        )
                    sense = sense_of(cell)
                senses.append(usual if sense is None else sense)
        return senses

    def cells(self, indices: Sequence[int]) -> list[list[str]]:
        """Return every cell of the rows `indices` (ascending), with numbers in plain form."""
        found: list[list[str]] = []
        start = 0
        for first_line, text in self._blocks():
            if first_line not in self._block_rows:
                self._block_rows[first_line] = len(self._parse(first_line, text))
            count = self._block_rows[first_line]
            low, high = np.searchsorted(indices, [start, start + count])
            if low < high:
                wanted = [index - start for index in indices[low:high]]
                found += map(self._plain, self._pick(first_line, text, count, wanted))
            start += count
        return found

    def _pick(self, first_line: int, text: str, count: int, wanted: list[int]) -> list[Record]:
        lines = text.rstrip("\n").split("\n")
        if len(lines) == count:
            return [next(self._records(first_line + at, [lines[at]])) for at in wanted]
        records = list(self._records(first_line, lines))
        return [records[at] for at in wanted]

    def _plain(self, record: Record) -> list[str]:
        layout = self.layout
        cells = record.cells + [""] * (layout.width - len(record.cells))
        text = set(layout.labels).difference(self.columns)
        return [
            cell if c in text else layout.style.plain(cell) or cell for c, cell in enumerate(cells)
        ]

    def _blocks(self) -> Iterator[tuple[int, str]]:
        """Yield whole rows of text with the number of their first line."""
        line = self.layout.first_line
        with open_text(self.source, self._options.encoding) as stream:
            for _ in range(line - 1):
                stream.readline()
            while text := stream.read(BLOCK_CHARACTERS):
                text += _line(self.source, stream)
                if '"' in text and text.count('"') % 2:
                    text += _rest_of_quote(stream)
                yield line, text
                line += text.count("\n")

    def _parse(self, first_line: int, text: str) -> np.ndarray:
        if text.isspace():
            return np.empty((0, len(self.columns)))
        values = parse_clean(text, self.layout, exact=self._options.exact)
        if values is not None:
            return values
        records = list(self._records(first_line, text.split("\n")))
        width = len(self.columns)
        cells = [record.cells[c] for record in records for c in self.columns]
        bounds = range(width - 1, len(cells), width) if self._options.halfspaces else range(0)
        if bounds:
            from hullframe.io.senses import split_bound

            bare = [split_bound(cells[at])[1] for at in bounds]
            self._worded |= bare != cells[width - 1 :: width]
            cells[width - 1 :: width] = bare
        try:
            values = to_numbers(
                cells, exact=self._options.exact, style=self.layout.style, infinite=bounds
            )
        except BadCell as bad:
            record, column = records[bad.position // width], self.columns[bad.position % width]
            raise self._cell_error(record, column, f"{bad}{self._advice(record, column)}") from None
        return values.reshape(-1, width)

    def _records(self, first_line: int, lines: Sequence[str]) -> Iterator[Record]:
        """Yield the data rows, each with at least the cells that are needed."""
        layout = self.layout
        for record in split_records(lines, first_line, layout.delimiter):
            if record.comment and not self._is_labelled_row(record):
                continue
            if not record.length:
                raise self.source.error("a quotation mark is never closed", record.line)
            if record.length > 1:
                at = record.line - first_line
                spanned = lines[at : at + record.length]
                if sum(layout.has_row_shape(line.replace('"', "")) for line in spanned) > 1:
                    self._swallowing.add(record.line)
            if "#" in record.text and not self._is_complete(record.cells):
                record.cells = without_remark(record, layout.delimiter)
            count = len(record.cells)
            if count < layout.shortest and layout.delimiter != SPACES:
                empty = min(layout.shortest, record.text.count(layout.delimiter) + 1) - count
                record.cells += [""] * empty
            if not layout.shortest <= len(record.cells) <= layout.width:
                raise self.source.error(
                    f"expected {layout.width} columns, found {count}", record.line
                )
            for column in layout.unseen:
                if column < count and kind_of(record.cells[column]) is Kind.NUMBER:
                    problem = "a number in a column that is empty above: choose with --columns"
                    raise self._cell_error(record, column, problem)
            yield record

    def _is_complete(self, cells: list[str]) -> bool:
        fits = self.layout.shortest <= len(cells) <= self.layout.width
        return fits and all(is_number(cells[c]) for c in self.columns)

    def _is_labelled_row(self, comment: Record) -> bool:
        if self._options.comments or not self.layout.has_row_shape(comment.text):
            return False
        if self._options.comments is False:
            return True
        self._marked.add(comment.line)
        if 0 in self.layout.labels and not may_be_labelled_row(comment):
            raise self.source.error(
                f"cannot tell whether {quoted(comment.cells[0])} starts a comment or is a row's "
                "label: pass --comments or --no-comments",
                comment.line,
            )
        return 0 in self.layout.labels

    def _refuse_total(self, first_line: int, text: str) -> None:
        lines = text.split("\n")
        tail = lines[-_LONGEST_CELL_LINES:]
        records = split_records(tail, first_line + len(lines) - len(tail), self.layout.delimiter)
        for record in [record for record in records if not record.comment][-1:]:
            for column, cell in enumerate(record.cells):
                if _TOTAL.fullmatch(cell):
                    problem = f"{quoted(cell)} looks like a row of totals: delete it, or rename it"
                    raise self._cell_error(record, column, problem)

    def _advice(self, record: Record, column: int) -> str:
        if is_number(record.cells[column]):
            return ""
        is_word = kind_of(record.cells[column]) is Kind.WORD
        if is_word and record.line == self.layout.first_line and not self.names:
            return " (if this line is the header, pass --header)"
        if self._options.columns is None and len(self.columns) > 1:
            return " (to leave the column out, use --columns)"
        return ""

    def _cell_error(self, record: Record, column: int, problem: str) -> InputError:
        place = describe_column(self.names, column)
        return InputError(f"{self.source.name}, line {record.line}, {place}: {problem}")


def read_xyz(source: Source, options: ReadOptions) -> Table:
    return Table(source, options, xyz=True)


def _line(source: Source, stream: TextIO) -> str:
    line = stream.readline(LONGEST_LINE + 1)
    if len(line) > LONGEST_LINE:
        raise source.error(f"a line has over {LONGEST_LINE:,} characters, which is the limit")
    return line


def _sample(source: Source, stream: TextIO) -> Iterator[str]:
    """Yield the first lines, of which blank ones and plain comments hardly count."""
    count = size = 0
    for line in itertools.islice(iter(lambda: _line(source, stream), ""), _LONGEST_PREAMBLE):
        yield line
        if not line.isspace() and not line.startswith(("# ", "% ")):
            count, size = count + 1, size + len(line)
        few = 50 if size < 8 * _SAMPLE_CHARACTERS else 4
        if count == _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and count > few):
            return


def _rest_of_quote(stream: Iterator[str]) -> str:
    """Read on to the line that closes a quoted cell."""
    rest = ""
    for line in itertools.islice(stream, _LONGEST_CELL_LINES):
        rest += line
        if line.count('"') % 2:
            break
    return rest
