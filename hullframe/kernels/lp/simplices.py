"""The dual simplex method on the gauge of a few corners in rank 4, with every pivot remembered.

A basis is a simplex on the boundary of their hull, and a pivot leads to its neighbour. Each corner
is shrunk by a share of its own, which triangulates the facets in one way, so that many points walk
over the same few simplices. Like `projection`, this only proposes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.lp.redundancy import ORIGIN
from hullframe.kernels.precondition.cloud import Cloud
from hullframe.kernels.runtime.primitives import (
    Floats,
    Ints,
    Lanes,
    allocate,
    greater_bits,
    inlined,
    kernel,
    lane,
    lanes_of,
    load,
    magnitude,
    pick,
    rounded_down,
    shift,
    splat,
    store,
    top_lane,
    total,
)

BATCH = 64
_LONGEST_WALK = 200


class Corners(NamedTuple):
    """The first eight lie on the axes, inside the inner ball, and have the position ORIGIN."""

    size: Ints  # one number
    room: int
    tie: float  # no corner is shrunk by more than this share
    positions: Ints
    codes: Ints  # random; a simplex is known by the sum of its corners' codes
    shrinks: Floats
    points: Floats
    blocks: Floats  # four points at a time, coordinate by coordinate


class Simplices(NamedTuple):
    """Simplex 0 is the basis of the first corners on the positive axes, and also means none."""

    size: Ints  # one number
    room: int  # the size of `by_cell`, which `by_orthant` follows, and half that of `by_key`
    inverses: Floats  # for each, the weights that give each unit vector
    links: Ints  # for each, its four corners and the neighbours opposite them
    keys: Ints
    by_key: Ints
    by_cell: Ints  # where the last walk in about that direction ended
    by_orthant: Ints
    fineness: float
    scratch: Floats


class Batch(NamedTuple):
    """Some points, and for each its simplex and its four weights."""

    points: Floats
    weights: Floats
    simplices: Ints
    cells: Ints
    walking: Ints


@kernel
def new_batch(heap: Ints) -> Batch:
    floats, numbers = allocate(heap, 8 * BATCH, np.float64), allocate(heap, 3 * BATCH, np.int64)
    cells, walking = shift(numbers, BATCH), shift(numbers, 2 * BATCH)
    return Batch(floats, shift(floats, 4 * BATCH), numbers, cells, walking)


@kernel
def new_corners(heap: Ints, cloud: Cloud, room: int, tie: float) -> Corners:
    numbers, values = allocate(heap, 2 * room + 1, np.int64), allocate(heap, room, np.float64)
    points, blocks = allocate(heap, 4 * room, np.float64), allocate(heap, 4 * room + 16, np.float64)
    size, codes = shift(numbers, 2 * room), shift(numbers, room)
    corners = Corners(size, room, tie, numbers, codes, values, points, blocks)
    for i in range(8):
        points[4 * i + (i & 3)] = cloud.inner * (0.5 if i < 4 else -0.5)
        add_corner(corners, ORIGIN, load(points, 4 * i))
    return corners


@kernel
def add_corner(corners: Corners, position: int, point: Lanes) -> None:
    i = corners.size[0]
    code = (corners.codes[i - 1] if i else 12345) * 48271 % 2147483647
    corners.size[0], corners.positions[i], corners.codes[i] = i + 1, position, code
    corners.shrinks[i] = 1.0 - corners.tie * code / 2147483647.0
    store(corners.points, 4 * i, point * splat(corners.points, corners.shrinks[i]))
    for k in range(4):
        corners.blocks[4 * (i & -4) + 4 * k + (i & 3)] = corners.points[4 * i + k]


@inlined
def corner_of(simplices: Simplices, simplex: int, slot: int) -> int:
    return simplices.links[8 * simplex + slot]


@kernel
def new_simplices(heap: Ints, corners: Corners, points: int) -> Simplices:
    """Room for the simplices over all corners to come, and cells for so many points."""
    room, fineness = 128, 1
    while room < 12 * corners.room:
        room *= 2
    while fineness**3 < min(corners.room, points // 24):
        fineness += 1
    floats, tables = allocate(heap, 16 * room + 8, np.float64), allocate(heap, 13 * room, np.int64)
    simplices = Simplices(
        allocate(heap, 1, np.int64),
        room,
        floats,
        shift(tables, 5 * room),
        shift(tables, 4 * room),
        shift(tables, 2 * room),
        tables,
        shift(tables, room),
        float(fineness),
        shift(floats, 16 * room),
    )
    simplices.size[0] = 1
    for slot in range(4):
        simplices.links[slot], floats[5 * slot] = slot, 1.0 / corners.points[5 * slot]
        simplices.keys[0] += corners.codes[slot]
    renew(corners, simplices, 0)
    return simplices


@kernel
def renew(corners: Corners, simplices: Simplices, known: int) -> None:
    """Forget the simplices that a corner after the `known` ones lies beyond; or all, if the room
    is running out. A forgotten simplex has the key 0."""
    keys, level = simplices.keys, splat(corners.blocks, 1.0 + 1e-3 * corners.tie)
    crowded = 4 * simplices.size[0] > 3 * simplices.room
    for simplex in range(1, simplices.size[0]):
        normal, hidden = normal_of(simplices, simplex), int(crowded)
        for block in range(4 * (known & -4), 4 * corners.size[0] * (keys[simplex] != 0), 16):
            hidden |= greater_bits(_times(shift(corners.blocks, block), normal), level)
        keys[simplex] *= hidden == 0
    for simplex in range(simplices.size[0]):
        _forget(shift(simplices.links, 8 * simplex + 4), 4, keys)
    _forget(simplices.by_cell, simplices.room + 16, keys)
    if crowded:
        _forget(simplices.by_key, 2 * simplices.room, keys)
        simplices.size[0] = 1
    first = _first_simplex(corners, simplices)
    for orthant in range(16):
        simplices.by_orthant[orthant] = simplices.by_orthant[orthant] or first


@inlined
def _forget(entries: Ints, count: int, keys: Ints) -> None:
    for at in range(count):
        entries[at] *= keys[entries[at]] != 0


@kernel
def _first_simplex(corners: Corners, simplices: Simplices) -> int:
    """The primal simplex method, for a direction in the first orthant."""
    simplex, scratch, zero = 0, simplices.scratch, splat(simplices.scratch, 0.0)
    for _ in range(_LONGEST_WALK):
        entering = _price(corners, normal_of(simplices, simplex), 1.0 + 1e-3 * corners.tie, zero)
        if entering < 0:
            break
        store(scratch, 0, lanes_of(0.7548777, 0.5698403, 0.8191725, 0.6710436))
        shares = _weights(simplices, simplex, shift(corners.points, 4 * entering))
        leaving = top_lane(shares / magnitude(_weights(simplices, simplex, scratch)))
        simplex = _exchange(corners, simplices, simplex, leaving, entering)
    return simplex


@inlined
def _times(columns: Floats, vector: Lanes) -> Lanes:
    """A matrix of four columns times a vector."""
    a = load(columns, 0) * splat(columns, lane(vector, 0))
    b = load(columns, 4) * splat(columns, lane(vector, 1))
    c = load(columns, 8) * splat(columns, lane(vector, 2))
    return (a + b) + (c + load(columns, 12) * splat(columns, lane(vector, 3)))


@inlined
def _weights(simplices: Simplices, simplex: int, point: Floats) -> Lanes:
    return _times(shift(simplices.inverses, 16 * simplex), load(point, 0))


@inlined
def remainder(
    corners: Corners, simplices: Simplices, simplex: int, point: Lanes, weights: Floats
) -> Lanes:
    """The point less the weighted corners."""
    points, slots = corners.points, shift(simplices.links, 8 * simplex)
    a = splat(points, weights[0]) * load(points, 4 * slots[0])
    b = splat(points, weights[1]) * load(points, 4 * slots[1])
    c = splat(points, weights[2]) * load(points, 4 * slots[2])
    return point - ((a + b) + (c + splat(points, weights[3]) * load(points, 4 * slots[3])))


@inlined
def normal_of(simplices: Simplices, simplex: int) -> Lanes:
    """The direction along which the simplex's corners score 1."""
    columns = shift(simplices.inverses, 16 * simplex)
    a, b, c, d = load(columns, 0), load(columns, 4), load(columns, 8), load(columns, 12)
    return lanes_of(total(a), total(b), total(c), total(d))


