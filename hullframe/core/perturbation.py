"""Symbolic perturbations: the signs of a system whose bounds have moved infinitesimally.

When the bounds become ``x_i >= -e_i``, substituting ``x_i + e_i`` for ``x_i`` changes column g
alone: the entry of row i becomes ``d_ig + e_i - sum(d_ij e_j for j in N)``. So only the zeros of
that column change sign, and the other columns tell how.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hullframe.core.oracle import Column, Nonbasis, Signs

# Stands for epsilon in estimates, of which only the signs count.
_EPSILON = 1e-40


@dataclass(frozen=True)
class Relaxed:
    """The system with ``x_r >= -epsilon`` (equation 8)."""

    signs: Signs
    r: int

    def row(self, nonbasis: Nonbasis, i: int) -> Mapping[Column, float]:
        row = self.signs.row(nonbasis, i)
        return {**row, "g": row["g"] or _EPSILON * (1 if i == self.r else -row.get(self.r, 0))}

    def column(self, nonbasis: Nonbasis, j: Column, rows: np.ndarray) -> np.ndarray:
        column = np.asarray(self.signs.column(nonbasis, j, rows))
        if j == "g" and np.count_nonzero(column) < len(rows):
            zero, column = column == 0, column.astype(float)
            if self.r in nonbasis:
                column[zero] = np.multiply(
                    self.signs.column(nonbasis, self.r, rows[zero]), -_EPSILON
                )
            else:
                column[zero] = (rows[zero] == self.r) * _EPSILON
        return column


@dataclass(frozen=True)
class Lexicographic:
    """The system with ``x_i >= -direction * epsilon ** _power(i)`` for every i (section 5.2).

    The lowest power in a row's perturbation outweighs all others. Each row has its own
    variable's power in it, so column g has no zeros.
    """

    signs: Signs
    direction: int = 1

    def row(self, nonbasis: Nonbasis, i: int) -> Mapping[Column, float]:
        row = self.signs.row(nonbasis, i)
        leading = min([i, *(j for j in nonbasis if row[j])], key=_power)
        shift = self._shift(_power(leading)) * (1 if leading == i else -row[leading])
        return {**row, "g": row["g"] or shift}

    def column(self, nonbasis: Nonbasis, j: Column, rows: np.ndarray) -> np.ndarray:
        column = np.asarray(self.signs.column(nonbasis, j, rows))
        if j == "g" and np.count_nonzero(column) < len(rows):
            (tied,), column = (column == 0).nonzero(), column.astype(float)
            powers = _power(rows[tied].astype(np.int64))
            column[tied] = self._shift(powers)
            for k in sorted(nonbasis, key=_power):
                tied, powers = tied[powers > _power(k)], powers[powers > _power(k)]
                if not len(tied):
                    break
                entries = np.asarray(self.signs.column(nonbasis, k, rows[tied]))
                column[tied] = np.where(entries, -entries * self._shift(_power(k)), column[tied])
                tied, powers = tied[entries == 0], powers[entries == 0]
        return column

    def _shift(self, power: Any) -> Any:
        """Estimate how far a bound moves. Floats leave room for only 400 halvings in all."""
        return self.direction * _EPSILON * 0.5 ** (power * (400 / 2**32))


def _power(variable: Any) -> Any:
    """Number the variables anew, in a fixed but scrambled order (Fibonacci hashing).

    A weakly redundant variable goes when those of higher power imply it. In the order of a sorted
    grid that never happens, and every point on the boundary would stay.
    """
    return 1 + variable * 2654435761 % 2**32
