"""The sign oracle of an oriented matroid, which needs no numbers at all."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from hullframe.core.oracle import (
    Column,
    Nonbasis,
    are_labels,
    not_a_nonbasis,
    read_nonbasis,
    read_rows,
    read_variable,
)
from hullframe.core.pseudolines import WiringDiagram
from hullframe.errors import InputError

Elements = tuple[int, ...]


class ChirotopeOracle:
    """The `SignOracle` of an oriented matroid of rank ``d + 1`` on the elements ``0 .. n``.

    The elements ``0 .. n-1`` are the variables. The last one is g, the hyperplane at infinity.

    Parameters
    ----------
    chirotope : mapping or callable
        Gives -1, 0 or 1 for each ascending tuple of ``d + 1`` elements. For vectors, that is the
        sign of their determinant. The chirotope axioms are assumed, not checked.
    n : int
        The number of variables.
    d : int
        The dimension: the size of a nonbasis.

    Examples
    --------
    >>> from hullframe.core import ChirotopeOracle, detect_redundancy
    >>> # On a line: x >= 0, x <= 1, x <= 2, and g.
    >>> signs = {(0, 1): -1, (0, 2): -1, (0, 3): -1, (1, 2): 1, (1, 3): 1, (2, 3): 1}
    >>> detect_redundancy(ChirotopeOracle(signs, n=3, d=1)).kept
    (0, 1)
    """

    def __init__(
        self, chirotope: Mapping[Elements, int] | Callable[[Elements], int], n: int, d: int
    ) -> None:
        if not (are_labels([n]) and are_labels([d]) and d <= n):
            raise InputError(f"n and d must be integers with 0 <= d <= n, not {n!r} and {d!r}")
        if not (isinstance(chirotope, Mapping) or callable(chirotope)):
            raise InputError("chirotope must be a mapping or a function of a tuple of elements")
        self._lookup = chirotope.get if isinstance(chirotope, Mapping) else chirotope
        self._g = int(n)
        self.variables = range(n)
        for nonbasis in itertools.combinations(self.variables, d):
            if self._chirotope([*nonbasis, self._g]):
                self.nonbasis = frozenset(nonbasis)
                return
        raise InputError(f"the chirotope is zero on every tuple that holds g, the element {n}")

    @classmethod
    def from_pseudolines(cls, crossings: Iterable[Iterable[int]], sides: str) -> ChirotopeOracle:
        """Return the oracle of a pseudoline arrangement, given as a wiring diagram.

        Parameters
        ----------
        crossings : iterable of iterables of int
            From left to right, the wires that meet in each point. Wires are numbered from the
            bottom at the far left. Two of them cross at most once; if never, they are parallel.
        sides : str
            For each wire, "+" if its variable is positive above it, and "-" if below.

        Examples
        --------
        >>> from hullframe.core import ChirotopeOracle, detect_redundancy
        >>> oracle = ChirotopeOracle.from_pseudolines([(0, 1), (0, 2), (1, 2)], "+++")
        >>> detect_redundancy(oracle).kept  # wire 1 passes below the crossing of 0 and 2
        (0, 2)
        """
        return cls(WiringDiagram(crossings, sides).chirotope, n=len(sides), d=2)

    def row(self, nonbasis: Nonbasis, i: int) -> dict[Column, int]:
        """Return the signs in the row of `i`, by column."""
        rows = np.array([read_variable(i, self.variables)])
        nonbasis = read_nonbasis(nonbasis, self.variables, len(self.nonbasis))
        columns: list[Column] = ["g", *sorted(nonbasis)]
        return {j: int(self.column(nonbasis, j, rows)[0]) for j in columns}

    def column(self, nonbasis: Nonbasis, j: Column, rows: np.ndarray) -> np.ndarray:
        """Return the signs in column `j` for the variables `rows`.

        By Cramer's rule, an entry is the determinant of the nonbasis and g with the row in place
        of the column, over their own determinant.
        """
        nonbasis = read_nonbasis(nonbasis, self.variables, len(self.nonbasis))
        replaced = self._g if j == "g" else read_variable(j, nonbasis, "nonbasic variable")
        others = [k for k in (*nonbasis, self._g) if k != replaced]
        denominator = self._chirotope([*others, replaced])
        if not denominator:
            raise not_a_nonbasis(nonbasis)
        signs = [self._chirotope([*others, i]) for i in read_rows(rows, self.variables).tolist()]
        return denominator * np.array(signs, dtype=np.int8)

    def _chirotope(self, elements: Sequence[int]) -> int:
        """Return the sign of elements in any order: it alternates."""
        if len(set(elements)) < len(elements):
            return 0
        ascending = tuple(sorted(elements))
        sign = self._lookup(ascending)
        if sign is None or sign not in (-1, 0, 1):
            raise InputError(f"the chirotope gives {sign!r} for {ascending}, not -1, 0 or 1")
        inversions = sum(a > b for a, b in itertools.combinations(elements, 2))
        return int(sign) * (-1) ** inversions
