"""Pictures of what was kept and what was dropped."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from hullframe.base.extras import require
from hullframe.base.files import atomic_write
from hullframe.errors import InputError
from hullframe.geometry.qhull import QhullFailure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "webp", "tif", "tiff")
_FIGURE: dict[str, Any] = {"figsize": (6.4, 5.2), "layout": "constrained"}


class Drawable(Protocol):
    @property
    def _is_spatial(self) -> bool:
        """Whether the picture needs 3-D axes."""

    def _draw(self, ax: Axes, names: Sequence[str] | None) -> str:
        """Draw on the axes, and return a title."""


def plot(result: Drawable, ax: Axes | None = None, names: Sequence[str] | None = None) -> Axes:
    """Draw `result` on `ax` or in a new pyplot figure, with `names` on the coordinate axes."""
    ax = axes_for(ax, spatial=result._is_spatial)
    try:
        title = result._draw(ax, names)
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


def axes_for(ax: Axes | None, *, spatial: bool) -> Axes:
    """Return the caller's axes if they suit, or those of a new pyplot figure."""
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot", "plotting")
        return _new_axes(pyplot.figure(**_FIGURE), spatial=spatial)
    if not hasattr(ax, "add_collection"):
        raise InputError(f"ax must be a matplotlib Axes, not a {type(ax).__name__}")
    if ax.name == "3d" and not spatial:
        raise InputError("this result is drawn in the plane, but ax is a 3-D Axes")
    return ax


def save_plot(
    result: Drawable, path: str | os.PathLike[str], names: Sequence[str] | None = None
) -> None:
    """Write the picture in the format that the extension of `path` names. Needs no display."""
    extension = picture_format(path)
    figure = require("matplotlib.figure", "plot", "plotting").Figure(**_FIGURE)
    plot(result, _new_axes(figure, spatial=result._is_spatial), names)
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


def _new_axes(figure: Any, *, spatial: bool) -> Axes:
    if spatial:
        return figure.add_subplot(projection="3d", computed_zorder=False)
    return figure.add_subplot()
