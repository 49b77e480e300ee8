"""``hullframe convert``: from vertices to facets or back, as lrs and cddlib do."""

from __future__ import annotations

import argparse
import contextlib
import math
import re
import sys
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

import hullframe
from hullframe.base.files import atomic_write
from hullframe.cli import common, inputs
from hullframe.errors import InfeasibleError, InputError
from hullframe.io.formats import identify
from hullframe.io.rows import ReadOptions
from hullframe.io.source import Source, locate

if TYPE_CHECKING:
    from hullframe.io.cdd import CddFile
    from hullframe.polyhedra.polyhedron import Polyhedron

_COUNT = r"[-+]?\d+(/\d+|\.\d*)?"
_PART = "it asks for only a part of the answer"
# Options of lrs and cddlib that would change the answer, and why each is refused.
_REFUSED = {
    **dict.fromkeys(("bound", "maxcobases", "maxdepth", "maxoutput", "mindepth"), _PART),
    **dict.fromkeys(("maxincidence", "minincidence", "restart", "truncate"), _PART),
    "eliminate": "use --project with the axes that stay",
    "extract": "use --project with the axes that stay",
    "estimates": "it asks for an estimate instead of the answer",
    "lponly": "it asks for a linear program's optimum instead of a conversion",
    "voronoi": "it asks for a Voronoi diagram instead of a conversion",
}
# These do not change what scdd_gmp converts, but a user may expect something of them.
_NOTED = {
    "project": "use --project",
    **dict.fromkeys(("redund", "redund_list"), "use hullframe redund"),
    **dict.fromkeys(("maximize", "minimize"), "all vertices are listed"),
    **dict.fromkeys(
        ("adjacency", "allbases", "geometric", "incidence", "printcobasis", "printslack"),
        "each row is listed once, with nothing beside it",
    ),
}


class _Input(NamedTuple):
    polyhedron: Polyhedron
    rows: int
    of_points: bool
    name: str = ""
    asks_volume: bool = False
    real: bool = False  # whether it is a cdd file of decimals


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "convert",
        help="turn vertices into facets, or halfspaces into vertices",
        description="Write the other description of a polyhedron, as lrs and cddlib do. IN is a "
        "cdd or lrs file, or any file that 'points' or 'halfspaces' reads.",
    )
    parser.add_argument(
        "input", nargs="?", default="-", metavar="IN", help="default: - (standard input)"
    )
    parser.add_argument(
        "output",
        nargs="?",
        default="-",
        metavar="OUT",
        help="a cdd file, unless its extension names a table, an array, a mesh or a shape "
        "(default: - for standard output)",
    )
    parser.add_argument("--json", action="store_true", help="print the counts as one JSON object")
    parser.add_argument(
        "--verify", action="store_true", help="prove that both descriptions are one set"
    )
    parser.add_argument(
        "--validate", action="store_true", help="compare facets and volume with SciPy's Qhull"
    )
    parser.add_argument(
        "--tol",
        type=common.tolerance,
        metavar="T",
        help="merge what differs by less than the distance T; 0 is exact, on decimals as typed",
    )
    parser.add_argument(
        "--halfspaces", action="store_true", help="read a table as rows a_1 .. a_d b, not as points"
    )
    parser.add_argument("--volume", action="store_true", help="also give the volume and the area")
    parser.add_argument(
        "--project",
        metavar="AXES",
        help="take the shadow on these axes, counted from 1: 1,3 or 2-4",
    )
    parser.add_argument(
        "--to",
        choices=("vertices", "facets"),
        help="what to write (default: the other description)",
    )
    parser.add_argument(
        "--real",
        action="store_true",
        help="write floats as decimals, which scdd reads but lrs and scdd_gmp do not",
    )
    parser.add_argument(
        "--limit",
        type=int,
        metavar="N",
        help="the most vertices or facets to hold (default: a million)",
    )
    inputs.add_reading_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from hullframe.cli.descriptions import check_description, description_bytes

    if args.output != "-":
        common.check_writable(args.output)
    with locate(args.input) as source:
        given = _read(source, args)
    polyhedron, facets = (
        given.polyhedron,
        (args.to or ("facets" if given.of_points else "vertices")) == "facets",
    )
    if args.project is not None:
        polyhedron = polyhedron.project(_axes(args.project, polyhedron._pair.width))
    check_description(args.output, polyhedron._pair.width, facets=facets)
    fields = {"rows": given.rows, "dimension": polyhedron.dimension, "exact": polyhedron.exact}
    counts = _counts(polyhedron, facets=facets)
    common.say(_summary(counts, polyhedron.dimension))
    if args.project is None:
        counts |= _counts(polyhedron, facets=not given.of_points)
    measures = report_measures(polyhedron) if args.volume or given.asks_volume else {}
    checks = common.run_checks(polyhedron, args)
    if args.output != "-" and not all(checks.values()):
        common.say("no file was written, since a check failed")
    elif args.output != "-" or not args.json:
        content = description_bytes(
            polyhedron, args.output, facets=facets, name=given.name, real=args.real or given.real
        )
        if args.output == "-":
            sys.stdout.write(
                content.decode() + (f"*Volume={measures['volume']}\n" if measures else "")
            )
        else:
            with atomic_write(args.output) as stream:
                stream.write(content)
    if args.json:
        common.print_json(fields | counts | measures | checks)
    return common.exit_status(checks)


