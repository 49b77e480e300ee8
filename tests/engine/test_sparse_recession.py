import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from sparse_models import load, prune

from hullframe.engine.sparse import recession


def is_bounded_by_linprog(A, b, A_eq, b_eq):
    """Bounded if the normals span everything and positive weights make them cancel."""
    normals = sparse.vstack([A, A_eq]).toarray().astype(float)
    bounds = [(1, None)] * len(b) + [(None, None)] * len(b_eq)
    zeros = np.zeros(A.shape[1])
    cancel = linprog(np.zeros(len(normals)), A_eq=normals.T, b_eq=zeros, bounds=bounds).success
    return cancel and np.linalg.matrix_rank(normals) == A.shape[1]


def chain(width=60):
    """0 <= x_0 <= x_1 <= ... <= 1: bounded, but not if any row is left out."""
    A = sparse.eye_array(width + 1, width, k=-1) - sparse.eye_array(width + 1, width)
    return A.tocsr().astype(int), np.eye(width + 1, dtype=int)[-1]


@pytest.mark.parametrize("unit", [1, 0.1])
@pytest.mark.parametrize("floats_prove", [True, False])
def test_rays_lines_and_neither(unit, floats_prove, monkeypatch):
    if not floats_prove:
        monkeypatch.setattr(recession, "_is_pinned", lambda *_: False)
    A, b = (part * unit for part in chain())
    assert prune(A, b).is_bounded
    assert not prune(A[:-1], b[:-1]).is_bounded
    # Only the differences are held, so that all may slide together.
    slabs, level = sparse.vstack([A[1:-1], -A[1:-1]]), np.ones(118, int) * unit
    assert not prune(slabs, level).is_bounded
    assert prune(slabs, level, A[:1], b[:1]).is_bounded


@pytest.mark.parametrize("seed", range(24))
def test_random_networks_agree_with_a_solver(seed):
    rng = np.random.default_rng(seed)
    A_eq = sparse.csr_array(rng.integers(-2, 3, (25, 60)) * (rng.random((25, 60)) < 0.12))
    rows = np.flatnonzero(rng.random(120) < np.repeat([0.97, 0.6], 60))
    A = sparse.vstack([-sparse.eye_array(60), sparse.eye_array(60)], "csr")[rows]
    system = A.astype(float if seed % 2 else int), np.ones(len(rows), int), A_eq, np.zeros(25, int)
    assert prune(*system).is_bounded == is_bounded_by_linprog(*system)


@pytest.mark.parametrize("name", ["adlittle", "israel", "blend", "recipe", "agg", "lotfi", "bandm"])
def test_public_models_agree_with_a_solver(name, corpus):
    system = load(corpus / "systems" / f"{name}.mps")
    assert prune(*system).is_bounded == is_bounded_by_linprog(*system)
