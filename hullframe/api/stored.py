"""Checking saved certificates against their input."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from hullframe.adapters.halfspaces import halfspaces_problem, read_system
from hullframe.adapters.points import points_problem
from hullframe.adapters.rays import rays_problem
from hullframe.base.numbers import as_matrix
from hullframe.base.options import DEFAULTS
from hullframe.errors import InputError
from hullframe.proofs.checker import Verification
from hullframe.proofs.store import Stored


def verify_certificates(path: str | os.PathLike[str], *arrays: Any) -> Verification:
    """Check the file that `save_certificates` wrote, without running the solver.

    Parameters
    ----------
    path
        The certificate file.
    *arrays
        The input: the points, the rays, ``A, b``, or ``A, b, A_eq, b_eq``.

    Returns
    -------
    Verification
        True when every verdict holds. Printed, it also names the tolerance that the file claims.

    Examples
    --------
    >>> import hullframe as hf, tempfile
    >>> points = [[0, 0], [4, 0], [0, 4], [1, 1]]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     hf.extreme_points(points).save_certificates(f"{folder}/proofs.json")
    ...     print(hf.verify_certificates(f"{folder}/proofs.json", points))
    verified: all 4 verdicts hold exactly
    """
    stored = Stored(path)
    if len(arrays) not in ((2, 4) if stored.kind == "halfspaces" else (1,)):
        wanted = "A and b, and any A_eq and b_eq" if stored.kind == "halfspaces" else "one array"
        raise InputError(f"{os.fspath(path)} is about {stored.kind}: give {wanted}")
    options = DEFAULTS._replace(distance=stored.distance)
    if stored.kind == "halfspaces":
        problem = halfspaces_problem(*read_system(*arrays), options, None)
    else:
        make = points_problem if stored.kind == "points" else rays_problem
        problem = make(as_matrix(arrays[0], stored.kind), options)
    return stored.verify(replace(problem, inexact=stored.inexact))
