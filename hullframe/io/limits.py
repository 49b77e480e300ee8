"""How large an input may be, so that a small file cannot fill the memory."""

from __future__ import annotations

from hullframe.errors import InputError

MAX_COORDINATES = 100_000
LONGEST_LINE = 2**23
# A file may always expand to this many bytes, and beyond that to a multiple of its size.
TEXT_BYTES, ARRAY_BYTES = 2**26, 2**29
LARGEST_EXPANSION = 200


def check_expansion(name: str, size: int, expanded: int, allowed: int = ARRAY_BYTES) -> None:
    if expanded > max(allowed, LARGEST_EXPANSION * size):
        raise InputError(
            f"{name}: would expand to over {allowed >> 20} MiB and over {LARGEST_EXPANSION} times "
            "its size, which is the limit: if the file is sound, store its numbers unpacked"
        )


def check_width(name: str, width: int) -> None:
    if width > MAX_COORDINATES:
        raise InputError(f"{name}: has {width:,} columns, and the limit is {MAX_COORDINATES:,}")
