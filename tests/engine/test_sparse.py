import json
import pickle
import tracemalloc
from fractions import Fraction

import highspy
import numpy as np
import pytest
from bad_highs import ALL_HIGHS, Erring
from scipy import sparse
from scipy.optimize import linprog
from sparse_models import load, planted, prune, rescaled

import hullframe as hf
from hullframe.adapters import halfspaces as adapter
from hullframe.api import halfspaces as api
from hullframe.engine.recession import proves_bounded
from hullframe.engine.sparse import detection, flat
from hullframe.engine.sparse.detection import Detector
from hullframe.kernels.sparse.interior import FAILED

NETLIB = "adlittle share2b israel blend recipe sc205 agg share1b lotfi brandy bandm scfxm1 degen2"
QUICK = [f"{name}.mps" for name in NETLIB.split()] + ["e_coli_core.npz"]


@pytest.fixture(scope="module")
def expected(corpus):
    answers = json.loads((corpus / "systems" / "expected.json").read_text())
    return {name: (answer["facets"], answer["dimension"]) for name, answer in answers.items()}


def counts(result):
    return len(result.facets), result.dimension


@pytest.mark.parametrize("name", [*QUICK, "afiro.mps", "sc50a.mps", "25fv47.mps"])
def test_the_corpus(name, corpus, expected):
    result = hf.prune_halfspaces(*load(corpus / "systems" / name))
    assert counts(result) == expected[name] and not result._exact_rows
    assert result.verify() and result.contains(result.interior_point)


def test_a_genome_scale_network(corpus, expected):
    result = prune(*load(corpus / "systems" / "iJO1366.npz"))
    assert counts(result) == expected["iJO1366.npz"] and not result._exact_rows


@pytest.mark.parametrize("name", QUICK)
def test_units_and_order_do_not_matter(name, corpus, expected):
    system = load(corpus / "systems" / name)
    for rows, columns in ((6, 0), (0, 4), (2, 2)):
        result = prune(*rescaled(system, 0, rows, columns))
        assert counts(result) == expected[name] and result.verify()


@pytest.mark.parametrize("name", ["share2b.mps", "agg.mps", "share1b.mps", "blend.mps"])
def test_far_bounds_are_honoured_and_hide_nothing(name, corpus):
    system = load(corpus / "systems" / name)
    plain, boxed = prune(*system), prune(*system, bounds=(-1e9, 1e9))
    assert boxed.verify() and boxed.is_bounded and boxed.dimension == plain.dimension
    assert np.isinf(boxed.bounds).all() == plain.is_bounded == (name != "blend.mps")
    assert boxed.facets.tolist() == plain.facets.tolist()


@pytest.mark.parametrize("unit", [1, 0.1, 1e-7 / 3])
@pytest.mark.parametrize("seed", range(4))
def test_planted_facets(seed, unit):
    system, facets = planted(seed, unit=unit)
    result = prune(*system)
    assert result.facets.tolist() == facets.tolist() and result.dimension == 40
    assert len(result.implicit_equalities) == 12 and result.exact == (unit == 1)
    assert result.verify() and result.is_bounded and result.contains(result.interior_point)
    A, b, A_eq, b_eq = result.minimal()
    assert A.shape == (60, 60) and np.linalg.matrix_rank(A_eq) == len(b_eq) == 20
    assert not hf.prune_halfspaces(A[1:], b[1:], A_eq, b_eq).is_bounded


def test_mostly_zero_arrays_and_fractions_take_the_route():
    (A, b, A_eq, b_eq), facets = planted(0)
    for factor in (1, Fraction(1, 3), 10**30):
        arrays = (part.astype(object) * factor for part in (A.toarray(), b, A_eq.toarray(), b_eq))
        result = prune(*arrays)
        assert result.exact and result.facets.tolist() == facets.tolist() and result.verify()
        assert (A_eq.toarray() @ np.array([*map(Fraction, result.interior_point)]) == b_eq).all()


