"""Reading points and halfspaces from files, and the format of cddlib and lrs."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hullframe.io.cdd import CddFile, read_cdd, write_cdd
    from hullframe.io.readers import read_halfspaces, read_points

__all__ = ["CddFile", "read_cdd", "read_halfspaces", "read_points", "write_cdd"]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # Imported at first use, so that the command loads only the reader that it needs.
        if name not in __all__:
            raise AttributeError(f"module 'hullframe.io' has no attribute {name!r}")
        home = "cdd" if "cdd" in name.lower() else "readers"
        return getattr(importlib.import_module(f"hullframe.io.{home}"), name)
