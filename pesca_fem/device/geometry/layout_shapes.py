"""Pick a part's outline from a layout file."""

from functools import lru_cache

import numpy as np
import shapely

from ... import limits
from ...constants import THINNEST
from ...errors import InputError, within
from ...layouts.artwork import Artwork, merged
from ...layouts.reading import read_artwork
from ...polygons import areas, tidy
from ..parts.shapes import Layout


def layout_shape(layout: Layout, domain: shapely.Polygon) -> shapely.MultiPolygon:
    """The shapes that `layout` selects, cut to the domain."""
    artwork = read_artwork(layout.file, cell=layout.cell, unit=layout.unit)
    with within(layout.file):
        layers = artwork.layers_named(layout.layer or ())
        artwork.warn_of_omissions(layers)
        shapes = np.array([shape for layer in layers for shape in artwork.shapes[layer]])
        if not len(shapes):
            raise InputError(
                f"the layer {layers[0]!r} holds no closed shapes. Close them, or choose another."
            )
        if layout.at is None:
            pieces = merged(list(shapes[shapely.intersects(shapes, domain)]))
        else:
            whole = artwork.pieces[layers[0]] if len(layers) == 1 else _merged_layers(artwork, tuple(layers))
            pieces = [_piece_at(whole, (x, y)) for x, y in np.reshape(layout.at, (-1, 2)).tolist()]
        inside = tidy(shapely.union_all([part for piece in pieces for part in areas(piece & domain)]))
        if inside.is_empty:
            left, front, right, back = shapely.total_bounds(pieces or shapes)
            raise InputError(
                f"its shapes lie outside the domain, at x = {left:g} to {right:g} and y = {front:g} to "
                f"{back:g} nm. Move the domain there, or check the unit."
            )
        limits.enforce(
            shapely.get_num_coordinates(inside), limits.SHAPE_VERTICES, "vertices in a shape", "Simplify it."
        )
        return inside


@lru_cache(maxsize=8)
def _merged_layers(artwork: Artwork, layers: tuple[str, ...]) -> list[shapely.Polygon]:
    return merged([shape for layer in layers for shape in artwork.shapes[layer]])


def _piece_at(pieces: list[shapely.Polygon], at: tuple[float, float]) -> shapely.Polygon:
    gaps = shapely.distance(pieces, shapely.Point(at))
    nearest = pieces[gaps.argmin()]
    if gaps.min() > THINNEST:
        x, y = nearest.point_on_surface().coords[0]
        raise InputError(f"no piece lies under at = {list(at)}, in nm. The nearest holds [{x:.0f}, {y:.0f}].")
    return nearest
