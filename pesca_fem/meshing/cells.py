"""Sizes, edges and neighbours of cells that are given as rows of vertex numbers."""

import math

import numpy as np

from ..arrays import Floats, Indices, Mask


def stacked(points: Floats, heights: Floats) -> Floats:
    """The (x, y) points at each height in turn."""
    return np.column_stack([np.tile(points, (len(heights), 1)), np.repeat(heights, len(points))])


def anticlockwise(points: Floats, triangles: Indices) -> Indices:
    sides = points[triangles[:, 1:]] - points[triangles[:, :1]]
    return np.where(np.linalg.det(sides)[:, None] > 0, triangles, triangles[:, ::-1])


def prisms(points: Floats, triangles: Indices, z_planes: int) -> Indices:
    triangles = anticlockwise(points, triangles)
    per_plane = len(points)
    z_cell = np.hstack([triangles, triangles + per_plane])
    return (z_cell + per_plane * np.arange(z_planes - 1)[:, None, None]).reshape(-1, 6)


def measures(points: Floats, simplices: Indices) -> Floats:
    """The lengths, areas or volumes of simplices, which may lie in a space of more dimensions."""
    sides = points[simplices[:, 1:]] - points[simplices[:, :1]]
    if sides.shape[1] == sides.shape[2]:
        return abs(np.linalg.det(sides)) / math.factorial(sides.shape[1])
    if sides.shape[1] == 1:
        return np.linalg.norm(sides[:, 0], axis=1)
    return np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2


def edges_of(triangles: Indices) -> tuple[Indices, Indices]:
    """The distinct edges, and for each triangle those that face its three vertices."""
    pairs = np.sort(triangles[:, [[1, 2], [2, 0], [0, 1]]], axis=2).astype(np.int64)
    count = triangles.max() + 1
    keys, sides = np.unique(pairs[..., 0] * count + pairs[..., 1], return_inverse=True)
    return np.column_stack(np.divmod(keys, count)), sides.reshape(-1, 3)


def borders(triangles: Indices, kinds: Indices) -> tuple[Indices, Mask]:
    """The distinct edges, and which of them lie between triangles of different kinds."""
    edges, sides = edges_of(triangles)
    low = np.full(len(edges), kinds.max())
    high = np.full(len(edges), kinds.min())
    np.minimum.at(low, sides, kinds[:, None])
    np.maximum.at(high, sides, kinds[:, None])
    return edges, low != high


def find_rows(table: Indices, rows: Indices) -> Indices:
    """Where each of `rows` stands in `table`, whatever the order within a row, or -1."""
    both = np.sort(np.vstack([table, rows]), axis=1)
    order = np.lexsort(both.T)
    starts = np.append(True, np.diff(both[order], axis=0).any(axis=1))
    earliest = np.empty(len(both), dtype=int)
    earliest[order] = order[starts][np.cumsum(starts) - 1]
    return np.where(earliest < len(table), earliest, -1)[len(table) :]
