"""A sparse problem as the kernels take it: scaled, and as a linear program."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.problem import Problem, roundoff_for
from hullframe.base.sparse import SparseRows, SparseVectors
from hullframe.base.sparse_proof import CEILING, Records, roundoff_sizes
from hullframe.base.vectors import nearest_floats
from hullframe.engine.sparse.rational import ExactRows
from hullframe.kernels.runtime.primitives import EPS
from hullframe.kernels.runtime.run import Run
from hullframe.kernels.sparse.factors import MOST_UPDATES, Factors, Matrix
from hullframe.kernels.sparse.layout import find_scales, lay_out
from hullframe.kernels.sparse.program import ITERATIONS, SEED, Program, Simplex
from hullframe.kernels.sparse.weights import ENTRIES, RECORDS, Log, Rows

# Within this range, products of a few numbers neither overflow nor underflow.
_RANGE = 1e40
_FARTHEST = 1e110  # for a `b`: some solvers write 1e100 for infinity
_LOG_ENTRIES = 1 << 18
_FILL = 100  # factors may have this many times the entries of the matrix


class Declined(Exception):
    """Floats cannot prove enough of this problem for the route to go on."""


class Conflict(Declined):
    """These rows seem to conflict. The first is the one that the others contradict."""

    def __init__(self, rows: Indices, *, is_faint: bool = False) -> None:
        super().__init__()
        self.rows, self.is_faint = rows, is_faint  # faint: by little more than roundoff


class Model:
    """Rows are numbered as in `Problem.vectors`. Row i is multiplied by `row_scales[i]`, and
    coordinate j is in units of `column_scales[j]`."""

    def __init__(
        self, problem: Problem, run: Run, seed: int = 0, *, flattens: bool = False
    ) -> None:
        """If it `flattens`, rows with less room than the caller's tolerance are equalities."""
        assert isinstance(problem.vectors, SparseVectors)
        self.problem, self.vectors, self.run = problem, problem.vectors, run
        self.count, self.dimension = len(self.vectors), problem.dimension
        self.rows, self.exact = self._scaled_rows(flattens=flattens), ExactRows(self.vectors)
        self.lp = self._simplex()
        self.lp.state[SEED] = 1_000_003 * (seed + 1)
        self.size = self.dimension + self.lp.program.height
        self.work = np.zeros(2 * self.size + 3 * self.dimension)

    def _scaled_rows(self, *, flattens: bool) -> Rows:
        given = self.vectors.normals
        normals = given.with_values(nearest_floats(given.values))
        offsets, magnitudes = nearest_floats(self.vectors.offsets), np.abs(normals.values)
        levels = np.abs(offsets[self.vectors.offsets != 0])
        for numbers, most in ((magnitudes, _RANGE), (levels, _FARTHEST)):
            if not (numbers.min(initial=1.0) > 1 / _RANGE and numbers.max(initial=1.0) < most):
                raise Declined
        rows, columns = np.zeros(self.count), np.zeros(self.dimension)
        logarithms = Matrix(normals.starts, normals.columns, np.log2(magnitudes))
        work = np.zeros(2 * self.dimension)
        self.run.call(find_scales, logarithms, self.count, self.dimension, rows, columns, work)
        if max(np.abs(rows).max(), np.abs(columns).max()) > 2 * np.log2(_RANGE):
            raise Declined
        self.row_scales = rows = np.ldexp(1.0, np.rint(rows).astype(np.int32))
        self.column_scales = columns = np.ldexp(1.0, np.rint(columns).astype(np.int32))
        values = normals.values * rows[normals.owners] * columns[normals.columns]
        sizes = roundoff_sizes(normals)
        return Rows(
            self.count,
            len(self.problem.equations),
            self.dimension,
            Matrix(normals.starts, normals.columns, values),
            offsets * rows,
            roundoff_for(self.dimension),
            CEILING,
            sizes.columns * columns,
            sizes.relative * rows,
            columns,
            sizes.largest * rows,
            sizes.offset_ceilings(offsets, self.problem.count) * rows,
            ((self.dimension + 1) * EPS) ** 2 if self.vectors.representable else EPS,
            0.999 * self.problem.float_distance * sizes.lengths * rows,
            flattens,
        )

    def _simplex(self) -> Simplex:
        count, most = self.count, self.dimension + self.count
        entries = len(self.vectors.normals.values) + count
        program = Program(
            self.dimension,
            0,
            count,
            Matrix(_integers(most + 2), _integers(entries), np.zeros(entries)),
            Matrix(_integers(count + 1), _integers(entries), np.zeros(entries)),
            _integers(count),
            np.zeros(count),
            np.full(2 * most, -1),
            np.zeros(count, np.uint8),
            self.rows.offsets.copy(),
            np.zeros(count),
        )
        height = self.run.call(lay_out, self.rows, program)
        size, state = self.dimension + height, _integers(SEED + 1)
        return Simplex(
            program._replace(height=height),
            self.new_factors(height),
            np.zeros(size),
            np.zeros(2 * size),
            np.zeros(2 * size),
            np.zeros(2 * size),
            np.ones(size) + np.bincount(program.rows.indices, program.rows.values**2, size),
            np.arange(self.dimension, size),
            np.maximum(np.arange(-self.dimension, height), -1),
            np.zeros(height),
            np.zeros(size),
            np.zeros(height),
            np.zeros(size),
            np.zeros(height),
            _integers(height + 1),
            state,
        )

    def new_factors(self, height: int) -> Factors:
        entries, steps = len(self.vectors.normals.values) + self.count, height + MOST_UPDATES + 1
        capacity = min(height * height, _FILL * entries) + 20 * height + entries
        return Factors(
            height,
            capacity,
            _integers(3),
            _integers(steps),
            np.zeros(steps),
            _integers(2 * steps + 1),
            np.empty(capacity, np.int64),
            np.empty(capacity),
            _integers(height),
            _integers(height),
            np.zeros(height),
            _integers(8 * (height + 1)),
        )

    @property
    def iterations(self) -> int:
        return int(self.lp.state[ITERATIONS])

    @property
    def stint(self) -> int:
        """So many iterations take some hundredths of a second, after which Ctrl-C is seen."""
        return 1 + 20_000_000 // (len(self.vectors.normals.values) + self.count + self.dimension)

    def forgiven(self, row: int, weights: dict[int, Any], *, with_distance: bool) -> float:
        """By how much a row's `b` may differ from that of some exactly weighted rows."""
        offsets, scale = self.exact.floats[2], self.row_scales[row]
        terms = abs(offsets[row]) + sum(abs(float(w) * offsets[i]) for i, w in weights.items())
        radius = 0.9 * min(self.problem.roundoff * terms, self.rows.ceilings[row] / scale)
        return float(radius + with_distance * self.rows.allowance[row] / scale)

    def slacks(self, point: Array) -> Array:
        program = self.lp.program
        return self.rows.offsets - program.factor * point[program.variable]

    def weights(self, records: Records) -> Records:
        """Weights for the rows as given, from those for the scaled ones."""
        table = records.vectors
        scales = self.row_scales[table.columns] / self.row_scales[records.rows][table.owners]
        return records._replace(vectors=table.with_values(table.values * scales))

    def points(self, records: Records) -> Records:
        """Points or rays in the coordinates as given, from scaled ones."""
        table = records.vectors
        values = table.values * self.column_scales[table.columns]
        return records._replace(vectors=table.with_values(values))


