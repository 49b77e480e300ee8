"""Warning where the default answer for halfspaces hangs on numbers that look like roundoff.

These tests change no verdict, so they may rest on plain floats. They look at the kept rows first,
and at the others only if one of those is suspect.
"""

from __future__ import annotations

import sys
import warnings

import numpy as np

from hullframe.base.arrays import NO_ROWS, Array, Indices, by_row, difference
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
# A sum that should be 0 is seldom less than the first of these shares of its terms, never more
# than the second, and seldom more than the third in absolute terms.
_USUAL_NOISE, _MOST_NOISE, _LARGE_NOISE = 2.0**-58, 1e-14, 1e-13


def warn_of_noise(problem: Problem, structure: Structure | None, kept: Indices, run: Run) -> None:
    if not (problem.first and problem.inexact and structure) or problem.distance:
        return
    with np.errstate(all="ignore"):
        faint = faint_rows(problem, np.r_[kept, problem.equations])
        faint = faint[~_merely_scaled(problem)[faint]] if len(faint) else faint
        sliver = None if len(faint) else _sliver(problem, structure, kept, run)
    if len(faint):
        warn(
            f"the answer hangs on {describe_faint(problem, faint)}; tol=0 accepts them as they are"
        )
    elif sliver is not None:
        rows, tol = sliver[0], 10.0 ** np.ceil(np.log10(4 * sliver[1]))
        warn(
            f"the set is a sliver between {name_rows(problem, rows)}, so thin that it may be "
            f"roundoff; tol={tol:g} takes it as flat, and tol=0 as it is"
        )


def warn(message: str) -> None:
    """Point at the first caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == "hullframe":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, NoiseWarning, stacklevel=level)


def _merely_scaled(problem: Problem) -> Array:
    """For each faint row, whether there is more to say that it is a true one in small units."""
    rows = problem.vectors.floats
    offsets, lengths = rows[:, 0], np.linalg.norm(rows[:, 1:], axis=1)
    sizes = by_row(np.fmax, np.abs(rows[:, 1:]) / problem.magnitudes, initial=0.0)
    faint, distances = sizes < _MOST_NOISE, offsets / lengths
    # An offset that was scaled with its normal leaves the plane about as far out as the others,
    # and has all its digits, of which cancellation leaves few.
    low, high = distances[~faint].min(), distances[~faint].max()
    alike = (distances >= low - abs(low) / 2) & (distances <= high + abs(high))
    alike &= np.frexp(offsets)[0] * 2.0**10 % 1 != 0
    # The two walls of an equality fade to opposite rows.
    fingerprints = (rows * np.sin(np.arange(1.0, rows.shape[1] + 1))).sum(1)
    meant = (alike | (sizes < _USUAL_NOISE) | (lengths > _LARGE_NOISE)) & (lengths > 0)
    meant &= ~np.isin(-fingerprints, fingerprints[faint])
    telling = faint & (offsets != 0) & (np.abs(distances) < 1e6 * max(high, -low))
    return meant | (2 * meant[telling].sum() > telling.sum())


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
        generators(
            problem,
            stand_ins,
            difference(kept, structure.lineal),
            np.array(structure.basis, np.int64),
        ),
        run,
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