@pytest.mark.parametrize("scale", [1, 0.1])
@pytest.mark.parametrize("seed", range(40))
def test_small_degenerate_systems_agree_with_the_dense_route(seed, scale, monkeypatch):
    rng = np.random.default_rng(seed)
    A, A_eq = (rng.integers(-2, 3, (n, 5)) * (rng.random((n, 5)) < 0.4) for n in (14, seed % 3))
    x, room = rng.integers(-2, 3, 5), rng.integers(-(seed % 4 == 0), 3, 14)
    exact = A, A @ x + room, A_eq, A_eq @ x

    def outcome(system):
        try:
            result = hf.prune_halfspaces(*system)
        except hf.InfeasibleError:
            return None
        assert result.verify()
        weak = set(result.weakly_redundant) - set(result.implicit_equalities)
        weak = weak if scale != 0.1 else None  # rounding decides which rows touch
        lists = result.facets.tolist(), result.implicit_equalities.tolist()
        return lists, weak, result.dimension, result.is_bounded

    truth = outcome(exact)
    monkeypatch.setattr(adapter, "_is_sparse", lambda *_: True)
    monkeypatch.setattr(api, "has_small_shape", lambda *_: False)
    monkeypatch.setattr("hullframe.results.halfspaces.FEWEST_SPARSE", 0)
    assert outcome([part * scale for part in exact]) == truth


def test_the_first_of_copies_stays():
    (A, b, A_eq, b_eq), _ = planted(1)
    tripled = prune(sparse.vstack([3 * A, A, 2 * A]), np.r_[3 * b, b, 2 * b], A_eq, b_eq)
    assert tripled.indices.tolist() == prune(A, b, A_eq, b_eq).indices.tolist()


def shallow_cuts(depths):
    """The unit cube, with some of its ridges cut off."""
    A = np.zeros((len(depths), 60))
    A[np.arange(len(depths)).repeat(2), np.arange(2 * len(depths))] = 1
    return A, 2 - np.array(depths)


def test_the_tolerance_decides_shallow_cuts():
    system = shallow_cuts([1e-2, 1e-6, 1e-11, 2.0**-51, 0, -1e-6, -np.inf])
    for tol, kept in ((None, 3), (0, 4), (1e-8, 2), (1e-3, 1)):
        result = prune(*system, bounds=(0, 1), tol=tol)
        assert result.indices.tolist() == list(range(kept)) and result.verify()
    assert prune(*system, bounds=(0, 1), tol=0)._exact_rows
    assert prune(*system, bounds=(0, 1)).weakly_redundant.tolist() == [3, 4]


def test_drops_within_a_distance_do_not_pile_up():
    angles = np.arange(80) * np.pi / 40
    A = np.c_[np.cos(angles), np.sin(angles), np.zeros((80, 58))]
    result = prune(A, np.ones(80), tol=0.02)
    gaps = np.diff(np.r_[angles[result.indices], angles[result.indices[0]] + 2 * np.pi])
    assert result.verify() and len(gaps) < 40 and 1 / np.cos(gaps.max() / 2) < 1.0201


def test_a_thin_side_is_flat_within_a_distance():
    bounds = [(0, 1e-9)] + [(0, 1)] * 59
    assert prune(None, None, bounds=bounds).dimension == 60
    assert hf.prune_halfspaces(None, None, bounds=bounds, tol=1e-6).dimension == 59


def test_a_faint_row_is_warned_of():
    A = np.r_[np.eye(60), -np.eye(60), np.eye(1, 60) * 1e-17]
    with pytest.warns(hf.NoiseWarning, match="row 120"):
        prune(A, np.r_[np.ones(120), 0])


def test_big_m_rows():
    n = 40  # x <= M z with z <= 1 makes x <= M + 1 redundant, but not x <= M - 1
    A = sparse.hstack([sparse.eye_array(n), -1e9 * sparse.eye_array(n)])
    bounds = [(0, 1e9 + (-1) ** j) for j in range(n)] + [(0, 1)] * n
    result = prune(A, np.zeros(n), bounds=bounds)
    assert np.isfinite(result.bounds[:n, 1]).tolist() == [False, True] * 20
    assert np.isinf(result.bounds[n:, 0]).all() and result.mask.all() and result.verify()


