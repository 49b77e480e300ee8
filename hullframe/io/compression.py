"""Packed files, and the limit on how far they may expand."""

from __future__ import annotations

import importlib
import os
import re
from typing import IO, Any

from hullframe.errors import InputError

ALWAYS_ALLOWED_BYTES = 2**26
LARGEST_EXPANSION = 200
PACKERS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_MAGIC = {"gzip": rb"\x1f\x8b\x08", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\x00"}
_BLOCK_BYTES = 2**20


def packer_of(head: bytes) -> Any:
    """Return the standard module that unpacks a file with these first bytes, or None."""
    names = (name for name, magic in _MAGIC.items() if re.match(magic, head))
    return next(map(importlib.import_module, names), None)


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    if unpacked > max(ALWAYS_ALLOWED_BYTES, LARGEST_EXPANSION * packed):
        raise InputError(
            f"{name}: expands to over {ALWAYS_ALLOWED_BYTES >> 20} MiB and over "
            f"{LARGEST_EXPANSION} times its size, which is the limit: store it uncompressed"
        )


def unpack(packer: Any, packed: IO[bytes], target: IO[bytes], name: str) -> None:
    with packer.open(packed) as stream:
        while block := _next_block(stream, name):
            target.write(block)
            check_expansion(name, packed.tell(), target.tell())


def _next_block(stream: IO[bytes], name: str) -> bytes:
    try:
        return stream.read(_BLOCK_BYTES)
    except Exception as error:  # each packer has errors of its own
        raise InputError(f"{name}: the compressed file is damaged or cut short: {error}") from error


def compressed(content: bytes, path: str) -> bytes:
    """Pack `content` if the last extension of `path` asks for that."""
    name = PACKERS.get(os.path.splitext(path)[1].lower())
    return importlib.import_module(name).compress(content) if name else content
