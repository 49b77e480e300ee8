"""The primal simplex method, with one variable as its objective. It only ever proposes.

The variables are the coordinates and then, for each row that is no simple bound, `-a . x`. So each
row bounds one variable. A nonbasic variable may rest anywhere between its bounds, which lets any
point go with any basis. Rows are moved by random margins, so that no vertex is degenerate.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.runtime.primitives import Bytes, Floats, Ints, entry_point, inlined, kernel
from hullframe.kernels.sparse.factors import (
    Factors,
    Matrix,
    clear,
    factorise,
    is_stale,
    solve,
    solve_transposed,
    update,
)

# The role of a row in the linear program.
IGNORED, BINDING, FIXED = 0, 1, 2
_OVERSHOOT = 0.01  # the share of its margin by which a row may be passed, for a larger pivot


class Program(NamedTuple):
    """Row r reads `factor[r] * x[variable[r]] <= level[r] - margin[r]`, if its role says so."""

    dimension: int
    height: int  # how many variables are basic
    total: int  # of rows
    columns: Matrix  # `columns @ x = 0`
    rows: Matrix  # the same matrix
    variable: Ints
    factor: Floats
    sides: Ints  # the rows that bound variable j from below and above, at 2 j and 2 j + 1, or -1
    role: Bytes
    level: Floats
    margin: Floats


class Simplex(NamedTuple):
    program: Program
    factors: Factors
    x: Floats
    limits: Floats  # laid out like `sides`
    leeway: Floats  # by how much each limit may be passed
    appeal: Floats  # the pricing weight of a move towards each limit, or 0 if none is possible
    squares: Floats  # the squared length of each nonbasic variable's edge
    basic: Ints
    position: Ints  # of each variable among the basic ones, or -1
    duals: Floats  # a row of the basis inverse
    rates: Floats  # how fast the objective falls as each variable rises
    edge: Floats  # how fast each basic variable falls as the entering one rises
    pivot_row: Floats
    spare: Floats
    support: Ints  # the positions at which `edge` is not 0
    state: Ints


# The entries of `Simplex.state`.
ENTERING, SUPPORT, ITERATIONS, PRICED, UPDATED, SEED = range(6)


@inlined
def random_share(lp: Simplex) -> float:
    """A number between 1/2 and 1, from Lehmer's generator."""
    lp.state[SEED] = lp.state[SEED] * 48271 % 2147483647
    return 0.5 + lp.state[SEED] / 4294967296.0


@inlined
def slack(lp: Simplex, row: int) -> float:
    p = lp.program
    return p.level[row] - p.factor[row] * lp.x[p.variable[row]]


@inlined
def _set_appeal(lp: Simplex, j: int) -> None:
    weight = 1.0 / np.sqrt(lp.squares[j]) if lp.position[j] < 0 else 0.0
    lp.appeal[2 * j] = weight if lp.x[j] > lp.limits[2 * j] else 0.0
    lp.appeal[2 * j + 1] = weight if lp.x[j] < lp.limits[2 * j + 1] else 0.0


@kernel
def set_limits(lp: Simplex, j: int) -> None:
    """Bring a variable's limits in line with its rows. A fixed nonbasic one takes its value."""
    p = lp.program
    lp.limits[2 * j], lp.limits[2 * j + 1] = -np.inf, np.inf
    for side in range(2 * j, 2 * j + 2):
        row = p.sides[side]
        if row >= 0 and p.role[row] == BINDING:
            lp.limits[side] = (p.level[row] - p.margin[row]) / p.factor[row]
            lp.leeway[side] = _OVERSHOOT * abs(p.margin[row] / p.factor[row])
    row = fixing_row(p, j)
    if row >= 0:
        lp.limits[2 * j] = lp.limits[2 * j + 1] = p.level[row] / p.factor[row]
        lp.leeway[2 * j] = lp.leeway[2 * j + 1] = 0.0
        if lp.position[j] < 0:
            lp.x[j] = lp.limits[2 * j]
    _set_appeal(lp, j)


@inlined
def fixing_row(p: Program, j: int) -> int:
    for side in range(2 * j, 2 * j + 2):
        if p.sides[side] >= 0 and p.role[p.sides[side]] == FIXED:
            return p.sides[side]
    return -1


@inlined
def set_role(lp: Simplex, row: int, role: int) -> None:
    lp.program.role[row] = role
    set_limits(lp, lp.program.variable[row])


@kernel
def go_to(lp: Simplex, point: Floats) -> None:
    for j in range(lp.program.dimension + lp.program.height):
        lp.x[j] = point[j]
        _set_appeal(lp, j)


@kernel
def restore_equations(lp: Simplex, x: Floats) -> None:
    """Correct the basic variables, after others have jumped or errors have built up."""
    rows, residuals = lp.program.rows, lp.spare
    for i in range(lp.program.height):
        total = 0.0
        for at in range(rows.starts[i], rows.starts[i + 1]):
            total += rows.values[at] * x[rows.indices[at]]
        residuals[i] = total
    solve(lp.factors, residuals)
    for i in range(lp.program.height):
        x[lp.basic[i]] -= residuals[i]


