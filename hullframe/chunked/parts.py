"""The parts of a cloud that is too large to hold: which of a part's rows may still matter?"""

from __future__ import annotations

from typing import Any

from hullframe.adapters.points import points_problem
from hullframe.base.arrays import Array, Indices, union
from hullframe.base.numbers import as_matrix
from hullframe.base.options import read_options
from hullframe.engine.detect.dense import DenseRoute
from hullframe.engine.detect.lowdim import solve_lowdim
from hullframe.engine.exact import decide_exactly
from hullframe.engine.presolve.system import presolve
from hullframe.engine.tolerance.covers import point_cover
from hullframe.kernels.runtime.run import Run


def as_points(chunk: Any, first_row: int = 0, place: str = "points") -> Array:
    return as_matrix(chunk, place, first_row)


def survivors(points: Array, *, tol: Any, spend: bool, workers: int | None = None) -> Indices:
    """The ascending rows that are not proved to be needless.

    A row may `spend` the roundoff that is reserved for parts only once. Without it, only rows that
    are exactly redundant go.
    """
    run = Run(workers)
    spent = read_options(None if spend and tol is None else 0, "auto", workers)
    if solution := solve_lowdim(points, spent, run):
        return solution.indices
    problem = points_problem(points, read_options(tol, "auto", workers))
    system = next(presolve(problem, run))
    radii = system.radii
    verdicts = DenseRoute(run, flatten=spend).points(problem.vectors, radii, system.bounds)
    if radii is None:
        return decide_exactly(verdicts, run)
    undecided = verdicts.undecided
    if spend and len(undecided) and len(verdicts.nonredundant):
        undecided = point_cover(problem.vectors, radii, run).unheld(
            verdicts.nonredundant, undecided
        )
    return union(verdicts.nonredundant, undecided)
