"""What the checker is given: the arrays that users see, and a triangulation on request."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.kernels.convert.planes import Incidence
from hullframe.polyhedra import checker, incidence
from hullframe.polyhedra.descriptions import Constraints, Generators
from hullframe.polyhedra.pair import Pair
from hullframe.proofs.checker import Verification


def triangulation(table: Any, size: int, limit: int | None = None) -> tuple[Array, Indices]:
    """Simplices for the sets of a sparse table, and the set that each is in."""
    table = table.sorted_indices()
    sets = Incidence(table.shape[0], table.indptr.astype(np.int64), table.indices.astype(np.int64))
    return incidence.whole_triangulation(sets, table.shape[1], size, limit)


def verify_shown(
    pair: Pair,
    generators: tuple[Array, Array, Array],
    constraints: tuple[Array, Array, Array, Array],
    listed: Sequence[Indices],
) -> Verification:
    """`listed` has the vertices on each facet."""
    from scipy import sparse

    known, first_ray = pair.facets, len(pair.generators.vertices)
    at_ray = (known.members >= first_ray) & (incidence.owners(known) < len(listed))
    owners = np.r_[
        np.repeat(np.arange(len(listed)), list(map(len, listed))), incidence.owners(known)[at_ray]
    ]
    members = np.concatenate([*listed, known.members[at_ray] - first_ray + len(generators[0])])
    shape = len(listed), max(len(generators[0]) + len(generators[1]), members.max(initial=-1) + 1)
    on = sparse.csr_array((np.ones(len(members), bool), (owners.astype(np.int64), members)), shape)

    system = Constraints(*constraints, pair.dimension, pair.constraints.centre)
    return checker.verify(
        Generators(*generators, pair.dimension),
        system,
        on,
        pair.settings,
        partial(triangulation, limit=pair.settings.limit),
    )