def assert_minimal_conflict(error, A, b, A_eq, b_eq):
    rows = np.r_[
        np.c_[A.toarray(), b][error.rows], np.c_[A_eq.toarray(), b_eq][error.equality_rows]
    ]
    weights = [*error.multipliers, *error.equality_multipliers]
    total = np.array(weights) @ np.frompyfunc(Fraction, 1, 1)(rows.astype(object))
    assert not total[:-1].any() and total[-1] < 0 < min(error.multipliers, default=1)
    assert np.linalg.matrix_rank(rows.astype(float)) == len(rows)


@pytest.mark.parametrize("unit", [1, 0.25])
@pytest.mark.parametrize("kind", ["row", "equation"])
def test_conflicts_are_exact_and_minimal(kind, unit):
    (A, b, A_eq, b_eq), _ = planted(2, unit=unit)
    if kind == "row":
        A, b = sparse.vstack([A, -A.sum(0)[None]], "csr"), np.r_[b, -b.sum() - 1]
    else:
        A_eq, b_eq = sparse.vstack([A_eq, A_eq[[3]]], "csr"), np.r_[b_eq, b_eq[3] + 1]
    with pytest.raises(hf.InfeasibleError) as caught:
        hf.prune_halfspaces(A, b, A_eq, b_eq)
    assert_minimal_conflict(caught.value, A, b, A_eq, b_eq)


def test_a_conflict_among_decimals_that_do_not_quite_cancel(corpus):
    A, b, A_eq, b_eq = load(corpus / "systems" / "degen2.mps")
    cost = np.random.default_rng(1).integers(0, 11, (1, A.shape[1])) / 10
    A, b = sparse.vstack([A, cost], "csr"), np.r_[b, 1.0]
    with pytest.raises(hf.InfeasibleError) as caught:
        hf.prune_halfspaces(A, b, A_eq, b_eq)
    error = caught.value
    terms = [(A, b, error.rows, error.multipliers)]
    terms += [(A_eq, b_eq, error.equality_rows, error.equality_multipliers)]
    total = np.zeros(A.shape[1] + 1, object)
    for matrix, levels, rows, weights in terms:
        for row, weight in zip(np.c_[matrix[rows].toarray(), levels[rows]], weights, strict=True):
            total[row != 0] += [weight * Fraction(value) for value in row[row != 0]]
    assert not total[:-1].any() and total[-1] < 0 < min(error.multipliers)


@pytest.mark.parametrize("highs", ALL_HIGHS)
def test_rows_on_which_our_simplex_is_lost_are_still_right(highs, monkeypatch):
    system, facets = planted(3, unit=0.5)
    lost, decide = np.arange(1, 9), Detector.decide

    def forgetful(self, rows, rounds=detection.ROUNDS):
        if len(rounds) == 1:
            return decide(self, rows, rounds)
        hidden = lost[self.verdicts[lost] == detection.UNDECIDED]
        weights = decide(self, np.setdiff1d(rows, lost), rounds)
        self.verdicts[hidden] = detection.UNDECIDED
        return weights

    monkeypatch.setattr(Detector, "decide", forgetful)
    honest = highs is highspy.Highs
    monkeypatch.setattr(highspy, "Highs", highs)
    result = prune(*system)
    assert result.facets.tolist() == facets.tolist() and result.verify()
    if honest or highs is Erring:
        assert bool(result._exact_rows) != honest


