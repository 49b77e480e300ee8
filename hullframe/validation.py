"""A second opinion from SciPy's Qhull. Exact certificates settle every disagreement."""

from __future__ import annotations

from dataclasses import dataclass, field
from numbers import Real
from typing import Literal

import numpy as np

from hullframe.base.arrays import NO_ROWS, difference, union
from hullframe.base.vectors import nearest_floats, rationals
from hullframe.chunked.result import ChunkedFrame
from hullframe.errors import InputError
from hullframe.geometry.floats import numerical_rank, scaled, unit_box, whitened
from hullframe.geometry.qhull import (
    QhullFailure,
    QhullRefusal,
    listed_facets,
    listed_rows,
    refuse_hopeless,
)
from hullframe.io.rows import join_chunks
from hullframe.polyhedra.descriptions import point_radii
from hullframe.polyhedra.polyhedron import Polyhedron
from hullframe.results import Cone, Frame, PrunedHalfspaces, Result
from hullframe.results.shapes import polar_points

_ROWS_SHOWN = 6
_GATHERED = 2**22  # numbers in one run of Qhull on a stream, since each run starts a process
_LONGEST_TIMEOUT = 1e6  # seconds; the system's timers overflow not far above


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """The outcome of `validate`. It is false only when the status is ``"wrong"``.

    Attributes
    ----------
    status
        ``"agree"``; ``"explained"`` (they differ, and exact certificates bear hullframe out);
        ``"wrong"`` (a certificate fails); or ``"unavailable"`` (Qhull cannot do this input).
    only_qhull, only_hullframe
        The rows that one lists and the other does not.
    failures
        What is wrong, a sentence for each fault.
    """

    status: Literal["agree", "explained", "wrong", "unavailable"]
    _summary: str
    only_qhull: np.ndarray = field(default_factory=NO_ROWS.copy)
    only_hullframe: np.ndarray = field(default_factory=NO_ROWS.copy)
    failures: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return self.status != "wrong"

    def __str__(self) -> str:
        return self._summary

    def __repr__(self) -> str:
        return f"<Validation {self.status}: {self}>"


def validate(result: Result | ChunkedFrame | Polyhedron, *, timeout: float = 20.0) -> Validation:
    """Compare a result with SciPy's Qhull.

    Points and rays go to ``ConvexHull``, halfspaces to ``HalfspaceIntersection``. For each row
    on which the two differ, hullframe's certificate is checked in exact arithmetic. Of a
    `Polyhedron`, the facets and the volume are compared, and `verify` settles a difference.

    Parameters
    ----------
    result : Frame, PrunedHalfspaces, Cone, Polyhedron, or a result of `extreme_points_chunked`
        The source of the last is read again, which an iterator does not allow.
    timeout : float
        The seconds that a run of Qhull may take.

    Returns
    -------
    Validation
        With ``status``, ``only_qhull``, ``only_hullframe`` and ``failures``. It prints as one
        line, and is false only when the result is wrong.

    Examples
    --------
    >>> import hullframe as hf
    >>> print(hf.validate(hf.extreme_points([[0, 0], [4, 0], [0, 4], [1, 1]])))
    Qhull agrees: both keep the same 3 rows
    """
    if not isinstance(result, Frame | PrunedHalfspaces | Cone | ChunkedFrame | Polyhedron):
        raise InputError(
            "validate needs a Polyhedron, or a result of extreme_points, prune_halfspaces or "
            f"extreme_rays, not a {type(result).__name__}"
        )
    if not (isinstance(timeout, Real) and timeout > 0):
        raise InputError(f"timeout must be a positive number of seconds, not {timeout!r}")
    timeout = float(min(timeout, _LONGEST_TIMEOUT))
    if not isinstance(result, Polyhedron) and (fault := result._malformed()):
        return _wrong([fault], NO_ROWS, NO_ROWS)
    try:
        if isinstance(result, Polyhedron):
            return _compare_hulls(result, timeout)
        refuse_hopeless(len(result.indices), result.dimension - isinstance(result, Cone))
        if isinstance(result, Frame):
            listed, unseen = _listed_points(result._points, result.dimension, timeout), NO_ROWS
        elif isinstance(result, ChunkedFrame):
            listed, unseen = _listed_in_chunks(result, timeout), NO_ROWS
        elif isinstance(result, PrunedHalfspaces):
            listed, unseen = _listed_halfspaces(result, timeout), result._lineal
        else:
            listed, unseen = _listed_rays(result, timeout)
    except QhullFailure as failure:
        return Validation("unavailable", f"Qhull cannot check this input: {failure}")
    return _settle(result, listed, unseen)


