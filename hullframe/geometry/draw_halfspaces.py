"""A set in the plane with the boundary lines of its kept and dropped halfspaces."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hullframe.base.vectors import nearest_floats, rationals
from hullframe.geometry.floats import magnitudes, scaled
from hullframe.geometry.style import (
    DROPPED,
    FILL,
    KEPT,
    axis_names,
    is_drawable,
    label_axes,
    legend_entry,
)

_MOST_LINES = 500  # of each kind; more would only blacken the picture


class View(NamedTuple):
    """A window with exact numbers, and a set's faces in coordinates from -1 to 1 across it."""

    middle: np.ndarray
    half: np.ndarray  # of each side
    faces: list[np.ndarray]  # each with its corners in order

    def window(self) -> tuple[np.ndarray, bool]:
        """Return the two corners to draw between, and whether they had to be rescaled."""
        window = nearest_floats(np.array([self.middle - self.half, self.middle + self.half]))
        if is_drawable(window, np.ones(len(self.half), dtype=bool)):
            return window, False
        return np.outer([-1.0, 1.0], np.ones(len(self.half))), True

    def placed(self, points: np.ndarray) -> np.ndarray:
        low, high = self.window()[0]
        return low + (points + 1) / 2 * (high - low)


def draw_halfspaces(
    ax: Any,
    view: View,
    normals: np.ndarray,
    offsets: np.ndarray,
    kept: np.ndarray,
    names: Sequence[str] | None,
) -> None:
    """Draw a system in two variables, or in one as a vertical strip."""
    width = normals.shape[1]
    view = view if width == 2 else _as_strip(view)
    (window, rescaled), (middle, half, (region,)) = view.window(), view
    _draw_region(ax, view.placed(region))
    for name, rows, style in [
        ("kept", kept, {"color": KEPT, "linewidth": 1.1, "zorder": 3}),
        ("dropped", ~kept, {"color": DROPPED, "linewidth": 0.7, "linestyle": "--"}),
    ]:
        finite = rows & (offsets != np.inf)
        lines = _lines(_in_plane(normals[finite]), offsets[finite], middle, half)
        label = legend_entry(name, rows.sum(), len(lines))
        ax.plot(*view.placed(lines).reshape(-1, 2).T, label=label, gid=name, **style)
    ax.set(xlim=window[:, 0], ylim=window[:, 1])
    label_axes(ax, axis_names(names, width, rescaled=rescaled), window[1] - window[0])


def _in_plane(rows: np.ndarray) -> np.ndarray:
    return np.column_stack([rows, np.zeros((len(rows), 2 - rows.shape[1]), dtype=rows.dtype)])


def _as_strip(view: View) -> View:
    ends = view.faces[0][:, 0].tolist()
    corners = [(x, -2.0) for x in ends] + [(x, 2.0) for x in reversed(ends)]
    return View(np.append(view.middle, 0 * view.half), view.half.repeat(2), [np.array(corners)])


def _draw_region(ax: Any, corners: np.ndarray) -> None:
    style = {"label": "feasible set", "gid": "feasible"}
    if len(corners) > 2:
        ax.fill(*corners.T, facecolor=FILL, zorder=1, **style)
    elif len(corners) == 2:
        ax.plot(*corners.T, color="black", linewidth=3, solid_capstyle="butt", zorder=4, **style)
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
