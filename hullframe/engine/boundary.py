"""Which rows touch the boundary: the paper's weak redundancy, decided exactly."""

from __future__ import annotations

import numpy as np

from hullframe.engine.exact import signs
from hullframe.engine.locating import decide_exactly
from hullframe.engine.run import Run
from hullframe.engine.splitting import Splitter
from hullframe.vectors import Array, Indices, Vectors


def supporting_functional(generators: Vectors, row: Array, inner: Array, run: Run) -> Array | None:
    """A functional that is zero on `row`, negative on `inner` and on no generator positive.

    There is none just when the row, which is in the cone, stays so as a little of `inner` is taken
    from it.
    """
    cone = Vectors(generators.exact(), False) if generators.affine else generators
    return decide_exactly(cone.joined(Vectors(-row[None], False)), -inner, run).witness


def touching_rows(
    vectors: Vectors, anchored: bool, rows: Indices, kept: Indices, run: Run
) -> Indices:
    """Those of `rows` whose halfspace touches the set, or else that lie on the cone's boundary."""
    splitter = Splitter(run, keep_copies=True)
    split = splitter.points(vectors) if vectors.affine else splitter.cone(vectors, anchored, None)
    outer = np.union1d(split.firm, split.unsettled)
    if split.rank < 1:
        return rows[:0]
    pending, touching = np.intersect1d(rows, outer), [rows[:0]]
    corners = vectors.take(np.union1d(kept, split.firm)).exact()
    inner = vectors.take([0]).exact()[0] if anchored else vectors.take(outer).exact().sum(0)
    generators = Vectors(corners, False)
    everything = vectors.take(outer)
    while len(pending):
        row = vectors.take(pending[:1]).exact()[0]
        functional = supporting_functional(generators, row, inner, run)
        if functional is None:
            pending = pending[1:]
            continue
        beyond = signs(everything, functional)[0] > 0
        if beyond.any():
            missed = everything.take(np.flatnonzero(beyond)[:32])
            generators = generators.joined(Vectors(missed.exact(), False))
            continue
        # One face settles all the rows on it.
        on_face = signs(vectors.take(pending), functional)[0] == 0
        touching.append(pending[on_face])
        pending = pending[~on_face]
    return np.sort(np.concatenate(touching))
