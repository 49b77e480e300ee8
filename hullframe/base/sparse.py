"""Rows of exact numbers of which only the nonzero ones are stored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.vectors import Vectors, fits_floats, nearest_floats, rationals


def common_type(parts: Sequence[Array]) -> np.dtype[Any]:
    """A type that holds all the numbers exactly."""
    filled = [part for part in parts if part.size] or parts[:1]
    if len({part.dtype for part in filled}) == 1:
        return filled[0].dtype
    return np.dtype(np.float64 if all(map(fits_floats, filled)) else object)


def concatenated(parts: Sequence[Array]) -> Array:
    dtype = common_type(parts)
    return np.concatenate([part.astype(dtype, copy=False) for part in parts])


def starts_of(sizes: Array) -> Indices:
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


@dataclass(frozen=True)
class SparseRows:
    """Row i has `values[starts[i]:starts[i + 1]]` in those `columns`, of which none repeats.

    The values are float64, int64 or exact objects, and none is zero.
    """

    starts: Indices
    columns: Indices
    values: Array
    width: int

    @staticmethod
    def of(rows: Array | SparseRows) -> SparseRows:
        if isinstance(rows, SparseRows):
            return rows
        count, width = rows.shape
        places = np.flatnonzero(rows != 0)
        starts = np.searchsorted(places, np.arange(count + 1) * width)
        return SparseRows(starts, places % max(width, 1), rows.ravel()[places], width)

    @staticmethod
    def stacked(parts: Sequence[SparseRows]) -> SparseRows:
        starts = starts_of(np.concatenate([part.sizes for part in parts]))
        columns = np.concatenate([part.columns for part in parts])
        values = concatenated([part.values for part in parts])
        return SparseRows(starts, columns, values, parts[0].width)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, rows: Any) -> Array:
        """Some rows as a dense array."""
        return dense(self.take(np.arange(len(self))[rows]))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), self.width

    @property
    def sizes(self) -> Indices:
        return self.starts[1:] - self.starts[:-1]

    @property
    def owners(self) -> Indices:
        """The row of each value."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def take(self, rows: Indices) -> SparseRows:
        sizes = self.sizes[rows]
        starts = starts_of(sizes)
        places = np.repeat(self.starts[rows] - starts[:-1], sizes) + np.arange(starts[-1])
        return SparseRows(starts, self.columns[places], self.values[places], self.width)

    def where(self, chosen: Array) -> SparseRows:
        """The same rows, with only the chosen values."""
        starts = starts_of(chosen)[self.starts]
        return SparseRows(starts, self.columns[chosen], self.values[chosen], self.width)

    def with_values(self, values: Array) -> SparseRows:
        return SparseRows(self.starts, self.columns, values, self.width)

    def exact_row(self, row: int) -> dict[int, flint.fmpq]:
        span = slice(self.starts[row], self.starts[row + 1])
        return dict(zip(self.columns[span].tolist(), rationals(self.values[span]), strict=True))

    def to_scipy(self) -> Any:
        """The nearest floats."""
        from scipy.sparse import csr_array

        parts = nearest_floats(self.values), self.columns, self.starts
        return csr_array(parts, shape=self.shape, copy=True)


def dense(rows: Array | SparseRows) -> Array:
    if not isinstance(rows, SparseRows):
        return rows
    table = np.zeros(rows.shape, rows.values.dtype)
    table[rows.owners, rows.columns] = rows.values
    return table


class SparseVectors(Vectors):
    """The vectors `(b, a)` of halfspaces. They are written out only for a stage that asks."""

    def __init__(self, offsets: Array, normals: SparseRows) -> None:
        self.offsets, self.normals = offsets, normals
        self.affine, self.length = 0, 1 + normals.width
        self._exact_rows: dict[int, dict[int, flint.fmpq]] = {}

    @staticmethod
    def of(vectors: Vectors, rows: Indices) -> SparseVectors:
        """Some of the vectors of halfspaces, however they are stored."""
        if isinstance(vectors, SparseVectors):
            return SparseVectors(vectors.offsets[rows], vectors.normals.take(rows))
        table = vectors.array[rows]
        return SparseVectors(table[:, 0], SparseRows.of(table[:, 1:]))

    def __len__(self) -> int:
        return len(self.offsets)

    @cached_property
    def array(self) -> Array:  # type: ignore[override]
        return self.take(slice(None)).array

    @cached_property
    def representable(self) -> bool:
        return fits_floats(self.offsets)

    def take(self, rows: Any) -> Vectors:
        table = np.column_stack([self.offsets[rows], self.normals[rows]])
        return Vectors(table if self.representable else rationals(table), affine=False)

    def exact_row(self, row: int) -> dict[int, flint.fmpq]:
        """The nonzero entries of a vector by column, with `b` in column -1."""
        return dict(self._exact_row(row))

    def _exact_row(self, row: int) -> dict[int, flint.fmpq]:
        if row not in self._exact_rows:
            offset = rationals(self.offsets[row : row + 1])[0]
            self._exact_rows[row] = self.normals.exact_row(row) | ({-1: offset} if offset else {})
        return self._exact_rows[row]

    def remainder(self, row: int, weights: dict[int, Any]) -> dict[int, flint.fmpq]:
        """A vector less some weighted ones, in the same form."""
        rest = self.exact_row(row)
        for member, weight in weights.items():
            for j, value in self._exact_row(member).items():
                rest[j] = rest.get(j, 0) - weight * value
        return {j: value for j, value in rest.items() if value}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_exact_rows": {}}
