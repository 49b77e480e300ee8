"""Reading the lists and exact numbers that users hand straight to the core."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array
from hullframe.base.numbers import exact_number
from hullframe.base.vectors import Vectors, fits_floats, rationals
from hullframe.core.forms import Forms
from hullframe.core.oracle import are_labels
from hullframe.errors import InputError


def read_system(
    b: Any, A: Any, c: Any, basis: Any, nonbasis: Any
) -> tuple[Forms, Array, tuple[int, ...]]:
    """Return the forms, the basis and the nonbasis of a `Dictionary`'s arguments."""
    costs = None if c is None else _read_vector(c, "c")
    table = _read_table(b, A, len(costs or ()))
    n, d = len(table), table.shape[1] - 1
    if costs is not None and len(costs) != d:
        raise InputError(f"c has {len(costs)} entries, but A has {d} columns")
    units = np.eye(d + 1, dtype=np.int64)
    vectors, labels = (
        Vectors(table, affine=False).joined(Vectors(units[1:], affine=False)),
        np.arange(n + d),
    )
    if basis is not None or nonbasis is not None:
        labels = _read_labels(basis, nonbasis, n, d)
        vectors = vectors.take(np.argsort(labels))
    others = {"g": rationals(units[0])} | ({} if costs is None else {"f": [0, *costs]})
    first = int(labels.min()) if n + d else 0
    return Forms(vectors, others, first), labels[:n], tuple(labels[n:].tolist())


def _read_table(b: Any, A: Any, width: int) -> Array:
    """Return ``[b, -A]``. If it has no rows and `A` no shape, `A` has `width` columns."""
    if _is_plain(b, 1) and _is_plain(A, 2) and len(b) == len(A):
        return np.column_stack([b, -A])
    constants = _read_vector(b, "b")
    matrix = [_read_vector(row, f"A[{i}]") for i, row in enumerate(read_list(A, "A"))]
    if len(constants) != len(matrix):
        raise InputError(f"b has {len(constants)} entries, but A has {len(matrix)} rows")
    d = len(matrix[0]) if matrix else np.shape(A)[1] if np.ndim(A) == 2 else width
    for i, row in enumerate(matrix):
        if len(row) != d:
            raise InputError(f"A[{i}] has {len(row)} entries, but A[0] has {d}")
    rows = [[b_i, *(-a for a in row)] for b_i, row in zip(constants, matrix, strict=True)]
    return np.array(rows, object).reshape(len(rows), d + 1)


def _is_plain(values: Any, axes: int) -> bool:
    """Return whether `values` is an array that needs no look at each number."""
    plain = type(values) is np.ndarray and values.dtype in (np.int64, np.float64)
    return plain and values.ndim == axes and fits_floats(values) and np.isfinite(values).all()


def _read_labels(basis: Any, nonbasis: Any, n: int, d: int) -> Array:
    basis = read_list(range(n) if basis is None else basis, "basis")
    nonbasis = read_list(range(n, n + d) if nonbasis is None else nonbasis, "nonbasis")
    if (len(basis), len(nonbasis)) != (n, d):
        raise InputError(f"basis must name the {n} rows of A and nonbasis its {d} columns")
    labels = basis + nonbasis
    if not are_labels(labels):
        raise InputError("basis and nonbasis must hold distinct integers from 0 to 2**31 - 1")
    if labels and max(labels) - min(labels) >= len(labels):
        raise InputError("basis and nonbasis together must be consecutive integers")
    return np.array(labels, np.int64)


def read_list(values: Any, place: str) -> list[Any]:
    """Return the items of an ordered collection; `place` names it in the error."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if not isinstance(values, Iterable) or isinstance(values, str | bytes | Mapping | Set):
        raise InputError(f"{place} must be a list or an array, not {type(values).__name__}")
    return list(values)


def _read_vector(values: Any, place: str) -> list[flint.fmpq]:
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