@kernel
def _price(corners: Corners, rising: Lanes, level: float, normal: Lanes) -> int:
    """The corner that has the largest positive `(rising . z - level) / (1 - normal . z)`, or -1."""
    like = corners.blocks
    best, winners = splat(like, 0.0), splat(like, -1.0)
    numbers, least = lanes_of(0.0, 1.0, 2.0, 3.0), splat(like, 1e-4 * corners.tie)
    for block in range(0, 4 * corners.size[0], 16):
        rise = _times(shift(like, block), rising) - splat(like, level)
        gap = splat(like, 1.0) - _times(shift(like, block), normal)
        ratio = rise / pick(gap, least, gap, least)
        winners, best = pick(ratio, best, numbers, winners), pick(ratio, best, ratio, best)
        numbers = numbers + splat(like, 4.0)
    return int(lane(winners, top_lane(best)))


@kernel
def _exchange(corners: Corners, simplices: Simplices, old: int, slot: int, entering: int) -> int:
    """The simplex that has another corner in one slot, or 0 if there is no room for it."""
    key = simplices.keys[old] - corners.codes[corner_of(simplices, old, slot)]
    key += corners.codes[entering]
    at, new = key & (2 * simplices.room - 1), simplices.size[0]
    while simplices.by_key[at] and simplices.keys[simplices.by_key[at]] != key:
        at = (at + 1) & (2 * simplices.room - 1)
    if simplices.by_key[at] or new == simplices.room:
        return simplices.by_key[at]
    simplices.size[0], simplices.by_key[at], simplices.keys[new] = new + 1, new, key
    for j in range(4):
        simplices.links[8 * new + j] = entering if j == slot else corner_of(simplices, old, j)
    before, after = shift(simplices.inverses, 16 * old), shift(simplices.inverses, 16 * new)
    shares, unit = _weights(simplices, old, shift(corners.points, 4 * entering)), simplices.scratch
    for k in range(4):
        step = before[4 * k + slot] / lane(shares, slot)
        store(after, 4 * k, load(before, 4 * k) - splat(after, step) * shares)
        after[4 * k + slot] = step
    # One step of Newton's method, or errors would pile up along a chain of pivots.
    for k in range(4):
        store(unit, 0, remainder(corners, simplices, new, splat(unit, 0.0), shift(after, 4 * k)))
        unit[k] += 1.0
        store(after, 4 * k, load(after, 4 * k) + _weights(simplices, new, unit))
    return new


