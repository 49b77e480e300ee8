"""NumPy's NPY and NPZ files. Pickles are never loaded."""

from __future__ import annotations

import io
import tokenize
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction

import numpy as np

from hullframe.errors import InputError
from hullframe.io.rows import LoadedRows, ReadOptions, Rows, SlicedRows, join_chunks, listing
from hullframe.io.source import Source

_DAMAGE = (
    ValueError,
    TypeError,
    EOFError,
    OSError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


class NpyRows(SlicedRows):
    """An NPY file, mapped anew for each chunk so that pages already read leave the memory."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        array = _mapped(source)
        super().__init__(source, _table_shape(source, array), options, array.dtype.names or ())
        if options.columns is None and self.names:
            self.columns = [c for c in self.columns if array.dtype[c].kind in "biuf"]
            self.notes.append(f"using fields {listing(self.coordinate_names)}")
        _as_matrix(source, array[:0], self.columns)

    def _slice(self, start: int, stop: int) -> np.ndarray:
        return _as_matrix(self.source, _mapped(self.source)[start:stop], self.columns)


def read_npz(source: Source, options: ReadOptions) -> Rows:
    """Read the only array of an archive, or the one named points or vertices."""
    arrays = npz_arrays(source, ("points", "vertices"))
    if len(arrays) != 1:
        raise source.error("expected one array, or one named 'points' or 'vertices'")
    (array,) = arrays.values()
    _, width = _table_shape(source, array)
    values = _as_matrix(source, array, range(width))
    return LoadedRows(source, values, options, array.dtype.names or ())


def npz_arrays(source: Source, wanted: Sequence[str]) -> dict[str, np.ndarray]:
    """Load the arrays that are named in `wanted`, or else the only one there is."""
    with source.open() as stream, _loading(source, "NPZ"):
        if not zipfile.is_zipfile(stream):
            raise ValueError("not a zip archive")
        stream.seek(0)
        with np.load(stream, allow_pickle=False) as archive:
            names = [name for name in wanted if name in archive.files] or archive.files
            if len(names) != 1 and not set(names) & set(wanted):
                raise source.error(
                    f"expected one array or the names {listing(wanted)}, "
                    f"found {listing(names) or 'none'}"
                )
            return {name: np.asarray(archive[name]) for name in names}


def _mapped(source: Source) -> np.ndarray:
    with _loading(source, "NPY"):
        return np.lib.format.open_memmap(source.path, mode="r")


@contextmanager
def _loading(source: Source, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        if "allow_pickle" in str(error) or "Python objects" in str(error):
            raise source.error("holds pickled objects, which are never loaded") from error
        raise source.error(f"not a complete {kind} file ({error})") from error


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
