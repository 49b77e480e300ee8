"""Numbers as people type them."""

from __future__ import annotations

import enum
import math
import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

# Python converts at most 4300 digits, and an exact 1e999999999 would fill the memory.
MAX_DIGITS = 4000
_LONGEST_COMPILED = 40  # characters of a number

_TO_ASCII = str.maketrans(
    {chr(0xFEE0 + ord(c)): c for c in "0123456789.,+-"}  # full-width forms
    | dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {"\u2019": "'"}
)
_SWAP_MARKS = str.maketrans(",.", ".,")
_PLAIN = re.compile(r"[+-]?(\d+/\d+|(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?)", re.ASCII)
# The rarer patterns stay text: compiling them all would slow the start of every command.
_FORTRAN = r"(?a)([+-]?\d*\.\d+)[dD]([+-]\d+)"
_GROUPED = r"(?a)[+-]?[1-9]\d{0,2}([, '])\d{3}(\1\d{3})*(\.\d+)?"
_EITHER_WAY = r"(?a)[+-]?[1-9]\d{0,2}[.,]\d{3}"
_INFINITY = r"(?i)\+?(inf|infinity|\u221e)"
SHEET_ERROR = re.compile(r"#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)")
_MISSING = rf"(?i)[+-]?nan|n/?a|<na>|null|none|[-?.]|{SHEET_ERROR.pattern}"
UNIT = r"%|°[CF]?|[kcmµn]?m|[km]?g|m?s|ft|deg|rad|px"
# Meant as a number, though not readable as one: $5, (0.5), 12 mm, <0.01, 1+2j, -inf, 47.3N.
_DAMAGED = (
    rf"[-+(\[<>~$€£¥ ]*(\d[\d,]*(\.\d*)?|\.\d+)([eE][-+]\d+)? ?([-)\]$€£¥]+|{UNIT})?"
    r"|\(?[-+\d.e]*\dj\)?|[+-]?(?i:inf|infinity|\u221e)"
    r"|\d+(\.\d+|°[\d.'\" ]*)°? ?[NSEW]"
)


class Kind(enum.Enum):
    """What a cell seems meant to be."""

    EMPTY = enum.auto()
    MISSING = enum.auto()
    NUMBER = enum.auto()
    WORD = enum.auto()


