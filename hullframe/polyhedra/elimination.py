"""Images and sums of halfspaces, by eliminating variables: substitution, then Fourier-Motzkin."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from hullframe.base.arrays import Array
from hullframe.polyhedra.descriptions import (
    Constraints,
    Settings,
    conflict,
    prune_rows,
    row_radii,
)
from hullframe.polyhedra.limits import limit_for, too_many
from hullframe.polyhedra.numbers import primitive_rows, without_noise, working


def map_constraints(system: Constraints, matrix: Array, settings: Settings) -> Constraints:
    """The image under a matrix of working numbers: all `y` with `y = M x` for an `x` in the set."""
    height, exact = len(matrix), settings.exact
    graph = np.hstack([working(np.eye(height, height + 1, 1, np.int64), exact=exact), -matrix])
    rows, equations = (
        _spread(part, 0, 1, height, exact=exact) for part in (system.rows(), system.line_rows())
    )
    return _eliminate(rows, np.vstack([equations, graph]), height, settings)


def add_constraints(first: Constraints, second: Constraints, settings: Settings) -> Constraints:
    """All `y` with `x` in the first set and `y - x` in the second."""
    width, exact = first.A.shape[1], settings.exact
    rows, equations = (
        np.vstack(
            [_spread(own, 0, 1, width, exact=exact), _spread(other, 1, -1, width, exact=exact)]
        )
        for own, other in ((first.rows(), second.rows()), (first.line_rows(), second.line_rows()))
    )
    return _eliminate(rows, equations, width, settings)


def _spread(rows: Array, on_y: int, on_x: int, height: int, *, exact: bool) -> Array:
    """Rows `(b, -a)` on `on_y * y + on_x * x`, as rows on `(1, y, x)`."""
    middle = rows[:, 1:] if on_y else np.zeros((len(rows), height), np.int64)
    head, middle, tail = (working(part, exact=exact) for part in (rows[:, :1], middle, rows[:, 1:]))
    return np.hstack([head, middle, on_x * tail])


def _eliminate(rows: Array, equations: Array, kept: int, settings: Settings) -> Constraints:
    """Project onto the first `kept` variables."""
    within_roundoff = settings._replace(distance=Fraction(0))
    while True:
        rows, equations = _substitute(rows, equations, kept)
        if rows.shape[1] == kept + 1:
            return prune_rows(rows, equations, settings)
        count = len(rows)
        rows, column, made = _fourier_motzkin(rows, kept, settings)
        equations = np.delete(equations, column, axis=1)
        if rows.shape[1] > kept + 1 and (made > 1 or len(rows) > count):
            system = prune_rows(rows, equations, within_roundoff)
            if system.dimension < 0:
                return conflict(kept, settings)
            rows, equations = (
                working(part, exact=settings.exact) for part in (system.rows(), system.line_rows())
            )


def _substitute(rows: Array, equations: Array, kept: int) -> tuple[Array, Array]:
    """Use up each equation that has a variable to eliminate."""
    table, count = np.vstack([rows, equations]), len(rows)
    terms = None if table.dtype == object else np.abs(table)
    while (candidates := table[count:, kept + 1 :]).astype(bool).any():
        sizes = (
            candidates.astype(bool)
            if terms is None
            else _pivot_sizes(candidates, terms[count:, kept + 1 :])
        )
        row, column = np.unravel_index(sizes.argmax(), sizes.shape) + np.array([count, kept + 1])
        changed = np.flatnonzero(table[:, column].astype(bool))
        factors = table[changed, column, None] / table[row, column]
        table[changed] -= factors * table[row]
        if terms is not None:
            terms[changed] = np.maximum(terms[changed], np.abs(factors) * terms[row])
            table = without_noise(table, 4 * terms)
            terms = np.delete(np.delete(terms, row, axis=0), column, axis=1)
        table = np.delete(np.delete(table, row, axis=0), column, axis=1)
    return table[:count], table[count:]


def _pivot_sizes(candidates: Array, terms: Array) -> Array:
    largest = terms.max(1, keepdims=True)
    return np.abs(candidates) / np.where(largest > 0, largest, 1.0)


def _fourier_motzkin(rows: Array, kept: int, settings: Settings) -> tuple[Array, int, int]:
    """Eliminate the variable that adds the fewest rows. Also its column, and the rows made."""
    if not settings.exact:
        is_noise = np.abs(rows) <= row_radii(rows, of_points=False, extent=None) / 4
        rows = np.where(is_noise, 0.0, rows)
    above, below = rows[:, kept + 1 :] > 0, rows[:, kept + 1 :] < 0
    choice = int((above.sum(0) * below.sum(0) - above.sum(0) - below.sum(0)).argmin())
    column, limit = kept + 1 + choice, limit_for(settings.limit, rows.shape[1] - 1)
    upper, lower = rows[above[:, choice]], rows[below[:, choice]]
    if len(upper) * len(lower) > limit:
        raise too_many("halfspaces", limit)
    upper, lower = upper / upper[:, column, None], lower / -lower[:, column, None]
    made = (upper[:, None] + lower).reshape(-1, rows.shape[1])
    if settings.exact:
        made = working(primitive_rows(made), exact=True)
    else:
        made = without_noise(made, (np.abs(upper)[:, None] + np.abs(lower)).reshape(made.shape))
        made = np.ldexp(made, 1 - np.frexp(np.abs(made[:, 1:]).max(1, keepdims=True))[1])
    rows = np.vstack([rows[~(above | below)[:, choice]], made])
    return np.delete(rows, column, axis=1), column, len(made)
