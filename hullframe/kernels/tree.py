"""A k-d tree over the blocks of a cloud of rank 4 or less, for ray shooting among many points.

Node 1 is the root, node `i` has the children `2i` and `2i + 1`, and the leaves are blocks. Each
node lies in a box, and in a slab along its patch of surface. The slab's thickness shrinks with the
square of the patch's size, which is what keeps a search to a few leaves.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.blocks import BLOCK
from hullframe.kernels.cloud import Cloud, point_at
from hullframe.kernels.machine import (
    EPS,
    Floats,
    Ints,
    allocate,
    inlined,
    kernel,
    load,
    magnitude,
    new_heap,
    pick,
    release,
    shift,
    splat,
    store,
    total,
)
from hullframe.kernels.search import NONE, Aim, Shelf, rival, score_of
from hullframe.kernels.vectors import add_multiple, dot, set_multiple

MAX_RANK = 4
# A node is four vectors: the box's middle and half widths, the slab's normal, and its extent.
NODE = 16
_HALF, _NORMAL, _LEVEL, _THICKNESS = 4, 8, 12, 13


class Tree(NamedTuple):
    leaves: int  # a power of two, or 0 for no tree
    nodes: Floats


@kernel
def build_nodes(cloud: Cloud, tree: Tree, span: int, first: int, last: int) -> None:
    """Bound and split some nodes of the level on which each holds `span` blocks."""
    heap = new_heap()
    chords = allocate(heap, 4 * MAX_RANK, np.float64)
    for index in range(first, last):
        start, end = index * span * BLOCK, min((index + 1) * span * BLOCK, cloud.count)
        node = shift(tree.nodes, (tree.leaves // span + index) * NODE)
        _fit_box(cloud, start, end, node)
        _fit_normal(cloud, start, end, node, chords)
        _fit_slab(cloud, start, end, node)
        widest = 0
        for k in range(cloud.rank):
            if node[_HALF + k] > node[_HALF + widest]:
                widest = k
        if span > 1 and start + span * BLOCK // 2 < end:
            _partition(cloud, widest, start, start + span * BLOCK // 2, end - 1)
    release(heap)


@kernel
def _fit_box(cloud: Cloud, start: int, end: int, node: Floats) -> None:
    low = high = load(cloud.points, start * cloud.rank)
    for position in range(start, end):
        point = load(cloud.points, position * cloud.rank)
        low, high = pick(low, point, point, low), pick(point, high, point, high)
    store(node, 0, (high + low) * splat(node, 0.5))
    store(node, _HALF, (high - low) * splat(node, 0.5))
    for k in range(cloud.rank, 4):
        node[k] = node[_HALF + k] = 0.0


@kernel
def _fit_normal(cloud: Cloud, start: int, end: int, node: Floats, chords: Floats) -> None:
    """Take the outward direction, less its parts along chords that span the patch."""
    rank, normal = cloud.rank, shift(node, _NORMAL)
    stride, narrowest, count = max(1, (end - start) // BLOCK), 0, 0
    for k in range(rank):
        if node[_HALF + k] < node[_HALF + narrowest]:
            narrowest = k
    set_multiple(normal, 1.0, node, 4)
    for axis in range(rank):
        if axis == narrowest:
            continue
        low = high = point_at(cloud, start)
        for position in range(start, end, stride):
            point = point_at(cloud, position)
            low = point if point[axis] < low[axis] else low
            high = point if point[axis] > high[axis] else high
        chord = shift(chords, 4 * count)
        for k in range(rank):
            chord[k] = high[k] - low[k]
        for earlier in range(count):
            other = shift(chords, 4 * earlier)
            add_multiple(chord, -dot(chord, other, 4), other, 4)
        _normalise(chord)
        add_multiple(normal, -dot(normal, chord, 4), chord, 4)
        count += 1
    _normalise(normal)


@inlined
def _normalise(vector: Floats) -> None:
    size = np.sqrt(dot(vector, vector, 4))
    set_multiple(vector, 1.0 / size if size > 1e-100 else 0.0, vector, 4)


@kernel
def _fit_slab(cloud: Cloud, start: int, end: int, node: Floats) -> None:
    low, high = np.inf, -np.inf
    for position in range(start, end):
        level = dot(shift(node, _NORMAL), point_at(cloud, position), 4)
        low, high = min(low, level), max(high, level)
    node[_LEVEL], node[_THICKNESS] = 0.5 * (high + low), 0.5 * (high - low)


@kernel
def _partition(cloud: Cloud, axis: int, low: int, middle: int, high: int) -> None:
    """Hoare's selection: reorder positions `low..high` so that the lower ones end at `middle`."""
    points, rank, seed = cloud.points, cloud.rank, low + 1
    while low < high:
        seed = seed * 48271 % 2147483647
        pivot = points[(low + seed % (high - low + 1)) * rank + axis]
        left, right = low, high
        while left <= right:
            while points[left * rank + axis] < pivot:
                left += 1
            while points[right * rank + axis] > pivot:
                right -= 1
            if left <= right:
                cloud.rows[left], cloud.rows[right] = cloud.rows[right], cloud.rows[left]
                for k in range(rank):
                    here, there = left * rank + k, right * rank + k
                    points[here], points[there] = points[there], points[here]
                left, right = left + 1, right - 1
        if middle <= right:
            high = right
        elif middle >= left:
            low = left
        else:
            return


@inlined
def _node_bound(node: Floats, aim: Aim) -> float:
    """For any t, u.z = t (n.z) + (u - t n).z: the slab bounds one term and the box the other."""
    direction, middle, half = load(aim.double, 0), load(node, 0), load(node, _HALF)
    along = total(direction * load(node, _NORMAL))
    across = direction - splat(node, along) * load(node, _NORMAL)
    in_slab = along * node[_LEVEL] + abs(along) * node[_THICKNESS]
    return min(
        total(direction * middle + magnitude(direction) * half),
        total(across * middle + magnitude(across) * half) + in_slab,
    )


@kernel
def rival_in_tree(
    cloud: Cloud, tree: Tree, shelf: Shelf, own_block: int, aim: Aim, floor: float, stack: Ints
) -> int:
    """The best point outside `own_block` if its score reaches `floor`, else NONE."""
    # Making and using a bound takes fewer than 24 roundings of numbers within twice the reach.
    slack = 24.0 * EPS * cloud.reach[0]
    best, depth = NONE, 1
    stack[0], stack[1] = 1, tree.leaves
    while depth:
        depth -= 1
        node, span = stack[2 * depth], stack[2 * depth + 1]
        block = node * span - tree.leaves
        if block * BLOCK >= cloud.count:
            continue
        if _node_bound(shift(tree.nodes, node * NODE), aim) + slack < floor:
            continue
        if span > 1:
            # The child whose box lies farther along goes last on the stack, to be searched first.
            children = shift(tree.nodes, 2 * node * NODE)
            lead = total(load(aim.double, 0) * (load(children, NODE) - load(children, 0)))
            later = 0 if lead > 0.0 else 1
            stack[2 * depth], stack[2 * depth + 2] = 2 * node + later, 2 * node + 1 - later
            stack[2 * depth + 1] = stack[2 * depth + 3] = span >> 1
            depth += 2
        elif block != own_block:
            found = rival(cloud, shelf, False, block, block + 1, aim, floor)
            if found != NONE:
                best, floor = found, score_of(cloud, aim, found)
    return best
