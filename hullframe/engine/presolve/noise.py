"""Warning where the default answer for halfspaces hangs on numbers that look like roundoff.

These tests change no verdict, so they may rest on plain floats. They look at the kept rows first,
and at the others only if one of those is suspect.
"""

from __future__ import annotations

import sys
import warnings

import numpy as np

from hullframe.base.arrays import NO_ROWS, Indices, by_row, difference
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
    floats, functional = problem.vectors.floats, structure.rough
    # A generous guess at the set's scale, from a few planes, spares most sets the real test.
    rows = np.vstack([floats[kept], floats[1 :: 1 + len(floats) // 64]])
    sizes = by_row(np.maximum, np.abs(rows[:, 1:]), initial=0.0)
    distances = np.abs(rows[:, 0]) / sizes
    scale = max(np.abs(functional[1:]).sum(), distances[sizes > 0].max(initial=0.0))
    close = (
        rows @ functional
        <= 4 * _HAIRLINE_RADII * problem.roundoff * problem.dimension * scale * sizes
    )
    walls = difference(kept[close[: len(kept)]], structure.lineal) if close.any() else NO_ROWS
    if not len(walls):
        return None
    tightened = problem.vectors.take(walls).exact()
    tightened[:, 0] -= rationals(_HAIRLINE_RADII * problem.radii(floats[walls])[:, 0])
    stand_ins = structure.snapped | dict(zip(walls.tolist(), tightened, strict=True))
    conflict = find_conflict(
        generators(problem, stand_ins, walls, np.array(structure.basis, np.int64)), run
    )
    if conflict is None:
        return None
    # The weighted slacks add up to the same at every point, so the lightest wall has the most room.
    rows, weights = np.array(list(conflict)), np.array(list(conflict.values()))
    total = float(weights @ structure.rows(problem, rows).exact()[:, 0])
    parts = (
        nearest_floats(weights) * np.linalg.norm(floats[rows, 1:], axis=1) * np.isin(rows, walls)
    )
    thin = parts > 1e-6 * parts.max()  # the others take part through noise
    width = total / parts[thin].min(initial=np.inf)
    return rows[thin], max(width, problem.roundoff * np.abs(functional[1:]).max(), 1e-300)
