"""The JSON of a .gltf or .glb file, and the arrays that its accessors describe."""

from __future__ import annotations

import base64
import json
import os
import struct
from typing import Any
from urllib.parse import unquote

import numpy as np

from hullframe.io.limits import check_expansion
from hullframe.io.source import Source
from hullframe.io.text import text_of

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4, "MAT4": 16}


class Asset:
    """A file's `model`, whose buffers are loaded when first used."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._buffers: dict[int, bytes] = {}
        self._size, self._spent = source.size, 0
        if source.head(4) == b"glTF":
            data = source.read()
            version, _, length = struct.unpack_from("<III", data, 4)
            self.model, self._binary = json.loads(data[20 : 20 + length]), data[28 + length :]
        else:
            self.model, self._binary = json.loads(text_of(source)), b""
            version = int(self.model["asset"]["version"].partition(".")[0])
        if version != 2:
            raise source.error(f"this is glTF {version}, and only version 2 is read")

    def item(self, kind: str, index: int) -> Any:
        if not 0 <= index < len(self.model.get(kind, ())):
            raise ValueError(f"{kind} has no entry {index}")
        return self.model[kind][index]

    def values(self, index: int, kind: str) -> np.ndarray:
        """Return an accessor's elements as rows of floats."""
        accessor = self.item("accessors", index)
        if accessor["type"] != kind:
            raise ValueError(f"accessor {index} is no {kind}")
        number, shape = _number_type(accessor), (accessor["count"], _WIDTHS[kind])
        stored = self._view(accessor, number, shape) if "bufferView" in accessor else None
        # Instances use the same bytes again and again, so each use counts.
        self._spent += 8 * int(shape[0]) * shape[1]
        check_expansion(self.source.name, self._size, self._spent)
        values = np.zeros(shape) if stored is None else stored.astype(float)
        if sparse := accessor.get("sparse"):
            count, indices = sparse["count"], sparse["indices"]
            rows = self._view(indices, _number_type(indices), (count, 1))[:, 0]
            values[rows] = self._view(sparse["values"], number, (count, shape[1]))
        if accessor.get("normalized"):
            values = np.maximum(values / np.iinfo(number).max, -1)
        return values

    def _view(self, user: Any, number: np.dtype, shape: tuple[int, int]) -> np.ndarray:
        view = self.item("bufferViews", user["bufferView"])
        start, offset = view.get("byteOffset", 0), user.get("byteOffset", 0)
        data = memoryview(self._buffer(view["buffer"]))[start : start + view["byteLength"]]
        element = shape[1] * number.itemsize
        stride = view.get("byteStride", element)
        end = offset + stride * (shape[0] - 1) + element
        if min(start, offset, stride - element, shape[0] - 1) < 0 or end > len(data):
            raise ValueError("an accessor reaches beyond its buffer view")
        return np.ndarray(shape, number, data, offset, (stride, number.itemsize))

    def _buffer(self, index: int) -> bytes:
        if index not in self._buffers:
            uri = self.item("buffers", index).get("uri")
            if uri is None:
                self._buffers[index] = self._binary
            elif uri.startswith("data:"):
                self._buffers[index] = base64.b64decode(uri.partition("base64,")[2], validate=True)
            else:
                self._buffers[index] = self._external(unquote(uri))
        return self._buffers[index]

    def _external(self, relative: str) -> bytes:
        """Read a file in the scene's own folder or below it. Nothing is fetched."""
        inside = not (os.path.isabs(relative) or os.path.normpath(relative).startswith(".."))
        path = os.path.join(os.path.dirname(self.source.name), relative)
        if not (file := self.source.neighbour(path) if inside else None):
            raise self.source.error(
                f"its vertices are in {relative:.80}, which is not in its folder"
            )
        self._size = max(self._size, file.size)
        self._spent += file.size
        check_expansion(self.source.name, self._size, self._spent)
        return file.read()


def _number_type(accessor: Any) -> np.dtype:
    return np.dtype(_COMPONENTS[accessor["componentType"]])
