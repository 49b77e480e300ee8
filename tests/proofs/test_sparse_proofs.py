import json
from fractions import Fraction

import numpy as np
import pytest
from sparse_models import planted, prune

import hullframe as hf
from hullframe.base.sparse_proof import Records
from hullframe.proofs.sparse import verify
from hullframe.proofs.sparse.sums import SumChecker


def as_fractions(matrix, levels):
    return np.frompyfunc(Fraction, 1, 1)(np.c_[matrix.toarray(), levels].astype(object))


@pytest.mark.parametrize("unit", [1, 0.1])
def test_each_certificate_holds_in_the_callers_numbers(unit):
    system, _ = planted(0, unit=unit)
    result, slop = prune(*system), 0 if unit == 1 else 1e-12
    rows, equations = as_fractions(*system[:2]), as_fractions(*system[2:])
    for i in {*range(0, len(rows), 5), *result.implicit_equalities}:
        certificate = result.certificate(i)
        assert certificate.kept == result.mask[i]
        if certificate.kept:
            point = np.array([*certificate.point, -1])
            assert result.indices[rows[result.indices] @ point > slop].tolist() == [i]
            assert abs(equations @ point).max() <= slop
        else:
            miss = rows[i] - sum(w * rows[k] for k, w in certificate.weights.items())
            miss -= sum(w * equations[k] for k, w in certificate.equality_weights.items())
            assert abs(miss[:-1]).max() <= slop >= -miss[-1] and (certificate.exact or slop)
            assert all(w > 0 and result.mask[k] for k, w in certificate.weights.items())


@pytest.mark.parametrize("unit", [1, 0.1])
def test_no_wrong_answer_verifies(unit):
    system, facets = planted(1, unit=unit)
    right = prune(*system)
    dropped, lineal = np.flatnonzero(~right.mask), np.setdiff1d(right.indices, facets)
    edits = {
        "dropped, but": np.setdiff1d(right.indices, facets[0]),
        "kept, but": np.union1d(right.indices, dropped[0]),
        "claimed to be equalities": np.setdiff1d(right.indices, lineal[0]),
    }
    for words, indices in edits.items():
        result = prune(*system)
        result.indices = indices
        assert any(words in failure for failure in result.verify().failures)
    right.dimension += 1
    assert right.verify().failures == ["the dimension is 40, not 41"]


def test_another_right_answer_verifies():
    A = np.r_[np.eye(60), np.eye(60)]
    result = prune(A, np.ones(120))
    result.indices = np.arange(60, 120)
    assert result.verify() and result.certificate(0).weights == {60: 1}


def test_a_weight_within_roundoff_makes_no_equality():
    """Row 1 cancels row 0 alone. A trace of row 2 in that sum must not make row 2 tight."""
    A = np.zeros((3, 60))
    A[0, 0], A[1, 0], A[2, 1] = 1, -1, 1
    result = prune(A, [1.0, -1, 0], np.eye(60)[2:], np.zeros(58))
    proof = result._certifier().proof
    assert verify(result._problem, proof) and result.dimension == 1
    basis, pivots = np.r_[1, 3, 4:62], np.arange(60)
    outline = proof.outline._replace(
        centre=np.eye(60)[0], lineal=np.arange(1, 4), basis=basis, pivots=pivots, scales=np.ones(60)
    )
    forged = proof._replace(
        dimension=0,
        outline=outline,
        spanned=Records.of({2: {1: -1.0, 3: -1e-20}}, 62),
        rays=Records.of({1: {0: 1.0}, 2: {0: -1.0}, 3: {1: 1.0}}, 60),
    )
    assert verify(result._problem, forged).failures == [
        "the rows that are claimed to be equalities are not proved to be"
    ]


@pytest.fixture(params=[1, 0.1])
def saved_proof(request, tmp_path):
    system, _ = planted(2, unit=request.param)
    prune(*system, bounds=(None, 10**6)).save_certificates(tmp_path / "proofs.json")
    return tmp_path / "proofs.json", system


def test_a_saved_proof_is_small_and_about_its_input_alone(saved_proof):
    path, (A, b, A_eq, b_eq) = saved_proof
    assert json.loads(path.read_text())["version"] == 2 and path.stat().st_size < 60_000
    bounds = (None, 10**6)
    assert hf.verify_certificates(path, A, b, A_eq, b_eq, bounds=bounds)
    as_objects = A.toarray().astype(object) * Fraction(1)
    assert hf.verify_certificates(path, as_objects, b, A_eq.toarray(), b_eq, bounds=bounds)
    assert not hf.verify_certificates(path, A, b + 1, A_eq, b_eq, bounds=bounds)
    assert not hf.verify_certificates(path, A, b, A_eq, b_eq)
    exact = hf.verify_certificates(path, A, b, A_eq, b_eq, bounds=bounds, tol=0)
    assert bool(exact) == (b.dtype == np.int64)


def test_an_edited_file_fails_or_is_refused(saved_proof):
    path, system = saved_proof
    file = json.loads(path.read_text())
    implied, points = file["implied"][0], file["points"]
    edits = [
        {"indices": file["indices"][1:]},
        {"dimension": 41},
        {"lineal": file["lineal"][1:]},
        {"lineal": [*file["lineal"], points["rows"][0]]},
        {"basis": file["basis"][:1] * len(file["basis"])},
        {"basis": file["basis"][1:]},
        {"pivots": file["pivots"][:1] * len(file["pivots"])},
        {"scales": [0.0] * len(file["scales"])},
        {"interior": [1e300] * len(file["interior"])},
        {"interior": [np.nan] * len(file["interior"])},
        {"implied": [implied | {"rows": implied["rows"][::-1]}]},
        {"implied": [implied | {"columns": "AAAA"}]},
        {"implied": [implied | {"sizes": [10**9]}]},
        {"points": points | {"shares": [0.0] * len(points["rows"])}},
        {"points": points | {"rows": points["rows"][::-1]}},
        {"rays": file["functionals"]},
        {"spanned": file["functionals"]},
        {"spanned": 7},
    ]
    for edit in edits:
        path.write_text(json.dumps(file | edit))
        try:
            assert not hf.verify_certificates(path, *system, bounds=(None, 10**6)), edit
        except hf.InputError as error:
            assert "is damaged" in str(error)


def test_huge_weights_that_cancel_widen_no_allowance():
    """Keep x <= 100 and drop x <= 1, by way of the two sides of a thin slab far from the origin."""
    A = np.zeros((4, 60))
    A[0, 0], A[1, 0], A[2, 1], A[3, 1] = 1, 1, 1, -1
    result = hf.prune_halfspaces(A, [100, 1, 2.0**20 + 2.0**-30, -(2.0**20)], bounds=(None, 1e11))
    forged = Records.of({2: {1: 1.0, 3: 2.0**32, 4: 2.0**32}}, 65)
    facets, nothing = np.isin(np.arange(65), [1, 3, 4]), np.zeros(65, bool)
    checker = SumChecker(result._problem)
    assert not len(checker.implied(forged, facets, nothing, above=np.inf))
    honest = Records.of({1: {2: 1.0}}, 65)
    assert checker.implied(honest, ~nothing, nothing, above=np.inf).tolist() == [1]
