"""A relative interior point, and the implicit equalities.

Each inequality is moved inwards by a margin. If one cannot then be met, its row of the dictionary
weights some others so that their slacks add up to a constant. If that is zero they are all
equalities, if it is positive their margins must shrink, and if it is negative they conflict.
"""

from __future__ import annotations

from hullframe.kernels.runtime.primitives import (
    Bytes,
    Floats,
    Ints,
    entry_point,
    inlined,
    kernel,
)
from hullframe.kernels.sparse.factors import clear
from hullframe.kernels.sparse.program import (
    BINDING,
    FIXED,
    IGNORED,
    ITERATIONS,
    Simplex,
    fixing_row,
    go_to,
    random_share,
    refactorise,
    restore_equations,
    set_limits,
    set_role,
    slack,
)
from hullframe.kernels.sparse.simplex import (
    advance,
    find_edge,
    next_edge,
    patience,
    pivot,
    price,
    ratio_test,
)
from hullframe.kernels.sparse.weights import (
    LAST_ATTEMPT,
    RECORDS,
    Log,
    Rows,
    draft_span,
    find_weights,
    keep_draft,
)

# What a row is to the search for an interior point.
ABSENT, LOOSE, LINEAL = 0, 1, 2
_HAIRLINE = 100.0  # radii of roundoff; the first sum of slacks that is less is logged
# How a step ends. After a CONFLICT, the log ends with its weights.
DONE, PAUSED, CONFLICT, FAILED = 0, 1, 2, 3


@entry_point
def restart(lp: Simplex, point: Floats) -> None:
    """Take up the basis, roles and levels as they are now, with the margins made random."""
    p = lp.program
    for row in range(p.total):
        p.margin[row] *= random_share(lp)
    go_to(lp, point)
    for j in range(p.dimension + p.height):
        set_limits(lp, j)
    refactorise(lp)
    for j in range(p.dimension + p.height):
        if lp.position[j] >= 0 and fixing_row(p, j) >= 0:  # after a repair, or as HiGHS left it
            price(lp, j)
            _pivot_out(lp, j, _best_pivot(lp)[0])
            set_limits(lp, j)
            restore_equations(lp, lp.x)


@kernel
def _pivot_out(lp: Simplex, j: int, entering: int) -> bool:
    if entering < 0:
        return False
    find_edge(lp, entering)
    if lp.edge[lp.position[j]] == 0.0:
        return False
    pivot(lp, lp.position[j])
    return True


@entry_point
def random_direction(lp: Simplex, direction: Floats) -> None:
    """A direction that keeps the fixed rows tight."""
    p = lp.program
    clear(direction, p.dimension + p.height)
    for j in range(p.dimension + p.height):
        if lp.position[j] < 0 and fixing_row(p, j) < 0:
            direction[j] = random_share(lp)
    restore_equations(lp, direction)


@entry_point
def start_inside(lp: Simplex, kind: Bytes, origin: Floats) -> None:
    """Start from the origin, but with each nonbasic variable within the limits of LOOSE rows."""
    p = lp.program
    for row in range(p.total):
        if kind[row] == LOOSE:
            p.role[row] = BINDING
    restart(lp, origin)
    for j in range(p.dimension + p.height):
        if lp.position[j] < 0:
            lp.x[j] = min(max(lp.x[j], lp.limits[2 * j]), lp.limits[2 * j + 1])
    go_to(lp, lp.x)
    restore_equations(lp, lp.x)


@entry_point
def fix_equations(
    lp: Simplex, rows: Rows, equations: Ints, first: int, last: int, log: Log, work: Floats
) -> int:
    """Make some equations nonbasic and fixed, unless they depend on those that already are."""
    for k in range(first, last):
        row = equations[k]
        j = lp.program.variable[row]
        if lp.position[j] >= 0:
            price(lp, j)
            entering, clear_cut = _best_pivot(lp)
            if not clear_cut:
                holds, gap, radius = refined_weights(lp, rows, row, 1.0, log, work)
                if holds and abs(gap) <= radius + rows.allowance[row]:
                    continue
                if holds or entering < 0:
                    keep_draft(log, row, 1.0)
                    return CONFLICT
            if not _pivot_out(lp, j, entering):
                return FAILED
        set_role(lp, row, FIXED)
    restore_equations(lp, lp.x)
    return DONE


@kernel
def _best_pivot(lp: Simplex) -> tuple[int, bool]:
    """A movable variable with a large rate, if possible free and sparse; and whether that rate
    is surely no noise."""
    p, largest, noise = lp.program, 0.0, 0.0
    for j in range(p.dimension + p.height):
        if lp.rates[j] != 0.0 and lp.position[j] < 0 and fixing_row(p, j) < 0:
            largest = max(largest, abs(lp.rates[j]))
    best, best_merit = -1, 0.0
    for j in range(p.dimension + p.height):
        entries = p.columns.starts[j + 1] - p.columns.starts[j]
        # A column with one entry passes nothing on, so the inverse cannot explode along a band.
        least = (0.01 if entries == 1 else 0.1) * largest
        if abs(lp.rates[j]) > least and lp.position[j] < 0 and fixing_row(p, j) < 0:
            merit = abs(lp.rates[j]) / (entries + 1) ** 2
            merit *= 100.0 if max(p.sides[2 * j], p.sides[2 * j + 1]) < 0 else 1.0
            if merit > best_merit:
                best, best_merit = j, merit
    for i in range(p.height):
        noise = max(noise, 1e-6 * abs(lp.duals[i]))
    return best, largest > noise