@kernel
def refactorise(lp: Simplex) -> None:
    """Factorise the basis anew. Slack variables replace any that depend on the others, and all
    of them if that does not help."""
    p, f, attempts = lp.program, lp.factors, 0
    while not (factorise(f, p.columns, lp.basic, p.height, 0.01) and _take_positions(lp)):
        attempts += 1
        for i in range(p.height):
            if attempts > 5 and lp.basic[i] >= 0:
                lp.position[lp.basic[i]] = -1
        for i in range(p.height):
            if attempts > 5 or lp.basic[i] < 0:
                lp.basic[i], lp.position[p.dimension + i] = p.dimension + i, i
        go_to(lp, lp.x)
    lp.state[PRICED] = -1
    restore_equations(lp, lp.x)


@inlined
def _take_positions(lp: Simplex) -> bool:
    """Put each basic variable at its pivot, and say whether all have one."""
    before, pivots, complete = lp.support, lp.factors.pivot_of, True
    for i in range(lp.program.height):
        before[i], lp.basic[i] = lp.basic[i], -1
    for i in range(lp.program.height):
        lp.position[before[i]] = pivots[i]
        if pivots[i] >= 0:
            lp.basic[pivots[i]] = before[i]
        else:
            complete = False
    return complete


@kernel
def _find_row(lp: Simplex, i: int, duals: Floats, row: Floats) -> None:
    """Row i of the basis inverse, and of its product with the matrix."""
    p = lp.program
    clear(row, p.dimension + p.height)
    clear(duals, p.height)
    duals[i] = 1.0
    solve_transposed(lp.factors, duals)
    for k in range(p.height):
        dual = duals[k]
        if dual != 0.0:
            for at in range(p.rows.starts[k], p.rows.starts[k + 1]):
                row[p.rows.indices[at]] += dual * p.rows.values[at]


@kernel
def price(lp: Simplex, j: int) -> None:
    """Find the `rates` of variable j: its row of the dictionary, negated."""
    if lp.position[j] < 0:
        clear(lp.rates, lp.program.dimension + lp.program.height)
        lp.rates[j] = -1.0
    else:
        _find_row(lp, lp.position[j], lp.duals, lp.rates)
    lp.state[PRICED], lp.state[UPDATED] = j, 0


@kernel
def _best_entering(lp: Simplex, sign: float, precision: float) -> int:
    """The variable whose move raises `sign` times the objective fastest, by more than noise."""
    p = lp.program
    while True:
        best, best_gain, largest = -1, 0.0, 1.0
        for j in range(p.dimension + p.height):
            rate = sign * lp.rates[j]
            gain = max(rate * lp.appeal[2 * j], -rate * lp.appeal[2 * j + 1])
            if gain > best_gain:
                best, best_gain = j, gain
        if best < 0 or abs(lp.rates[best]) > 1e-3:
            return best
        for i in range(p.height):
            largest = max(largest, abs(lp.duals[i]))
        if abs(lp.rates[best]) > precision * largest:
            return best
        for j in range(p.dimension + p.height):
            if abs(lp.rates[j]) <= precision * largest:
                lp.rates[j] = 0.0


@kernel
def find_edge(lp: Simplex, entering: int) -> None:
    p, count = lp.program, 0
    clear(lp.edge, p.height)
    for at in range(p.columns.starts[entering], p.columns.starts[entering + 1]):
        lp.edge[p.columns.indices[at]] = p.columns.values[at]
    solve(lp.factors, lp.edge)
    for i in range(p.height):
        lp.support[count] = i
        count += lp.edge[i] != 0.0
    squares = 1.0
    for k in range(count):
        squares += lp.edge[lp.support[k]] ** 2
    lp.squares[entering] = squares
    lp.state[ENTERING], lp.state[SUPPORT] = entering, count


@kernel
def next_edge(lp: Simplex, row: int, sign: float, precision: float) -> tuple[float, float]:
    """Find an edge along which `sign` times a row's slack falls.

    Returns the direction of the entering variable and how fast the slack moves, or else zeros.
    """
    j, factor = lp.program.variable[row], lp.program.factor[row]
    sign = sign if factor > 0.0 else -sign
    lp.state[ITERATIONS] += 1
    while True:
        if lp.state[PRICED] != j:
            price(lp, j)
        entering = _best_entering(lp, sign, precision)
        if entering >= 0:
            find_edge(lp, entering)
            rate = -1.0 if entering == j else lp.edge[lp.position[j]]
            if abs(rate - lp.rates[entering]) < 0.1 * abs(rate):
                return -1.0 if sign * rate > 0.0 else 1.0, abs(rate * factor)
            lp.rates[entering] = 0.0  # the two ways of finding it disagree, so it is noise
        if lp.state[UPDATED]:
            lp.state[PRICED] = -1
        elif entering < 0:
            return 0.0, 0.0


