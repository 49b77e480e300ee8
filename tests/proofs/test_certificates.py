"""Each certificate, checked here in plain Fractions against the caller's own numbers."""

from fractions import Fraction

import brute_force as truth
import numpy as np
import pytest
from shapes import box, circle, grid, rotation, unit_vectors

import hullframe as hf

RNG = np.random.default_rng(0)


def exact(rows):
    return np.array(truth.exact(rows), object)


def combined(weights, rows):
    return sum((weight * rows[row] for row, weight in weights.items()), Fraction(0))


@pytest.mark.parametrize(
    ("points", "tol", "allowed"),
    [
        (RNG.integers(0, 4, (30, 3)), None, 0),
        (RNG.normal(size=(40, 3)), None, 0),
        (grid(3, 2) @ rotation(3)[:2], None, 1e-13),
        (grid(3, 3) @ rotation(3), 0, 0),
        (circle(40), 0.1, 0.1),
    ],
)
def test_points(points, tol, allowed):
    frame, rows = hf.extreme_points(points, tol=tol), exact(points)
    for i, point in enumerate(rows):
        certificate = frame.certificate(i)
        assert certificate.kept == frame.mask[i] and str(certificate).startswith(f"row {i} is")
        if certificate.kept:
            others = rows[frame.indices[frame.indices != i]]
            assert (others @ certificate.direction < point @ certificate.direction).all()
            continue
        assert frame.mask[list(certificate.weights)].all()
        assert min(certificate.weights.values()) > 0 and sum(certificate.weights.values()) == 1
        miss = point - combined(certificate.weights, rows)
        assert miss @ miss <= (0 if certificate.exact else Fraction(allowed) ** 2)
        assert certificate.exact or allowed


@pytest.mark.parametrize(
    "system",
    [
        (unit_vectors(25, 3), RNG.uniform(1, 3, 25)),
        (RNG.integers(0, 4, (20, 3)) + np.array([1, 0, 0]), RNG.integers(-5, 5, 20)),
        (RNG.integers(-3, 4, (20, 4)), RNG.integers(1, 5, 20), [[1, 2, 3, 4]], [1]),
        (np.vstack([box(2), [1, 1]]).astype(int), [1, 1, -1, 1, 5]),
    ],
)
def test_halfspaces(system):
    result = hf.prune_halfspaces(*system)
    rows = exact(np.column_stack([system[1], system[0]]))
    equations = exact(np.column_stack([system[3], system[2]])) if system[2:] else rows[:0]
    for i, row in enumerate(rows):
        certificate = result.certificate(i)
        assert certificate.kept == result.mask[i]
        if certificate.kept:
            slacks = rows[:, 0] - rows[:, 1:] @ certificate.point
            assert [j for j in result.indices if slacks[j] < 0] == [i]
            assert (equations[:, 1:] @ certificate.point == equations[:, 0]).all()
            continue
        assert all(result.mask[j] and weight > 0 for j, weight in certificate.weights.items())
        given = combined(certificate.equality_weights, equations)
        miss = row - combined(certificate.weights, rows) - given
        assert miss[0] >= 0 and not miss[1:].any()


@pytest.mark.parametrize("rays", [RNG.random((20, 3)), [[1, 0], [-1, 0], [3, 1], [0, 1], [0, 0]]])
def test_rays(rays):
    cone, rows = hf.extreme_rays(rays), exact(rays)
    for i, ray in enumerate(rows):
        certificate = cone.certificate(i)
        if cone.mask[i]:
            assert [j for j in cone.indices if rows[j] @ certificate.direction > 0] == [i]
        else:
            assert all(cone.mask[j] and weight > 0 for j, weight in certificate.weights.items())
            assert not (ray - combined(certificate.weights, rows)).any()
