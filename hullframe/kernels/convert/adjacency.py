"""The combinatorial step of the double description method, on bit sets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.runtime.primitives import (
    Bytes,
    Ints,
    allocate,
    bit_count,
    entry_point,
    inlined,
    kernel,
    new_heap,
    release,
    shift,
)


class Cut(NamedTuple):
    """Facets, each with the set of rows on it, and the side of each that a new row is on."""

    facets: int
    words: int  # in a set
    length: int  # of a row: a ridge has at least `length - 2` rows
    sets: Ints
    sides: Ints


@inlined
def is_subset(part: Ints, whole: Ints, words: int) -> bool:
    for k in range(words):  # noqa: SIM110
        if part[k] & ~whole[k]:
            return False
    return True


@inlined
def set_size(members: Ints, words: int) -> int:
    size = 0
    for k in range(words):
        size += bit_count(members[k])
    return size


@kernel
def _gather_near(cut: Cut, heap: Ints, beyond: Ints, count: int) -> tuple[Cut, Ints]:
    """The facets that may share a ridge with some of `beyond`, on the words that those use.

    The side of a simplex is doubled.
    """
    union, used, words = allocate(heap, cut.words, np.int64), allocate(heap, cut.words, np.int64), 0
    for i in range(count):
        for k in range(cut.words):
            union[k] |= cut.sets[beyond[i] * cut.words + k]
    for k in range(cut.words):
        used[words] = k
        words += union[k] != 0
    names, near = allocate(heap, cut.facets, np.int64), 0
    for facet in range(cut.facets):
        shared = 0
        for k in range(words):
            shared += bit_count(cut.sets[facet * cut.words + used[k]] & union[used[k]])
        names[near] = facet
        near += shared >= cut.length - 2
    sets, sides = allocate(heap, near * words, np.int64), allocate(heap, near, np.int64)
    for i in range(near):
        is_simplex = set_size(shift(cut.sets, names[i] * cut.words), cut.words) == cut.length - 1
        sides[i] = cut.sides[names[i]] * (2 if is_simplex else 1)
        for k in range(words):
            sets[i * words + k] = cut.sets[names[i] * cut.words + used[k]]
    return Cut(near, words, cut.length, sets, sides), names


@inlined
def _meeting(cut: Cut, facet: int, others: Ints, words: int) -> int:
    """List the other facets that share enough rows with this one, and count them."""
    own, found = shift(cut.sets, facet * words), 0
    for other in range(cut.facets):
        shared = 0
        for k in range(words):
            shared += bit_count(own[k] & cut.sets[other * words + k])
        if shared >= cut.length - 2 and other != facet:
            others[found] = other
            found += 1
    return found


@kernel
def _is_ridge(cut: Cut, common: Ints, other: int, others: Ints, count: int, rivals: Ints) -> bool:
    """Whether no third facet holds the common rows. `rivals` lists those that did so before."""
    for i in range(1, rivals[0] + 1):
        if rivals[i] != other and is_subset(
            common, shift(cut.sets, rivals[i] * cut.words), cut.words
        ):
            return False
    for i in range(count):
        if others[i] != other and is_subset(
            common, shift(cut.sets, others[i] * cut.words), cut.words
        ):
            rivals[0] += 1
            rivals[rivals[0]] = others[i]
            return False
    return True


@entry_point
def find_ridges(whole: Cut, beyond: Ints, count: int, pairs: Ints, room: int, stop: Bytes) -> int:
    """Count the pairs of one of the ascending `beyond` and a facet with the row inside that share
    a ridge. The first `room` pairs are written."""
    heap = new_heap()
    cut, names = _gather_near(whole, heap, beyond, count)
    others, rivals = allocate(heap, cut.facets, np.int64), allocate(heap, cut.facets + 1, np.int64)
    common, words, found, facet = allocate(heap, cut.words, np.int64), cut.words, 0, 0
    for i in range(count):
        if stop[0]:
            break
        while names[facet] != beyond[i]:
            facet += 1
        own, rivals[0] = shift(cut.sets, facet * words), 0
        met = _meeting(cut, facet, others, 1) if words == 1 else _meeting(cut, facet, others, words)
        for other_at in range(met):
            other = others[other_at]
            if cut.sides[other] <= 0:
                continue
            for k in range(words):
                common[k] = own[k] & cut.sets[other * words + k]
            # Any `length - 2` rows of a simplex are a ridge.
            simple = cut.sides[facet] == -2 or cut.sides[other] == 2
            if simple or _is_ridge(cut, common, other, others, met, rivals):
                if found < room:
                    pairs[2 * found], pairs[2 * found + 1] = beyond[i], names[other]
                found += 1
    release(heap)
    return found
