"""Turning users' numbers into arrays of float64, int64 or exact objects, with nothing rounded."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.objects import coordinates
from hullframe.base.vectors import EXACT_INTEGERS
from hullframe.errors import InputError

_LARGEST_EXPONENT = 100_000


def exact_number(value: Any) -> int | float | Fraction:
    """A Python number with the same value; raises ValueError with the cause."""
    if type(value) is Fraction:
        return value.numerator if value.denominator == 1 else value
    if isinstance(value, int | np.integer | np.bool_):
        return int(value)
    if isinstance(value, float | np.float32 | np.float16):
        return float(value)
    if isinstance(value, Decimal | np.floating):
        if not (value.is_finite() if isinstance(value, Decimal) else np.isfinite(value)):
            return math.nan if str(value).endswith(("nan", "NaN")) else float(value)
        if isinstance(value, Decimal) and value and abs(value.adjusted()) > _LARGEST_EXPONENT:
            raise ValueError(f"has an exponent beyond {_LARGEST_EXPONENT}")
        value = Fraction(*value.as_integer_ratio())
    if isinstance(value, complex | np.complexfloating):
        raise ValueError("is complex")
    try:
        exact = Fraction(int(value.numerator), int(value.denominator))
    except (AttributeError, TypeError):
        missing = value is None or value is np.ma.masked
        raise ValueError("is missing" if missing else f"is not a number: {value!r:.40}") from None
    return exact.numerator if exact.denominator == 1 else exact


def is_one_row(data: Any) -> bool:
    if isinstance(data, np.ndarray):
        plain = data.ndim == 1 and not data.dtype.names
        return plain and data.size > 0 and is_one_row([data[0]])
    return (
        isinstance(data, list | tuple)
        and bool(data)
        and (np.isscalar(data[0]) or isinstance(data[0], Decimal))
    )


def as_matrix(data: Any, name: str, first_row: int = 0, *, check: bool = True) -> Array:
    """One row a point, ray or normal. Without `check`, floats may be NaN or infinite."""
    # A set has an order only by chance, which would not match that of a right side.
    if isinstance(data, Set) and name not in ("A", "A_eq"):
        data = list(data)
    array = _as_array(data, name, first_row)
    if array.shape == (0,):
        array = array.reshape(0, 0)
    elif array.shape[1:] in ((1, 2), (1, 3)):  # how OpenCV holds points
        array = array[:, 0]
    if array.ndim != 2:
        hint = "; for one coordinate a row, use reshape(-1, 1)" if array.ndim == 1 else ""
        raise InputError(f"{name} must be a 2-D table of numbers, not of shape {array.shape}{hint}")
    if len(array) and not array.shape[1]:
        raise InputError(f"{name} has {len(array)} rows but no coordinates")
    array = _canonical(array, name, first_row)
    if check or array.dtype == object:
        require_finite(array, name, first_row)
    return array


def as_vector(data: Any, name: str, count: int, owner: str, *, infinite: bool) -> Array:
    """One number for each of the `count` rows of `owner`; perhaps `infinite`, but not NaN."""
    array = _as_array(data, name, 0)
    if array.ndim == 0:  # one number for every row
        array = np.repeat(array, count)
    elif array.shape[1:] == (1,):
        array = array.reshape(-1)
    if array.ndim != 1:
        raise InputError(f"{name} must be a vector, not of shape {array.shape}")
    if len(array) != count:
        raise InputError(f"{owner} has {count} rows, but {name} has {len(array)} entries")
    array = _canonical(array, name, 0)
    require_finite(array, name, infinite=infinite)
    return array


def require_finite(array: Array, name: str, first_row: int = 0, *, infinite: bool = False) -> None:
    if array.dtype == np.int64:
        return
    floats = array
    if array.dtype == object:
        floats = np.array([v if type(v) is float else 0.0 for v in array.flat]).reshape(array.shape)
    usable = ~np.isnan(floats) if infinite else np.isfinite(floats)
    if not usable.all():
        place = tuple(np.argwhere(~usable)[0])
        cause = "is NaN" if np.isnan(floats[place]) else "is infinite"
        raise InputError(f"{_place(name, place, first_row)} {cause}")


def _place(name: str, index: tuple[Any, ...], first_row: int) -> str:
    column = f", column {index[1]}" if len(index) > 1 else ""
    return f"{name}: row {index[0] + first_row}{column}" if index else name


def _as_array(data: Any, name: str, first_row: int) -> Array:
    if type(data) is np.ndarray and data.dtype.kind not in "OV":
        return data
    if isinstance(data, str | bytes | os.PathLike):
        raise InputError(f"{name} must be numbers, not text or a path; hullframe.io reads files")
    if isinstance(data, Mapping | set | frozenset) or data is None:
        raise InputError(f"{name} must be a sequence of numbers, not {type(data).__name__}")
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(data):
        return data.toarray()
    if "numpy.ma" in sys.modules and isinstance(data, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(data)
        for place in np.argwhere(mask != np.zeros((), mask.dtype))[:1]:
            raise InputError(f"{_place(name, tuple(place), first_row)} is masked")
    data = coordinates(list(data) if isinstance(data, Iterator) else data)
    if isinstance(data, np.ndarray) and not (data.dtype == object and data.ndim == 1):
        return np.asarray(data)
    if not isinstance(data, list | tuple | np.ndarray):
        return np.asarray(data)
    return _from_rows(list(data), name, first_row)


def _from_rows(rows: list[Any], name: str, first_row: int) -> Array:
    for number, row in enumerate(rows):
        if np.ma.is_masked(row):
            raise InputError(f"{name}: row {number + first_row} is masked")
    try:
        array = np.array(rows)
    except ValueError:
        sizes = [len(row) if hasattr(row, "__len__") else 1 for row in rows]
        for number, size in enumerate(sizes):
            if size != sizes[0]:
                cause = f"has {size} entries, but the first has {sizes[0]}"
                raise InputError(f"{name}: row {number + first_row} {cause}") from None
        raise InputError(f"{name} is nested unevenly: each row must hold plain numbers") from None
    # NumPy turns a mix into text or into floats, which hides the culprit or rounds big integers.
    floats = array[np.isfinite(array)] if array.dtype.kind == "f" else np.empty(0)
    rounded = (abs(floats) >= EXACT_INTEGERS).any()
    return np.array(rows, object) if rounded or array.dtype.kind in "SUc" else array


def _canonical(array: Array, name: str, first_row: int) -> Array:
    kind = array.dtype.kind
    if kind == "f" and array.itemsize <= 8:
        return np.ascontiguousarray(array, np.float64)
    if kind in "bi" or (kind == "u" and array.max(initial=0) < 2**63):
        return np.ascontiguousarray(array, np.int64)
    if kind == "f" and (array.astype(np.float64) == array).all():
        return array.astype(np.float64, order="C")
    if kind == "c" and array.size:
        place = tuple(np.argwhere(array.imag != 0)[0]) if array.imag.any() else (0,) * array.ndim
        raise InputError(f"{_place(name, place, first_row)} is complex")
    if kind in "mMV":
        raise InputError(f"{name} must hold plain numbers, not {array.dtype}")
    numbers = []
    for value in array.flat:
        try:
            numbers.append(exact_number(value))
        except ValueError as error:
            place = np.unravel_index(len(numbers), array.shape)
            raise InputError(f"{_place(name, place, first_row)} {error}") from None
    return _narrowest(numbers).reshape(array.shape)


def _narrowest(numbers: list[Any]) -> Array:
    integers = [number for number in numbers if type(number) is int]
    largest = max(map(abs, integers), default=0)
    if len(integers) == len(numbers) and largest < 2**63:
        return np.array(numbers, np.int64)
    finite_floats = any(type(number) is float and math.isfinite(number) for number in numbers)
    if finite_floats and largest <= EXACT_INTEGERS and Fraction not in map(type, numbers):
        return np.array(numbers, np.float64)
    return np.array(numbers, object)
