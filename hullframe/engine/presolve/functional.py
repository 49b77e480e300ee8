"""A functional that is positive on all rows of a cone: an interior point, for halfspaces."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices, union
from hullframe.base.vectors import Vectors, rationals
from hullframe.engine.lp.locating import cone_membership
from hullframe.engine.lp.rational import Verdict, signs
from hullframe.kernels.precondition import polar
from hullframe.kernels.precondition.whitening import Source
from hullframe.kernels.runtime.run import Run


class Polar(NamedTuple):
    """A cone's rows in floats, with a proposed functional. See `kernels.precondition.polar`."""

    source: Source
    functional: Array
    units: Array
    exponents: Array  # columns were scaled down by these powers of two
    tight: Indices
    relative: float  # infinite unless the functional is proved positive
    absolute: float

    @property
    def proved(self) -> bool:
        return self.relative < np.inf

    def exact_functional(self) -> Array:
        units = np.array([flint.fmpq(2) ** -shift for shift in self.exponents.tolist()])
        return rationals(self.functional) * units


def propose(
    vectors: Vectors, *, anchored: bool, roundoff: float, run: Run, thorough: bool = False
) -> Polar:
    """Look for a functional in floats, and try to prove it with the roundoff to spare."""
    data, representable, exponents = (
        vectors.floats,
        vectors.representable,
        np.zeros(vectors.length, np.int32),
    )
    count, length = data.shape
    units, scales = np.empty(length), np.empty(count)
    source = Source(data, count, length - 1, 1, scales, representable)
    if not run.call(polar.column_units, source, units) or not vectors.in_range:
        scaled = vectors.scaled
        source = source._replace(
            data=scaled.values, representable=representable and not scaled.underflowed
        )
        exponents = scaled.columns
        run.call(polar.column_units, source, units)
    functional, tight = np.empty(length), np.empty(length + 1, np.int64)
    arguments = (source, anchored, thorough, units, functional, tight)
    tight = tight[: run.call(polar.find_functional, *arguments, long=count * length**2 > 1e8)]
    relative, absolute = run.call(polar.scale_rows, source, functional, units, roundoff)
    return Polar(source, functional, units, exponents, tight, relative, absolute)


def decide(vectors: Vectors, likely: Indices, run: Run) -> Verdict:
    """Exactly: positive weights under which some rows add up to zero, or else a functional."""
    # By Gordan's theorem there is no functional just when the origin is in the rows' hull.
    origin = np.array([flint.fmpq(int(k == 0)) for k in range(vectors.length + 1)])
    rows = likely
    while True:
        scales = np.array([flint.fmpq(2) ** -shift for shift in vectors.scaled.rows[rows].tolist()])
        points = Vectors(vectors.take(rows).exact() * scales[:, None], affine=True)
        weights, witness = cone_membership(points, origin, run)
        if weights is not None:
            return Verdict({int(rows[i]): weight * scales[i] for i, weight in weights.items()})
        assert witness is not None
        found, scores = signs(vectors, witness[1:])
        failing = np.flatnonzero(found >= 0)
        if not len(failing):
            return Verdict(None, -witness[1:])
        worst_first = failing[np.argsort(-scores[failing], kind="stable")]
        rows = union(rows, worst_first[: 4 * vectors.length + len(rows)])
