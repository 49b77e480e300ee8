"""Exact cofactors of integer rows, modulo four primes at a time.

The primes are below 2**26 and residues lie about zero, so floats hold any `a b - c d` exactly.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullframe.kernels.runtime.primitives import (
    Bytes,
    Floats,
    Ints,
    Lanes,
    allocate,
    entry_point,
    greater_bits,
    inlined,
    kernel,
    lanes_of,
    load,
    magnitude,
    new_heap,
    pick,
    release,
    rounded_down,
    shift,
    splat,
    store,
)


class Residues(NamedTuple):
    """The product of the primes exceeds twice any minor of the rows."""

    length: int
    groups: int  # of four primes; 0 if there are no residues
    primes: Floats
    rows: Floats  # by row, group and column, four numbers each


class Minors(NamedTuple):
    table: Floats
    columns: Ints  # pivots first
    vector: Floats  # the cofactors times the scale, which follows them


@kernel
def new_minors(heap: Ints, length: int) -> Minors:
    return Minors(
        allocate(heap, 4 * length * length, np.float64),
        allocate(heap, length, np.int64),
        allocate(heap, 4 * length + 4, np.float64),
    )


@inlined
def _reduced(values: Lanes, primes: Lanes, inverses: Lanes) -> Lanes:
    return values - primes * rounded_down(values * inverses + lanes_of(0.5, 0.5, 0.5, 0.5))


@inlined
def _nonzero_bits(values: Lanes) -> int:
    return greater_bits(magnitude(values), lanes_of(0.0, 0.0, 0.0, 0.0))


@inlined
def _row(residues: Residues, row: int, group: int) -> Floats:
    return shift(residues.rows, 4 * residues.length * (row * residues.groups + group))


@kernel
def _find_cofactors(residues: Residues, group: int, corners: Ints, work: Minors) -> bool:
    """Elimination without division. False in the rare case that a prime divides every pivot."""
    length, stride, table, columns = residues.length, 4 * residues.length, work.table, work.columns
    primes, one = load(residues.primes, 4 * group), splat(table, 1.0)
    inverses, product, scale = one / primes, one, one
    for i in range(length - 1):
        for k in range(0, stride, 4):
            store(table, i * stride + k, load(_row(residues, corners[i], group), k))
    for k in range(length):
        columns[k] = 4 * k
    for step in range(length - 1):
        row, at = shift(table, step * stride), step
        while at < length and _nonzero_bits(load(row, columns[at])) != 15:
            at += 1
        if at == length:
            return False
        columns[step], columns[at] = columns[at], columns[step]
        pivot = load(row, columns[step])
        for i in range(step + 1, length - 1):
            other = shift(table, i * stride)
            factor = load(other, columns[step])
            for k in range(step + 1, length):
                value = pivot * load(other, columns[k]) - factor * load(row, columns[k])
                store(other, columns[k], _reduced(value, primes, inverses))
        # This row has been multiplied by all the pivots before it; a swap changes the sign.
        scale = _reduced(
            scale * product * splat(table, 1.0 if at == step else -1.0), primes, inverses
        )
        product = _reduced(product * pivot, primes, inverses)
    store(work.vector, stride, scale)
    store(work.vector, columns[length - 1], one)
    for step in range(length - 2, -1, -1):
        row, value = shift(table, step * stride), splat(table, 0.0)
        for k in range(step + 1, length):
            known = load(work.vector, columns[k])
            value = _reduced(value - load(row, columns[k]) * known, primes, inverses)
            store(
                work.vector,
                columns[k],
                _reduced(known * load(row, columns[step]), primes, inverses),
            )
        store(work.vector, columns[step], value)
    return True


@kernel
def is_in_plane(residues: Residues, corners: Ints, row: int, work: Minors) -> bool:
    """Whether a row is proved to be in the span of a simplex's rows."""
    for group in range(residues.groups):
        if not _find_cofactors(residues, group, corners, work):
            return False
        primes, value = load(residues.primes, 4 * group), splat(work.table, 0.0)
        inverses = splat(work.table, 1.0) / primes
        for k in range(0, 4 * residues.length, 4):
            value = value + load(work.vector, k) * load(_row(residues, row, group), k)
            value = _reduced(value, primes, inverses)
        if _nonzero_bits(value):
            return False
    return residues.groups > 0


@inlined
def _inverse(value: Lanes, primes: Lanes, inverses: Lanes) -> Lanes:
    """By Fermat's little theorem: the power `p - 2`."""
    half, result = lanes_of(0.5, 0.5, 0.5, 0.5), lanes_of(1.0, 1.0, 1.0, 1.0)
    power = primes - result - result
    for _ in range(26):
        lower = rounded_down(power * half)
        result = pick(power, lower + lower, _reduced(result * value, primes, inverses), result)
        value, power = _reduced(value * value, primes, inverses), lower
    return result


@entry_point
def list_cofactors(
    residues: Residues, corners: Ints, first: int, last: int, out: Floats, found: Bytes
) -> None:
    """The cofactors of some simplices, by simplex, column and prime."""
    heap, length = new_heap(), residues.length
    work = new_minors(heap, length)
    for simplex in range(first, last):
        found[simplex] = 1
        for group in range(residues.groups):
            if not _find_cofactors(residues, group, shift(corners, simplex * (length - 1)), work):
                found[simplex] = 0
            primes = load(residues.primes, 4 * group)
            inverses = splat(out, 1.0) / primes
            factor = _inverse(load(work.vector, 4 * length), primes, inverses)
            for k in range(length):
                value = _reduced(load(work.vector, 4 * k) * factor, primes, inverses)
                store(out, 4 * ((simplex * length + k) * residues.groups + group), value)
    release(heap)
