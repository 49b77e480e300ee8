"""Files under gzip, bzip2 or xz."""

from __future__ import annotations

import importlib
import os
from typing import IO, Any

from hullframe.errors import InputError
from hullframe.io.limits import TEXT_BYTES, check_expansion

PACKERS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_MAGIC = {
    "gzip": (b"\x1f\x8b\x08",),
    "bz2": tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)),
    "lzma": (b"\xfd7zXZ\x00",),
}
_BLOCK_BYTES = 2**20


def packer_of(head: bytes) -> Any:
    """Return the standard module that unpacks a file with these first bytes, or None."""
    names = (name for name, magic in _MAGIC.items() if head.startswith(magic))
    return next(map(importlib.import_module, names), None)


def unpack(packer: Any, packed: IO[bytes], target: IO[bytes], name: str) -> None:
    with packer.open(packed) as stream:
        while block := _next_block(stream, name):
            target.write(block)
            check_expansion(name, packed.tell(), target.tell(), TEXT_BYTES)


def _next_block(stream: IO[bytes], name: str) -> bytes:
    try:
        return stream.read(_BLOCK_BYTES)
    except Exception as error:  # each packer has errors of its own
        raise InputError(f"{name}: the compressed file is damaged or cut short: {error}") from error


def compressed(content: bytes, path: str) -> bytes:
    """Pack `content` if the last extension of `path` asks for that."""
    name = PACKERS.get(os.path.splitext(path)[1].lower())
    return importlib.import_module(name).compress(content) if name else content
