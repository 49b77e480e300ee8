"""Points from one file or several, numbered as if the files were joined."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np

from hullframe.io.formats import open_rows
from hullframe.io.rows import ReadOptions, Rows, SlicedRows, fold, join_chunks, listing
from hullframe.io.source import AnyPath, locate


class Cloud:
    """Files with the same coordinates. `counts` has the points of each, once all are read."""

    def __init__(self, files: Sequence[Rows]) -> None:
        self.files = list(files)
        self.counts = [0] * len(files)
        self.width = len(files[0].columns)
        named = next((file for file in files if file.names), files[0])
        self.names = named.coordinate_names
        mapped = next((file for file in files if file.crs), files[0])
        self.crs = mapped.crs
        for file in files:
            _check_alike(file, named)
            if file.crs and _crs_code(file.crs) != _crs_code(self.crs or ""):
                raise file.source.error(
                    f"is in another coordinate system than {mapped.source.name}"
                )

    @property
    def notes(self) -> list[str]:
        """Say each thing once, however many files it is true of."""
        files: dict[str, list[str]] = {}
        for file, count, size in zip(self.files, self.counts, self.sizes, strict=True):
            unused = [file.why_unused.format(f"{size - count:,} of the {size:,}")] * (count < size)
            for note in file.notes + unused:
                files.setdefault(note, []).append(file.source.name)
        return [type(note)(f"{listing(names)}: {note}") for note, names in files.items()]

    @property
    def known_count(self) -> int | None:
        """The number of rows, if every file gives its own before it is read."""
        spans = [file.span for file in self.files if isinstance(file, SlicedRows)]
        return sum(map(len, spans)) if len(spans) == len(self.files) else None

    def chunks(self) -> Iterator[np.ndarray]:
        for at, file in enumerate(self.files):
            count = 0
            for chunk in file.chunks():
                count += len(chunk)
                yield chunk
            self.counts[at] = count

    def read(self) -> np.ndarray:
        return join_chunks(list(self.chunks()), self.width)

    @property
    def sizes(self) -> list[int]:
        """The rows of each file, the unused ones too."""
        pairs = zip(self.files, self.counts, strict=True)
        return [len(file.span) if isinstance(file, SlicedRows) else count for file, count in pairs]

    def file_rows(self, positions: np.ndarray | int) -> np.ndarray:
        """Turn positions among the points that were read into the files' own row numbers."""
        unused = self._unused()
        skipped = np.searchsorted(unused - np.arange(len(unused)), positions, "right")
        return np.asarray(positions) + skipped

    def position(self, row: int) -> int | None:
        """Undo `file_rows`. An unused vertex has no position."""
        unused = self._unused()
        return None if row in unused else row - int(np.searchsorted(unused, row))

    def _unused(self) -> np.ndarray:
        unused, start = [np.arange(0)], 0
        for file, count, size in zip(self.files, self.counts, self.sizes, strict=True):
            if count < size:
                unused.append(start + file.unused())
            start += size
        return np.concatenate(unused)

    def why_unused(self, row: int) -> str:
        file = self.files[np.searchsorted(np.cumsum(self.sizes), row, "right")]
        return file.why_unused.format("this one of the").partition(";")[0]

    def labelled(self, indices: np.ndarray) -> tuple[Rows, list[list[str]]] | None:
        """Return the whole rows `indices`, if the files are tables with the same columns."""
        if len({(*map(fold, file.names), *file.columns) for file in self.files}) > 1:
            return None
        cells, start = [], 0
        for file, count in zip(self.files, self.counts, strict=True):
            own = indices[(start <= indices) & (indices < start + count)] - start
            if (found := file.cells(own.tolist())) is None:
                return None
            cells += found
            start += count
        return (self.files[0], cells) if len(set(map(len, cells))) < 2 else None


@contextmanager
def open_cloud(paths: Sequence[AnyPath], options: ReadOptions) -> Iterator[Cloud]:
    with ExitStack() as stack:
        yield Cloud([open_rows(stack.enter_context(locate(path)), options) for path in paths])


def _check_alike(file: Rows, other: Rows) -> None:
    if len(file.columns) != len(other.columns):
        raise file.source.error(
            f"has {len(file.columns)} coordinates, but {other.source.name} has {len(other.columns)}"
        )
    mine, theirs = ([fold(name) for name in rows.coordinate_names] for rows in (file, other))
    known = set(theirs)
    if any(name in known and name != theirs[at] for at, name in enumerate(mine)):
        raise file.source.error(
            f"has the columns {listing(file.coordinate_names)}, but {other.source.name} has "
            f"{listing(other.coordinate_names)}: put them in one order with --columns"
        )


def _crs_code(name: str) -> str:
    """Return what EPSG:4326 and its URN share, or the title in a .prj file."""
    code = name.split('"')[1] if '"' in name else name.replace("/", ":").rpartition(":")[2]
    return "4326" if code in ("CRS84", "GCS_WGS_1984", "WGS 84") else code
