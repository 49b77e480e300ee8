"""``hullframe redund``: a minimal description of the polyhedron in a cdd or lrs file."""

from __future__ import annotations

import argparse
import sys
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import hullframe
from hullframe.cli import common, inputs
from hullframe.errors import InfeasibleError, InputError
from hullframe.io.cdd import CddFile, format_cdd, read_cdd, sign_rows, write_cdd

_ROWS_NAMED = 20


@dataclass
class _Reduction:
    """The rows of a file that stay, as ascending indices."""

    indices: list[int]  # enough to describe the set, each row meaning what it did in the file
    equations: list[int]  # written under 'linearity'
    kept: list[int]  # the other rows that are written
    dimension: int
    result: Any
    lemmas: list[Any] = field(default_factory=list)  # further results that a verdict rests on


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "redund",
        help="remove the redundant rows of a cdd or lrs file",
        description="Write a minimal description of the polyhedron in a cdd or lrs file "
        "(.ine or .ext), with hidden equations or lines listed under 'linearity'.",
    )
    parser.add_argument(
        "input", nargs="?", default="-", metavar="IN", help="default: - (standard input)"
    )
    parser.add_argument(
        "output", nargs="?", default="-", metavar="OUT", help="default: - (standard output)"
    )
    common.add_common_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if args.output != "-":
        common.check_writable(args.output)
    file = read_cdd(args.input, exact=inputs.asks_exact(args))
    try:
        reduction = _reduce(file, common.solver_options(args))
    except InfeasibleError as error:
        if args.json:
            common.print_json({"rows": len(file.rows), "infeasible": True, "conflict": error.rows})
        raise
    common.say(_summary(file, reduction))
    checks = common.run_checks(reduction.result, args)
    if args.verify:
        for report in (lemma.verify() for lemma in reduction.lemmas):
            if not report:
                checks["verified"] = common.report_check(report)
    if args.output == "-":
        if not args.json:
            sys.stdout.write(format_cdd(_reduced_file(file, reduction)))
    elif all(checks.values()):
        write_cdd(args.output, _reduced_file(file, reduction))
    else:
        common.say("no file was written, since a check failed")
    if args.json:
        common.print_json(_fields(file, reduction) | checks)
    return common.exit_status(checks)


def _reduce(file: CddFile, options: dict[str, Any]) -> _Reduction:
    if file.representation == "H":
        signs = [sign_rows(file.rows.shape[1])] if file.nonnegative else []
        return _reduce_system(file, np.vstack([file.rows, *signs]), options)
    if file.linearity or not file.rows[:, 0].all():
        return _reduce_cone(file, options)
    fixed, order = _fixed_first(file, len(file.rows))
    frame = hullframe.extreme_points(file.points()[order], **options)
    kept = sorted(fixed.union(order[frame.indices].tolist()))
    return _Reduction(kept, [], kept, frame.dimension, frame)


def _fixed_first(file: CddFile, count: int) -> tuple[set[int], np.ndarray]:
    """Return the rows that must stay, and all but the linearity rows with those in front.

    Of rows that say the same the first one stays, so a fixed row makes its copies redundant.
    """
    ordinary = set(range(count)).difference(file.linearity)
    fixed = ordinary.difference(range(len(file.rows)) if file.checked is None else file.checked)
    return fixed, np.array(sorted(fixed) + sorted(ordinary - fixed), dtype=np.intp)


def _reduce_cone(file: CddFile, options: dict[str, Any]) -> _Reduction:
    """Reduce generators g by their dual system g . y >= 0, in which lines are equations."""
    if options["tol"]:
        raise InputError("--tol must be 0 or left out for a file with rays or lines")
    dual = np.hstack([np.zeros_like(file.rows[:, :1]), file.rows])
    reduction = _reduce_system(file, dual, options)
    orthogonal = _prune(dual[:0], dual[reduction.indices], options)
    rank = file.rows.shape[1] - orthogonal.dimension
    # Points use up one dimension for their leading 1. Rays alone start at the origin.
    return replace(reduction, dimension=rank - bool(file.rows[:, 0].any()))


