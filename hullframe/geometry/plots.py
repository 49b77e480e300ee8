"""Pictures of what was kept and what was dropped."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hullframe.base.extras import require
from hullframe.base.files import atomic_write
from hullframe.chunked.result import ChunkedFrame
from hullframe.errors import InputError
from hullframe.geometry.draw_halfspaces import draw_halfspaces
from hullframe.geometry.draw_points import draw_points
from hullframe.geometry.floats import scaled
from hullframe.geometry.polar import polar_rows
from hullframe.geometry.qhull import QhullFailure
from hullframe.io.rows import join_chunks
from hullframe.results import Cone, Frame, PrunedHalfspaces, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawable = Result | ChunkedFrame

_SAMPLED = 20_000  # the dropped rows of a stream that are drawn
_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "webp", "tif", "tiff")
_FIGURE: dict[str, Any] = {"figsize": (6.4, 5.2), "layout": "constrained"}


def plot(result: Drawable, ax: Axes | None = None, names: Sequence[str] | None = None) -> Axes:
    """Draw `result` on `ax` or in a new pyplot figure, with `names` on the coordinate axes."""
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot", "plotting")
        ax = _new_axes(pyplot.figure(**_FIGURE), result)
    elif not hasattr(ax, "add_collection"):
        raise InputError(f"ax must be a matplotlib Axes, not a {type(ax).__name__}")
    if ax.name == "3d" and not _is_spatial(result):
        raise InputError("this result is drawn in the plane, but ax is a 3-D Axes")
    try:
        title = _draw(result, ax, names)
    except QhullFailure as failure:
        raise InputError(f"cannot draw the set: {failure}") from None
    ax.set_title(title, fontsize="medium")
    # A fixed place, clear of the axis label: looking for the emptiest is slow among many points.
    transforms = require("matplotlib.transforms", "plot", "plotting")
    below = transforms.offset_copy(ax.transAxes, ax.figure, y=-32, units="points")
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=3,
        frameon=False,
        handletextpad=0.4,
        columnspacing=1.2,
    )
    return ax


def save_plot(
    result: Drawable, path: str | os.PathLike[str], names: Sequence[str] | None = None
) -> None:
    """Write the picture in the format that the extension of `path` names. Needs no display."""
    extension = picture_format(path)
    figure = require("matplotlib.figure", "plot", "plotting").Figure(**_FIGURE)
    plot(result, _new_axes(figure, result), names)
    with atomic_write(path) as stream:
        figure.savefig(stream, format=extension, dpi=150)


def picture_format(path: str | os.PathLike[str]) -> str:
    """Return the format that the extension of `path` names."""
    extension = Path(path).suffix[1:].lower()
    if extension not in _FORMATS:
        raise InputError(
            f"cannot tell a picture format from the name {os.fspath(path)}: "
            f"end it in .{', .'.join(_FORMATS[:-1])} or .{_FORMATS[-1]}"
        )
    return extension


def _new_axes(figure: Any, result: Drawable) -> Axes:
    if _is_spatial(result):
        return figure.add_subplot(projection="3d", computed_zorder=False)
    return figure.add_subplot()


def _is_spatial(result: Drawable) -> bool:
    if isinstance(result, PrunedHalfspaces):
        return result.dimension == 3
    if isinstance(result, Cone):
        return result.rays.shape[1] == 3
    assert isinstance(result, Frame | ChunkedFrame)
    return result.points.shape[1] == 3


def _draw(result: Drawable, ax: Axes, names: Sequence[str] | None) -> str:
    """Draw the rows and return a title."""
    if isinstance(result, ChunkedFrame):
        return _draw_chunked(result, ax, names)
    count = f"{len(result.indices):,} of {len(result.mask):,}"
    if isinstance(result, Frame):
        note = draw_points(ax, result._points, result.mask, names, hull=result.dimension)
        return f"{count} points kept{note}"
    if isinstance(result, Cone):
        rays = scaled(result._rays, 1)
        rays /= np.maximum(np.linalg.norm(rays, axis=1, keepdims=True), 1)
        note = draw_points(ax, rays, result.mask, names, spokes=True)
        return f"{count} rays kept, drawn at unit length{note}"
    assert isinstance(result, PrunedHalfspaces)
    if result.A.shape[1] in (1, 2):
        draw_halfspaces(ax, result, names)
        return f"{count} halfspaces kept" + ("" if result.is_bounded else "; the set is unbounded")
    rows, points = polar_rows(result)
    axes = [f"polar coordinate {axis}" for axis in range(points.shape[1])]
    note = draw_points(
        ax, points, result.mask[rows], axes, hull=result.dimension * result.is_bounded
    )
    return f"{count} halfspaces kept\neach drawn as a point: its normal over its slack{note}"


def _draw_chunked(frame: ChunkedFrame, ax: Axes, names: Sequence[str] | None) -> str:
    kept, sample = len(frame.indices), frame._sample(_SAMPLED)
    points = join_chunks([frame.points, sample], frame.points.shape[1])
    is_kept, dropped = np.arange(len(points)) < kept, frame.rows - kept
    note = draw_points(ax, points, is_kept, names, hull=frame.dimension, dropped=dropped)
    return f"{kept:,} of {frame.rows:,} points kept{note}"
