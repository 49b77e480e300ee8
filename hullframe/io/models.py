"""Linear programs in MPS and LP files, read and written by HiGHS."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hullframe.base.files import atomic_write
from hullframe.errors import InputError
from hullframe.io.packing import compressed
from hullframe.io.source import AnyPath, Source, extension
from hullframe.io.text import text_of

MODEL_SUFFIXES = (".mps", ".lp")
# HiGHS drops coefficients up to 1e-9 and refuses those from 1e15, unless it is told otherwise.
_KEEP_NUMBERS = {"small_matrix_value": 1e-12, "large_matrix_value": np.inf, "infinite_cost": np.inf}
# The warnings after which the model that HiGHS holds is not the one in the file.
_LOSS = re.compile(r"(?<!section: )ignored|Variables .* have the same name")
_MPS_ROWS = re.compile(r"^ROWS\b(.*?)(^COLUMNS\b|\Z)", re.MULTILINE | re.DOTALL)
_OFF_COLUMNS = re.compile(r"^ (.{2}|.{11,12}|.{21,22})\S", re.MULTILINE)
_NOT_IN_LP_NAME = re.compile(r"[^A-Za-z0-9_!\"#$%&(),.;?@{}~]")
_LP_RESERVED = re.compile(
    r"[\d.].*|m(in|ax)(imi[sz]e|imum)?|s\.?t\.?|subject|such|bounds?|free|inf(inity)?|nan|end|sos"
    r"|gen(erals?)?|integers?|bin(ary|aries)?|semis?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Constraints:
    """A model as ``A x <= b, A_eq x = b_eq`` and `bounds`, of shape (d, 2).

    Row i of `A` is a side of the model's row ``rows[i]``: the upper one if ``upper[i]``, and else
    the lower one, negated. Row j of `A_eq` is the model's row ``equation_rows[j]``.
    """

    A: Any
    b: np.ndarray
    A_eq: Any
    b_eq: np.ndarray
    bounds: np.ndarray
    rows: np.ndarray
    upper: np.ndarray
    equation_rows: np.ndarray
    names: list[str]
    equation_names: list[str]


@dataclass(frozen=True)
class Model:
    """``row_lower <= matrix @ x <= row_upper`` within `bounds`, and the objective's linear part.

    `notes` says what the user should know of the file. `original` is the model as HiGHS holds it,
    with what we only pass on: quadratic costs and the objective's name.
    """

    matrix: Any
    row_lower: np.ndarray
    row_upper: np.ndarray
    bounds: np.ndarray
    row_names: list[str]
    column_names: list[str]
    integer: np.ndarray
    cost: np.ndarray
    offset: float
    maximize: bool
    notes: list[str]
    original: Any = field(repr=False)

    def constraints(self) -> Constraints:
        """Split the rows into their finite sides, in file order, a lower side before an upper."""
        equal = self.row_lower == self.row_upper
        sides = np.column_stack([self.row_lower, self.row_upper])
        finite = np.isfinite(sides) & ~equal[:, None]
        rows, side = np.nonzero(finite)
        sign = 2.0 * side - 1
        A = self.matrix[rows]
        A.data *= np.repeat(sign, np.diff(A.indptr))
        names = [
            self.row_names[row] + (" (lower)", " (upper)")[upper] * bool(finite[row].all())
            for row, upper in zip(rows, side, strict=True)
        ]
        equations = np.flatnonzero(equal)
        return Constraints(
            A=A,
            b=sign * sides[rows, side] + 0.0,
            A_eq=self.matrix[equations],
            b_eq=self.row_upper[equations],
            bounds=self.bounds,
            rows=rows,
            upper=side == 1,
            equation_rows=equations,
            names=names,
            equation_names=[self.row_names[row] for row in equations],
        )


def read_model(source: Source, encoding: str | None = None) -> Model:
    """Read an MPS or LP file, and refuse one of which HiGHS would leave something out."""
    with source.blamed("model"):  # HiGHS may cut a name in the middle of a letter
        return _read(source, text_of(source, encoding))


def _read(source: Source, text: str) -> Model:
    rows_section = _MPS_ROWS.search(text) if source.suffix != ".lp" else None
    suffix = ".mps" if rows_section or source.suffix == ".mps" else ".lp"
    highs, log = _highs()
    with tempfile.TemporaryDirectory(prefix="hullframe-") as folder:
        # HiGHS goes by the extension, knows one encoding, and names the model after the file.
        stem = re.match(r"[A-Za-z0-9_-]{0,80}", os.path.basename(source.name))
        path = os.path.join(folder, ((stem and stem[0]) or "model") + suffix)
        with open(path, "w", encoding="utf-8") as copy:
            copy.write(text)
        failed = highs.readModel(path).name == "kError"
    problems = [m for m in log if m.startswith("ERROR") or _LOSS.search(m.partition("\n")[0])]
    # After a name that it does not know, HiGHS starts again and cuts each line at fixed columns.
    if any("switching to fixed" in m for m in log) and _OFF_COLUMNS.search(text):
        failed, problems = True, _warnings(log)
    if failed or problems:
        cause, line = _first_line(problems[0] if problems else "it is damaged")
        verdict = "cannot be read" if failed else "would lose data"
        raise source.error(f"the {suffix[1:].upper()} model {verdict}: {cause}", line)
    notes = _warnings(log) + _free_rows(rows_section[1] if rows_section else "")
    if any("treated as" in message for message in log):
        notes.append("sides and bounds of 1e20 or more count as infinite")
    return _as_model(source, highs.getModel(), notes)


def write_pruned(
    model: Model,
    path: AnyPath,
    kept: Sequence[int] | np.ndarray,
    bounds: np.ndarray,
    fixed: Sequence[int] | np.ndarray = (),
) -> list[str]:
    """Write `model` with only the rows `kept` of its `Constraints.A`, and return HiGHS's warnings.

    The equations and the objective stay, and `bounds` replace the model's own. The rows `fixed` of
    ``A`` become equations. The extension, .mps or .lp and perhaps .gz, names the format.
    """
    lower, upper = _remaining_sides(model, np.asarray(kept, int), np.asarray(fixed, int))
    highs, log = _highs()
    highs.passModel(model.original)
    for row, sides in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
        highs.changeRowBounds(row, *sides)
    for column, ends in enumerate(np.asarray(bounds, float).tolist()):
        highs.changeColBounds(column, *ends)
    notes = _use_lp_names(highs, model) if extension(path) == ".lp" else []
    gone = np.flatnonzero(np.isinf(lower) & np.isinf(upper)).astype(np.int32)
    highs.deleteRows(len(gone), gone)
    log.clear()
    with tempfile.TemporaryDirectory(prefix="hullframe-") as folder:
        draft = os.path.join(folder, "model" + extension(path))
        if highs.writeModel(draft).name == "kError":
            cause = next((m for m in log if m.startswith("ERROR")), "HiGHS failed")
            raise InputError(f"cannot write {os.fspath(path)}: {_first_line(cause)[0]}")
        with open(draft, "rb") as stream:
            content = stream.read()
    # HiGHS does not notice a full disk.
    if not content.rstrip().upper().endswith((b"ENDATA", b"END")):
        raise InputError(f"cannot write {os.fspath(path)}: the temporary folder is full")
    with atomic_write(path) as output:
        output.write(compressed(content, os.fspath(path)))
    return notes + _warnings(log)


def _use_lp_names(highs: Any, model: Model) -> list[str]:
    """Mend the names that only MPS allows. HiGHS would write a variable named 5 as a number."""
    changes = []
    for names, rename in (
        (model.column_names, highs.passColName),
        (model.row_names, highs.passRowName),
    ):
        taken = set(names)
        for at, name in enumerate(names):
            legal = "_" * bool(_LP_RESERVED.fullmatch(name)) + _NOT_IN_LP_NAME.sub("_", name)
            if legal != name:
                legal += f"_{at}" * (legal in taken)
                taken.add(legal)
                rename(at, legal)
                changes.append(f"{name} to {legal}")
    return [f"changed {len(changes):,} names to suit the LP format, as {c}" for c in changes[:1]]


def _remaining_sides(
    model: Model, kept: np.ndarray, fixed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    split = model.constraints()
    given = np.column_stack([model.row_lower, model.row_upper])
    sides = np.tile([-np.inf, np.inf], (len(given), 1))
    sides[split.equation_rows] = given[split.equation_rows]
    place = split.rows[kept], split.upper[kept].astype(int)
    sides[place] = given[place]
    sides[split.rows[fixed]] = given[split.rows[fixed], split.upper[fixed].astype(int)][:, None]
    return sides[:, 0], sides[:, 1]


def _highs() -> tuple[Any, list[str]]:
    """Return a silent HiGHS and the list that receives its messages."""
    import highspy

    highs, log = highspy.Highs(), []
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    for option, value in _KEEP_NUMBERS.items():
        highs.setOptionValue(option, value)
    return highs, log


def _first_line(message: str) -> tuple[str, int | None]:
    """Return the cause in one of HiGHS's messages, and the line of the file if it names one."""
    line = re.search(r"--> .*:(\d+):\d+", message)
    cause = re.sub(r"^(ERROR|WARNING):\s*", "", message.partition("\n")[0])
    return cause.strip()[:200], int(line[1]) if line else None


