"""Finding an input file, and making standard input or a pipe readable more than once."""

from __future__ import annotations

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO, NamedTuple

from hullframe.errors import InputError
from hullframe.io.packing import PACKERS, packer_of, unpack

AnyPath = str | os.PathLike[str]


class Source(NamedTuple):
    """A regular file at `path`, or else the bytes `content`, which messages call `name`."""

    path: str
    name: str
    content: bytes | None = None

    @property
    def suffix(self) -> str:
        return extension(self.name)

    @property
    def size(self) -> int:
        return os.path.getsize(self.path) if self.content is None else len(self.content)

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        if self.content is not None:
            yield io.BytesIO(self.content)
            return
        with _reading(self.name), open(self.path, "rb") as stream:
            yield stream

    def read(self) -> bytes:
        return self.head(self.size)

    def neighbour(self, path: str) -> Source | None:
        """Return a file that belongs with this one, if it is there."""
        return Source(path, path) if self.content is None and os.path.isfile(path) else None

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def error(self, problem: str, line: int | None = None) -> InputError:
        place = self.name if line is None else f"{self.name}, line {line}"
        return InputError(f"{place}: {problem}")

    @contextmanager
    def blamed(self, kind: str) -> Iterator[None]:
        """Take whatever a parser raises for damage to the file. Libraries share no error class."""
        try:
            yield
        except (InputError, ImportError, MemoryError):
            raise
        except RecursionError:
            raise self.error(f"the {kind} file is nested too deeply") from None
        except BaseException as error:
            # A panic in Rust is not an Exception.
            if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
                raise
            cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
            cause = " ".join(cause.split())[:200] or "it ends early"
            raise self.error(f"not a complete {kind} file ({cause})") from error


def extension(path: AnyPath) -> str:
    """Return the extension that names the format: ".csv" for points.CSV and points.csv.gz."""
    stem, suffix = os.path.splitext(os.fspath(path).lower())
    return os.path.splitext(stem)[1] if suffix in PACKERS else suffix


@contextmanager
def locate(path: AnyPath) -> Iterator[Source]:
    """Yield the file at `path`, or a copy of standard input ("-"), a pipe or a packed file."""
    with _as_regular_file(os.fspath(path)) as source, ExitStack() as stack:
        if packer := packer_of(source.head(16)):
            unpacked = stack.enter_context(_temporary(source.name))
            with source.open() as packed, open(unpacked.path, "wb") as target:
                unpack(packer, packed, target, source.name)
            source = unpacked
        yield source


@contextmanager
def _temporary(name: str) -> Iterator[Source]:
    """Yield a place for a file that is gone afterwards."""
    import tempfile

    with _reading(name):
        folder = tempfile.TemporaryDirectory(prefix="hullframe-", ignore_cleanup_errors=True)
    with folder:
        yield Source(os.path.join(folder.name, "input"), name)


@contextmanager
def _as_regular_file(name: str) -> Iterator[Source]:
    if name == "-":
        if sys.stdin is None:
            raise InputError("cannot read standard input: it is closed")
        with _copy_of(sys.stdin.buffer, "standard input") as source:
            yield source
        return
    with _reading(name):
        regular = stat.S_ISREG(os.stat(name).st_mode)
        stream = open(name, "rb")  # noqa: SIM115 (errors of the caller's block are not ours)
    with stream:
        if regular:
            yield Source(os.path.abspath(name), name)
        else:
            with _copy_of(stream, name) as source:
                yield source


@contextmanager
def _copy_of(stream: BinaryIO, name: str) -> Iterator[Source]:
    with _temporary(name) as source:
        with _reading(name), open(source.path, "wb") as copy:
            while block := stream.read(2**20):
                copy.write(block)
        yield source


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from error
