"""The numbers of a cdd/lrs file: from words to an array, and back."""

from __future__ import annotations

import contextlib
import math
import re
from fractions import Fraction

import numpy as np

from hullframe.errors import InputError
from hullframe.io.cdd_syntax import Layout, quoted

MAX_DIGITS = 4_000  # Python itself refuses to convert much longer integers

_TOO_LARGE = 10**MAX_DIGITS
_RATIO = re.compile(r"([+-]?[0-9]+)(?:/([0-9]+))?")
_DECIMAL = re.compile(r"[+-]?(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")
_SHORT_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_PLAIN_FLOAT = re.compile(r"[+-]?[0-9.]{1,40}(?:[eE][+-]?0?[0-9]{1,2})?")  # cannot overflow


def parse_numbers(layout: Layout, exact: bool) -> np.ndarray:
    """Return the block as float64 if it is real and not `exact`, else as int64 or objects."""
    words = layout.text.words[layout.start : layout.stop]
    floats = layout.real and not exact
    if all(map((_PLAIN_FLOAT if floats else _SHORT_INTEGER).fullmatch, words)):
        with contextlib.suppress(ValueError):  # the loop below finds the place
            table = np.array(words, dtype=np.float64 if floats else np.int64)
            return table.reshape(-1, layout.columns)
    values = []
    for position, word in enumerate(words, layout.start):
        try:
            value = _exact_value(word)
            values.append(_float_value(value) if floats else value)
        except InputError as problem:
            raise layout.text.error(f"{quoted(word)} {problem}", position) from None
    return np.array(values, dtype=np.float64 if floats else object).reshape(-1, layout.columns)


def _exact_value(word: str) -> int | Fraction:
    too_long = InputError(f"has more than {MAX_DIGITS} digits when written out")
    if ratio := _RATIO.fullmatch(word):
        numerator, denominator = ratio[1], ratio[2] or "1"
        if max(len(numerator.lstrip("+-")), len(denominator)) > MAX_DIGITS:
            raise too_long
        if int(denominator) == 0:
            raise InputError("divides by zero")
        value = Fraction(int(numerator), int(denominator))
    elif decimal := _DECIMAL.fullmatch(word):
        digits = max(len(decimal[1]), 1) + len(decimal[2] or "")
        if len(word) > MAX_DIGITS or digits + abs(int(decimal[3] or 0)) > MAX_DIGITS:
            raise too_long
        value = Fraction(word)
    else:
        raise InputError("is not a number")
    return value.numerator if value.denominator == 1 else value


def _float_value(value: int | Fraction) -> float:
    with contextlib.suppress(OverflowError):
        if float(value) or not value:
            return float(value)
    raise InputError("is outside the range of floats: declare the file rational")


def format_number(value: int | Fraction | float) -> str:
    if isinstance(value, float):
        if not math.isfinite(value):
            raise InputError(f"a cdd file cannot hold {value}")
        return repr(value + 0.0).removesuffix(".0")
    if max(abs(value.numerator), value.denominator) >= _TOO_LARGE:
        raise InputError(f"a cdd file cannot hold a number of more than {MAX_DIGITS} digits")
    return str(value)