class Recorder:
    """Collects what kernels write to a log, which is of a fixed size."""

    def __init__(self, model: Model, width: int) -> None:
        count = model.count
        capacity = min(_LOG_ENTRIES, count * model.dimension) + 4 * model.dimension
        vectors = Matrix(_integers(count + 2), np.empty(capacity, np.int64), np.empty(capacity))
        self.log = Log(capacity, _integers(2), _integers(count + 1), np.zeros(count + 1), vectors)
        self._width, self._parts = width, list[Records]()

    def make_room(self) -> None:
        if 2 * self.log.counts[ENTRIES] > self.log.capacity:
            self._flush()

    def _flush(self) -> None:
        log, count = self.log, self.log.counts[RECORDS]
        starts, indices, values = log.vectors
        parts = starts[: count + 1], indices[: starts[count]], values[: starts[count]]
        vectors = SparseRows(parts[0].copy(), parts[1].copy(), parts[2].copy(), self._width)
        self._parts.append(Records(log.rows[:count].copy(), vectors, log.numbers[:count].copy()))
        log.counts[RECORDS] = log.counts[ENTRIES] = 0

    def take(self) -> Records:
        """All that was logged since the last call."""
        self._flush()
        parts, self._parts = self._parts, []
        return Records.joined(parts)

    def gather(self, rows: Indices, kernel: Callable[[int, int], int], batch: int) -> Records:
        """Run a kernel on spans of some rows. It says how far it came, or fails with -1."""
        done = 0
        while done < len(rows):
            self.make_room()
            done = kernel(done, min(done + batch, len(rows)))
            if done < 0:
                raise Declined
        return self.take()


def _integers(count: int) -> Indices:
    return np.zeros(count, np.int64)
