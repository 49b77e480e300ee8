"""The options that say how a file is read."""

from __future__ import annotations

import argparse

from hullframe.io.rows import ReadOptions


def add_reading_options(parser: argparse.ArgumentParser, *, meshes: bool = True) -> None:
    group = parser.add_argument_group("reading")
    group.add_argument(
        "--columns",
        metavar="LIST",
        help="the columns to use, by name or by number from 1: x,y,z or 2-4 "
        "(default: a table's numeric columns)",
    )
    group.add_argument(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether a table has a header (default: detected)",
    )
    group.add_argument(
        "--decimal", choices=("point", "comma"), help="a table's decimal mark (default: detected)"
    )
    group.add_argument(
        "--encoding", metavar="NAME", help="for text that is neither Unicode nor Windows-1252"
    )
    group.add_argument(
        "--comments",
        action=argparse.BooleanOptionalAction,
        help="whether a line that starts with # or %% and has the shape of a row is a comment",
    )
    group.add_argument(
        "--part", metavar="NAME", help="the sheet, array or file to read, where there are several"
    )
    parser.set_defaults(all_vertices=False)
    if meshes:
        group.add_argument(
            "--all-vertices",
            action="store_true",
            help="count the vertices that no face uses, and withheld points, too",
        )


def read_options(args: argparse.Namespace, *, exact: bool) -> ReadOptions:
    return ReadOptions(
        args.columns,
        exact,
        args.header,
        args.decimal,
        args.encoding,
        args.all_vertices,
        args.part,
        args.comments,
    )


def asks_exact(args: argparse.Namespace) -> bool:
    """Tell whether the run allows no tolerance, so that decimals count as typed."""
    return args.tol == 0 or (args.tol is None and args.method != "auto")
