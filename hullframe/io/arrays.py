"""NumPy's NPY and NPZ files. Pickles are never loaded."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np

from hullframe.errors import InputError
from hullframe.io.limits import check_expansion, check_width
from hullframe.io.rows import (
    AXES,
    LoadedRows,
    ReadOptions,
    Rows,
    SlicedRows,
    choose_part,
    join_chunks,
    listing,
    other_columns,
)
from hullframe.io.source import Source

_POINT_NAMES = ("points", "vertices")
_CSR_PARTS = ("data", "indices", "indptr", "shape")


class NpyRows(SlicedRows):
    """An NPY file, mapped anew for each chunk so that pages already read leave the memory."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        with source.open() as stream, source.blamed("NPY"):
            _check_header(source, stream, source.size)
        array = _mapped(source)
        super().__init__(source, _table_shape(source, array), options, array.dtype.names or ())
        if options.columns is None and self.names:
            self.columns = [c for c in self.columns if array.dtype[c].kind in "biuf"]
            self.notes += other_columns(self.names, self.columns, options)
        _as_matrix(source, array[:0], self.columns)

    def chunks(self) -> Iterator[np.ndarray]:
        for span in self.spans():
            array = _mapped(self.source)[span.start : span.stop]
            yield self.finite(_as_matrix(self.source, array, self.columns), span.start)


def read_npz(source: Source, options: ReadOptions) -> Rows:
    return named_rows(source, npz_arrays(source), options)


def named_rows(source: Source, arrays: dict[str, Any], options: ReadOptions) -> Rows:
    """Read the array that `options.part` names, or points or vertices, or the only matrix."""
    names = list(arrays)
    if options.part is None and (axes := _axis_vectors(arrays)):
        values = join_chunks([arrays[name].reshape(1, -1) for name in axes], 0).T
        rows: Rows = LoadedRows(source, _as_matrix(source, values, range(len(axes))), options, axes)
        others = [name for name in names if name not in axes]
        rows.notes += [f"reading {listing(axes)}, not {listing(others)}"] * bool(others)
        return rows
    if options.part is None:
        matrices = [name for name in names if _is_matrix(arrays[name])]
        names = [name for name in names if name.lower() in _POINT_NAMES] or matrices or names
        if {"A", "b"} <= set(arrays) and "A" in names:
            raise source.error("found A, b: use hullframe halfspaces, or choose with --part")
    name = choose_part(source, names, options.part, "arrays")
    if arrays[name] is None:
        raise source.error(f"{name} is not a matrix of real numbers")
    rows = matrix_rows(source, arrays[name], options)
    if options.part is None and (others := [other for other in arrays if other != name]):
        rows.notes.append(f"reading {name}, not {listing(others)}: choose with --part")
    return rows


def is_vector(array: Any) -> bool:
    return isinstance(array, np.ndarray) and array.size > 1 and array.size in array.shape


def _axis_vectors(arrays: dict[str, Any]) -> list[str]:
    """Return x, y and any z, if they are vectors of one length and the file has no matrix."""
    axes = [name for axis in AXES for name in arrays if name.lower() == axis]
    if [name.lower() for name in axes] not in (["x", "y"], ["x", "y", "z"]):
        return []
    if any(_is_matrix(array) and not is_vector(array) for array in arrays.values()):
        return []
    vectors = [arrays[name] for name in axes]
    plain = all(is_vector(vector) and vector.dtype.kind in "iuf" for vector in vectors)
    return axes if plain and len({vector.size for vector in vectors}) == 1 else []


def _is_matrix(array: Any) -> bool:
    if array is None:
        return False
    return bool(array.dtype.names) or (array.ndim == 2 and array.shape != (1, 1))


def matrix_rows(source: Source, array: Any, options: ReadOptions) -> Rows:
    """Read a dense or sparse array that is in memory."""
    count, width = _table_shape(source, array)
    check_width(source.name, width)
    if hasattr(array, "toarray"):
        check_expansion(source.name, source.size, 8 * count * width)
        array = array.toarray()
    values = array if array.dtype == object else _as_matrix(source, array, range(width))
    return LoadedRows(source, values, options, array.dtype.names or ())


def npz_arrays(source: Source) -> dict[str, Any]:
    """Return the arrays by name, with None for those that hold pickles."""
    from hullframe.io.archives import member_names, open_zip

    arrays: dict[str, Any] = {}
    with open_zip(source, "NPZ") as archive:
        members = list(map(archive.getinfo, member_names(archive)))
        for member in members:
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as stream:
                try:
                    _check_header(source, stream, member.file_size)
                except _PickleError:
                    if len(members) == 1:
                        raise
                    arrays[name] = None
                    continue
                stream.seek(0)
                arrays[name] = np.lib.format.read_array(stream, allow_pickle=False)
        return _with_sparse_matrices(source, arrays)


