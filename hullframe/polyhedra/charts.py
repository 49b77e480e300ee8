"""A description as a pointed cone of full dimension, which is what the conversions take."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import roundoff_for
from hullframe.base.vectors import Vectors, fits_floats, nearest_floats, rationals
from hullframe.kernels.arithmetic.vectors import padded
from hullframe.kernels.convert.merging import Tolerance, survey_rows
from hullframe.kernels.convert.planes import (
    Incidence,
    Scaling,
    fit_planes,
    least_clearance,
    scale_rows,
)
from hullframe.kernels.runtime.run import Run, spans
from hullframe.polyhedra import incidence
from hullframe.polyhedra.descriptions import (
    Description,
    Generators,
    Settings,
    row_radii,
)
from hullframe.polyhedra.limits import limit_for, too_many
from hullframe.polyhedra.numbers import headed, null_space, product, solve_square, working

# The share of roundoff within which facets merge. Pruning spends a little more on the rows, so that
# what it keeps as a corner is not merged away.
_SHARE = 0.4
_FITS_A_JOB, _PAIRS_A_JOB = 1024, 1 << 20
_USUAL_BLUR = 1e-14
_FAR = 1e9  # times the set's width; a vertex beyond may be a ray


class Flattening(NamedTuple):
    rows: Array  # modulo the lines, on columns that span the others
    lift: Array | None  # takes a normal of those rows to the caller's coordinates
    complement: Array  # a basis of what is zero on every row: the other description's lines


class Chart:
    """A minimal description's rows, flattened to `rank` columns.

    With `horizon`, that halfspace is the last row.
    """

    def __init__(
        self, given: Description, rank: int, settings: Settings, run: Run, *, horizon: bool
    ) -> None:
        self.settings, self.length, self.horizon, self.run = settings, rank, horizon, run
        self.of_points = isinstance(given, Generators)
        self._centre = None if isinstance(given, Generators) else given.centre
        self._whole = given.rows() if isinstance(given, Generators) else given.rows(horizon=horizon)
        self.count = len(self._whole)
        self.rows, self.lift, self.complement = (
            self._flatten(given.line_rows())
            if rank < self._whole.shape[1]
            else Flattening(self._whole, None, self._whole[:0])
        )

    @property
    def limit(self) -> int:
        return limit_for(self.settings.limit, self._whole.shape[1] - 1)

    def require_room(self, count: int) -> None:
        if count > self.limit:
            raise too_many("facets" if self.of_points else "vertices and rays", self.limit)

    @cached_property
    def _radii(self) -> Array:
        """Within these, a row of floats is on a plane."""
        rows, distance = self._whole, self.settings.float_distance
        radii = _SHARE * row_radii(rows, of_points=self.of_points, extent=self._centre)
        if distance and self.of_points:
            radii[:, 1:] = np.maximum(radii[:, 1:], 0.99 * distance * rows[:, :1])
        elif distance:
            # In a set that is barely thicker than the tolerance, no vertex may go to the far side.
            slacks = np.maximum(rows[:, 0] + rows[:, 1:] @ self._centre, 0.0)
            lengths = np.hypot.reduce(rows[:, 1:], axis=1)
            radii[:, 0] += np.minimum(0.99 * distance * lengths, slacks / 4)
        return radii

    def _flatten(self, lines: Array) -> Flattening:
        exact = self.settings.exact
        rows, lines = working(self._whole, exact=exact), working(lines, exact=exact)
        lift = _modulo(lines)
        rows = product(rows, lift)
        radii = np.ones(rows.shape) if exact else self._radii @ np.abs(lift)
        heads, tails, radii = rows[:, :1] * int(self.of_points), rows[:, 1:], radii[:, 1:]
        origin = tails[0] * heads[0]
        if not exact:
            origin = origin + (heads * (tails - origin)).sum(0) / max(heads.sum(), 1.0)
        tails, units = tails - heads * origin, _column_noise(radii)
        if not exact:
            noise = (radii / units).max(1, initial=0.0, keepdims=True)
            tails = tails / np.where(noise > 0, noise, 1.0)
        columns, null = null_space(tails, self.length - 1, units)
        complement = product(headed(-product(null, origin[:, None])[:, 0], null), lift.T)
        kept = np.r_[0, columns + 1]
        return Flattening(np.ascontiguousarray(rows[:, kept]), lift[:, kept], complement)

    @cached_property
    def origin(self) -> Array:
        """A point in or near the set, in the chart's coordinates."""
        if self._centre is None:
            return self.rows[0, 1:]
        if self.lift is None:
            return self._centre
        # Of the points that differ from the centre by a line, one is zero off the chart.
        exact, length = self.settings.exact, self.length
        spanned = np.hstack([self.lift[1:, 1:], self.complement[:, 1:].T])
        target = working(self._centre, exact=exact) - self.lift[1:, 0]
        with np.errstate(all="ignore"):
            table = np.nan_to_num(nearest_floats(np.column_stack([spanned, target])))
            return np.nan_to_num(np.linalg.lstsq(table[:, :-1], table[:, -1], 0)[0][: length - 1])

    @cached_property
    def scaled(self) -> tuple[Scaling, bool]:
        """The rows as the kernels take them, and whether they are accurate enough for proofs."""
        rows, origin = self.rows, nearest_floats(self.origin)
        if not fits_floats(rows):
            rows, origin = self._moved_exactly(), np.zeros(self.length - 1)
        width = padded(self.length)
        tables = np.zeros((2, self.count + 2, width))  # with a spare row, and then a vector
        shape, (local, scaled) = (self.count, self.length, self.of_points), (tables[0], tables[1])
        scaling = Scaling(*shape, local, scaled, np.empty(self.count), local[-1], scaled[-1])
        return scaling, self.run.call(scale_rows, nearest_floats(rows), origin, scaling)

    def _moved_exactly(self) -> Array:
        """Big numbers lose little in rounding if the offset goes first."""
        rows, origin = rationals(self.rows), rationals(self.origin)
        if self.of_points:
            rows[:, 1:] -= rows[:, :1] * origin
        else:
            rows[:, 0] += rows[:, 1:] @ origin
        vectors = Vectors(rows, affine=False)
        return vectors.floats if vectors.in_range else np.full(rows.shape, np.nan)

    @cached_property
    def tolerance(self) -> Tolerance:
        scaling, length = self.scaled[0], self.length
        radii = np.zeros((self.count, padded(length)))
        radii[:, :length] = self._radii if self.lift is None else self._radii @ np.abs(self.lift)
        radii *= scaling.column_units
        radii *= scaling.row_units[:, None]
        if self.horizon:
            radii[-1] = 0.0
        return Tolerance(self.count, padded(length), scaling.scaled, radii)

    def fit(
        self, facets: Incidence, exact: Callable[[Indices], Array] | None = None
    ) -> tuple[Array, Array]:
        """Padded planes through the facets' scaled rows, and each facet's size.

        Where floats fail the size is 0, and the plane is rounded from its `exact` normal.
        """
        planes, sizes, farthest = self._fit(facets)
        if farthest < _FAR:
            return planes, sizes
        if exact is not None and not sizes.all():
            units, failed = self.scaled[0].column_units[: self.length], np.flatnonzero(sizes == 0)
            normals = rationals(exact(failed)) / rationals(units)
            planes[failed, : self.length] = nearest_floats(normals / abs(normals).max(1)[:, None])
        if not self.of_points:
            self._snap_to_horizon(facets, planes)
        return planes, sizes

    def _snap_to_horizon(self, facets: Incidence, planes: Array) -> None:
        """Make a ray of each vertex that is finite only by the roundoff in its halfspaces."""
        scaling, heads = self.scaled[0], planes[:, :1]
        steps = planes[:, 1 : self.length] - heads * (
            self.origin / scaling.column_units[1 : self.length]
        )
        far = np.flatnonzero((np.abs(steps) > _FAR * np.abs(heads)).any(1) & (heads[:, 0] != 0))
        rows = incidence.selected(facets, far)
        # The spare row, as a horizon so large that it is the first pivot.
        scaling.scaled[self.count, 0] = 2.0**300
        sets = np.r_[incidence.owners(rows), : len(far)]
        members = np.r_[rows.members, np.full(len(far), self.count)]
        rays, sizes, _ = self._fit(incidence.from_pairs(sets, members, len(far)))
        holds = (sizes > 0) & (self.survey(rows, rays)[0] <= 1)
        planes[far[holds]] = rays[holds]

    def survey(self, facets: Incidence, planes: Array) -> tuple[Array, Array]:
        """How far each facet's own rows are off its plane at most, and the others inside at least.

        Both are in multiples of the tolerance, squared with their sign.
        """
        misfits, depths = np.empty((2, facets.sets))
        parts, shared = (
            spans(facets.sets, 1 + _PAIRS_A_JOB // self.count),
            (self.tolerance, planes, facets),
        )
        self.run.map(survey_rows, [(*shared, *part, misfits, depths) for part in parts])
        return misfits, depths

    def _fit(self, facets: Incidence) -> tuple[Array, Array, float]:
        planes, sizes = np.zeros((facets.sets, padded(self.length))), np.empty(facets.sets)
        shared, outputs = (self.scaled[0], facets), (planes, sizes)
        if facets.sets <= _FITS_A_JOB:
            return planes, sizes, self.run.call(fit_planes, *shared, 0, facets.sets, *outputs)
        jobs = [(*shared, *part, *outputs) for part in spans(facets.sets, _FITS_A_JOB)]
        return planes, sizes, max(self.run.map(fit_planes, jobs))

    def blur(self) -> float:
        """Roughly the tolerance as a share of the set's width, and no less than usual roundoff."""
        (scaling, _), radii = self.scaled, self.tolerance.radii[:, : self.length]
        if self.of_points:
            return max(float(radii.max()), _USUAL_BLUR)
        centre = np.r_[1.0, self.origin] / scaling.column_units[: self.length]
        with np.errstate(all="ignore"):
            shares = radii @ np.abs(centre) / (scaling.scaled[: self.count, : self.length] @ centre)
        return max(_USUAL_BLUR, float(np.median(shares)))

    def shares(self, planes: Array) -> Array:
        """How much of the tolerance each facet may use: in a thin set, it must not reach across."""
        if not self.of_points:
            return np.ones(len(planes))
        inner = self.scaled[0].inner
        reach = inner[0] * np.hypot.reduce(planes * self.tolerance.radii[0], axis=1)
        with np.errstate(all="ignore"):
            return np.fmin(np.maximum(planes @ inner, 0.0) / (4 * reach), 1.0)

    def is_clear(self, planes: Array, listed: Array) -> bool:
        """A quick test that the rows listed for each plane are far beyond its tolerance."""
        if self.lift is not None or self.settings.distance:
            return False
        extent = np.abs(self.rows).max() if self.of_points else sum(map(abs, self.origin.tolist()))
        least = self.run.call(least_clearance, self.scaled[0], planes, len(planes), listed)
        return bool(least > roundoff_for(self.length) * (2.0 + extent))

    def normals_of(self, planes: Array) -> Array:
        """Planes for the scaled rows as normals in the caller's coordinates."""
        normals = planes[:, : self.length] * self.scaled[0].column_units[: self.length]
        return normals if self.lift is None else product(normals, self.lift.T)


def _modulo(lines: Array) -> Array:
    """A matrix whose columns span what is zero on the lines. Only the first has a head."""
    if lines.dtype != object:
        lines = np.ldexp(lines, -np.frexp(np.abs(lines[:, 1:]).max(1, keepdims=True))[1])
    pivots, null = null_space(lines[:, 1:], len(lines), np.ones(lines.shape[1] - 1))
    first = np.eye(1, lines.shape[1], dtype=np.int64)[0].astype(lines.dtype)
    if len(lines):
        first[pivots + 1] = solve_square(lines[:, pivots + 1], -lines[:, :1])[:, 0]
    return working(np.vstack([first, headed(0, null)]).T, exact=lines.dtype == object)


def _column_noise(radii: Array) -> Array:
    """How the columns' roundoff compares, whatever the scale of each row."""
    largest = radii.max(1, initial=0.0, keepdims=True)
    units = (radii / np.where(largest > 0, largest, 1.0)).max(0, initial=0.0)
    return np.where(units > 0, units, 1.0)
