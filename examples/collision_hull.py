"""Make convex collision shapes for a mesh: the exact hull, and a lighter one within 2 mm.

Pass the path of a mesh in metres, or nothing for a generated table.
"""

import sys

import trimesh

import hullframe as hf


def round_table() -> trimesh.Trimesh:
    top = trimesh.creation.cylinder(radius=0.5, height=0.04, sections=256)
    stem = trimesh.creation.cylinder(radius=0.04, height=0.7, sections=64)
    foot = trimesh.creation.box(extents=(0.5, 0.5, 0.04))
    top.apply_translation((0, 0, 0.37))
    foot.apply_translation((0, 0, -0.37))
    return trimesh.util.concatenate([top, stem, foot]).subdivide()


mesh = trimesh.load(sys.argv[1]) if len(sys.argv) > 1 else round_table()

for name, tol in [("exact hull", None), ("within 2 mm", 0.002)]:
    frame = hf.extreme_points(mesh, tol=tol)
    hull = frame.to_trimesh()
    print(
        f"{name}: {len(frame.indices)} of {len(frame.mask)} vertices, {len(hull.faces)} triangles, "
        f"volume {hull.volume:.4f}, watertight: {hull.is_watertight}"
    )

# The tolerance is a guarantee: no vertex of the mesh is more than 2 mm outside the lighter hull.
print("verified:", bool(frame.verify()))
