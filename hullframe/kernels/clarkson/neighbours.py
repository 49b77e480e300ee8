"""Starting from a neighbour's proof, where points come in the order of a tree."""

from __future__ import annotations

from hullframe.kernels.precondition.cloud import Cloud, point_at
from hullframe.kernels.pricing.ray_shooting import NONE, take_aim
from hullframe.kernels.pricing.tree import Tree
from hullframe.kernels.pricing.workspace import Bench, Task, find_rival, score_margin
from hullframe.kernels.runtime.primitives import kernel, load, splat, store, total

_TURNS = 10
# 2 is a reflection, which is exact on a sphere; a little less is steadier on other surfaces.
_OVERSHOOT = 1.8


@kernel
def is_separated_nearby(cloud: Cloud, tree: Tree, task: Task, bench: Bench, position: int) -> bool:
    """Try to prove a point extreme by turning the aim, which separated the point before it.

    On a round surface, the normals at two points mirror each other along their chord. So each
    rival's chord turns the aim, and like conjugate gradients it spares the chord before.
    """
    aim, margin = bench.aim, score_margin(cloud)
    mask, point = load(aim.mask, 0), load(bench.target, 0)
    direction, earlier = load(aim.double, 0), splat(aim.double, 0.0)
    for _ in range(_TURNS):
        store(aim.double, 0, direction)
        length = take_aim(aim, aim.double, 4)
        if not 1e-20 < length < 1e20:
            break
        floor = total(direction * point) - margin * length
        found = find_rival(cloud, tree, task, bench, position, floor, length)
        if found < 0:
            return found == NONE
        chord = load(point_at(cloud, found), 0) * mask - point
        size, overlap = total(chord * chord), total(chord * earlier)
        turn, earlier_size = chord, total(earlier * earlier)
        if overlap < 0.0 and overlap * overlap < 0.98 * size * earlier_size:
            turn = chord - splat(aim.double, overlap / earlier_size) * earlier
        step = _OVERSHOOT * total(direction * chord) / total(turn * chord)
        direction, earlier = direction - splat(aim.double, step) * turn, chord
    return False
