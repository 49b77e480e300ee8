"""How large an answer may be, and the progress bar of a conversion."""

from __future__ import annotations

from numbers import Integral
from typing import Any

from hullframe.errors import InputError

MOST_ROWS = 1_000_000
_FULL_UP_TO = 32  # dimensions; beyond, the default shrinks so that the memory does not grow


def read_limit(limit: Any) -> int | None:
    if limit is None:
        return None
    if isinstance(limit, bool) or not isinstance(limit, Integral) or int(limit) < 1:
        raise InputError(f"limit must be a positive integer or None, not {limit!r}")
    return int(limit)


def limit_for(limit: int | None, dimension: int) -> int:
    return limit or MOST_ROWS * _FULL_UP_TO // max(dimension, _FULL_UP_TO)


def too_many(what: str, limit: int) -> InputError:
    return InputError(
        f"this needs more than {limit:,} {what} at once, which is the limit: "
        "raise it with limit= (or --limit) if there is the memory and time"
    )
