"""Starting from a neighbour's proof, where points come in the order of a tree."""

from __future__ import annotations

from hullframe.kernels.precondition.cloud import Cloud, point_at
from hullframe.kernels.pricing.ray_shooting import NONE, set_direction
from hullframe.kernels.pricing.tree import Tree
from hullframe.kernels.pricing.workspace import Task, Workspace, find_violator, score_margin
from hullframe.kernels.runtime.primitives import kernel, load, splat, store, total

_TURNS = 10
# 2 is a reflection, which is exact on a sphere; a little less is steadier on other surfaces.
_OVERSHOOT = 1.8


@kernel
def is_separated_nearby(
    cloud: Cloud, tree: Tree, task: Task, workspace: Workspace, position: int
) -> bool:
    """Try to prove a point extreme by turning the direction, which separated the point before it.

    On a round surface, the normals at two points mirror each other along their chord. So each
    violator's chord turns the direction, and like conjugate gradients it spares the chord before.
    """
    direction, margin = workspace.direction, score_margin(cloud)
    mask, point = load(direction.mask, 0), load(workspace.target, 0)
    normal, earlier = load(direction.double, 0), splat(direction.double, 0.0)
    for _ in range(_TURNS):
        store(direction.double, 0, normal)
        length = set_direction(direction, direction.double, 4)
        if not 1e-20 < length < 1e20:
            break
        floor = total(normal * point) - margin * length
        found = find_violator(cloud, tree, task, workspace, position, floor, length)
        if found < 0:
            return found == NONE
        chord = load(point_at(cloud, found), 0) * mask - point
        size, overlap = total(chord * chord), total(chord * earlier)
        turn, earlier_size = chord, total(earlier * earlier)
        if overlap < 0.0 and overlap * overlap < 0.98 * size * earlier_size:
            turn = chord - splat(direction.double, overlap / earlier_size) * earlier
        step = _OVERSHOOT * total(normal * chord) / total(turn * chord)
        normal, earlier = normal - splat(direction.double, step) * turn, chord
    return False
