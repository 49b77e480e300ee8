"""What the checker is handed. Rows are numbered as in `Problem.vectors`, and numbers are exact."""

from __future__ import annotations

from typing import NamedTuple

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import Problem
from hullframe.base.standins import Implications, StandIns, implications
from hullframe.base.vectors import rationals


class Claim(NamedTuple):
    """The answer, and the facts about the whole set that the rows' certificates lean on."""

    kept: Indices
    dimension: int
    strong: bool  # whether kept rows are claimed only to touch the set
    functional: Array  # zero on `lineal` and the equations, positive on all other rows
    lineal: Indices
    cancellation: dict[int, flint.fmpq]  # they sum the kept lineal rows and equations to zero
    snapped: StandIns  # for rows that are lineal but for noise
    # For points or rays that are flat only up to the tolerance: some columns of the vectors, and a
    # matrix that takes those to within the tolerance of the whole vectors.
    flat: tuple[Indices, Array] | None
    points: Array | None = None  # early files list some of a halfspace set; nothing rests on them

    def implications(self, problem: Problem) -> dict[str, Implications]:
        return implications(problem, self.snapped, self.kept, self.lineal, self.functional)


class Combinations(NamedTuple):
    """Dropped rows as weighted sums. A support of -1 has weight 0, and one may repeat.

    Weights are floats or rationals. For points they count in proportion to their sum.
    """

    rows: Indices
    supports: Array
    weights: Array
    about: str = ""  # one of `standins.implications`, if these are not the rows' own verdicts

    def take(self, chosen: Array) -> Combinations:
        return Combinations(self.rows[chosen], self.supports[chosen], self.weights[chosen])

    def terms(self, i: int) -> dict[int, flint.fmpq]:
        """The whole weight on each row, for the i-th sum."""
        terms: dict[int, flint.fmpq] = {}
        for row, weight in zip(self.supports[i].tolist(), rationals(self.weights[i]), strict=True):
            terms[row] = terms[row] + weight if row in terms else weight
        return {row: weight for row, weight in terms.items() if row >= 0 and weight}


class Separations(NamedTuple):
    """For each kept row, a functional that is positive on it and on no other kept row.

    Functionals are floats or rationals.
    """

    rows: Indices
    functionals: Array
    # A hint that the checker tests: a convex surface through all kept rows makes their check local.
    faces: Array | None = None

    def take(self, chosen: Array) -> Separations:
        return Separations(self.rows[chosen], self.functionals[chosen])

    def exact(self, i: int) -> Array:
        return rationals(self.functionals[i])


Evidence = Combinations | Separations
