"""Exact answers by trying all subsets, in plain Fractions. Nothing here uses hullframe."""

from fractions import Fraction
from itertools import combinations


def exact(rows):
    rows = rows.tolist() if hasattr(rows, "tolist") else rows
    return [[Fraction(value) for value in row] for row in rows]


def echelon(rows):
    rows, pivots = [list(row) for row in rows], []
    for column in range(len(rows[0]) if rows else 0):
        top = len(pivots)
        pivot = next((i for i in range(top, len(rows)) if rows[i][column]), None)
        if pivot is None:
            continue
        rows[top], rows[pivot] = rows[pivot], rows[top]
        rows[top] = [value / rows[top][column] for value in rows[top]]
        for i, row in enumerate(rows):
            if i != top and row[column]:
                rows[i] = [a - row[column] * b for a, b in zip(row, rows[top], strict=True)]
        pivots.append(column)
    return rows, pivots


def rank(rows):
    return len(echelon(exact(rows))[1])


def in_cone(target, generators):
    """By Carathéodory, some basis of the generators' span will do if anything does."""
    generators = [list(row) for row in {tuple(row) for row in exact(generators)}]
    target, size = exact([target])[0], rank(generators)
    for subset in combinations(generators, size):
        rows, pivots = echelon(list(zip(*subset, target, strict=True)))
        if pivots == list(range(size)) and all(row[-1] >= 0 for row in rows[:size]):
            return True
    return False


def extreme_indices(points):
    lifted = [[1, *point] for point in exact(points)]
    return [
        i
        for i, row in enumerate(lifted)
        if row not in lifted[:i] and not in_cone(row, [other for other in lifted if other != row])
    ]


def implied(row, rows, equations=()):
    """Whether `row`, written (b, a), follows from a feasible system of such rows."""
    always = [1] + [0] * (len(row) - 1)
    return in_cone(row, [always, *rows, *equations, *([-v for v in e] for e in equations)])


def is_infeasible(rows, equations, length):
    return implied([-1] + [0] * (length - 1), rows, equations)


def in_cone_by_simplex(target, generators):
    """Phase 1 of the simplex method with Bland's rule, for more rows than enumeration can take."""
    table = [list(row) for row in zip(*generators, target, strict=True)]
    table = [row if row[-1] >= 0 else [-value for value in row] for row in table]
    basis = list(range(-len(table), 0))  # the artificial variables
    while artificial := [row for row, name in zip(table, basis, strict=True) if name < 0]:
        *gains, rest = map(sum, zip(*artificial, strict=True))
        entering = next((j for j, gain in enumerate(gains) if gain > 0), None)
        if entering is None:
            return rest == 0
        candidates = [i for i, row in enumerate(table) if row[entering] > 0]
        leaving = min(candidates, key=lambda i: (table[i][-1] / table[i][entering], basis[i]))
        pivot = [value / table[leaving][entering] for value in table[leaving]]
        table = [[a - row[entering] * b for a, b in zip(row, pivot, strict=True)] for row in table]
        table[leaving], basis[leaving] = pivot, entering
    return True


def extreme_indices_by_simplex(points):
    """For distinct points."""
    lifted = exact([[1, *point] for point in exact(points)])
    kept = list(range(len(lifted)))
    for i, row in enumerate(lifted):
        if in_cone_by_simplex(row, [lifted[j] for j in kept if j != i]):
            kept.remove(i)
    return kept
