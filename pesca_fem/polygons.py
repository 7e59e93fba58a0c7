"""Helpers for the polygons that every part of the package handles."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .arrays import Floats
from .constants import RESOLUTION

_HAIRLINE = 0.01  # nm; rotated pieces that abut miss each other by round-off


def areas(geometry: BaseGeometry) -> list[shapely.Polygon]:
    """The polygons in any geometry."""
    pieces = shapely.get_parts(shapely.get_parts(geometry))
    return [piece for piece in pieces if isinstance(piece, shapely.Polygon) and not piece.is_empty]


def tidy(geometry: BaseGeometry) -> shapely.MultiPolygon:
    """Keep the areas of `geometry`, on the coordinate grid and without redundant vertices."""
    snapped = shapely.set_precision(shapely.MultiPolygon(areas(geometry)), RESOLUTION)
    floating = shapely.set_precision(snapped, 0)
    return shapely.normalize(shapely.MultiPolygon(areas(floating.simplify(RESOLUTION))))


def without_seams(shapes: Sequence[BaseGeometry]) -> BaseGeometry:
    """The union of overlapping or abutting shapes, with no hairline left between them."""
    grown = shapely.union_all(shapely.buffer(list(shapes), _HAIRLINE, join_style="mitre"))
    return grown.buffer(-_HAIRLINE, join_style="mitre")


def rings_of(geometry: BaseGeometry) -> list[Floats]:
    """The corners of each ring of its areas, with the first again at the end. The area lies to the left."""
    oriented = [shapely.geometry.polygon.orient(piece) for piece in areas(geometry)]
    return [shapely.get_coordinates(ring) for piece in oriented for ring in shapely.get_rings(piece)]


def sides_of(geometry: BaseGeometry) -> Floats:
    """The sides of those rings, each as [start, end]."""
    sides = [np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings_of(geometry)]
    return np.concatenate([np.empty((0, 2, 2)), *sides])
