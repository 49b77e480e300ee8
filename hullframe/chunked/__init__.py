"""Extreme points of clouds that are larger than memory, or than one machine."""

from hullframe.chunked.run import extreme_points_chunked

__all__ = ["extreme_points_chunked"]