def _with_sparse_matrices(source: Source, arrays: dict[str, Any]) -> dict[str, Any]:
    """Join what SciPy's save_npz wrote, and A_data, A_indices, A_indptr and A_shape (CSR) to A."""
    for prefix in [name.removesuffix("shape") for name in arrays if name.endswith("shape")]:
        layout = arrays[prefix + "format"].item() if prefix + "format" in arrays else "csr"
        layout = layout.decode() if isinstance(layout, bytes) else layout
        parts = ("data", "row", "col", "shape") if layout == "coo" else _CSR_PARTS
        if layout not in ("csr", "csc", "coo") or not all(prefix + p in arrays for p in parts):
            continue
        from scipy import sparse

        data, first, second, shape = (arrays.pop(prefix + part) for part in parts)
        check_expansion(source.name, source.size, 64 * sum(shape.tolist()))
        entries = (data, (first, second)) if layout == "coo" else (data, first, second)
        matrix = getattr(sparse, f"{layout}_array")(entries, tuple(shape.tolist()))
        if layout != "coo":
            matrix.check_format(full_check=True)
        for extra in ("format", "_is_array"):
            arrays.pop(prefix + extra, None)
        arrays[prefix.rstrip("_") or "matrix"] = matrix.tocsr()
    return arrays


class _PickleError(InputError):
    pass


def _check_header(source: Source, stream: BinaryIO | Any, size: int) -> None:
    """Check that one array fills the file. NumPy would ignore a second one."""
    npy = np.lib.format
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise _PickleError(f"{source.name}: holds pickled objects, which are never loaded")
    if math.prod(shape) * dtype.itemsize != size - stream.tell() or not dtype.itemsize:
        raise ValueError(f"{size - stream.tell():,} bytes follow a header for the shape {shape}")


def _mapped(source: Source) -> np.ndarray:
    with source.blamed("NPY"):
        if source.content is not None:
            return np.lib.format.read_array(io.BytesIO(source.content), allow_pickle=False)
        return np.lib.format.open_memmap(source.path, mode="r")


def _table_shape(source: Source, array: np.ndarray) -> tuple[int, int]:
    if array.dtype.names and array.ndim == 1:
        return len(array), len(array.dtype.names)
    if array.dtype.names or array.ndim != 2 or array.shape[1] == 0:
        raise source.error(f"expected an array of shape (rows, columns), found {array.shape}")
    return array.shape[0], array.shape[1]


def _as_matrix(source: Source, array: np.ndarray, columns: Sequence[int]) -> np.ndarray:
    """Copy the chosen columns or fields."""
    names = array.dtype.names
    for dtype in [array.dtype[c] for c in columns] if names and columns else [array.dtype]:
        if dtype.kind not in "biuf":
            raise source.error(f"expected real numbers, found {dtype}")
    if names:
        fields = [np.array(array[names[c]])[None] for c in columns]
        return join_chunks(fields, len(array)).T
    if list(columns) == list(range(array.shape[1])):
        return np.array(array, order="C", dtype=array.dtype.newbyteorder("="))
    return np.asarray(array).take(columns, axis=1)


def npy_bytes(values: np.ndarray) -> bytes:
    stream = io.BytesIO()
    np.save(stream, _storable(values), allow_pickle=False)
    return stream.getvalue()


def npz_bytes(arrays: dict[str, np.ndarray]) -> bytes:
    stream = io.BytesIO()
    np.savez(stream, **{name: _storable(array) for name, array in arrays.items()})  # type: ignore[arg-type]
    return stream.getvalue()


def _storable(values: np.ndarray) -> np.ndarray:
    """Return exact numbers as a plain array, where it would read back as the same numbers."""
    if values.dtype != object:
        return values
    flat = values.ravel().tolist()
    if all(abs(value) < 2**63 and value == int(value) for value in flat):
        return values.astype(np.int64)
    if not all(map(_fits_a_float, flat)):
        raise InputError("NumPy's files cannot hold these exact numbers: write .csv instead")
    return values.astype(float)


def _fits_a_float(value: int | Fraction | float) -> bool:
    try:
        return value == float(value) or value == Fraction(repr(float(value)))
    except OverflowError:
        return False
