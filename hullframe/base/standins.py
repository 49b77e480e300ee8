"""Stand-ins, and what must hold for them to be trusted. Solver and checker both take it from here.

A row that is an equality (or on a line of a cone) but for noise is "snapped": a stand-in that is
one exactly takes its place. The verdicts are proved for the stand-ins. Yet a small move can shift
the tip of a long wedge far, so the rows as given must bear the answer out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import NO_ROWS, Array, Indices, difference, intersection
from hullframe.base.problem import Problem, are_within
from hullframe.base.vectors import Vectors, from_matrix, nearest_floats, rationals, to_matrix

StandIns = dict[int, Array]
_TINY = 2.0**-500  # its square covers underflow
# Under the caller's tolerance, a stand-in's normal may differ by this share of its length.
MAX_TILT = 0.1
# Equalities that are nearly dependent magnify roundoff. This much of that is forgiven.
MAGNIFICATION = 2.0**20


def snapped_rows(problem: Problem, snapped: StandIns, rows: Indices) -> Vectors:
    """Some vectors, or their stand-ins where they have one."""
    vectors = problem.vectors.take(rows)
    changed = np.flatnonzero(np.isin(rows, list(snapped))) if snapped else NO_ROWS
    if not len(changed):
        return vectors
    array = vectors.exact()
    array[changed] = [snapped[row] for row in rows[changed].tolist()]
    return Vectors(array, vectors.affine)


class Generators(NamedTuple):
    """The kept rows, `0 <= 1` for halfspaces, the equations, and last those again, negated."""

    vectors: Vectors
    rows: Indices
    equations: int

    @property
    def negated(self) -> Array:
        return np.arange(len(self.rows)) >= len(self.rows) - self.equations


def generators(
    problem: Problem, snapped: StandIns, kept: Indices, equations: Indices
) -> Generators:
    rows = np.r_[kept, np.arange(problem.first), equations]
    opposite = snapped_rows(problem, snapped, equations).negated()
    vectors = snapped_rows(problem, snapped, rows).joined(opposite)
    return Generators(vectors, np.r_[rows, equations], len(equations))


class Implications(NamedTuple):
    """Targets that the generators must give, within the radii and their rows' slack."""

    generators: Generators
    rows: Indices
    targets: Vectors
    radii: Array


def moves(problem: Problem, snapped: StandIns) -> tuple[Indices, Array]:
    """The snapped rows, and each less its stand-in."""
    rows = np.array(sorted(snapped), np.int64)
    return rows, problem.vectors.take(rows).exact() - snapped_rows(problem, snapped, rows).exact()


def implications(
    problem: Problem,
    snapped: StandIns,
    kept: Indices,
    lineal: Indices,
    functional: Array,
    *,
    among: Indices | None = None,
) -> dict[str, Implications]:
    """What stand-ins must be backed by. `functional` gives a point of the flat set.

    "dropped": the kept rows as given imply the dropped ones, or those `among` some rows.
    "opposed": they leave each kept equality no more than twice the tolerance of room.
    "above", "below": the flat set is within the tolerance of each moved plane, on both sides.
    """
    if not snapped:
        return {}
    rows, shifts = moves(problem, snapped)
    roundoff = problem.without_distance
    far = rows[~roundoff.allows(shifts, rows)]

    def demand(members: Generators, rows: Indices, targets: Vectors) -> Implications:
        floats = problem.vectors.floats[rows]
        radii = problem.radii(floats)
        if not len(far):
            radii = np.maximum(radii, MAGNIFICATION * passed_on(roundoff, floats))
        return Implications(members, rows, targets, radii)

    given = generators(problem, {}, kept, problem.equations)
    if problem.first:
        given = _through(problem, given, rows, functional)
    dropped = np.arange(problem.count) + problem.first if among is None else among
    dropped = difference(dropped, np.r_[kept, np.arange(problem.first), problem.equations])
    found = {"dropped": demand(given, dropped, problem.vectors.take(dropped))}
    if problem.first:
        equalities = intersection(kept, lineal)
        opposed = problem.loosened(problem.vectors.take(equalities).negated(), 1.0)
        flat, planes = (
            generators(problem, snapped, kept, problem.equations),
            problem.vectors.take(far),
        )
        found["opposed"] = demand(given, equalities, opposed)
        found["above"], found["below"] = (
            demand(flat, far, planes),
            demand(flat, far, planes.negated()),
        )
    return found


