"""Deciding exactly the rows that the kernels left unsettled."""

from __future__ import annotations

import numpy as np

from hullframe.engine.locating import Location, batches
from hullframe.engine.run import Run
from hullframe.engine.splitting import Split
from hullframe.kernels.nearest import BEYOND
from hullframe.vectors import Indices, Vectors, primitive


def first_copies(vectors: Vectors, rows: Indices) -> Indices:
    """For each of the ascending rows, the first of them that is a positive multiple of it."""
    seen: dict[object, int] = {}
    pairs = zip(rows.tolist(), vectors.take(rows).exact(), strict=True)
    return np.array([seen.setdefault(primitive(vector), row) for row, vector in pairs], np.int64)


def settle(split: Split, run: Run) -> Indices:
    """The extreme rows. With copies gone, each is decided against all the others on its own."""
    if not len(split.unsettled):
        return split.firm
    vectors, rows = split.vectors, np.unique(first_copies(split.vectors, split.unsettled))
    run.exact_rows += len(split.unsettled)
    alive = np.union1d(split.firm, rows)
    for part in batches(len(rows), 128 * vectors.length):
        positions = np.searchsorted(alive, rows[part])
        location = Location(
            vectors.take(alive), vectors.take(rows[part]), np.zeros(1), run, positions
        )
        redundant = [
            not (vectors.affine and location.states[target] == BEYOND)
            and location.decide(target).weights is not None
            for target in range(len(positions))
        ]
        alive = np.delete(alive, positions[redundant])
    return alive
