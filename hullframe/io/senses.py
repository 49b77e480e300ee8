"""What a table of halfspaces says besides numbers: whether a row means <=, >= or =."""

from __future__ import annotations

import enum
import re
from collections.abc import Sequence

from hullframe.io.header import LABEL_NAME
from hullframe.io.numbers import is_number, quoted
from hullframe.io.rows import describe_column, fold
from hullframe.io.source import Source


class Sense(enum.IntEnum):
    AT_LEAST = -1
    EQUAL = 0
    AT_MOST = 1


_SPELLINGS = {
    Sense.AT_MOST: "<=,=<,\u2264,\u2a7d,\u2266,l,le,leq,lte,max,maximum,at most,up to,upper,ub,"
    "upper bound,upper limit,no more than,less than or equal,less than or equal to,maximal",
    Sense.AT_LEAST: ">=,=>,\u2265,\u2a7e,\u2267,g,ge,geq,gte,min,minimum,at least,lower,lb,"
    "lower bound,lower limit,no less than,greater than or equal,greater than or equal to,minimal",
    Sense.EQUAL: "=,==,e,eq,equal,equals,equal to,equality,exactly",
}
_SENSES = {word: sense for sense, words in _SPELLINGS.items() for word in words.split(",")}
_SENSE_NAME = r"sense|relation|rel|op|operator|dir|direction|sign|inequality|comparison"
# Meant as a relation, though none that we can use.
_OTHER_RELATION = r"'?[<>=!\u2260]+|lt|gt|u|lo|(no |not )?(less|more|greater)( than.*)?"
_LOWER_HINT = r"\b(min|minimum|least|lower|required|requirement|demand|need(ed)?)\b"
_SENSE_HINT = r"\b(type|kind|sense|relation|operator|direction)\b"
_BOUND_NAMES = {"rhs", "bound", "limit", "at most"}
_WORDED = r"([^\d+\-.\u2212]*+)(.*\d)(\s++[^\W\d]\D*+)?"
_MULTIPLIER = r"(?i)([kmb]|mn|mio|mrd|bn|tsd|(hundred|thousand|[mb]illion|dozen)s?)\b"


def sense_of(cell: str) -> Sense | None:
    # The apostrophe is what keeps a spreadsheet from running "=".
    return _SENSES.get(fold(cell).replace("_", " ").strip("'.: "))


def split_bound(cell: str) -> tuple[Sense | None, str]:
    """Take the sense and the unit off "<= 14 hours". Anything else comes back whole."""
    if len(cell) < 200 and (match := re.fullmatch(_WORDED, cell)):
        before, number, unit = match[1].strip(), match[2], (match[3] or "").strip()
        sense = sense_of(before) if len(before) > 1 or not before.isalpha() else None
        plain_unit = unit.count(" ") < 1 and not re.match(_MULTIPLIER, unit)
        if (sense is not None or not before) and is_number(number) and plain_unit:
            return (sense, number) if sense_of(unit) is None or len(unit) == 1 else (None, cell)
    return None, cell


def sense_column(source: Source, names: Sequence[str], cells: Sequence[list[str]]) -> int | None:
    """Return the column that gives each row's sense, if one does."""
    found = [c for c, content in enumerate(cells) if _holds_senses(source, names, c, content)]
    if len(found) > 1:
        first, second = (describe_column(names, c) for c in found[:2])
        raise source.error(f"both {first} and {second} hold a sense: give each side its own row")
    return found[0] if found else None


def _holds_senses(source: Source, names: Sequence[str], column: int, content: list[str]) -> bool:
    name, words = _name(names, column), [fold(cell) for cell in content if cell]
    known = [w for w in words if sense_of(w) is not None or re.fullmatch(_OTHER_RELATION, w)]
    if re.fullmatch(_SENSE_NAME, name) or any(word[-1] in "<=>\u2264\u2265" for word in known):
        return bool(words)
    if 2 * len(known) <= len(words) or name in ("name", "id", "label"):
        return False
    # Rows may be named E, F, G, or lower and upper. Names come first, and do not repeat.
    if column > 0 or len(set(words)) < len(words) or name in ("type", "kind"):
        return True
    if set(words) <= {*known, "n"}:  # N marks the objective in MPS
        raise source.error(
            f"cannot tell whether {quoted(content[0])} names a row or gives its sense: "
            "give the first column the header name or sense"
        )
    return False