@kernel
def _neighbour(corners: Corners, simplices: Simplices, simplex: int, slot: int) -> int:
    """The dual ratio test: turn the facet about the ridge opposite a slot, up to a corner."""
    row = shift(simplices.inverses, 16 * simplex + slot)
    rising = lanes_of(-row[0], -row[4], -row[8], -row[12])
    entering = _price(
        corners, rising, 1e-9 * total(magnitude(rising)), normal_of(simplices, simplex)
    )
    found = _exchange(corners, simplices, simplex, slot, entering) if entering >= 0 else 0
    simplices.links[8 * simplex + 4 + slot] = found
    for j in range(4):
        if found and corner_of(simplices, found, j) == entering:
            simplices.links[8 * found + 4 + j] = simplex
    return found


@kernel
def locate(corners: Corners, simplices: Simplices, batch: Batch, count: int) -> None:
    """Walk to the simplex whose cone holds each point, and write its weights, less negative ones.

    The points take their steps in turns and without branches, so that none waits for another.
    """
    points, zero, walking = batch.points, splat(batch.points, 0.0), count
    for i in range(count):
        point = load(points, 4 * i)
        scale = splat(points, simplices.fineness / (total(magnitude(point)) + 1e-300))
        digits = rounded_down(point * scale) * lanes_of(1.0, 29.0, 599.0, 11177.0)
        batch.cells[i], batch.walking[i] = int(total(digits)) & (simplices.room - 1), i
        near, far = (
            simplices.by_cell[batch.cells[i]],
            simplices.by_orthant[greater_bits(point, zero)],
        )
        batch.simplices[i] = near + far * (near == 0)
    for _ in range(_LONGEST_WALK):
        walking = _step(corners, simplices, batch, walking)
        if not walking:
            break
    for i in range(count):
        orthant = greater_bits(load(points, 4 * i), zero)
        simplices.by_cell[batch.cells[i]] = simplices.by_orthant[orthant] = batch.simplices[i]


@inlined
def _step(corners: Corners, simplices: Simplices, batch: Batch, walking: int) -> int:
    """Move each point that has a negative weight across the opposite ridge; return their number."""
    zero, floor, moved = splat(batch.points, 0.0), splat(batch.points, -corners.tie), 0
    for at in range(walking):
        i = batch.walking[at]
        simplex = batch.simplices[i]
        weights = _weights(simplices, simplex, shift(batch.points, 4 * i))
        store(batch.weights, 4 * i, pick(weights, zero, weights, zero))
        astray, slot = int(greater_bits(floor, weights) != 0), top_lane(zero - weights)
        neighbour = simplices.links[8 * simplex + 4 + slot]
        if neighbour < astray:
            neighbour = _neighbour(corners, simplices, simplex, slot)
            astray = int(neighbour != 0)
        batch.simplices[i], batch.walking[moved] = simplex + (neighbour - simplex) * astray, i
        moved += astray
    return moved


@inlined
def refine_weights(
    corners: Corners, simplices: Simplices, simplex: int, point: Floats, weights: Floats
) -> None:
    """Correct the weights once. They may come out a little below 0."""
    store(simplices.scratch, 0, remainder(corners, simplices, simplex, load(point, 0), weights))
    store(weights, 0, load(weights, 0) + _weights(simplices, simplex, simplices.scratch))
