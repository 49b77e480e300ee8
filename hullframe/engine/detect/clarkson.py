"""Clarkson's algorithm on a preconditioned cloud: the filters, the loop, and rows on faces."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import NO_ROWS, Array, intersection
from hullframe.engine.detect.rounds import Job, decide_by_tree, decide_in_rounds, far_first
from hullframe.engine.filters.clusters import discard_in_clusters
from hullframe.engine.filters.interior import discard_interior
from hullframe.engine.precondition.layout import place_cloud
from hullframe.kernels.clarkson.detection import (
    COMBINATION,
    COVERED,
    EXTREME,
    INSIDE,
    NEAR,
)
from hullframe.kernels.filters import facets
from hullframe.kernels.filters.collinear import mark_between
from hullframe.kernels.lp.covering import Tolerance, cover_duplicates, cover_rows
from hullframe.kernels.lp.gauges import widen_inner
from hullframe.kernels.precondition.cloud import pack_blocks
from hullframe.kernels.precondition.copies import distinct_rows, split_off_near_duplicates
from hullframe.kernels.precondition.whitening import Preconditioner, Source
from hullframe.kernels.pricing import tree
from hullframe.kernels.pricing.blocks import block_count
from hullframe.kernels.runtime.primitives import Bytes, Ints
from hullframe.kernels.runtime.run import Run

_TREE_FROM = 1024
_LATTICE_FROM, _LATTICE_DIMENSION = 1024, 8
_TWO_SECTORS_FROM = 4096
# Up to this many rows of rank 4, facets come first, and the grid only if they leave so many.
_FACETS_FIRST, _MANY_LEFT = 30_000, 4096
_FEW_PAIRS = 1 << 19


class RowStates(NamedTuple):
    """The kernels' verdicts. Rows that are not listed are interior, covered, or copies."""

    rows: Ints
    verdicts: Bytes
    rank: int

    def with_verdict(self, *verdicts: int) -> Ints:
        return np.sort(np.concatenate([self.rows[self.verdicts == one] for one in verdicts]))

    def joined(self, rows: Ints, verdict: int) -> RowStates:
        verdicts = np.concatenate([self.verdicts, np.full(len(rows), verdict, np.uint8)])
        return RowStates(np.concatenate([self.rows, rows]), verdicts, self.rank)


def run_clarkson(
    source: Source, preconditioner: Preconditioner, tolerance: Tolerance, run: Run
) -> RowStates:
    """Decide what floats can."""
    job = Job(source, preconditioner, tolerance, run)
    if preconditioner.rank == facets.RANK and source.count <= _FACETS_FIRST:
        rows, corners, covered = _filter_by_facets(job, np.arange(source.count))
        if len(rows) >= _MANY_LEFT:
            rows = intersection(rows, discard_interior(source, preconditioner, run)[0])
    else:
        rows, preconditioner = discard_interior(source, preconditioner, run)
        job = job._replace(preconditioner=preconditioner)
        rows = discard_in_clusters(source, preconditioner, rows, run)
        rows, corners, covered = _filter_by_facets(job, rows)
    rows = rows[: run.call(distinct_rows, source, rows, len(rows))]
    rows, duplicates, firsts = _split_off_near_duplicates(job, rows)
    between = _between(source, rows, run)
    combined, rows = rows[between], rows[~between]
    run.advance(source.count - len(rows))
    if preconditioner.rank <= tree.MAX_RANK and len(rows) >= _TREE_FROM:
        rows, verdicts = decide_by_tree(job, rows)
    else:
        rows, verdicts = decide_in_rounds(job, far_first(job, rows))
    states = RowStates(rows, verdicts, preconditioner.rank).joined(combined, COMBINATION)
    if len(covered) and not set(corners.tolist()) <= set(rows[verdicts == EXTREME].tolist()):
        states = states.joined(covered, NEAR)
    if len(duplicates):
        states = _with_duplicates(job, states, duplicates, firsts)
    return _with_the_rest_covered(job, states) if tolerance.spend else states