def _prune(inequalities: np.ndarray, equations: np.ndarray, options: dict[str, Any]) -> Any:
    return hullframe.prune_halfspaces(
        -inequalities[:, 1:], inequalities[:, 0], -equations[:, 1:], equations[:, 0], **options
    )


def _reduce_system(file: CddFile, rows: np.ndarray, options: dict[str, Any]) -> _Reduction:
    """Reduce ``rows . (1, x) >= 0``. Rows past the file's own are implied, and not reported."""
    fixed, order = _fixed_first(file, len(rows))
    linearity = np.array(file.linearity, dtype=np.intp)
    try:
        result = _prune(rows[order], rows[linearity], options)
    except InfeasibleError as error:
        conflict = order[error.rows].tolist() + linearity[error.equality_rows].tolist()
        raise _infeasible(file, sorted(conflict)) from None
    declared, hidden = result._equations
    equations = linearity[declared].tolist()
    needed = fixed.union(order[result.indices].tolist())
    if not fixed:
        indices, facets = sorted(needed.union(equations)), order[result.facets].tolist()
        equations = sorted(equations + order[hidden].tolist())
        return _Reduction(indices, equations, facets, result.dimension, result)
    # Fixed rows stay as they are, so no inequality is turned into an equation. Beside them, a row
    # that only makes the set flat is spare if the set stays as flat without it.
    tight = needed.intersection(order[result.implicit_equalities].tolist())
    lemmas = []
    for row in sorted(tight - fixed, reverse=True):
        lemmas.append(_prune(rows[sorted(tight - {row})], rows[linearity], options))
        if lemmas[-1].dimension == result.dimension:
            tight.remove(row)
            needed.remove(row)
    kept = sorted(row for row in needed if row < len(file.rows))
    return _Reduction(sorted(kept + equations), equations, kept, result.dimension, result, lemmas)


def _infeasible(file: CddFile, conflict: list[int]) -> InfeasibleError:
    rows = [row for row in conflict if row < len(file.rows)]
    signs = " and x >= 0" if rows != conflict else ""
    return InfeasibleError(f"infeasible: no point satisfies {_named(rows)}{signs}", rows)


def _named(rows: list[int]) -> str:
    """Name rows as the file's own options do, from 1."""
    numbers = " ".join(str(row + 1) for row in rows[:_ROWS_NAMED])
    more = f" and {len(rows) - _ROWS_NAMED} more" if len(rows) > _ROWS_NAMED else ""
    return f"row{'s' * (len(rows) != 1)} {numbers}{more} (counting from 1)"


def _summary(file: CddFile, reduction: _Reduction) -> str:
    written = {*reduction.kept, *reduction.equations}
    summary = f"kept {len(written)} of {len(file.rows)} rows"
    if reduction.equations:
        noun = "equation" if file.representation == "H" else "line"
        summary += f", {len(reduction.equations)} as {noun}{'s' * (len(reduction.equations) > 1)}"
    summary += f"; dimension {reduction.dimension}"
    if removed := [row for row in range(len(file.rows)) if row not in written]:
        summary += f"; removed {_named(removed)}"
    return summary


def _fields(file: CddFile, reduction: _Reduction) -> dict[str, Any]:
    return {
        "rows": len(file.rows),
        "indices": reduction.indices,
        "dimension": reduction.dimension,
        "kept": len(reduction.kept),
        "equations": len(reduction.equations),
        "kept_indices": reduction.kept,
        "equation_indices": reduction.equations,
        "method": reduction.result.method,
        "exact": reduction.result.exact,
    }


def _reduced_file(file: CddFile, reduction: _Reduction) -> CddFile:
    written = sorted(reduction.kept + reduction.equations)
    rows = file.rows[written]
    if not written and (file.representation == "H" or len(file.rows)):
        # lrs refuses a file with no rows. This one says 1 >= 0 (H), or is the origin (V).
        rows = np.eye(1, rows.shape[1], dtype=rows.dtype)
    linearity = np.searchsorted(written, reduction.equations).tolist()
    return replace(file, rows=rows, linearity=linearity, checked=None)
