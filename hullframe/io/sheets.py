"""Excel workbooks, through openpyxl. A sheet is turned into text and read as any other table."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from hullframe.base.extras import require
from hullframe.io.archives import open_zip
from hullframe.io.cells import COMMENT_MARKS
from hullframe.io.formats import mentions_geometry, read_as
from hullframe.io.limits import TEXT_BYTES, check_expansion
from hullframe.io.rows import ReadOptions, Rows, choose_part, listing
from hullframe.io.source import Source
from hullframe.io.table import Table

_MAX_ROWS = 2**20  # Excel's own limit
_ROWS_TO_TRY = 1000
_CELL_DELIMITER = "\t"


def read_xlsx(source: Source, options: ReadOptions) -> Rows:
    """Read the sheet that `options.part` names, or else the first visible one with numbers."""
    openpyxl = require("openpyxl", "xlsx", "reading Excel workbooks")
    with open_zip(source, "XLSX"), source.open() as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and drawings

        def sheets(values: bool) -> dict[str, Any]:
            book = openpyxl.load_workbook(
                stream, read_only=True, data_only=values, keep_links=False
            )
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # a stale size would cut the table short
            return {sheet.title: sheet for sheet in book.worksheets}

        typed = sheets(values=False)
        filled = [title for title, sheet in typed.items() if _has_numbers(sheet)]
        filled.sort(key=lambda title: typed[title].sheet_state != "visible")
        titles = list(typed) if options.part else (filled or list(typed))[:1]
        title = choose_part(source, titles, options.part, "sheets")
        rows, formulas = [], []
        for row in _rows(source, typed[title]):
            formulas += [cell for cell in row if cell.data_type == "f"]
            rows.append([cell.value for cell in row])
        if formulas:
            _put_results(source, rows, formulas, sheets(values=True)[title])
    table = read_cells(source, rows, replace(options, encoding=None))
    if not options.part and (others := [other for other in filled if other != title]):
        table.notes.append(f"reading the sheet {title}, not {listing(others)}: choose with --part")
    return table


def read_cells(source: Source, rows: Iterable[Sequence[Any]], options: ReadOptions) -> Rows:
    """Read typed cells as a table of text, in which line n is row n."""

    def line(row: Sequence[Any]) -> str:
        cells = ["" if value is None else " ".join(str(value).split()) for value in row]
        if not any(cells[1:]) and "".join(cells).startswith(COMMENT_MARKS):
            return cells[0]
        return _CELL_DELIMITER.join(
            '"' + cell.replace('"', '""') + '"' if cell and isinstance(value, str) else cell
            for cell, value in zip(cells, row, strict=True)
        )

    text = "\ufeff" + "\n".join(map(line, rows))
    cells = Source(source.path, source.name, text.encode(errors="replace"))
    if not options.halfspaces and mentions_geometry(text):
        return read_as("wkt column", cells, options)
    return Table(cells, options, delimiter=_CELL_DELIMITER)


def _has_numbers(sheet: Any) -> bool:
    rows: Iterable[Sequence[Any]] = sheet.iter_rows(max_row=_ROWS_TO_TRY, values_only=True)
    # Formulas and numbers that are stored as text count too.
    starts = ([str(value)[:1] for value in row if value not in (None, "")] for row in rows)
    return any(sum(start in "=-0123456789" for start in row) > 1 for row in starts)


def _rows(source: Source, sheet: Any) -> Iterator[Sequence[Any]]:
    """Yield the rows down to the last with a value: formatting alone may reach far below it."""
    size = blank = 0
    for number, row in enumerate(sheet.iter_rows()):
        if number == _MAX_ROWS:
            raise source.error(f"a sheet has at most {_MAX_ROWS:,} rows")
        if not row:
            blank += 1
            continue
        # One long shared string may fill every cell.
        size += 8 * len(row) + sum(len(cell.value) for cell in row if isinstance(cell.value, str))
        check_expansion(source.name, source.size, size, TEXT_BYTES)
        if all(map(_is_blank, row)):
            blank += 1
        else:
            yield from [*[()] * blank, row]
            blank = 0


def _is_blank(cell: Any) -> bool:
    return cell.value is None and cell.data_type == "n"


def _put_results(source: Source, rows: list[list[Any]], formulas: list[Any], sheet: Any) -> None:
    """Replace each formula by the result that the spreadsheet saved with it."""
    results = list(_rows(source, sheet))
    for formula in formulas:
        row, column = formula.row - 1, formula.column - 1
        result = results[row][column] if row < len(results) and results[row] else None
        if result is None or _is_blank(result):
            raise source.error(
                f"the formula in {formula.coordinate} has no saved result: "
                "open the workbook in a spreadsheet and save it"
            )
        rows[row][column] = result.value
