"""The proof that two descriptions are one set. It converts nothing, and trusts no evidence.

*Sound:* every vertex, ray and line satisfies every halfspace and equation.

*Complete:* the evidence is simplices of generators, each on one facet. Every ridge is in two of
them, so they close up; and a ray from a point inside crosses an odd number. That number cannot
change on the way to any other point inside the halfspaces, since no simplex is in the way. So each
such point is enclosed by the simplices, and lies in the generators' hull. By polarity, simplices of
halfspaces, each at one generator, prove the same.

*Minimal:* no facet's generators all lie on another, and likewise the other way round.

With floats, "satisfies" and "on" hold within the tolerance, and "inside" means by more than that.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.vectors import Vectors, nearest_floats, rationals, to_matrix
from hullframe.polyhedra.descriptions import Constraints, Generators, Settings, row_radii
from hullframe.polyhedra.numbers import stacked
from hullframe.proofs.checker import Verification

_EPS = 2.0**-52
_TABLE_ENTRIES = 1 << 21

# From a sparse table of sets and members, and a size: simplices, and the set that each is in.
Evidence = Callable[[Any, int], tuple[Array, Indices]]


@dataclass(frozen=True, repr=False)
class Equivalence(Verification):
    def __str__(self) -> str:
        return super().__str__() if self.failures else f"verified: {self.guarantee}"


class _Side(NamedTuple):
    """The rows of a description and then its lines, each row times a positive number."""

    exact: Array
    floats: Array  # correctly rounded, or the same
    radii: Array
    pointed: int  # rows that are not lines
    name: Callable[[int], str]


def verify(
    generators: Generators, system: Constraints, on: Any, settings: Settings, evidence: Evidence
) -> Equivalence:
    """`on` is a sparse table of the vertices and rays that are claimed for each halfspace."""
    faults = _malformed(generators, system, on)
    failures = [*faults] or [*_check(generators, system, on, settings, evidence)]
    parts = [
        _counted(len(generators.vertices), "vertex", "vertices"),
        *[_counted(len(generators.rays), "ray", "rays")] * bool(len(generators.rays)),
        *[_counted(len(generators.lines), "line", "lines")] * bool(len(generators.lines)),
    ]
    planes = _counted(len(system.A), "halfspace", "halfspaces")
    if len(system.A_eq):
        planes += " with " + _counted(len(system.A_eq), "equation", "equations")
    within = "exactly" if settings.exact else "up to float64 roundoff"
    if settings.distance:
        within = f"within {settings.float_distance:.6g}"
    guarantee = f"{', '.join(parts)} and {planes} are one set, {within}"
    return Equivalence(len(generators.vertices) + len(system.A), failures, guarantee)


def _counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def _malformed(generators: Generators, system: Constraints, on: Any) -> Iterator[str]:
    width, tables = system.A.shape[1], (*generators[:3], system.A, system.A_eq)
    if {table.shape[1] for table in tables} != {width} or (len(system.A), len(system.A_eq)) != (
        len(system.b),
        len(system.b_eq),
    ):
        yield "the arrays do not fit each other"
    elif not all(
        part.dtype != np.float64 or np.isfinite(part).all()
        for part in (*tables, system.b, system.b_eq)
    ):
        yield "a number is not finite"
    elif on.shape != (len(system.A), len(generators.vertices) + len(generators.rays)):
        yield "the incidence does not fit the numbers of facets and vertices"
    elif len(generators.vertices) and system.dimension != width - len(system.A_eq):
        yield "the dimension does not fit the number of equations"


def _check(
    generators: Generators, system: Constraints, on: Any, settings: Settings, evidence: Evidence
) -> Iterator[str]:
    from scipy import sparse

    if not len(generators.vertices):
        if not ((system.b < 0) & ~system.A.astype(bool).any(1)).any():
            yield "there is no vertex, but no halfspace reads 0 <= -1"
        return
    points, planes = _sides(generators, system, settings)
    at_horizon = np.arange(points.pointed)[None] >= len(generators.vertices)
    on = sparse.vstack([on, sparse.csr_array(at_horizon)], "csr", np.int64)
    if faults := [*_unsound(points, planes, on, exact=settings.exact)]:
        yield from faults
        return
    size = system.dimension - len(generators.lines)
    spare_planes, spare_points = _held(on, size), _held(on.T.tocsr(), size)
    yield from (f"{planes.name(i)} is no facet" for i in np.flatnonzero(spare_planes[:-1]).tolist())
    yield from (f"{points.name(i)} is not extreme" for i in np.flatnonzero(spare_points).tolist())
    if size <= 0:
        lines = stacked(points.exact, planes.exact[planes.pointed :])
        if size or on.shape != (1, 1) or to_matrix(rationals(lines)).rank() < lines.shape[1]:
            yield "the lines and equations do not leave a single point"
        return
    facets = np.flatnonzero(~spare_planes)
    on, planes = on[facets], _taken(planes, facets)
    if _excess(on.T.tocsr(), size) < _excess(on, size):
        on, points, planes = on.T.tocsr(), planes, points
    yield from _incomplete(points, planes, on, size, evidence, exact=settings.exact)


def _sides(generators: Generators, system: Constraints, settings: Settings) -> tuple[_Side, _Side]:
    horizon = np.eye(1, system.A.shape[1] + 1, dtype=np.int64)
    rows = stacked(generators.rows(), generators.line_rows())
    forms = stacked(system.rows(), horizon, system.line_rows())
    vertices, rays, facets = len(generators.vertices), len(generators.rays), len(system.A)
    row_noise, form_noise = np.zeros(rows.shape), np.zeros(forms.shape)
    if not settings.exact:
        rows, forms = nearest_floats(rows), nearest_floats(forms)
        extent = np.abs(rows[:vertices, 1:]).max(0)
        if system.centre is not None:
            extent = np.maximum(extent, np.abs(system.centre))
        row_noise = row_radii(rows, of_points=True, extent=None)
        form_noise = row_radii(forms, of_points=False, extent=extent)
        form_noise[:, 0] += settings.float_distance * np.hypot.reduce(
            forms[:, 1:], axis=1, initial=0.0
        )
    names = (
        _namer(vertex=vertices, ray=rays, line=len(rows)),
        _namer(halfspace=facets, horizon=1, equation=len(forms)),
    )
    return (
        _Side(*_balanced(rows, row_noise, exact=settings.exact), vertices + rays, names[0]),
        _Side(*_balanced(forms, form_noise, exact=settings.exact), facets + 1, names[1]),
    )


def _namer(**counts: int) -> Callable[[int], str]:
    def name(index: int) -> str:
        for kind, count in counts.items():
            if index < count:
                return "the face at infinity" if kind == "horizon" else f"{kind} {index}"
            index -= count
        raise IndexError(index)

    return name


def _balanced(rows: Array, radii: Array, *, exact: bool) -> tuple[Array, Array, Array]:
    """Exact rows become integers, whose floats are scaled to at most 1."""
    if not exact:
        return rows, rows, radii
    integers: Any = np.frompyfunc(int, 1, 1)(Vectors(rows, affine=False).integers()[0])
    largest = np.maximum(np.abs(integers).max(1, keepdims=True), 1)
    return integers, (integers / largest).astype(np.float64), radii


def _taken(side: _Side, rows: Indices) -> _Side:
    kept = np.r_[rows, side.pointed : len(side.exact)]
    arrays = (table[kept] for table in side[:3])
    return _Side(next(arrays), next(arrays), next(arrays), len(rows), lambda i: side.name(kept[i]))


def _unsound(points: _Side, planes: _Side, on: Any, *, exact: bool) -> Iterator[str]:
    """Products must vanish on claimed incidences, lines and equations, and else be positive."""
    sizes, step = np.abs(points.floats), 1 + _TABLE_ENTRIES // len(points.exact)
    # A term is rounded once for each factor, once as a product and once in each sum.
    rounding = (sizes.shape[1] + 3) * _EPS
    for first in range(0, len(planes.exact), step):
        forms, tight = planes.floats[first : first + step], on[first : first + step].toarray() > 0
        padding = (0, len(forms) - len(tight)), (0, len(sizes) - points.pointed)
        tight = np.pad(tight, padding, constant_values=True)
        values = forms @ points.floats.T
        errors = rounding * (np.abs(forms) @ sizes.T) + 1e-300
        i, k = np.nonzero(tight | ~(values > errors))
        room = (np.abs(forms[i]) * points.radii[k] + planes.radii[first + i] * sizes[k]).sum(1)
        doubted = ~(np.abs(values[i, k]) + errors[i, k] <= room)
        i, k, room = i[doubted], k[doubted], rationals(room[doubted])
        left, right = planes.exact[first + i], points.exact[k]
        products = (left * right if exact else rationals(left) * rationals(right)).sum(1)
        outside, off = products < -room, tight[i, k] & (products > room)
        unlisted = ~tight[i, k] & (products == 0) & exact
        for wrong, verb in (
            (outside, "violates"),
            (off, "is not on"),
            (unlisted, "is not listed on"),
        ):
            for plane, point in zip(i[wrong][:10] + first, k[wrong], strict=False):
                yield f"{points.name(point)} {verb} {planes.name(plane)}"


def _held(sets: Any, size: int) -> Array:
    """Whether each set has fewer than `size` members, or is part of another."""
    counts = np.diff(sets.indptr)
    held, small, large = (
        counts < size,
        np.flatnonzero(counts == size),
        np.flatnonzero(counts > size),
    )
    table = np.sort(sets[small].indices.reshape(len(small), size)) if size > 0 else None
    if table is not None:
        order = np.lexsort(table.T)
        held[small[order[1:]]] = (table[order[1:]] == table[order[:-1]]).all(1)
    holders, step = sets[large].T.tocsr(), 1 + 10 * _TABLE_ENTRIES // (len(large) + 1)
    for first in range(0, len(counts), step):
        shared = (sets[first : first + step] @ holders).tocoo()
        own = shared.row + first
        held[own[(shared.data == counts[own]) & (large[shared.col] != own)]] = True
    return held


def _excess(sets: Any, size: int) -> float:
    return float(((np.diff(sets.indptr) - float(size)) ** 3).sum())


def _incomplete(
    points: _Side, planes: _Side, on: Any, size: int, evidence: Evidence, *, exact: bool
) -> Iterator[str]:
    simplices, owners = evidence(on, size)
    missing = "a vertex or a facet is missing"
    claimed = np.repeat(np.arange(on.shape[0]), np.diff(on.indptr)) * points.pointed + on.indices
    if (
        not len(simplices)
        or not np.isin(owners[:, None] * points.pointed + simplices, claimed).all()
    ):
        yield f"{missing}: the facets have no triangulation"
    elif (unmatched := _unmatched_ridge(simplices, points.pointed)) is not None:
        yield f"{missing}: the boundary does not close at {planes.name(owners[unmatched])}"
    elif (centre := _inner_vector(points, planes, on, exact=exact)) is None:
        yield "no point was found that is inside every facet"
    elif not _crossings(points, planes, simplices, centre) % 2:
        yield f"{missing}: the boundary does not enclose the set"


def _unmatched_ridge(simplices: Array, count: int) -> int | None:
    """A simplex with a ridge that cannot be paired off with another's."""
    size, simplices = simplices.shape[1], np.sort(simplices).astype(np.int32)
    # Random sums only bring equal ridges together. The pairs are then compared in full.
    keys = np.random.default_rng(1).integers(1 << 62, size=count)[simplices]
    order = np.argsort(keys.sum(1, keepdims=True) - keys, axis=None)
    others = np.array([np.delete(np.arange(size), k) for k in range(size)], np.int64)
    for first in range(0, len(order) - 1, 1 << 18):
        part = order[first : min(first + (1 << 18), len(order) & -2)]
        ridges = simplices[part[:, None] // size, others[part % size]]
        differ = (ridges[::2] != ridges[1::2]).any(1)
        if differ.any():
            return int(part[2 * differ.argmax()] // size)
    return int(order[-1] // size) if len(order) % 2 else None


def _inner_vector(points: _Side, planes: _Side, on: Any, *, exact: bool) -> Array | None:
    """A positive sum of the rows, if it is deeper inside each plane than the plane's own rows."""
    centre, height = _even_sum(points), _even_sum(planes)
    depths = rationals(planes.exact[: planes.pointed]) @ centre if exact else None
    if depths is not None:
        return centre if (depths > 0).all() else None
    rows, forms = (side.floats[: side.pointed].astype(np.longdouble) for side in (points, planes))
    rounding = (rows.shape[1] + 2) * np.finfo(np.longdouble).eps
    centre, height, pairs = nearest_floats(centre), nearest_floats(height), on.tocoo()
    terms, heights = (
        forms[pairs.row] * rows[pairs.col],
        rows @ height - rounding * np.abs(rows) @ np.abs(height),
    )
    misfits = (terms.sum(1) + rounding * np.abs(terms).sum(1)) / heights[pairs.col]
    depths = forms @ centre - rounding * np.abs(forms) @ np.abs(centre)
    inside = (heights > 0).all() and (depths[pairs.row] > 1.01 * misfits * (height @ centre)).all()
    return rationals(centre) if inside and (depths > 0).all() else None


def _even_sum(side: _Side) -> Array:
    """The sum of the rows, each scaled by a power of two to about the same size."""
    rows = side.exact[: side.pointed]
    if rows.dtype != object:
        powers = np.frexp(np.abs(rows).max(1, keepdims=True))[1]
        return rationals(np.ldexp(rows, -powers).astype(np.longdouble).sum(0).astype(np.float64))
    bits = np.array([int(size).bit_length() for size in np.abs(rows).max(1)], object)
    return rationals((rows << (bits.max() - bits)[:, None]).sum(0))


def _crossings(points: _Side, planes: _Side, simplices: Array, centre: Array) -> int:
    """How many simplices a ray from the centre crosses, modulo the lines and the equations."""
    size, shares = (
        simplices.shape[1],
        np.random.default_rng(2).integers(1 << 40, 1 << 41, 1 + simplices.shape[1]),
    )
    corners = rationals(points.exact[simplices[0]])
    target = shares[1:].astype(object) @ (corners / np.abs(corners).max(1, keepdims=True))
    rest = np.vstack(
        [centre, *(rationals(side.exact[side.pointed :]) for side in (points, planes))]
    )
    rough = nearest_floats(
        np.vstack([target, rest]) / np.abs(np.vstack([target, rest])).max(1, keepdims=True)
    )
    crossings, step = 0, 1 + _TABLE_ENTRIES // len(centre) ** 2
    for first in range(0, len(simplices), step):
        part = simplices[first : first + step]
        tables = np.concatenate(
            [points.floats[part], np.broadcast_to(rough[1:], (len(part), *rest.shape))], 1
        )
        for simplex in part[~_surely_missed(tables, rough[0], size)]:
            matrix = to_matrix(np.vstack([rationals(points.exact[simplex]), rest]).T)
            if matrix.rank() < len(centre):
                if (
                    to_matrix(np.vstack([rationals(points.exact[simplex]), rest, target])).rank()
                    == matrix.rank()
                ):
                    return 0  # the ray is not in general position, which proves nothing
                continue
            least = min(matrix.solve(flint.fmpq_mat(len(target), 1, [*target])).entries()[:size])
            if least == 0:
                return 0
            crossings += least > 0
    return crossings


def _surely_missed(tables: Array, target: Array, size: int) -> Array:
    """Whether the target is proved to have a negative weight on one of a table's first rows."""
    length = len(target)
    with np.errstate(all="ignore"):
        singular = ~(np.abs(np.linalg.slogdet(tables)[1]) < np.inf)
        inverses = np.linalg.inv(np.where(singular[:, None, None], np.eye(length), tables))
        # True weights w have w (T X) = target X, so they are near `weights` if T X is near I.
        rounding = (length + 3) * _EPS
        blur = np.abs(tables @ inverses - np.eye(length)) + rounding * np.abs(tables) @ np.abs(
            inverses
        )
        weights, slips = target @ inverses, rounding * np.abs(target) @ np.abs(inverses) + 1e-290
        change = blur.sum(2).max(1)
        errors = 2.0 * (change * np.abs(weights).sum(1) + slips.sum(1))
        return (change < 0.4) & (weights[:, :size].min(1) < -errors)
