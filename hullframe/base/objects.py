"""Coordinates out of the objects of shapely, trimesh, pandas, polars, Arrow, OpenCV and SciPy.

None of those packages is imported here: if the caller holds one of their objects, the package is
in ``sys.modules`` already.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from hullframe.base.columns import (
    arrow_column,
    column_numbers,
    exceeds_floats,
    field_columns,
    pandas_column,
    saved_index,
    table_coordinates,
)
from hullframe.errors import InputError


def coordinates(obj: Any) -> object:
    """Return the numbers in a geometry or a table as an array, and anything else unchanged."""
    if _is_instance(obj, "pandas", "DataFrame"):
        return _pandas_coordinates(obj)
    if _is_instance(obj, "polars", "LazyFrame"):
        raise InputError("the frame is lazy: pass frame.collect()")
    if _is_instance(obj, "polars", "DataFrame"):
        return _arrow_coordinates(obj.columns, obj.get_columns())
    if _is_instance(obj, "polars", "Series") and obj.dtype.is_nested():
        return obj.to_list()
    if _is_instance(obj, "pyarrow", "RecordBatch"):
        obj = sys.modules["pyarrow"].Table.from_batches([obj])
    if _is_instance(obj, "pyarrow", "Table"):
        return _arrow_coordinates(obj.column_names, obj.columns, saved_index(obj.schema))
    if isinstance(obj, np.ndarray) and obj.dtype.names and obj.ndim == 1:
        return table_coordinates(field_columns(obj))
    if _are_contours(obj):
        return np.concatenate(obj)
    if _is_instance(obj, "trimesh", "Scene"):
        return _scene_vertices(obj)
    if _is_instance(obj, "trimesh.parent", "Geometry"):
        return _vertices(obj)
    if _is_instance(obj, "shapely", "Geometry"):
        return _shapely_coordinates([obj])
    if _is_instance(obj, "shapely.geometry.base", "GeometrySequence"):
        return _shapely_coordinates(obj)
    if _holds_geometries(obj):
        return _shapely_coordinates(obj)
    if _is_instance(obj, "pandas", "Series"):
        return _series_values(obj)
    return obj


def from_scipy_halfspaces(stacked: Any) -> tuple[np.ndarray, np.ndarray]:
    """Split SciPy's stacked halfspaces into the ``A`` and ``b`` of ``A x <= b``.

    Parameters
    ----------
    stacked : array_like, shape (n, d + 1)
        Rows ``[normal, offset]`` that mean ``normal . x + offset <= 0``: the input of
        ``scipy.spatial.HalfspaceIntersection``, or ``ConvexHull.equations``.

    Returns
    -------
    A : ndarray, shape (n, d)
    b : ndarray, shape (n,)
        New arrays with the rows in the same order. Exact numbers stay exact.

    Examples
    --------
    >>> import hullframe as hf
    >>> A, b = hf.from_scipy_halfspaces([[1, 0, -2], [1, 0, -5], [0, -1, 0]])
    >>> b
    array([2, 5, 0])
    >>> hf.prune_halfspaces(A, b).indices
    array([0, 2])
    """
    given = coordinates(stacked)
    try:
        rows = np.asanyarray(given)
    except ValueError:
        raise InputError("the stacked halfspaces have rows of different lengths") from None
    if rows.ndim != 2 or rows.shape[1] < 2:
        got = f"shape {rows.shape}" if rows.ndim else f"a {type(stacked).__name__}"
        raise InputError(
            "stacked halfspaces are an array of rows [normal, offset], such as "
            f"ConvexHull.equations, but got {got}"
        )
    # Negation wraps unsigned integers and the lowest signed one, and NumPy rounds a list that
    # mixes large integers with others. Python's own numbers do neither.
    wraps = rows.dtype.kind in "bu" or (
        rows.dtype.kind == "i" and (rows == np.iinfo(rows.dtype).min).any()
    )
    rounded = given is not rows and rows.dtype.kind == "f" and exceeds_floats(rows)
    if wraps or rounded:
        rows = np.array(given, dtype=object, subok=True)
    try:
        if rows.dtype.kind == "O":
            return rows[:, :-1].copy(), np.frompyfunc(_negated, 1, 1)(rows[:, -1])
        return rows[:, :-1].copy(), 0 - rows[:, -1]
    except TypeError:
        raise InputError("the stacked halfspaces hold something other than numbers") from None


def _negated(number: Any) -> Any:
    # A minus sign would round a Decimal to the precision of the current context.
    return number.copy_negate() if isinstance(number, Decimal) else 0 - number


def _is_instance(obj: object, module: str, name: str) -> bool:
    return isinstance(obj, getattr(sys.modules.get(module), name, ()))


def _holds_geometries(obj: Any) -> bool:
    """Tell whether `obj` is a sequence whose first entry that is not missing is shapely's."""
    if isinstance(obj, list | tuple):
        entries = obj
    elif getattr(getattr(obj, "dtype", None), "kind", None) == "O" and (
        isinstance(obj, np.ndarray)
        or _is_instance(obj, "pandas", "Series")
        or _is_instance(obj, "pandas.api.extensions", "ExtensionArray")
    ):
        entries = obj.flat if isinstance(obj, np.ndarray) else obj  # type: ignore[assignment]
    else:
        return False
    first = next((entry for entry in entries if entry is not None), None)
    return _is_instance(first, "shapely", "Geometry")


