"""``hullframe halfspaces`` for an MPS or LP model, whose rows and bounds go by their names."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

import hullframe
from hullframe.adapters.bounds import read_bounds
from hullframe.cli import common, outputs
from hullframe.errors import InfeasibleError
from hullframe.io.models import MODEL_SUFFIXES, Model, read_model, write_pruned
from hullframe.io.output import Kept, check_output
from hullframe.io.source import Source, extension


class _System:
    """A model's inequalities: the sides of its rows, and then its finite bounds."""

    def __init__(self, model: Model) -> None:
        from scipy.sparse import vstack

        self.model, self.split = model, model.constraints()
        self.bounds, self.sides = read_bounds(model.bounds, len(model.bounds)), len(self.split.b)
        units, ends = self.bounds.rows()
        self.A, self.b = vstack([self.split.A, units.to_scipy()], "csr"), np.r_[self.split.b, ends]
        variables, uppers = np.divmod(self.bounds.places, 2)
        self.names = self.split.names + [
            f"{model.column_names[j]} {'<=' if upper else '>='} {value:.15g}"
            for j, upper, value in zip(variables, uppers, self.bounds.values, strict=True)
        ]
        # The file itself fixes these variables, so their bounds are neither hidden nor redundant.
        is_fixed = model.bounds[variables, 0] == model.bounds[variables, 1]
        self.fixing = self.sides + np.flatnonzero(is_fixed)

    def named(self, rows: Iterable[int], equations: Iterable[int] = ()) -> list[str]:
        return [self.names[i] for i in rows] + [self.split.equation_names[j] for j in equations]

    def model_rows(self, rows: Any, equations: Any = slice(0)) -> list[int]:
        own = self.split.rows[[row for row in rows if row < self.sides]]
        return np.union1d(own, self.split.equation_rows[equations]).tolist()


def run(args: argparse.Namespace, source: Source) -> int:
    model = read_model(source, args.encoding)
    writes_model = extension(args.output) in MODEL_SUFFIXES
    if not writes_model:
        check_output(args.output, halfspaces=True, width=len(model.column_names))
    outputs.check_rows_exist(args.explain, len(model.row_names))
    for note in model.notes:
        common.say(f"{source.name}: {note}")
    system = _System(model)
    result = _prune(system, args)
    fields = _fields(system, result)
    common.say(_summary(system, result, fields))
    checks, split = common.run_checks(result, args), system.split
    equations = (split.A_eq, split.b_eq) if len(split.b_eq) else None
    kept = Kept(
        result,
        result.indices,
        halfspaces=True,
        names=[*model.column_names, "b"],
        labelled=lambda: None,
        equations=equations,
    )
    if writes_model:
        kept = kept._replace(write=partial(_write, system, result))
    explain = partial(_explain, system, result, args)
    return outputs.finish(args, kept, fields, checks, explain, _findings(fields))


def _prune(system: _System, args: argparse.Namespace) -> Any:
    split, options = system.split, common.solver_options(args)
    try:
        return hullframe.prune_halfspaces(system.A, system.b, split.A_eq, split.b_eq, **options)
    except InfeasibleError as error:
        names = system.named(error.rows, error.equality_rows)
        if args.json:
            rows = system.model_rows(error.rows, error.equality_rows)
            found = {"infeasible": True, "conflict": rows, "conflict_names": names}
            common.print_json({"rows": len(system.model.row_names)} | found)
        advice = "".join(str(error).partition(", but only by")[1:])
        raise InfeasibleError(
            f"infeasible: these conflict, and any fewer do not: {', '.join(names)}{advice}"
        ) from None


def _fields(system: _System, result: Any) -> dict[str, Any]:
    dropped = np.setdiff1d(np.flatnonzero(~result.mask), system.fixing)
    return {
        "rows": len(system.model.row_names),
        "indices": system.model_rows(result.indices, slice(None)),
        "dimension": result.dimension,
        "facets": system.model_rows(result.facets),
        "implicit_equalities": system.model_rows(result.implicit_equalities),
        "interior_point": result.interior_point,
        "redundant_rows": system.named(dropped[dropped < system.sides]),
        "redundant_bounds": system.named(dropped[dropped >= system.sides]),
        "hidden_equalities": system.named(np.setdiff1d(result.implicit_equalities, system.fixing)),
    }


def _summary(system: _System, result: Any, fields: dict[str, Any]) -> str:
    bounds = len(system.bounds.places)
    counts = f"{bounds - len(fields['redundant_bounds']):,} of {outputs.counted(bounds, 'bound')}"
    line = outputs.summary(result, len(fields["indices"]), fields["rows"], "row")
    return line.replace(";", f" and {counts};", 1) if bounds else line


def _findings(fields: dict[str, Any]) -> str:
    kinds = {
        "redundant row": fields["redundant_rows"],
        "redundant bound": fields["redundant_bounds"],
        "hidden equality": fields["hidden_equalities"],
    }
    return "".join(f"{kind}: {name}\n" for kind, names in kinds.items() for name in names)


def _write(system: _System, result: Any, path: str) -> None:
    rows = np.union1d(result.indices, system.fixing)
    bounds = system.bounds.table(rows[rows >= system.sides] - system.sides)
    for note in write_pruned(system.model, path, rows[rows < system.sides], bounds):
        common.say(f"{path}: {note}")


def _explain(system: _System, result: Any, args: argparse.Namespace, row: int) -> str:
    sides = np.flatnonzero(system.split.rows == row).tolist()
    if not sides:
        is_equation = row in system.split.equation_rows
        why = "kept: it is an equation" if is_equation else "dropped: it has no finite side"
        return f"{system.model.row_names[row]} is {why}"
    texts = [_in_names(system, result.certificate(side)) for side in sides]
    return "\n".join(texts + [outputs.signs(result, side) for side in sides if args.signs])


def _in_names(system: _System, certificate: Any) -> str:
    name = system.names[certificate.row]
    if certificate.kept:
        pairs = zip(system.model.column_names, certificate.point, strict=True)
        point = ", ".join(f"{column} = {float(value):.8g}" for column, value in pairs if value)
        verb = "touches the set" if certificate.weak else "alone is violated"
        return f"{name} is kept: it {verb} at {point or 'the origin'}"
    names = system.named(certificate.weights, certificate.equality_weights)
    weights = [*certificate.weights.values(), *certificate.equality_weights.values()]
    total = " + ".join(f"{float(w):.8g} x ({term})" for w, term in zip(weights, names, strict=True))
    return f"{name} is dropped: it is {f'implied by {total}' if total else 'true at every point'}"
