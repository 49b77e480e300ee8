"""Choosing few rows that hold all the others within a tolerance.

Every target is checked against the rows that finally stay, so errors cannot pile up along a chain
of drops. Rows are added where targets stick out farthest, and then those that can go, go.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hullframe.base.arrays import (
    NO_ROWS,
    Array,
    Indices,
    by_column,
    difference,
    intersection,
    union,
)
from hullframe.engine.lp.arranging import arrange, first_near_duplicates
from hullframe.engine.lp.locating import Location, batches
from hullframe.engine.tolerance.covers import Cover
from hullframe.kernels.pricing.members import find_farthest
from hullframe.kernels.runtime.run import spans

_FIRST_SAMPLE = 512
# In very skewed coordinates most directions lead to the same few rows. After so many rounds of
# that, targets become members themselves, and pruning takes out those that are not needed.
_PATIENCE = 4


def drop_within(
    cover: Cover, nonredundant: Indices, candidates: Indices, targets: Indices
) -> Indices:
    """The nonredundant rows and few candidates that hold the targets, which include them."""
    selection = _Selection(cover, candidates, targets)
    members = selection.grow(nonredundant)
    return selection.prune(members, difference(members, nonredundant))


class _Selection:
    def __init__(self, cover: Cover, candidates: Indices, targets: Indices) -> None:
        self._cover, self._candidates, self._targets = cover, candidates, targets
        # For each target that is no member, the members that were found to hold it.
        self._supports = np.full((len(targets), cover.vectors.length), -1, np.int32)

    @cached_property
    def _picker(self) -> _Picker:
        return _Picker(self._cover, self._candidates if len(self._candidates) else self._targets)

    def grow(self, members: Indices) -> Indices:
        """Add members until all targets are held. While many are not, a sample shows where."""
        targets, length = self._targets, self._cover.vectors.length
        if not len(members) and len(self._candidates):
            members = self._picker.outermost()
        held, size, slow_rounds = np.zeros(len(targets), bool), _FIRST_SAMPLE, 0
        while len(pending := np.flatnonzero(~(held | np.isin(targets, members)))):
            largest = next(batches(len(pending), length)).stop
            size = min(max(size, 4 * len(members)), largest)
            sample = pending[np.arange(size) * len(pending) // size]
            location, held[sample], supports = self._cover.locate(members, targets[sample])
            self._supports[sample] = supports
            failed = np.flatnonzero(~held[sample])
            if 2 * len(failed) < size:
                size *= 4
            if len(failed):
                chosen = _one_a_face(location, failed)[: max(4, len(members))]
                directions = location.directions(self._picker.exponents)[chosen]
                added = self._picker.farthest(directions, targets[sample[chosen]], members)
                slow_rounds += 8 * len(union(added)) < min(len(failed), len(members))
                if slow_rounds > _PATIENCE:
                    added = np.r_[added, targets[sample[failed[: len(members)]]]]
                members = union(members, added)
        self._supports[np.isin(targets, members)] = -1
        return members

    def prune(self, members: Indices, added: Indices) -> Indices:
        """Remove each added row, last first, if the others hold it and all that leaned on it."""
        while len(added):
            _, spare, supports = self._cover.locate(members, added, skip_own=True)
            trial = _unrelated(added[spare], supports[spare])
            members = self._remove(members, trial)
            added = difference(added[spare], trial)
        return members

    def _remove(self, members: Indices, trial: Indices) -> Indices:
        """Take out the trial rows, and put back those on which a target turns out to depend."""
        targets, others, needed = self._targets, difference(members, trial), [NO_ROWS]
        leaning = np.isin(self._supports, trial).any(1)
        affected = np.flatnonzero(leaning | np.isin(targets, trial))
        for part in batches(len(affected), self._cover.vectors.length):
            at = affected[part]
            _, held, supports = self._cover.locate(others, targets[at])
            needed += [self._supports[at[~held]].ravel(), targets[at[~held]]]
            self._supports[at[held]] = supports[held]
        members = union(others, intersection(np.concatenate(needed), trial))
        self._supports[np.isin(targets, members)] = -1
        return members


def _one_a_face(location: Location, failed: Indices) -> Indices:
    """Of the failed targets over each face the farthest, and of those the farthest first."""
    failed = failed[np.argsort(-location.distances[failed], kind="stable")]
    faces = np.sort(location.supports[failed], axis=1)
    keys = faces @ (1_000_003 ** np.arange(faces.shape[1]))  # wraps around, as a hash may
    return failed[np.sort(np.unique(keys, return_index=True)[1])]


def _unrelated(rows: Indices, supports: Array) -> Indices:
    """Some of the rows, last first, of which none is in the support of another."""
    chosen: set[int] = set()
    leaned_on: set[int] = set()
    for row, support in zip(rows[::-1].tolist(), supports[::-1].tolist(), strict=True):
        if row not in leaned_on and chosen.isdisjoint(support):
            chosen.add(row)
            leaned_on.update(support)
    return np.array(sorted(chosen), np.int64)


class _Picker:
    """Ray shooting among the candidates. It affects how few rows stay, never the guarantees."""

    def __init__(self, cover: Cover, candidates: Indices) -> None:
        self._rows, self._run = candidates, cover.run
        scaled = cover.vectors.take(candidates).scaled
        self.exponents, points = scaled.columns, scaled.values
        radii = scaled.like(cover.target(candidates)[1], slice(None))
        with np.errstate(all="ignore"):
            if cover.heights is not None:
                factors = np.ldexp(1.0 / cover.heights[candidates], scaled.rows)[:, None]
                factors = np.clip(np.nan_to_num(factors / np.median(factors)), 0.0, 1e100)
                points, radii = points * factors, radii * factors
            self._radii = by_column(np.minimum, np.nan_to_num(radii), initial=1e100)
            points = points - points.mean(0)
            spread = np.nan_to_num(points / by_column(np.maximum, np.abs(points)))
        self._outwardness = (spread**2).mean(1)
        # Of rows that differ by roundoff alone, the first stays, as it does among copies.
        self._duplicates = first_near_duplicates(
            points, np.fmin(radii / 2, 2.0**-48 * (np.abs(points) + 1.0))
        )
        # Outwardness rides along as a coordinate, too short to shape the tree.
        table = np.column_stack([points, self._outwardness * 2.0**-60])
        self._members, self._order = arrange(table, affine=False, rounding=0.0, searches=len(table))

    def outermost(self) -> Indices:
        return self._rows[self._duplicates[[self._outwardness.argmax()]]]

    def farthest(self, directions: Array, targets: Indices, members: Indices) -> Indices:
        """For each direction the farthest candidate, or if that is a member, the target itself."""
        # Among rows that tie within the tolerance, the outermost is a corner of their face.
        ties = 0.2 * np.linalg.norm(directions * self._radii, axis=1)
        directions, found = np.column_stack([directions, ties * 2.0**60]), np.empty_like(targets)
        parts = spans(len(targets), max(1, (1 << 24) // self._members.rows.size))
        self._run.map(find_farthest, [(self._members, directions, *part, found) for part in parts])
        best, picks = self._order[found], targets
        for choice in (self._rows[best], self._rows[self._duplicates[best]]):
            picks = np.where(np.isin(choice, members), picks, choice)
        return np.where(np.isin(self._rows[best], members), targets, picks)