def _compare_hulls(polytope: Polyhedron, timeout: float) -> Validation:
    """Give Qhull the vertices, and compare its facets and its volume."""
    _require_plane(polytope.dimension)
    if not polytope.is_bounded:
        raise QhullFailure("it builds only bounded hulls")
    vertices, dimension = polytope.vertices, polytope.dimension
    refuse_hopeless(len(vertices), dimension)
    box, is_solid = unit_box(vertices), dimension == vertices.shape[1]
    theirs, volume = listed_facets(box if is_solid else _spread_out(box, dimension), timeout)
    ours = {frozenset(facet.tolist()) for facet in polytope.incidence}
    same = theirs == ours and _planes_fit(polytope)
    if not same and not (report := polytope.verify()):
        return _wrong(report.failures, NO_ROWS, NO_ROWS)
    if is_solid and (fault := _volume_fault(polytope, volume)):
        return _wrong([fault], NO_ROWS, NO_ROWS)
    volumes = " and the same volume" * is_solid
    if same:
        return Validation(
            "agree", f"Qhull agrees: both have the same {len(ours):,} facets{volumes}"
        )
    counts = f"Qhull has {len(theirs):,} facets{volumes}, and hullframe {len(ours):,}"
    return Validation("explained", f"{counts}, which are {report}")


def _planes_fit(polytope: Polyhedron) -> bool:
    """Whether each row of `A` passes through the vertices listed for it, as far as floats tell."""
    if len(polytope.A) != len(polytope.incidence) or len(polytope.A) != len(polytope.b):
        return False
    rows = np.repeat(np.arange(len(polytope.A)), list(map(len, polytope.incidence)))
    normals, offsets, corners = map(nearest_floats, (polytope.A, polytope.b, polytope.vertices))
    with np.errstate(all="ignore"):
        misses = (normals[rows] * corners[np.concatenate(polytope.incidence)]).sum(1) - offsets[
            rows
        ]
        room = 1e-13 * np.abs(normals) @ np.abs(corners).max(0)
        room += polytope._pair.settings.float_distance * np.linalg.norm(normals, axis=1)
        return bool((np.abs(misses) <= room[rows]).all())


def _volume_fault(polytope: Polyhedron, in_unit_box: float) -> str | None:
    """Facets may be off by the tolerance, which changes the volume by that times the area."""
    vertices = rationals(polytope.vertices)
    sides = np.abs(vertices - vertices[0]).max(0)
    if not polytope.exact and not 0 < polytope.volume < np.inf:
        return None  # beyond the range of floats
    ours = float(rationals(np.array([polytope.volume], object))[0] / sides.prod())
    room = 1e-8 * ours + 1e-12
    if not polytope.exact:
        blur = point_radii(polytope.vertices, polytope._pair.settings) / nearest_floats(sides)
        room += 2 ** len(sides) * float(blur.sum())
    if abs(ours - in_unit_box) <= room:
        return None
    return f"its volume is {ours / in_unit_box:.9g} times that by Qhull"


def _settle(result: Result | ChunkedFrame, listed: np.ndarray, unseen: np.ndarray) -> Validation:
    """Check the certificates of the rows in dispute, and of those that Qhull was not shown."""
    kept = difference(result.indices if isinstance(result, ChunkedFrame) else result._kept, unseen)
    only_qhull, only_hullframe = difference(listed, kept), difference(kept, listed)
    doubted = union(only_qhull, only_hullframe, unseen).astype(np.int64)
    if failures := result._check_rows(doubted.tolist()) if len(doubted) else []:
        return _wrong(failures, only_qhull, only_hullframe)
    aside = f"; certificates cover the {_rows(unseen)} it cannot take" if len(unseen) else ""
    if not len(only_qhull) and not len(only_hullframe):
        return Validation("agree", f"Qhull agrees: both keep the same {_rows(kept)}{aside}")
    if not len(unseen) and _are_copies(result, only_qhull, only_hullframe):
        summary = (
            f"Qhull keeps the same {len(kept):,} points, but another copy of {len(only_qhull):,}"
        )
        return Validation("explained", summary, only_qhull, only_hullframe)
    findings = []
    if len(only_qhull):
        margin = "" if result.exact else " within the tolerance"
        findings.append(f"only Qhull keeps {_named(only_qhull)}, proved redundant{margin}")
    if len(only_hullframe):
        findings.append(f"only hullframe keeps {_named(only_hullframe)}, proved right to keep")
    counts = f"Qhull keeps {_rows(listed)} and hullframe {len(kept):,}"
    summary = f"{counts}, and exact certificates explain the difference: {'; '.join(findings)}"
    return Validation("explained", summary + aside, only_qhull, only_hullframe)


