"""Public files with known answers, and the programs whose format this is."""

import json
import re
from fractions import Fraction
from pathlib import Path

import pytest

from hullframe.io import read_cdd

ANSWERS = Path(__file__).resolve().parents[3] / "shared/corpus/polyhedra/expected.json"
EXPECTED = json.loads(ANSWERS.read_text()) if ANSWERS.exists() else {}


@pytest.mark.parametrize("name", EXPECTED)
def test_expected_answers(redund, corpus, name):
    expected = EXPECTED[name]
    run = redund(corpus / "polyhedra" / name, "--json", "--verify")
    assert run.status == (3 if expected.get("infeasible") else 0)
    assert {key: run.json[key] for key in expected} == expected


@pytest.mark.parametrize("name", ["samplelp_big.ine", "prodst62.ext", "mit288-281.ine"])
def test_large_files_verify(redund, corpus, name):
    assert redund(corpus / "polyhedra" / name, "--json", "--verify").json["verified"]


def row_set(file):
    """Scale each row to unit 1-norm, since lrs divides rows by their common factor."""
    return sorted([Fraction(x) / sum(map(abs, row)) for x in row] for row in file.rows.tolist())


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("kq20_11.ine", ""),
        ("sampleh8.ine", "redund 30 70"),
        ("sampleh7.ine", "redund_list 4 10 3 1 5"),
        ("irbox200-4.ext", "redund 150 999"),
        ("par.ine", "redund 3 3"),
    ],
)
def test_same_rows_as_lrs(redund, tool, saved, corpus, name, option):
    text = (corpus / "polyhedra" / name).read_text() + f"\n{option}\n"
    ours = read_cdd(saved(redund(saved(text)).out))
    assert row_set(ours) == row_set(read_cdd(saved(tool(text, "redund"))))


def test_a_range_in_a_flat_system_leaves_what_lrs_finds_minimal(redund, tool, saved, corpus):
    path = corpus / "polyhedra" / "mp5c.ine"
    text, reduced = path.read_text(), redund(path).out
    ours, theirs = read_cdd(saved(reduced)), read_cdd(saved(tool(text, "redund")))
    assert ours.rows[:20].tolist() == read_cdd(path).rows[:20].tolist()
    assert (len(ours.rows), ours.linearity) == (len(theirs.rows), theirs.linearity)
    assert row_set(read_cdd(saved(tool(reduced + "redund 21 23\n", "redund")))) == row_set(ours)
    vertices = [
        row_set(read_cdd(saved(tool(system, "lrs"))))
        for system in (reduced, re.sub("redund.*", "", text))
    ]
    assert vertices[0] == vertices[1]


@pytest.mark.parametrize(
    "name",
    ["ep.ine", "nonfull.ine", "origin.ine", "allzero.ine", "redcheck.ext", "samplev3.ext"],
)
def test_lrs_and_cddlib_read_the_output(redund, tool, saved, corpus, name):
    path = corpus / "polyhedra" / name
    reduced = redund(path).out
    ours = read_cdd(saved(reduced))
    canonical = read_cdd(saved(tool(reduced, "cddexec_gmp", "--redcheck")))
    if name != "allzero.ine":  # there cddlib removes the row that only lrs needs
        assert row_set(canonical) == row_set(ours)
    assert len(canonical.linearity) == len(ours.linearity)
    assert read_cdd(saved(tool(reduced, "lrs"))).representation != ours.representation


def test_cddlib_reads_real_output(redund, tool, saved, corpus):
    reduced = redund(corpus / "polyhedra" / "dodeca.ine").out
    assert len(read_cdd(saved(tool(reduced, "cddexec", "--rep"))).rows) == 20


def test_lrs_sees_equations_and_signs_together(redund, tool, saved):
    reduced = redund(saved("nonnegative|linearity 1 1|begin|1 3 integer|1 -1 -1|end")).out
    assert sorted(read_cdd(saved(tool(reduced, "lrs"))).points().tolist()) == [[0, 1], [1, 0]]
