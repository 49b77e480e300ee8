"""From a sparse problem to its answer and, when that is asked for, to the proof."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from hullframe.base.arrays import Indices, union
from hullframe.base.problem import Problem
from hullframe.base.sparse_proof import Outline, SparseProof
from hullframe.base.sparse_thickness import holds_as_given
from hullframe.engine.presolve.infeasibility import describe_faint, faint_rows, name_rows
from hullframe.engine.presolve.noise import warn, warn_of_noise
from hullframe.engine.presolve.structure import Structure
from hullframe.engine.solution import Solution
from hullframe.engine.sparse.conflicts import raise_conflict
from hullframe.engine.sparse.detection import Detector
from hullframe.engine.sparse.flat import Hull
from hullframe.engine.sparse.hull import Uncentred, centre_exactly, find_hull, find_hull_exactly
from hullframe.engine.sparse.model import Conflict, Declined, Model
from hullframe.engine.sparse.region import enter
from hullframe.engine.sparse.touching import touching_rows
from hullframe.kernels.runtime.run import Run
from hullframe.kernels.sparse.detection import DOUBTED, RESTORED, UNDECIDED

# Up to so many variables, the dense route can afford to judge a set that is nearly flat.
_MOST_FLATTENED = 100
_MOST_WRITTEN_OUT = 20_000_000  # entries, to look for rows that are all roundoff
_FEWEST_WARNED = 300  # variables
_EXACT_HULL = (
    "floats cannot prove which rows of this system are equalities, and exact arithmetic may take "
    "minutes; the usual causes are tol=0 on decimals, or rows that leave only a hair of room and "
    "are better given as equations"
)
_DENSE_ROUTE = (
    "this system must be written out densely, which may take hours; the usual cause is a "
    "coefficient beyond 1e40 or 1e-40, or a bound beyond 1e110 that is better given as infinite"
)


def solve_sparse(problem: Problem, run: Run) -> Solution | None:
    """The answer, or None if the set's affine hull is for the dense route to find.

    Raises `InfeasibleError` if the rows conflict.
    """
    try:
        hull, proof = _solve(problem, _order(problem, None), run, with_proof=False)
    except Declined:
        _warn_if_large(problem, _DENSE_ROUTE)
        return None
    if problem.inexact and not problem.distance:
        _warn_of_noise(hull, proof.kept)
    near = union(*(part.rows[part.numbers <= 0] for part in proof.implied))
    return Solution(
        proof.kept - 1,
        proof.dimension,
        problem=problem,
        exact_rows=run.exact_rows,
        outline=proof.outline,
        near=near,
    )


def prove(problem: Problem, run: Run, favoured: Indices | None = None) -> SparseProof:
    """Take the same steps as `solve_sparse`, and keep the whole proof."""
    return _solve(problem, _order(problem, favoured), run, with_proof=True)[1]


def _solve(
    problem: Problem, order: Indices, run: Run, *, with_proof: bool
) -> tuple[Hull, SparseProof]:
    for hull in _hulls(problem, order, run, warns=not with_proof):
        if hull.is_thin and problem.dimension <= _MOST_FLATTENED:
            continue
        is_tentative = bool(problem.distance and len(hull.rays.rows))
        proof = _prove(hull, order, with_proof=with_proof or is_tentative)
        if holds_as_given(problem, proof):
            return hull, proof
    raise Declined


def _hulls(problem: Problem, order: Indices, run: Run, *, warns: bool) -> Iterator[Hull]:
    """The hulls to try, from the boldest to the exact one."""
    if problem.distance:
        with suppress(Declined):
            yield find_hull(problem, order, run, flattens=True)
    uncentred = None
    try:
        yield find_hull(problem, order, run)
    except Conflict as conflict:
        raise_conflict(problem, conflict.rows, run)
    except Declined as reason:
        uncentred = reason.hull if isinstance(reason, Uncentred) else None
    if problem.dimension <= _MOST_FLATTENED:
        return
    if warns:
        _warn_if_large(problem, _EXACT_HULL)
    if uncentred and (hull := centre_exactly(uncentred)):
        yield hull
    for question in (problem, problem.without_tolerance)[not problem.inexact :]:
        try:
            yield find_hull_exactly(question, order, run)
        except Conflict as conflict:
            if not question.inexact:
                raise_conflict(problem, conflict.rows, run, is_final=True)
        except Declined:
            continue


def _warn_if_large(problem: Problem, message: str) -> None:
    if problem.dimension >= _FEWEST_WARNED:
        warnings.warn(message, RuntimeWarning, stacklevel=1)


def _order(problem: Problem, favoured: Indices | None) -> Indices:
    """Of rows that could stand for each other, favoured ones stay, and then the first."""
    order = np.arange(problem.count, 0, -1)
    return order if favoured is None else order[np.argsort(np.isin(order, favoured), kind="stable")]


def _warn_of_noise(hull: Hull, kept: Indices) -> None:
    """The dense tests, where they may find something and can be afforded."""
    model, outline = hull.region.model, hull.region.outline
    problem, relative = model.problem, model.rows.relative
    has_faint = ((relative > 0) & (relative < 1e-14 * model.row_scales)).any()
    if problem.dimension <= _MOST_FLATTENED and (has_faint or len(hull.sliver)):
        structure = Structure(np.r_[1.0, -outline.centre], outline.lineal, outline.basis.tolist())
        warn_of_noise(problem, structure, kept, model.run)
    elif len(hull.sliver):
        rows = name_rows(problem, hull.sliver)
        warn(
            f"the set is a sliver between {rows}, so thin that it may be roundoff; "
            "a tol may take it as flat, or give the rows that are meant to be tight as equations"
        )
    elif has_faint and model.count * model.dimension <= _MOST_WRITTEN_OUT:
        faint = faint_rows(problem, np.r_[kept, problem.equations])
        if len(faint):
            warn(f"the answer hangs on {describe_faint(problem, faint)}")


def _prove(hull: Hull, order: Indices, *, with_proof: bool) -> SparseProof:
    region, model, outline = hull.region, hull.region.model, hull.region.outline
    model.run.advance(len(outline.lineal))
    # How often each row was dropped in error. At first it loses the caller's tolerance, and then
    # only exact arithmetic may drop it.
    errors = np.zeros(model.count, np.int64)
    while True:
        detector = Detector(region, order, with_proof=with_proof)
        implied = detector.decide_with_help(order[errors[order] < 2])
        exact, functionals = detector.decide_exactly(order, UNDECIDED, errors == 0)
        parts = [detector.confirm(implied), exact]
        if RESTORED not in detector.verdicts:
            parts.append(detector.decide_exactly(order, DOUBTED, errors == 0)[0])
        doubted = (detector.verdicts == DOUBTED) | (detector.verdicts == RESTORED)
        if not doubted.any():
            break
        errors[doubted] += np.where(model.rows.allowance[doubted] > 0, 1, 2)
        model.rows.allowance[doubted] = 0.0
    kept = union(np.flatnonzero(detector.present()), hull.rays.rows)
    dimension, points = model.dimension - len(outline.basis), detector.points()
    return SparseProof(
        kept, dimension, outline, hull.spanned, parts, hull.rays, points, functionals
    )


def weakly_redundant(
    problem: Problem, outline: Outline, kept: Indices, near: Indices, run: Run
) -> Indices:
    """`touching_rows`, on the affine hull that `solve_sparse` found."""
    return touching_rows(enter(Model(problem, run), outline), kept, near)
