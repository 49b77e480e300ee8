"""Many small systems at once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hullframe.adapters.halfspaces import Arrays, read_system
from hullframe.api.halfspaces import as_small, is_plain, prune
from hullframe.base.options import Options, read_options
from hullframe.base.problem import roundoff_for
from hullframe.engine.detect.small import has_small_shape, solve_alike
from hullframe.errors import InfeasibleError, InputError
from hullframe.kernels.clarkson.small import decide_small
from hullframe.kernels.runtime.calling import machine_code
from hullframe.kernels.runtime.run import Run, spans
from hullframe.results.halfspaces import PrunedHalfspaces

_JOB_NUMBERS = 1 << 15


def prune_batch(
    systems: Iterable[Any],
    *,
    tol: Any = None,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> list[PrunedHalfspaces | InfeasibleError]:
    """`prune_halfspaces` for many systems, spread over threads.

    Parameters
    ----------
    systems
        Each is ``(A, b)`` or ``(A, b, A_eq, b_eq)``. Their sizes may differ.
    tol, method, workers, progress
        As for `prune_halfspaces`.

    Returns
    -------
    list
        A result for each system. An infeasible one has its `InfeasibleError` in its place.

    Raises
    ------
    InputError
        If a system is malformed. The message gives its position.

    Examples
    --------
    >>> import hullframe as hf
    >>> fine, empty = hf.prune_batch([([[1], [1]], [1, 2]), ([[1], [-1]], [0, -1])])
    >>> fine.indices.tolist(), empty.rows
    ([0], [0, 1])
    """
    options = read_options(tol, method, workers)
    if not isinstance(systems, Iterable):
        raise InputError("systems must be an iterable of (A, b) or (A, b, A_eq, b_eq)")
    members = list(systems)
    # Systems of one shape and type share one check of whether they are small.
    groups: dict[tuple[tuple[int, ...], bool], list[int]] = {}
    read: dict[int, Arrays] = {}
    for number, member in enumerate(members):
        if type(member) is tuple and len(member) == 2 and is_plain(*member):
            groups.setdefault((member[0].shape, True), []).append(number)
        else:
            system = read[number] = _read(member, number)
            if not len(system[2]) and (arrays := as_small(system, options)):
                A, b = members[number] = arrays[:2]
                groups.setdefault((A.shape, np.float64 in (A.dtype, b.dtype)), []).append(number)
    results: list[Any] = [None] * len(members)
    run = Run(workers)
    with run.progress(shown=progress, total=len(members), unit="system"):
        jobs = [
            (numbers[first:last], floats)
            for (shape, floats), numbers in groups.items()
            if has_small_shape(shape, options)
            for first, last in spans(len(numbers), max(1, _JOB_NUMBERS // math.prod(shape)))
        ]

        def work(job: tuple[list[int], bool]) -> None:
            numbers, floats = job
            alike = [members[number] for number in numbers]
            for i, result in _prune_alike(alike, floats=floats, options=options, run=run):
                results[numbers[i]] = result

        if jobs:
            machine_code(decide_small)  # compile here, where Ctrl-C can end it
        # One thread stacks its systems or wraps its results while another is in the kernel.
        run.share(work, jobs)
        for number in [number for number, result in enumerate(results) if result is None]:
            try:
                results[number] = prune(read.get(number) or _read(members[number], number), options)
            except InfeasibleError as error:
                results[number] = error.with_traceback(None)
            run.advance(1)
    return results


def _read(member: Any, number: int) -> Arrays:
    if not isinstance(member, tuple | list) or len(member) not in (2, 4):
        raise InputError(f"system {number} must be (A, b) or (A, b, A_eq, b_eq)")
    try:
        return read_system(*member)
    except InputError as error:
        raise InputError(f"system {number}: {error}") from None


def _prune_alike(
    systems: list[Any], *, floats: bool, options: Options, run: Run
) -> Iterator[tuple[int, PrunedHalfspaces]]:
    """Of systems of one shape, the position and result of each that the kernel decides."""
    count, (rows, dimension) = len(systems), systems[0][0].shape
    A = np.concatenate([system[0] for system in systems]).reshape(count, rows, dimension)
    b = np.concatenate([system[1] for system in systems]).reshape(count, rows)
    roundoff = roundoff_for(dimension) * (floats and options.roundoff)
    solved = list(solve_alike(A, b, roundoff))
    run.advance(len(solved))
    for i, solution in solved:
        yield i, PrunedHalfspaces(A[i], b[i], solution, options)
