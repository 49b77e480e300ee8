"""What all pictures share: colours, legend entries and the labelling of axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

KEPT = "#d1491f"
DROPPED = "#8795a5"
FILL = "#d1491f1f"  # the kept colour, nearly transparent
_MOST_ELONGATED = 10  # beyond this ratio of sides, a picture to scale would be a sliver


def is_drawable(coordinates: np.ndarray, distinct: np.ndarray) -> bool:
    """Tell whether matplotlib can resolve each column in which the data is `distinct`."""
    if not (np.abs(coordinates) < 1e100).all():
        return False
    extent, size = np.ptp(coordinates, axis=0), np.abs(coordinates).max(axis=0)
    return bool((extent > np.maximum(1e-11 * size, 1e-100))[distinct].all())


def axis_names(names: Sequence[str] | None, width: int, *, rescaled: bool) -> list[str]:
    """Return a label for each coordinate."""
    if names is None:
        names = "xyz"[:width] if width <= 3 else [f"column {axis}" for axis in range(width)]
    return [f"{name} (shifted and rescaled)" if rescaled else str(name) for name in names]


def legend_entry(name: str, total: int, shown: int) -> str:
    return f"{name} ({total:,})" if shown == total else f"{name} ({total:,}, {shown:,} shown)"


def label_axes(ax: Any, labels: list[str], extent: np.ndarray) -> None:
    """Name the axes, and draw to scale unless the sides in `extent` are too unlike."""
    for axis, label in zip("xyz", labels, strict=False):
        getattr(ax, f"set_{axis}label")(label, parse_math=False)
    if len(labels) == 1:
        ax.set_yticks([])
    to_scale = len(labels) > 1 and 0 < extent.max() <= _MOST_ELONGATED * extent.min()
    if ax.name == "3d":
        ax.set_box_aspect(extent if to_scale else None, zoom=0.88)
        ax.locator_params(nbins=4)
        ax.tick_params(labelsize="small")
    elif to_scale:
        ax.set_aspect("equal")
