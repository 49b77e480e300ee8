"""The dictionary oracle (section 3): all that the algorithms see of a system."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias, runtime_checkable

import numpy as np

from hullframe.errors import InputError

Nonbasis: TypeAlias = frozenset[int]
Column: TypeAlias = int | Literal["g"]


class Signs(Protocol):
    """Numbers with the signs of every dictionary of a system. See `SignOracle`."""

    def row(self, nonbasis: Nonbasis, i: int) -> Mapping[Column, float]:
        """Return the signs in the row of the basic variable `i`, by column."""

    def column(self, nonbasis: Nonbasis, j: Column, rows: np.ndarray) -> np.ndarray:
        """Return the signs in column `j`, for an array of basic variables."""


@runtime_checkable
class SignOracle(Signs, Protocol):
    """A system known only by the signs (-1, 0, 1) of its dictionaries.

    A dictionary is named by its nonbasis, a frozenset of variables. Its columns are ``"g"``, the
    constant, and the nonbasic variables. Any object with these four members is an oracle.

    Attributes
    ----------
    variables : sequence of int
        All variables, the paper's E: distinct integers from 0 to ``2**31 - 1``.
    nonbasis : frozenset of int
        Any one nonbasis. It need not be feasible.
    row(nonbasis, i) : mapping
        The sign in each column of the row of the basic variable ``i``.
    column(nonbasis, j, rows) : ndarray
        The signs in column ``j`` for ``rows``, an integer array of basic variables.

    Examples
    --------
    >>> from hullframe.core import Dictionary, NumericOracle, SignOracle
    >>> oracle = NumericOracle(Dictionary([1], [[2]]))  # x0 = 1 - 2 x1
    >>> isinstance(oracle, SignOracle), oracle.row(oracle.nonbasis, 0)
    (True, {'g': 1, 1: -1})
    """

    @property
    def variables(self) -> Sequence[int]: ...

    @property
    def nonbasis(self) -> Nonbasis: ...


def exchange(nonbasis: Nonbasis, r: int, s: int) -> Nonbasis:
    """Return the nonbasis after a pivot on row `r` and column `s`."""
    return nonbasis - {s} | {r}


def as_array(variables: Collection[int]) -> np.ndarray:
    if isinstance(variables, range):
        return np.arange(variables.start, variables.stop, variables.step)
    return np.fromiter(variables, np.intp, len(variables))


def without(rows: np.ndarray, few: Collection[int]) -> np.ndarray:
    """Return the `rows` that are none of a `few` variables."""
    places = [place for j in few if (place := place_of(j, rows)) is not None]
    return np.delete(rows, places) if places else rows


def place_of(i: int, rows: np.ndarray) -> int | None:
    """Return where the variable `i` stands among `rows`, if it does."""
    return place if len(rows) and rows[place := int((rows == i).argmax())] == i else None


def read_variable(value: Any, variables: Collection[int], kind: str = "variable") -> int:
    """Return `value` if it is among `variables`, which the error calls `kind`."""
    if not isinstance(value, (int, np.integer)) or int(value) not in variables:
        raise InputError(f"{value!r} is not a {kind} of this system")
    return int(value)


def are_labels(values: Collection[Any]) -> bool:
    """Return whether `values` can name variables."""
    in_range = all(isinstance(i, (int, np.integer)) and 0 <= i < 2**31 for i in values)
    return in_range and len(set(values)) == len(values)


def read_nonbasis(values: Any, variables: Collection[int], size: int) -> Nonbasis:
    """Return `values` as a set of `size` variables. They may still be dependent."""
    if not isinstance(values, Iterable):
        raise InputError(f"a nonbasis is a set of variables, not {values!r}")
    nonbasis = frozenset(read_variable(j, variables) for j in values)
    if len(nonbasis) != size:
        raise InputError(f"a nonbasis of this system has {size} variables, not {len(nonbasis)}")
    return nonbasis


def read_rows(rows: Any, variables: range) -> np.ndarray:
    """Return `rows` as an array of variables."""
    rows = np.asarray(rows)
    if rows.ndim != 1 or (rows.size and rows.dtype.kind not in "iu"):
        raise InputError("rows must be a one-dimensional array of variables")
    if rows.size and (
        rows[rows.argmin()] < variables.start or rows[rows.argmax()] >= variables.stop
    ):
        raise InputError(f"rows must lie between {variables.start} and {variables.stop - 1}")
    return rows.astype(np.intp, copy=False)


def not_a_nonbasis(variables: Collection[int]) -> InputError:
    return InputError(f"{sorted(variables)} is not a nonbasis: these variables are dependent")


def contradictory_signs() -> InputError:
    return InputError(
        "the oracle's signs contradict each other: "
        "they belong to no linear system and to no oriented matroid"
    )
