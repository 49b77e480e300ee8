"""LAS, LAZ and COPC laser scans, through laspy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from hullframe.base.extras import require
from hullframe.io.las_checks import LARGEST_CHUNK, check_chunks, check_header, check_records
from hullframe.io.rows import AXES, ReadOptions, Rows, SlicedRows, chunk_rows
from hullframe.io.source import Source


class LasRows(SlicedRows):
    """The scaled x, y and z of a scan. Other fields, such as intensity, can be chosen by name.

    Points that are flagged as withheld are left out: the specification calls them deleted.
    """

    why_unused = "the file flags {} points as withheld; --all-vertices would count them too"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self._parallel, self._seekable = source, False, True
        with source.open() as stream, source.blamed("LAS or LAZ"):
            check_header(stream, source.size)
            with self._opened() as reader:
                header = reader.header
            if not header.are_points_compressed:
                check_records(stream, header, source.size)
            else:
                lazrs = require("lazrs", "las", "reading LAZ files")
                largest, self._seekable = check_chunks(lazrs, stream, header, source.size)
                small = largest * header.point_format.size <= LARGEST_CHUNK  # for one thread
                self._parallel = small and largest < header.point_count
        fields = [name for name in header.point_format.dimension_names if name.lower() not in AXES]
        names = [*AXES, *fields]
        super().__init__(source, (header.point_count, len(names)), options, names, range(3))
        if (returns := sum(map(int, header.number_of_points_by_return))) > len(self.span):
            self.notes.append(
                f"the header counts {returns:,} returns, but fewer points: is it stale?"
            )
        self._step = chunk_rows(max(len(self.columns), header.point_format.size // 8))
        self._keep_withheld = options.all_vertices
        self._withheld: np.ndarray | None = None

    def unused(self) -> np.ndarray:
        if self._withheld is None:  # other machines have read the points
            for _ in self.chunks():
                pass
        assert self._withheld is not None
        return self._withheld

    def parts(self) -> Sequence[Rows]:
        return super().parts() if self._seekable else [self]

    def chunks(self) -> Iterator[np.ndarray]:
        """Read in sequence: lazrs seeks to the wrong place among chunks of varying size."""
        withheld, row = [np.arange(0)], self.span.start
        with self._opened() as reader:
            if row:
                reader.seek(row)
            batches = reader.chunk_iterator(self._step)
            while row < self.span.stop:
                points = next(batches)[: self.span.stop - row]
                with np.errstate(all="ignore"):
                    fields = [np.asarray(points[name], float) for name in self.coordinate_names]
                values = self.finite(np.column_stack(fields), row)
                flagged = np.flatnonzero([] if self._keep_withheld else points["withheld"])
                withheld.append(row + flagged)
                row += len(values)
                yield np.delete(values, flagged, axis=0) if len(flagged) else values
        self._withheld = np.concatenate(withheld)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        laspy = require("laspy", "las", "reading LAS and LAZ files")
        backend = laspy.LazBackend.LazrsParallel if self._parallel else laspy.LazBackend.Lazrs
        with self.source.open() as stream, self.source.blamed("LAS or LAZ"):
            yield laspy.open(stream, closefd=False, read_evlrs=False, laz_backend=backend)
