"""Reading a kernel's signature from its annotations, and fitting arguments to it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, get_args, get_type_hints

import numpy as np


@functools.cache
def field_types(owner: Any) -> list[Any]:
    """For each argument of a kernel or field of a NamedTuple: int, float, bool, a NamedTuple
    class, or the dtype of an array."""
    return [_field_type(hint) for name, hint in get_type_hints(owner).items() if name != "return"]


def _field_type(hint: Any) -> Any:
    if hint in (int, float, bool) or hasattr(hint, "_fields"):
        return hint
    element = hint
    while get_args(element):
        element = get_args(element)[-1]
    if isinstance(element, type) and issubclass(element, np.number | np.bool):
        return np.dtype(element)
    raise TypeError(f"an entry point cannot take {hint}")


def checked(owner: Callable[..., Any], values: tuple[Any, ...]) -> tuple[Any, ...]:
    """Flatten the arrays among a kernel's arguments, and make sure that they fit it."""
    return tuple(_fit(kind, value) for kind, value in zip(field_types(owner), values, strict=True))


def _fit(kind: Any, value: Any) -> Any:
    if isinstance(kind, np.dtype):
        if value.dtype != kind or not value.flags.c_contiguous:
            raise TypeError(f"a kernel needs a contiguous array of {kind}")
        return value.ravel()
    if isinstance(value, tuple):
        return kind._make(checked(kind, value))
    return np.float64(value) if kind is float else kind(value)
