from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import shapely

from hullframe.io import read_halfspaces

SEGMENT = "linearity 1 2\nbegin\n4 3 integer\n0 1 0\n1 -1 -1\n5 -1 0\n0 0 1\nend\n"


def test_production(run):
    done = run("halfspaces datasets/production.csv --json --verify --validate -o set.wkt")
    assert (done.status, done.json["rows"], done.json["dimension"]) == (0, 8, 2)
    assert done.json["indices"] == done.json["facets"] == [0, 1, 4, 6, 7]
    corners = [(0, 0), (8, 0), (5, 4.5), (2, 6), (0, 6)]
    shape = shapely.from_wkt(Path("set.wkt").read_text())
    assert shape.symmetric_difference(shapely.Polygon(corners)).area < 1e-9
    assert shape.contains(shapely.Point([float(Fraction(x)) for x in done.json["interior_point"]]))
    assert run("halfspaces datasets/production.csv").out.splitlines()[:2] == [
        "limit,chairs,tables,at_most",
        "wood,1,2,14",
    ]


def test_an_infinite_bound_leaves_integers_exact(run):
    done = run("halfspaces - --json", stdin=f"1 inf\n1 {2**60 + 1}\n1 {2**60}\n".encode())
    assert (done.json["indices"], done.json["exact"]) == ([2], True)


@pytest.mark.parametrize("suffix", ["csv", "npy", "npz", "ine"])
def test_equations_survive_every_output(run, suffix):
    done = run(f"halfspaces s.ine --json --explain 1 -o out.{suffix}", {"s.ine": SEGMENT})
    assert (done.json["indices"], done.json["dimension"]) == ([0, 1, 3], 1)
    assert "equation" in done.json["explanations"][0]
    A, b, A_eq, b_eq = read_halfspaces(f"out.{suffix}")
    for point in np.ndindex(4, 4):
        x = np.array(point) - 1
        inside = (A @ x <= b).all() and (A_eq @ x == b_eq).all()
        assert inside == (x.tolist() in ([0, 1], [1, 0]))


@pytest.mark.parametrize("name", ["s.ine", "datasets/production.csv"])
def test_saved_proofs(run, name):
    assert run(f"halfspaces {name} --certificate p.json", {"s.ine": SEGMENT}).status == 0
    assert run(f"verify {name} p.json").status == 0


def test_infeasible(run):
    done = run("halfspaces - --json -o out.csv", stdin=b"0 1 5\n1 0 0\n-1 0 -1\n")
    assert (done.status, done.json) == (3, {"rows": 3, "infeasible": True, "conflict": [1, 2]})
    assert len(done.err.splitlines()) == 1 and not Path("out.csv").exists()
    clash = "linearity 1 1\nbegin\n2 2 integer\n1 -1\n-2 1\nend\n"
    assert run("halfspaces c.ine --json", {"c.ine": clash}).json["conflict"] == [0, 1]


def test_what_is_no_system(run):
    assert "holds points" in run("halfspaces datasets/bracket.obj").err
    assert "two columns" in run("halfspaces -", stdin=b"1\n2\n").err
    assert "unbounded" in run("halfspaces - -o set.wkt", stdin=b"1 0 1\n").err