def passed_on(problem: Problem, rows: Array) -> Array:
    """Radii for the roundoff that equalities pass on, which does not vanish where a row binds."""
    radii = problem.radii(rows)
    with np.errstate(all="ignore"):
        if problem.first:
            radii[:, 0] += radii[:, 1:] @ problem.extent
    return np.where(radii < 1e300, radii, 0.0)


def _through(problem: Problem, given: Generators, moved: Indices, functional: Array) -> Generators:
    """Loosen the moved rows to let a point in, since rows that conflict would imply anything.

    Far out, a tilt can cut the point off by any amount, so none gives way more than its tolerance.
    """
    at = np.flatnonzero(np.isin(given.rows, moved))
    array = given.vectors.exact()
    heights = array[at] @ functional / (functional[0] or 1)
    signed = np.isin(given.rows[at], given.rows[given.negated])  # both sides give way alike
    floats = problem.vectors.floats[given.rows[at]]
    most = rationals(passed_on(problem, floats)[:, 0] + problem.slack(floats))
    array[at, 0] += np.where(signed | (heights < 0), np.minimum(np.abs(heights), most), 0)
    return given._replace(vectors=Vectors(array, affine=False))


def fits_flat(
    problem: Problem, snapped: StandIns, kept: Indices, flat: tuple[Indices, Array]
) -> bool:
    """Whether the kept points or rays are within the tolerance of `vector[columns] @ matrix`."""
    columns, matrix = flat
    if problem.vectors.affine and not snapped:
        kept = kept[~_clearly_fit(problem, kept, columns, matrix)]
    shadows = snapped_rows(problem, snapped, kept).exact()[:, columns]
    miss = problem.vectors.take(kept).exact() - from_matrix(to_matrix(shadows) * to_matrix(matrix))
    miss[np.isin(kept, list(snapped))] /= 2  # a stand-in may be as far off again
    return bool(problem.allows(miss, kept).all())


def _clearly_fit(problem: Problem, kept: Indices, columns: Indices, matrix: Array) -> Array:
    """Where a point is within the tolerance of the flat with all rounding errors to spare.

    A term is rounded in both factors, as a product, and once for each addition.
    """
    if matrix[:, 0].tolist() != (columns == 0).astype(int).tolist() or (columns == 0).sum() != 1:
        return np.zeros(len(kept), bool)  # the image of a point may not have height 1
    rows = problem.vectors.take(kept)
    shadows, slopes = rows.as_cone().floats.take(columns, 1), nearest_floats(matrix[:, 1:])
    with np.errstate(all="ignore"):
        terms = np.abs(rows.floats) + (np.abs(shadows) + _TINY) @ (np.abs(slopes) + _TINY)
        errors = (len(columns) + 5) * 2.0**-53 * terms + _TINY**2
        shares = (np.abs(rows.floats - shadows @ slopes) + errors) / problem.radii(rows.floats[:1])
        return np.einsum("ij,ij->i", shares, shares) < 1.0 - (4 * len(matrix.T) + 16) * 2.0**-52


def are_near(problem: Problem, snapped: StandIns) -> bool:
    """Whether each stand-in is like its row. For a tilted plane, `implications` ask the rest."""
    rows, shifts = moves(problem, snapped)
    if not (problem.first and problem.distance):
        return bool(problem.allows(shifts, rows).all())
    radii = problem.tilted_radii(problem.vectors.floats[rows], MAX_TILT)
    return bool(are_within(shifts[:, 1:], radii[:, 1:]).all())
