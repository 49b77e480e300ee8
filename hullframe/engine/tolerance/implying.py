"""Finding the weights with which kept rows imply others."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import Problem
from hullframe.base.standins import Implications
from hullframe.engine.lp.locating import Location, batches
from hullframe.kernels.runtime.run import Run

# The solver spent less than these shares of the tolerance; the rest absorbs the weights' rounding.
_ROUNDOFF_SHARE = 0.95
_DISTANCE_SHARE = 1.0 - 1e-10


def _locate(problem: Problem, wanted: Implications, part: Indices | slice, run: Run) -> Location:
    share = _DISTANCE_SHARE if problem.distance and not problem.first else _ROUNDOFF_SHARE
    targets = problem.loosened(wanted.targets.take(part), _DISTANCE_SHARE, wanted.rows[part])
    return Location(wanted.generators.vectors, targets, share * wanted.radii[part], run)


def all_hold(problem: Problem, wanted: Implications, run: Run) -> bool:
    """If this is true, `find_weights` finds them for every row."""
    for part in batches(len(wanted.rows), 4 * problem.vectors.length):
        held = _locate(problem, wanted, part, run).decide(prove_beyond=False)
        # Proving a failure is slow, and one is enough.
        doubted = part.start + np.flatnonzero(~held)
        if not all(_locate(problem, wanted, one, run).decide()[0] for one in doubted[:, None]):
            return False
    return True


def find_weights(
    problem: Problem, wanted: Implications, run: Run, *, thorough: bool = True
) -> Iterator[tuple[Indices, Array, Array]]:
    """Some rows that are implied, their supports padded with -1, and the weights on those.

    Unless `thorough`, only the supports that floats propose are tried.
    """
    names, negated = np.r_[wanted.generators.rows, -1], np.r_[wanted.generators.negated, False]
    for part in batches(len(wanted.rows), 4 * problem.vectors.length):
        rows, location = wanted.rows[part], _locate(problem, wanted, part, run)
        if thorough:
            location.decide()
        else:
            location.try_supports()
        for found, weights in location.weights():
            supports = location.supports[found]
            weights[negated[supports]] *= -1
            if len(found):
                yield rows[found], names[supports], weights