def _are_copies(result: Result | ChunkedFrame, theirs: np.ndarray, ours: np.ndarray) -> bool:
    if not isinstance(result, Frame) or len(theirs) != len(ours):
        return False
    return sorted(result._points[theirs].tolist()) == sorted(result._points[ours].tolist())


def _wrong(failures: list[str], only_qhull: np.ndarray, only_hullframe: np.ndarray) -> Validation:
    more = f" (and {len(failures) - 1:,} more)" if len(failures) > 1 else ""
    summary = f"the result is wrong: {failures[0]}{more}"
    return Validation("wrong", summary, only_qhull, only_hullframe, failures)


def _rows(rows: np.ndarray) -> str:
    return f"{len(rows):,} row{'s' * (len(rows) != 1)}"


def _named(rows: np.ndarray) -> str:
    shown = ", ".join(map(str, rows[:_ROWS_SHOWN]))
    if len(rows) > _ROWS_SHOWN:
        return f"{_rows(rows)} ({shown}, ...)"
    return f"row{'s' * (len(rows) > 1)} {shown}"


def _listed_points(points: np.ndarray, dimension: int, timeout: float) -> np.ndarray:
    """Ask Qhull as a user would; if it cannot take the points so, rescale and flatten them."""
    floats = nearest_floats(points)
    if dimension == points.shape[1] > 1 and np.isfinite(floats).all():
        try:
            return listed_rows(floats, polar=False, timeout=timeout)
        except QhullRefusal:
            pass
    return listed_rows(_spread_out(unit_box(points), dimension), polar=False, timeout=timeout)


def _listed_in_chunks(frame: ChunkedFrame, timeout: float) -> np.ndarray:
    """Give Qhull each chunk together with its own vertices so far."""
    if frame._source is None:
        raise QhullFailure("the source was an iterator, and is used up")
    _require_plane(frame.dimension)
    rows, points = NO_ROWS, frame.points[:0]
    for start, chunk in frame._read_again():
        rows = np.append(rows, start + np.arange(len(chunk)))
        points = join_chunks([points, chunk], chunk.shape[1])
        last = start + len(chunk) == frame.rows
        if last or (points.size > _GATHERED and numerical_rank(unit_box(points)) > 1):
            listed = _listed_points(points, frame.dimension, timeout)
            rows, points = rows[listed], points[listed]
    return rows


def _spread_out(vectors: np.ndarray, dimension: int) -> np.ndarray:
    """Return `vectors` in coordinates of their span, which has at most `dimension` dimensions."""
    rank = min(numerical_rank(vectors), dimension)
    _require_plane(rank)
    return whitened(vectors, rank)


def _require_plane(rank: int) -> None:
    if rank < 2:
        raise QhullFailure(f"it needs at least 2 dimensions, and the rows span {max(rank, 0)}")


def _listed_halfspaces(result: PrunedHalfspaces, timeout: float) -> np.ndarray:
    rows, points = polar_points(result)
    points = _spread_out(points, result.dimension)
    # The extra row 0 . x <= 1 lets Qhull take an unbounded set.
    listed = listed_rows(
        np.vstack([points, np.zeros(points.shape[1])]), polar=True, timeout=timeout
    )
    return rows[listed[listed < len(rows)]]


def _listed_rays(cone: Cone, timeout: float) -> tuple[np.ndarray, np.ndarray]:
    """Return Qhull's vertices of a cross-section, and the rays that miss the cross-section."""
    if cone.lineality:
        raise QhullFailure("the cone contains a line, so it has no bounded cross-section")
    if cone.dimension < 3:
        raise QhullFailure("it needs at least 2 dimensions, and the cone's cross-section has fewer")
    rays = scaled(scaled(scaled(cone._rays, 1), 0), 1)
    heights = rays @ _axis(rays[cone.indices], timeout)
    cut = np.flatnonzero(heights > 0)
    section = _spread_out(unit_box(rays[cut] / heights[cut, None]), cone.dimension - 1)
    return cut[listed_rows(section, polar=False, timeout=timeout)], np.flatnonzero(heights <= 0)


def _axis(rays: np.ndarray, timeout: float) -> np.ndarray:
    """Return a direction at an acute angle with every ray, by maximising the least product."""
    from scipy.optimize import linprog

    count, width = rays.shape
    solution = linprog(
        np.append(np.zeros(width), -1),
        A_ub=np.column_stack([-rays, np.ones(count)]),
        b_ub=np.zeros(count),
        bounds=(-1, 1),
        options={"time_limit": timeout},
    )
    if not solution.success or solution.x[-1] <= 0:
        raise QhullFailure("no cross-section of the cone could be found in floating point")
    return solution.x[:-1]
