import contextlib
import itertools
import random

import numpy as np
import pytest
from core import truth
from hypothesis import given
from hypothesis import strategies as st

from hullframe import InfeasibleError, InputError
from hullframe.core import Certificate, ChirotopeOracle, Dictionary, certify, detect_redundancy
from hullframe.core.numeric import Estimates

RULES = [(rule, seed) for rule in ("auto", "criss-cross", "simplex") for seed in (None, 1)]
pivot_rules = st.fixed_dictionaries(
    {
        "rule": st.sampled_from(["auto", "criss-cross", "simplex"]),
        "seed": st.none() | st.integers(0, 9),
    }
)


def assert_split(detection, geometry):
    assert set(detection.weakly_redundant) == set(detection.dropped) & geometry.touching
    assert set(detection.strongly_redundant) == set(detection.dropped) - geometry.touching


@pytest.mark.parametrize("signs_only", [False, True])
def test_degenerate_systems_match_brute_force_through_a_deep_recursion(signs_only):
    depths = []
    for case in range(30):
        b, A = truth.degenerate_system(case, d=3 + case % 2, n=6 if signs_only else 9)
        system = truth.TableOracle(truth.all_tables(b, A)) if signs_only else Dictionary(b, A)
        geometry = truth.geometry(truth.forms_of(b, A))
        for rule, seed in RULES:
            detection = detect_redundancy(system, rule=rule, seed=seed)
            assert detection.kept == geometry.facets
            assert_split(detection, geometry)
            depths.append(max(lp.depth for lp in detection.lps if not lp.full))
        for r in system.variables:
            certificate = detection.certificate(r)
            assert certificate.check(system)
            assert certificate.redundant == (r in detection.dropped)
            assert not certificate.redundant or certificate.nonbasis <= set(detection.kept)
    assert sum(depth >= 2 for depth in depths) >= 10


@given(truth.any_systems(), pivot_rules)
def test_any_system_is_solved_or_refused_for_the_right_reason(system, options):
    forms = truth.forms_of(*system)
    geometry, oracle = truth.geometry(forms), truth.TableOracle(truth.all_tables(*system))
    if not geometry.feasible:
        with pytest.raises(InfeasibleError, match="cannot all be nonnegative") as error:
            detect_redundancy(oracle, **options)
        conflict = set(error.value.rows)
        assert any(
            row["g"] < 0 and max(row.values()) <= 0 and {i, *filter(row.get, nonbasis)} == conflict
            for nonbasis, table in oracle.table.items()
            for i, row in table.items()
        )
    elif not geometry.full:
        with pytest.raises(InputError, match="not full-dimensional"):
            detect_redundancy(oracle, **options)
    else:
        detection = detect_redundancy(oracle, **options)
        assert detection.kept == geometry.facets
        assert_split(detection, geometry)


@given(truth.any_systems(rows=7), pivot_rules)
def test_strong_keeps_the_same_set_and_nothing_strongly_redundant(system, options):
    forms, dictionary = truth.forms_of(*system), Dictionary(*system)
    geometry = truth.geometry(forms)
    if not geometry.feasible:
        with pytest.raises(InfeasibleError):
            detect_redundancy(dictionary, method="strong", **options)
        return
    detection = detect_redundancy(dictionary, method="strong", **options)
    assert set(detection.kept) <= geometry.touching
    assert not geometry.full or set(detection.kept) >= set(geometry.facets)
    assert truth.geometry([forms[i] for i in detection.kept]).generators == geometry.generators
    assert detection.kept == detect_redundancy(dictionary, method="strong").kept
    assert all(lp.depth == 0 for lp in detection.lps)
    assert all(detection.certificate(r).check(dictionary) for r in dictionary.variables)
    assert_split(detection, geometry)


@given(truth.any_systems(rows=4), pivot_rules)
def test_certificates_are_found_and_checked_as_the_theorems_say(system, options):
    tables, dictionary = truth.all_tables(*system), Dictionary(*system)
    feasible = any(map(truth.is_feasible, tables.values()))
    for r in dictionary.variables:
        for nonbasis, table in itertools.islice(tables.items(), 6):
            redundant, nonredundant = (
                Certificate(r, verdict, nonbasis) for verdict in (True, False)
            )
            assert redundant.check(dictionary) == truth.proves_redundant(table, r)
            assert nonredundant.check(dictionary) == truth.proves_nonredundant(table, r)
        if feasible:
            certificate = certify(dictionary, r, **options)
            proves = truth.proves_redundant if certificate.redundant else truth.proves_nonredundant
            assert proves(tables[certificate.nonbasis], r)
            assert truth.is_feasible(tables[certificate.nonbasis])


