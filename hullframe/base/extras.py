"""Optional dependencies, imported when first needed."""

from __future__ import annotations

import importlib
from types import ModuleType

# What each extra of pyproject.toml installs.
_PACKAGES = {
    "dask": '"dask[array,distributed]"',
    "las": '"laspy[lazrs]"',
    "parquet": "pyarrow",
    "plot": "matplotlib",
    "shapefile": "pyshp",
    "xlsx": "openpyxl",
}


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which command installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}: run pip install {_PACKAGES[extra]}"
        ) from error
