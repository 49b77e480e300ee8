"""Weights under which other rows add up to a row, and the proof that they do within roundoff.

The tolerance is defined in `base/sparse_proof.py`.
"""

from __future__ import annotations

from typing import NamedTuple

from hullframe.kernels.arithmetic.residuals import ZERO, add_product
from hullframe.kernels.runtime.primitives import EPS, Floats, Ints, inlined, kernel, shift
from hullframe.kernels.sparse.factors import Matrix, clear, solve_transposed
from hullframe.kernels.sparse.program import BINDING, PRICED, UPDATED, Simplex, fixing_row
from hullframe.kernels.sparse.simplex import price

# The entries of `Log.counts`.
RECORDS, ENTRIES = 0, 1
LAST_ATTEMPT = 4


class Rows(NamedTuple):
    """The rows `a . x <= b`, scaled by powers of two, and the sizes of their roundoff."""

    total: int
    equations: int  # how many of the last rows are
    dimension: int
    normals: Matrix
    offsets: Floats
    roundoff: float
    ceiling: float  # what roundoff in the weighted rows may add up to
    magnitudes: Floats  # of each column; times `relative`, one size of an entry
    relative: Floats
    units: Floats  # of each column; times `largest`, the other size
    largest: Floats
    ceilings: Floats  # on the radius of each `b`
    blur: float  # the error of a sum of offsets in twice the precision, beside its terms
    allowance: Floats  # by how much each `b` may be exceeded under the caller's tolerance
    flattens: bool  # whether rows that leave each other less room than that are equalities


class Log(NamedTuple):
    """A sparse vector and a number for each of some rows. The next is drafted at the end."""

    capacity: int  # of entries
    counts: Ints
    rows: Ints
    numbers: Floats
    vectors: Matrix


@inlined
def has_room(log: Log, entries: int) -> bool:
    return log.counts[ENTRIES] + entries <= log.capacity


@inlined
def begin_draft(log: Log) -> None:
    log.counts[ENTRIES] = log.vectors.starts[log.counts[RECORDS]]


@inlined
def draft_span(log: Log) -> tuple[int, int]:
    return log.vectors.starts[log.counts[RECORDS]], log.counts[ENTRIES]


@inlined
def append(log: Log, index: int, value: float) -> None:
    log.vectors.indices[log.counts[ENTRIES]] = index
    log.vectors.values[log.counts[ENTRIES]] = value
    log.counts[ENTRIES] += 1


@inlined
def keep_draft(log: Log, row: int, number: float) -> None:
    log.rows[log.counts[RECORDS]], log.numbers[log.counts[RECORDS]] = row, number
    log.counts[RECORDS] += 1
    log.vectors.starts[log.counts[RECORDS]] = log.counts[ENTRIES]


@kernel
def find_weights(
    lp: Simplex, rows: Rows, row: int, sign: float, log: Log, work: Floats, attempt: int
) -> tuple[bool, float, float]:
    """Draft the weights that the basis gives for `sign` times a row, and return `_measure`.

    Attempt 0 takes them as they are. The others refine them, and differ in what they take for
    noise: the last takes next to nothing, and also weights rows that the point is not at.
    """
    j = lp.program.variable[row]
    if lp.state[PRICED] != j or lp.state[UPDATED] or attempt:
        price(lp, j)
    cut = 0.0
    if lp.position[j] >= 0:
        if attempt:
            _refine(lp, j)
        for i in range(lp.program.height):
            cut = max(cut, abs(lp.duals[i]))
        cut *= 1e-13 if attempt < 2 else 1e-17 if attempt == 2 else 1e-10 if attempt == 3 else 1e-40
        if attempt:
            _price_cleanly(lp, cut, 0.125 * rows.roundoff)
    _draft_weights(lp, sign * lp.program.factor[row], cut, attempt == LAST_ATTEMPT, log)
    return _measure(lp, rows, row, sign, log, work)


