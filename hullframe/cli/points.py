"""``hullframe points``: the extreme points of one file or several."""

from __future__ import annotations

import argparse
import os
from dataclasses import replace
from functools import partial
from typing import Any

import hullframe
from hullframe.base.files import atomic_write
from hullframe.cli import common, inputs, outputs
from hullframe.errors import InputError
from hullframe.io.cloud import Cloud, open_cloud
from hullframe.io.output import Kept, check_output

STREAM_ABOVE_BYTES = 2**28


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "points",
        help="find the extreme points of a table, mesh, scan or map",
        description="Print the rows that are corners of the convex hull. Several files count as "
        "one, and large ones are read in chunks.",
    )
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="CSV and other text tables, XLSX, Parquet, NPY, NPZ, MAT, Matrix Market, PLY, STL, "
        "OBJ, OFF, glTF, XYZ, PCD, LAS, LAZ, WKT, GeoJSON, shapefile, ESRI grid, rbox or .ext, "
        "perhaps compressed; - is standard input",
    )
    common.add_common_options(parser)
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run on this Dask cluster, whose workers must see the files at the same paths",
    )
    parser.add_argument(
        "--volume", action="store_true", help="also give the hull's volume and area"
    )
    parser.add_argument(
        "--facets",
        metavar="FILE",
        help="write the hull's facets as a cdd file, or as rows a_1 .. a_d b in a table or array",
    )
    parser.add_argument(
        "--limit", type=int, metavar="N", help="the most facets to hold (default: a million)"
    )
    inputs.add_reading_options(parser)
    outputs.add_output_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    outputs.check_request(args, args.files, halfspaces=False)
    _check_facets_path(args)
    whole = "--certificate" if args.certificate else "--signs" if args.signs else None
    if args.scheduler is not None and whole:
        raise InputError(f"{whole} needs all the points in memory: leave out --scheduler")
    if args.scheduler is not None and "-" in args.files:
        raise InputError("a cluster's workers cannot read standard input: name a file")
    with open_cloud(args.files, inputs.read_options(args, exact=inputs.asks_exact(args))) as cloud:
        check_output(args.output, halfspaces=False, width=cloud.width)
        large = sum(file.nbytes for file in cloud.files) > STREAM_ABOVE_BYTES
        streaming = args.scheduler is not None or (large and not whole)
        frame = _stream(cloud, args) if streaming else _load(cloud, args)
        count = sum(cloud.sizes)
        common.say(outputs.summary(frame, len(frame.indices), count, "point"))
        indices = cloud.file_rows(frame.indices)
        fields = {"rows": count, "indices": indices, "dimension": frame.dimension}
        fields["columns"] = cloud.names or [str(c + 1) for c in cloud.files[0].columns]
        if len(args.files) > 1:
            sizes = zip(args.files, cloud.sizes, strict=True)
            fields["files"] = [{"path": path, "rows": rows} for path, rows in sizes]
        labelled = partial(cloud.labelled, frame.indices)
        kept = Kept(
            frame, indices, halfspaces=False, names=cloud.names, labelled=labelled, crs=cloud.crs
        )
        checks = common.run_checks(frame, args)
        measures, facets = _measure_hull(frame, args) if args.volume or args.facets else ({}, b"")
        status = outputs.finish(
            args, kept, fields | measures, checks, partial(_explain, cloud, frame, args)
        )
        if args.facets and status == common.DONE:
            with atomic_write(args.facets) as stream:
                stream.write(facets)
        return status


def _check_facets_path(args: argparse.Namespace) -> None:
    if args.facets is None:
        return
    if args.facets == "-":
        raise InputError("--facets needs the name of a file: 'hullframe convert' prints them")
    common.check_writable(args.facets)
    others = filter(None, [*args.files, args.output, args.certificate, args.plot])
    if os.path.realpath(args.facets) in map(os.path.realpath, others):
        raise InputError(f"cannot write {args.facets}: this run has another use for that file")


def _measure_hull(frame: Any, args: argparse.Namespace) -> tuple[dict[str, Any], bytes]:
    """The fields that --volume and --facets add to --json, and what the latter writes."""
    from hullframe.cli.convert import report_measures
    from hullframe.cli.descriptions import check_description, description_bytes

    hull = frame.polyhedron(limit=args.limit, progress=common.on_terminal())
    fields = report_measures(hull) if args.volume else {}
    if not args.facets:
        return fields, b""
    check_description(args.facets, frame.points.shape[1], facets=True)
    fields |= {"facets": len(hull.A) - hull.is_empty, "equations": len(hull.A_eq)}
    return fields, description_bytes(hull, args.facets, facets=True)


def _explain(cloud: Cloud, frame: Any, args: argparse.Namespace, row: int) -> str:
    position = cloud.position(row)
    if position is None:
        return f"row {row} is left out: {cloud.why_unused(row)}"
    certificate = frame.certificate(position)
    weights = {int(cloud.file_rows(at)): weight for at, weight in certificate.weights.items()}
    text = str(replace(certificate, row=row, weights=weights))
    if args.signs:
        text += "\n" + outputs.signs(frame, position, lambda at: int(cloud.file_rows(at)))
    return text


def _load(cloud: Cloud, args: argparse.Namespace) -> Any:
    points = cloud.read()
    _after_reading(cloud, args)
    return hullframe.extreme_points(points, **common.solver_options(args))


def _stream(cloud: Cloud, args: argparse.Namespace) -> Any:
    from hullframe.chunked.run import frame_of_cloud

    frame = frame_of_cloud(cloud, args.scheduler, **common.solver_options(args))
    _after_reading(cloud, args)
    return frame


def _after_reading(cloud: Cloud, args: argparse.Namespace) -> None:
    outputs.check_rows_exist(args.explain, sum(cloud.sizes))
    for note in cloud.notes:
        common.say(note)
