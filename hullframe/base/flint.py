"""FLINT's exact numbers, imported at their first use: most calls on floats never need them."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["fmpq", "fmpq_mat", "fmpz", "fmpz_mat", "nmod_mat"]

if TYPE_CHECKING:
    from flint import fmpq, fmpq_mat, fmpz, fmpz_mat, nmod_mat
else:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(name)
        globals()[name] = getattr(importlib.import_module("flint"), name)
        return globals()[name]