@kernel
def _refine(lp: Simplex, j: int) -> None:
    """One step of iterative refinement of the duals, with residuals in twice the precision."""
    columns, residuals = lp.program.columns, lp.edge
    for i in range(lp.program.height):
        running = (-1.0, 0.0, 0.0) if lp.basic[i] == j else ZERO
        for at in range(columns.starts[lp.basic[i]], columns.starts[lp.basic[i] + 1]):
            if lp.duals[columns.indices[at]] != 0.0:
                running = add_product(running, columns.values[at], lp.duals[columns.indices[at]])
        residuals[i] = running[0] + running[1]
    solve_transposed(lp.factors, residuals)
    for i in range(lp.program.height):
        lp.duals[i] -= residuals[i]


@kernel
def _price_cleanly(lp: Simplex, cut: float, cancelled: float) -> None:
    """Find the rates again, without the duals below `cut` and without sums that cancel."""
    p = lp.program
    for i in range(p.height):
        if abs(lp.duals[i]) <= cut:
            lp.duals[i] = 0.0
    for j in range(p.dimension + p.height):
        total = size = 0.0
        if lp.position[j] < 0:
            for at in range(p.columns.starts[j], p.columns.starts[j + 1]):
                term = p.columns.values[at] * lp.duals[p.columns.indices[at]]
                total, size = total + term, size + abs(term)
        lp.rates[j] = total if abs(total) > cancelled * size else 0.0


@kernel
def _draft_weights(lp: Simplex, factor: float, cut: float, anywhere: bool, log: Log) -> None:
    """Give each nonbasic variable's rate to the row that holds it, if the sign allows."""
    p = lp.program
    begin_draft(log)
    for j in range(p.dimension + p.height):
        if abs(lp.rates[j]) > cut and lp.position[j] < 0:
            term, holder = -factor * lp.rates[j], fixing_row(p, j)
            if holder < 0:
                side = 2 * j + (term > 0.0)
                holder, is_away = p.sides[side], lp.appeal[side] > 0.0 and not anywhere
                if holder < 0 or p.role[holder] != BINDING or is_away:
                    continue
            append(log, holder, term / p.factor[holder])


@kernel
def _measure(
    lp: Simplex, rows: Rows, row: int, sign: float, log: Log, work: Floats
) -> tuple[bool, float, float]:
    """Whether the drafted weights are proved to give the normal within its roundoff; by how much
    the row's level exceeds theirs; and the part of that which is proved to be within roundoff.

    A rounded product or sum is off by at most EPS / 2 times its own magnitude, so the magnitudes
    of them all, added up, bound the error. `Model` keeps the numbers clear of underflow.
    """
    width, normals = rows.dimension, rows.normals
    misses, terms, errors = work, shift(work, width), shift(work, 2 * width)
    clear(work, 3 * width)
    first, last = draft_span(log)
    gap = ZERO
    for k in range(first - 1, last):
        member = row if k < first else log.vectors.indices[k]
        weight = sign if k < first else -log.vectors.values[k]
        if not 1e-100 < abs(weight) < 1e100:
            return False, 0.0, 0.0
        if lp.program.level[member] != 0.0:
            gap = add_product(gap, weight, lp.program.level[member])
        for at in range(normals.starts[member], normals.starts[member + 1]):
            j, term = normals.indices[at], weight * normals.values[at]
            misses[j] += term
            terms[j] += abs(term)
            errors[j] += abs(misses[j])
    squares = 0.0
    for j in range(width):
        if terms[j] != 0.0:
            miss = abs(misses[j]) + 0.5 * EPS * (terms[j] + errors[j])
            one, other = rows.relative[row] * rows.magnitudes[j], rows.largest[row] * rows.units[j]
            most = min(rows.roundoff * terms[j], rows.ceiling * max(one, other))
            squares += (miss / max(rows.roundoff * min(one, other), most)) ** 2
    # The sums above, and the sizes, are themselves off by far less than is kept in hand here.
    radius = 0.9 * min(rows.roundoff * gap[2], rows.ceilings[row]) - rows.blur * gap[2]
    return squares < 0.9, gap[0] + gap[1], radius
