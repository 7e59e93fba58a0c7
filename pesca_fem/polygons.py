"""Helpers for the polygons that every part of the package handles."""

from collections.abc import Sequence

import shapely
from shapely.geometry.base import BaseGeometry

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
