"""The route for the plane and for space: a convex hull in one compiled call.

Orientation signs are the paper's signs in rank 2 and 3. Each function here returns None for input
that it leaves to the general stages: flat, out of range, or not finite.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from hullframe.base.arrays import Array, Indices, by_column
from hullframe.base.options import Options
from hullframe.base.problem import DISTANCE_SHARE, SHARE, roundoff_for
from hullframe.base.vectors import fits_floats
from hullframe.engine.solution import Solution
from hullframe.kernels.lowdim.columns import HEADER, Columns, filter_columns, fit_columns
from hullframe.kernels.lowdim.gathering import UNFIT
from hullframe.kernels.lowdim.hull2d import hull_in_plane
from hullframe.kernels.lowdim.hull3d import hull_in_space
from hullframe.kernels.lowdim.predicates import SMALLEST
from hullframe.kernels.runtime.calling import machine_code
from hullframe.kernels.runtime.library import Code
from hullframe.kernels.runtime.run import Run, spans

HULLS = {2: hull_in_plane, 3: hull_in_space}
_FLOAT = np.dtype(np.float64)
_ROUNDOFF = {dimension: SHARE * roundoff_for(dimension) for dimension in HULLS}
_FILTER_FROM = {2: 30_000, 3: 12_000}
_MOST_ROWS = 1 << 28  # the kernels number faces with 32 bits
_FARTHEST_UNIT = 1e280  # within it, the roundoff of a column is a normal float
_JOB_ROWS, _LONG_ROWS = 1 << 17, 1 << 18
# glibc keeps freed memory only up to twice the largest block. Spare room, which is never touched,
# makes that cover a whole call, whose page faults would else cost three times as much as its hull.
_ROOMY_ROWS = 1 << 15
_UNWATCHED = np.zeros(2, np.int64)


class Hull(NamedTuple):
    rows: Indices  # ascending
    doubtful: int  # how many vertices do not stand out by more than the tolerance


class Faces(NamedTuple):
    # For each side of a ring, the row that it starts at. For each triangle, three rows, three
    # neighbours and three flags, as in a `Surface`.
    table: Array
    doubtful: int


class Surface(NamedTuple):
    triangles: Array  # of rows, counterclockwise from outside
    neighbours: Array  # [f, i] lies across the edge from corner i of triangle f to the next
    coplanar: Array  # whether that neighbour is in exactly the same plane


def find_hull(
    points: Array, roundoff: float = 0.0, distance: float = 0.0, run: Run | None = None
) -> Hull | None:
    """The rows of float64 points that stay. They are exactly extreme among themselves.

    All others are within the tolerance of their hull. Its radius along each axis is `roundoff`
    times that coordinate's magnitude, or `distance` if that is more.
    """
    count, dimension = points.shape
    left = _not_interior(points, run) if count >= _FILTER_FROM[dimension] else None
    if left is not None:
        points, count = points.take(left, 0), len(left)
    if not dimension < count < _MOST_ROWS:
        return None
    out = np.empty(count, np.int64)
    kept, doubtful = _call_hull(points, roundoff, distance, out, run, faces=False)
    if kept == UNFIT and not distance and (hull := _rescaled_hull(points, roundoff, run)):
        kept, doubtful = len(hull.rows), hull.doubtful
        out[:kept] = hull.rows
    if kept < 0:
        return None
    if left is not None:
        return Hull(left.take(out[:kept]), doubtful)
    return Hull(out if kept == count else out[:kept].copy(), doubtful)


def _rescaled_hull(points: Array, roundoff: float, run: Run | None) -> Hull | None:
    """For numbers out of the kernels' range. Scaling a column by a power of two changes nothing.

    Entries that are then still too small are taken as 0. That moves them by far less than the
    kernels leave unused of any roundoff, so clear corners stay corners and held points stay held.
    """
    sizes = by_column(np.maximum, np.abs(points))
    if not ((sizes > 1 / _FARTHEST_UNIT) & (sizes < _FARTHEST_UNIT)).all():
        return None
    with np.errstate(under="ignore"):
        scaled = points * np.ldexp(1.0, -np.frexp(sizes)[1])
    faint = np.abs(scaled) <= SMALLEST
    moved = points[faint].any()
    if moved and not roundoff:
        return None
    scaled[faint] = 0.0
    hull = find_hull(scaled, roundoff, 0.0, run)
    return None if hull is None or (moved and hull.doubtful) else hull


def _call_hull(
    points: Array, roundoff: float, distance: float, out: Array, run: Run | None, *, faces: bool
) -> Any:
    count, dimension = points.shape
    # NumPy does not clear this memory, and takes much of it in large pages.
    needed = (count + 1) * (6 if dimension == 2 else 4)
    room = np.empty(3 * needed if count < _ROOMY_ROWS else needed)
    code = machine_code(HULLS[dimension])
    if count < _LONG_ROWS:
        return code((points.ravel(), count, roundoff, distance, faces, out, room, _UNWATCHED))
    return _watched(code, (points.ravel(), count, roundoff, distance, faces, out, room), run)


def _watched(code: Code, arguments: tuple[Any, ...], run: Run | None) -> Any:
    """Run a hull on another thread, so that this one can move the bar and see Ctrl-C.

    Nothing waits for a hull that is given up: it ends at its next look at the watch, and writes
    only to arrays that it keeps alive.
    """
    from concurrent.futures import ThreadPoolExecutor, wait

    watch, shown = np.zeros(2, np.int64), 0
    executor = ThreadPoolExecutor(1, "hullframe")
    try:
        job = executor.submit(code, (*arguments, watch))
        while not wait([job], 0.1).done:
            added = max(int(watch[0]), shown)
            if run is not None:
                run.advance(added - shown)
            shown = added
    finally:
        watch[1] = 1
        executor.shutdown(wait=False)
    return job.result()


def solve_lowdim(points: Array, options: Options, run: Run | None = None) -> Solution | None:
    """The pipeline fused for points in the plane or in space, as float64 or int64.

    A small call may do without a `run`, and then has one thread and no bar.
    """
    dimension = points.shape[1]
    if dimension not in HULLS or options.method != "auto":
        return None
    roundoff = 0.0
    if points.dtype == _FLOAT:
        roundoff = _ROUNDOFF[dimension] if options.roundoff else 0.0
    elif fits_floats(points):
        points = points.astype(_FLOAT)
    else:
        return None
    hull = find_hull(points, roundoff, 0.0, run)
    if hull is None and (level := _level_axis(points)) is not None:
        points, dimension = points.take([(level + 1) % 3, (level + 2) % 3], 1), 2
        hull = find_hull(points, roundoff, 0.0, run)
    if hull is not None and options.distance:
        hull = _within_distance(points, hull, roundoff, options, run)
    return None if hull is None else Solution(hull.rows, dimension)


def _level_axis(points: Array) -> int | None:
    """A coordinate that points in space all share, as drawings and maps often do."""
    if points.shape[1] == 3 and len(points):
        for axis, value in enumerate(points[0].tolist()):
            if (
                abs(value) < np.inf
                and value == points[-1, axis]
                and (points[:, axis] == value).all()
            ):
                return axis
    return None


def _within_distance(
    points: Array, hull: Hull, roundoff: float, options: Options, run: Run | None
) -> Hull | None:
    """Whatever holds the corners holds their hull, so the other points need no second look."""
    corners, distance = points.take(hull.rows, 0), float(min(options.distance, Fraction(10**300)))
    size = np.abs(corners).max()
    spent = roundoff / SHARE * size  # with what the chunks of a stream may have
    if not distance > 2 * spent + 1e-20 * size:
        return find_hull(points, run=run)
    inner = find_hull(corners, 0.0, DISTANCE_SHARE * distance - spent, run)
    return None if inner is None else Hull(hull.rows[inner.rows], inner.doubtful)


def find_faces(points: Array, roundoff: float = 0.0, run: Run | None = None) -> Faces | None:
    """The faces of the same hull. Doubtful vertices need not be corners."""
    count, dimension = points.shape
    left = _not_interior(points, run) if count >= _FILTER_FROM[dimension] else None
    faces = _faces(points if left is None else points.take(left, 0), roundoff, run)
    return faces if faces is None or left is None else _renamed(faces, left)


def find_ring(points: Array, run: Run) -> Indices | None:
    """The exact corners of points in the plane, counterclockwise."""
    table = _faces_of_corners(points, run)
    return None if table is None else table[:, 0]


def find_surface(points: Array, run: Run) -> Surface | None:
    """The exact hull of points in space, as triangles of its corners."""
    table = _faces_of_corners(points, run)
    if table is None:
        return None
    return Surface(table[:, :3].copy(), table[:, 3:6].copy(), table[:, 6:] != 0)


def _faces_of_corners(points: Array, run: Run) -> Array | None:
    if not fits_floats(points):
        return None
    points = np.ascontiguousarray(points, np.float64)
    faces = find_faces(points, run=run)
    if faces is not None and faces.doubtful:
        hull = find_hull(points, run=run)
        faces = hull and _faces(points.take(hull.rows, 0), 0.0, run)
        faces = faces and hull and _renamed(faces, hull.rows)
    return faces.table if faces else None


def _faces(points: Array, roundoff: float, run: Run | None = None) -> Faces | None:
    count, dimension = points.shape
    if not dimension < count < _MOST_ROWS:
        return None
    width = 9 if dimension == 3 else 1
    out = np.empty(18 * count if dimension == 3 else count, np.int64)
    faces, doubtful = _call_hull(points, roundoff, 0.0, out, run, faces=True)
    return None if faces < 0 else Faces(out[: width * faces].reshape(faces, width), doubtful)


def _renamed(faces: Faces, rows: Indices) -> Faces:
    faces.table[:, :3] = rows[faces.table[:, :3]]
    return faces


def _not_interior(points: Array, run: Run | None) -> Indices | None:
    """The ascending rows that are not inside the hull of a sample; None if that is of no help."""
    count = len(points)
    sample = points[:: int(count ** (1 / 3) * 1.2) | 1].copy()
    columns = fit_filter(sample, count)
    if columns is None or 4 * len(_filtered(sample, 0, len(sample), columns)) > 3 * len(sample):
        return None
    return filtered_rows(points, columns, run)


def fit_filter(sample: Array, count: int) -> Columns | None:
    """A filter for about `count` points, which discards only points inside the sample's hull."""
    size, dimension = sample.shape
    faces = _faces(sample, _ROUNDOFF[dimension])
    if faces is None:
        return None
    face_count = len(faces.table)
    # A node costs a quarter of a vector step for each face, and a point that is left about fifty.
    nodes = min(4 * count // face_count, count // 16)
    cells = min(int(nodes ** (1 / (dimension - 1))), 127 if dimension == 3 else 2047) | 3
    if cells < 7:
        return None
    columns = Columns(dimension, cells, np.empty(HEADER + 2 * cells ** (dimension - 1)))
    machine_code(fit_columns)((sample.ravel(), size, faces.table.ravel(), face_count, columns))
    return columns


def filtered_rows(points: Array, columns: Columns, run: Run | None) -> Indices:
    """The ascending rows that a filter does not prove interior."""
    if run is None or len(points) <= _JOB_ROWS:
        return _filtered(points, 0, len(points), columns)
    parts = spans(len(points), _JOB_ROWS)
    return np.concatenate(
        run.share(lambda part: _filtered(points, part[0], part[1], columns), parts)
    )


def _filtered(points: Array, first: int, last: int, columns: Columns) -> Indices:
    rows = np.empty(last - first, np.int64)
    return rows[: machine_code(filter_columns)((points.ravel(), first, last, columns, rows))].copy()
