"""The primal simplex method with steepest edges, and one variable as its objective. It only ever
proposes."""

from __future__ import annotations

import numpy as np

from hullframe.kernels.runtime.primitives import Floats, entry_point, inlined, kernel
from hullframe.kernels.sparse.factors import (
    clear,
    is_stale,
    solve,
    solve_transposed,
    update,
)
from hullframe.kernels.sparse.program import (
    ENTERING,
    ITERATIONS,
    PRICED,
    SUPPORT,
    UPDATED,
    Simplex,
    refactorise,
    set_appeal,
)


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
    set_appeal(lp, lp.state[ENTERING])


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
    set_appeal(lp, entering)
    set_appeal(lp, leaving)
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
                set_appeal(lp, j)
    lp.rates[leaving], lp.squares[leaving] = -rate * inverse, squares * inverse * inverse
    lp.state[UPDATED] = 1
    if lp.state[PRICED] == entering or lp.state[PRICED] == leaving:
        lp.state[PRICED] = -1


@inlined
def patience(lp: Simplex) -> int:
    """The iterations after which one linear program is given up."""
    return 1000 + 5 * (lp.program.dimension + lp.program.height)
