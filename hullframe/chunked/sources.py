"""Every kind of source as one thing: a stream of checked chunks."""

from __future__ import annotations

import itertools
import os
import sys
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hullframe.chunked.parts import as_points
from hullframe.errors import InputError
from hullframe.io.cloud import Cloud, open_cloud
from hullframe.io.rows import ReadOptions, chunk_rows


def is_dask_array(source: Any) -> bool:
    return isinstance(source, getattr(sys.modules.get("dask.array"), "Array", ()))


def read_chunks(source: Any, *, exact: bool) -> Iterator[np.ndarray]:
    """Yield the rows of `source` in order, as arrays of one width and a bounded size."""
    if isinstance(source, Cloud):
        yield np.empty((0, source.width))
        yield from checked(source.chunks())
    elif paths := _paths(source):
        with open_cloud(paths, ReadOptions(exact=exact)) as cloud:
            yield from read_chunks(cloud, exact=exact)
    elif is_dask_array(source):
        yield from checked(block.compute() for block in row_blocks(source))
    elif hasattr(source, "shape"):
        yield from checked([source])
    elif isinstance(source, Iterable) and not isinstance(source, bytes):
        yield from checked(source)
    else:
        raise InputError(
            "the source must be an array, an iterable of arrays, or paths, "
            f"not {type(source).__name__}"
        )


def _paths(source: Any) -> list[Any]:
    if isinstance(source, str | os.PathLike):
        return [source]
    if isinstance(source, list | tuple) and all(isinstance(p, str | os.PathLike) for p in source):
        return list(source)
    return []


def reusable(source: Any) -> Any:
    """Return `source`, with an iterator of paths, such as ``Path.glob`` gives, made a list."""
    if not isinstance(source, Iterator):
        return source
    for first in source:
        rest = itertools.chain([first], source)
        return list(rest) if isinstance(first, str | os.PathLike) else rest
    return []


def row_count(source: Any) -> int | None:
    """Return the number of rows, where that is known before they are read."""
    shape = getattr(source, "shape", ())
    if isinstance(source, Cloud):
        return source.known_count
    return shape[0] if shape and isinstance(shape[0], int) else None


def row_blocks(array: Any) -> list[Any]:
    """Return the blocks of a Dask array as delayed arrays of whole rows."""
    if array.ndim != 2:
        raise InputError(f"points must have the shape (rows, coordinates), not {array.shape}")
    whole_rows = array if array.numblocks[1] == 1 else array.rechunk({1: -1})
    return list(whole_rows.to_delayed().ravel())


def checked(
    pieces: Iterable[Any], first_row: int = 0, place: str = "points"
) -> Iterator[np.ndarray]:
    """Validate `pieces` a slice at a time, so that a memory-mapped one is never copied whole."""
    width = None
    for piece in pieces:
        for chunk in _slices(piece):
            points = as_points(chunk, first_row, place)
            if len(points) and width not in (None, points.shape[1]):
                raise InputError(
                    f"{place}: row {first_row} has {points.shape[1]} coordinates, "
                    f"but the rows before it have {width}"
                )
            if len(points):
                width = points.shape[1]
            first_row += len(points)
            yield points


def _slices(piece: Any) -> Iterator[Any]:
    shape: tuple[int, ...] = getattr(piece, "shape", ())
    if len(shape) != 2 or shape[0] <= chunk_rows(shape[1]):
        yield piece
        return
    step = chunk_rows(shape[1])
    for start in range(0, shape[0], step):
        yield piece[start : start + step]
