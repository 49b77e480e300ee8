"""Writing a result in the format that a file's extension names."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hullframe.errors import InputError
from hullframe.io.rows import Rows, join_chunks
from hullframe.io.source import extension
from hullframe.io.table_writer import table_text

_DELIMITERS = {"": ",", ".csv": ",", ".tsv": "\t", ".txt": " ", ".xyz": " "}
_SHAPES = (".geojson", ".wkt")
# The module that has ply_bytes, and so on.
_MESHES = {".ply": "ply", ".stl": "meshes", ".obj": "meshes", ".off": "meshes", ".glb": "gltf"}

Labelled = tuple[Rows, list[list[str]]]


class Kept(NamedTuple):
    """A result, the names of its columns, and a way to fetch its rows with their labels.

    `write`, if given, writes the output file instead of `render`.
    """

    result: Any
    indices: np.ndarray
    halfspaces: bool
    names: list[str]
    labelled: Callable[[], Labelled | None]
    equations: tuple[Any, np.ndarray] | None = None
    write: Callable[[str], None] | None = None
    crs: str | None = None


def check_output(path: str, *, halfspaces: bool, width: int | None = None) -> None:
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
    from hullframe.io import arrays, geojson, wkt

    suffix = extension(path)
    try:
        if suffix == ".geojson":
            return geojson.geojson_bytes(kept.result.to_shapely(), kept.crs)
        if suffix == ".wkt":
            return wkt.wkt_bytes(kept.result.to_shapely())
        if suffix in _MESHES:
            mesh = kept.result.to_trimesh()
            if not len(mesh.faces):
                raise InputError("there are no points to make a mesh of")
            module = importlib.import_module(f"hullframe.io.{_MESHES[suffix]}")
            return getattr(module, f"{suffix[1:]}_bytes")(
                np.asarray(mesh.vertices), np.asarray(mesh.faces)
            )
        if suffix == ".npy":
            return arrays.npy_bytes(_values(kept))
        if suffix == ".npz":
            return arrays.npz_bytes(_named_arrays(kept))
        if suffix in (".ine", ".ext"):
            return _as_cdd(kept).encode()
    except InputError as error:
        raise InputError(f"cannot write {path}: {error}") from error
    return as_table(kept, suffix).encode()


def as_table(kept: Kept, suffix: str = ".csv") -> str:
    if labelled := kept.labelled():
        table, rows = labelled
        names = table.names
        if suffix == ".xyz" and rows:
            order = table.columns + [c for c in range(len(rows[0])) if c not in table.columns]
            rows = [[row[c] for c in order] for row in rows]
    else:
        names, rows = kept.names, [list(map(str, row)) for row in _values(kept).tolist()]
        names = [*names[:-1], "b"] if kept.halfspaces and names else names  # not "at_least"
    return table_text([] if suffix == ".xyz" else names, rows, _DELIMITERS[suffix])


def _beside(*columns: np.ndarray) -> np.ndarray:
    blocks = [column.T if column.ndim == 2 else column[None] for column in columns]
    return join_chunks(blocks, len(columns[0])).T


def _equations(kept: Kept) -> list[np.ndarray]:
    return [part.toarray() if hasattr(part, "toarray") else part for part in kept.equations or ()]


def _values(kept: Kept) -> np.ndarray:
    """Return the kept rows as one matrix, in which an equation becomes two halfspaces."""
    if not kept.halfspaces:
        return kept.result.points
    rows = _beside(kept.result.A, kept.result.b)
    if kept.equations is None:
        return rows
    equations = _beside(*_equations(kept))
    return join_chunks([rows, equations, 0 - equations], rows.shape[1])


def _named_arrays(kept: Kept) -> dict[str, np.ndarray]:
    result = kept.result
    if not kept.halfspaces:
        return {"points": result.points, "indices": kept.indices}
    named = {"A": result.A, "b": result.b, "indices": kept.indices}
    return named | dict(zip(("A_eq", "b_eq"), _equations(kept), strict=False))


def _as_cdd(kept: Kept) -> str:
    from hullframe.io.cdd import CddFile, format_cdd

    if not kept.halfspaces:
        points = kept.result.points
        return format_cdd(CddFile(_beside(np.ones(len(points), dtype=np.int64), points), "V"))
    rows = _beside(kept.result.b, 0 - kept.result.A)
    inequalities = len(rows)
    if kept.equations is not None:
        A_eq, b_eq = _equations(kept)
        rows = join_chunks([rows, _beside(b_eq, 0 - A_eq)], rows.shape[1])
    return format_cdd(CddFile(rows, "H", linearity=range(inequalities, len(rows))))
