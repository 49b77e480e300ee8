"""Sparse rows as a linear program, with a basis and a point.

The variables are the coordinates and then, for each row that is no simple bound, `-a . x`. So each
row bounds one variable. A nonbasic variable may rest anywhere between its bounds, which lets any
point go with any basis. Rows are moved by random margins, so that no vertex is degenerate.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.runtime.primitives import Bytes, Floats, Ints, inlined, kernel
from hullframe.kernels.sparse.factors import (
    Factors,
    Matrix,
    factorise,
    solve,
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
def set_appeal(lp: Simplex, j: int) -> None:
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
    set_appeal(lp, j)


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
        set_appeal(lp, j)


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
