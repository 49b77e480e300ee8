"""Extreme points and nonredundant halfspaces in any dimension, with proofs."""

from hullframe.errors import InfeasibleError, InputError

__version__ = "0.1.0"
__all__ = ["InfeasibleError", "InputError"]
