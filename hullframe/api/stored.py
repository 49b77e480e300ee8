"""Checking saved certificates against their input."""

from __future__ import annotations

import os
from dataclasses import replace
from fractions import Fraction
from typing import Any

from hullframe.adapters.halfspaces import halfspaces_problem, read_system
from hullframe.adapters.points import points_problem
from hullframe.adapters.rays import rays_problem
from hullframe.base.numbers import as_matrix
from hullframe.base.options import DEFAULTS, read_options
from hullframe.base.problem import Problem
from hullframe.errors import InputError
from hullframe.proofs.checker import Verification, name_tolerance
from hullframe.proofs.store import Stored


def verify_certificates(
    path: str | os.PathLike[str],
    *arrays: Any,
    bounds: Any = None,
    tol: Any = None,
    allow_strong: bool = True,
) -> Verification:
    """Check the file that `save_certificates` wrote, without running the solver.

    Parameters
    ----------
    path
        The certificate file.
    *arrays
        The input: the points, the rays, ``A, b``, or ``A, b, A_eq, b_eq``.
    bounds
        As given to `prune_halfspaces`.
    tol
        If given, a file that was made with a looser tolerance fails; ``0`` demands exact proofs.
        By default the file is checked at the tolerance that it states.
    allow_strong
        Whether a file of ``method="strong"`` may pass, which does not prove kept rows needed.

    Returns
    -------
    Verification
        True when every verdict holds. Printed, it says what was proved.

    Examples
    --------
    >>> import hullframe as hf, tempfile
    >>> points = [[0, 0], [4, 0], [0, 4], [1, 1]]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     hf.extreme_points(points).save_certificates(f"{folder}/proofs.json")
    ...     print(hf.verify_certificates(f"{folder}/proofs.json", points))
    verified: all 4 verdicts hold exactly
    """
    demanded, stored = read_options(tol, "auto", None).distance, Stored(path)
    if len(arrays) not in ((2, 4) if stored.kind == "halfspaces" else (1,)):
        wanted = "A and b, and any A_eq and b_eq" if stored.kind == "halfspaces" else "one array"
        raise InputError(f"{os.fspath(path)} is about {stored.kind}: give {wanted}")
    options = DEFAULTS._replace(distance=stored.distance)
    if stored.kind == "halfspaces":
        A, b, A_eq, b_eq = (*arrays, None, None)[:4]
        problem = halfspaces_problem(*read_system(A, b, A_eq, b_eq, bounds), options, None)
    else:
        make = points_problem if stored.kind == "points" else rays_problem
        problem = make(as_matrix(arrays[0], stored.kind), options)
    problem = replace(problem, inexact=stored.inexact)
    report = stored.verify(problem)
    if stored.strong and not allow_strong:
        report.failures.append(
            'the proofs are by the "strong" method, which may keep needless rows'
        )
    if tol is not None and _is_looser(problem, demanded):
        report.failures.append(
            f"the proofs hold only {name_tolerance(problem)}, which is looser than the tol demanded"
        )
    return report


def _is_looser(problem: Problem, tol: Fraction) -> bool:
    """Any `tol` above 0 forgives roundoff in halfspaces and rays, but not in points."""
    if problem.distance or not problem.inexact:
        return problem.float_distance > tol or bool(problem.distance and not tol)
    if problem.kind == "points" and problem.count:
        return float(problem.radii(problem.vectors.floats[:1]).max(initial=0.0)) > tol or not tol
    return not tol
