"""``hullframe verify``: check saved proofs against their input, without the solver."""

from __future__ import annotations

import argparse
import contextlib
from typing import Any

import hullframe
from hullframe.cli import common, inputs
from hullframe.errors import InputError
from hullframe.io.cloud import open_cloud
from hullframe.io.source import locate
from hullframe.io.systems import load_system


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "verify",
        help="check the proofs that --certificate saved",
        description="Check saved proofs in exact arithmetic, without running the solver. Give the "
        "same input and reading options as the run that saved them.",
    )
    parser.add_argument("files", nargs="+", metavar="INPUT", help="- is standard input")
    parser.add_argument("certificate", metavar="FILE", help="the proofs")
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.add_argument(
        "--tol",
        type=common.tolerance,
        metavar="T",
        help="fail if the proofs allow more than this distance; 0 demands exact ones",
    )
    parser.add_argument(
        "--no-strong",
        action="store_true",
        help="fail if the proofs are by --method strong, which may keep needless rows",
    )
    inputs.add_reading_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from hullframe.proofs.store import describe

    made_with = describe(args.certificate)
    if made_with["kind"] == "halfspaces" and len(args.files) > 1:
        raise InputError("these proofs are about halfspaces: give one input file")
    exact = made_with["tol"] == 0
    report = _verify(args, made_with["kind"], exact=exact)
    if not report and exact and "-" not in args.files:
        # The library's tol=0 is exact on floats, not on the decimals that they were read from.
        with contextlib.suppress(InputError):
            report = _verify(args, made_with["kind"], exact=False) or report
    if args.json:
        common.print_json(
            {"verified": bool(report), "failures": report.failures, "guarantee": report.guarantee}
        )
    else:
        print(common.printable(str(report)))
    return common.DONE if report else common.CHECK_FAILED


def _verify(args: argparse.Namespace, kind: str, *, exact: bool) -> Any:
    options = inputs.read_options(args, exact=exact)
    if kind == "halfspaces":
        with locate(args.files[0]) as source:
            system = load_system(source, options)
        arrays = [system.A, system.b, system.A_eq, system.b_eq]
    else:
        with open_cloud(args.files, options) as cloud:
            arrays = [cloud.read()]
    return hullframe.verify_certificates(
        args.certificate, *arrays, tol=args.tol, allow_strong=not args.no_strong
    )
