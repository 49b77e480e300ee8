"""Finding an input file, and making standard input or a pipe readable more than once."""

from __future__ import annotations

import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

from hullframe.errors import InputError

AnyPath = str | os.PathLike[str]


@dataclass(frozen=True)
class Source:
    """A regular file at `path`, which messages call `name`."""

    path: str
    name: str

    @property
    def size(self) -> int:
        return os.path.getsize(self.path)

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        with _reading(self.name), open(self.path, "rb") as stream:
            yield stream

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def error(self, problem: str, line: int | None = None) -> InputError:
        place = self.name if line is None else f"{self.name}, line {line}"
        return InputError(f"{place}: {problem}")


def extension(path: AnyPath) -> str:
    return os.path.splitext(path)[1].lower()


@contextmanager
def locate(path: AnyPath) -> Iterator[Source]:
    """Yield the file at `path`. Standard input ("-") and pipes are copied to a temporary file."""
    name = os.fspath(path)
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
    with _reading(name):
        folder = tempfile.TemporaryDirectory(prefix="hullframe-", ignore_cleanup_errors=True)
    with folder:
        path = os.path.join(folder.name, "input")
        with _reading(name), open(path, "wb") as copy:
            shutil.copyfileobj(stream, copy)
        yield Source(path, name)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from error
