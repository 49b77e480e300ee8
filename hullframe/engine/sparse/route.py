"""From a sparse problem to its answer and, when that is asked for, to the proof."""

from __future__ import annotations

import warnings
from fractions import Fraction

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Indices, union
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseVectors
from hullframe.base.sparse_proof import Records, SparseProof
from hullframe.engine.presolve.infeasibility import describe_faint, faint_rows, name_rows
from hullframe.engine.presolve.noise import warn, warn_of_noise
from hullframe.engine.presolve.structure import Structure
from hullframe.engine.solution import Solution
from hullframe.engine.sparse.conflicts import raise_conflict
from hullframe.engine.sparse.detection import Detector
from hullframe.engine.sparse.flat import Conflict, Hull, find_hull
from hullframe.engine.sparse.model import Declined, Model
from hullframe.engine.sparse.rational import Form
from hullframe.engine.sparse.starts import proposed_vertex, push_exactly
from hullframe.engine.sparse.touching import touching_rows
from hullframe.engine.sparse.vertices import ExactSet
from hullframe.kernels.runtime.run import Run
from hullframe.kernels.sparse.detection import DOUBTED, DROPPED, KEPT, RESTORED, UNDECIDED

# Up to so many variables, the dense route can afford to judge a set that is nearly flat.
_MOST_FLATTENED = 100
_MOST_WRITTEN_OUT = 20_000_000  # entries, to look for rows that are all roundoff
_FEW_PIVOTS = 15  # after which a basis from HiGHS is given up for one of our own
_MOST_ELIMINATED = 100_000  # entries of equations, before the dense route is warned of


def solve_sparse(problem: Problem, run: Run) -> Solution | None:
    """The answer, or None if the set's affine hull is for the dense route to find.

    Raises `InfeasibleError` if the rows conflict.
    """
    try:
        order = _order(problem, None)
        model, hull = find_hull(problem, order, run)
        if hull.is_thin and problem.dimension <= _MOST_FLATTENED:
            return None
        proof = _prove(model, hull, order, with_proof=False)
    except Declined as reason:
        if isinstance(reason, Conflict):
            raise_conflict(problem, reason.rows, run)
        _warn_of_dense_route(problem)
        return None
    if problem.inexact and not problem.distance:
        _warn_of_noise(model, hull, proof.kept)
    near = union(*(part.rows[part.numbers <= 0] for part in proof.implied))
    return Solution(
        proof.kept - 1,
        proof.dimension,
        problem=problem,
        exact_rows=run.exact_rows,
        outline=proof.outline,
        near=near,
    )


def _warn_of_dense_route(problem: Problem) -> None:
    if problem.dimension * len(problem.equations) > _MOST_ELIMINATED:
        warnings.warn(
            "floats cannot prove which rows of this system are equalities, and exact arithmetic "
            "may take hours; the usual causes are tol=0 on decimals, or rows that leave only a "
            "hair of room and are better given as equations",
            RuntimeWarning,
            stacklevel=1,
        )


def prove(problem: Problem, run: Run, favoured: Indices | None = None) -> SparseProof:
    """Take the same steps as `solve_sparse`, and keep the whole proof."""
    order = _order(problem, favoured)
    return _prove(*find_hull(problem, order, run), order, with_proof=True)


def _order(problem: Problem, favoured: Indices | None) -> Indices:
    """Of rows that could stand for each other, favoured ones stay, and then the first."""
    order = np.arange(problem.count, 0, -1)
    return order if favoured is None else order[np.argsort(np.isin(order, favoured), kind="stable")]


def _warn_of_noise(model: Model, hull: Hull, kept: Indices) -> None:
    """The dense tests, where they may find something and can be afforded."""
    problem, outline, relative = model.problem, hull.outline, model.rows.relative
    has_faint = ((relative > 0) & (relative < 1e-14 * model.row_scales)).any()
    if problem.dimension <= _MOST_FLATTENED and (has_faint or len(hull.sliver)):
        structure = Structure(np.r_[1.0, -outline.centre], outline.lineal, outline.basis.tolist())
        warn_of_noise(problem, structure, kept, model.run)
    elif len(hull.sliver):
        rows = name_rows(problem, hull.sliver)
        warn(
            f"the set is a sliver between {rows}, so thin that it may be roundoff; "
            "give the rows that are meant to be tight as equations"
        )
    elif has_faint and model.count * model.dimension <= _MOST_WRITTEN_OUT:
        faint = faint_rows(problem, np.r_[kept, problem.equations])
        if len(faint):
            warn(f"the answer hangs on {describe_faint(problem, faint)}")


