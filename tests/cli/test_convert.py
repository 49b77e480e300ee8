import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from hullframe.io import read_cdd

TRIANGLE = "H-representation\nbegin\n3 3 integer\n0 1 0\n0 0 1\n1 -2 -3\nend\n"
# The table counts 1 >= 0 here, which lrs and cddlib print beside the half-plane's one facet.
CORRECTED = {"samplev2.ext": {"facets": 1}}


def test_counts_on_the_corpus(run, corpus):
    folder = corpus / "polyhedra"
    for name, expected in json.loads((folder / "converted.json").read_text()).items():
        check = "" if name in ("ccc6.ext", "ccp6.ext") else "--verify"
        done, expected = (
            run(f"convert {folder / name} --json {check}"),
            expected | CORRECTED.get(name, {}),
        )
        assert done.status == 0 and {key: done.json[key] for key in expected} == expected, name


@pytest.mark.parametrize(
    "name", ["ex1.ine", "kkd18_4.ine", "sampleh3.ine", "ccc4.ext", "samplev2.ext", "irbox20-4.ext"]
)
@pytest.mark.parametrize("program", [("lrs",), ("cddexec_gmp", "--rep")])
def test_lrs_and_cddlib_convert_our_output_back(run, corpus, tool, name, program):
    path = corpus / "polyhedra" / name
    back = tool(run(f"convert {path}").out, *program).rpartition("second representation:")[2]
    if program == ("lrs",):  # it starts again when its numbers overflow
        back = back[back.rindex("-representation") - 1 :]
    theirs, ours = (
        run("convert - --json", stdin=back.encode()).json,
        run(f"convert {path} --json").json,
    )
    assert theirs | {"rows": 0} == ours | {"rows": 0}


def test_exact_vertices_and_volume(run):
    done = run("convert --volume", stdin=TRIANGLE.encode())
    assert set(done.out.splitlines()[3:]) == {
        " 1 0 0",
        " 1 1/2 0",
        " 1 0 1/3",
        "end",
        "*Volume=1/12",
    }
    assert run("convert in.ine --json", {"in.ine": TRIANGLE + "volume\n"}).json["volume"] == "1/12"


def test_projection_matches_the_corpus(run, corpus):
    folder = corpus / "polyhedra"
    done = run(f"convert {folder / 'project2.ine'} --project 1-3 --volume --json")
    expected = run(f"convert {folder / 'project2res.ine'} --volume --json").json
    assert (done.json["vertices"], done.json["volume"]) == (60, expected["volume"])
    assert "'project' is ignored: use --project" in done.err
    assert run("convert in.ine --project 2 --to facets", {"in.ine": TRIANGLE}).out.count("\n ") == 2


def test_other_formats(run, tool):
    assert run("convert datasets/bracket.obj facets.csv --validate").status == 0
    assert run("convert facets.csv --halfspaces --volume --json").json["volume"] == 18
    np.savez("system.npz", A=[[1.0, 1]], b=[0.5], lb=[0.0, 0])
    assert run("convert system.npz corners.npy").status == 0
    assert sorted(np.load("corners.npy").tolist()) == [[0, 0], [0, 0.5], [0.5, 0]]
    assert "facets=3" in tool(run("convert system.npz").out, "lrs")
    assert "3 3 real" in run("convert system.npz --real").out


def test_floats_go_as_fractions_and_come_back_as_floats(run, tool):
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
    np.save("octahedron.npy", np.vstack([turn, -turn]))
    assert run("convert octahedron.npy facets.ine").status == 0
    assert run("convert facets.ine --json").json["vertices"] == 6
    assert read_cdd("facets.ine").rows.dtype == float
    assert read_cdd("facets.ine", exact=True).rows.dtype == object
    text = run("convert octahedron.npy").out
    assert "vertices=" in tool(text, "lrs") and "V-representation" in tool(
        text, "cddexec_gmp", "--rep"
    )


def test_points_gives_volume_and_facets(run):
    done = run("points p.csv --volume --facets f.ine --json", {"p.csv": "0,0\n1,0\n0,1\n"})
    assert (Fraction(done.json["volume"]), done.json["facets"]) == (Fraction(1, 2), 3)
    assert sorted(read_cdd("f.ine").rows.tolist()) == [[0, 0, 1], [0, 1, 0], [1, -1, -1]]
    assert run("points p.csv --facets p.csv").status == 2


def test_an_empty_system_exits_with_3(run, corpus):
    done = run(f"convert {corpus / 'polyhedra' / 'infeas.ine'} --json")
    assert (done.status, done.json["infeasible"], done.json["vertices"]) == (3, True, 0)


@pytest.mark.parametrize(
    ("options", "text", "message"),
    [
        ("out.ext", TRIANGLE + "maxdepth 2\n", "line 8: the option 'maxdepth'"),
        ("out.ext", TRIANGLE + "maximize 0 1 1\nlponly\n", "'lponly'"),
        ("out.ext", "name\nvoronoi\n" + TRIANGLE, "'voronoi'"),
        ("out.ext --project 3", TRIANGLE, "axes from 1 to 2"),
        ("out.ext --limit 2", TRIANGLE, "more than 2 vertices"),
        ("out.csv", TRIANGLE.replace("1 -2 -3", "1 2 3"), "unbounded"),
        ("out.stl", TRIANGLE, "needs 3 coordinates"),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(run, options, text, message):
    done = run(f"convert in.ine {options}", {"in.ine": text})
    assert (done.status, done.out) == (2, "") and message in done.err
    assert not list(Path().glob("out*"))


def test_prose_is_no_option(run):
    assert run("convert in.ine", {"in.ine": TRIANGLE + "bound for the voronoi cell\n"}).status == 0
