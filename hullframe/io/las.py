"""LAS and LAZ laser scans, through laspy."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from hullframe.base.extras import require
from hullframe.errors import InputError
from hullframe.io.rows import AXES, ReadOptions, SlicedRows
from hullframe.io.source import Source


class LasRows(SlicedRows):
    """The scaled x, y and z of a scan. Other fields, such as intensity, can be chosen by name."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        with _opened(source) as reader:
            header = reader.header
        if header.are_points_compressed:
            require("lazrs", "las", "reading LAZ files")
        fields = [name for name in header.point_format.dimension_names if name.lower() not in AXES]
        names = [*AXES, *fields]
        super().__init__(source, (header.point_count, len(names)), options, names, range(3))

    def _slice(self, start: int, stop: int) -> np.ndarray:
        with _opened(self.source) as reader:
            if start:
                reader.seek(start)
            points = reader.read_points(stop - start)
            if len(points) < stop - start:
                raise self.source.error(f"the file ends at row {start + len(points)}, too early")
            fields = [np.asarray(points[name], dtype=float) for name in self.coordinate_names]
        return np.column_stack(fields)


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    laspy = require("laspy", "las", "reading LAS and LAZ files")
    with source.open() as stream:
        try:
            with laspy.open(stream, closefd=False, read_evlrs=False) as reader:
                yield reader
        except InputError:
            raise
        except Exception as error:  # laspy and its decompressors share no error class
            raise source.error(f"not a complete LAS or LAZ file ({error})") from error
