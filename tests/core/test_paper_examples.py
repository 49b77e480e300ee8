"""Section 4.2's example and the appendix, under the paper's own labels."""

import itertools

import numpy as np
import pytest

from hullframe import InputError
from hullframe.core import Certificate, Dictionary, NumericOracle, certify, detect_redundancy

SIZES = [2, 3, 4, 5]


def all_dictionaries(dictionary):
    for nonbasis in itertools.combinations(dictionary.variables, len(dictionary.nonbasis)):
        try:
            yield dictionary.with_nonbasis(nonbasis)
        except InputError:
            continue


def certifying_bases(dictionary, r, *, redundant):
    oracle = NumericOracle(dictionary)
    return [
        set(other.basis)
        for other in all_dictionaries(dictionary)
        if Certificate(r, redundant, frozenset(other.nonbasis)).check(oracle)
    ]


def labelled(b, A):
    n, d = np.shape(A)
    return Dictionary(b, A, basis=range(1, n + 1), nonbasis=range(n + 1, n + d + 1))


def example_a1(n):
    basis, nonbasis = [*range(1, n + 1), 2 * n + 1], range(n + 1, 2 * n + 1)
    return Dictionary([1] * (n + 1), [*np.eye(n), [1] * n], basis=basis, nonbasis=nonbasis)


@pytest.mark.parametrize("rule", ["criss-cross", "simplex"])
def test_not_every_feasible_basis_certifies_its_nonbasis(rule):
    dictionary = Dictionary([0], [[-1, -1]], basis=[3], nonbasis=[1, 2])
    assert dictionary.format(signs=True).endswith("3 | 0  +  +")
    assert dictionary.pivot(3, 2).format(signs=True).endswith("2 | 0  -  +")
    assert certifying_bases(dictionary, 1, redundant=False) == [{2}]
    assert certify(dictionary, 1, rule=rule) == Certificate(1, False, frozenset({1, 3}))
    assert detect_redundancy(dictionary, rule=rule).weakly_redundant == (3,)


@pytest.mark.parametrize("n", SIZES)
def test_a1_each_redundancy_needs_its_own_basis(n):
    dictionary, first = example_a1(n), set(range(1, n + 1))
    for i in first:
        assert certifying_bases(dictionary, i, redundant=True) == [first | {n + i}]
        assert set(dictionary.variables) - certify(dictionary, i).nonbasis == first | {n + i}
        assert first | {2 * n + 1} in certifying_bases(dictionary, n + i, redundant=False)
    assert detect_redundancy(dictionary).kept == tuple(range(n + 1, 2 * n + 2))


@pytest.mark.parametrize("n", SIZES)
def test_a1_has_four_types_of_feasible_bases(n):
    dictionary, first = example_a1(n), frozenset(range(1, n + 1))
    fourth = {first - {i} | {n + i, n + j} for i, j in itertools.permutations(first, 2)}
    expected = {first | {2 * n + 1}} | fourth
    expected |= {first - {i} | {n + i, 2 * n + 1} for i in first}
    expected |= {first | {n + i} for i in first}
    assert {frozenset(d.basis) for d in all_dictionaries(dictionary) if d.is_feasible} == expected
    assert set(map(frozenset, certifying_bases(dictionary, 2 * n + 1, redundant=False))) == fourth


def test_a1_fourth_dictionary_without_its_misprint():
    fourth = example_a1(3).with_nonbasis([1, 6, 7])
    rows = {i: [fourth[i, j] for j in ("g", 1, 6, 7)] for i in fourth.basis}
    assert rows == {2: [1, -1, 1, 1], 3: [1, 0, -1, 0], 4: [1, -1, 0, 0], 5: [0, 1, -1, -1]}


@pytest.mark.parametrize("n", SIZES)
def test_a2_each_nonredundancy_needs_its_own_basis(n):
    dictionary, first = labelled([1] * n, 2 * np.eye(n) - 1), set(range(1, n + 1))
    for i in first:
        assert certifying_bases(dictionary, i, redundant=False) == [first - {i} | {n + i}]
        assert first in certifying_bases(dictionary, n + i, redundant=False)
    pivoted = dictionary.pivot(1, n + 1)
    assert [pivoted[2, j] for j in ("g", *pivoted.nonbasis)] == [2, -1, 0] + [2] * (n - 2)
    assert detect_redundancy(dictionary).dropped == ()


@pytest.mark.parametrize("n", SIZES)
def test_a3_one_basis_certifies_everything(n):
    dictionary, first = labelled([1] * n, -np.ones((n, n))), set(range(1, n + 1))
    for i in first:
        assert first in certifying_bases(dictionary, i, redundant=True)
        assert certifying_bases(dictionary, n + i, redundant=False) == [first]
    detection = detect_redundancy(dictionary)
    assert detection.strongly_redundant == dictionary.basis
    certificates = map(detection.certificate, dictionary.variables)
    assert {certificate.nonbasis for certificate in certificates} == {
        frozenset(dictionary.nonbasis)
    }
