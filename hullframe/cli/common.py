"""What the subcommands share: options, messages, checks and exit statuses."""

from __future__ import annotations

import argparse
import contextlib
import json
import math
import os
import re
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any

import hullframe
from hullframe.errors import InputError

DONE, CHECK_FAILED, BAD_INPUT, INFEASIBLE = 0, 1, 2, 3


def add_common_options(parser: argparse.ArgumentParser) -> None:
    """Add --json, --verify, --validate, --tol, --method and --workers."""
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.add_argument(
        "--verify", action="store_true", help="check every verdict in exact arithmetic"
    )
    parser.add_argument("--validate", action="store_true", help="compare with SciPy's Qhull")
    parser.add_argument(
        "--tol",
        type=tolerance,
        metavar="T",
        help="also drop what matters by less than the distance T; 0 is exact, on decimals as "
        "typed (default: exact for integers and fractions, float64 roundoff for decimals)",
    )
    parser.add_argument(
        "--method",
        choices=("auto", "combinatorial", "strong"),
        default="auto",
        help="auto is fast (default); combinatorial uses signs only; strong may also keep "
        "weakly redundant rows",
    )
    parser.add_argument(
        "--workers", type=_thread_count, metavar="N", help="threads to use (default: all cores)"
    )


def solver_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments for extreme_points, prune_halfspaces or extreme_rays."""
    return {
        "tol": args.tol,
        "method": args.method,
        "workers": args.workers,
        "progress": on_terminal(),
    }


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def run_checks(result: Any, args: argparse.Namespace) -> dict[str, bool]:
    """Run --verify and --validate, report on standard error, and return the fields for --json."""
    checks = {}
    if args.verify:
        checks["verified"] = report_check(result.verify())
    if args.validate:
        checks["validated"] = report_check(hullframe.validate(result))
    return checks


def report_check(report: Any) -> bool:
    say(str(report))
    return bool(report)


def exit_status(checks: dict[str, bool]) -> int:
    return DONE if all(checks.values()) else CHECK_FAILED


def check_writable(path: str) -> None:
    """Refuse, before any long work, an output path that cannot be written."""
    folder = os.path.dirname(os.path.realpath(path))
    if not path:
        problem = "the name is empty"
    elif os.path.isdir(path) or path.endswith(os.sep):
        problem = "it is a folder"
    elif os.path.exists(path) and not os.path.isfile(path):
        return
    elif not os.path.isdir(folder):
        problem = "its folder does not exist"
    elif not os.access(folder, os.W_OK | os.X_OK):
        problem = "its folder is read-only"
    elif os.path.exists(path) and not os.access(path, os.W_OK):
        problem = "it is read-only"
    else:
        return
    raise InputError(f"cannot write {path or 'the output'}: {problem}")


def say(message: str) -> None:
    """Print one line on standard error."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError):  # a lost message must not lose the result
            print(printable(message), file=sys.stderr)


def printable(line: str) -> str:
    """Spell out the control characters that a file may hold, so that a terminal ignores them."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: ascii(match[0])[1:-1], line)


def print_json(fields: dict[str, Any]) -> None:
    """Print one JSON object. Arrays become lists, and a Fraction becomes "p/q"."""
    print(json.dumps(fields, default=_jsonable))


def _jsonable(value: Any) -> Any:
    if isinstance(value, Fraction | Decimal):
        return int(value) if value == int(value) else str(Fraction(value))
    return value.tolist()


def tolerance(text: str) -> Fraction:
    """Parse --tol exactly as typed."""
    try:
        # The float comes first, so that 1e999999999 is refused before it is written out.
        rough = float(Fraction(text)) if "/" in text else float(text)
        if rough == 0 and ("/" in text or Decimal(text) == 0):
            return Fraction(0)
        if 0 < rough < math.inf:
            return Fraction(text)
    except (ValueError, ArithmeticError):
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a distance such as 0, 0.01 or 1e-6")


def _thread_count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)
