"""Warning where the default answer for halfspaces hangs on numbers that look like roundoff.

These tests change no verdict, so they may rest on plain floats. They look at the kept rows first,
and at the others only if one of those is suspect.
"""

from __future__ import annotations

import sys
import warnings

import numpy as np

from hullframe.base.arrays import NO_ROWS, Indices, by_row, difference, intersection
from hullframe.base.problem import Problem
from hullframe.base.standins import generators
from hullframe.base.vectors import nearest_floats, rationals
from hullframe.engine.presolve.infeasibility import (
    describe_faint,
    faint_rows,
    find_conflict,
    name_rows,
)
from hullframe.engine.presolve.structure import Structure
from hullframe.errors import NoiseWarning
from hullframe.kernels.runtime.run import Run

# A set is a hairline if nothing is left once each wall moves in by this many radii of roundoff.
_HAIRLINE_RADII = 25.0


def warn_of_noise(problem: Problem, structure: Structure | None, kept: Indices, run: Run) -> None:
    if not (problem.first and problem.inexact and structure) or problem.distance:
        return
    with np.errstate(all="ignore"):
        faint = faint_rows(problem, np.r_[kept, problem.equations])
        sliver = None if len(faint) else _sliver(problem, structure, kept, run)
    if len(faint):
        _warn(
            f"the answer hangs on {describe_faint(problem, faint)}; tol=0 accepts them as they are"
        )
    elif sliver is not None:
        rows, tol = sliver[0], 10.0 ** np.ceil(np.log10(4 * sliver[1]))
        _warn(
            f"the set is a sliver between {name_rows(problem, rows)}, so thin that it may be "
            f"roundoff; tol={tol:g} takes it as flat, and tol=0 as it is"
        )


def _warn(message: str) -> None:
    """Point at the first caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == "hullframe":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, NoiseWarning, stacklevel=level)


def _sliver(
    problem: Problem, structure: Structure, kept: Indices, run: Run
) -> tuple[Indices, float] | None:
    """The walls of a hairline set, and a distance that it is thinner than."""
    rows, functional = problem.vectors.floats[kept], nearest_floats(structure.functional)
    sizes, heights = by_row(np.maximum, np.abs(rows[:, 1:]), initial=0.0), rows @ functional
    scale = max(
        np.abs(functional[1:]).sum(), np.fmax.reduce(np.abs(rows[:, 0]) / sizes, initial=0.0)
    )
    close = heights <= 4 * _HAIRLINE_RADII * problem.roundoff * problem.dimension * scale * sizes
    walls = difference(kept[close], structure.lineal) if close.any() else NO_ROWS
    if not len(walls):
        return None
    rows = problem.vectors.floats[walls]
    moves = _HAIRLINE_RADII * problem.radii(rows)[:, 0]
    tightened = problem.vectors.take(walls).exact()
    tightened[:, 0] -= rationals(moves)
    stand_ins = structure.snapped | dict(zip(walls.tolist(), tightened, strict=True))
    conflict = find_conflict(
        generators(problem, stand_ins, walls, np.array(structure.basis, np.int64)), run
    )
    if conflict is None:
        return None
    thin = intersection(walls, np.array(list(conflict)))
    # The conflict's weights bound the room of each wall: the lightest may have the most.
    weights = nearest_floats(np.array([conflict[row] for row in thin.tolist()]))
    at = np.searchsorted(walls, thin)
    return thin, (weights @ moves[at]) / (weights * np.linalg.norm(rows[at, 1:], axis=1)).min()
