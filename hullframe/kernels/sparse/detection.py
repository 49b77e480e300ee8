"""Testing rows by one walk over the set. Most facets are seen on the way to some other row."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.runtime.primitives import (
    Bytes,
    Floats,
    Ints,
    entry_point,
    inlined,
    kernel,
    shift,
)
from hullframe.kernels.sparse.program import (
    BINDING,
    IGNORED,
    ITERATIONS,
    Simplex,
    go_to,
    restore_equations,
    set_role,
    slack,
)
from hullframe.kernels.sparse.simplex import advance, displace, next_edge, patience, ratio_test
from hullframe.kernels.sparse.weights import (
    LAST_ATTEMPT,
    Log,
    Rows,
    append,
    begin_draft,
    draft_span,
    find_weights,
    has_room,
    keep_draft,
)
from hullframe.kernels.sparse.witnesses import Flat, violates_only

# A DOUBTED row is out of the set, and needs new weights on the rows that are still in it. If the
# set clearly violates it, it is RESTORED.
UNDECIDED, DOUBTED, KEPT, RESTORED, DROPPED = range(5)
_MOST_FAILURES = 5  # of witnesses for one row


class Walk(NamedTuple):
    precision: float  # below which rates are noise
    logs_all: bool  # or else no points, and only the weights on rows that may yet be dropped
    verdicts: Bytes
    centre: Floats  # a relative interior point
    room: Floats  # each row's slack there
    twins: Ints  # for each row, another that must be tested first since it may be a copy, or 0
    weights: Log  # with how far the row is proved to stay clear of the set, if that is positive
    points: Log  # each as its changes from the one before, with its share in the witness
    previous: Floats
    saved: Floats
    work: Floats


@entry_point
def decide_rows(
    lp: Simplex, rows: Rows, flat: Flat, walk: Walk, waiting: Bytes, until: int
) -> None:
    """Test the waiting rows, the nearest first, up to iteration `until` or until a log is full."""
    width, has_failed = rows.dimension, False
    while has_room(walk.weights, width) and has_room(walk.points, 2 * width):
        row, nearest = 0, np.inf
        for other in range(rows.total):
            if waiting[other]:
                if walk.verdicts[other] >= KEPT:
                    waiting[other] = 0
                elif not row or slack(lp, other) < nearest * walk.room[other]:
                    row, nearest = other, slack(lp, other) / walk.room[other]
        if not row or lp.state[ITERATIONS] >= until:
            return
        twin = walk.twins[row]
        while twin:
            row, twin = twin if waiting[twin] else row, walk.twins[twin]
        waiting[row] = 0
        if has_failed and _has_strayed(lp, walk):
            go_to(lp, walk.centre)
            restore_equations(lp, lp.x)
        _decide(lp, rows, flat, walk, row)
        has_failed = walk.verdicts[row] < KEPT


@inlined
def _has_strayed(lp: Simplex, walk: Walk) -> bool:
    """Whether a bad pivot has taken the walk out of the set, where no witness can be found."""
    has_strayed = False
    for row in range(lp.program.total):
        if lp.program.role[row] == BINDING and not slack(lp, row) > -0.01 * walk.room[row]:
            has_strayed = True
    return has_strayed


@kernel
def _decide(lp: Simplex, rows: Rows, flat: Flat, walk: Walk, row: int) -> None:
    """Lower a row's slack until it is violated, or can fall no more."""
    p, crossed, failures = lp.program, False, 0
    set_role(lp, row, IGNORED)
    for _ in range(patience(lp)):
        direction, speed = next_edge(lp, row, 1.0, walk.precision)
        if not direction:
            _drop(lp, rows, walk, row)
            break
        step, side, second = ratio_test(lp, direction, walk.precision)
        if _passes(lp, rows, row, speed * step):
            if walk.verdicts[row] == DOUBTED:
                walk.verdicts[row] = RESTORED
                break
            _keep(lp, rows, flat, walk, row, direction, step, speed)
            failures += 1
            if walk.verdicts[row] == KEPT or failures == _MOST_FAILURES:
                break
        if side < 0:
            break
        room = (slack(lp, row) - p.margin[row]) / speed
        if not crossed and step > room:
            crossed = True
            for j in range(p.dimension + p.height):
                walk.saved[j] = lp.x[j]
        if not crossed:
            _look_beyond(lp, rows, flat, walk, row, side, direction, min(second, room))
        advance(lp, direction * step, side)
    if walk.verdicts[row] != DOUBTED and walk.verdicts[row] != DROPPED:
        if crossed:
            go_to(lp, walk.saved)
        set_role(lp, row, BINDING)


@inlined
def _passes(lp: Simplex, rows: Rows, row: int, fall: float) -> bool:
    """Whether a row is clearly violated once its slack has fallen by so much."""
    return fall - slack(lp, row) > rows.allowance[row] + lp.program.margin[row]


@inlined
def _look_beyond(
    lp: Simplex,
    rows: Rows,
    flat: Flat,
    walk: Walk,
    tested: int,
    side: int,
    direction: float,
    reach: float,
) -> None:
    """The row that stops an edge is a facet if the edge would go well past it without it."""
    p = lp.program
    row = p.sides[side]
    if row >= 0 and walk.verdicts[row] == UNDECIDED and has_room(walk.points, 2 * rows.dimension):
        position = lp.position[side >> 1]
        speed = abs(p.factor[row] * (lp.edge[position] if position >= 0 else 1.0))
        if _passes(lp, rows, row, speed * reach):
            p.role[tested] = BINDING
            _keep(lp, rows, flat, walk, row, direction, reach, speed)
            p.role[tested] = IGNORED


@kernel
def _keep(
    lp: Simplex,
    rows: Rows,
    flat: Flat,
    walk: Walk,
    row: int,
    direction: float,
    reach: float,
    speed: float,
) -> None:
    """Go along the edge past the row, and then halfway back to it, towards the centre. That
    leaves room in all other rows, and so gives a witness that rounding cannot spoil."""
    size, room = lp.program.dimension + lp.program.height, walk.room[row]
    far, witness = walk.work, shift(walk.work, size)
    step = min(reach, (slack(lp, row) + room + rows.allowance[row]) / speed)
    share = 0.5 + 0.5 * room / (room + speed * step - slack(lp, row))
    for j in range(rows.dimension):
        far[j] = lp.x[j]
    displace(lp, far, direction * step)
    for j in range(rows.dimension):
        witness[j] = walk.centre[j] + share * (far[j] - walk.centre[j])
    if violates_only(rows, flat, lp.program.role, witness, row):
        walk.verdicts[row] = KEPT
        if walk.logs_all:
            begin_draft(walk.points)
            for j in range(rows.dimension):
                if far[j] != walk.previous[j]:
                    append(walk.points, j, far[j])
                    walk.previous[j] = far[j]
            keep_draft(walk.points, row, share)


@kernel
def _drop(lp: Simplex, rows: Rows, walk: Walk, row: int) -> None:
    for attempt in range(LAST_ATTEMPT + 1):
        holds, gap, radius = find_weights(lp, rows, row, 1.0, walk.weights, walk.work, attempt)
        if holds and gap >= -(radius + rows.allowance[row]):
            walk.verdicts[row] = DROPPED
            if not walk.logs_all:
                first, last = draft_span(walk.weights)
                members, weights = walk.weights.vectors.indices, walk.weights.vectors.values
                begin_draft(walk.weights)
                for k in range(first, last):
                    if walk.verdicts[members[k]] == UNDECIDED:
                        append(walk.weights, members[k], weights[k])
            keep_draft(walk.weights, row, gap - radius)
            return
