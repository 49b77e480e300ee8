"""MATLAB's .mat files up to version 7, through SciPy."""

from __future__ import annotations

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

from hullframe.io.arrays import named_rows
from hullframe.io.limits import check_expansion
from hullframe.io.rows import ReadOptions, Rows
from hullframe.io.source import Source

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}
_SPARSE, _NUMERIC_CLASSES, _COMPLEX = 5, range(5, 16), 0x800


def read_mat(source: Source, options: ReadOptions) -> Rows:
    return named_rows(source, mat_arrays(source), options)


def mat_arrays(source: Source) -> dict[str, Any]:
    """Return the variables by name, with None for those that are not plain numbers."""
    from scipy.io import loadmat

    data = source.read()
    if data.startswith(b"MATLAB 7.3"):
        raise source.error("this is an HDF5 file of version 7.3: save it with -v7")
    with source.blamed("MAT"):
        others: list[str] = []
        if b"\0" not in data[:4]:  # else it is of version 4
            data, others = _numeric_variables(source, data)
        loaded = loadmat(io.BytesIO(data), mat_dtype=True)
        arrays = {name: value for name, value in loaded.items() if not name.startswith("__")}
        for name, value in arrays.items():
            if hasattr(value, "tocsr"):
                check_expansion(source.name, source.size, 64 * sum(value.shape))
                if value.format == "csc":
                    value.check_format(full_check=True)
                arrays[name] = value.tocsr()
    return arrays | dict.fromkeys(others)


def _numeric_variables(source: Source, data: bytes) -> tuple[bytes, list[str]]:
    """Return a file of the real matrices alone, unpacked, and the names of the other variables.

    SciPy trusts the type codes and sizes in a file, and crashes the process on wrong ones.
    """
    order = "<" if data[126:_HEADER_BYTES] == b"IM" else ">"
    kept, others, expanded = [data[:_HEADER_BYTES]], [], 0
    for kind, content in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            packed, unpacker = content, zlib.decompressobj()
            kind, size = struct.unpack(order + "II", unpacker.decompress(packed, 8))
            check_expansion(source.name, source.size, expanded := expanded + size)
            content = memoryview(unpacker.decompress(unpacker.unconsumed_tail, size + 1))
            if not unpacker.eof:
                raise ValueError("a compressed variable is cut short")
        if kind != _MATRIX:
            raise ValueError("expected a variable")
        parts = list(_elements(content, order))
        (flags,) = struct.unpack_from(order + "I", parts[0][1])
        if flags & 0xFF not in _NUMERIC_CLASSES or flags & _COMPLEX:
            name = next(part for kind, part in parts if kind == 1)
            others += [bytes(name).decode("latin-1")] * bool(name)
            continue
        needed = 6 if flags & 0xFF == _SPARSE else 4
        if len(parts) != needed or len(parts[0][1]) != 8 or {k for k, _ in parts} - _PLAIN_TYPES:
            raise ValueError("a matrix is damaged")
        shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
        if min(shape) < 0 or (needed == 4 and math.prod(shape) > len(content)):
            raise ValueError("a matrix is larger than its data")
        kept += [struct.pack(order + "II", _MATRIX, len(content)), bytes(content)]
    return b"".join(kept), others


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        start, following = at + 8, at + 8 + size + (-size % 8) * (kind != _COMPRESSED)
        if kind >> 16:  # up to four bytes share the tag
            kind, size, start, following = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        if start + size > min(following, len(data)):
            raise ValueError("a variable is cut short")
        yield kind, data[start : start + size]
        at = following
