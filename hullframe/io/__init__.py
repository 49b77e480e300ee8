"""Reading points and halfspaces from files, and the format of cddlib and lrs."""

from hullframe.io.cdd import CddFile, read_cdd, write_cdd
from hullframe.io.readers import read_halfspaces, read_points

__all__ = ["CddFile", "read_cdd", "read_halfspaces", "read_points", "write_cdd"]
