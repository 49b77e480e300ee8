"""Reading the lists and exact vectors that users hand straight to the core."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from hullframe.base import flint
from hullframe.base.numbers import exact_number
from hullframe.errors import InputError


def read_list(values: Any, place: str) -> list[Any]:
    """Return the items of an ordered collection; `place` names it in the error."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if not isinstance(values, Iterable) or isinstance(values, str | bytes | Mapping | Set):
        raise InputError(f"{place} must be a list or an array, not {type(values).__name__}")
    return list(values)


def read_vector(values: Any, place: str) -> list[flint.fmpq]:
    """Return a vector exactly. A float means the number that it stores."""
    return [_read_number(x, f"{place}[{k}]") for k, x in enumerate(read_list(values, place))]


def _read_number(value: Any, place: str) -> flint.fmpq:
    try:
        number = exact_number(value)
    except ValueError as error:
        raise InputError(f"{place} {error}") from None
    if isinstance(number, float) and not np.isfinite(number):
        raise InputError(f"{place} is {value}, which is not finite")
    return flint.fmpq(*number.as_integer_ratio())
