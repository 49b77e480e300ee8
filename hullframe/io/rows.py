"""What every reader returns: rows of numbers that can be read in chunks, more than once."""

from __future__ import annotations

import abc
import copy
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hullframe.errors import InputError
from hullframe.io.limits import check_width
from hullframe.io.source import Source

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

AXES = ("x", "y", "z")
CHUNK_BYTES = 2**25
_CHUNKS_IN_A_PART = 4
UNUSED_VERTICES = "no face uses {} vertices; --all-vertices would count them too"


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. `halfspaces` lets the last column hold +inf."""

    columns: str | Sequence[str] | None = None
    exact: bool = False
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    all_vertices: bool = False
    part: str | None = None
    comments: bool | None = None
    halfspaces: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f'decimal must be "point" or "comma", not {self.decimal!r}')


class Routine(str):
    """A note that raises no doubt. In Python every other note is a warning."""


class Rows(abc.ABC):
    """The rows of one file, in file order.

    `names` has a name for each of the file's columns, or is empty. `columns` lists those that are
    coordinates. `notes` is what the user should be told about how the file was understood.
    `crs` names the coordinate system of a map. `why_unused` is a note with a gap for a count.
    """

    why_unused = ""
    crs: str | None = None

    def __init__(
        self,
        source: Source,
        names: Sequence[str],
        columns: Sequence[int],
        *,
        halfspaces: bool = False,
    ) -> None:
        self.source = source
        self.names = list(names)
        self.columns = list(columns)
        self.notes: list[str] = []
        self._halfspaces = halfspaces

    @property
    def coordinate_names(self) -> list[str]:
        return [self.names[column] for column in self.columns] if self.names else []

    @property
    def nbytes(self) -> int:
        """Roughly the memory that all the coordinates would take."""
        return self.source.size

    @abc.abstractmethod
    def chunks(self) -> Iterator[np.ndarray]:
        """Yield the coordinates, some rows at a time."""

    def parts(self) -> Sequence[Rows]:
        """Split into runs of rows that different machines can read at the same time."""
        return [self]

    def read(self) -> np.ndarray:
        return join_chunks(list(self.chunks()), len(self.columns))

    def unused(self) -> np.ndarray:
        """Return the rows that are no part of the data, and so are left out of the chunks."""
        return np.arange(0)

    def cells(self, indices: Sequence[int]) -> list[list[str]] | None:
        """Return every cell of the rows `indices` (ascending), if the file is a table."""
        return None

    def finite(self, values: np.ndarray, first_row: int) -> np.ndarray:
        """Return a chunk, unless it has NaN or an infinity other than a halfspace's bound."""
        if values.dtype.kind != "f":
            return values
        usable = np.isfinite(values)
        if self._halfspaces:
            usable[:, -1] |= values[:, -1] == np.inf
        if not usable.all():
            row, column = np.argwhere(~usable)[0]
            value = "NaN" if np.isnan(values[row, column]) else "infinite"
            raise InputError(
                f"{self.source.name}, row {first_row + row}: "
                f"{describe_column(self.names, self.columns[column])} is {value}"
            )
        return values


class SlicedRows(Rows):
    """Rows whose number is known, and of which a `span` can be read without the rest."""

    def __init__(
        self,
        source: Source,
        shape: tuple[int, ...],
        options: ReadOptions,
        names: Sequence[str] = (),
        default: Sequence[int] | None = None,
    ) -> None:
        count, width = shape
        check_width(source.name, width)
        if options.columns is not None:
            default = choose_columns(source, options.columns, names, width)
        columns = range(width) if default is None else default
        super().__init__(source, names, columns, halfspaces=options.halfspaces)
        self.span = range(count)

    @property
    def nbytes(self) -> int:
        return 8 * len(self.span) * len(self.columns)

    def parts(self) -> Sequence[Rows]:
        parts = []
        for span in self.spans(_CHUNKS_IN_A_PART):
            parts.append(copy.copy(self))
            parts[-1].span = span
        return parts or [self]

    def spans(self, chunks: int = 1) -> Iterator[range]:
        step = chunks * chunk_rows(len(self.columns))
        return (self.span[start : start + step] for start in range(0, len(self.span), step))


class LoadedRows(SlicedRows):
    """Rows of a format that is read whole."""

    def __init__(
        self,
        source: Source,
        values: np.ndarray,
        options: ReadOptions,
        names: Sequence[str] = (),
        default: Sequence[int] | None = None,
    ) -> None:
        super().__init__(source, values.shape, options, names, default)
        self._values = values

    def chunks(self) -> Iterator[np.ndarray]:
        for span in self.spans():
            values = self._values[span.start : span.stop].take(self.columns, axis=1)
            yield self.finite(values, span.start)

    def parts(self) -> Sequence[Rows]:
        return [self]


