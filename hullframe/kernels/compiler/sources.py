"""Which source files a kernel's machine code depends on."""

from __future__ import annotations

import ast
import functools
import hashlib
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[3]


def source_files(*modules: str) -> list[Path]:
    """The files of these modules, and of all in the package that they import at their top."""
    found, pending = set[str](), set(modules)
    while pending:
        found |= pending
        pending = {name for module in pending for name in _imported_by(module)} - found
    return sorted(map(_file_of, found))


def source_digest(*modules: str) -> str:
    texts = [file.read_bytes() for file in source_files(*modules)]
    return hashlib.sha256(b"\0".join(texts)).hexdigest()[:12]


def _file_of(module: str) -> Path:
    path = ROOT.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@functools.cache
def _imported_by(module: str) -> list[str]:
    names = _imported_names(ast.parse(_file_of(module).read_bytes()))
    return [name for name in names if name.startswith("hullframe.") and _file_of(name).exists()]


def _imported_names(tree: ast.Module) -> Iterator[str]:
    for statement in tree.body:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            yield str(statement.module)
            yield from (f"{statement.module}.{alias.name}" for alias in statement.names)
