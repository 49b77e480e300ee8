"""What is known of the rows so far: the paper's S, and the rows in neither S nor R."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import NO_ROWS, Indices
from hullframe.base.vectors import Vectors
from hullframe.engine.lp.rational import spanning_columns


class Verdicts(NamedTuple):
    """Rows that are not listed are interior, or copies of listed ones."""

    nonredundant: Indices  # extreme by more than the tolerance, but perhaps for near duplicates
    undecided: Indices
    combined: Indices  # exactly redundant, but perhaps on the boundary
    rank: int  # of the cone, less one
    vectors: Vectors  # rows with the same verdicts, for exact arithmetic to decide


def all_undecided(vectors: Vectors) -> Verdicts:
    rank = len(spanning_columns(vectors)) - 1
    return Verdicts(NO_ROWS, np.arange(len(vectors)), NO_ROWS, rank, vectors)


def all_decided(vectors: Vectors, kept: Indices, rank: int) -> Verdicts:
    return Verdicts(kept, NO_ROWS, NO_ROWS, rank, vectors)
