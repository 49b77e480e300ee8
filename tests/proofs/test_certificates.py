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


def test_a_support_that_repeats_a_row_keeps_its_whole_weight(tmp_path):
    points = [
        [0.30727823635887047, 0.5448268337562514, -0.7228828018209592, -0.2941400941475721],
        [-0.6759349809244477, -1.198482263321291, 1.5901606982796155, 0.6470343669416686],
        [-0.038342745933093975, -0.06798450697751879, 0.09020265978472575, 0.03670334792407433],
        [0.43991640466701804, 0.7800040224739971, -1.0349187335243875, -0.4211071159635013],
        [0.4398775360594749, 0.7799351055842249, -1.0348272937649685, -0.42106990924169374],
    ]
    frame, rows = hf.extreme_points(points), exact(points)
    assert max(abs(rows[4] - combined(frame.certificate(4).weights, rows))) < 1e-13
    frame.save_certificates(tmp_path / "proofs.json")
    assert hf.verify_certificates(tmp_path / "proofs.json", points)


def test_a_frame_holds_its_points_when_a_radius_underflows():
    tiny = 2.0**-1050
    points = [[0.0, 0.0], [2.0, 2 * tiny], [1.0, tiny], [1.0 + 2.0**-52, tiny]]
    frame = hf.extreme_points(points)
    assert frame.verify() and frame.contains(points).all()
    assert not frame.contains([1.0, tiny + 2.0**-1074])


@pytest.mark.parametrize(
    "system",
    [
        ([[1.0, 1.0], [-1.0, 0.0], [1.0 - 2.0**-53, 1.0]], [1e-310] * 3),
        (
            [
                [-2.291486793416294e-99, 0.0],
                [1.2132324367934658e-199, 0.0],
                [1.871109759584371e29, 5.942402170287192e-271],
                [2.0888993163000205e-99, 0.0],
                [1.0304186815405966e99, 1.4824544598713194e-201],
            ],
            [
                1.2345127482194751e-99,
                9.239317803534696e-200,
                1.910661157128696e29,
                1.5907920079924264e-99,
                7.847107760005823e98,
            ],
        ),
    ],
)
def test_halfspaces_verify_when_a_radius_underflows(system):
    assert hf.prune_halfspaces(*system).verify()


@pytest.mark.filterwarnings("ignore::hullframe.NoiseWarning")
@pytest.mark.parametrize("seed", range(60))
def test_results_verify_at_the_ends_of_the_range(seed):
    rng = np.random.default_rng(seed)
    table = rng.integers(0, 3, (8, 3)) * (1 + 2.0**-52 * rng.integers(-1, 2, (8, 3)))
    table *= 2.0 ** rng.choice([-1070, -1050, -1010, -500, 0, 0, 500, 1000], 3)
    tol = [None, None, 1e-320, 1e-3][seed % 4]
    frame = hf.extreme_points(table, tol=tol)
    assert frame.verify() and frame.contains(table).all()
    assert hf.extreme_rays(table, tol=tol).verify()
    assert hf.prune_halfspaces(table[:, 1:] * [1, -1], table[:, 0], tol=tol).verify()
