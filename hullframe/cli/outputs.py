"""What ``points`` and ``halfspaces`` print and write."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from typing import Any

from hullframe.base.extras import require
from hullframe.base.files import atomic_write
from hullframe.cli import common
from hullframe.errors import InputError
from hullframe.io.output import Kept, as_table, check_output, render
from hullframe.io.packing import compressed
from hullframe.io.source import extension


def add_output_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("writing")
    group.add_argument(
        "-o",
        "--output",
        default="-",
        metavar="FILE",
        help="write the kept rows (.csv .tsv .txt .npy .npz and more), or the hull as a mesh "
        "(.ply .stl .obj .off .glb) or a shape (.geojson .wkt)",
    )
    group.add_argument(
        "--certificate", metavar="FILE", help="save the proofs, for 'hullframe verify'"
    )
    group.add_argument("--plot", metavar="FILE", help="draw kept against dropped (.png .svg .pdf)")
    group.add_argument(
        "--explain",
        type=int,
        action="append",
        default=[],
        metavar="ROW",
        help="say why this row (counted from 0) stayed or went; may be repeated",
    )
    group.add_argument(
        "--signs",
        action="store_true",
        help="with --explain, also print the signs of the dictionary that proves it",
    )


def check_request(args: argparse.Namespace, inputs: Sequence[str], *, halfspaces: bool) -> None:
    """Refuse, before anything is read, what is bound to fail later."""
    if args.tol and args.method != "auto":
        raise InputError(f"--method {args.method} is always exact: leave out --tol")
    if args.signs and not args.explain:
        raise InputError("--signs needs --explain ROW")
    if args.certificate == "-":
        raise InputError("--certificate needs the name of a file")
    taken = {os.path.realpath(path) for path in inputs if path != "-"}
    if args.output != "-":
        common.check_writable(args.output)
        if not (halfspaces and extension(args.output) in (".mps", ".lp")):
            check_output(args.output, halfspaces=halfspaces)
        taken.add(os.path.realpath(args.output))
    for path in (args.certificate, args.plot):
        if path is not None:
            common.check_writable(path)
            if os.path.realpath(path) in taken:
                raise InputError(f"cannot write {path}: this run has another use for that file")
            taken.add(os.path.realpath(path))
    if args.plot is not None:
        from hullframe.geometry.plots import picture_format

        picture_format(args.plot)
        require("matplotlib", "plot", "--plot")


def check_rows_exist(rows: Sequence[int], count: int) -> None:
    for row in rows:
        if not 0 <= row < count:
            raise InputError(f"--explain {row}: the input has {count} rows, counted from 0")


def signs(result: Any, row: int, name: Callable[[int], int] = int) -> str:
    """Return the signs of the dictionary that proves the verdict on a row, or why there is none."""
    from hullframe.proofs.basis import format_signs

    try:
        return format_signs(result.basis(row), result.dictionary(), name)
    except ValueError as error:
        return f"no dictionary proves this: {error.args[0].partition(': ')[2].partition(';')[0]}"


def finish(
    args: argparse.Namespace,
    kept: Kept,
    fields: dict[str, Any],
    checks: dict[str, bool],
    explain: Callable[[int], str],
    findings: str | None = None,
) -> int:
    """Write the files, print the result or else the `findings`, and return the exit status."""
    result = kept.result
    explanations = [explain(row) for row in args.explain]
    if all(checks.values()):
        _write_files(args, kept)
    elif args.output != "-" or args.certificate or args.plot:
        common.say("no file was written, since a check failed")
    if args.json:
        fields = fields | {"method": result.method, "exact": result.exact} | checks
        common.print_json(fields | ({"explanations": explanations} if explanations else {}))
    elif explanations:
        print("\n\n".join(explanations))
    elif findings is not None:
        _print_table(findings)
    elif args.output == "-":
        _print_table(as_table(kept))
    return common.exit_status(checks)


def _write_files(args: argparse.Namespace, kept: Kept) -> None:
    # What can still be refused comes before the first file is written.
    content = None if args.output == "-" or kept.write else render(kept, args.output)
    if args.plot is not None:
        from hullframe.geometry.plots import save_plot

        names = kept.names[:-1] if kept.halfspaces else kept.names
        save_plot(kept.result, args.plot, names or None)
    if args.certificate is not None:
        kept.result.save_certificates(args.certificate)
    if content is not None:
        with atomic_write(args.output) as stream:
            stream.write(compressed(content, args.output))
        if kept.crs is not None and extension(args.output) != ".geojson":
            common.say(f"{args.output} does not name the coordinate system: .geojson would")
    elif kept.write and args.output != "-":
        kept.write(args.output)


def _print_table(text: str) -> None:
    if sys.stdout.isatty():
        text = "\n".join(map(common.printable, text.split("\n")))
    elif hasattr(sys.stdout, "buffer"):
        # A file or a pipe gets UTF-8, as -o does, whatever the locale.
        sys.stdout.buffer.write(text.encode())
        return
    sys.stdout.write(text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def summary(result: Any, kept: int, count: int, noun: str) -> str:
    line = f"kept {kept:,} of {counted(count, noun)}; dimension {result.dimension}"
    return line + ("; some may be weakly redundant" if result.method == "strong" else "")
