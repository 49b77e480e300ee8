"""Which rows touch the boundary: the paper's weak redundancy, decided exactly."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array, Indices, difference, intersection
from hullframe.base.vectors import Vectors
from hullframe.engine.detect.dense import DenseRoute
from hullframe.engine.exact import decide_exactly
from hullframe.engine.lp.locating import Location, batches, cone_membership
from hullframe.engine.lp.rational import signs
from hullframe.kernels.runtime.run import Run


def supporting_functional(generators: Vectors, row: Array, inner: Array, run: Run) -> Array | None:
    """A functional that is zero on `row`, negative on `inner` and on no generator positive.

    There is none just when the row, which is in the cone, stays so as a little of `inner` is taken
    from it.
    """
    cone = generators.as_cone().joined(Vectors(-row[None], affine=False))
    return cone_membership(cone, -inner, run).witness


def touching_rows(vectors: Vectors, *, anchored: bool, rows: Indices, run: Run) -> Indices:
    """Those of `rows` whose halfspace touches the set, or else that lie on the cone's boundary."""
    route = DenseRoute(run, keep_copies=True)
    verdicts = (
        route.points(vectors) if vectors.affine else route.cone(vectors, None, anchored=anchored)
    )
    if verdicts.rank < 1:
        return rows[:0]
    extreme = decide_exactly(verdicts, run)
    corners, touching = vectors.take(extreme), [intersection(rows, extreme)]
    pending = difference(intersection(rows, verdicts.undecided), extreme)
    if vectors.affine and len(pending):
        points, low, high = vectors.array[pending], corners.array.min(0), corners.array.max(0)
        on_box = (((points == low) | (points == high)) & (low != high)).any(1)
        touching, pending = [*touching, pending[on_box]], pending[~on_box]
    pending = pending[~_inside_simplex(corners, vectors.take(pending), verdicts.rank, run)]
    inner = vectors.take([0]).exact()[0] if anchored else corners.exact().sum(0)
    while len(pending):
        row = vectors.take(pending[:1]).exact()[0]
        functional = supporting_functional(corners, row, inner, run)
        if functional is None:
            pending = pending[1:]
            continue
        # One face decides all the rows on it.
        on_face = signs(vectors.take(pending), functional)[0] == 0
        touching, pending = [*touching, pending[on_face]], pending[~on_face]
    return np.sort(np.concatenate(touching))


def _inside_simplex(corners: Vectors, rows: Vectors, rank: int, run: Run) -> Array:
    """Where a row is found to have positive weights on a whole basis, which puts it inside."""
    inside = np.zeros(len(rows), bool)
    for part in batches(len(rows), 8 * rows.length):
        location = Location(corners, rows.take(part), np.zeros(1), run)
        inside[part] = location.decide() & ((location.supports >= 0).sum(1) > rank)
    return inside
