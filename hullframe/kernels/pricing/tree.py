"""A k-d tree over the blocks of a cloud of rank 4 or less, for ray shooting among many points.

Node 1 is the root, node `i` has the children `4i` to `4i + 3`, and the leaves are blocks. Each
node lies in a box, and under a paraboloid that is fitted to its patch of surface. That bound is
tight where points are in convex position, which is what keeps a search to a few leaves.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.arithmetic.vectors import add_multiple, dot, set_multiple
from hullframe.kernels.precondition.cloud import Cloud, point_at
from hullframe.kernels.pricing.blocks import BLOCK
from hullframe.kernels.pricing.ray_shooting import NONE, Direction, WorkingSet, score_of, violator
from hullframe.kernels.runtime.primitives import (
    EPS,
    TINY,
    Floats,
    Ints,
    allocate,
    entry_point,
    greater_bits,
    inlined,
    kernel,
    lane,
    lanes_of,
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

MAX_RANK = 4
# A node is four vectors: the box's middle and half widths, the paraboloid's axis, and its shape.
_HALF, _NORMAL, _LEVEL, _BEND = 4, 8, 12, 13
_FIELDS = 14
# Four siblings are stored together, field by field, so that they are bounded at once.
FAMILY = 4 * _FIELDS
STACK = 256
_POWERS_OF_FOUR = 0x5555555555555555


class Tree(NamedTuple):
    leaves: int  # a power of four, or 0 for no tree
    nodes: Floats


@entry_point
def build_nodes(cloud: Cloud, tree: Tree, first: int, span: int, least: int) -> None:
    """Halve the `span` blocks from `first` on, and then the halves, down to runs of `least`."""
    heap = new_heap()
    node, chords = allocate(heap, 16, np.float64), allocate(heap, 4 * MAX_RANK, np.float64)
    last = min((first + span) * BLOCK, cloud.count)
    while span >= least:
        for start in range(first * BLOCK, last, span * BLOCK):
            middle, end = start + span * BLOCK // 2, min(start + span * BLOCK, last)
            _fit_box(cloud, start, end, node)
            if span & _POWERS_OF_FOUR and span < tree.leaves:
                _fit_normal(cloud, start, end, node, chords)
                _fit_paraboloid(cloud, start, end, node)
                number = (tree.leaves + start // BLOCK) // span
                for field in range(_FIELDS):
                    tree.nodes[(number >> 2) * FAMILY + 4 * field + (number & 3)] = node[field]
            widest = 0
            for k in range(cloud.rank):
                if node[_HALF + k] > node[_HALF + widest]:
                    widest = k
            if span > 1 and middle < end:
                _partition(cloud, widest, start, middle, end - 1)
        span >>= 1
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
def _fit_paraboloid(cloud: Cloud, start: int, end: int, node: Floats) -> None:
    """Make `n.z + bend |z - middle|^2 <= level` hold for all points z, with the bend regressed."""
    middle, normal, half = load(node, 0), load(node, _NORMAL), load(node, _HALF)
    mask = pick(half, splat(node, 0.0), splat(node, 1.0), splat(node, 0.0))
    sums, count = splat(node, 0.0), 0
    for position in range(start, end, max(1, (end - start) // BLOCK)):
        offset = (load(point_at(cloud, position), 0) - middle) * mask
        x, y = total(offset * offset), total(offset * normal)
        sums, count = sums + lanes_of(x, y, x * x, x * y), count + 1
    x, y = lane(sums, 0), lane(sums, 1)
    bend = (x * y - count * lane(sums, 3)) / (count * lane(sums, 2) - x * x)
    # The cap keeps the bent term within the size of the box, and so its rounding small.
    bend = min(bend, 1.0 / np.sqrt(total(half * half) + TINY)) if bend > 0.0 else 0.0
    level = -np.inf
    for position in range(start, end):
        point = load(point_at(cloud, position), 0)
        offset = (point - middle) * mask
        level = max(level, total(point * normal + splat(node, bend) * offset * offset))
    node[_LEVEL], node[_BEND] = level, bend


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
def _children_in_reach(
    cloud: Cloud, tree: Tree, node: int, direction: Direction, floor: float
) -> int:
    """A bit for each child that may hold a point whose score exceeds `floor`.

    For any t >= 0, u.z <= t level + (u - t n).z - t bend |z - middle|^2. The largest value of that
    over the box is found coordinate by coordinate.
    """
    family = shift(tree.nodes, node * FAMILY)
    zero = along = in_box = splat(family, 0.0)
    for k in range(cloud.rank):
        along = along + splat(family, direction.double[k]) * load(family, 4 * (_NORMAL + k))
    along = pick(along, zero, along, zero)
    bent, bend = along * load(family, 4 * _LEVEL), along * load(family, 4 * _BEND)
    stretch = splat(family, 0.5) / (bend + splat(family, TINY))
    for k in range(cloud.rank):
        component = splat(family, direction.double[k])
        middle, half = load(family, 4 * k), load(family, 4 * (_HALF + k))
        across = component - along * load(family, 4 * (_NORMAL + k))
        peak = magnitude(across) * stretch
        peak = pick(peak, half, half, peak)
        in_box = in_box + (component * middle + magnitude(component) * half)
        bent = bent + (across * middle + peak * (magnitude(across) - bend * peak))
    return greater_bits(pick(in_box, bent, bent, in_box), splat(family, floor))


@inlined
def node_error(cloud: Cloud) -> float:
    """How far a node's bound along a unit vector can fall short of a score in the node.

    In rank 4 or less, a box's middle and half widths have norms of at most twice the reach R, and
    the cap on the bend keeps the bent term within 2 R. In units of R times the unit roundoff:

    - the level has 4 roundings of a term within R, and 7 of the bent one: 18;
    - `across`, `bend` and the box's corners are each off by 2: 6;
    - the bound adds terms within 3 R, 2 R and 2 R, rounded 5, 6 and 8 times: 43;
    - the score is rounded 3 times, and the floor once: 4.

    That is 71. Any `along` is valid, and missing a parabola's peak is an error of second order.
    The bound by the box alone has fewer steps.
    """
    return 71.0 * EPS * cloud.reach[0]


@inlined
def _push(stack: Ints, depth: int, node: int, span: int, children: int) -> int:
    for child in range(4):
        stack[depth], stack[depth + 1] = 4 * node + child, span
        depth += 2 * (children >> child & 1)
    return depth


@kernel
def violator_in_tree(
    cloud: Cloud,
    tree: Tree,
    working_set: WorkingSet,
    own_block: int,
    direction: Direction,
    floor: float,
    length: float,
    stack: Ints,
) -> int:
    """The best point outside `own_block` if its score reaches `floor`, else NONE."""
    slack = node_error(cloud) * length
    best, depth, levels = NONE, 0, 0
    while 1 << levels < tree.leaves:
        levels += 2
    # The siblings along the path to the block come first, the nearest on top.
    while levels:
        levels -= 2
        node = (tree.leaves + own_block) >> levels
        children = _children_in_reach(cloud, tree, node >> 2, direction, floor - slack)
        depth = _push(stack, depth, node >> 2, 1 << levels, children & ~(1 << (node & 3)))
    while depth:
        depth -= 2
        node, span = stack[depth], stack[depth + 1]
        block = node * span - tree.leaves
        if block * BLOCK >= cloud.count:
            continue
        if span > 1:
            children = _children_in_reach(cloud, tree, node, direction, floor - slack)
            depth = _push(stack, depth, node, span >> 2, children)
            continue
        found = violator(cloud, working_set, False, block, block + 1, direction, floor, length)
        if found != NONE:
            best, floor = found, score_of(cloud, direction, found)
    return best
