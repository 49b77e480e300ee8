"""A set in the plane with the boundary lines of its kept and dropped halfspaces."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hullframe.base import flint
from hullframe.base.vectors import nearest_floats, rationals
from hullframe.geometry.floats import magnitudes, scaled
from hullframe.geometry.outlines import ends, ring
from hullframe.geometry.polar import System, vertices
from hullframe.geometry.style import (
    DROPPED,
    FILL,
    KEPT,
    axis_names,
    is_drawable,
    label_axes,
    legend_entry,
)

_MARGIN = flint.fmpq(7, 4)  # the window's size over that of the part of the set it must show
_MOST_LINES = 500  # of each kind; more would only blacken the picture


def draw_halfspaces(
    ax: Any,
    facets: System,
    normals: np.ndarray,
    offsets: np.ndarray,
    kept: np.ndarray,
    names: Sequence[str] | None,
    *,
    exact: bool,
) -> None:
    """Draw a system in two variables, or in one as a vertical strip."""
    width = normals.shape[1]
    A, b, A_eq, b_eq, centre = map(rationals, facets)
    system = System(_in_plane(A), b, _in_plane(A_eq), b_eq, _in_plane(centre[None])[0])
    middle, half = _window(system, exact)
    window = nearest_floats(np.array([middle - half, middle + half]))
    rescaled = not is_drawable(window, np.ones(2, dtype=bool))
    if rescaled:
        window = np.array([[-1.0, -1.0], [1.0, 1.0]])

    # All is worked out in coordinates that run from -1 to 1 across the window.
    def placed(points: np.ndarray) -> np.ndarray:
        return window[0] + (points + 1) / 2 * (window[1] - window[0])

    region = nearest_floats((vertices(_clipped(system, middle, half), exact) - middle) / half)
    _draw_region(ax, placed(region), 2 - len(A_eq))
    for name, rows, style in [
        ("kept", kept, {"color": KEPT, "linewidth": 1.1, "zorder": 3}),
        ("dropped", ~kept, {"color": DROPPED, "linewidth": 0.7, "linestyle": "--"}),
    ]:
        finite = rows & (offsets != np.inf)
        lines = _lines(_in_plane(normals[finite]), offsets[finite], middle, half)
        label = legend_entry(name, rows.sum(), len(lines))
        ax.plot(*placed(lines).reshape(-1, 2).T, label=label, gid=name, **style)
    ax.set(xlim=window[:, 0], ylim=window[:, 1])
    label_axes(ax, axis_names(names, width, rescaled), window[1] - window[0])


def _in_plane(rows: np.ndarray) -> np.ndarray:
    return np.column_stack([rows, np.zeros((len(rows), 2 - rows.shape[1]), dtype=rows.dtype)])


def _window(system: System, exact: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the middle and half sides of a box that shows each facet and the interior point."""
    landmarks = vertices(system, exact)
    if not len(landmarks):  # at most two parallel facets: take the nearest point of each
        steps = (system.b - system.A @ system.centre) / (system.A**2).sum(axis=1)
        landmarks = system.centre + system.A * steps[:, None]
    landmarks = np.vstack([landmarks, system.centre])
    low, high = landmarks.min(axis=0), landmarks.max(axis=0)
    half = (high - low) / 2
    # A side of length zero, or of the noise in a flat set, takes the length of the other.
    least = half.max() / 10**9 if len(system.A_eq) else 0
    half[half <= least] = half.max() or max(np.abs(low).max() / 10**6, flint.fmpq(1))
    return (low + high) / 2, half * _MARGIN


def _clipped(system: System, middle: np.ndarray, half: np.ndarray) -> System:
    """Cut the set off a little beyond the window."""
    sides = np.vstack([np.eye(2, dtype=int), -np.eye(2, dtype=int)]).astype(object)
    limits = np.concatenate([middle + 2 * half, 2 * half - middle])
    return system._replace(A=np.vstack([system.A, sides]), b=np.concatenate([system.b, limits]))


def _draw_region(ax: Any, corners: np.ndarray, dimension: int) -> None:
    style = {"label": "feasible set", "gid": "feasible"}
    if dimension == 2:
        ax.fill(*corners[ring(corners)].T, facecolor=FILL, zorder=1, **style)
    elif dimension == 1:
        segment = corners[ends(corners)]
        ax.plot(*segment.T, color="black", linewidth=3, solid_capstyle="butt", zorder=4, **style)
    else:
        ax.plot(*corners.T, "o", color="black", zorder=4, **style)


def _lines(A: np.ndarray, b: np.ndarray, middle: np.ndarray, half: np.ndarray) -> np.ndarray:
    """Return two points and a NaN gap for each boundary line that crosses the window."""
    rows = _window_rows(A, b, middle, half)
    rows = rows[np.abs(rows[:, 2]) < np.abs(rows[:, :2]).sum(axis=1)]
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_LINES)).astype(int)]
    rows = rows / np.hypot(rows[:, :1], rows[:, 1:2])
    nearest, along = rows[:, :2] * rows[:, 2:], 1.5 * rows[:, 1::-1] * [-1, 1]
    return np.stack([nearest - along, nearest + along, np.full_like(nearest, np.nan)], axis=1)


def _window_rows(A: np.ndarray, b: np.ndarray, middle: np.ndarray, half: np.ndarray) -> np.ndarray:
    """Return the rows ``[a, b]`` in the window's coordinates, in floats where those will do."""
    ordinary = all(
        1 < side * 10**100 < 10**200 and abs(at) < 10**11 * side
        for at, side in zip(middle, half, strict=True)
    )
    rows = np.column_stack([A, b] if ordinary else [rationals(A), rationals(b)])
    if ordinary:
        rows, middle, half = scaled(rows, 1), nearest_floats(middle), nearest_floats(half)
    rows = np.column_stack([rows[:, :2] * half, rows[:, 2] - rows[:, :2] @ middle])
    return nearest_floats(rows / magnitudes(rows, 1))
