"""verify() says no to wrong answers, and the checker to forged evidence."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from shapes import circle, grid, rotation, unit_vectors

import hullframe as hf
from hullframe.base.vectors import rationals
from hullframe.proofs.checker import verify
from hullframe.proofs.evidence import Combinations

RNG = np.random.default_rng(0)
FLOATS, INTEGERS = RNG.normal(size=(40, 3)), RNG.integers(-4, 5, (30, 3))
OFFSETS = RNG.uniform(1, 3, 40)
RESULTS = {
    "points": lambda: hf.extreme_points(FLOATS),
    "integer points": lambda: hf.extreme_points(INTEGERS),
    "huge points": lambda: hf.extreme_points(INTEGERS.astype(object) * 10**400),
    "tilted plane": lambda: hf.extreme_points(FLOATS[:, :2] @ rotation(4)[:2]),
    "halfspaces": lambda: hf.prune_halfspaces(unit_vectors(40, 3), OFFSETS),
    "with an equation": lambda: hf.prune_halfspaces(INTEGERS, [9] * 30, [[1, 2, 3]], [1]),
    "rays": lambda: hf.extreme_rays(np.abs(FLOATS)),
    "integer rays": lambda: hf.extreme_rays(INTEGERS + 5),
}
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=RESULTS)
def result(request):
    return RESULTS[request.param]()


def test_a_wrongly_dropped_row_is_named(result):
    assert result.verify()
    row, result.indices = result.indices[1], np.delete(result.indices, 1)
    report = result.verify()
    assert not report and any(text.startswith(f"row {row} is dropped") for text in report.failures)
    with pytest.raises(ValueError, match="has no certificate"):
        result.certificate(row)


def test_a_wrongly_kept_row_is_named(result):
    row = result.strongly_redundant[0] if result.dimension == 3 else np.argmin(result.mask)
    result.indices = np.union1d(result.indices, [row])
    assert any(text.startswith(f"row {row} is kept") for text in result.verify().failures)


@pytest.mark.parametrize("change", [-1, 1])
def test_a_wrong_dimension_is_found(result, change):
    result.dimension += change
    assert any("the dimension is" in text for text in result.verify().failures)


def test_disorderly_indices_are_found(result):
    result.indices = result.indices[::-1]
    assert "ascending" in str(result.verify())


def judge(result, forge):
    """The checker's report once `forge` has had its way with each part of the evidence."""
    builder, problem = result._builder(), result._problem
    evidence = builder.evidence(np.arange(problem.count) + problem.first)
    return verify(problem, builder.claim(), map(forge, evidence))


def other_weights(part):
    if not isinstance(part, Combinations):
        return part
    return part._replace(weights=np.roll(part.weights, 1, axis=0))


def weight_on_itself(part):
    if not isinstance(part, Combinations):
        return part
    return Combinations(part.rows, part.rows[:, None], np.ones((len(part.rows), 1)))


def no_weights(part):
    return part._replace(weights=0 * part.weights) if isinstance(part, Combinations) else part


def other_functionals(part):
    if isinstance(part, Combinations):
        return part
    return part._replace(functionals=np.roll(part.functionals, 1, axis=0))


def zero_functionals(part):
    return part if isinstance(part, Combinations) else part._replace(functionals=0 * part[1])


def one_missing(part):
    return type(part)(*(field if field is None else field[1:] for field in part))


@pytest.mark.parametrize(
    "forge",
    [other_weights, weight_on_itself, no_weights, other_functionals, zero_functionals, one_missing],
)
def test_forged_certificates_are_rejected(result, forge):
    assert judge(result, lambda part: part)
    assert not judge(result, forge)


@pytest.mark.parametrize("convert", [np.asarray, rationals])
def test_negative_weights_are_rejected(convert):
    frame = hf.extreme_points([[0.0], [1], [2]])
    frame.indices = np.array([0, 1])
    builder = frame._builder()
    forged = Combinations(np.array([2]), np.array([[0, 1]]), convert(np.array([[-1.0, 2]])))
    report = verify(frame._problem, builder.claim(), [*builder.evidence(frame.indices), forged])
    assert report.failures == ["row 2 is dropped, but nothing proves that the kept rows imply it"]


@pytest.mark.parametrize(("height", "holds"), [(0.0999999, True), (0.1000001, False)])
def test_the_tolerance_is_the_one_checked(height, holds):
    frame = hf.extreme_points([[0, 0], [2, 0], [1, -5], [1, height]], tol=0.1)
    assert frame.mask[3] != holds
    frame.indices = np.array([0, 1, 2])
    assert any("row 3" in text for text in frame.verify().failures) != holds


def test_a_forged_flat_is_rejected():
    frame = hf.extreme_points(np.column_stack([circle(6), [0, 1] * 3]))
    builder, problem = frame._builder(), frame._problem
    flat = np.arange(3), rationals(np.eye(3, 4, dtype=int))
    claim = builder.claim()._replace(dimension=2, flat=flat)
    assert any("their flat" in text for text in verify(problem, claim, []).failures)


def test_a_row_cannot_be_moved_far_to_make_an_equality():
    result = hf.prune_halfspaces([[1.0], [-1]], [1, 0])
    claim = result._builder().claim()._replace(snapped={2: np.array([fmpq(-1), fmpq(-1)])})
    assert any("was moved" in text for text in verify(result._problem, claim, []).failures)


def test_changing_the_kept_points_is_found():
    frame = hf.extreme_points(grid(3, 2) * Fraction(1, 3))
    frame.points[0, 0] = 7
    assert "was either changed?" in str(frame.verify())
