import itertools
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest
from core.truth import TableOracle, is_feasible, proves_nonredundant, proves_redundant, sign
from hypothesis import assume, given
from hypothesis import strategies as st

from hullframe import InfeasibleError, InputError
from hullframe.core import ChirotopeOracle, detect_redundancy

# Nine lines that meet by threes in the nine points of Pappus's theorem.
SLOPES = ["3/2", 1, "4/5", "1/3", "10/37", 0, "-5/6", -2, -5]
INTERCEPTS = [0, -2, 0, "14/3", "70/37", 0, "35/6", 14, 10]
PAPPUS = [(Fraction(m), Fraction(c)) for m, c in zip(SLOPES, INTERCEPTS, strict=True)]


def sweep(lines):
    """The wiring diagram of lines that are sorted from the bottom at the far left."""
    meeting = defaultdict(set)
    for (i, (m, c)), (j, (other_m, other_c)) in itertools.combinations(enumerate(lines), 2):
        if m != other_m:
            x = Fraction(other_c - c, m - other_m)
            meeting[x, m * x + c] |= {i, j}
    return [tuple(sorted(meeting[point])) for point in sorted(meeting)]


def non_pappus():
    """Bend a line round one of the nine points. By Pappus, no straight lines meet like this."""
    crossings = sweep(PAPPUS)
    assert sum(len(wires) == 3 for wires in crossings) == 9
    place = crossings.index((2, 4, 6))
    crossings[place : place + 1] = [(2, 4), (2, 6), (4, 6)]
    return crossings


def cells(crossings, n):
    """Each region's sides, with the wires that it has an edge on, read off the diagram."""
    order, edges = list(range(n)), defaultdict(set)
    for wires in [(), *crossings]:
        places = sorted(map(order.index, wires))
        for place, wire in zip(places, [order[p] for p in reversed(places)], strict=True):
            order[place] = wire
        for gap in range(n + 1):
            sides = "".join("+" if wire in order[:gap] else "-" for wire in range(n))
            edges[sides] |= set(order[max(gap - 1, 0) : gap + 1])
    return edges


@given(
    st.sets(st.tuples(st.integers(-2, 2), st.integers(-2, 2)), min_size=3, max_size=6), st.data()
)
def test_straight_wires_have_the_signs_of_their_equations(lines, data):
    lines = sorted(lines, key=lambda line: (-line[0], line[1]))
    assume(sweep(lines))
    sides = [data.draw(st.sampled_from("+-")) for _ in lines]
    oracle = ChirotopeOracle.from_pseudolines(sweep(lines), "".join(sides))
    forms = [np.array([-c, -m, 1]) * int(f"{s}1") for (m, c), s in zip(lines, sides, strict=True)]
    for i, j, k in itertools.permutations(range(len(lines)), 3):
        if lines[i][0] != lines[j][0]:
            row = np.linalg.solve(np.transpose([[1, 0, 0], forms[i], forms[j]]), forms[k])
            expected = dict(zip(["g", i, j], map(sign, row.round(9)), strict=True))
            assert oracle.row(frozenset({i, j}), k) == expected


@pytest.mark.parametrize("rule", ["criss-cross", "simplex"])
def test_every_region_of_non_pappus_keeps_the_wires_that_bound_it(rule):
    regions = cells(non_pappus(), 9)
    assert len(regions) == 38  # 1 + 9 wires + 12 simple crossings + 2 * 8 triple ones
    for sides, wires in regions.items():
        oracle = ChirotopeOracle.from_pseudolines(non_pappus(), sides)
        assert set(detect_redundancy(oracle, rule=rule).kept) == wires


def test_non_pappus_agrees_with_an_enumeration_of_its_bases():
    for sides in cells(non_pappus(), 9):
        oracle = ChirotopeOracle.from_pseudolines(non_pappus(), sides)
        tables = {
            nonbasis: {i: oracle.row(nonbasis, i) for i in range(9) if i not in nonbasis}
            for nonbasis in map(frozenset, itertools.combinations(range(9), 2))
        }
        detection = detect_redundancy(oracle)
        assert detect_redundancy(TableOracle(tables)).kept == detection.kept
        for r in range(9):
            kept = r in detection.kept
            assert any(proves_nonredundant(table, r) for table in tables.values()) == kept
            assert any(proves_redundant(table, r) for table in tables.values()) != kept
            table = tables[detection.certificate(r).nonbasis]
            assert is_feasible(table)
            assert (proves_nonredundant if kept else proves_redundant)(table, r)


def test_the_bent_line_opens_a_triangle_where_pappus_has_a_point():
    (sides,) = set(cells(non_pappus(), 9)) - set(cells(sweep(PAPPUS), 9))
    assert detect_redundancy(ChirotopeOracle.from_pseudolines(non_pappus(), sides)).kept == (
        2,
        4,
        6,
    )
    with pytest.raises(InputError, match=r"not full-dimensional: the variables \[2, 4, 6\]"):
        detect_redundancy(ChirotopeOracle.from_pseudolines(sweep(PAPPUS), sides))


def test_sides_that_name_no_region_are_infeasible():
    with pytest.raises(InfeasibleError):
        detect_redundancy(ChirotopeOracle.from_pseudolines([(0, 1), (0, 2), (1, 2)], "+-+"))


@pytest.mark.parametrize(
    ("crossings", "sides", "message"),
    [
        ([(0, 2)], "+++", r"crossings\[0\]: another wire runs between"),
        ([(0, 1), (0, 1)], "++", r"crossings\[1\]: the wires 0 and 1 have crossed before"),
        ([(0, 1)], "+++", "must cross wire 2"),
        ([], "++", "at least two wires must cross"),
        ([(0, 5)], "++", "wires below 2"),
        ([(0, 0)], "++", "different wires"),
        ([0, 1], "++", "two or more"),
        (None, "++", "must be a list"),
        ([(0, 1)], "+x", "sides must be"),
    ],
)
def test_bad_diagrams_are_named(crossings, sides, message):
    with pytest.raises(InputError, match=message):
        ChirotopeOracle.from_pseudolines(crossings, sides)
