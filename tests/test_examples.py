"""Each example runs, and prints what its text promises."""

import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

FOLDER = Path(__file__).resolve().parent.parent / "examples"
PROMISES = {
    "certificate_walkthrough.py": [
        "2 | 1   1   2",
        "The signs check: True",
        "The signs check: False",
        "The signs check: True",
        "kept: (0, 3, 4)\nweakly redundant: (1,)\nstrongly redundant: (2,)",
    ],
    "collision_hull.py": [
        "exact hull: 516 of",  # two rims of 256 corners, and the 4 of the foot
        "watertight: True\nwithin 2 mm:",
        "watertight: True\nverified: True",
    ],
    "extreme_samples.py": [
        "25 of 2025 samples are extreme",
        "24 of 40 dimensions",
        "all are ingredients: True",
        "% ingredient",
        "[ True False]",
    ],
    "flux_network.py": [
        "3 can be chosen freely\nblocked: oxygen uptake\nblocked: respiration",
        "blocked: acetate synthesis\nneeded: glucose uptake <= 10",
        "verified: True",
    ],
    "invariant_set.py": ["converged at step", "invariant: True", "verified: True"],
    "plot_frame.py": ["wrote frame.png"],
    "robust_invariant_set.py": [
        "converged at step",
        "invariant: True",
        "holds the tube: True",
        "verified:",
        "wrote robust_invariant_set.png",
    ],
    "validate_against_qhull.py": [
        "random points: agree",
        "lattice: explained",
        "shallow corner: explained",
        "row 3 is kept",
        "30 dimensions: unavailable",
    ],
}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(FOLDER / name), run_name="__main__")
        return capsys.readouterr().out

    yield run
    plt.close("all")


@pytest.mark.parametrize("name", sorted(path.name for path in FOLDER.glob("*.py")))
def test_example_prints_its_promises_in_order(run, name):
    rest = run(name)
    for promise in PROMISES[name]:
        assert promise in rest
        rest = rest.partition(promise)[2]
    if name == "plot_frame.py":
        assert plt.imread("frame.png").std() > 0


def test_the_collision_hull_of_a_file(run, datasets):
    assert "exact hull: 10 of 12 vertices" in run("collision_hull.py", datasets / "bracket.obj")
