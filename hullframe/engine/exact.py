"""Deciding exactly the rows that the kernels left undecided."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Indices, union
from hullframe.base.vectors import Vectors, primitive
from hullframe.core.cones import nonredundant_rows
from hullframe.engine.detect.verdicts import Verdicts
from hullframe.engine.lp.locating import Location, batches
from hullframe.kernels.runtime.run import Run


def first_copies(vectors: Vectors, rows: Indices) -> Indices:
    """For each of the ascending rows, the first of them that is a positive multiple of it."""
    seen: dict[object, int] = {}
    chosen = vectors.take(rows)
    plain = vectors.affine and chosen.array.dtype != object
    keys = chosen.array.tolist() if plain else map(primitive, chosen.integers()[0].tolist())
    pairs = zip(rows.tolist(), keys, strict=True)
    return np.array([seen.setdefault(tuple(key), row) for row, key in pairs], np.int64)


def decide_exactly(
    verdicts: Verdicts, run: Run, *, method: str = "auto", anchored: bool = False
) -> Indices:
    """The extreme rows. With copies gone, each is decided against all the others on its own."""
    if method != "auto":
        forms, run.exact_rows = verdicts.vectors.exact().tolist(), len(verdicts.vectors)
        constant = forms[0] if anchored else None
        return np.array(nonredundant_rows(forms, constant, method, run.advance), np.int64)
    if not len(verdicts.undecided):
        return verdicts.nonredundant
    vectors, rows = verdicts.vectors, union(first_copies(verdicts.vectors, verdicts.undecided))
    alive = union(verdicts.nonredundant, rows)
    for part in batches(len(rows), 8 * vectors.length):
        positions = np.searchsorted(alive, rows[part])
        members, targets = vectors.take(alive), vectors.take(rows[part])
        redundant = Location(members, targets, np.zeros(1), run, positions).decide()
        alive = np.delete(alive, positions[redundant])
    return alive
