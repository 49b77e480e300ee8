"""Convex hulls in the plane and in space, on exact orientation signs."""
