"""Exact numbers: the caller's into python-flint's, and back."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np
from flint import fmpq, fmpz

from hullframe.errors import InputError

# Decimal("1e999999999") is short to write and takes gigabytes to expand.
_LARGEST_EXPONENT = 10_000


def read_list(values: Any, place: str) -> list[Any]:
    """Return the items of an ordered collection; `place` names it in the error."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if not isinstance(values, Iterable) or isinstance(values, str | bytes | Mapping | Set):
        raise InputError(f"{place} must be a list or an array, not {type(values).__name__}")
    return list(values)


def read_vector(values: Any, place: str) -> list[fmpq]:
    """Return a vector exactly. A float means the number that it stores."""
    return [_read_number(x, f"{place}[{k}]") for k, x in enumerate(read_list(values, place))]


def _read_number(value: Any, place: str) -> fmpq:
    if isinstance(value, fmpq | fmpz):
        return fmpq(value)
    if isinstance(value, Rational):
        return fmpq(int(value.numerator), int(value.denominator))
    if not isinstance(value, float | np.floating | Decimal):
        raise InputError(f"{place} is {value!r}, which is not a real number")
    if isinstance(value, Decimal) and abs(value.adjusted()) > _LARGEST_EXPONENT:
        raise InputError(f"{place} has an exponent beyond {_LARGEST_EXPONENT}")
    try:
        return fmpq(*value.as_integer_ratio())
    except (ValueError, OverflowError):
        raise InputError(f"{place} is {value}, which is not finite") from None


def to_fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def to_coprime_integers(vector: Sequence[fmpq]) -> list[int]:
    """Return the smallest positive multiple of `vector` that is whole."""
    scale = math.lcm(*(int(x.q) for x in vector))
    whole = [int(x.p) * (scale // int(x.q)) for x in vector]
    divisor = math.gcd(*whole) or 1
    return [x // divisor for x in whole]
