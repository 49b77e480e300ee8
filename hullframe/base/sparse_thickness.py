"""Why the inequalities of a basis are equalities, and how much room they leave even so.

Like the tolerance in `sparse_proof.py`, these are definitions for both solver and checker.
"""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseVectors
from hullframe.base.sparse_proof import Records, SparseProof, roundoff_sizes
from hullframe.base.vectors import nearest_floats

_TELLING = 2.0**12
_UNIT = 2.0**-53
_MOST_ROOM = 2.0  # times the caller's tolerance, in a kept equality


def forcing_steps(
    problem: Problem, spanned: Records, kept: Indices, basis: Indices
) -> list[Array] | None:
    """Weights of kept rows, by their places, that force the inequalities of the basis in turn.

    The slack of such a row is the weighted sum of theirs. If it has no positive weight on one that
    may be slack, then those with a negative weight are tight. None if that does not reach all.
    """
    table, steps = spanned.vectors, list[Array]()
    is_open, usable = np.zeros((2, table.width), bool)
    is_open[basis[basis <= problem.count]] = True
    if not is_open.any():
        return steps
    usable[kept], usable[basis] = True, False
    owners, is_positive, is_negative = table.owners, table.values > 0, _telling(problem, spanned)
    while is_open.any():
        unsettled, ready = is_open[table.columns], usable[spanned.rows]
        ready[owners[unsettled & is_positive]] = False
        steps.append(np.flatnonzero(unsettled & ready[owners] & is_negative))
        if not len(steps[-1]):
            return None
        is_open[table.columns[steps[-1]]] = False
    return steps


def _telling(problem: Problem, sums: Records) -> Array:
    """For each weight of some sums, whether it is negative and well above what the sum misses.

    A smaller one could be noise, and says nothing of its row. Under no roundoff, none is. As for
    roundoff, the columns may be as given or each scaled to magnitude 1.
    """
    table, roundoff = sums.vectors, problem.roundoff
    is_negative = table.values < 0
    if not (roundoff and len(table.values)):
        return is_negative
    vectors = SparseVectors.of(problem.vectors, np.arange(len(problem.vectors)))
    sizes = roundoff_sizes(vectors.normals.with_values(nearest_floats(vectors.normals.values)))
    owners, weights = table.owners, np.abs(nearest_floats(table.values))

    def totals(of_rows: Array) -> Array:
        return (
            np.bincount(owners, weights * of_rows[table.columns], len(table)) + of_rows[sums.rows]
        )

    levels, is_telling = (
        totals(np.abs(nearest_floats(vectors.offsets))),
        np.zeros(len(owners), bool),
    )
    for largest, units in (
        (sizes.relative, sizes.columns),
        (sizes.largest, np.ones(problem.dimension)),
    ):
        whole, flaws = totals(largest), np.full(len(table), roundoff)
        shares = weights * largest[table.columns] / whole[owners]
        is_small = (shares < _TELLING * roundoff) & is_negative & ~is_telling
        for k in np.unique(owners[is_small]).tolist():
            miss = vectors.remainder(int(sums.rows[k]), table.exact_row(k))
            gap = max(float(miss.pop(-1, 0)), 0.0)  # rows that overlap leave no room at all
            flaw = max((abs(float(value)) / units[j] for j, value in miss.items()), default=0.0)
            flaws[k] = max(flaw / whole[k], gap and gap / levels[k])
        is_telling |= shares >= _TELLING * flaws[owners]
    return is_telling & is_negative


def holds_as_given(problem: Problem, proof: SparseProof) -> bool:
    """Whether the caller's tolerance covers the room that the kept equalities leave.

    Each may have a little. A dropped row is then violated by as much more, times its weight.
    """
    if not problem.distance:
        return True
    spanned, outline = proof.spanned, proof.outline
    kept = np.intersect1d(proof.kept, outline.lineal)
    if (steps := forcing_steps(problem, spanned, kept, outline.basis)) is None:
        return False
    room, owners = _Room(problem), spanned.vectors.owners
    most = np.maximum(room.gaps(spanned, 1.0), 0.0)
    for places in steps:
        room.bound(spanned, places, (most + room.reach(spanned, 1.0))[owners[places]])
    is_kept = np.isin(spanned.rows, kept)
    rooms = np.r_[room.most[outline.basis], (most + room.reach(spanned, 1.0))[is_kept]]
    if not (rooms <= _MOST_ROOM * room.slack[np.r_[outline.basis, spanned.rows[is_kept]]]).all():
        return False
    for part in (spanned.take(np.flatnonzero(~is_kept)), *proof.implied):
        excess, is_equation = room.reach(part, -1.0), part.rows > problem.count
        is_covered = excess <= room.gaps(part, -1.0) + room.slack[part.rows]
        if not (is_covered | is_equation | (excess == 0)).all():
            return False
    return True


class _Room:
    """How slack the rows of a basis can be. Rows that one sum forces share its gap, so their
    slacks, each as a share of the `most` that it can be, add up to at most 1."""

    def __init__(self, problem: Problem) -> None:
        vectors = problem.vectors
        assert isinstance(vectors, SparseVectors)
        sizes = roundoff_sizes(vectors.normals.with_values(nearest_floats(vectors.normals.values)))
        self._offsets, self._roundoff = nearest_floats(vectors.offsets), problem.roundoff
        self._ceilings = sizes.offset_ceilings(self._offsets, problem.count)
        # What is kept in hand here covers the rounding of the sums of positive terms below.
        self.slack = 0.9999 * np.nan_to_num(problem.float_distance * sizes.lengths)
        self.most, self._forcers = np.zeros(len(vectors)), np.zeros(len(vectors), np.int64)

    def bound(self, sums: Records, places: Indices, totals: Array) -> None:
        """Each of some negative weights, times its row's slack, is at most a total."""
        table = sums.vectors
        rooms = totals / -nearest_floats(table.values[places])
        order = np.argsort(rooms)
        rows, firsts = np.unique(table.columns[places[order]], return_index=True)
        self.most[rows] = rooms[order[firsts]]
        self._forcers[rows] = sums.rows[table.owners[places[order[firsts]]]]

    def reach(self, sums: Records, sign: float) -> Array:
        """The most that the weights of one sign, times their rows' slacks, add up to."""
        table = sums.vectors.where(self.most[sums.vectors.columns] != 0)
        terms = sign * nearest_floats(table.values) * self.most[table.columns]
        keys = table.owners * table.width + self._forcers[table.columns]
        groups, members = np.unique(keys, return_inverse=True)
        largest = np.zeros(len(groups))
        np.maximum.at(largest, members, terms)
        return np.bincount(groups // table.width, largest, len(table))

    def gaps(self, sums: Records, sign: float) -> Array:
        """By how much each `b` exceeds the weighted ones, with its roundoff forgiven: at most, or
        with a negative `sign` at least."""
        table, own = sums.vectors, self._offsets[sums.rows]
        terms = nearest_floats(table.values) * self._offsets[table.columns]
        total, size, count = (
            np.bincount(table.owners, part, len(table)) for part in (terms, abs(terms), terms != 0)
        )
        size = size + abs(own)
        radii = np.minimum(self._roundoff * size, self._ceilings[sums.rows])
        return own - total + sign * ((count + 4) * _UNIT * size - radii)
