"""What the public functions return."""

from hullframe.results.base import Result
from hullframe.results.cone import Cone
from hullframe.results.frame import Frame
from hullframe.results.halfspaces import PrunedHalfspaces

__all__ = ["Cone", "Frame", "PrunedHalfspaces", "Result"]
