"""Lists of rows and narrow tables, with what NumPy does many times too slowly for them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Indices = NDArray[np.int64]
NO_ROWS: Indices = np.empty(0, np.int64)
NO_ROWS.flags.writeable = False
_NARROW = 16  # columns
_FOLD = 256  # rows
# Results rebuild proofs from their input. Up to this size they keep a copy, beyond it a reference.
_COPY_BYTES = 1 << 20


def snapshot(array: Array) -> Array:
    return array.copy() if array.nbytes <= _COPY_BYTES else array


def union(*parts: Indices) -> Indices:
    """The distinct rows, ascending. `np.unique` hashes them, though they come in sorted runs."""
    rows = np.sort(np.concatenate(parts), kind="stable")
    first = np.ones(len(rows), bool)
    first[1:] = rows[1:] != rows[:-1]
    return rows[first]


def difference(rows: Indices, others: Indices) -> Indices:
    return union(rows[~np.isin(rows, others)])


def intersection(rows: Indices, others: Indices) -> Indices:
    return union(rows[np.isin(rows, others)])


def by_column(extreme: np.ufunc, table: Array, **initial: Any) -> Array:
    """Each column's maximum or minimum. Many rows side by side give NumPy a long inner loop."""
    count, width = table.shape
    if count > 4 * _FOLD and 0 < width <= _NARROW:
        whole = count - count % _FOLD
        folded = extreme.reduce(table[:whole].reshape(-1, _FOLD * width), axis=0)
        table = np.vstack([folded.reshape(_FOLD, width), table[whole:]])
    return extreme.reduce(table, axis=0, **initial)


def by_row(extreme: np.ufunc, table: Array, **initial: Any) -> Array:
    """Each row's maximum or minimum."""
    if len(table) > _FOLD and table.shape[1] <= _NARROW:
        table = np.asfortranarray(table)
    return extreme.reduce(table, axis=1, **initial)
