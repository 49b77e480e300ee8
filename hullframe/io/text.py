"""Bytes to text: the one place that knows byte-order marks, code pages and line ends."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from hullframe.errors import InputError
from hullframe.io.source import Source

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    (b"\x1f\x8b", b"PK\x03\x04"): "is an archive within an archive: unpack it first",
    (b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a"): "is an archive: unpack it first",
    (b"\xd0\xcf\x11\xe0",): "is an old or encrypted spreadsheet: save the table as CSV or XLSX",
}
_SAMPLE_BYTES = 4096


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("hullframe.cp1252", _as_windows_1252)


def text_of(source: Source, encoding: str | None = None) -> str:
    with open_text(source, encoding) as stream:
        # Files joined end to end have marks inside, and DOS programs end a file with Ctrl-Z.
        return stream.read().replace("\ufeff", "").rstrip("\x1a")


@contextmanager
def open_text(source: Source, encoding: str | None = None) -> Iterator[TextIO]:
    """Yield `source` as text. With no mark or `encoding`, what is not UTF-8 is Windows-1252."""
    encoding = _marked_encoding(source, encoding)
    with source.open() as raw:
        try:
            stream = io.TextIOWrapper(
                raw, encoding or "utf-8", errors="strict" if encoding else "hullframe.cp1252"
            )
        except LookupError:
            raise InputError(f"there is no text encoding named {encoding!r}") from None
        try:
            with stream:
                yield stream
        except UnicodeError as error:
            raise source.error(f"the file is damaged, or is not {encoding} text") from error


def _marked_encoding(source: Source, encoding: str | None) -> str | None:
    """Return the encoding that the file's first bytes show, else the one given."""
    head = source.head(_SAMPLE_BYTES)
    for mark, marked in _MARKS:
        if head.startswith(mark):
            return marked
    for magic, problem in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{source.name} {problem}")
    if encoding or b"\0" not in head:
        return encoding
    # UTF-16 with no mark: digits and separators leave every second byte zero.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 8, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    # Fixed-width exports pad labels with zeros, but have no other control characters.
    if head.strip(b"\0") and not re.search(rb"[\x01-\x08\x0e-\x19]", head):
        return None
    raise InputError(f"{source.name} is not a text file")
