"""Thin the base mesh out in the z cells that are far from every gate and gas.

A ripple of wavelength λ dies away as exp(−2π t / λ) at a distance t from the plane that causes it. So in a
z cell that is the same all over, nodes need be no closer than a fixed share of that distance.
"""

import numpy as np

from ...arrays import Floats, Indices, Mask
from ...constants import RESOLUTION
from ...device.geometry.geometry import Geometry
from ..cells import measures
from .focus import FineZone

_SHARE_OF_DISTANCE = 0.35
_SHARE_OF_SPAN = 0.12  # of the distance between two patterned planes, whose fields must cross it
_FINEST = 0.02  # gas depths
_RATIO = 6**0.5  # between the spacings of two coarse meshes
_WORTH_A_MESH = 0.8


def thinned(
    geometry: Geometry, points: Floats, z_planes: Floats, zone: FineZone, refine: float
) -> tuple[tuple[Indices, ...], Indices]:
    """The coarse meshes on these `points`, and the coarseness of each z cell, for a `Thinning`."""
    allowed = _allowed_spacing(geometry, z_planes) / refine
    spacing = _FINEST * geometry.depth / refine
    ordinary = _SHARE_OF_SPAN * geometry.depth / refine
    coarseness = zone(points)
    nodes = np.arange(len(points))
    coarse_meshes = list[Indices]()
    coarseness_of = np.zeros(len(allowed), dtype=int)
    while (served := allowed >= spacing * (1 - 1e-9)).any() and len(nodes) > 20:
        radii = np.maximum(spacing, min(spacing, ordinary) * coarseness[nodes])
        # A coarse mesh that only the same z cells as the next could use is passed over.
        if (allowed[served] < spacing * _RATIO * (1 - 1e-9)).any():
            kept = nodes[_coarse_nodes(points[nodes], radii)]
            if len(kept) < _WORTH_A_MESH * len(nodes):
                coarse_meshes.append(kept[_delaunay(points[kept])])
                nodes = np.flatnonzero(np.bincount(coarse_meshes[-1].ravel()))
                coarseness_of[served] = len(coarse_meshes)
        spacing *= _RATIO
    return tuple(coarse_meshes), coarseness_of


def _allowed_spacing(geometry: Geometry, z_planes: Floats) -> Floats:
    """For each z cell, in nm. It is zero in a patterned one, and beside a patterned plane or a gas."""
    (left, right), (front, back), _ = geometry.bounds
    whole = (1 - 1e-9) * (right - left) * (back - front)
    patterned = [slab[:2] for body in geometry.bodies for slab in body.slabs if slab.footprint.area < whole]
    low, high = np.array([*patterned, *((z, z) for z in geometry.planes)]).T
    bottom = z_planes[:-1, None]
    top = z_planes[1:, None]
    above = np.where(high >= top, np.maximum(low - top, 0), np.inf).min(axis=1)
    below = np.where(low <= bottom, np.maximum(bottom - high, 0), np.inf).min(axis=1)
    span = np.maximum(above + below + np.diff(z_planes), geometry.depth)
    return np.minimum(_SHARE_OF_DISTANCE * np.minimum(above, below), _SHARE_OF_SPAN * span)


def _coarse_nodes(points: Floats, radii: Floats) -> Mask:
    """Points that are `radii` apart. The corners and the walls go first."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    clearance = np.minimum(points - low, high - points)
    on_walls = clearance < RESOLUTION / 4
    radii = np.minimum(radii, (high - low).max() / 3)
    # A point just inside a wall would make a flat triangle with the two beside it on the wall.
    dropped = ~on_walls.any(axis=1) & (clearance.min(axis=1) < radii / 2)
    walls = on_walls.sum(axis=1)
    order = np.lexsort([radii, -walls])
    radii = np.where(walls, np.minimum(radii, (high - low).min() * 0.9), radii)
    return spread_out(points, radii, order[~dropped[order]]) | (walls == 2)


def spread_out(points: Floats, radii: Floats, order: Indices) -> Mask:
    """Take points in this `order`, and keep each that does not lie within the radius of one that was kept."""
    from scipy.spatial import KDTree

    tree = KDTree(points, balanced_tree=False)
    neighbours = tree.query_ball_point(points, radii, workers=2, return_sorted=False).tolist()
    kept = np.zeros(len(points), dtype=bool)
    covered = set[int]()
    for point in order.tolist():
        if point not in covered:
            covered.update(neighbours[point])
            kept[point] = True
    return kept


def _delaunay(points: Floats) -> Indices:
    from scipy.spatial import Delaunay

    cells = Delaunay(points - points.mean(axis=0)).simplices
    lengths = np.linalg.norm(np.diff(points[cells], axis=1), axis=2).sum(axis=1)
    return cells[measures(points, cells) > 1e-9 * lengths**2]
