"""The whole way from a problem to its answer."""

from __future__ import annotations

from dataclasses import replace

from hullframe.base.arrays import Indices, union
from hullframe.base.options import Options
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseVectors
from hullframe.base.vectors import Vectors
from hullframe.engine.detect.routes import detect
from hullframe.engine.detect.verdicts import Verdicts, all_undecided
from hullframe.engine.exact import decide_exactly
from hullframe.engine.presolve.noise import warn_of_noise
from hullframe.engine.presolve.system import System, presolve
from hullframe.engine.solution import Solution
from hullframe.engine.tolerance.cones import cone_within_tolerance, holds_unsnapped, ray_dimension
from hullframe.engine.tolerance.points import points_within_tolerance
from hullframe.kernels.runtime.run import Run


def solve(problem: Problem, options: Options, run: Run) -> Solution:
    """Find the nonredundant rows. Floats prove what they can, and the core decides the rest.

    Sparse halfspaces keep their equations, and so have their own presolve and detection.
    Raises `InfeasibleError` if halfspaces conflict.
    """
    if isinstance(problem.vectors, SparseVectors):
        from hullframe.engine.sparse.route import solve_sparse

        if options.method == "auto" and (solution := solve_sparse(problem, run)):
            return solution
        problem = replace(problem, vectors=Vectors(problem.vectors.array, affine=False))
    for system in presolve(problem, run):  # just one, unless it takes a thin set as flat
        if options.method == "auto":
            verdicts = _drop_within_tolerance(system, detect(system, run), run)
        else:
            verdicts = all_undecided(system.vectors)
        kept = decide_exactly(verdicts, run, method=options.method, anchored=system.anchored)
        if system.quotient is not None:
            kept = union(system.quotient.pointed[kept], system.quotient.spanning)
            kept = kept[kept >= problem.first]
        if not system.tentative or holds_unsnapped(system, kept, run):
            break
    warn_of_noise(problem, system.structure, kept, run)
    dimension, exact_rows = _dimension(system, kept, verdicts.rank, run), run.exact_rows
    return Solution(
        kept - problem.first,
        dimension,
        problem=system.problem,
        structure=system.structure,
        exact_rows=min(exact_rows, problem.count),
    )


def _drop_within_tolerance(system: System, verdicts: Verdicts, run: Run) -> Verdicts:
    problem = system.problem
    if not len(system.vectors) or not (problem.inexact or problem.distance):
        return verdicts
    stage = points_within_tolerance if problem.kind == "points" else cone_within_tolerance
    return stage(system, verdicts, run)


def _dimension(system: System, kept: Indices, rank: int, run: Run) -> int:
    """The dimension of the set, from the `rank` of its pointed part."""
    problem, structure = system.problem, system.structure
    if structure is None:
        return rank
    if problem.kind == "halfspaces":
        return problem.dimension - len(structure.basis)
    if problem.inexact and len(kept):
        return ray_dimension(problem, structure, kept, run)
    return len(structure.basis) + rank + 1