def _prove(model: Model, hull: Hull, order: Indices, *, with_proof: bool) -> SparseProof:
    model.run.advance(len(hull.outline.lineal))
    # How often each row was dropped in error. At first it loses the caller's tolerance, and then
    # only exact arithmetic may drop it.
    errors = np.zeros(model.count, np.int64)
    while True:
        detector = Detector(model, hull, order, with_proof=with_proof)
        implied = detector.decide_with_help(order[errors[order] < 2])
        exact, functionals = _decide_exactly(model, hull, detector, order, UNDECIDED)
        parts = [detector.confirm(implied), exact]
        if RESTORED not in detector.verdicts:
            parts.append(_decide_exactly(model, hull, detector, order, DOUBTED)[0])
        doubted = (detector.verdicts == DOUBTED) | (detector.verdicts == RESTORED)
        if not doubted.any():
            break
        errors[doubted] += np.where(model.rows.allowance[doubted] > 0, 1, 2)
        model.rows.allowance[doubted] = 0.0
    kept = union(np.flatnonzero(detector.present()), hull.rays.rows)
    dimension, points = model.dimension - len(hull.outline.basis), detector.points()
    return SparseProof(
        kept, dimension, hull.outline, hull.spanned, parts, hull.rays, points, functionals
    )


def _decide_exactly(
    model: Model, hull: Hull, detector: Detector, order: Indices, state: int
) -> tuple[Records, Records]:
    """Hand the rows in some state to the exact stage. A doubted row that is needed stays doubted.

    Returns weights for the rows dropped, and functionals for those kept.
    """
    weights, functionals = dict[int, Form](), dict[int, Form]()
    pending = order[detector.verdicts[order] == state].tolist()
    for row in pending:
        found, functional = _membership(model, hull, detector, row)
        model.run.exact_rows += 1
        if found is not None:
            weights[row] = found
            detector.settle(row, DROPPED)
        elif state == UNDECIDED:
            functionals[row] = functional
            detector.settle(row, KEPT)
    for row in [row for row, found in weights.items() if found.keys() & weights.keys()]:
        weights[row] = _membership(model, hull, detector, row)[0] or {}
    return Records.of(weights, model.count), Records.of(functionals, model.dimension + 1)


def _membership(model: Model, hull: Hull, detector: Detector, row: int) -> tuple[Form | None, Form]:
    """Weights on other rows and the basis that imply a row, or else a functional on `(a, b)`."""
    members = np.flatnonzero(detector.present())
    region = ExactSet(model.vectors, hull.outline.basis, members[members != row])
    detector.approach(row, with_help=True)
    if (outcome := region.push(row, proposed_vertex(model, region), _FEW_PIVOTS)) is None:
        detector.approach(row, with_help=False)
        outcome = push_exactly(model, hull.outline, region, row)
    point, weights = outcome
    if point is None:
        return weights, {}
    return None, {j: x for j, x in sorted(point.items()) if x} | {model.dimension: flint.fmpq(-1)}


def weakly_redundant(problem: Problem, kept: Indices, near: Indices, run: Run) -> Indices:
    """`touching_rows`, on the affine hull that `solve_sparse` found."""
    return touching_rows(*find_hull(problem, _order(problem, None), run), kept, near)


def is_bounded(problem: Problem, kept: Indices, run: Run) -> bool | None:
    """Whether some rows and the equations recede in no direction; None if floats cannot tell."""
    try:
        hull = find_hull(_recession_cone(problem, np.r_[0, kept]), None, run)[1]
    except Declined:
        return None
    return len(hull.outline.basis) == problem.dimension


def _recession_cone(problem: Problem, rows: Indices) -> Problem:
    """Row 0, and with `b = 0` some other rows and the equations."""
    vectors = SparseVectors.of(problem.vectors, np.r_[rows, problem.equations])
    vectors.offsets[1:] = 0
    return Problem("halfspaces", vectors, len(rows) - 1, problem.inexact, Fraction(0))