def _warnings(log: list[str]) -> list[str]:
    return list(dict.fromkeys(_first_line(m)[0] for m in log if m.startswith("WARNING")))[:10]


def _free_rows(rows_section: str) -> list[str]:
    """Name the N rows after the objective, which HiGHS drops without a word."""
    free = re.findall(r"^[ \t]*N[ \t]+(\S.*)", rows_section, re.MULTILINE)[1:]
    names = ", ".join(name.strip() for name in free[:5]) + ", ..." * (len(free) > 5)
    return [f"leaving out the N rows after the objective, which bound nothing: {names}"] * bool(
        free
    )


def _as_model(source: Source, original: Any, notes: list[str]) -> Model:
    from scipy.sparse import csc_array

    lp = original.lp_
    if not lp.num_col_:
        raise source.error("the model has no variables")
    columns = list(lp.col_names_)
    kinds = [kind.name for kind in lp.integrality_] or ["kContinuous"] * lp.num_col_
    for name, kind in zip(columns, kinds, strict=True):
        if kind.startswith("kSemi"):
            raise source.error(f"{name} is semi-continuous, so the feasible set is no polyhedron")
    integer = np.array(kinds) != "kContinuous"
    bounds = np.column_stack([lp.col_lower_, lp.col_upper_])
    entries = lp.a_matrix_
    matrix = csc_array(
        (entries.value_, entries.index_, entries.start_), (lp.num_row_, lp.num_col_), dtype=float
    )
    return Model(
        matrix=matrix.tocsr(),
        row_lower=np.array(lp.row_lower_, float),
        row_upper=np.array(lp.row_upper_, float),
        bounds=bounds,
        row_names=list(lp.row_names_) or [f"r{row}" for row in range(lp.num_row_)],
        column_names=columns,
        integer=integer,
        cost=np.array(lp.col_cost_, float),
        offset=lp.offset_,
        maximize=lp.sense_.name == "kMaximize",
        notes=notes + _column_notes(columns, integer, bounds),
        original=original,
    )


def _column_notes(names: list[str], integer: np.ndarray, bounds: np.ndarray) -> list[str]:
    notes = []
    if integer.any():
        notes.append(
            f"{integer.sum():,} of the variables are integers: what is redundant is so without that"
        )
    # Some solvers read a negative upper bound as lifting the default lower bound.
    for column in np.flatnonzero((bounds[:, 0] == 0) & (bounds[:, 1] < 0))[:1]:
        notes.append(f"{names[column]} has a negative upper bound, and still the lower bound 0")
    return notes
