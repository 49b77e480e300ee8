"""Brute-force answers about small dictionaries. They share no code with the core."""

import itertools
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import fmpz_mat
from hypothesis import strategies as st


def sign(x):
    return int(x > 0) - int(x < 0)


def forms_of(b, A):
    """Each variable as a form in (x_g, x_N), under the default labels."""
    rows = [[b_i, *(-a for a in row)] for b_i, row in zip(b, A, strict=True)]
    return rows + np.eye(len(A[0]) + 1, dtype=int)[1:].tolist()


def all_tables(b, A):
    """Every dictionary by Cramer's rule, as {nonbasis: {row: {column: entry}}}."""
    forms = dict(enumerate(forms_of(b, A)), g=[1] + [0] * len(A[0]))
    variables = range(len(forms) - 1)

    def det(labels):
        return int(fmpz_mat([forms[k] for k in labels]).det())

    tables = {}
    for nonbasis in itertools.combinations(variables, len(A[0])):
        columns = ["g", *nonbasis]
        if whole := det(columns):
            tables[frozenset(nonbasis)] = {
                i: {j: Fraction(det([i if k == j else k for k in columns]), whole) for j in columns}
                for i in variables
                if i not in nonbasis
            }
    return tables


class TableOracle:
    """An oracle that holds nothing but signs, and knows basic rows of true nonbases only."""

    def __init__(self, tables):
        self.table = {
            nonbasis: {i: {j: sign(x) for j, x in row.items()} for i, row in rows.items()}
            for nonbasis, rows in tables.items()
        }
        self.nonbasis = next(iter(self.table))
        self.variables = sorted([*self.nonbasis, *self.table[self.nonbasis]])

    def row(self, nonbasis, i):
        return self.table[nonbasis][i]

    def column(self, nonbasis, j, rows):
        return [self.table[nonbasis][i][j] for i in rows]


def is_feasible(table):
    return all(row["g"] >= 0 for row in table.values())


def proves_redundant(table, r):
    return r in table and min(table[r].values()) >= 0


def proves_nonredundant(table, r):
    return (
        r not in table
        and is_feasible(table)
        and all(row[r] <= 0 for row in table.values() if row["g"] == 0)
    )


@dataclass
class Geometry:
    feasible: bool
    full: bool
    facets: tuple  # The lowest variable of each facet, when full.
    touching: set  # The variables that are zero at some vertex.
    generators: set  # The vertices and extreme rays, homogeneous.


def geometry(forms):
    """Describe {y: forms y >= 0, y_0 = 1} by enumerating its vertices and extreme rays."""
    d = len(forms[0]) - 1
    cone = np.array([*forms, [1] + [0] * d])
    generators = set()
    for tight in itertools.combinations(cone.tolist(), d):
        kernel, nullity = fmpz_mat(list(tight)).nullspace()
        if nullity == 1:
            ray = np.array([int(kernel[k, 0]) for k in range(d + 1)])
            ray //= np.gcd.reduce(ray)
            generators |= {tuple(y.tolist()) for y in (ray, -ray) if (cone @ y >= 0).all()}
    faces = [frozenset(y for y in generators if np.dot(form, y) == 0) for form in forms]
    touching = {i for i, face in enumerate(faces) if any(y[0] for y in face)}
    facets = [i for i in sorted(touching) if _rank(faces[i]) == d and faces.index(faces[i]) == i]
    feasible = any(y[0] for y in generators)
    return Geometry(feasible, _rank(generators) == d + 1, tuple(facets), touching, generators)


def _rank(vectors):
    return fmpz_mat([list(y) for y in vectors]).rank() if vectors else 0


@st.composite
def any_systems(draw, dimensions=(1, 3), rows=5):
    """(b, A) with tiny entries: often degenerate, flat, empty or unbounded."""
    d = draw(st.integers(*dimensions))
    row = st.lists(st.integers(-2, 2), min_size=d, max_size=d)
    A = draw(st.lists(row, min_size=1, max_size=rows))
    return [draw(st.sampled_from([0, 0, 1, 1, 2, -1])) for _ in A], A


def degenerate_system(seed, d, n):
    """(b, A) with (1, .., 1) inside, and many rows through each of a few faces."""
    rng = np.random.default_rng(seed)
    rows = []
    while len(rows) < n:
        row = rng.integers(-1, 2, d + 1) * rng.integers(1, 3)
        if len(rows) > 1 and rng.random() < 0.4:
            row = sum(rng.choice(forms_of(*_split(rows)), 2))
        if row.sum() > 0:
            rows.append(row.tolist())
    return _split(rows)


def _split(rows):
    return [row[0] for row in rows], [[-x for x in row[1:]] for row in rows]
