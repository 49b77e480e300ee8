"""The options that all public functions share."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, NamedTuple

from hullframe.base.numbers import exact_number
from hullframe.errors import InputError

METHODS = ("auto", "combinatorial", "strong")


class Options(NamedTuple):
    tol: Any
    method: str
    workers: int | None
    distance: Fraction  # `tol` if it is positive, else 0
    roundoff: bool  # whether floats get their default tolerance


DEFAULTS = Options(None, "auto", None, Fraction(0), roundoff=True)


def read_options(tol: Any, method: Any, workers: Any) -> Options:
    if tol is None and workers is None and method == "auto":
        return DEFAULTS
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    is_count = isinstance(workers, Integral) and not isinstance(workers, bool)
    if workers is not None and not (is_count and (workers >= 1 or workers == -1)):
        raise InputError(
            f"workers must be a positive integer, or None for all cores, not {workers!r}"
        )
    distance = Fraction(0)
    if tol is not None:
        try:
            is_number = isinstance(tol, Real | Decimal) and not isinstance(tol, bool)
            distance = Fraction(exact_number(tol) if is_number else -1)
        except (ValueError, OverflowError):
            distance = Fraction(-1)
        if distance < 0:
            raise InputError(f"tol must be None or a finite number that is 0 or more, not {tol!r}")
    if distance and method != "auto":
        raise InputError(f'method "{method}" is always exact, so it takes no tol above 0')
    roundoff = method == "auto" and (tol is None or distance > 0)
    return Options(tol, method, workers, distance, roundoff)
