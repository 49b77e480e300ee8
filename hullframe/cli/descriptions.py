"""Writing a polyhedron's vertices or facets in the format that a file's extension names."""

from __future__ import annotations

import contextlib
from types import SimpleNamespace

import numpy as np

from hullframe.base.vectors import rationals
from hullframe.errors import InputError
from hullframe.io.cdd import FLOAT_FRACTIONS, CddFile, format_cdd
from hullframe.io.output import Kept, check_output, render
from hullframe.io.packing import compressed
from hullframe.io.source import extension
from hullframe.polyhedra.numbers import plain, stacked
from hullframe.polyhedra.polyhedron import Polyhedron


def _is_cdd(path: str) -> bool:
    """As for lrs, any name will do, unless it is that of another format."""
    with contextlib.suppress(InputError):
        check_output(path, halfspaces=False)
        return extension(path) in ("", ".ext")
    return True


def check_description(path: str, width: int, *, facets: bool) -> None:
    if not _is_cdd(path):
        check_output(path, halfspaces=facets, width=width)


def description_bytes(
    polyhedron: Polyhedron, path: str, *, facets: bool, name: str = "", real: bool = False
) -> bytes:
    if _is_cdd(path):
        return compressed(_cdd_text(polyhedron, name, facets=facets, real=real).encode(), path)
    shapes = {"to_shapely": polyhedron.to_shapely, "to_trimesh": polyhedron.to_trimesh}
    if facets:
        rows = SimpleNamespace(A=polyhedron.A, b=polyhedron.b, **shapes)
    elif polyhedron.is_bounded:
        rows = SimpleNamespace(points=polyhedron.vertices, **shapes)
    else:
        raise InputError(f"cannot write {path}: the set is unbounded, and only .ext holds rays")
    equations = (polyhedron.A_eq, polyhedron.b_eq) if facets and len(polyhedron.A_eq) else None
    indices = np.arange(len(rows.A if facets else rows.points))
    return compressed(render(Kept(rows, indices, facets, [], lambda: None, equations), path), path)


def _cdd_text(polyhedron: Polyhedron, name: str, *, facets: bool, real: bool) -> str:
    description = polyhedron._pair.constraints if facets else polyhedron._pair.generators
    lines = description.line_rows()
    rows = stacked(lines, description.rows())
    if facets and not len(rows):  # lrs refuses a file with no rows; this one says 1 >= 0
        rows = np.eye(1, rows.shape[1], dtype=rows.dtype)
    heading = ""
    if rows.dtype == np.float64 and (polyhedron.exact or not real):
        rows, heading = plain(rationals(rows)), "" if polyhedron.exact else f"{FLOAT_FRACTIONS}\n"
    file = CddFile(rows, "H" if facets else "V", linearity=range(len(lines)), name=name)
    return heading + format_cdd(file)
