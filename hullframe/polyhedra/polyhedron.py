"""The public class."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from numbers import Integral, Number
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.numbers import as_matrix, is_one_row
from hullframe.errors import InputError
from hullframe.polyhedra import incidence, operations, reading
from hullframe.polyhedra.containment import holds
from hullframe.polyhedra.numbers import headed, negated, plain, working
from hullframe.polyhedra.outlines import ordered_facets
from hullframe.polyhedra.pair import Pair
from hullframe.polyhedra.programs import inscribed_ball, nearest_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hullframe.proofs.checker import Verification


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


class Polyhedron:
    """A convex polyhedron in any dimension, which may be empty, flat or unbounded.

    It is immutable. Make one with `from_points`, `from_halfspaces` or a result's ``polyhedron()``.
    The other description is computed when it is first asked for. Exact input gives exact output.

    ``M @ P`` is the image under a matrix, ``P + Q`` the Minkowski sum, ``P - Q`` the Pontryagin
    difference and ``P & Q`` the intersection. ``P <= Q`` and ``P == Q`` compare sets.

    Examples
    --------
    >>> import hullframe as hf
    >>> triangle = hf.Polyhedron.from_points([[0, 0], [4, 0], [0, 3], [1, 1]])
    >>> triangle.vertices.tolist(), triangle.volume, triangle.area
    ([[0, 0], [4, 0], [0, 3]], Fraction(6, 1), 12.0)
    >>> triangle <= triangle + triangle
    True
    """

    _pair: Pair
    __array_ufunc__ = None  # so that NumPy leaves `M @ P` and `v + P` to this class
    __hash__ = None  # type: ignore[assignment]

    def __init__(self, pair: Pair) -> None:
        if not isinstance(pair, Pair):
            raise InputError("use Polyhedron.from_points or Polyhedron.from_halfspaces")
        self.__dict__["_pair"] = pair

    def __setattr__(self, name: str, value: Any = None) -> NoReturn:
        raise AttributeError(f"a Polyhedron is immutable, so {name} cannot be changed")

    __delattr__ = __setattr__

    @classmethod
    def from_points(
        cls,
        points: Any,
        rays: Any = None,
        *,
        tol: Any = None,
        limit: int | None = None,
        progress: bool = False,
    ) -> Polyhedron:
        """The convex hull of the points, plus the cone of the rays.

        Parameters
        ----------
        points, rays
            One a row, as for `extreme_points`. Two opposite rays make a line.
        tol
            As for `extreme_points`. Facets that are one within it come as one.
        limit
            The most vertices or facets that a conversion may hold; a million by default.
        progress
            Whether to show a bar on standard error when the work is long.
        """
        return cls(reading.from_points(points, rays, tol, limit, progress=progress))

    @classmethod
    def from_halfspaces(
        cls,
        A: Any,
        b: Any,
        A_eq: Any = None,
        b_eq: Any = None,
        *,
        bounds: Any = None,
        tol: Any = None,
        limit: int | None = None,
        progress: bool = False,
    ) -> Polyhedron:
        """All ``x`` with ``A x <= b`` and ``A_eq x = b_eq``; the empty set if they conflict.

        The arrays, `bounds` and `tol` are as for `prune_halfspaces`, the rest as for `from_points`.

        Examples
        --------
        >>> import hullframe as hf
        >>> hf.Polyhedron.from_halfspaces([[2, 3]], [1], bounds=(0, None)).vertices[1:].tolist()
        [[Fraction(1, 2), Fraction(0, 1)], [Fraction(0, 1), Fraction(1, 3)]]
        """
        return cls(
            reading.from_halfspaces((A, b, A_eq, b_eq, bounds), tol, limit, progress=progress)
        )

    def __repr__(self) -> str:
        return f"<Polyhedron: {reading.summary(self._pair)}>"

    @cached_property
    def vertices(self) -> Array:
        """In order round a polygon, counterclockwise in 2-D. With lines, one a minimal face."""
        return _read_only(self._pair.generators.vertices)

    @cached_property
    def rays(self) -> Array:
        """The extreme directions in which the set is unbounded, besides the lines."""
        return _read_only(self._pair.generators.rays)

    @cached_property
    def lines(self) -> Array:
        """A basis of the directions in which the set is unbounded both ways."""
        return _read_only(self._pair.generators.lines)

    @cached_property
    def A(self) -> Array:
        """One row of ``A x <= b`` for each facet. The empty set has the one row ``0 <= -1``."""
        return _read_only(self._pair.constraints.A)

    @cached_property
    def b(self) -> Array:
        return _read_only(self._pair.constraints.b)

    @cached_property
    def A_eq(self) -> Array:
        """Independent equations ``A_eq x = b_eq`` of the affine hull."""
        return _read_only(self._pair.constraints.A_eq)

    @cached_property
    def b_eq(self) -> Array:
        return _read_only(self._pair.constraints.b_eq)

    @cached_property
    def incidence(self) -> tuple[Indices, ...]:
        """For each row of `A`, its `vertices`. In 3-D they run counterclockwise from outside."""
        pair, facets = self._pair, self._pair.facets
        if pair.dimension == 3 and not len(self.lines):
            facets = ordered_facets(pair.generators, self.A if pair.width == 3 else None, facets)
        members, starts = _read_only(facets.members), facets.starts[:-1]
        counts = np.bincount(
            incidence.owners(facets)[members < len(self.vertices)], minlength=facets.sets
        )
        return tuple(
            members[i:k] for i, k in zip(starts.tolist(), (starts + counts).tolist(), strict=True)
        )

    @property
    def dimension(self) -> int:
        """Of the affine hull; -1 for the empty set."""
        return self._pair.dimension

    @property
    def exact(self) -> bool:
        """True if no tolerance applies."""
        return self._pair.settings.exact

    @property
    def is_empty(self) -> bool:
        return self._pair.dimension < 0

    @property
    def is_bounded(self) -> bool:
        return self._pair.is_bounded

    @cached_property
    def volume(self) -> Fraction | float:
        """An area in 2-D. It is 0 if the set is flat or empty, and else ``inf`` if unbounded."""
        if self.is_empty or self.dimension < self._pair.width:
            return Fraction(0) if self.exact else 0.0
        return self._pair.measures.volume() if self.is_bounded else math.inf

    @cached_property
    def area(self) -> float:
        """Of the boundary: a perimeter in 2-D. A set of one dimension less counts once."""
        missing = self._pair.width - self.dimension
        if missing > 1 or self.is_empty:
            return 0.0
        if self._pair.width == 1:
            return 1.0 if missing else float(len(self.A))
        if not self.is_bounded:
            return math.inf if missing or len(self.A) else 0.0
        return self._pair.measures.content() if missing else self._pair.measures.area()

    @cached_property
    def centroid(self) -> Array:
        """The centre of mass, within the affine hull."""
        if self.is_empty or not self.is_bounded:
            raise InputError(
                f"{'the empty' if self.is_empty else 'an unbounded'} set has no centroid"
            )
        return _read_only(self._pair.measures.centroid() if self.dimension else self.vertices[0])

    def contains(self, queries: Any) -> Any:
        """Whether each query is in the set, boundary included, within the tolerance.

        Queries are points, one a row; a single point gives a single answer.
        """
        if is_one_row(queries):
            return bool(self.contains([queries])[0])
        pair = self._pair
        return holds(pair.given, headed(1, self._table(queries, "queries")), pair.settings)

    def nearest(self, queries: Any) -> Array:
        """The point of the set that is nearest to each query.

        Examples
        --------
        >>> import hullframe as hf
        >>> hf.Polyhedron.from_points([[0, 0], [4, 0], [0, 4]]).nearest([[3, 3], [1, 1]]).tolist()
        [[2, 2], [1, 1]]
        """
        if is_one_row(queries):
            return self.nearest([queries])[0]
        points = self._table(queries, "queries")
        if self.is_empty:
            raise InputError("the empty set has no nearest point")
        settings = self._pair.settings.beside(points)
        answers, outside = working(points, exact=settings.exact).copy(), ~self.contains(points)
        answers[outside] = nearest_points(self._pair.given, answers[outside], settings)
        return plain(answers)

    def support(self, directions: Any) -> Any:
        """The largest ``u . x`` on the set for each direction ``u``: ``inf`` if there is none, and
        ``-inf`` on the empty set."""
        if is_one_row(directions):
            return self.support([directions]).tolist()[0]
        table = self._table(directions, "directions")
        if self.is_empty:
            return np.full(len(table), -np.inf)
        settings = self._pair.settings.beside(table)
        values, bounded = operations.support(
            self._pair, working(table, exact=settings.exact), settings
        )
        if bounded.all():
            return plain(values)
        return np.where(bounded, plain(values).astype(values.dtype), np.inf)

    def chebyshev_ball(self) -> tuple[Array, float]:
        """The centre and radius of a largest ball in the set, as floats.

        A flat set has radius 0, and the centre of a largest ball within its affine hull.
        """
        if self.is_empty:
            raise InputError("the empty set holds no ball")
        centre, radius = inscribed_ball(self._pair.system, exact=self.exact)
        return centre, radius if self.dimension == self._pair.width else 0.0

    def project(self, axes: Any) -> Polyhedron:
        """The shadow on some coordinates, counted from zero and in the order given."""
        width = self._pair.width
        chosen: list[Any] = (
            [axes] if isinstance(axes, Number | str) or not np.iterable(axes) else list(axes)
        )
        valid = (
            isinstance(k, Integral) and not isinstance(k, bool) and -width <= int(k) < width
            for k in chosen
        )
        if not chosen or not all(valid):
            raise InputError(
                f"axes must be one or more integers from 0 to {width - 1}, not {axes!r}"
            )
        return np.eye(width, dtype=np.int64)[chosen] @ self

    def __rmatmul__(self, matrix: Any) -> Polyhedron:
        table = self._table([matrix] if is_one_row(matrix) else matrix, "the matrix's rows")
        if not len(table):
            raise InputError("the matrix has no rows")
        return Polyhedron(operations.image(self._pair, table))

    def __matmul__(self, matrix: Any) -> NoReturn:
        raise TypeError("write M @ P for the image of P under the matrix M")

    def __mul__(self, factor: Any) -> Polyhedron:
        if not isinstance(factor, Number):
            return NotImplemented
        return np.diag(as_matrix([[factor] * self._pair.width], "the factor")[0]) @ self

    __rmul__ = __mul__

    def __neg__(self) -> Polyhedron:
        return self * -1

    def __add__(self, other: Any) -> Polyhedron:
        if isinstance(other, Polyhedron):
            return Polyhedron(operations.minkowski_sum(self._pair, self._other(other)))
        return Polyhedron(operations.translate(self._pair, self._vector(other)))

    __radd__ = __add__

    def __sub__(self, other: Any) -> Polyhedron:
        if isinstance(other, Polyhedron):
            return Polyhedron(operations.pontryagin_difference(self._pair, self._other(other)))
        return self + negated(self._vector(other))

    def __and__(self, other: Any) -> Polyhedron:
        if not isinstance(other, Polyhedron):
            return NotImplemented
        return Polyhedron(operations.intersection(self._pair, self._other(other)))

    def __le__(self, other: Any) -> bool:
        if not isinstance(other, Polyhedron):
            return NotImplemented
        return operations.is_subset(self._pair, self._other(other))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Polyhedron):
            return NotImplemented
        return self._pair.width == other._pair.width and self <= other and other <= self

    def __contains__(self, point: Any) -> bool:
        return bool(self.contains(self._vector(point)[None])[0])

    def verify(self) -> Verification:
        """Prove that the two descriptions are one set, and minimal. The report is true if so.

        Examples
        --------
        >>> import hullframe as hf
        >>> print(hf.Polyhedron.from_points([[0, 0], [4, 0], [0, 3]]).verify())
        verified: 3 vertices and 3 halfspaces are one set, exactly
        """
        from hullframe.polyhedra.evidence import verify_shown

        generators = self.vertices, self.rays, self.lines
        return verify_shown(
            self._pair, generators, (self.A, self.b, self.A_eq, self.b_eq), self.incidence
        )

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the set, and return the matplotlib axes. `style` goes to its patch, as in
        ``plot(ax, color="C1", label="reach")``."""
        from hullframe.polyhedra.exports import plot

        return plot(self, ax, style)

    def to_shapely(self) -> Any:
        """The set in 2-D as a counter-clockwise Polygon, or a LineString or Point if it is flat."""
        from hullframe.polyhedra.exports import to_shapely

        return to_shapely(self)

    def to_trimesh(self) -> Any:
        """A solid in 3-D as a watertight mesh with outward normals; a flat polygon as a fan."""
        from hullframe.polyhedra.exports import to_trimesh

        return to_trimesh(self)

    def _table(self, data: Any, name: str) -> Array:
        table, width = as_matrix(data, name), self._pair.width
        if len(table) and width and table.shape[1] != width:
            raise InputError(f"{name} have {table.shape[1]} coordinates, but the set has {width}")
        return table if len(table) else table.reshape(0, width)

    def _vector(self, data: Any) -> Array:
        if not is_one_row(data):
            raise InputError(f"expected a Polyhedron or a vector of {self._pair.width} numbers")
        vector = as_matrix([data], "the vector")[0]
        if len(vector) != self._pair.width:
            raise InputError(
                f"the vector has {len(vector)} coordinates, but the set has {self._pair.width}"
            )
        return vector

    def _other(self, other: Polyhedron) -> Pair:
        if other._pair.width != self._pair.width:
            raise InputError(
                f"one set has {self._pair.width} coordinates, but the other {other._pair.width}"
            )
        return other._pair
