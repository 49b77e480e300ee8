"""The boundary of points in convex position: a ring in the plane, triangles in space."""

from __future__ import annotations

import numpy as np

from hullframe.geometry.floats import magnitudes, numerical_rank, unit_box, whitened
from hullframe.geometry.qhull import triangulate


def ends(points: np.ndarray) -> np.ndarray:
    """Return the indices of the two ends of points on a line."""
    along = points[:, np.abs(points / 2 - points[0] / 2).max(axis=0).argmax()]
    return np.sort([along.argmin(), along.argmax()])


def ring(points: np.ndarray) -> np.ndarray:
    """Return the indices of the corners of plane float points, counter-clockwise.

    Fewer than three come back when the points are collinear.
    """
    import shapely

    # Powers of two change no turn, and keep the products in GEOS's predicates in range.
    points = np.ldexp(points, -np.frexp(magnitudes(points, 0))[1])
    hull = shapely.convex_hull(shapely.linestrings(np.vstack([points, points[:1]])))
    corners = shapely.get_coordinates(hull)
    if hull.geom_type == "Polygon":
        corners = corners[:-1] if hull.exterior.is_ccw else corners[:0:-1]
    index = {tuple(point): row for row, point in enumerate(points.tolist())}
    return np.array([index[tuple(corner)] for corner in corners.tolist()])


def triangles(points: np.ndarray) -> np.ndarray:
    """Return a closed surface over float points in space, counter-clockwise from outside.

    No triangles come back when the points are coplanar.
    """
    box = unit_box(points)
    if numerical_rank(box) < 3:
        return np.empty((0, 3), dtype=np.int64)
    box -= box.mean(axis=0)
    rounded = whitened(box, 3)
    if np.linalg.det(box.T @ rounded) < 0:
        rounded = -rounded  # whitening must not mirror
    hull = triangulate(rounded)
    faces = _wound_alike(hull.simplices, hull.neighbors)
    return faces if np.linalg.det(rounded[faces]).sum() > 0 else faces[:, ::-1]


def _wound_alike(faces: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Turn faces over until neighbours run along their common edge in opposite directions.

    This goes by adjacency, because the normal of a sliver is only noise.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    count = len(faces)
    starts, stops = np.roll(faces, -1, axis=1), np.roll(faces, -2, axis=1)  # opposite each corner
    same_edge = (starts[neighbours] == starts[..., None]) & (stops[neighbours] == stops[..., None])
    clash = same_edge.any(axis=2)
    # Node f is face f as it stands and node f + count is that face turned over. Linking the
    # nodes that fit together leaves two components, the two sides of the surface.
    fitting = (neighbours + count * clash).ravel()
    links = (np.repeat(np.arange(count), 3), fitting)
    both = tuple(np.concatenate([nodes, (nodes + count) % (2 * count)]) for nodes in links)
    graph = coo_array((np.ones(6 * count), both), shape=(2 * count, 2 * count))
    side = connected_components(graph, directed=False)[1][:count]
    return np.where((side == side[0])[:, None], faces, faces[:, ::-1])
