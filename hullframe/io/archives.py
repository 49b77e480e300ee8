"""Zip archives: workbooks, NumPy's NPZ, shapefiles, or one file of any other kind."""

from __future__ import annotations

import posixpath
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from hullframe.io.limits import ARRAY_BYTES, TEXT_BYTES, check_expansion
from hullframe.io.rows import choose_part
from hullframe.io.source import Source


@contextmanager
def open_zip(source: Source, kind: str = "zip") -> Iterator[zipfile.ZipFile]:
    """Open an archive of a tolerable size. zipfile never reads more than a member announces."""
    with source.open() as stream, source.blamed(kind), zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
        arrays = all(member.filename.endswith(".npy") for member in members)
        expanded = sum(member.file_size for member in members)
        check_expansion(source.name, source.size, expanded, ARRAY_BYTES if arrays else TEXT_BYTES)
        yield archive


def member_names(archive: zipfile.ZipFile) -> list[str]:
    """Return the files of an archive, without folders and what macOS adds."""
    names = [name for name in archive.namelist() if not name.endswith("/")]
    return [name for name in names if not posixpath.basename(name).startswith(".")]


def zip_format(source: Source) -> str:
    with open_zip(source) as archive:
        names = [name.lower() for name in member_names(archive)]
    if "xl/workbook.xml" in names:
        return "xlsx"
    if "mimetype" in names or "[content_types].xml" in names:
        raise source.error("this kind of document is not read: save the table as CSV or XLSX")
    if any(name.endswith(".shp") for name in names):
        return "shapefile"
    return "npz" if all(name.endswith(".npy") for name in names) else "zip"


def member(source: Source, part: str | None) -> Source:
    """Return the only file of an archive, or the one that `part` names."""
    with open_zip(source) as archive:
        name = choose_part(source, member_names(archive), part, "files")
        return Source(source.path, f"{source.name}/{name}", archive.read(name))
