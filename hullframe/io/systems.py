"""Halfspace systems from files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hullframe.io.formats import identify, read_as
from hullframe.io.numbers import exact_array
from hullframe.io.rows import ReadOptions, Routine, Rows, listing
from hullframe.io.senses import Sense, check_order, default_sense, sense_doubts
from hullframe.io.source import Source
from hullframe.io.table import Table

# The names that SciPy's and MATLAB's linprog, and textbooks, give the parts of a system.
_ARRAY_NAMES = {
    "A": ("A", "A_ub", "Aineq"),
    "b": ("b", "b_ub", "bineq"),
    "A_eq": ("A_eq", "Aeq", "E"),
    "b_eq": ("b_eq", "beq", "e"),
    "lb": ("lb",),
    "ub": ("ub",),
    "bounds": ("bounds",),
}
_OTHER_PAIRS = (("G", "h"), ("H", "h"))
_NO_SIDES = ("points", "vertices", "halfspaces", "equations", "indices")


class System(NamedTuple):
    """``A x <= b, A_eq x = b_eq``, in which row i of `A` is row i of the file. `A` may be sparse.

    The file has `count` rows; `A` may go on with rows that it only implies. `equation_rows` gives
    the file's row for each equation that has one. That row is in `A` too, and is redundant there.
    """

    A: Any
    b: np.ndarray
    A_eq: Any
    b_eq: np.ndarray
    count: int  # type: ignore[assignment]
    equation_rows: tuple[int, ...] = ()
    rows: Rows | None = None
    notes: Sequence[str] = ()


def load_system(source: Source, options: ReadOptions) -> System:
    options = replace(options, halfspaces=True)
    kind, source = identify(source, options)
    if kind == "cdd":
        return _from_cdd(source, options)
    if kind == "model":
        return _from_model(source, options)
    if kind in ("npz", "mat", "mtx"):
        return _from_arrays(source, _arrays(kind, source, options), options)
    if kind not in ("table", "xyz", "npy", "xlsx", "parquet"):
        raise source.error("this format holds points, not halfspaces: use hullframe points")
    return _from_rows(read_as(kind, source, options), options)


def _from_rows(rows: Rows, options: ReadOptions) -> System:
    if len(rows.columns) < 2:
        raise rows.source.error("a halfspace needs at least two columns: a_1 .. a_d b")
    if options.columns is None:
        check_order(rows.source, rows.coordinate_names)
    values, usual = rows.read(), default_sense(rows.coordinate_names)
    senses = rows.senses(len(values), usual) if isinstance(rows, Table) else [usual] * len(values)
    turned = np.flatnonzero(np.equal(senses, Sense.AT_LEAST))
    equations = np.flatnonzero(np.equal(senses, Sense.EQUAL))
    notes = list(rows.notes)
    if len(turned) or len(equations):
        notes.append(Routine(f"reading {len(turned)} of the rows as >= and {len(equations)} as ="))
        values = values.astype(object) if values.dtype.kind in "bu" else values
        values[turned] = 0 - values[turned]
    elif not isinstance(rows, Table) or rows.layout.sense is None:
        notes += sense_doubts(rows.names, rows.columns)
    A, b = values[:, :-1], values[:, -1]
    if A.dtype == object:
        A = exact_array(A.ravel().tolist()).reshape(A.shape)
    return System(A, b, A[equations], b[equations], len(b), tuple(equations.tolist()), rows, notes)


def _from_cdd(source: Source, options: ReadOptions) -> System:
    from hullframe.io.cdd import parse_cdd, sign_rows

    file = parse_cdd(source, exact=options.exact)
    if file.representation != "H":
        raise source.error("this is a V-representation: use hullframe points or hullframe redund")
    _refuse_columns(source, options)
    signs = [sign_rows(file.rows.shape[1])] if file.nonnegative else []
    rows = np.vstack([file.rows, *signs])
    A, b = 0 - rows[:, 1:], rows[:, 0]
    equations = list(file.linearity)
    return System(A, b, A[equations], b[equations], len(file.rows), tuple(equations))


def _from_model(source: Source, options: ReadOptions) -> System:
    from hullframe.io.models import read_model

    _refuse_columns(source, options)
    model = read_model(source, options.encoding)
    split = model.constraints()
    A, b = _with_bounds(split.A, split.b, model.bounds)
    return System(A, b, split.A_eq, split.b_eq, len(b), notes=model.notes)


def _with_bounds(A: Any, b: np.ndarray, bounds: np.ndarray) -> tuple[Any, np.ndarray]:
    """Append a row for each bound, column by column, a lower one before an upper."""
    from scipy import sparse

    columns, side = np.nonzero(bounds != (-np.inf, np.inf))
    sign = 2 * side - 1
    limits = sparse.csr_array((sign, (np.arange(len(sign)), columns)), (len(sign), len(bounds)))
    rows = sparse.vstack([sparse.csr_array(A), limits], "csr")
    return rows, np.concatenate([b, 0 + sign * bounds[columns, side]])


def _arrays(kind: str, source: Source, options: ReadOptions) -> dict[str, Any]:
    from hullframe.io import arrays, market, matlab

    if kind == "mtx":
        return {"matrix": market.read_matrix(source, options)}
    return arrays.npz_arrays(source) if kind == "npz" else matlab.mat_arrays(source)


def _from_arrays(source: Source, arrays: dict[str, Any], options: ReadOptions) -> System:
    """Read the parts of a system by their names, or else one matrix of rows a_1 .. a_d b."""
    from hullframe.io.arrays import named_rows

    names = _roles(source, arrays, options)
    if options.part is None and (len(arrays) > 1 or "A" in names) and {"A", "A_eq"} & set(names):
        _refuse_columns(source, options)
        system = _from_parts(source, {role: arrays[name] for role, name in names.items()})
        others = [name for name in arrays if name not in (*names.values(), "indices")]
        return system._replace(notes=[f"not part of the system: {listing(others)}"] * bool(others))
    matrix, *others = list(arrays.values()) or [None]
    if hasattr(matrix, "tocsr") and matrix.shape[1] > 1 and not others and options.columns is None:
        A, b = matrix[:, :-1], matrix[:, -1:].toarray().ravel()
        return System(A, b, A[:0], b[:0], len(b))
    return _from_rows(named_rows(source, arrays, options), options)


def _roles(source: Source, arrays: dict[str, Any], options: ReadOptions) -> dict[str, str]:
    """Return the name of each part of the system that the file has."""
    from hullframe.io.arrays import is_vector

    names = {
        role: name for role, own in _ARRAY_NAMES.items() for name in own[::-1] if name in arrays
    }
    if options.part is not None or "A" in names:
        return names
    for left, right in _OTHER_PAIRS:
        if left in arrays and right in arrays:
            return names | {"A": left, "b": right}
    others = {name: arrays[name] for name in arrays if name not in _NO_SIDES}
    heights = {m.shape[0]: name for name, m in others.items() if np.ndim(m) == 2 and m.shape[1] > 1}
    for name, array in others.items():
        if is_vector(array) and array.size in heights and "A_eq" not in names:
            raise source.error(
                f"cannot tell whether {name} is the right side of {heights[array.size]}: "
                "name them A and b, or choose a matrix of rows a_1 .. a_d b with --part"
            )
    return names


def _from_parts(source: Source, parts: dict[str, Any]) -> System:
    if any(part is None or part.dtype.kind not in "biuf" for part in parts.values()):
        raise source.error("the parts of the system must be arrays of real numbers")
    pairs = [_pair(source, parts, *names) for names in (("A", "b"), ("A_eq", "b_eq"))]
    width = max(matrix.shape[1] for matrix, _ in pairs)
    # MATLAB writes a part that is not needed as [].
    (A, b), (A_eq, b_eq) = ((M if len(v) else np.empty((0, width), int), v) for M, v in pairs)
    if A.shape[1] != A_eq.shape[1]:
        raise source.error(f"A has {A.shape[1]} columns, but A_eq has {A_eq.shape[1]}")
    if (bounds := _bounds(source, parts, width)) is not None:
        A, b = _with_bounds(A, b, bounds)
    return System(A, b, A_eq, b_eq, len(b))


def _pair(source: Source, parts: dict[str, Any], left: str, right: str) -> tuple[Any, np.ndarray]:
    matrix, vector = parts.get(left, np.empty((0, 0), int)), _flat(source, parts, right)
    if matrix.ndim == 2 and len(vector) == 1:
        vector = vector.repeat(matrix.shape[0])
    if matrix.ndim != 2 or matrix.shape[0] != len(vector):
        raise source.error(
            f"expected a matrix {left} and a vector {right} with a number for each row"
        )
    return matrix, vector


def _flat(source: Source, parts: dict[str, Any], name: str) -> np.ndarray:
    array = parts.get(name, np.arange(0))
    if sum(length > 1 for length in array.shape) > 1:
        raise source.error(f"{name} must be a vector, not of shape {array.shape}")
    return (array.toarray() if hasattr(array, "toarray") else array).ravel()


def _bounds(source: Source, parts: dict[str, Any], width: int) -> np.ndarray | None:
    if not {"lb", "ub", "bounds"} & set(parts):
        return None
    bounds = np.tile([-np.inf, np.inf], (width, 1))
    try:
        bounds[:] = parts.get("bounds", bounds)
        for side, ends in enumerate([_flat(source, parts, "lb"), _flat(source, parts, "ub")]):
            bounds[:, side] = ends if len(ends) else bounds[:, side]
    except (ValueError, TypeError):
        raise source.error(f"the bounds do not fit the {width} variables") from None
    return bounds


def _refuse_columns(source: Source, options: ReadOptions) -> None:
    if options.columns is not None:
        raise source.error("--columns applies to tables of halfspaces only")
