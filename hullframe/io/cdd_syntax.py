"""The layout of a cdd/lrs file: its options, and the words between begin and end."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, takewhile
from typing import Literal

from hullframe.errors import InputError
from hullframe.io.source import Source

MAX_COLUMNS = 10_000
MAX_NONNEGATIVE_COLUMNS = 1_000  # each variable implies a row, so the size is squared

_LINEARITY = ("linearity", "equality", "partial_enum")  # cddlib takes all three
_REPRESENTATIONS: dict[str, Literal["H", "V"]] = {"h-representation": "H", "v-representation": "V"}
_KEYWORDS = (*_LINEARITY, *_REPRESENTATIONS, "hull", "nonnegative", "begin")
_NUMBER_TYPES = ("integer", "rational", "real")
# A comment, or the cobasis that lrs may print between rows. Three stars may be a row count.
_REMARK = re.compile(r"(?:^|\s)(?:[#%!]|\*(?!\*\*+\s+\d+\s+[A-Za-z]+(?:\s|$))|[VF]#\d).*")
_COUNT = re.compile(r"[0-9]{1,18}")


def is_name(text: str) -> bool:
    """Tell if `text` is one word that neither lrs nor cddlib would take for an option."""
    return bool(re.fullmatch(r"\w[\w.+-]{0,79}", text)) and not text.lower().startswith(
        (*_KEYWORDS, "digits", "testlin")
    )


@dataclass
class Words:
    """The words of a file without its comments, and the line on which each stands."""

    source: Source
    words: list[str] = field(default_factory=list)
    line_starts: list[int] = field(default_factory=list)

    @classmethod
    def split(cls, source: Source, text: str) -> Words:
        self = cls(source)
        for line in text.split("\n"):
            self.line_starts.append(len(self.words))
            if "*" in line or "#" in line or "%" in line or "!" in line:
                line = _REMARK.sub("", line)
            self.words += line.split()
        return self

    def line(self, position: int) -> int:
        return bisect_right(self.line_starts, min(position, len(self.words) - 1))

    def next_line(self, position: int) -> int:
        """Return the position of the first word on a later line."""
        line = self.line(position)
        return self.line_starts[line] if line < len(self.line_starts) else len(self.words)

    def error(self, problem: str, position: int) -> InputError:
        return self.source.error(problem, self.line(position))

    def counts(self, position: int, limit: int) -> list[int]:
        """Return the whole numbers that start at `position`, at most `limit` of them."""
        return list(map(int, takewhile(_COUNT.fullmatch, self.words[position : position + limit])))


@dataclass
class Layout:
    """What a file declares. Its numbers are ``text.words[start:stop]``."""

    text: Words
    name: str = ""
    representation: Literal["H", "V"] = "H"
    nonnegative: bool = False
    real: bool = False
    rows: int = 0
    columns: int = 0
    start: int = 0
    stop: int = 0
    linearity: set[int] = field(default_factory=set)
    checked: Sequence[int] | None = None


def parse_layout(text: Words) -> Layout:
    """Find the block and apply the options before and after it."""
    layout = Layout(text)
    before = []
    for position, option in _options(text, 0):
        if option == "begin":
            _read_block(layout, position + 1)
            break
        before.append((position, option))
    else:
        raise text.source.error("no line says 'begin', so this is not a cdd or lrs file")
    if text.next_line(0) == 1 and is_name(text.words[0]):
        layout.name = text.words[0]
    for position, option in (*before, *_options(text, layout.stop + 1)):
        _apply(layout, position, option)
    return layout


def outer_lines(layout: Layout) -> tuple[tuple[int, tuple[str, ...]], ...]:
    """Return the number and the words of each line around the block, without the name."""
    text = layout.text
    begin = layout.start - 4
    places = [*range(bool(layout.name), begin), *range(layout.stop + 1, len(text.words))]
    lines = groupby(places, text.line)
    return tuple((line, tuple(text.words[at] for at in own)) for line, own in lines)


def _options(text: Words, position: int) -> Iterator[tuple[int, str]]:
    """Yield the options from `position` on. A line that starts with any other word is prose."""
    prose_until = 0
    for at in range(position, len(text.words)):
        word = text.words[at].lower()
        if word in _REPRESENTATIONS:  # it may follow the name on one line
            prose_until = 0
            yield at, word
        elif at < prose_until or word.isdecimal():
            continue
        elif _is_option(text, at):
            yield at, word
        else:
            prose_until = text.next_line(at)


def _is_option(text: Words, position: int) -> bool:
    word = text.words[position]
    ends_line = text.next_line(position) == position + 1
    if word in ("hull", "nonnegative"):  # these also start sentences
        return ends_line or text.words[position + 1] in _KEYWORDS
    if word.lower() in _LINEARITY[1:]:
        return bool(text.counts(position + 1, 1))
    return word.lower() in ("begin", "linearity", "redund", "redund_list")


def _read_block(layout: Layout, position: int) -> None:
    text = layout.text
    rows, columns, number_type = (text.words[position : position + 3] + [""] * 3)[:3]
    counted = bool(_COUNT.fullmatch(rows))
    if not (
        (counted or set(rows) == {"*"})
        and _COUNT.fullmatch(columns)
        and number_type.lower() in _NUMBER_TYPES
    ):
        raise text.error(
            "'begin' must be followed by the number of rows, the number of columns, "
            "and integer, rational or real",
            position,
        )
    layout.columns, layout.real = int(columns), number_type.lower() == "real"
    if not 2 <= layout.columns <= MAX_COLUMNS:
        raise text.error(f"there must be 2 to {MAX_COLUMNS} columns, not {columns}", position)
    layout.start = position + 3
    ends = (at for at in range(layout.start, len(text.words)) if text.words[at].lower() == "end")
    layout.stop = next(ends, 0)
    if not layout.stop:
        raise text.error("the file stops before 'end'", len(text.words))
    found = layout.stop - layout.start
    layout.rows = int(rows) if counted else found // layout.columns
    if found < layout.rows * layout.columns or found % layout.columns:
        raise miscount(layout)


def miscount(layout: Layout) -> InputError:
    """Return the error for a block of the wrong size, which names the first odd line if any."""
    text = layout.text
    rows, columns = text.words[layout.start - 3 : layout.start - 1]
    problem = (
        f"the header announces {rows} rows of {columns} numbers, "
        f"but {layout.stop - layout.start} numbers follow"
    )
    position = layout.start
    while position < layout.stop:
        following = min(text.next_line(position), layout.stop)
        if (following - position) % layout.columns:
            problem += f" (line {text.line(position)} has {following - position})"
            break
        position = following
    return text.error(problem, layout.start - 1)


def _apply(layout: Layout, position: int, option: str) -> None:
    after_block = position > layout.stop
    if option == "begin":
        raise layout.text.error("a second 'begin': a file holds one polyhedron", position)
    if option in _LINEARITY:
        layout.linearity.update(_row_list(layout, position))
    elif option == "hull":
        layout.representation = "V"
    elif option in _REPRESENTATIONS and not after_block:
        layout.representation = _REPRESENTATIONS[option]
    elif option == "nonnegative":
        if after_block:
            raise layout.text.error("'nonnegative' must come before 'begin'", position)
        if layout.columns > MAX_NONNEGATIVE_COLUMNS:
            raise layout.text.error(
                f"'nonnegative' allows at most {MAX_NONNEGATIVE_COLUMNS} columns", position
            )
        layout.nonnegative = True
    # lrs echoes these two above its output, where they no longer apply.
    elif option == "redund" and after_block:
        layout.checked = _row_range(layout, position)
    elif option == "redund_list" and after_block:
        layout.checked = _row_list(layout, position)


def _row_list(layout: Layout, position: int) -> list[int]:
    """Read ``option k i_1 .. i_k`` and return the rows, counted from zero."""
    text = layout.text
    option = text.words[position]
    count = text.counts(position + 1, 1)
    rows = text.counts(position + 2, count[0]) if count else []
    following = position + 2 + len(rows)
    surplus = text.counts(following, 1) and text.line(following) == text.line(following - 1)
    if count != [len(rows)] or surplus:
        raise text.error(f"{option!r} needs a count and then that many row numbers", position)
    for row in rows:
        if not 1 <= row <= layout.rows:
            raise text.error(
                f"{option!r} names row {row}, but the rows are 1 to {layout.rows}", position
            )
    return [row - 1 for row in rows]


def _row_range(layout: Layout, position: int) -> range:
    """Read ``redund first last``. As in lrs, a last of 0 means all, and a large one is cut."""
    text = layout.text
    bounds = text.counts(position + 1, 2)
    if not bounds and text.next_line(position) == position + 1:
        bounds = [0, 0]
    if len(bounds) < 2 or bounds[0] > (bounds[1] or bounds[0]):
        raise text.error("'redund' needs a first and a last row number, or 0 0", position)
    first, last = bounds if bounds[1] else (1, layout.rows)
    return range(max(first, 1) - 1, min(last, layout.rows))
