"""Kept and dropped points, as they are or projected."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hullframe.base.vectors import nearest_floats
from hullframe.geometry.floats import scaled, unit_box
from hullframe.geometry.style import (
    DROPPED,
    FILL,
    KEPT,
    axis_names,
    is_drawable,
    label_axes,
    legend_entry,
)

_MANY = 20_000  # more points than this are thinned, and drawn as pixels in vector formats
_CELLS = {2: 500, 3: 50}  # cells along each side of the thinning grid, by coordinates
_MOST_EDGES = 6000  # more would hide the points


def draw_rays(ax: Any, rays: np.ndarray, kept: np.ndarray, names: Sequence[str] | None) -> str:
    """Draw rays as spokes of unit length."""
    rays = scaled(rays, 1)
    rays /= np.maximum(np.linalg.norm(rays, axis=1, keepdims=True), 1)
    return draw_points(ax, rays, kept, names, spokes=True)


def draw_points(
    ax: Any,
    points: np.ndarray,
    kept: np.ndarray,
    names: Sequence[str] | None,
    *,
    spokes: bool = False,
    dropped: int | None = None,
    outline: Callable[[np.ndarray], list[np.ndarray]] | None = None,
) -> str:
    """Draw the points, and return a note for the title if they had to be projected.

    `spokes` joins kept points to the origin. `dropped` is the number of dropped points, if only a
    sample of them is given. `outline` gives the corners round each face of some points' hull.
    """
    width, room = points.shape[1], 3 if ax.name == "3d" else 2
    shown, note = nearest_floats(points), ""
    rescaled = len(points) > 0 and not spokes and not _fits(points, shown)
    labels = axis_names(names, width, rescaled=rescaled)
    if rescaled:
        shown = unit_box(points)
    if width > room:
        shown, labels = _principal_plane(shown, centred=not spokes)
        note = f"\nprojected from {width} dimensions: kept ones may seem to lie inside"
    shown = np.pad(shown, ((0, 0), (0, room - shown.shape[1])))
    if spokes:
        _draw_edges(ax, np.stack([shown[kept], np.zeros_like(shown[kept])], axis=1))
    elif outline is not None and not note and kept.any():
        _draw_faces(ax, outline(shown[kept]))
    _draw_dots(ax, shown[kept], "kept", KEPT, largest=5.5, zorder=3)
    _draw_dots(ax, shown[~kept], "dropped", DROPPED, largest=4, zorder=1, total=dropped)
    visible = np.vstack([shown[kept], np.zeros(room)]) if spokes else shown
    label_axes(ax, labels, np.ptp(visible, axis=0) if len(visible) else np.zeros(room))
    if room == 2:
        ax.set_adjustable("datalim")  # drawn to scale, the picture still fills its place
    return note


def _fits(points: np.ndarray, floats: np.ndarray) -> bool:
    # Differences of roundoff size between floats are not worth magnifying; exact ones are.
    varies = (points != points[0]).any(axis=0)
    if points.dtype.kind == "f" and is_drawable(floats, np.zeros_like(varies)):
        return is_drawable(floats, varies & (np.ptp(floats, axis=0) > 1e-14 * np.abs(floats[0])))
    return is_drawable(floats, varies)


def _principal_plane(points: np.ndarray, *, centred: bool) -> tuple[np.ndarray, list[str]]:
    if centred and len(points):
        points = points - points.mean(axis=0)
    if len(points) < points.shape[1]:
        _, spreads, axes = np.linalg.svd(np.pad(points, ((0, 2), (0, 0))), full_matrices=False)
    else:
        _, spreads, axes = np.linalg.svd(np.linalg.qr(points, mode="r"))
    shares = spreads**2 / ((spreads**2).sum() or 1)
    labels = [f"principal axis {k + 1} ({shares[k]:.0%} of the spread)" for k in range(2)]
    return points @ axes[:2].T, labels


def _draw_faces(ax: Any, faces: list[np.ndarray]) -> None:
    if len(faces[0]) > 2 and faces[0].shape[1] == 2:
        ax.fill(*faces[0].T, facecolor=FILL, edgecolor=KEPT, linewidth=1, zorder=2)
    elif len(faces[0]) > 1 and sum(map(len, faces)) <= 2 * _MOST_EDGES:
        edges = np.vstack([np.stack([face, np.roll(face, -1, axis=0)], axis=1) for face in faces])
        # A solid has each edge in both directions.
        once = [len(faces) == 1 or start < end for start, end in edges.tolist()]
        _draw_edges(ax, edges[once])


def _draw_edges(ax: Any, edges: np.ndarray) -> None:
    gaps = np.full((len(edges), 1, edges.shape[2]), np.nan)  # one broken line draws fastest
    path = np.concatenate([edges, gaps], axis=1).reshape(-1, edges.shape[2])
    ax.plot(*path.T, color=KEPT, linewidth=1 if len(edges) < 100 else 0.4, alpha=0.7, zorder=2)


def _draw_dots(
    ax: Any,
    points: np.ndarray,
    name: str,
    colour: str,
    largest: float,
    zorder: int,
    total: int | None = None,
) -> None:
    style = {"color": colour, "marker": "o", "markeredgewidth": 0, "linestyle": "none"}
    # The legend gets a marker of its own, since those of a dense cloud are too small to see.
    ax.plot(
        *points[:0].T,
        markersize=largest,
        label=legend_entry(name, total or len(points), len(points)),
        **style,
    )
    size = np.clip(largest * (100 / max(len(points), 1)) ** 0.2, 1.5, largest)
    many = len(points) > _MANY
    points = _thinned(points) if many else points
    ax.plot(*points.T, markersize=size, zorder=zorder, rasterized=many, gid=name, **style)


def _thinned(points: np.ndarray) -> np.ndarray:
    """Keep one point in each cell of a fine grid. Unlike a sample, this loses no outlier."""
    side = _CELLS[points.shape[1]]
    cells = np.zeros(len(points), dtype=np.int64)
    for column in points.T:
        position = (column - column.min()) / (np.ptp(column) or 1)
        cells = cells * side + (position * (side - 1)).astype(np.int64)
    chosen = np.full(side ** points.shape[1], -1)
    chosen[cells] = np.arange(len(points))
    return points[chosen[chosen >= 0]]
