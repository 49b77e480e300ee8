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
