"""Dense vectors whose length is padded with zeros to a whole number of lanes."""

from __future__ import annotations

from hullframe.kernels.machine import Floats, inlined, load, splat, store, total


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
