"""``hullframe halfspaces``: the rows of ``A x <= b`` that matter."""

from __future__ import annotations

import argparse
from functools import partial
from typing import Any

import hullframe
from hullframe.cli import common, inputs, outputs
from hullframe.errors import InfeasibleError
from hullframe.io.formats import identify
from hullframe.io.output import Kept, Labelled, check_output
from hullframe.io.rows import listing
from hullframe.io.source import locate
from hullframe.io.systems import System, load_system


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "halfspaces",
        help="remove the redundant rows of A x <= b",
        description="Print the rows that are needed to describe the set of all x with A x <= b.",
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a table or matrix of rows a_1 .. a_d b, an NPZ or MAT file with A and b, an .ine "
        "file, or an MPS or LP model; - is standard input",
    )
    common.add_common_options(parser)
    inputs.add_reading_options(parser, meshes=False)
    outputs.add_output_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    outputs.check_request(args, [args.file], halfspaces=True)
    with locate(args.file) as source:
        kind, model_file = identify(source, inputs.read_options(args, exact=False))
        if kind == "model":
            from hullframe.cli import model

            return model.run(args, model_file)
        system = load_system(source, inputs.read_options(args, exact=inputs.asks_exact(args)))
        check_output(args.output, halfspaces=True, width=system.A.shape[1])
        outputs.check_rows_exist(args.explain, system.count)
        result = _prune(system, args)
        for note in system.notes:
            common.say(f"{source.name}: {note}")
        fields = _fields(system, result)
        common.say(outputs.summary(result, len(fields["indices"]), system.count, "halfspace"))
        checks = common.run_checks(result, args)
        return outputs.finish(
            args, _kept(system, result), fields, checks, partial(_explain, system, result, args)
        )


def _prune(system: System, args: argparse.Namespace) -> Any:
    try:
        return hullframe.prune_halfspaces(
            system.A, system.b, system.A_eq, system.b_eq, **common.solver_options(args)
        )
    except InfeasibleError as error:
        conflict = [row for row in error.rows if row < system.count]
        if system.equation_rows:
            conflict = sorted(conflict + [system.equation_rows[r] for r in error.equality_rows])
        if args.json:
            common.print_json({"rows": system.count, "infeasible": True, "conflict": conflict})
        if conflict == error.rows:
            raise
        signs = " and x >= 0" * any(row >= system.count for row in error.rows)
        named = listing([str(row) for row in conflict])
        raise InfeasibleError(f"infeasible: no point satisfies rows {named}{signs}") from None


def _fields(system: System, result: Any) -> dict[str, Any]:
    def own(rows: Any) -> list[int]:
        return rows[rows < system.count].tolist()

    return {
        "rows": system.count,
        "indices": sorted({*own(result.indices), *system.equation_rows}),
        "dimension": result.dimension,
        "facets": own(result.facets),
        "implicit_equalities": own(result.implicit_equalities),
        "interior_point": result.interior_point,
    }


def _kept(system: System, result: Any) -> Kept:
    def labelled() -> Labelled | None:
        wanted = sorted({*result.indices.tolist(), *system.equation_rows})
        cells = system.rows.cells(wanted) if system.rows else None
        return None if system.rows is None or cells is None else (system.rows, cells)

    names = system.rows.coordinate_names if system.rows else []
    equations = (system.A_eq, system.b_eq) if len(system.b_eq) else None
    return Kept(
        result, result.indices, halfspaces=True, names=names, labelled=labelled, equations=equations
    )


def _explain(system: System, result: Any, args: argparse.Namespace, row: int) -> str:
    if row in system.equation_rows:
        number = system.equation_rows.index(row)
        return f"row {row} is kept: the file makes it equation {number}"
    text = str(result.certificate(row))
    return f"{text}\n{outputs.signs(result, row)}" if args.signs else text