def _with_the_rest_covered(job: Job, states: RowStates) -> RowStates:
    """A few rows that are left are covered sooner than the tolerance stage is set up."""
    left = np.flatnonzero(states.verdicts > EXTREME)
    kept = states.rows[states.verdicts == EXTREME] if len(left) else NO_ROWS
    if not 0 < len(left) * len(kept) < _FEW_PAIRS:
        return states
    rows = np.concatenate([kept, states.rows[left]])
    cloud = place_cloud(job.source, job.preconditioner, rows, job.run)._replace(count=len(kept))
    job.run.call(pack_blocks, cloud)
    covered = job.run.call(cover_rows, job.source, cloud, job.tolerance, len(rows)) - len(kept)
    states.verdicts[left[:covered]] = COVERED
    return states


def _filter_by_facets(job: Job, rows: Ints) -> tuple[Ints, Ints, Ints]:
    """The rows that are left; likely corners among them; and the rows that those would cover."""
    if job.preconditioner.rank != facets.RANK or len(rows) < facets.LEAST_ROWS:
        return rows, NO_ROWS, NO_ROWS
    source, run = job.source, job.run
    cloud = place_cloud(source, job.preconditioner, far_first(job, rows), run)
    run.call(pack_blocks, cloud)
    cloud = cloud._replace(inner=run.call(widen_inner, cloud, min(block_count(len(rows)), 16)))
    verdicts, is_corner = np.zeros((2, len(rows)), np.uint8)
    sectors = 2 if len(rows) >= _TWO_SECTORS_FROM else 1
    shared = source, cloud, job.tolerance
    jobs = [(*shared, sector, sectors, verdicts, is_corner, run.stop) for sector in range(sectors)]
    run.map(facets.filter_by_facets, jobs, long=len(rows) > 1 << 18)
    corners = is_corner.view(bool)
    verdicts[corners] = 0
    return np.sort(cloud.rows[verdicts == 0]), cloud.rows[corners], cloud.rows[verdicts == COVERED]


def _split_off_near_duplicates(job: Job, rows: Ints) -> tuple[Ints, Ints, Ints]:
    """Rows that all but coincide hide each other, so the first of them is judged on its own."""
    if not job.tolerance.applies:
        return rows, NO_ROWS, NO_ROWS
    duplicates, firsts, noise = np.empty_like(rows), np.empty_like(rows), job.preconditioner.noise
    kept = job.run.call(
        split_off_near_duplicates, job.source, noise, rows, len(rows), duplicates, firsts
    )
    return rows[:kept], duplicates[: len(rows) - kept], firsts[: len(rows) - kept]


def _with_duplicates(job: Job, states: RowStates, duplicates: Ints, firsts: Ints) -> RowStates:
    """A near duplicate of an interior row is interior; that of an extreme one may be covered."""
    covered = np.empty(len(duplicates), np.uint8)
    job.run.call(
        cover_duplicates, job.source, job.tolerance, duplicates, firsts, len(firsts), covered
    )
    inherited = np.full(job.source.count, INSIDE, np.uint8)
    inherited[states.rows] = states.verdicts
    gone = (inherited[firsts] == INSIDE) | ((inherited[firsts] == EXTREME) & (covered > 0))
    return states.joined(duplicates[~gone], NEAR)


def _between(source: Source, rows: Ints, run: Run) -> Array:
    """Which points lie between two others along an axis, if they seem to be on a lattice."""
    dimension, points = source.dimension, source.representable and not source.heads
    if points and len(rows) >= _LATTICE_FROM and dimension <= _LATTICE_DIMENSION:
        sample = np.sort(source.data[rows[:: len(rows) // 256]], 0)
        if (sample[1:, 0] == sample[:-1, 0]).any():
            # Of points that differ by roundoff the first should stay, even if it is in the middle.
            gaps = 1e-13 * np.abs(sample).max(0)
            marks = np.zeros((dimension, len(rows)), np.uint8)
            jobs = [(source, rows, len(rows), k, gaps[k], marks[k]) for k in range(dimension)]
            run.map(mark_between, jobs, long=len(rows) > 1 << 21)
            return marks.max(0).view(bool)
    return np.zeros(len(rows), bool)
