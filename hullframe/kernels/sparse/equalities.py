"""Which implicit equalities must be kept, and how the others follow from those."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.runtime.primitives import (
    TINY,
    Floats,
    Ints,
    entry_point,
    kernel,
    shift,
)
from hullframe.kernels.sparse.factors import clear
from hullframe.kernels.sparse.interior import (
    refined_weights,
)
from hullframe.kernels.sparse.program import (
    BINDING,
    IGNORED,
    Simplex,
    go_to,
    refactorise,
    restore_equations,
    set_role,
)
from hullframe.kernels.sparse.simplex import (
    advance,
    displace,
    next_edge,
    patience,
    ratio_test,
)
from hullframe.kernels.sparse.weights import (
    Log,
    Rows,
    append,
    begin_draft,
    has_room,
    keep_draft,
)
from hullframe.kernels.sparse.witnesses import product, terms_of

_FINE = 1e-17  # a precision at which an optimum is believed without weights


@entry_point
def select_equalities(
    lp: Simplex, rows: Rows, lineal: Ints, first: int, last: int, log: Log, work: Floats
) -> int:
    """Ignore each of some lineal rows that the binding ones imply, and log a ray for the others.

    The program is their cone, with its rows moved outwards. Returns how far it came, or -1.
    """
    for k in range(first, last):
        if not has_room(log, rows.dimension):
            return k
        precision = 1e-10
        while not _select(lp, rows, lineal[k], log, work, precision):
            precision *= 0.01
            if precision < 1e-23:
                return -1
            clear(work, lp.program.dimension + lp.program.height)
            go_to(lp, work)
            refactorise(lp)
    return last


@kernel
def _select(lp: Simplex, rows: Rows, row: int, log: Log, work: Floats, precision: float) -> bool:
    size = lp.program.dimension + lp.program.height
    set_role(lp, row, IGNORED)
    for j in range(size):
        work[j] = lp.x[j]
    for _ in range(patience(lp)):
        direction, _speed = next_edge(lp, row, 1.0, precision)
        if not direction:
            # If this is wrong, the rows that stay will not prove to be equalities.
            return precision < _FINE or refined_weights(lp, rows, row, 1.0, log, work)[0]
        step, side, _second = ratio_test(lp, direction, precision)
        if step == np.inf:
            if not _log_edge(lp, rows, row, direction, log, shift(work, size)):
                return False
            go_to(lp, work)
            set_role(lp, row, BINDING)
            return True
        advance(lp, direction * step, side)
    return False


@kernel
def _log_edge(lp: Simplex, rows: Rows, row: int, direction: float, log: Log, ray: Floats) -> bool:
    """Log the edge as a ray, with more and more of its entries taken for noise."""
    p, largest = lp.program, 0.0
    clear(ray, p.dimension + p.height)
    displace(lp, ray, direction)
    restore_equations(lp, ray)
    for j in range(p.dimension):
        largest = max(largest, abs(ray[j]))
    share = 1e-15
    while share < 1e-8:
        if _log_ray(lp, rows, row, share * largest, log, ray):
            return True
        share *= 100.0
    return False


@kernel
def _log_ray(lp: Simplex, rows: Rows, row: int, cut: float, log: Log, ray: Floats) -> bool:
    """Log a ray if it is proved to leave the row, and no other by more than its roundoff."""
    p = lp.program
    begin_draft(log)
    one = other = 0.0
    for j in range(p.dimension):
        if abs(ray[j]) > cut:
            append(log, j, ray[j])
            one = max(one, rows.magnitudes[j] * abs(ray[j]))
            other = max(other, rows.units[j] * abs(ray[j]))
        else:
            ray[j] = 0.0
    for member in range(p.total):
        is_equation = member >= rows.total - rows.equations
        if member == row or is_equation or p.role[member] != IGNORED:
            rise, error = product(rows, member, ray)
            size = min(rows.relative[member] * one, rows.largest[member] * other)
            radius = rows.roundoff * (size + terms_of(rows, member, ray)[1])
            if member == row:
                if not rise - error > 2.0 * radius:
                    return False
            elif not (abs(rise) if is_equation else rise) + error <= 0.9 * radius + TINY:
                return False
    keep_draft(log, row, 0.0)
    return True


@entry_point
def express_in_flat(
    lp: Simplex, rows: Rows, spanned: Ints, first: int, last: int, log: Log, work: Floats
) -> int:
    """Log weights on the fixed rows that give each of some others, `b` included. No row binds."""
    for k in range(first, last):
        if not has_room(log, rows.dimension):
            return k
        holds, gap, radius = refined_weights(lp, rows, spanned[k], 1.0, log, work)
        if not (holds and abs(gap) <= radius + rows.allowance[spanned[k]]):
            return -1
        keep_draft(log, spanned[k], gap - radius)
    return last
