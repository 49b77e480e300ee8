"""Laying rows out for the kernels that search them."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import Array, Indices, by_column
from hullframe.kernels.pricing.members import DOUBLE_BLOCK, Members

_LEAF_BLOCKS = 4
_LEAF = _LEAF_BLOCKS * DOUBLE_BLOCK
# In more coordinates, boxes overlap too much to rule anything out.
_TREE_LENGTH = 6


def arrange(
    rows: Array, *, affine: bool, rounding: float, searches: int
) -> tuple[Members, Indices]:
    """The members, in a tree if so many `searches` repay it; and the row that each one is."""
    count, length = rows.shape
    blocks = -(-count // DOUBLE_BLOCK)
    leaves, leaf_blocks, order = 1, blocks, np.arange(count)
    if length <= _TREE_LENGTH and count > 8 * _LEAF and searches > 256:
        leaves, leaf_blocks = 1 << ((count - 1) // _LEAF).bit_length(), _LEAF_BLOCKS
        order = _spatial_order(rows, leaves)
        rows = rows[order]
    low, high = by_column(np.minimum, rows), by_column(np.maximum, rows)
    centre = (low + high) / 2 if affine else np.zeros(length)
    filled = rows[np.minimum(np.arange(blocks * DOUBLE_BLOCK), count - 1)] - centre
    packed = filled.reshape(blocks, DOUBLE_BLOCK, length).transpose(0, 2, 1).copy()
    extent = np.maximum(high - centre, centre - low)
    tree = leaves, leaf_blocks, _boxes(filled, leaves, leaf_blocks * DOUBLE_BLOCK)
    return Members(count, length, affine, rows, packed, centre, extent, rounding, *tree), order


def _spatial_order(rows: Array, leaves: int) -> Indices:
    """Halve each node along its widest coordinate. Padding sorts last, so only one leaf is partly
    filled."""
    count, length = rows.shape
    columns = np.full((length, leaves * _LEAF), np.nan)
    columns[:, :count] = rows.T
    order, size = np.arange(leaves * _LEAF), leaves * _LEAF
    while size > _LEAF:
        nodes = order[: -(-count // size) * size].reshape(-1, size)
        sample = columns[:, nodes[:, :: size // 32]]
        spreads = np.fmax.reduce(sample, axis=2) - np.fmin.reduce(sample, axis=2)
        keys = columns[np.nan_to_num(spreads).argmax(0)[:, None], nodes]
        keys[nodes >= count] = np.inf
        size //= 2
        nodes[:] = np.take_along_axis(nodes, np.argpartition(keys, size, axis=1), axis=1)
    return order[order < count]


def _boxes(rows: Array, leaves: int, leaf_size: int) -> Array:
    boxes = np.full((2 * leaves, 2, rows.shape[1]), np.nan)
    starts = np.arange(0, len(rows), leaf_size)
    for side, extreme in enumerate((np.fmin, np.fmax)):
        boxes[leaves : leaves + len(starts), side] = extreme.reduceat(rows, starts)
        level = leaves
        while level > 1:
            children = boxes[level : 2 * level, side]
            boxes[level // 2 : level, side] = extreme(children[::2], children[1::2])
            level //= 2
    return boxes


def first_near_duplicates(points: Array, limits: Array | float) -> Indices:
    """For each point, the first of those that differ from it by no more than the limits.

    Near duplicates are neighbours along any line. One that is missed only costs time.
    """
    limits = np.broadcast_to(limits, points.shape)
    order = np.argsort(points @ np.sqrt(np.arange(points.shape[1]) + np.e), kind="stable")
    apart = (np.abs(np.diff(points[order], axis=0)) > limits[order[1:]]).any(1)
    starts = np.flatnonzero(np.r_[True, apart])
    firsts = np.empty_like(order)
    firsts[order] = np.minimum.reduceat(order, starts)[np.r_[0, np.cumsum(apart)]]
    near = (np.abs(points - points[firsts]) <= limits).all(1)
    return np.where(near, firsts, np.arange(len(points)))
