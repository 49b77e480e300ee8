"""Large sparse sets that are flat only within the caller's tolerance."""

import numpy as np
import pytest
from scipy import sparse
from sparse_models import planted, prune

import hullframe as hf
from hullframe.engine.sparse import route
from hullframe.proofs.sparse import verify

WIDTH = 150


def thin_box(thickness):
    return [(0, thickness)] * 3 + [(0, 1)] * (WIDTH - 3)


@pytest.mark.parametrize(("thickness", "lost"), [(1e-12, 3), (1e-7, 3), (1e-5, 0), (1e-2, 0)])
def test_sides_thinner_than_the_tolerance_are_flat(thickness, lost):
    result = prune(None, None, bounds=thin_box(thickness), tol=1e-6)
    assert result.dimension == WIDTH - lost and result.verify()
    assert np.isfinite(result.bounds).all()


@pytest.mark.parametrize("seed", range(3))
def test_noise_in_the_offsets_leaves_the_planted_answer(seed):
    (A, b, A_eq, b_eq), facets = planted(seed, blocks=40, unit=0.5)
    b = b + np.random.default_rng(seed).uniform(0, 1e-10, len(b))
    result = prune(A, b, A_eq, b_eq, tol=1e-6)
    assert result.facets.tolist() == facets.tolist() and result.dimension == 80
    assert result.verify()


def magnified(sign):
    """x is at most 1e-7 and y at most 1e6 x, so y <= 0.01 cuts off much if x is not quite 0."""
    A = sparse.lil_array((2, WIDTH))
    A[0, 0], A[0, 1], A[1, 1] = -1e6 * sign, 1, 1
    bounds = [sorted([0, 1e-7 * sign]), (0, None)] + [(0, 1)] * (WIDTH - 2)
    return prune(A.tocsr(), [0, 0.01], bounds=bounds, tol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_row_stays_if_other_rows_magnify_the_room(sign):
    result = magnified(sign)
    assert result.mask[1] and result.verify()


def test_the_checker_refuses_to_flatten_more_than_the_tolerance(monkeypatch):
    monkeypatch.setattr(route, "holds_as_given", lambda *_: True)
    wrong = [result for result in map(magnified, (1, -1)) if not result.mask[1]]
    assert wrong and not any(result.verify() for result in wrong)


def test_a_proof_of_flatness_fails_under_a_smaller_tolerance():
    loose, strict = (prune(None, None, bounds=thin_box(1e-7), tol=tol) for tol in (1e-6, 1e-9))
    proof = loose._certifier().proof
    assert verify(loose._problem, proof) and not verify(strict._problem, proof)


def test_an_objective_held_within_a_hair_of_its_optimum():
    held = -np.ones((1, WIDTH)), [1e-9 - WIDTH]
    with pytest.warns(hf.NoiseWarning, match="a tol may take it as flat"):
        assert prune(*held, bounds=(0, 1)).dimension == WIDTH
    result = prune(*held, bounds=(0, 1), tol=1e-6)
    assert result.dimension == 0 and result.verify()
