from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from core.truth import all_tables, any_systems
from hypothesis import given
from hypothesis import strategies as st

from hullframe import InputError
from hullframe.core import Dictionary


def entries(dictionary):
    columns = ["g", *dictionary.nonbasis]
    return {i: {j: dictionary[i, j] for j in columns} for i in dictionary.basis}


@given(any_systems(), st.randoms(use_true_random=False))
def test_pivots_agree_with_cramers_rule(system, random):
    tables = all_tables(*system)
    first = dictionary = Dictionary(*system)
    for _ in range(6):
        r, s = random.choice(dictionary.basis), random.choice(dictionary.nonbasis)
        if dictionary[r, s]:
            dictionary = dictionary.pivot(r, s)
        assert entries(dictionary) == tables[frozenset(dictionary.nonbasis)]
        assert entries(first.with_nonbasis(dictionary.nonbasis)) == entries(dictionary)
    assert entries(first) == tables[frozenset(first.nonbasis)]


def test_the_objective_is_pivoted_and_printed():
    dictionary = Dictionary([4, 3], [[2, 1], [0, 1]], c=[-1, 1]).pivot(0, 2)
    assert str(dictionary).splitlines() == [
        "  |  g     0     3",
        "--+---------------",
        "f | -2   1/2   3/2",
        "2 |  2  -1/2  -1/2",
        "1 |  3     0    -1",
    ]
    assert dictionary.is_optimal
    assert dictionary["f", "g"] == -2


@pytest.mark.parametrize(
    ("b", "A", "c", "kinds"),
    [
        ([0], [[1, 1]], [0, 1], {"feasible", "optimal"}),
        ([1], [[1, 1]], None, {"feasible", "optimal"}),
        ([1], [[1, 1]], [-1, 1], {"feasible"}),
        ([1], [[0, 1]], [-1, 1], {"feasible", "dual_inconsistent"}),
        ([-1], [[0, 1]], [1, 1], {"inconsistent"}),
        ([-1], [[0, 1]], [-1, 1], {"inconsistent", "dual_inconsistent"}),
        ([-1], [[-1, 1]], [1, 1], set()),
        ([], [], [-1], {"feasible", "dual_inconsistent"}),
    ],
)
def test_the_four_kinds(b, A, c, kinds):
    dictionary = Dictionary(b, A, c)
    names = ["feasible", "optimal", "inconsistent", "dual_inconsistent"]
    assert {name for name in names if getattr(dictionary, f"is_{name}")} == kinds


def test_numbers_are_taken_exactly():
    b = [0.1, Decimal("0.1"), Fraction(1, 3), 10**30 + 1, np.float32(0.5), np.uint64(2**64 - 1)]
    dictionary = Dictionary(b, np.zeros((6, 1)))
    expected = [Fraction(0.1), Fraction(1, 10), Fraction(1, 3), 10**30 + 1, 0.5, 2**64 - 1]
    assert [dictionary[i, "g"] for i in range(6)] == expected


def test_a_dictionary_is_a_view_of_a_copy_of_its_arrays():
    b, A = np.arange(10**6), np.full((10**6, 2), 2)
    dictionary = Dictionary(b, A).pivot(7, 10**6)
    b[:] = 0
    assert [dictionary[9, j] for j in ("g", 7, 10**6 + 1)] == [2, 1, 0]
    assert (dictionary.is_feasible, dictionary.is_inconsistent) == (False, False)
    assert len(dictionary._forms._integers) < 10


def test_a_system_without_rows_keeps_its_columns():
    assert Dictionary([], np.zeros((0, 3))).nonbasis == (0, 1, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"b": [1], "A": [[1], [2]]}, "b has 1 entries, but A has 2 rows"),
        ({"b": [1, 1], "A": [[1], [2, 3]]}, r"A\[1\] has 2 entries"),
        ({"b": [1], "A": [1]}, r"A\[0\] must be a list"),
        ({"b": 1, "A": [[1]]}, "b must be a list"),
        ({"b": [np.nan], "A": [[1]]}, r"b\[0\] is nan"),
        ({"b": [1], "A": [[1, np.inf]]}, r"A\[0\]\[1\] is inf"),
        ({"b": [Decimal("NaN")], "A": [[1]]}, "not finite"),
        ({"b": [Decimal("1e999999999")], "A": [[1]]}, "exponent"),
        ({"b": [1j], "A": [[1]]}, "is complex"),
        ({"b": ["1"], "A": [[1]]}, "not a number"),
        ({"b": np.ma.array([1], mask=[True]), "A": [[1]]}, "is missing"),
        ({"b": [1], "A": [[1]], "c": [1, 2]}, "c has 2 entries"),
        ({"b": [1], "A": [[1]], "basis": [1]}, "distinct"),
        ({"b": [1], "A": [[1]], "basis": [5], "nonbasis": [1]}, "consecutive"),
        ({"b": [1], "A": [[1]], "basis": ["x"]}, "integers"),
        ({"b": [1], "A": [[1]], "nonbasis": [1, 2]}, "1 columns"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Dictionary(**arguments)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda d: d.pivot(0, 2), "the entry is zero"),
        (lambda d: d.pivot(1, 0), "1 is not a basic variable"),
        (lambda d: d.pivot(0, "g"), "not a nonbasic variable"),
        (lambda d: d[0], "a row and a column"),
        (lambda d: d.with_nonbasis([0, 1]), "dependent"),
        (lambda d: d.with_nonbasis([0]), "has 2 variables"),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(InputError, match=message):
        misuse(Dictionary([1], [[1, 0]]))
