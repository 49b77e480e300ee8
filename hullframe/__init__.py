"""Extreme points and nonredundant halfspaces in any dimension, with proofs."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from hullframe.errors import InfeasibleError, InputError, NoiseWarning

if TYPE_CHECKING:
    from hullframe.api.batch import prune_batch
    from hullframe.api.halfspaces import prune_halfspaces
    from hullframe.api.points import extreme_points
    from hullframe.api.rays import extreme_rays
    from hullframe.api.stored import verify_certificates
    from hullframe.base.objects import from_scipy_halfspaces
    from hullframe.chunked import extreme_points_chunked
    from hullframe.polyhedra.polyhedron import Polyhedron
    from hullframe.proofs.certificate import Certificate
    from hullframe.results import Cone, Frame, PrunedHalfspaces
    from hullframe.validation import validate

__version__ = "0.1.0"
__all__ = [
    "Certificate",
    "Cone",
    "Frame",
    "InfeasibleError",
    "InputError",
    "NoiseWarning",
    "Polyhedron",
    "PrunedHalfspaces",
    "extreme_points",
    "extreme_points_chunked",
    "extreme_rays",
    "from_scipy_halfspaces",
    "prune_batch",
    "prune_halfspaces",
    "validate",
    "verify_certificates",
]

# Each name is imported at its first use, so that importing the package costs next to nothing.
_HOMES = {
    "Certificate": "proofs.certificate",
    "Cone": "results",
    "Frame": "results",
    "Polyhedron": "polyhedra.polyhedron",
    "PrunedHalfspaces": "results",
    "extreme_points": "api.points",
    "extreme_points_chunked": "chunked",
    "extreme_rays": "api.rays",
    "from_scipy_halfspaces": "base.objects",
    "prune_batch": "api.batch",
    "prune_halfspaces": "api.halfspaces",
    "validate": "validation",
    "verify_certificates": "api.stored",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__", "core", "io"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("core", "io"):
            return importlib.import_module(f"hullframe.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'hullframe' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"hullframe.{_HOMES[name]}"), name)
        return globals()[name]
