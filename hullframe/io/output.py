"""Writing a result in the format that a file's extension names."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hullframe.errors import InputError
from hullframe.io import arrays, gis, glb, meshes, ply
from hullframe.io.cdd import CddFile, format_cdd
from hullframe.io.rows import join_chunks
from hullframe.io.source import extension
from hullframe.io.table import Table
from hullframe.io.table_writer import table_text

_DELIMITERS = {"": ",", ".csv": ",", ".tsv": "\t", ".txt": " ", ".xyz": " "}
_SHAPES = {".geojson": gis.geojson_bytes, ".wkt": gis.wkt_bytes}
_MESHES = {
    ".ply": ply.ply_bytes,
    ".stl": meshes.stl_bytes,
    ".obj": meshes.obj_bytes,
    ".off": meshes.off_bytes,
    ".glb": glb.glb_bytes,
}

Labelled = tuple[Table, list[list[str]]]


@dataclass(frozen=True)
class Kept:
    """A result, the names of its columns, and a way to fetch its rows with their labels."""

    result: Any
    indices: np.ndarray
    halfspaces: bool
    names: list[str]
    labelled: Callable[[], Labelled | None]
    equations: tuple[np.ndarray, np.ndarray] | None = None


def check_output(path: str, halfspaces: bool, width: int | None = None) -> None:
    """Refuse an extension that is unknown, or that does not fit a space of `width` coordinates."""
    suffix = extension(path)
    known = [*_DELIMITERS, ".npy", ".npz", ".ine" if halfspaces else ".ext", *_MESHES, *_SHAPES]
    if halfspaces:
        known.remove(".xyz")
    if suffix not in known:
        raise InputError(f"cannot write {path}: end its name in one of{' '.join(known)}")
    needed = 2 if suffix in _SHAPES else 3 if suffix in (*_MESHES, ".xyz") else width
    if width not in (None, needed):
        raise InputError(
            f"cannot write {path}: {suffix} needs {needed} coordinates, and the input has {width}"
            + (" (choose with --columns)" if width > (needed or 0) and not halfspaces else "")
        )


def render(kept: Kept, path: str) -> bytes:
    """Return what the file `path` is to hold."""
    suffix = extension(path)
    try:
        if suffix in _SHAPES:
            return _SHAPES[suffix](kept.result.to_shapely())
        if suffix in _MESHES:
            mesh = kept.result.to_trimesh()
            if not len(mesh.faces):
                raise InputError("there are no points to make a mesh of")
            return _MESHES[suffix](np.asarray(mesh.vertices), np.asarray(mesh.faces))
        if suffix == ".npy":
            return arrays.npy_bytes(_values(kept))
        if suffix == ".npz":
            return arrays.npz_bytes(_named_arrays(kept))
        if suffix in (".ine", ".ext"):
            return format_cdd(_as_cdd(kept)).encode()
    except InputError as error:
        raise InputError(f"cannot write {path}: {error}") from error
    return as_table(kept, suffix).encode()


def as_table(kept: Kept, suffix: str = ".csv") -> str:
    if labelled := kept.labelled():
        table, rows = labelled
        names = table.names
        if suffix == ".xyz":
            order = table.columns + [c for c in range(table.layout.width) if c not in table.columns]
            rows = [[row[c] for c in order] for row in rows]
    else:
        names, rows = kept.names, [list(map(str, row)) for row in _values(kept).tolist()]
    return table_text([] if suffix == ".xyz" else names, rows, _DELIMITERS[suffix])


def _beside(*columns: np.ndarray) -> np.ndarray:
    blocks = [column.T if column.ndim == 2 else column[None] for column in columns]
    return join_chunks(blocks, len(columns[0])).T


def _values(kept: Kept) -> np.ndarray:
    """Return the kept rows as one matrix, in which an equation becomes two halfspaces."""
    if not kept.halfspaces:
        return kept.result.points
    rows = _beside(kept.result.A, kept.result.b)
    if kept.equations is None:
        return rows
    equations = _beside(*kept.equations)
    return join_chunks([rows, equations, 0 - equations], rows.shape[1])


def _named_arrays(kept: Kept) -> dict[str, np.ndarray]:
    result = kept.result
    if not kept.halfspaces:
        return {"points": result.points, "indices": kept.indices}
    named = {"A": result.A, "b": result.b, "indices": kept.indices}
    return named | dict(zip(("A_eq", "b_eq"), kept.equations or (), strict=False))


def _as_cdd(kept: Kept) -> CddFile:
    if not kept.halfspaces:
        points = kept.result.points
        return CddFile(_beside(np.ones(len(points), dtype=np.int64), points), "V")
    rows = _beside(kept.result.b, 0 - kept.result.A)
    inequalities = len(rows)
    if kept.equations is not None:
        A_eq, b_eq = kept.equations
        rows = join_chunks([rows, _beside(b_eq, 0 - A_eq)], rows.shape[1])
    return CddFile(rows, "H", linearity=range(inequalities, len(rows)))
