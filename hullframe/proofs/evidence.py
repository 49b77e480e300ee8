"""What the checker is handed. Rows are numbered as in `Problem.vectors`, and numbers are exact."""

from __future__ import annotations

from typing import NamedTuple

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices


class Claim(NamedTuple):
    """The answer, and the facts about the whole set that the rows' certificates lean on."""

    kept: Indices
    dimension: int
    strong: bool  # whether kept rows are claimed only to touch the set
    functional: Array  # zero on `lineal` and the equations, positive on all other rows
    lineal: Indices
    cancellation: dict[
        int, flint.fmpq
    ]  # weights that sum the kept lineal rows and equations to zero
    snapped: dict[int, Array]  # stand-ins for rows that are lineal but for noise
    reach: Array | None  # points of a halfspace set, which size its roundoff
    # For points or rays that are flat only up to the tolerance: some columns of the vectors, and a
    # matrix that takes those to within the tolerance of the whole vectors.
    flat: tuple[Indices, Array] | None


class Combinations(NamedTuple):
    """Dropped rows as weighted sums. A support of -1 has weight 0.

    Weights are floats or rationals. For points they count in proportion to their sum.
    """

    rows: Indices
    supports: Array
    weights: Array


class Separations(NamedTuple):
    """For each kept row, a functional that is positive on it and on no other kept row."""

    rows: Indices
    functionals: Array


Evidence = Combinations | Separations
