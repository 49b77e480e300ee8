from fractions import Fraction

import numpy as np
import pytest
from polyhedra.sets import box, cube, gauss, rotation
from scipy import sparse

import hullframe as hf
from hullframe import Polyhedron
from hullframe.polyhedra import checker
from hullframe.polyhedra.evidence import triangulation

SETS = {
    "segment": lambda: Polyhedron.from_points([[0, 0], [3, 1]]),
    "polygon": lambda: Polyhedron.from_points(gauss(20, 2)),
    "simplicial": lambda: Polyhedron.from_points(gauss(12, 4)),
    "simple": lambda: Polyhedron.from_halfspaces(gauss(12, 3), np.ones(12)),
    "cube": lambda: box(4, int),
    "rotated cube": lambda: Polyhedron.from_points(cube(4) @ rotation(4)),
    "24-cell": lambda: Polyhedron.from_points(np.vstack([2 * cube(4) - 1, 2 * box(4, int).A])),
    "prism with a line": lambda: Polyhedron.from_halfspaces(
        box(4, int).A[[0, 1, 2, 4, 5]], [1] * 5
    ),
    "flat": lambda: Polyhedron.from_points(cube(3) @ rotation(5)[:3]),
}


def check(P, generators=None, system=None, evidence=triangulation):
    """Verify other descriptions in place of the set's own, with their true incidence."""
    generators, system = generators or P._pair.generators, system or P._pair.constraints
    on = np.abs((system.rows() @ generators.rows().T).astype(float)) < 1e-13
    return checker.verify(generators, system, sparse.csr_array(on), P._pair.settings, evidence)


@pytest.mark.parametrize("name", SETS)
def test_removing_any_row_fails(name):
    P = SETS[name]()
    generators, system = P._pair.generators, P._pair.constraints
    assert P.verify() and check(P)
    for part in ("vertices", "rays", "lines"):
        for row in range(len(getattr(P, part))):
            assert not check(P, generators._replace(**{part: np.delete(getattr(P, part), row, 0)}))
    for row in range(len(P.A)):
        assert not check(P, system=system._replace(A=np.delete(P.A, row, 0), b=np.delete(P.b, row)))


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("sign", [1, -1])
def test_moving_a_vertex_or_a_facet_fails(name, sign):
    P = SETS[name]()
    step, dtype = (sign * Fraction(1, 10**9), object) if P.exact else (sign * 1e-9, float)
    vertices, b = P.vertices.astype(dtype), P.b.astype(dtype)
    vertices[-1, 0] += step
    b[0] += step
    assert not check(P, P._pair.generators._replace(vertices=vertices))
    assert not check(P, system=P._pair.constraints._replace(b=b))


def test_verify_reads_what_users_see():
    for name, change in [
        ("vertices", lambda v: v[1:]),
        ("vertices", lambda v: 2 * v),
        ("b", abs),
        ("A", lambda A: A[1:]),
    ]:
        P = Polyhedron.from_points(cube(3) + 1)
        assert P.verify()
        vars(P)[name] = change(getattr(P, name))
        assert "NOT verified" in str(P.verify())


def test_spare_rows_fail():
    P = box(3, int)
    vertices = np.vstack([P.vertices, [[1, 1, 0]]])
    assert "vertex 8 is not extreme" in str(
        check(P, P._pair.generators._replace(vertices=vertices))
    )
    system = P._pair.constraints._replace(A=np.vstack([P.A, [1, 1, 0]]), b=np.append(P.b, 2))
    assert "halfspace 6 is no facet" in str(check(P, system=system))


def test_false_evidence_proves_nothing():
    def twice(table, size):
        return tuple(np.concatenate([part[:1], part[:1]]) for part in triangulation(table, size))

    def misplaced(table, size):
        simplices, owners = triangulation(table, size)
        return simplices, np.roll(owners, 1)

    assert "does not enclose" in str(check(box(3, int), evidence=twice))
    assert "no triangulation" in str(check(box(3, int), evidence=misplaced))


def test_qhull_is_asked_for_facets_and_volume():
    assert (
        str(hf.validate(box(4))) == "Qhull agrees: both have the same 8 facets and the same volume"
    )
    assert hf.validate(Polyhedron.from_points(cube(3) @ rotation(3), tol=0)).status == "explained"
    assert hf.validate(SETS["flat"]()).status == "agree"
    assert hf.validate(SETS["prism with a line"]()).status == "unavailable"
    for name, value in ("volume", 8.001), ("b", np.full(6, 1.001)):
        P = box(3)
        vars(P)[name] = value
        assert hf.validate(P).status == "wrong"
