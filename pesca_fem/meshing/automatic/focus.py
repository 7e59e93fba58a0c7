"""Where the base mesh of a 3D device is at its finest, and how it coarsens away from there.

Under gates or gas, a detail's effect dies away within a few gas depths d. So at a distance r from the places
of interest, elements are larger by the factor 1 + 0.75 max(r − reach, 0) / d. The reach is the largest that
keeps the nodes on the outlines within a budget.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats, Mask
from ...device import Device
from ...device.parts.probes import probe_box
from ...device.parts.shapes import tip
from ...polygons import areas
from .mirrors import Mirrors, images, wedge

_COARSENING = 0.75  # for each gas depth beyond the reach
_LEAST_REACH = 1.5  # gas depths
_TRUSTED = 8  # the factor on the sizes up to which results hold to 1 %
_WIDEST_THROAT = 10  # gas depths to either side
_WIDE_THROAT = 3  # gas depths across
_AFFORDABLE = 800  # nodes on the outlines that the gas sees


@dataclass(frozen=True)
class FineZone:
    """Elements are finest within `reach` of the `core`, and grow in proportion to the distance beyond."""

    core: BaseGeometry
    reach: float
    depth: float

    def __call__(self, points: Floats) -> Floats:
        """The factor by which the elements at (x, y) `points` are larger than the finest."""
        if np.isinf(self.reach):
            return np.ones(len(points))
        return _factor(shapely.distance(self.core, shapely.points(points)), self.reach, self.depth)

    def is_rough(self, points: Floats, edges: Floats, refine: float) -> Mask:
        """Which `points` may be off by more than 1 %: those in coarse elements that lie near `edges`."""
        factor = self(points)
        rough = factor > _TRUSTED * max(refine, 1)
        if rough.any():
            from scipy.spatial import KDTree

            rough[rough] = KDTree(edges).query(points[rough])[0] < self.depth * (2 + factor[rough] / 6)
        return rough


def _factor(distances: Floats, reach: float, depth: float) -> Floats:
    return 1 + _COARSENING * np.maximum(distances - reach, 0) / depth


def fine_zone(device: Device, mirrors: Mirrors, samples: Floats, nodes: Floats) -> FineZone:
    """The widest zone that can be afforded, if each of `samples` stands for that many `nodes` at finest.

    A small device is fine all over.
    """
    depth = device.geometry.depth
    core = images(_core(device), mirrors)
    if nodes.sum() <= _AFFORDABLE:
        return FineZone(core, np.inf, depth)
    distances = shapely.distance(core, shapely.points(samples))
    reach = _LEAST_REACH * depth
    while (nodes / _factor(distances, 1.2 * reach, depth)).sum() <= _AFFORDABLE:
        reach *= 1.2
    return FineZone(core, reach, depth)


def _core(device: Device) -> BaseGeometry:
    """The probes, the shortest lines that join them, and the foci. Without a focus, the gates' tips too."""
    geometry = device.geometry
    walls = wedge(geometry.bounds, {}).boundary
    boxes = [np.transpose(probe_box(probe)) for probe in device.probes.values()]
    probes = [shapely.MultiPoint(corners).envelope.convex_hull for corners in boxes]
    pieces = [piece for body in geometry.gates.values() for piece in areas(body.shape)]
    tips = [] if geometry.foci else [*filter(None, (tip(piece, walls) for piece in pieces))]
    # A channel closes somewhere between the probes at its ends.
    spots = np.array([corners.mean(axis=0) for corners in boxes] or tips).reshape(-1, 2)
    dots = [body.shape.point_on_surface() for body in geometry.dots.values()]
    parts = [*probes, *dots, *geometry.foci, *_links(spots), *map(shapely.Point, tips)]
    return shapely.union_all(parts or [walls.centroid])


def _links(spots: Floats) -> list[shapely.LineString]:
    """The shortest lines that join all the spots."""
    pairs = minimum_spanning_tree(np.linalg.norm(spots[:, None] - spots, axis=2)).nonzero()
    return list(shapely.linestrings(spots[np.transpose(pairs)])) if len(spots) > 1 else []


def throats(device: Device, probes: Floats) -> Floats:
    """The middles of the gaps between gates through which one of the `probes` sees the next.

    A channel closes there, and may be too far from the gates' edges for their small elements to reach it.
    So besides the narrowest gap, each wide one counts too.
    """
    depth = device.geometry.depth
    found: list[shapely.Point] = []
    pieces = [piece for body in device.geometry.gates.values() for piece in areas(body.shape)]
    for line in _links(probes):
        beside = [piece for piece in pieces if not piece.covers(line)]
        on_left, on_right = (
            shapely.intersection(beside, line.buffer(reach, single_sided=True))
            for reach in (_WIDEST_THROAT * depth, -_WIDEST_THROAT * depth)
        )
        left, right = map(shapely.union_all, (on_left, on_right))
        if left.is_empty or right.is_empty:
            continue
        if left.distance(right) >= depth / 2:
            found.append(_middle_between(left, right))
        for middle in _wide_gaps(on_left, right, left, depth) + _wide_gaps(on_right, left, right, depth):
            if not shapely.dwithin(middle, found, depth).any():
                found.append(middle)
    return shapely.get_coordinates(found)


def _wide_gaps(
    pieces: Iterable[BaseGeometry], facing: BaseGeometry, own_side: BaseGeometry, depth: float
) -> list[shapely.Point]:
    """The middle between each of the `pieces` and the `facing` side, if no other gate reaches in there."""
    middles = []
    for piece in pieces:
        if piece.is_empty or (gap := piece.distance(facing)) < _WIDE_THROAT * depth:
            continue
        middle = _middle_between(piece, facing)
        if shapely.distance(middle, [own_side, facing]).min() > 0.45 * gap:
            middles.append(middle)
    return middles


def _middle_between(left: BaseGeometry, right: BaseGeometry) -> shapely.Point:
    """Between parallel edges the shortest line could lie anywhere, so this is the centre of a thin lens."""
    reach = 0.51 * left.distance(right)
    return max(areas(left.buffer(reach) & right.buffer(reach)), key=lambda part: part.area).centroid
