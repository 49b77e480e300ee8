"""Volume, area and centroid of a polytope, as sums over cones on pieces of its boundary."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.vectors import Vectors, fraction, nearest_floats, rationals
from hullframe.kernels.convert.planes import Incidence
from hullframe.kernels.runtime.run import spans
from hullframe.polyhedra import incidence
from hullframe.polyhedra.numbers import null_space, plain, working

# Beyond this many corners, faces that recur are measured once instead of cut up each time.
_MOST_CORNERS = {True: 400_000, False: 4_000_000}
_CHUNK = 20_000

Face = frozenset[int]


class Pieces(NamedTuple):
    """Parts of the boundary. Each is `ratio` times the size of a simplex in the same plane."""

    simplices: Array
    ratios: Any
    centres: Array | None  # None if the pieces are the simplices themselves


class Measures:
    """Works in the polytope's own affine hull, with its first vertex as the origin."""

    def __init__(self, vertices: Array, dimension: int, facets: Incidence, *, exact: bool) -> None:
        # In this order faces share their first vertices, so far fewer of them are visited.
        order = np.lexsort(vertices.T)
        vertices, members = working(vertices[order], exact=exact), np.argsort(order)[facets.members]
        self._facets = incidence.from_pairs(incidence.owners(facets), members, facets.sets)
        self._dimension, self._exact = dimension, exact
        self._origin, self._steps = vertices[0], vertices - vertices[0]
        self._local = self._steps
        if dimension < vertices.shape[1]:
            noise = np.abs(nearest_floats(vertices)).max(0)
            self._local = self._steps[:, null_space(self._steps, dimension, noise)[0][:dimension]]
        if exact:
            integers, self._denominators = Vectors(self._local, affine=True).integers()
            self._integers = integers.tolist()
        else:
            self._powers = np.frexp(np.abs(self._local).max(0))[1]
            self._local = np.ldexp(self._local, -self._powers)
        self._faces: dict[Face, tuple[list[int], Any, Array]] = {}

    def volume(self) -> Fraction | float:
        """Of a polytope of full dimension."""
        total, orders = self._cones.sum(), math.factorial(self._dimension)
        if self._exact:
            return fraction(flint.fmpq(total) / orders)
        return _float(Fraction(total) * Fraction(2) ** int(self._powers.sum()) / orders)

    def content(self) -> float:
        """The volume within the affine hull."""
        largest = int(np.argmax(self._cones))
        simplex = np.r_[0, self._far_pieces.simplices[largest]][None]
        ratio = self._cones.sum() / self._determinants(simplex)[0]
        return self._size(simplex, np.array([ratio]))

    def area(self) -> float:
        return self._size(*self._pieces(np.arange(self._facets.sets))[:2])

    def centroid(self) -> Array:
        (simplices, _, centres), cones, size = self._far_pieces, self._cones, self._dimension
        if centres is None:
            shares = np.zeros(len(self._steps), cones.dtype)
            np.add.at(shares, simplices, cones[:, None])
            moment = shares @ self._steps
        else:
            moment = size * (cones @ centres)
        return plain(self._origin + moment / (cones.sum() * (size + 1)))

    @cached_property
    def _triangulation(self) -> tuple[Array, Indices] | None:
        most = _MOST_CORNERS[self._exact]
        return incidence.triangulate(self._facets, len(self._steps), self._dimension, most)

    @cached_property
    def _far_pieces(self) -> Pieces:
        """Those of the facets that miss the first vertex."""
        return self._pieces(np.flatnonzero(self._facets.members[self._facets.starts[:-1]]))

    def _pieces(self, chosen: Indices) -> Pieces:
        if self._triangulation is not None:
            simplices = self._triangulation[0][np.isin(self._triangulation[1], chosen)]
            return Pieces(simplices, np.ones(len(simplices), np.int64), None)
        facets, everything = self._facets, frozenset(range(len(self._steps)))
        faces = [frozenset(incidence.members_of(facets, i).tolist()) for i in range(facets.sets)]
        pieces = [self._measure(faces[i], faces, [min(everything - faces[i])]) for i in chosen]
        simplices, ratios, centres = map(np.array, zip(*pieces, strict=True))
        return Pieces(simplices, ratios, centres)

    @cached_property
    def _cones(self) -> Array:
        """The determinant of the cone from the first vertex over each piece."""
        simplices, ratios, _ = self._far_pieces
        return self._determinants(np.column_stack([0 * simplices[:, 0], simplices])) * ratios

    def _measure(
        self, face: Face, beside: list[Face], apexes: list[int]
    ) -> tuple[list[int], Any, Array]:
        """A face's simplex, ratio and centroid. The `apexes` and the face span the whole hull."""
        size = self._dimension + 1 - len(apexes)
        if face in self._faces:
            return self._faces[face]
        if len(face) <= size:
            self._faces[face] = sorted(face), 1, self._steps[sorted(face)].sum(0) / size
            return self._faces[face]
        apex, facets = (
            min(face),
            _largest([face & other for other in beside if not face <= other], size - 1),
        )
        parts = [
            self._measure(part, facets, [*apexes, apex]) for part in facets if apex not in part
        ]
        simplices, ratios, centres = zip(*parts, strict=True)
        sizes = self._determinants(np.array([[*apexes, apex, *simplex] for simplex in simplices]))
        cones, best = sizes * ratios, int(np.argmax(sizes))
        centre = ((size - 1) * (cones @ np.array(centres)) / cones.sum() + self._steps[apex]) / size
        self._faces[face] = [apex, *simplices[best]], cones.sum() / sizes[best], centre
        return self._faces[face]

    def _determinants(self, simplices: Array) -> Array:
        """The magnitude of each full simplex's determinant."""
        if self._exact:
            rows, scales = self._integers, self._denominators[simplices].prod(1)
            whole = (
                flint.fmpz_mat([rows[i] for i in corners]).det() for corners in simplices.tolist()
            )
            return np.fromiter(map(flint.fmpq, map(abs, whole), scales), object, len(simplices))
        sizes = np.empty(len(simplices))
        for first, last in spans(len(simplices), _CHUNK):
            corners = self._local[simplices[first:last]]
            sizes[first:last] = np.abs(_float_determinants(corners[:, 1:] - corners[:, :1]))
        return sizes

    def _size(self, simplices: Array, ratios: Array) -> float:
        """The Euclidean measure of simplices of any dimension, each times its ratio."""
        unit, order, total = np.abs(self._steps).max(), simplices.shape[1] - 1, 0.0
        if not self._exact:
            unit = np.ldexp(1.0, np.frexp(unit)[1] - 1)
        points, weights = nearest_floats(self._steps / unit), nearest_floats(ratios)
        for first, last in spans(len(simplices), _CHUNK):
            corners = points[simplices[first:last]]
            edges = np.swapaxes(corners[:, 1:] - corners[:, :1], 1, 2)
            heights = np.diagonal(np.linalg.qr(edges, "r"), 0, 1, 2)
            total += np.abs(heights.prod(1)) @ weights[first:last]
        scale = fraction(rationals(np.array([unit]))[0]) ** order
        return _float(Fraction(total) * scale / math.factorial(order))


def _largest(faces: list[Face], least: int) -> list[Face]:
    """Those with at least so many vertices that are part of no other."""
    kept: list[Face] = []
    for face in sorted(faces, key=len, reverse=True):
        if len(face) >= least and not any(face <= other for other in kept):
            kept.append(face)
    return kept


def _float_determinants(edges: Array) -> Array:
    """NumPy goes by logarithms, which is slow for small matrices and misses round numbers."""
    if edges.shape[1] == 2:
        return edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0]
    if edges.shape[1] == 3:
        return (np.cross(edges[:, 0], edges[:, 1]) * edges[:, 2]).sum(1)
    return np.linalg.det(edges)


def _float(value: Fraction) -> float:
    return float(nearest_floats(np.array([value], object))[0])
