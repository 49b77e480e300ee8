"""A set with its two descriptions, of which one is given and the other is found when needed."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hullframe.base.arrays import Array
from hullframe.geometry.qhull import most_facets
from hullframe.kernels.convert.planes import Incidence
from hullframe.polyhedra import incidence
from hullframe.polyhedra.conversion import Tiling, find_constraints, find_generators
from hullframe.polyhedra.descriptions import (
    Constraints,
    Description,
    Generators,
    Settings,
    recession_dimension,
)
from hullframe.polyhedra.measures import Measures
from hullframe.polyhedra.numbers import working
from hullframe.polyhedra.outlines import in_ring_order

# A conversion that cannot give more rows than this is quicker than working without it.
_FEW_ROWS = 2000


class Pair:
    def __init__(self, given: Description, settings: Settings) -> None:
        if isinstance(given, Generators) and _is_polygon(given):
            given = given._replace(vertices=given.vertices[in_ring_order(given)])
        self.given, self.settings, self.dimension = given, settings, given.dimension
        self.width = given[0].shape[1]

    @property
    def generators(self) -> Generators:
        return self.given if isinstance(self.given, Generators) else self._found_generators[0]

    @property
    def constraints(self) -> Constraints:
        return self.given if isinstance(self.given, Constraints) else self._found_constraints[0]

    @cached_property
    def system(self) -> Constraints:
        """The constraints, with a centre."""
        if self.constraints.centre is not None or self.dimension < 0:
            return self.constraints
        vertices, rays = (working(part, exact=self.settings.exact) for part in self.generators[:2])
        centre = vertices[0] + (vertices - vertices[0]).sum(0) / len(vertices)
        if len(rays):
            outwards = (rays / np.abs(rays).max(1, keepdims=True)).sum(0) / len(rays)
            centre = centre + (np.abs(vertices).max() or 1) * outwards
        return self.constraints._replace(centre=centre)

    @cached_property
    def facets(self) -> Incidence:
        """For each halfspace, the vertices and then the rays on it."""
        if isinstance(self.given, Generators):
            return self._found_constraints[1]
        with_horizon = incidence.transposed(self._found_generators[1], len(self.given.A) + 1)
        return incidence.selected(with_horizon, np.arange(len(self.given.A)))

    @cached_property
    def measures(self) -> Measures:
        """Of a polytope that is more than a point."""
        is_given = isinstance(self.given, Generators)
        tiling = (self._found_constraints if is_given else self._found_generators)[2]
        vertices, facets = tiling or (self.generators.vertices, self.facets)
        return Measures(vertices, self.dimension, facets, exact=self.settings.exact)

    @cached_property
    def is_bounded(self) -> bool:
        if self.dimension <= 0:
            return True
        if self.has_generators:
            return not (len(self.generators.rays) or len(self.generators.lines))
        return recession_dimension(self.constraints, self.settings) == 0

    @property
    def has_generators(self) -> bool:
        """Whether they are given or cheap."""
        return isinstance(self.given, Generators) or self._is_cheap

    @property
    def has_constraints(self) -> bool:
        return isinstance(self.given, Constraints) or self._is_cheap

    @property
    def _is_cheap(self) -> bool:
        rays = len(self.given.rays) if isinstance(self.given, Generators) else 1
        return (
            self.dimension <= 3
            or most_facets(len(self.given[0]) + rays, self.dimension) <= _FEW_ROWS
        )

    @cached_property
    def _found_constraints(self) -> tuple[Constraints, Incidence, Tiling | None]:
        return find_constraints(self.generators, self.settings)

    @cached_property
    def _found_generators(self) -> tuple[Generators, Incidence, Tiling | None]:
        generators, planes, tiling = find_generators(self.constraints, self.settings)
        if not _is_polygon(generators):
            return generators, planes, tiling
        order: Array = in_ring_order(generators)
        planes = incidence.selected(planes, np.r_[order, len(order) : planes.sets])
        return generators._replace(vertices=generators.vertices[order]), planes, tiling


def _is_polygon(generators: Generators) -> bool:
    return generators.dimension == 2 and len(generators.vertices) > 1 and not len(generators.lines)
