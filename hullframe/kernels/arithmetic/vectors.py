"""Dense vectors whose length is padded with zeros to a whole number of lanes."""

from __future__ import annotations

from hullframe.kernels.runtime.primitives import (
    Floats,
    Memory,
    inlined,
    kernel,
    lane_count,
    load,
    shift,
    splat,
    store,
    total,
)


@inlined
def padded(length: int) -> int:
    return (length + 3) & -4


@inlined
def dot(left: Floats, right: Floats, width: int) -> float:
    sums = load(left, 0) * load(right, 0)
    k = 4
    while k < width:
        sums = sums + load(left, k) * load(right, k)
        k += 4
    return total(sums)


@inlined
def add_multiple(out: Floats, factor: float, vector: Floats, width: int) -> None:
    factors = splat(out, factor)
    k = 0
    while k < width:
        store(out, k, load(out, k) + factors * load(vector, k))
        k += 4


@inlined
def set_multiple(out: Floats, factor: float, vector: Floats, width: int) -> None:
    factors = splat(out, factor)
    k = 0
    while k < width:
        store(out, k, factors * load(vector, k))
        k += 4


@inlined
def dot_rows(out: Floats, rows: Floats, count: int, vector: Floats, width: int) -> None:
    """out = rows @ vector. Four rows go together, so `rows` and `out` need `padded(count)`."""
    i = 0
    while i < count:
        a = b = c = d = splat(out, 0.0)
        k = 0
        while k < width:
            part, at = load(vector, k), i * width + k
            a = a + part * load(rows, at)
            b = b + part * load(rows, at + width)
            c = c + part * load(rows, at + 2 * width)
            d = d + part * load(rows, at + 3 * width)
            k += 4
        out[i], out[i + 1], out[i + 2], out[i + 3] = total(a), total(b), total(c), total(d)
        i += 4


@inlined
def subtract_rows(out: Floats, factors: Floats, rows: Floats, count: int, width: int) -> None:
    """out -= factors @ rows."""
    k = 0
    while k + 8 <= width:
        low, high = load(out, k), load(out, k + 4)
        for i in range(count):
            factor = splat(out, factors[i])
            low = low - factor * load(rows, i * width + k)
            high = high - factor * load(rows, i * width + k + 4)
        store(out, k, low)
        store(out, k + 4, high)
        k += 8
    if k < width:
        low = load(out, k)
        for i in range(count):
            low = low - splat(out, factors[i]) * load(rows, i * width + k)
        store(out, k, low)


@kernel
def multiply(
    out: Memory,
    matrix: Memory,
    rows: int,
    inner: int,
    steps: tuple[int, int],
    tile: Memory,
    columns: int,
) -> None:
    """out = matrix @ tile, in either precision. `steps` are the strides of the matrix.

    `rows` is a multiple of four, and `columns` of two vectors: such a tile stays in registers.
    """
    lanes, down, across = lane_count(out), steps[0], steps[1]
    for column in range(0, columns, 2 * lanes):
        for row in range(0, rows, 4):
            a = b = c = d = e = f = g = h = splat(out, 0.0)
            entries, part = shift(matrix, row * down), shift(tile, column)
            for _ in range(inner):
                left, right = load(part, 0), load(part, lanes)
                factor = splat(out, entries[0])
                a, b = a + factor * left, b + factor * right
                factor = splat(out, entries[down])
                c, d = c + factor * left, d + factor * right
                factor = splat(out, entries[2 * down])
                e, f = e + factor * left, f + factor * right
                factor = splat(out, entries[3 * down])
                g, h = g + factor * left, h + factor * right
                entries, part = shift(entries, across), shift(part, columns)
            corner = shift(out, row * columns + column)
            store(corner, 0, a)
            store(corner, lanes, b)
            store(corner, columns, c)
            store(corner, columns + lanes, d)
            store(corner, 2 * columns, e)
            store(corner, 2 * columns + lanes, f)
            store(corner, 3 * columns, g)
            store(corner, 3 * columns + lanes, h)
