"""Binary glTF scenes: every placed vertex, in the order of the file's nodes and primitives."""

from __future__ import annotations

import json
import struct
from typing import Any

import numpy as np

from hullframe.errors import InputError
from hullframe.io.rows import MeshRows, ReadOptions, Rows, join_chunks
from hullframe.io.source import Source

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_MOVES_VERTICES = ("draco", "meshopt", "gpu_instancing")


def read_glb(source: Source, options: ReadOptions) -> Rows:
    data = source.head(source.size)
    try:
        magic, version, _, length = struct.unpack_from("<4sIII", data)
        if magic != b"glTF" or version != 2:
            raise source.error("not a GLB file of version 2")
        model, buffer = json.loads(data[20 : 20 + length]), data[28 + length :]
        for name in model.get("extensionsUsed", []):
            if any(word in name for word in _MOVES_VERTICES):
                raise source.error(f"{name} is not supported: export the scene without it")
        vertices, corners = _scene(model, buffer)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, struct.error) as error:
        raise source.error(f"not a complete GLB file ({error})") from error
    return MeshRows(source, vertices, corners, options)


def _scene(model: dict[str, Any], buffer: bytes) -> tuple[np.ndarray, np.ndarray]:
    """Return the placed vertices, and the numbers of those that primitives use."""
    parts, corners, count = [], [np.arange(0)], 0
    for mesh, matrix in _placed_meshes(model):
        # Primitives that differ only in their faces share one list of vertices.
        spans = {}
        for primitive in model["meshes"][mesh]["primitives"]:
            if (accessor := primitive["attributes"].get("POSITION")) is None:
                continue
            if accessor not in spans:
                parts.append(_values(model, buffer, accessor, 3) @ matrix[:3, :3].T + matrix[:3, 3])
                spans[accessor] = np.arange(count, count + len(parts[-1]))
                count += len(parts[-1])
            used = spans[accessor]
            if "indices" in primitive:
                used = used[_values(model, buffer, primitive["indices"], 1)[:, 0].astype(np.intp)]
            corners.append(used)
    return join_chunks(parts, 3), np.concatenate(corners)


def _placed_meshes(model: dict[str, Any]) -> list[tuple[int, np.ndarray]]:
    if not model.get("scenes"):
        return [(mesh, np.eye(4)) for mesh in range(len(model.get("meshes", [])))]
    nodes, placed = model.get("nodes", []), {}
    roots = model["scenes"][model.get("scene", 0)].get("nodes", [])
    waiting = [(root, np.eye(4)) for root in roots]
    while waiting:
        node, outer = waiting.pop()
        if node in placed:
            raise ValueError(f"node {node} has two parents")
        placed[node] = outer @ _transform(nodes[node])
        waiting += [(child, placed[node]) for child in nodes[node].get("children", [])]
    return [(nodes[node]["mesh"], placed[node]) for node in sorted(placed) if "mesh" in nodes[node]]


def _transform(node: dict[str, Any]) -> np.ndarray:
    if "matrix" in node:
        return np.array(node["matrix"], dtype=float).reshape(4, 4).T
    quaternion = np.array(node.get("rotation", (0, 0, 0, 1)), dtype=float)
    if not quaternion.any():
        raise ValueError("a rotation is zero")
    x, y, z, w = quaternion / np.linalg.norm(quaternion)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] = (np.eye(3) + 2 * w * cross + 2 * cross @ cross) * node.get("scale", 1)
    matrix[:3, 3] = node.get("translation", 0)
    return matrix


def _values(model: dict[str, Any], buffer: bytes, index: int, width: int) -> np.ndarray:
    accessor = model["accessors"][index]
    kind = np.dtype(_COMPONENTS[accessor["componentType"]])
    if "bufferView" in accessor:
        values = _view(model, buffer, accessor, kind, (accessor["count"], width)).astype(float)
    else:
        values = np.zeros((accessor["count"], width))
    if sparse := accessor.get("sparse"):
        index_kind = np.dtype(_COMPONENTS[sparse["indices"]["componentType"]])
        rows = _view(model, buffer, sparse["indices"], index_kind, (sparse["count"], 1))
        values[rows[:, 0]] = _view(model, buffer, sparse["values"], kind, (sparse["count"], width))
    if accessor.get("normalized"):
        values = np.maximum(values / np.iinfo(kind).max, -1)
    return values


def _view(
    model: dict[str, Any], buffer: bytes, user: Any, kind: np.dtype, shape: tuple[int, int]
) -> np.ndarray:
    view = model["bufferViews"][user["bufferView"]]
    if "uri" in model["buffers"][view["buffer"]]:
        raise ValueError("its vertices are kept in another file")
    offset = view.get("byteOffset", 0) + user.get("byteOffset", 0)
    strides = view.get("byteStride", shape[1] * kind.itemsize), kind.itemsize
    if offset < 0 or strides[0] <= 0 or not buffer:
        raise ValueError("a buffer view is out of range")
    return np.ndarray(shape, kind, buffer, offset, strides)


def glb_bytes(vertices: np.ndarray, faces: np.ndarray) -> bytes:
    import trimesh

    # The format holds single precision, so an offset as large as a survey's goes in the node.
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    placement = np.eye(4)
    placement[:3, 3] = np.where(np.minimum(abs(low), abs(high)) > high - low, low, 0)
    scene = trimesh.Scene()
    mesh = trimesh.Trimesh(vertices - placement[:3, 3], faces, process=False)
    scene.add_geometry(mesh, geom_name="hull", transform=placement)
    return trimesh.exchange.gltf.export_glb(scene)
