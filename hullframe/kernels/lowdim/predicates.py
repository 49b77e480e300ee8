"""Exact orientation signs: in floats under a bound, then in double-double, then as an expansion.

An expansion is a sum of floats that do not overlap, least first, so it has the sign of its last
term (Shewchuk, 1997). Coordinates must be `in_range`, so that nothing overflows or underflows.
"""

from __future__ import annotations

from hullframe.kernels.arithmetic.residuals import exact_product, exact_sum
from hullframe.kernels.runtime.primitives import EPS, Floats, inlined, kernel

Vector = tuple[float, float, float]
Pair = tuple[float, float]

# The last bit of the smallest number is above 1e-97, and its cube is still a normal float.
SMALLEST, LARGEST = 1e-80, 1e60
# Room for an expansion: 6 products of 3 differences, of 2 floats each, at 4 floats a product.
EXPANSION = 6 * 8 * 4


@inlined
def in_range(value: float) -> bool:
    return (abs(value) < LARGEST) & ((abs(value) > SMALLEST) | (value == 0.0))


@inlined
def read(table: Floats, i: int) -> Vector:
    return table[3 * i], table[3 * i + 1], table[3 * i + 2]


@inlined
def write(table: Floats, i: int, vector: Vector) -> None:
    table[3 * i], table[3 * i + 1], table[3 * i + 2] = vector


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def times(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def scaled(a: Vector, factors: Vector) -> Vector:
    return a[0] * factors[0], a[1] * factors[1], a[2] * factors[2]


@inlined
def absolute(a: Vector) -> Vector:
    return abs(a[0]), abs(a[1]), abs(a[2])


@inlined
def inner(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def cross_terms(a: Vector, b: Vector) -> Vector:
    """The magnitudes of the two terms of each entry of a cross product, added up."""
    return (
        abs(a[1] * b[2]) + abs(a[2] * b[1]),
        abs(a[2] * b[0]) + abs(a[0] * b[2]),
        abs(a[0] * b[1]) + abs(a[1] * b[0]),
    )


@inlined
def orient2d(a: Pair, b: Pair, p: Pair, eps: float, scratch: Floats) -> float:
    """Positive if `p` is left of the line from `a` to `b`, and zero just if it is on it.

    `eps` is EPS, or 0 if floats are known to be exact. A term is rounded three times, by EPS / 2,
    and the last subtraction keeps the sign.
    """
    left, right = (b[0] - a[0]) * (p[1] - a[1]), (b[1] - a[1]) * (p[0] - a[0])
    if abs(left - right) >= 2.0 * eps * (abs(left) + abs(right)):
        return left - right
    return _exact_orient2d(a, b, p, scratch)


@inlined
def orient3d(a: Vector, b: Vector, c: Vector, p: Vector, eps: float, scratch: Floats) -> float:
    """Positive if `a`, `b`, `c` run counterclockwise as seen from `p`, and zero just if coplanar.

    A term is rounded seven times before the last addition, which keeps the sign.
    """
    first, second, third = minus(b, a), minus(c, a), minus(p, a)
    volume = inner(cross(first, second), third)
    if abs(volume) >= 4.0 * eps * inner(cross_terms(first, second), absolute(third)):
        return volume
    return _exact_orient3d(a, b, c, p, scratch)


@kernel
def accurate_normal(a: Vector, b: Vector, c: Vector) -> Vector:
    """Each entry is rounded once, after an error below 6 EPS**2 of its terms."""
    u, v = _exact_minus(b, a), _exact_minus(c, a)
    x, y = _minor(u[1], v[2], u[2], v[1]), _minor(u[2], v[0], u[0], v[2])
    z = _minor(u[0], v[1], u[1], v[0])
    return x[0] + x[1], y[0] + y[1], z[0] + z[1]


@kernel
def _exact_orient2d(a: Pair, b: Pair, p: Pair, scratch: Floats) -> float:
    bx, by = exact_sum(b[0], -a[0]), exact_sum(b[1], -a[1])
    px, py = exact_sum(p[0], -a[0]), exact_sum(p[1], -a[1])
    leading, trailing, terms = _minor(bx, py, by, px)
    if abs(leading + trailing) > 16.0 * EPS * EPS * terms:
        return leading + trailing
    size = _add_products(scratch, 0, bx, py, (1.0, 0.0))
    size = _add_products(scratch, size, by, px, (-1.0, 0.0))
    return scratch[size - 1] if size else 0.0


@kernel
def _exact_orient3d(a: Vector, b: Vector, c: Vector, p: Vector, scratch: Floats) -> float:
    if p == a or p == b or p == c:  # noqa: SIM109
        return 0.0
    u, v, w = _exact_minus(b, a), _exact_minus(c, a), _exact_minus(p, a)
    leading, trailing, terms = 0.0, 0.0, 0.0
    for _ in range(3):
        high, low, size = _minor(u[1], v[2], u[2], v[1])
        product, product_error = exact_product(high, w[0][0])
        leading, sum_error = exact_sum(leading, product)
        trailing += (sum_error + product_error) + (low * w[0][0] + high * w[0][1])
        terms += size * abs(w[0][0])
        u, v, w = (u[1], u[2], u[0]), (v[1], v[2], v[0]), (w[1], w[2], w[0])
    # The trailing parts stay below 5 EPS of the terms, and each is rounded at most ten times.
    if abs(leading + trailing) > 64.0 * EPS * EPS * terms:
        return leading + trailing
    count = 0
    for _ in range(3):
        count = _add_products(scratch, count, u[1], v[2], w[0])
        count = _add_products(scratch, count, u[2], v[1], (-w[0][0], -w[0][1]))
        u, v, w = (u[1], u[2], u[0]), (v[1], v[2], v[0]), (w[1], w[2], w[0])
    return scratch[count - 1] if count else 0.0


@inlined
def _exact_minus(a: Vector, b: Vector) -> tuple[Pair, Pair, Pair]:
    return exact_sum(a[0], -b[0]), exact_sum(a[1], -b[1]), exact_sum(a[2], -b[2])


@inlined
def _minor(a: Pair, b: Pair, c: Pair, d: Pair) -> Vector:
    """`a b - c d` as a leading and a trailing part, and the sum of the terms' magnitudes.

    The trailing part stays below 2 EPS of that sum and is rounded at most five times, and the
    products of two tails are left out: the error is below 6 EPS**2 of the sum.
    """
    left, left_error = exact_product(a[0], b[0])
    right, right_error = exact_product(c[0], d[0])
    leading, sum_error = exact_sum(left, -right)
    tails = (a[0] * b[1] + a[1] * b[0]) - (c[0] * d[1] + c[1] * d[0])
    return leading, (sum_error + (left_error - right_error)) + tails, abs(left) + abs(right)


@kernel
def _add_products(expansion: Floats, size: int, a: Pair, b: Pair, c: Pair) -> int:
    """Add the product of three sums to an expansion, and return its new size."""
    for choice in range(8):
        x, y, z = a[choice & 1], b[(choice >> 1) & 1], c[choice >> 2]
        if x != 0.0 and y != 0.0 and z != 0.0:
            for part in exact_product(x, y):
                for term in exact_product(part, z):
                    if term != 0.0:
                        size = _add_term(expansion, size, term)
    return size


@inlined
def _add_term(expansion: Floats, size: int, term: float) -> int:
    kept = 0
    for i in range(size):
        term, expansion[kept] = exact_sum(term, expansion[i])
        kept += expansion[kept] != 0.0
    expansion[kept] = term
    return kept + (term != 0.0)
