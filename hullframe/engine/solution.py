"""The engine's answer, from which a result is built."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from hullframe.base.arrays import Array, Indices
    from hullframe.base.problem import Problem
    from hullframe.base.sparse_proof import Outline
    from hullframe.engine.presolve.structure import Structure


class Solution(NamedTuple):
    """An input that one compiled call decides has no `problem` or `structure` made for it."""

    indices: Indices  # the caller's kept rows
    dimension: int
    centre: Array | None = None  # an interior point of halfspaces, in place of a structure
    problem: Problem | None = None  # as it was solved, which may be with less tolerance than asked
    structure: Structure | None = None  # of halfspaces or rays
    exact_rows: int = 0  # how many verdicts needed big numbers
    outline: Outline | None = None  # of sparse halfspaces, in place of a structure
    near: Array | None = None  # with it, the dropped vectors not proved to stay clear of the set
