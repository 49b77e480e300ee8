"""Choosing few rows that hold all the others within a tolerance.

Every target is checked against the rows that finally stay, so errors cannot pile up along a chain
of drops. Rows are added where targets stick out farthest, and then those that can go, go.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hullframe.engine.locating import Location, batches
from hullframe.engine.run import Run
from hullframe.vectors import Array, Indices, Vectors


@dataclass
class Cover:
    """What it means for some rows to hold others."""

    vectors: Vectors
    given: Vectors  # always available as members
    target: Callable[[Indices], tuple[Vectors, Array]]  # what must be held for rows, and its radii
    heights: Array | None  # of a cone's rows, under a functional that is positive on them
    run: Run

    def locate(self, members: Indices, rows: Indices, skip_own: bool = False) -> Location:
        skips = np.searchsorted(members, rows) if skip_own else None
        generators = self.vectors.take(members).joined(self.given)
        location = Location(generators, *self.target(rows), self.run, skips)
        location.settle()
        return location

    def supports(self, location: Location, members: Indices) -> Array:
        """The supports as rows of the vectors, with -1 for none and for the given ones."""
        return np.r_[members, np.full(len(self.given) + 1, -1)][location.supports]

    def unheld(self, members: Indices, rows: Indices) -> Indices:
        parts = [rows[part] for part in batches(len(rows), self.vectors.length)]
        return np.concatenate(
            [rows[:0]] + [part[~self.locate(members, part).settle()] for part in parts]
        )


def thin(cover: Cover, firm: Indices, candidates: Indices, targets: Indices) -> Indices:
    """The firm rows and few candidates that together hold the targets, which include them."""
    supports = np.full((len(targets), cover.vectors.length), -1, np.int32)
    members, pending = firm, np.arange(len(targets))
    picker: _Picker | None = None
    if not len(members) and len(candidates):
        picker = _Picker(cover, candidates)
        members = picker.outermost()
    while len(pending := pending[~np.isin(targets[pending], members)]):
        held, directions, distances, faces = [], [], [], []
        for part in batches(len(pending), cover.vectors.length):
            location = cover.locate(members, targets[pending[part]])
            supports[pending[part]] = cover.supports(location, members)
            held.append(location.settle())
            if not held[-1].all():
                picker = picker or _Picker(cover, candidates)
                directions.append(location.directions(picker.exponents)[~held[-1]])
                distances.append(location.distances[~held[-1]])
                faces.append(np.sort(location.supports[~held[-1]], axis=1))
        pending = pending[~np.concatenate(held)]
        if picker is not None and len(pending):
            # The farthest target over each face speaks for that face.
            order = np.argsort(-np.concatenate(distances), kind="stable")
            firsts = np.unique(np.concatenate(faces)[order], axis=0, return_index=True)[1]
            chosen = order[np.sort(firsts)[: max(4, len(members))]]
            added = picker.farthest(
                np.concatenate(directions)[chosen], targets[pending[chosen]], members
            )
            members = np.union1d(members, added)
    supports[np.isin(targets, members)] = -1
    return _prune(cover, members, np.setdiff1d(members, firm), targets, supports)


def _prune(
    cover: Cover, members: Indices, added: Indices, targets: Indices, supports: Array
) -> Indices:
    """Remove each added row, last first, if the others hold it and all that leaned on it."""
    if not len(added):
        return members
    for row in added[cover.locate(members, added, skip_own=True).settle()][::-1]:
        others = members[members != row]
        affected = np.flatnonzero((supports == row).any(1) | (targets == row))
        location = cover.locate(others, targets[affected])
        if location.settle().all():
            members, supports[affected] = others, cover.supports(location, others)
    return members


class _Picker:
    """Ray shooting among the candidates. Its choices affect how few rows stay, never the guarantees."""

    def __init__(self, cover: Cover, candidates: Indices) -> None:
        self._cover, self._rows = cover, candidates
        rows = cover.vectors.take(candidates)
        scaled = rows.scaled
        self.exponents, self._points = scaled.columns, scaled.values
        self._radii = scaled.like(cover.target(candidates)[1], slice(None))
        with np.errstate(all="ignore"):
            if cover.heights is not None:
                factors = np.ldexp(1.0 / cover.heights[candidates], scaled.rows)[:, None]
                factors /= np.median(factors)
                self._points = np.nan_to_num(self._points * factors)
                self._radii = np.nan_to_num(self._radii * factors)
            self._points = self._points - self._points.mean(0)
            spread = np.nan_to_num(self._points / np.abs(self._points).max(0))
            self._outwardness = (spread**2).sum(1) / spread.shape[1]

    def outermost(self) -> Indices:
        return self._rows[[self._first_twin(int(self._outwardness.argmax()))]]

    def farthest(self, directions: Array, targets: Indices, members: Indices) -> Indices:
        """For each direction the farthest candidate that is no member, or else the target itself."""
        taken, picks = np.isin(self._rows, members), targets.copy()
        radii = self._radii.min(0)
        for i, direction in enumerate(directions if not taken.all() else ()):
            # Among rows that tie within the tolerance, the outermost is a corner of their face.
            with np.errstate(all="ignore"):
                tie = 0.2 * np.linalg.norm(direction * radii)
                scores = np.nan_to_num(self._points @ direction + tie * self._outwardness)
            best = int(np.where(taken, -np.inf, scores).argmax())
            twin = self._first_twin(best)
            picks[i] = self._rows[best if taken[twin] else twin]
        return picks

    def _first_twin(self, best: int) -> int:
        """Of rows that differ by roundoff alone, the first stays, as it does among copies."""
        point = self._points[best]
        limit = np.minimum(self._radii[best] / 2, 2.0**-48 * (np.abs(point) + 1.0))
        rows = np.flatnonzero(np.abs(self._points[: best + 1, 0] - point[0]) <= limit[0])
        twins = rows[(np.abs(self._points[rows] - point) <= limit).all(1)]
        return int(twins[0]) if len(twins) else best
