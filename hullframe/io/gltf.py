"""glTF scenes: every placed vertex, in the order of the file's nodes and primitives.

trimesh's loader is not used: it ignores skins and morphs, and renumbers the vertices.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from hullframe.io.gltf_buffers import Asset
from hullframe.io.rows import AXES, UNUSED_VERTICES, PartlyUsedRows, ReadOptions, Rows, join_chunks
from hullframe.io.source import Source

_MOVES_VERTICES = ("draco", "meshopt", "gpu_instancing")
_MAX_PRIMITIVES = 1_000_000


def read_gltf(source: Source, options: ReadOptions) -> Rows:
    with source.blamed("glTF"), np.errstate(all="ignore"):
        asset = Asset(source)
        for name in asset.model.get("extensionsUsed", []):
            if any(word in name for word in _MOVES_VERTICES):
                raise source.error(f"{name} is not supported: export the scene without it")
        matrices, nodes = _scene(asset)
        if sum(len(_primitives(asset, node)) for node, _ in nodes) > _MAX_PRIMITIVES:
            raise source.error(f"places over {_MAX_PRIMITIVES:,} primitives, which is the limit")
        parts = [part for node in nodes for part in _placed_mesh(asset, *node, matrices)]
        absent = len(asset.model.get("meshes", [])) - len({node["mesh"] for node, _ in nodes})
    vertices = join_chunks([vertices for vertices, _ in parts], 3)
    unused = np.concatenate([np.zeros(0, bool), *(unused for _, unused in parts)])
    unused &= not options.all_vertices
    rows = PartlyUsedRows(source, vertices, options, AXES, unused, UNUSED_VERTICES)
    if absent:
        rows.notes.append(f"leaving out {absent} of the meshes, which the default scene lacks")
    return rows


def _primitives(asset: Asset, node: Any) -> list[Any]:
    return asset.item("meshes", node["mesh"])["primitives"]


def _scene(asset: Asset) -> tuple[dict[int, np.ndarray], list[tuple[Any, np.ndarray]]]:
    """Return where each node of the default scene stands, and those nodes that have a mesh."""
    model = asset.model
    nodes = model.get("nodes", [])
    if model.get("scenes"):
        roots = asset.item("scenes", model.get("scene", 0)).get("nodes", [])
    elif any("mesh" in node for node in nodes):
        roots = set(range(len(nodes))).difference(*(node.get("children", ()) for node in nodes))
    else:
        return {}, [({"mesh": mesh}, np.eye(4)) for mesh in range(len(model.get("meshes", [])))]
    placed: dict[int, np.ndarray] = {}
    waiting = [(root, np.eye(4)) for root in roots]
    while waiting:
        node, outer = waiting.pop()
        if node in placed:
            raise ValueError(f"node {node} has two parents")
        placed[node] = outer @ _transform(asset.item("nodes", node))
        waiting += [(child, placed[node]) for child in nodes[node].get("children", [])]
    return placed, [(nodes[node], placed[node]) for node in sorted(placed) if "mesh" in nodes[node]]


def _placed_mesh(
    asset: Asset, node: Any, matrix: np.ndarray, matrices: dict[int, np.ndarray]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return lists of vertices, each with a mask of those that no primitive draws."""
    weights = node.get("weights", asset.item("meshes", node["mesh"]).get("weights", []))
    lists: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    for primitive in _primitives(asset, node):
        attributes, targets = primitive["attributes"], primitive.get("targets", [])
        if "POSITION" not in attributes:
            continue
        # Primitives that differ only in their faces share one list of vertices.
        key = repr(
            [attributes["POSITION"], any(weights) and targets, "skin" in node and attributes]
        )
        if key not in lists:
            vertices = asset.values(attributes["POSITION"], "VEC3")
            for weight, target in zip(weights, targets, strict=False):
                if weight and "POSITION" in target:
                    vertices += weight * asset.values(target["POSITION"], "VEC3")
            if "skin" in node and "JOINTS_0" in attributes:
                vertices = _skinned(asset, vertices, attributes, node["skin"], matrices)
            else:
                vertices = vertices @ matrix[:3, :3].T + matrix[:3, 3]
            lists[key] = vertices, np.ones(len(vertices), bool)
        if "indices" in primitive:
            lists[key][1][asset.values(primitive["indices"], "SCALAR").astype(np.intp)] = False
        else:
            lists[key][1][:] = False
    return list(lists.values())


def _skinned(
    asset: Asset, vertices: np.ndarray, attributes: Any, index: int, matrices: dict[int, np.ndarray]
) -> np.ndarray:
    """Move vertices by their joints. The specification has their own node's transform ignored."""
    skin = asset.item("skins", index)
    joints = np.array([matrices[joint] for joint in skin["joints"]])
    if "inverseBindMatrices" in skin:
        inverses = asset.values(skin["inverseBindMatrices"], "MAT4")[: len(joints)]
        joints = joints @ inverses.reshape(-1, 4, 4).transpose(0, 2, 1)
    moved, total = np.zeros_like(vertices), np.zeros((len(vertices), 1))
    for name in (name for name in attributes if name.startswith("JOINTS_")):
        numbers = asset.values(attributes[name], "VEC4").astype(np.intp)
        weights = asset.values(attributes[name.replace("JOINTS", "WEIGHTS")], "VEC4")
        for number, weight in zip(numbers.T, weights.T[:, :, None], strict=True):
            own = joints[number, :3]
            moved += weight * (np.einsum("nij,nj->ni", own[..., :3], vertices) + own[..., 3])
            total += weight
    return moved / total  # the weights add up to 1, but for their rounding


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