@kernel
def ratio_test(lp: Simplex, direction: float, precision: float) -> tuple[float, int, float]:
    """How far the edge goes, the side that stops it or -1, and how far it would go without that.

    Of the sides that stop it at about the same place, the one with the largest pivot is chosen.
    Entries that are well below `precision` times the largest are taken for noise.
    """
    entering, largest = lp.state[ENTERING], 0.0
    for k in range(lp.state[SUPPORT]):
        largest = max(largest, abs(lp.edge[lp.support[k]]))
    side = 2 * entering + (direction > 0.0)
    step = reach = first = (lp.limits[side] - lp.x[entering]) * direction
    second, smallest = np.inf, 0.1 * max(precision, 1e-16) * largest
    for k in range(lp.state[SUPPORT]):
        other, room, speed = _approach(lp, lp.support[k], direction)
        if room < second * speed and speed > smallest:
            reach = min(reach, (room + lp.leeway[other]) / speed)
            first, second = min(first, room / speed), max(first, room / speed)
    if step > reach:
        best = smallest
        for k in range(lp.state[SUPPORT]):
            if abs(lp.edge[lp.support[k]]) > best:
                other, room, speed = _approach(lp, lp.support[k], direction)
                if room / speed <= reach:
                    step, side, best = room / speed, other, speed
    return step, side if step < np.inf else -1, second


@inlined
def _approach(lp: Simplex, i: int, direction: float) -> tuple[int, float, float]:
    """The side that a basic variable moves towards, its distance from it, and its speed."""
    j, velocity = lp.basic[i], -direction * lp.edge[i]
    side = 2 * j + (velocity > 0.0)
    room = lp.limits[side] - lp.x[j]
    return side, max(room if velocity > 0.0 else -room, 0.0), abs(velocity)


@kernel
def displace(lp: Simplex, point: Floats, step: float) -> None:
    """Move a point along the edge, by a signed step."""
    point[lp.state[ENTERING]] += step
    for k in range(lp.state[SUPPORT]):
        point[lp.basic[lp.support[k]]] -= step * lp.edge[lp.support[k]]


@kernel
def advance(lp: Simplex, step: float, side: int) -> None:
    """Move along the edge, and pivot if the side of a basic variable is what stops it."""
    displace(lp, lp.x, step)
    if side >= 0:
        j = side >> 1
        if step != 0.0:
            lp.x[j] = lp.limits[side]
        if j != lp.state[ENTERING]:
            pivot(lp, lp.position[j])
    _set_appeal(lp, lp.state[ENTERING])


@entry_point
def move_variable(lp: Simplex, j: int, direction: float) -> bool:
    """Move a nonbasic variable as far as it will go, unless nothing stops it."""
    find_edge(lp, j)
    step, side, _ = ratio_test(lp, direction, 1e-10)
    if side >= 0:
        advance(lp, direction * step, side)
    return side >= 0


@kernel
def pivot(lp: Simplex, i: int) -> None:
    """Put the entering variable in position i."""
    entering, leaving = lp.state[ENTERING], lp.basic[i]
    _update_prices(lp, i)
    lp.basic[i], lp.position[entering], lp.position[leaving] = entering, i, -1
    _set_appeal(lp, entering)
    _set_appeal(lp, leaving)
    if is_stale(lp.factors) or abs(lp.pivot_row[entering] / lp.edge[i] - 1.0) > 1e-7:
        refactorise(lp)
    else:
        update(lp.factors, i, lp.edge, lp.support, lp.state[SUPPORT])


@kernel
def _update_prices(lp: Simplex, i: int) -> None:
    """The rates and the edges' lengths after a pivot (Goldfarb and Reid's steepest edge)."""
    p, entering, leaving, squares = lp.program, lp.state[ENTERING], lp.basic[i], 1.0
    _find_row(lp, i, lp.spare, lp.pivot_row)
    for k in range(p.height):
        lp.spare[k] = lp.edge[k]
        squares += lp.edge[k] * lp.edge[k]
    solve_transposed(lp.factors, lp.spare)
    inverse, rate = 1.0 / lp.edge[i], lp.rates[entering]
    for j in range(p.dimension + p.height):
        if lp.pivot_row[j] != 0.0 and lp.position[j] < 0:
            ratio, product = lp.pivot_row[j] * inverse, 0.0
            lp.rates[j] -= ratio * rate
            if lp.appeal[2 * j] + lp.appeal[2 * j + 1] > 0.0:
                for at in range(p.columns.starts[j], p.columns.starts[j + 1]):
                    product += p.columns.values[at] * lp.spare[p.columns.indices[at]]
                changed = lp.squares[j] + ratio * (ratio * squares - 2.0 * product)
                lp.squares[j] = max(changed, 1.0 + ratio * ratio)
                _set_appeal(lp, j)
    lp.rates[leaving], lp.squares[leaving] = -rate * inverse, squares * inverse * inverse
    lp.state[UPDATED] = 1
    if lp.state[PRICED] == entering or lp.state[PRICED] == leaving:
        lp.state[PRICED] = -1


@inlined
def patience(lp: Simplex) -> int:
    """The iterations after which one linear program is given up."""
    return 1000 + 5 * (lp.program.dimension + lp.program.height)
