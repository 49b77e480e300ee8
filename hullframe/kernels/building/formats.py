"""An entry point's signature as the text that `shim.c` reads.

`i`, `f` and `b` are an int, a float and a bool; `*` and NumPy's letter for a dtype is an array;
and brackets hold a tuple.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, get_args, get_type_hints

import numpy as np

from hullframe.kernels.compiler.signatures import field_types

_LETTERS = {int: "i", float: "f", bool: "b"}


def argument_format(owner: Any) -> str:
    return f"({''.join(map(_member_format, field_types(owner)))})"


def _member_format(kind: Any) -> str:
    if isinstance(kind, np.dtype):
        return f"*{kind.char}"
    return _LETTERS.get(kind) or argument_format(kind)


def result_types(kernel: Callable[..., Any]) -> tuple[type, ...]:
    hint = get_type_hints(kernel)["return"]
    kinds = () if hint is type(None) else get_args(hint) or (hint,)
    if not _LETTERS.keys() >= set(kinds):
        raise TypeError(f"{kernel.__name__} is an entry point, and cannot return {hint}")
    return kinds


def result_format(kernel: Callable[..., Any]) -> str:
    letters = "".join(_LETTERS[kind] for kind in result_types(kernel))
    return f"({letters})" if get_args(get_type_hints(kernel)["return"]) else letters