@pytest.mark.parametrize("highs", ALL_HIGHS)
def test_a_lost_search_for_the_interior_is_still_right(highs, monkeypatch):
    system, facets = planted(3, unit=0.5)
    search, calls, honest = flat.HullFinder._search, iter(range(999)), highs is highspy.Highs

    def lost_at_first(self, kind):
        return search(self, kind) if next(calls) % 2 else FAILED

    monkeypatch.setattr(flat.HullFinder, "_search", lost_at_first)
    monkeypatch.setattr(highspy, "Highs", highs)
    result = (prune if honest else hf.prune_halfspaces)(*system)
    assert result.facets.tolist() == facets.tolist() and result.dimension == 40


def test_a_sparse_result_does_all_that_a_dense_one_does():
    (A, b, A_eq, b_eq), facets = planted(0)
    result = pickle.loads(pickle.dumps(prune(A, b, A_eq, b_eq, workers=2)))
    assert result.indices.tolist() == prune(A, b, A_eq, b_eq, workers=1).indices.tolist()
    assert "A" not in vars(result) and (A[result.indices].toarray() == result.A).all()
    for row in (facets[0], result.strongly_redundant[0]):
        basis = result.basis(row)
        assert basis.redundant == (row not in facets) and basis.check(result.dictionary())
    assert hf.validate(result) and result.polyhedron().dimension == 40
    assert hf.prune_batch([(A, b, A_eq, b_eq)])[0].indices.tolist() == result.indices.tolist()


def test_qhull_confirms_a_sparse_result_of_low_dimension():
    A_eq = sparse.eye_array(57, 60) - 2 * sparse.eye_array(57, 60, k=3) / 3
    result = prune(np.ones((1, 60)), [2.0], A_eq, np.zeros(57), bounds=(0, 0.5))
    assert result.dimension == 3 and hf.validate(result).status in ("agree", "explained")


def test_a_large_system_is_never_written_out():
    n = 2000
    A = sparse.eye_array(n - 1, n) - sparse.eye_array(n - 1, n, k=1)
    prune(A.tocsr()[:99, :100], np.ones(99), bounds=(0, 1)).verify()
    tracemalloc.start()
    result = prune(A, np.resize([0.5, 2], n - 1), bounds=(0, 1))
    assert result.verify() and result.is_bounded and len(result.indices) == n // 2
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * (3 * n) * n  # the rows as a dense array


def test_an_objective_held_at_its_optimum():
    """The sum of 150 shares is at most 150, and is asked to be at least about that."""

    def held(gap, **options):
        return prune(-np.ones((1, 150)), [gap - 150.0], bounds=(0, 1), **options)

    assert held(1e-13).dimension == 0 and held(1e-3).dimension == 150
    with pytest.warns(hf.NoiseWarning, match="sliver between rows 0, "):
        assert held(1e-9).verify()
    with pytest.raises(hf.InfeasibleError, match="only by a distance of"):
        held(-1e-8)
    forgiven = held(-1e-8, tol=1e-6)
    assert forgiven.dimension == 0 and forgiven.verify()


@pytest.mark.parametrize("name", ["ieee118_injections.npz", "ieee300_dispatch.npz"])
def test_dense_grids_answer_the_same_questions(name, corpus, expected):
    A, b, A_eq, b_eq = system = load(corpus / "systems" / name)
    result = hf.prune_halfspaces(*system)
    assert counts(result) == expected[name] and result.is_bounded
    weak = result.weakly_redundant
    for row in (*weak[:2], *result.strongly_redundant[:2]):
        highest = -linprog(-A[[row]].toarray()[0], A, b, A_eq, b_eq, bounds=(None, None)).fun
        assert (b[row] - highest < 1e-7) == (row in weak)
    assert len(weak)


@pytest.mark.parametrize("seed", range(20))
def test_the_quick_proof_of_boundedness_is_never_wrong(seed):
    rng = np.random.default_rng(seed)
    normals = rng.normal(size=(30, 4))
    assert proves_bounded(np.r_[normals, -normals])
    normals[:, 0] = np.abs(normals[:, 0]) * (rng.random(30) < 0.5)
    turn = np.linalg.qr(rng.normal(size=(4, 4)))[0]
    assert not proves_bounded(normals) and not proves_bounded(normals @ turn)