def _shapely_coordinates(sequence: Any) -> np.ndarray:
    """Return the rows of ``shapely.get_coordinates``, with z where the geometries have one."""
    shapely = sys.modules["shapely"]
    entries = sequence.flat if isinstance(sequence, np.ndarray) else sequence
    geometries = np.fromiter(entries, dtype=object)
    strays = np.flatnonzero(~shapely.is_geometry(geometries))
    if len(strays):
        raise InputError(f"row {strays[0]} is {geometries[strays[0]]!r:.40}, not a geometry")
    empty = shapely.is_empty(geometries)
    all_points = (shapely.get_type_id(geometries[~empty]) == shapely.GeometryType.POINT).all()
    if all_points and empty.any() and not empty.all():
        # Skipping it would shift the index of every later point.
        raise InputError(f"row {empty.argmax()} is an empty geometry among points")
    has_z = bool(shapely.has_z(geometries).any())
    points, owners = shapely.get_coordinates(geometries, include_z=has_z, return_index=True)
    if has_z and np.isnan(points[:, 2]).any():
        raise InputError(
            f"geometry {owners[np.isnan(points[:, 2]).argmax()]} has a point with no z while "
            "other points have one: use shapely.force_2d or shapely.force_3d"
        )
    return points


def _vertices(geometry: Any) -> np.ndarray:
    if not hasattr(geometry, "vertices"):
        raise InputError(f"a {type(geometry).__name__} has no vertices: pass a mesh or points")
    if any(type(entity).__name__ != "Line" for entity in getattr(geometry, "entities", ())):
        raise InputError("the path has curves, which its vertices do not outline: pass its points")
    vertices = np.asarray(geometry.vertices)
    return vertices if vertices.ndim == 2 else np.empty((0, 3))


def _scene_vertices(scene: Any) -> np.ndarray:
    """Stack the vertices of every instance where it stands, in the order of ``scene.dump()``."""
    parts = [np.empty((0, 3))]
    for node in scene.graph.nodes_geometry:
        transform, name = scene.graph[node]
        if name in scene.geometry:
            vertices = _vertices(scene.geometry[name])
            parts.append(vertices @ transform[:3, : vertices.shape[1]].T + transform[:3, 3])
    return np.concatenate(parts)


def _pandas_coordinates(table: Any) -> np.ndarray:
    """Return a DataFrame's geometry column if it has one, or else its numeric columns."""
    columns = [column for _, column in table.items()]
    shapes = [column for column in columns if _holds_geometries(column)]
    if len(shapes) > 1:
        names = ", ".join(repr(column.name) for column in shapes)
        raise InputError(f"the table has several geometry columns ({names}): pass one")
    if shapes:
        return _shapely_coordinates(shapes[0])
    # This is what read_csv makes of the index that to_csv wrote.
    index = int("Unnamed: 0" in table.columns[:1] and "Unnamed: 1" not in table.columns)
    return table_coordinates(list(map(pandas_column, columns[index:])), dropped=index)


def _arrow_coordinates(names: list[str], columns: list[Any], index: Sequence[str] = ()) -> object:
    """Leave out the index that pandas saved, whose header in a CSV file is empty."""
    unnamed = names[:1] if len(names) > 1 and names[0] in ("", "Unnamed: 0") else []
    labels = {*index, *unnamed}
    kept = [
        arrow_column(*pair) for pair in zip(names, columns, strict=True) if pair[0] not in labels
    ]
    return table_coordinates(kept, dropped=len(names) - len(kept))


def _series_values(series: Any) -> object:
    if series.dtype.kind in "biuf":
        return column_numbers(pandas_column(series))
    return series.tolist()  # exact numbers, or one whole row in each cell


def _are_contours(obj: object) -> bool:
    """Tell whether `obj` is a list of arrays of shape (n, 1, 2), as cv2.findContours gives."""
    if not isinstance(obj, list | tuple) or not obj:
        return False
    return all(isinstance(part, np.ndarray) and part.shape[1:] == (1, 2) for part in obj)