class PartlyUsedRows(LoadedRows):
    """Rows of which those in the mask `unused` keep their numbers, but are no points."""

    def __init__(
        self,
        source: Source,
        values: np.ndarray,
        options: ReadOptions,
        names: Sequence[str],
        unused: np.ndarray,
        why_unused: str,
    ) -> None:
        super().__init__(source, values, options, names)
        self._unused, self.why_unused = unused, why_unused

    def unused(self) -> np.ndarray:
        return np.flatnonzero(self._unused)

    def chunks(self) -> Iterator[np.ndarray]:
        values = self._values.take(self.columns, axis=1)
        values[self._unused] = 0
        self.finite(values, 0)
        yield values[~self._unused] if self._unused.any() else values


def mesh_rows(
    source: Source,
    values: np.ndarray,
    corners: ArrayLike,
    options: ReadOptions,
    names: Sequence[str] = AXES,
) -> Rows:
    """The vertices that a mesh's faces use. If they use half or less, it is a point cloud."""
    corners = np.asarray(corners)
    if corners.size and not 0 <= corners.min() <= corners.max() < len(values):
        raise source.error(f"a face uses a vertex that is not among the file's {len(values)}")
    unused = np.bincount(corners.astype(np.intp), minlength=len(values)) == 0
    unused &= 2 * unused.sum() < len(values) and not options.all_vertices
    return PartlyUsedRows(source, values, options, names, unused, UNUSED_VERTICES)


def chunk_rows(width: int) -> int:
    return max(1, CHUNK_BYTES // (8 * max(width, 1)))


def join_chunks(chunks: Sequence[np.ndarray], width: int) -> np.ndarray:
    """Stack chunks as one array: floats if any has floats, else exact."""
    chunks = [chunk for chunk in chunks if len(chunk)]
    if len(chunks) < 2:
        return chunks[0] if chunks else np.empty((0, width))
    kinds = {chunk.dtype.kind for chunk in chunks}
    if "f" not in kinds:
        # NumPy would join signed and unsigned 64-bit integers as floats.
        return np.concatenate(chunks, dtype=object if len(kinds) > 1 else None)
    try:
        return np.concatenate(chunks, dtype=float, casting="unsafe")
    except OverflowError:
        raise InputError("the input mixes floats with integers too large for a float") from None


def describe_column(names: Sequence[str], column: int) -> str:
    name = names[column] if column < len(names) else ""
    name = " ".join(name.split())[:80]
    return f"column {column + 1} ({name})" if name else f"column {column + 1}"


def fold(name: str) -> str:
    """Return the form in which column names are compared."""
    return unicodedata.normalize("NFC", name).strip().casefold()


def choose_columns(
    source: Source, wanted: str | Sequence[str], names: Sequence[str], width: int
) -> list[int]:
    """Resolve names, numbers from 1 and ranges such as 2-4 to positions."""
    if isinstance(wanted, str):
        wanted = [wanted] if wanted in names else wanted.split(",")
    if len(wanted) == 0 or not all(isinstance(word, str) for word in wanted):
        raise InputError('columns must be a list of names, or text such as "x,y" or "1-3"')
    chosen = [at for word in wanted for at in _resolve(source, word.strip(), names, width)]
    for column, times in Counter(chosen).most_common(1):
        if times > 1:
            raise source.error(f"{describe_column(names, column)} is chosen twice")
    return chosen


def choose_axes(source: Source, options: ReadOptions, names: Sequence[str]) -> list[int]:
    """Return the columns asked for, or else x, y and any z, in either case."""
    wanted = options.columns or AXES[: 3 if "z" in map(fold, names) else 2]
    return choose_columns(source, wanted, names, len(names))


def other_columns(names: Sequence[str], used: Sequence[int], options: ReadOptions) -> list[str]:
    """Return a note on the columns that were left out without being asked to, if there are any."""
    others = [names[c] for c in sorted(set(range(len(names))).difference(used))]
    note = f"using {listing([names[c] for c in used])}; not coordinates: {listing(others)}"
    return [Routine(note)] if others and options.columns is None else []


def choose_part(source: Source, names: Sequence[str], part: str | None, noun: str) -> str:
    """Return the only one of a file's sheets, arrays or layers, or the one named `part`."""
    if part is None and len(names) == 1:
        return names[0]
    if part is None or part not in names:
        problem = "choose one with --part" if part is None else f"none is named {part!r}"
        found = f"has the {noun} {listing(names)}: {problem}" if names else f"has no {noun}"
        raise source.error(found)
    return part


def _resolve(source: Source, word: str, names: Sequence[str], width: int) -> Sequence[int]:
    matches = [at for at, name in enumerate(names) if name == word] or [
        at for at, name in enumerate(names) if fold(name) == fold(word)
    ]
    if len(matches) > 1:
        raise source.error(f"{len(matches)} columns are named {word!r}: choose by number")
    if matches and word:
        return matches
    if span := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", word):
        first, last = int(span[1]), int(span[2] or span[1])
        if not 1 <= first <= last <= width:
            raise source.error(f"there is no column {word}: they are numbered from 1 to {width}")
        return range(first - 1, last)
    known = f"the columns are {listing(names)}" if names else "the file has no header"
    raise source.error(f"there is no column named {word!r}: {known}")


def listing(words: Sequence[str]) -> str:
    if len(words) > 12:
        return f"{', '.join(words[:6])}, ..., {words[-1]} ({len(words)} in all)"
    return ", ".join(words)
