"""Weld outlines where they are closer than lithography can tell apart.

Outlines that cross, touch or run together leave edges as short as round-off, and triangles as flat.
After welding, no vertex is within the tolerance of another vertex or of an edge that it does not end.
"""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats, Indices, Mask
from ..constants import RESOLUTION

_MOST_ROUNDS = 20


def noded(lines: BaseGeometry | list[BaseGeometry] | Floats) -> BaseGeometry:
    """The lines, each split wherever it meets another."""
    return shapely.set_precision(shapely.union_all(lines, grid_size=RESOLUTION), 0)


def welded(network: BaseGeometry, box: shapely.Polygon, tolerance: float) -> BaseGeometry:
    """The noded `network`, with each move at most `tolerance` (nm). The sides of `box` do not move."""
    walls = np.reshape(box.bounds, (2, 2))
    for _ in range(_MOST_ROUNDS):
        points, segments = _graph(network)
        on_walls = abs(points[:, None] - walls).min(axis=1) < RESOLUTION
        merged = _merged_vertices(points, segments, on_walls, tolerance)
        if (merged != np.arange(len(points))).any():
            ends = points[merged[segments]]
        elif (pulled := _onto_walls(points, walls, tolerance)) is not None:
            ends = pulled[segments]
        elif (bent := _bent_segments(points, segments, on_walls, tolerance)) is not None:
            ends = points[bent]
        else:
            break
        network = noded(shapely.linestrings(ends[(ends[:, 0] != ends[:, 1]).any(axis=1)]))
    return network


def _graph(network: BaseGeometry) -> tuple[Floats, Indices]:
    coordinates, line = shapely.get_coordinates(shapely.get_parts(network), return_index=True)
    points, numbers = np.unique(coordinates @ [1, 1j], return_inverse=True)
    segments = np.column_stack([numbers[:-1], numbers[1:]])[line[:-1] == line[1:]]
    return np.column_stack([points.real, points.imag]), segments


def _merged_vertices(points: Floats, segments: Indices, on_walls: Mask, tolerance: float) -> Indices:
    """The vertex that each goes to. One on a wall stays, and otherwise the one that ends most line."""
    spots = shapely.points(points)
    first, second = shapely.STRtree(spots).query(spots, "dwithin", tolerance)
    lengths = np.linalg.norm(np.subtract(*points[segments.T]), axis=1)
    carried = np.bincount(segments.ravel(), np.repeat(lengths, 2))
    rank = np.argsort(np.lexsort([-carried, -on_walls.sum(axis=1)]))
    yields = (rank[first] < rank[second]) & (on_walls[first] >= on_walls[second]).all(axis=1)
    target = list(range(len(points)))
    for _, stays, goes in sorted(
        zip(*(a[yields].tolist() for a in (rank[first], first, second)), strict=True)
    ):
        if target[stays] == stays and target[goes] == goes:
            target[goes] = stays
    return np.array(target)


def _onto_walls(points: Floats, walls: Floats, tolerance: float) -> Floats | None:
    nearest = walls[abs(points[:, None] - walls).argmin(axis=1), [0, 1]]
    gaps = abs(points - nearest)
    near = (gaps < tolerance) & (gaps >= RESOLUTION)
    return np.where(near, nearest, points) if near.any() else None


def _bent_segments(points: Floats, segments: Indices, on_walls: Mask, tolerance: float) -> Indices | None:
    """The segments, each led through the vertices that it nearly meets, or None if there is no such one."""
    tree = shapely.STRtree(shapely.points(points))
    segment, vertex = tree.query(shapely.linestrings(points[segments]), "dwithin", tolerance)
    start, end = points[segments[segment].T]
    along = ((points[vertex] - start) * (end - start)).sum(axis=1) / ((end - start) ** 2).sum(axis=1)
    is_wall = on_walls[segments].min(axis=1).max(axis=1)
    beside = (
        (segments[segment] != vertex[:, None]).all(axis=1) & (along > 0) & (along < 1) & ~is_wall[segment]
    )
    if not beside.any():
        return None
    own = np.arange(len(segments))
    owner = np.concatenate([own, segment[beside], own])
    order = np.lexsort([np.concatenate([0 * own, along[beside], 0 * own + 1]), owner])
    stops = np.concatenate([segments[:, 0], vertex[beside], segments[:, 1]])[order]
    owner = owner[order]
    return np.column_stack([stops[:-1], stops[1:]])[owner[:-1] == owner[1:]]