def worded_bound(
    source: Source,
    names: Sequence[str],
    cells: Sequence[list[str]],
    labels: list[int],
    sense: int | None,
) -> int | None:
    """Return the column of text that is the right side. Refuse another that may hold numbers."""
    last = max(set(range(len(cells))).difference(labels), default=-1)
    bound = None
    for column in labels:
        name, content = _name(names, column), [cell for cell in cells[column] if cell]
        open_end = bound is None and column > last and not _is_bound_name(_name(names, last))
        parts = [split_bound(cell) for cell in content]
        worded = [cell for cell, (_, number) in zip(content, parts, strict=True) if number != cell]
        if open_end:
            worded = [cell for cell in content if re.search(r"(?<![^\W\d])(?<!\d)\d", cell)]
            signed = any(sign is not None for sign, _ in parts)
            if signed or (_is_bound_name(name) and re.search(r"\d", "".join(content))):
                bound = column
                continue
        if LABEL_NAME.fullmatch(name) or name in ("constraint", "row", "unit", "units"):
            continue
        if 2 * len(worded) > len(content):
            raise source.error(
                f"cannot tell whether {describe_column(names, column)}, with {quoted(worded[0])}, "
                "holds numbers or labels: choose a_1 .. a_d b with --columns"
            )
        if column == last - 1 != sense and content and set(range(column)).difference(labels):
            raise source.error(
                f"{quoted(content[0])} stands where a sense would: write <=, >= or =, "
                "or choose a_1 .. a_d b with --columns"
            )
    return bound


def sense_doubts(names: Sequence[str], columns: Sequence[int]) -> list[str]:
    """Return a note if a name in a table whose rows all mean <= hints that some do not."""
    hints = [c for c in columns[-1:] if re.search(_LOWER_HINT, _name(names, c))]
    others = sorted(set(range(len(names))).difference(columns))
    hints += [c for c in others if re.search(_SENSE_HINT, _name(names, c))]
    return [
        f"every row is read as <=, whatever {describe_column(names, c)} may mean: "
        "a column of <=, >= and = would settle it"
        for c in hints[:1]
    ]


def check_order(source: Source, names: Sequence[str]) -> None:
    """Refuse a header such as b, a1, a2, under which a coefficient would pass for the bound."""
    names = [_name(names, column) for column in range(len(names))]
    numbered = all(re.fullmatch(r"b|[ax] ?\d+", name) for name in names)
    for name in names[:-1]:
        bound = name in _BOUND_NAMES or (name == "b" and numbered)
        if (bound and not _is_bound_name(names[-1])) or _named_sense(name) is not None:
            raise source.error(
                f"the column {name} is not the last, but each row is read as a_1 .. a_d b for "
                "a . x <= b: give the order with --columns"
            )


def default_sense(names: Sequence[str]) -> Sense:
    """Return the sense that the name of the right side gives its rows, as at_least does."""
    sense = _named_sense(_name(names, len(names) - 1))
    return Sense.AT_MOST if sense is None else sense


def _named_sense(name: str) -> Sense | None:
    sense = sense_of(name.removesuffix(" bound").removesuffix(" limit"))
    return None if (len(name) == 1 and name.isalpha()) or name in ("ge", "le") else sense


def _is_bound_name(name: str) -> bool:
    return name == "b" or name in _BOUND_NAMES or _named_sense(name) is not None


def _name(names: Sequence[str], column: int) -> str:
    return fold(names[column]).replace("_", " ") if 0 <= column < len(names) else ""
