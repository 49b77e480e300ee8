"""Whatever a certificate file says, an answer that breaks its stated guarantee does not pass."""

import json
from fractions import Fraction

import brute_force as truth
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hullframe as hf
from hullframe import cli

SOLVERS = {"points": hf.extreme_points, "halfspaces": hf.prune_halfspaces, "rays": hf.extreme_rays}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("forged") / "proofs.json"


def forged(path, result, **changes):
    result.save_certificates(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    return path


def proofs(*entries):
    return [
        {"row": row, "weights" if isinstance(entry, dict) else "functional": entry}
        for row, entry in enumerate(entries)
    ]


@pytest.mark.parametrize("distance", ["0", f"1/{10**400}"])
def test_a_far_reach_point_widens_nothing(path, distance):
    A, b = [[1], [1]], [1, 100]
    entries = proofs({"1": "1"}, ["-101", "10101"])
    changes = {"roundoff": True, "reach": [[str(-(10**30))]], "distance": distance}
    forged(path, hf.prune_halfspaces(A, b), indices=[1], certificates=entries, **changes)
    assert "row 0 is dropped" in str(hf.verify_certificates(path, A, b))


def test_facets_have_no_stand_ins(path):
    A, b = [[1, 10**6], [1, -(10**6)], [1, 0]], [9000, 9000, 1000]
    snapped = {"0": ["1000", "1", "1000000"], "1": ["1000", "1", "-1000000"]}
    entries = proofs(["-1", "0", "1"], ["-1", "0", "-1"], {"0": "1/2", "1": "1/2"})
    changes = {"snapped": snapped, "certificates": entries, "interior": ["1", "0", "0"]}
    forged(path, hf.prune_halfspaces(A, b, tol=0.01), indices=[0, 1], **changes)
    assert "no equality" in str(hf.verify_certificates(path, A, b))


def test_points_have_no_stand_ins(path):
    points, snapped = [[0], [100], [102.9]], {"1": ["1", "10099/100"], "2": ["1", "10191/100"]}
    changes = {"snapped": snapped, "certificates": proofs(["1", "-1"], ["-1", "1"], {"1": "1"})}
    forged(path, hf.extreme_points(points, tol=1), indices=[0, 1], **changes)
    assert "no equality" in str(hf.verify_certificates(path, points))


@pytest.mark.parametrize("backed", [True, False])
def test_roundoff_cannot_be_added_to_make_a_segment_a_point(path, backed):
    A, b, big = [[1.0, 0], [-1, 0], [0, -1], [0, 1]], [0, 0, 0, 1], str(10**16)
    changes = {
        "snapped": {"1": ["0", "-1", f"1/{big}"]},
        "lineal": [0, 1, 2],
        "interior": ["1", "0", "0"],
        "cancellation": {"0": big, "1": big, "2": "1"},
        "certificates": proofs(
            ["0", "1", "0"], ["0", "-1", "0"], ["0", "0", "-1"], {"0": big, "1": big}
        ),
    }
    result = hf.prune_halfspaces(A, b)
    forged(path, result, indices=[0, 1, 2], dimension=0, backed=backed, **changes)
    failures = hf.verify_certificates(path, A, b).failures
    assert failures and all("as given" in text for text in failures)


def test_a_facet_cannot_be_dropped_as_an_equality_of_tilted_copies(path):
    A, b, big = [[1.0, 0], [-1, 0], [1, 0], [-1, 0], [0, 1]], [0] * 5, 10**20
    across, along = [["0", sign, f"{-int(sign) * big}"] for sign in ("1", "-1")], ["0", "0"]
    changes = {
        "snapped": {"2": ["0", "1", f"1/{big}"], "3": ["0", "-1", f"-1/{big}"]},
        "lineal": [0, 1, 2, 3, 4],
        "interior": ["1", "0", "0"],
        "cancellation": dict.fromkeys("0123", "1"),
        "certificates": proofs(
            *across, [*along, "1"], [*along, "-1"], {"1": str(big), "2": str(big)}
        ),
    }
    result = hf.prune_halfspaces(A, b)
    forged(path, result, indices=[0, 1, 2, 3], dimension=0, backed=False, **changes)
    assert "row 4 is dropped" in str(hf.verify_certificates(path, A, b))


def test_roundoff_is_forgiven_only_in_floats(path):
    points = [[0], [2**60], [2**60 + 1]]
    entries = proofs(["1", "-1"], ["-1", "1"], {"1": "1"})
    forged(path, hf.extreme_points(points), indices=[0, 1], certificates=entries, roundoff=True)
    assert "no floats" in str(hf.verify_certificates(path, points))


def test_the_strong_method_is_reported_and_can_be_refused(path):
    points = [[0, 0], [2, 0], [0, 2], [1, 0]]
    down = ["0", "0", "-1"]
    changes = {"strong": True, "certificates": proofs(down, down, ["0", "-1", "0"], down)}
    forged(path, hf.extreme_points(points), indices=[0, 1, 2, 3], **changes)
    report = hf.verify_certificates(path, points)
    assert report and "strong" in str(report) and "may not be needed" in str(report)
    assert not hf.verify_certificates(path, points, allow_strong=False)


@pytest.mark.parametrize("kind", SOLVERS)
@pytest.mark.parametrize(
    ("made", "demanded", "passes"),
    [
        (0.01, 0.01, True),
        (0.01, 0.009, False),
        (0.01, 0, False),
        (None, 0, False),
        (None, 1e-9, True),
        (0, 0, True),
        (0.01, Fraction(1, 100), True),
        (0.01, None, True),
    ],
)
def test_a_tolerance_can_be_demanded(path, kind, made, demanded, passes):
    arrays = [[[1.0, 0], [0, 1], [1, 1]], [1, 1, 5]][: 1 + (kind == "halfspaces")]
    SOLVERS[kind](*arrays, tol=made).save_certificates(path)
    report = hf.verify_certificates(path, *arrays, tol=demanded)
    assert bool(report) == passes and ("looser" in str(report)) != passes


def test_the_command_can_demand_one(path, tmp_path, capsys):
    table = tmp_path / "points.csv"
    table.write_text("0,0\n4,0\n0,4\n1,1\n")
    assert cli.main(["points", str(table), "--tol", "0.01", "--certificate", str(path)]) == 0
    assert cli.main(["verify", str(table), str(path), "--tol", "0.01"]) == 0
    assert cli.main(["verify", str(table), str(path), "--tol", "0.001"]) == 1
    assert "hold only within 0.01" in capsys.readouterr().out


# The oracle. It allows a little more than the guarantee, so that it needs only plain LPs.
SLIP = Fraction(1, 10**6)


def is_near(target, others, distance, first):
    """Whether the target is in the cone of the others but for a box of errors, or of offsets."""
    length, pad = len(target), [[*row, 0] for row in others]
    axes = np.eye(length, dtype=int)[first:]
    errors = [[*(sign * distance * axis), 1] for axis in axes for sign in (1, -1)]
    # The last coordinate makes the errors' weights sum to 1; a ball fits in this cross-polytope.
    errors = [[length * value for value in row[:-1]] + [1] for row in errors]
    return truth.in_cone_by_simplex([*target, 1], truth.exact(pad + errors))


def breaks_guarantee(kind, rows, file):
    kept, tol = [rows[i] for i in file["indices"]], Fraction(file["distance"])
    slip = SLIP * (file["roundoff"] or tol > 0)
    for row in (row for i, row in enumerate(rows) if i not in file["indices"]):
        if kind == "halfspaces":
            loose = [row[0] + tol * sum(map(abs, row[1:])) + slip, *row[1:]]
            given = truth.exact([[1] + [0] * (len(row) - 1), *kept])
            if not truth.in_cone_by_simplex(loose, given):
                return not truth.is_infeasible(kept, [], len(row))
        elif not is_near(row, kept, tol + slip, kind == "points"):
            return True
    if file["strong"] or file["snapped"]:
        return False
    given = [[1] + [0] * (len(rows[0]) - 1)] * (kind == "halfspaces")
    return any(truth.in_cone(row, given + kept[:i] + kept[i + 1 :]) for i, row in enumerate(kept))


@settings(max_examples=200)
@given(st.sampled_from(list(SOLVERS)), st.integers(0, 2**32))
def test_no_forgery_that_breaks_the_guarantee_passes(path, kind, seed):
    """The forger is able: it moves rows, solves the moved input, and builds true proofs for it."""
    rng = np.random.default_rng(seed)
    tol = [None, 0, Fraction(1, 100), Fraction(1, 2)][rng.integers(4)]
    table = rng.integers(-2, 3, (6, 3)).astype(float)
    if kind == "halfspaces":
        table[:, 0] = np.abs(table[:, 0]) * rng.choice([0, 1 / 128, 1, 1e11], 6)
        table[:, 1:] += ~table[:, 1:].any(1)[:, None]
    table[1, 1:] = -table[0, 1:]
    table[:, 0] = 1 if kind == "points" else table[:, 0]
    arrays = {"points": [table[:, 1:]], "halfspaces": [table[:, 1:], table[:, 0]], "rays": [table]}
    result = SOLVERS[kind](*arrays[kind], tol=tol)
    result.save_certificates(path)
    assert hf.verify_certificates(path, *arrays[kind])
    honest = json.loads(path.read_text())
    assert not breaks_guarantee(kind, truth.exact(table), honest)

    size = rng.choice([1e-16, 0.7 * float(tol or 1e-3), 2 * float(tol or 1)])
    moved = table + size * rng.integers(-1, 2, table.shape) * (rng.random(table.shape) < 0.3)
    moved[:, 0] = 1 if kind == "points" else moved[:, 0]
    others = {"points": [moved[:, 1:]], "halfspaces": [moved[:, 1:], moved[:, 0]], "rays": [moved]}
    try:
        other = SOLVERS[kind](*others[kind], tol=[0, tol, 3][rng.integers(3)])
    except hf.InfeasibleError:
        return
    other.save_certificates(path)
    file = json.loads(path.read_text())
    changed = np.flatnonzero((moved != table).any(1))
    stand_ins = {str(i): [str(Fraction(value)) for value in moved[i]] for i in changed}
    edits = {
        "snapped": stand_ins | file["snapped"],
        "lineal": sorted({*file["lineal"], *changed.tolist()}),
        "reach": [[str(10**30), "0"]],
        "strong": True,
        "roundoff": True,
        "indices": file["indices"][1:],
    }
    chances = {"snapped": 0.7, "roundoff": 0.5}
    file |= {key: value for key, value in edits.items() if rng.random() < chances.get(key, 0.1)}
    file |= {"digest": honest["digest"], "distance": honest["distance"], "backed": False}
    path.write_text(json.dumps(file))
    if hf.verify_certificates(path, *arrays[kind]):
        assert not breaks_guarantee(kind, truth.exact(table), file)
