"""Whether points and rays belong to a set, exactly or within its tolerance."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array
from hullframe.base.vectors import Vectors, nearest_floats
from hullframe.engine.lp.locating import Location, batches
from hullframe.kernels.runtime.run import Run, spans
from hullframe.polyhedra.descriptions import (
    Constraints,
    Description,
    Generators,
    Settings,
    all_rows,
    point_radii,
    row_radii,
)
from hullframe.polyhedra.numbers import finite_floats, none_negative

_TABLE_ENTRIES = 1 << 20


def holds(
    description: Description, rows: Array, settings: Settings, noise: Array | None = None
) -> Array:
    """For each row `(1, p)` or `(0, r)`, whether it is in the set. `noise` is its roundoff."""
    if description.dimension < 0:
        return np.zeros(len(rows), bool)
    if isinstance(description, Generators):
        return _in_hull(description, rows, settings, noise)
    if settings.exact:
        return none_negative(rows, all_rows(description))
    forms, inside = nearest_floats(all_rows(description)), np.empty(len(rows), bool)
    radii, rows = halfspace_radii(description, settings), finite_floats(rows)
    for first, last in spans(len(rows), 1 + _TABLE_ENTRIES // max(len(forms), 1)):
        part = rows[first:last]
        with np.errstate(all="ignore"):
            room = np.abs(part) @ radii.T
            if noise is not None:
                room += noise[first:last] @ np.abs(forms).T
            inside[first:last] = (part @ forms.T >= -room).all(1)
    return inside


def halfspace_radii(system: Constraints, settings: Settings) -> Array:
    """The tolerance of each number in `all_rows`."""
    forms = nearest_floats(all_rows(system))
    centre = None if system.centre is None else nearest_floats(system.centre)
    radii = row_radii(forms, of_points=False, extent=centre)
    radii[:, 0] += settings.float_distance * np.hypot.reduce(forms[:, 1:], axis=1, initial=0.0)
    return radii


def _in_hull(generators: Generators, rows: Array, settings: Settings, noise: Array | None) -> Array:
    radii = np.zeros(rows.shape)
    if not settings.exact:
        radii[:, 1:] = point_radii(nearest_floats(generators.vertices), settings) * rows[
            :, :1
        ].astype(float)
        radii += 0.0 if noise is None else noise
    inside, run = np.zeros(len(rows), bool), Run()
    if not len(generators.rays) and not len(generators.lines):
        members, chosen = Vectors(generators.vertices, affine=True), np.flatnonzero(rows[:, 0] != 0)
    else:
        members, chosen = Vectors(all_rows(generators), affine=False), np.arange(len(rows))
        if not settings.exact:
            radii = np.maximum(radii, row_radii(finite_floats(rows), of_points=True, extent=None))
    for part in batches(len(chosen), members.length):
        targets, own = rows[chosen[part], members.affine :], radii[chosen[part], members.affine :]
        inside[chosen[part]] = Location(
            members, Vectors(targets, members.affine), own, run
        ).decide()
    return inside