@pytest.mark.parametrize(
    "forged",
    [
        Certificate(0, False, frozenset({0, 2})),  # dependent
        Certificate(0, False, frozenset({0})),
        Certificate(9, True, frozenset({2, 3})),
        Certificate(0, True, frozenset({1, 3}), copies=frozenset({1})),
        Certificate(1, False, frozenset({1, 3}), copies=frozenset({0})),  # 0 is no copy of 1
    ],
)
def test_forged_certificates_fail(forged):
    assert not forged.check(Dictionary([1, 2], [[1, 0], [1, 0]]))


@pytest.mark.parametrize("method", ["combinatorial", "strong"])
def test_of_copies_the_lowest_stays(method):
    # 2 - 2x, 0, 1 - x, 5, 3x and x itself.
    dictionary = Dictionary([2, 0, 1, 5, 0], [[2], [0], [1], [0], [-3]])
    detection = detect_redundancy(dictionary, method=method)
    assert (detection.kept, detection.weakly_redundant) == ((0, 4), (1, 2, 5))
    assert all(detection.certificate(r).check(dictionary) for r in range(6))


@pytest.mark.parametrize("method", ["combinatorial", "strong"])
def test_the_sizes_of_estimates_change_no_verdict(monkeypatch, method):
    systems = [Dictionary(*truth.degenerate_system(case, d=4, n=14)) for case in range(20)]
    expected = [detect_redundancy(system, method=method, rule="simplex").kept for system in systems]
    row, column, rng = Estimates.row, Estimates.column, np.random.default_rng(0)

    def blurred(values):
        return values * 10 ** rng.uniform(-3, 3, np.shape(values))

    monkeypatch.setattr(Estimates, "column", lambda *query: blurred(column(*query)))
    monkeypatch.setattr(Estimates, "row", lambda *q: {j: blurred(x) for j, x in row(*q).items()})
    assert [detect_redundancy(system, method=method).kept for system in systems] == expected


def test_an_oracle_may_number_its_variables_as_it_likes():
    b, A = truth.degenerate_system(1, d=3, n=6)
    names = {i: 1000 * i + 7 for i in range(9)} | {"g": "g"}
    tables = {
        frozenset(map(names.get, nonbasis)): {
            names[i]: {names[j]: x for j, x in row.items()} for i, row in table.items()
        }
        for nonbasis, table in truth.all_tables(b, A).items()
    }
    oracle = truth.TableOracle(tables)
    detection = detect_redundancy(oracle)
    assert detection.kept == tuple(map(names.get, truth.geometry(truth.forms_of(b, A)).facets))
    assert all(detection.certificate(r).check(oracle) for r in oracle.variables)


def test_systems_without_rows_or_columns():
    assert detect_redundancy(Dictionary([], np.zeros((0, 2)))).kept == (0, 1)
    assert detect_redundancy(Dictionary([], [])).kept == ()
    detection = detect_redundancy(Dictionary([1, 0], [[], []]))
    assert (detection.strongly_redundant, detection.weakly_redundant) == ((0,), (1,))


def test_in_general_position_at_most_s_lps_are_full():
    rng = np.random.default_rng(0)
    detection = detect_redundancy(Dictionary(rng.uniform(1, 2, 1500), rng.normal(size=(1500, 3))))
    s = len(detection.kept)
    assert 0 < sum(lp.full for lp in detection.lps) <= s < 40
    assert max(lp.size for lp in detection.lps if not lp.full) <= s + 4
    assert detection.strongly_redundant == detection.dropped


def test_signs_of_no_oriented_matroid_never_hang_or_crash():
    refused = 0
    for seed in range(150):
        choose = random.Random(seed).choice
        signs = {t: choose([-1, 1, 1, 0]) for t in itertools.combinations(range(7), 4)}
        with contextlib.suppress(InfeasibleError):
            try:
                detection = detect_redundancy(ChirotopeOracle(signs, 6, 3))
                assert set(detection.weakly_redundant) <= set(detection.dropped)
            except InputError:
                refused += 1
    assert refused


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: detect_redundancy([[1, 2]]), "expected a Dictionary or a SignOracle"),
        (lambda d: detect_redundancy(d, method="auto"), "method must be"),
        (lambda d: detect_redundancy(d, rule="dantzig"), "rule must be"),
        (lambda d: detect_redundancy(d, seed=0.5), "seed must be"),
        (lambda d: detect_redundancy(d).certificate(2), "2 is not a variable"),
        (lambda d: certify(d, "g"), "'g' is not a variable"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call(Dictionary([1], [[1]]))
