"""A convex set in up to three dimensions, as filled faces. Several may share the axes."""

from __future__ import annotations

from typing import Any

import numpy as np

from hullframe.geometry.draw_halfspaces import View
from hullframe.geometry.style import axis_names, label_axes

_OPACITY = 0.25


def draw_faces(ax: Any, view: View, style: dict[str, Any], *, bounded: bool) -> None:
    """`style` holds matplotlib's keywords. Without a colour, each set takes the next one."""
    from matplotlib.colors import to_rgba

    width, (window, rescaled) = len(view.middle), view.window()
    corners = np.pad(view.placed(np.vstack(view.faces)), ((0, 0), (0, int(width == 1))))
    faces = np.split(corners, np.cumsum([len(face) for face in view.faces[:-1]], dtype=int))
    style = {"color": f"C{len(ax.patches) + len(ax.collections) + len(ax.lines)}"} | style
    if len(faces[0]) < 3:
        ax.plot(*faces[0].T, **{"marker": "o" * bounded, "linewidth": 2} | style)
    else:
        colour = style.pop("color")
        style = {"facecolor": to_rgba(colour, _OPACITY), "edgecolor": colour} | style
        if width == 2:
            ax.fill(*faces[0].T, **style)
        else:
            from mpl_toolkits.mplot3d.art3d import Poly3DCollection

            had_data = ax.has_data()
            ax.add_collection3d(Poly3DCollection(faces, **style))
            ax.auto_scale_xyz(*corners.T, had_data)
    if not bounded and width < 3:  # the cut-off edges stay out of sight
        ax.set(**dict(zip(("xlim", "ylim"), window.T, strict=False)))
    if not ax.get_xlabel():
        label_axes(ax, axis_names(None, width, rescaled=rescaled), window[1] - window[0])
    elif width == 3:
        label_axes(
            ax,
            [ax.get_xlabel(), ax.get_ylabel(), ax.get_zlabel()],
            np.ptp(np.reshape(ax.get_w_lims(), (3, 2)), axis=1),
        )
