"""Calls to Qhull that end in time, and fail with one sentence.

Qhull cannot be interrupted, and its work can grow exponentially with the dimension. So all but
small inputs go to a child process, which runs this file as a script.
"""

from __future__ import annotations

import faulthandler
import io
import math
import os
import re
import subprocess
import sys

import numpy as np

_SMALL_ROWS = 2000
_SMALL_WORK = 3e6  # facets at the very most, times the squared dimension
_HOPELESS_FACETS = 3e6
_REFUSED = 3  # the child's exit status when it prints a reason in place of indices


class QhullFailure(Exception):
    """Qhull gave no answer. The message says why."""


class QhullRefusal(QhullFailure):
    """Qhull stopped with an error of its own, which better scaling may cure."""


def most_facets(vertices: int, dimension: int) -> int:
    """Return the number of facets of a cyclic polytope, which no polytope exceeds (McMullen)."""
    if vertices <= dimension + 1 or dimension < 2:
        return dimension + 1
    low, high = dimension // 2, (dimension + 1) // 2
    return math.comb(vertices - high, low) + math.comb(vertices - low - 1, high - 1)


def refuse_hopeless(vertices: int, dimension: int) -> None:
    """Raise at once if the hull is all but sure to have more facets than Qhull can build."""
    # Facets per vertex are 1 in the plane and 2 in space, and on typical data they more than
    # double with each further dimension.
    likely = min(most_facets(vertices, dimension), vertices * 2 ** max(dimension - 2, 0))
    if likely > _HOPELESS_FACETS:
        raise QhullFailure(
            f"it builds every facet, and a hull with {vertices:,} vertices in {dimension} "
            "dimensions is likely to have millions or more"
        )


def listed_rows(points: np.ndarray, *, polar: bool, timeout: float) -> np.ndarray:
    """Return the vertices by ConvexHull or, for `polar` points, by HalfspaceIntersection."""
    return _ask(points, "polar" if polar else "vertices", timeout)


def listed_facets(points: np.ndarray, timeout: float) -> tuple[set[frozenset[int]], float]:
    """Return the vertices of each facet by ConvexHull, its simplices joined, and the volume."""
    answer = _ask(points, "facets", timeout)
    facets: dict[int, set[int]] = {}
    for plane, *corners in answer[1:].reshape(-1, points.shape[1] + 1).tolist():
        facets.setdefault(plane, set()).update(corners)
    return set(map(frozenset, facets.values())), float(answer[:1].view(np.float64)[0])


def _ask(points: np.ndarray, job: str, timeout: float) -> np.ndarray:
    count, dimension = points.shape
    if count <= _SMALL_ROWS and most_facets(count, dimension) * dimension**2 <= _SMALL_WORK:
        return _run(points, job)
    request = io.BytesIO()
    np.savez(request, points=points, job=job, timeout=timeout)
    try:
        child = subprocess.run(
            [sys.executable, "-P", __file__],
            input=request.getvalue(),
            capture_output=True,
            timeout=timeout,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        )
    except subprocess.TimeoutExpired:
        raise QhullFailure(f"it did not finish within {timeout:g} s") from None
    except OSError as error:
        raise QhullFailure(f"no process could be started for it ({error.strerror})") from None
    if child.returncode == _REFUSED:
        raise QhullRefusal(child.stdout.decode())
    if child.returncode:
        raise QhullFailure(f"its process ended with status {child.returncode}")
    return np.frombuffer(child.stdout, dtype=np.int64)


def _run(points: np.ndarray, job: str) -> np.ndarray:
    from scipy.spatial import ConvexHull, HalfspaceIntersection, QhullError

    try:
        if job == "facets":
            hull = ConvexHull(points)  # the simplices of one facet share its equation
            planes = np.unique(hull.equations, axis=0, return_inverse=True)[1]
            table = np.column_stack([planes, hull.simplices]).astype(np.int64)
            return np.append(np.array([hull.volume]).view(np.int64), table)
        if job == "vertices":
            return np.sort(ConvexHull(points).vertices).astype(np.int64)
        halfspaces = np.column_stack([points, np.full(len(points), -1.0)])
        with np.errstate(all="ignore"):  # an unbounded set has vertices at infinity
            facets = HalfspaceIntersection(halfspaces, np.zeros(points.shape[1])).dual_facets
        # SciPy's dual_vertices fails when the facets differ in size.
        return np.unique(np.concatenate(facets)).astype(np.int64)
    except (QhullError, MemoryError) as error:
        raise QhullRefusal(_one_sentence(error)) from None


def _one_sentence(error: Exception) -> str:
    report = re.search(r"(QH6\d+)[^:\n]*:\s*([^.(\n]{1,100})", str(error))
    if report:
        return f"it stopped with error {report[1]} ({report[2].strip()})"
    return "it ran out of memory" if isinstance(error, MemoryError) else "it stopped with an error"


def _serve() -> None:
    request = np.load(io.BytesIO(sys.stdin.buffer.read()))
    # Should the parent be killed, this watchdog ends the child. It needs no interpreter lock.
    faulthandler.dump_traceback_later(float(request["timeout"]) + 5, exit=True)
    try:
        sys.stdout.buffer.write(_run(request["points"], str(request["job"])).tobytes())
    except QhullRefusal as refusal:
        sys.stdout.buffer.write(str(refusal).encode())
        sys.exit(_REFUSED)


if __name__ == "__main__":
    _serve()