class BadCell(Exception):
    """The cell at `position` is not a usable number. Callers know its line and column."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position = position


class NumberStyle(NamedTuple):
    """The decimal mark, and whether the other mark is known to group thousands."""

    decimal_comma: bool = False
    grouped: bool = False

    def plain(self, cell: str) -> str | None:
        """Return `cell` as Python would write it, digit for digit, or None if it is no number."""
        text = cell if cell.isascii() else cell.translate(_TO_ASCII).strip()
        if self.decimal_comma:
            if text.endswith(","):
                return None  # rather a delimiter than a decimal mark
            text = text.translate(_SWAP_MARKS)
        if _PLAIN.fullmatch(text):
            return text
        if match := re.fullmatch(_GROUPED, text):
            doubtful = re.fullmatch(_EITHER_WAY, text) and not self.grouped
            return None if doubtful else text.replace(match[1], "")
        if match := re.fullmatch(_FORTRAN, text):
            return f"{match[1]}e{match[2]}"
        return None


PLAIN = NumberStyle()
_POINT, _COMMA = (
    NumberStyle(decimal_comma=False, grouped=True),
    NumberStyle(decimal_comma=True, grouped=True),
)


def is_number(cell: str) -> bool:
    """Tell whether `cell` is a number with either decimal mark."""
    if _PLAIN.fullmatch(cell):
        return True
    return not cell.isalpha() and bool(_POINT.plain(cell) or _COMMA.plain(cell))


def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if is_number(cell) or re.fullmatch(_DAMAGED, cell):
        return Kind.NUMBER
    return Kind.MISSING if re.fullmatch(_MISSING, cell) else Kind.WORD


def detect_style(cells: Sequence[str], delimiter: str) -> NumberStyle:
    """Find the decimal mark from the cells that can be read in one way only."""
    if delimiter != ";" and "," not in "".join(cells).translate(_TO_ASCII):
        return PLAIN
    points = [c for c in cells if _POINT.plain(c) and not _COMMA.plain(c)]
    commas = [c for c in cells if _COMMA.plain(c) and not _POINT.plain(c)]
    if len(commas) > len(points):
        return NumberStyle(decimal_comma=True, grouped=any("." in c for c in commas))
    if points or delimiter != ";":
        return NumberStyle(decimal_comma=False, grouped=any("," in c for c in points))
    # Semicolons go with decimal commas, so 4.000 beside a bare 12 may well be four thousand.
    return NumberStyle(any("," in c for c in cells) or 0 < _count(".", cells) < len(cells))


def _count(mark: str, cells: Iterable[str]) -> int:
    return sum(mark in cell for cell in cells)


def to_numbers(
    cells: Sequence[str], *, exact: bool, style: NumberStyle = PLAIN, infinite: range = range(0)
) -> np.ndarray:
    """Convert cells to one flat array. Those at the positions `infinite` may be +inf.

    Integers and fractions stay exact. One decimal makes floats of all, unless `exact` is set.
    """
    if not exact and not style.decimal_comma and (floats := _plain_floats(cells)) is not None:
        return floats
    texts = []
    for position, cell in enumerate(cells):
        text = style.plain(cell)
        if text is None and not (position in infinite and re.fullmatch(_INFINITY, cell)):
            raise BadCell(position, _why_not(cell))
        texts.append(text)
    rounded = not exact and has_decimals("".join(filter(None, texts)))
    values = []
    for position, text in enumerate(texts):
        try:
            values.append(math.inf if text is None else _value(text, rounded=rounded))
        except (ValueError, ArithmeticError) as error:
            problem = "divides by zero" if isinstance(error, ZeroDivisionError) else error
            raise BadCell(position, f"{quoted(cells[position])} {problem}") from None
    return np.array(values, dtype=float) if rounded else exact_array(values)


def parse_compiled(
    load: Callable[[str], np.ndarray], text: str, *, exact: bool
) -> np.ndarray | None:
    """Return what `to_numbers` would, by NumPy's parser; or None if that cannot be trusted to.

    `load` parses the wanted cells of `text` as the type it is given, or raises ValueError.
    """
    try:
        values = load("f8")
        if not np.isfinite(values).all():
            return None
        if not _typed_as_integers(values, load, text):
            return None if exact else values
        largest = np.abs(values).max()
        if largest < 2.0**53:
            return values.astype(np.int64)
        return load("i8") if largest < 2.0**63 else None
    except ValueError:
        return None


def _typed_as_integers(values: np.ndarray, load: Callable[[str], np.ndarray], text: str) -> bool:
    if (values[0] % 1).any() or (values != np.rint(values)).any():
        return False
    if not has_decimals(text):
        return True
    typed = load(f"S{_LONGEST_COMPILED}")
    if np.strings.str_len(typed).max() == _LONGEST_COMPILED:
        raise ValueError("a number was cut short")
    return not has_decimals(typed.tobytes().decode("latin-1"))


def has_decimals(text: str) -> bool:
    return "." in text or "e" in text or "E" in text


def _plain_floats(cells: Sequence[str]) -> np.ndarray | None:
    """Convert the usual case quickly: finite decimals that Python reads as they stand."""
    joined = "".join(cells)
    if "_" in joined or not has_decimals(joined):
        return None
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _value(text: str, *, rounded: bool) -> int | Fraction | float:
    if len(text) > MAX_DIGITS:
        raise ValueError(f"has more than {MAX_DIGITS} digits")
    if rounded:
        try:
            value = float(Fraction(text) if "/" in text else text)
        except OverflowError:
            value = math.inf
        if math.isinf(value):
            raise ValueError("is too large for a float (--tol 0 reads it exactly)")
        return value
    if "/" not in text and not has_decimals(text):
        return int(text)
    if abs(int(text.lower().partition("e")[2] or 0)) > MAX_DIGITS:
        raise ValueError(f"has an exponent beyond {MAX_DIGITS}")
    fraction = Fraction(text if "/" in text else Decimal(text))  # Decimal parses faster
    return fraction.numerator if fraction.denominator == 1 else fraction


def exact_array(values: Sequence[int | Fraction | float]) -> np.ndarray:
    """Return int64 where that holds every value, else Python's own numbers."""
    small = all(type(value) is int and abs(value) < 2**63 for value in values)
    return np.array(values, dtype=np.int64 if small else object)


def _why_not(cell: str) -> str:
    if not cell:
        return "the cell is empty"
    if is_number(cell):
        return (
            f"cannot tell the decimal mark of {quoted(cell)}: "
            "write every number in one way, or pass --decimal point or --decimal comma"
        )
    if re.fullmatch(r"[+-]?(nan|inf|infinity)", cell, re.IGNORECASE):
        return f"{quoted(cell)} is not a finite number"
    if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", cell):
        return f"{quoted(cell)} is not a number: a minus sign goes in front"
    return f"{quoted(cell)} is not a number"


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
