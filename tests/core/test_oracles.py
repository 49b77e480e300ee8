import itertools
from fractions import Fraction

import numpy as np
import pytest
from core.truth import TableOracle, all_tables, any_systems, forms_of, sign
from flint import fmpz_mat
from hypothesis import given
from hypothesis import strategies as st

from hullframe import InputError
from hullframe.core import ChirotopeOracle, Dictionary, NumericOracle
from hullframe.core.perturbation import Lexicographic, Relaxed, _power


def assert_signs(oracle, tables):
    for nonbasis, table in TableOracle(tables).table.items():
        for i, row in table.items():
            assert {j: sign(x) for j, x in oracle.row(nonbasis, i).items()} == row
        for j in ("g", *nonbasis):
            column = oracle.column(nonbasis, j, np.array(list(table)))
            assert np.sign(column).tolist() == [row[j] for row in table.values()]


@given(any_systems())
def test_both_oracles_give_the_signs_of_every_dictionary(system):
    d = len(system[1][0])
    forms = [*forms_of(*system), [1] + [0] * d]
    chirotope = {
        elements: sign(fmpz_mat([forms[k] for k in elements]).det())
        for elements in itertools.combinations(range(len(forms)), d + 1)
    }
    tables = all_tables(*system)
    assert_signs(NumericOracle(Dictionary(*system)), tables)
    assert_signs(ChirotopeOracle(chirotope, len(forms) - 1, d), tables)


@given(any_systems((2, 2), rows=4), st.sampled_from([17, 26, 51, 53, 200, 1100, 3000]), st.data())
def test_the_filter_is_never_fooled_by_near_ties(system, bits, data):
    def blur(x):
        return x * (2**bits + 1) + data.draw(st.integers(-1, 1))

    b, A = list(map(blur, system[0])), [list(map(blur, row)) for row in system[1]]
    assert_signs(NumericOracle(Dictionary(b, A)), all_tables(b, A))


def test_only_what_is_asked_for_is_counted_and_only_ties_need_integers():
    oracle = NumericOracle(Dictionary([0.1, 0.2, 0.7, 5], [[1e-9], [2e-9], [1], [1]]))
    assert oracle.column({0}, "g", [1, 2]).tolist() == [0, -1]
    assert (oracle.queries, oracle.signs, oracle.unsure) == (1, 2, 1)
    oracle.row({0}, 3)
    assert (oracle.queries, oracle.signs, oracle.unsure) == (2, 4, 1)


def shifted(tables, shifts):
    """The dictionaries after x_i >= 0 has become x_i >= -shifts[i]."""
    return {
        nonbasis: {
            i: {**row, "g": row["g"] + shifts[i] - sum(row[j] * shifts[j] for j in nonbasis)}
            for i, row in table.items()
        }
        for nonbasis, table in tables.items()
    }


@given(any_systems(rows=4), st.sampled_from([1, -1]))
def test_symbolic_perturbations_match_a_tiny_real_epsilon(system, direction):
    tables, epsilon = all_tables(*system), Fraction(1, 10**6)
    oracle = TableOracle(tables)
    order = sorted(oracle.variables, key=_power)
    shifts = {i: direction * epsilon**k for k, i in enumerate(order, 1)}
    assert_signs(Lexicographic(oracle, direction), shifted(tables, shifts))
    assert_signs(Relaxed(oracle, 0), shifted(tables, {i: epsilon * (i == 0) for i in order}))


@pytest.mark.parametrize(
    "oracle",
    [
        NumericOracle(Dictionary([1], [[1, 0]])),
        ChirotopeOracle.from_pseudolines([(1, 2), (0, 2)], "-++"),
    ],
)
@pytest.mark.parametrize(
    ("query", "message"),
    [
        (lambda o: o.row({0, 1}, 2), "dependent"),
        (lambda o: o.column({0, 1}, "g", [2]), "dependent"),
        (lambda o: o.row({1}, 0), "has 2 variables"),
        (lambda o: o.row({1, 2}, 7), "7 is not a variable"),
        (lambda o: o.row(None, 0), "a set of variables"),
        (lambda o: o.column(None, "g", [0]), "a set of variables"),
        (lambda o: o.column({1, 2}, 0, [0]), "not a nonbasic variable"),
        (lambda o: o.column({1, 2}, "g", [-1]), "between 0 and 2"),
        (lambda o: o.column({1, 2}, "g", [0.5]), "array of variables"),
    ],
)
def test_bad_queries_are_named(oracle, query, message):
    with pytest.raises(InputError, match=message):
        query(oracle)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({}, 2, 1), r"gives None for \(0, 2\)"),
        ((lambda elements: 2, 2, 1), "gives 2"),
        ((lambda elements: 0, 2, 1), "zero on every tuple"),
        (("+-0", 2, 1), "mapping or a function"),
        (({}, 1, 2), "d <= n"),
    ],
)
def test_bad_chirotopes_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        ChirotopeOracle(*arguments)
