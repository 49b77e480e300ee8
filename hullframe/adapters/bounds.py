"""Bounds on the variables. The finite ones become rows, after those of `A`."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.numbers import as_vector
from hullframe.base.sparse import SparseRows, concatenated
from hullframe.base.vectors import fits_floats
from hullframe.errors import InputError


class Bounds(NamedTuple):
    """The finite bounds. Place `2 j` is the lower bound of variable j, and `2 j + 1` its upper."""

    places: Indices
    values: Array
    dimension: int

    def rows(self) -> tuple[SparseRows, Array]:
        """The bounds as `A x <= b`."""
        signs = self.places % 2 * 2 - 1
        values = self.values if fits_floats(self.values) else self.values.astype(object)
        offsets = np.where(signs > 0, values, 0 - values)
        return SparseRows(
            np.arange(len(signs) + 1), self.places // 2, signs, self.dimension
        ), offsets

    def table(self, chosen: Indices) -> Array:
        """Some of the bounds as pairs, in which the others are infinite."""
        table = np.tile([-np.inf, np.inf], self.dimension)
        table = table if fits_floats(self.values) else table.astype(object)
        table[self.places[chosen]] = self.values[chosen]
        return table.reshape(-1, 2)

    def signed(self, weights: dict[int, Any]) -> dict[int, Any]:
        """Weights on some of the bounds, by variable, and negative for a lower bound."""
        by_variable: dict[int, Any] = {}
        for bound, weight in weights.items():
            variable, upper = divmod(int(self.places[bound]), 2)
            by_variable[variable] = by_variable.get(variable, 0) + (weight if upper else -weight)
        return by_variable

    def name(self, bound: int) -> str:
        variable, upper = divmod(int(self.places[bound]), 2)
        return f"the {'upper' if upper else 'lower'} bound of variable {variable}"


def read_bounds(bounds: Any, dimension: int | None) -> Bounds:
    """Read `(lower, upper)` for all variables or for each, or a `scipy.optimize.Bounds`.

    Without a `dimension`, there are as many variables as pairs.
    """
    pairs = _pairs(bounds)
    dimension = len(pairs) if dimension is None else dimension
    if len(pairs) not in (1, dimension):
        raise InputError(f"there are {dimension} variables, but bounds has {len(pairs)} pairs")
    places, values = [], []
    for side, (name, free) in enumerate((("lower", -np.inf), ("upper", np.inf))):
        ends = np.broadcast_to(pairs[:, side], dimension)
        given = ends != free
        if ends.dtype == object:
            given &= np.array([end is not None for end in ends], bool)
        # With 0 for infinity, an error names the right place and integers stay exact.
        numbers = np.where(given, ends, 0)
        numbers = as_vector(numbers, f"the {name} bounds", dimension, "bounds", infinite=True)
        places.append(2 * np.flatnonzero(given) + side)
        values.append(numbers[given])
    order = np.argsort(np.concatenate(places), kind="stable")
    return Bounds(np.concatenate(places)[order], concatenated(values)[order], dimension)


def _pairs(bounds: Any) -> Array:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    is_table = type(bounds) is np.ndarray and bounds.dtype.kind in "fi"
    try:
        pairs = np.array(bounds, None if is_table else object, ndmin=2)
    except ValueError:
        pairs = np.empty(0)
    if pairs.shape == (2, 1):
        pairs = pairs.T
    if pairs.ndim != 2 or pairs.shape[1] != 2 or any(map(np.ndim, pairs[0])):
        raise InputError("bounds must be a pair (lower, upper), or such a pair for each variable")
    return pairs