@kernel
def refined_weights(
    lp: Simplex, rows: Rows, row: int, sign: float, log: Log, work: Floats
) -> tuple[bool, float, float]:
    """`find_weights` without noise if that can be, since a weight makes its row an equality."""
    holds, gap, radius = False, 0.0, 0.0
    for attempt in range(1, LAST_ATTEMPT + 1):
        holds, gap, radius = find_weights(lp, rows, row, sign, log, work, attempt)
        if holds:
            break
    return holds, gap, radius


@entry_point
def find_interior(lp: Simplex, rows: Rows, kind: Bytes, log: Log, work: Floats, until: int) -> int:
    """Meet every LOOSE row with its margin, or else make it LINEAL; pause at iteration `until`.

    Of the lineal rows, independent ones become FIXED.
    """
    while lp.state[ITERATIONS] < until:
        row = _worst_row(lp, kind)
        if row < 0:
            return DONE
        outcome, precision = FAILED, 1e-10
        while outcome == FAILED and precision > 1e-23:
            outcome = _meet(lp, rows, row, kind, log, work, precision)
            if outcome == FAILED:
                refactorise(lp)
                precision *= 0.01
        if outcome != DONE:
            return outcome
    return PAUSED


@kernel
def _worst_row(lp: Simplex, kind: Bytes) -> int:
    """Let just the loose rows that are met bind, and return the one that is farthest from it."""
    p, worst, worst_lack = lp.program, -1, 0.0
    for row in range(p.total):
        if kind[row] == LOOSE:
            lack = p.margin[row] - 0.1 * abs(p.margin[row]) - slack(lp, row)
            role = IGNORED if lack > 0.0 else BINDING
            if p.role[row] != role:
                set_role(lp, row, role)
            if lack > worst_lack:
                worst, worst_lack = row, lack
    return worst


@kernel
def _meet(
    lp: Simplex, rows: Rows, row: int, kind: Bytes, log: Log, work: Floats, precision: float
) -> int:
    """Raise a row's slack to its margin, or deal with what keeps it from that."""
    margin = lp.program.margin[row]
    for _ in range(patience(lp)):
        direction, speed = next_edge(lp, row, -1.0, precision)
        if not direction:
            return _resolve(lp, rows, row, kind, log, work)
        step, side, _ = ratio_test(lp, direction, precision)
        enough = (margin + 0.5 * abs(margin) - slack(lp, row)) / speed
        advance(lp, direction * min(step, enough), side if step < enough else -1)
        if slack(lp, row) >= margin:
            return DONE
    return FAILED


@kernel
def _resolve(lp: Simplex, rows: Rows, row: int, kind: Bytes, log: Log, work: Floats) -> int:
    holds, gap, radius = refined_weights(lp, rows, row, -1.0, log, work)
    first, last = draft_span(log)
    if -gap > radius and not (holds and _is_thin(rows, row, -gap, kind, log)):
        if -gap < _HAIRLINE * radius and holds and not log.counts[RECORDS]:
            keep_draft(log, row, 0.0)
        count = 1
        for k in range(first, last):
            count += kind[log.vectors.indices[k]] == LOOSE
        shrunk = _shrink(lp, row, -gap / count)
        for k in range(first, last):
            if kind[log.vectors.indices[k]] == LOOSE:
                share = -gap / (count * log.vectors.values[k])
                shrunk |= _shrink(lp, log.vectors.indices[k], share)
        return DONE if shrunk else FAILED
    if not holds:
        return FAILED
    if gap > radius + rows.allowance[row]:
        keep_draft(log, row, -1.0)
        return CONFLICT
    kind[row] = LINEAL
    for k in range(first, last):
        if kind[log.vectors.indices[k]] == LOOSE:
            kind[log.vectors.indices[k]] = LINEAL
            set_role(lp, log.vectors.indices[k], FIXED)
    restore_equations(lp, lp.x)
    return DONE


@inlined
def _is_thin(rows: Rows, row: int, total: float, kind: Bytes, log: Log) -> bool:
    """Whether the total of the drafted slacks leaves no row more room than its allowance."""
    first, last = draft_span(log)
    is_thin = rows.flattens and total <= rows.allowance[row]
    for k in range(first, last):
        member = log.vectors.indices[k]
        if kind[member] == LOOSE and total > log.vectors.values[k] * rows.allowance[member]:
            is_thin = False
    return is_thin


@inlined
def _shrink(lp: Simplex, row: int, room: float) -> bool:
    if not lp.program.margin[row] > 0.5 * room:
        return False
    lp.program.margin[row] = 0.3 * room * random_share(lp)
    set_limits(lp, lp.program.variable[row])
    return True