def report_measures(polyhedron: Polyhedron) -> dict[str, Any]:
    """Say the volume and the area, and return them for --json, which has no infinite numbers."""
    volume, area = polyhedron.volume, polyhedron.area
    common.say(f"volume {volume}, area {area}")
    return {
        name: "inf" if value == math.inf else value
        for name, value in (("volume", volume), ("area", area))
    }


def _counts(polyhedron: Polyhedron, *, facets: bool) -> dict[str, int]:
    if facets:
        return {
            "facets": len(polyhedron.A) - polyhedron.is_empty,
            "equations": len(polyhedron.A_eq),
        }
    return {name: len(getattr(polyhedron, name)) for name in ("vertices", "rays", "lines")}


def _summary(counts: dict[str, int], dimension: int) -> str:
    from hullframe.polyhedra.reading import counted

    parts = [
        counted(count, name) for at, (name, count) in enumerate(counts.items()) if count or not at
    ]
    return f"{', '.join(parts)}; dimension {dimension}"


def _axes(text: str, width: int) -> list[int]:
    axes: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,9})(?:-(\d{1,9}))?\s*", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= width:
            raise InputError(f"--project takes axes from 1 to {width}, such as 1,2: not {part!r}")
        axes += range(first - 1, last)
    return axes


def _read(source: Source, args: argparse.Namespace) -> _Input:
    from hullframe.io.cdd import FLOAT_FRACTIONS, parse_cdd
    from hullframe.io.cloud import Cloud
    from hullframe.io.formats import read_as
    from hullframe.io.systems import load_system
    from hullframe.io.text import text_of
    from hullframe.polyhedra.polyhedron import Polyhedron

    options = inputs.read_options(args, exact=args.tol == 0)
    solving = {"tol": args.tol, "progress": common.on_terminal()}
    kind, inner = identify(source, options)
    if kind == "cdd":
        if options.columns is not None:
            raise source.error("--columns applies to tables only: use --project")
        file = parse_cdd(inner, exact=options.exact)
        asks_volume = "volume" in _read_options(file, source)
        if file.representation == "V":
            polyhedron = _from_generators(file, source, solving | {"limit": args.limit})
        else:
            polyhedron = _from_system(file.halfspaces(), len(file.rows), args, solving)
        real = file.rows.dtype == float and not text_of(inner).startswith(FLOAT_FRACTIONS)
        of_points = file.representation == "V"
        return _Input(polyhedron, len(file.rows), of_points, file.name, asks_volume, real)
    if args.halfspaces or _holds_system(kind, source, options):
        system = load_system(source, options)
        for note in system.notes:
            common.say(f"{source.name}: {note}")
        return _Input(
            _from_system(system[:4], system.count, args, solving), system.count, of_points=False
        )
    cloud = Cloud([read_as(kind, inner, options)])
    points = cloud.read()
    for note in cloud.notes:
        common.say(note)
    return _Input(
        Polyhedron.from_points(points, limit=args.limit, **solving), len(points), of_points=True
    )


def _holds_system(kind: str, source: Source, options: ReadOptions) -> bool:
    """Whether the file says itself that it does: a model, or arrays named as a system's parts."""
    from hullframe.io.systems import load_system

    with contextlib.suppress(InputError):
        return kind == "model" or (
            kind in ("npz", "mat") and load_system(source, options).rows is None
        )
    return False


def _read_options(file: CddFile, source: Source) -> set[str]:
    """The options on lines of their own. A line with any other words is prose."""
    found = set()
    for line, words in file.options:
        names = [word.lower() for word in words if not re.fullmatch(_COUNT, word)]
        if not set(names) <= {*_REFUSED, *_NOTED, "volume", "verbose", "end"}:
            continue
        for name in names:
            if name in _REFUSED:
                raise source.error(f"the option {name!r} is not supported: {_REFUSED[name]}", line)
            if name in _NOTED:
                common.say(f"{source.name}, line {line}: {name!r} is ignored: {_NOTED[name]}")
        found.update(names)
    return found


def _from_system(
    arrays: tuple[Any, ...], rows: int, args: argparse.Namespace, solving: dict[str, Any]
) -> Polyhedron:
    try:
        result = hullframe.prune_halfspaces(*arrays, **solving)
    except InfeasibleError:
        if args.json:
            common.print_json(
                {"rows": rows, "infeasible": True, "vertices": 0, "rays": 0, "lines": 0}
            )
        raise InfeasibleError(
            "infeasible: no point satisfies the system ('redund' and 'halfspaces' name the rows)"
        ) from None
    return result.polyhedron(limit=args.limit, progress=solving["progress"])


def _from_generators(file: CddFile, source: Source, solving: dict[str, Any]) -> Polyhedron:
    from hullframe.io.cdd import CddFile
    from hullframe.polyhedra.polyhedron import Polyhedron

    rows, lines = file.rows, list(file.linearity)
    if rows[lines, 0].any():
        raise source.error("a row under 'linearity' is a line, and must start with 0")
    is_point = rows[:, 0] != 0
    # As in cddlib, rays alone start at the origin.
    points = CddFile(rows[is_point], "V").points() if is_point.any() else 0 * rows[:1, 1:]
    rays = np.vstack([rows[~is_point, 1:], 0 - rows[lines, 1:]])
    return Polyhedron.from_points(points, rays, **solving)
