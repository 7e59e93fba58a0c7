"""Lines that cut a long row of gates in a section into compartments.

gmsh's time grows as the square of the nodes on one face's outline. With a few gates to a face, it grows only
as their number.
"""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats

_CORNERS_IN_EACH = 24
_FEWEST = 3  # compartments


def compartments(box: shapely.Polygon, shapes: list[BaseGeometry], corners: Floats) -> list[BaseGeometry]:
    """Walls between the `corners`, with a floor and a ceiling. They keep clear of the `shapes`' vertices."""
    corners = corners[shapely.intersects_xy(box, corners)]
    count = len(corners) // _CORNERS_IN_EACH
    if count < _FEWEST:
        return []
    vertices = shapely.get_coordinates([box, *shapes])
    marks = np.quantile(corners[:, 0], np.linspace(0, 1, count + 1))
    width = float(np.median(np.diff(marks)))
    if width <= np.ptp(corners[:, 1]):  # no long row, but perhaps one round gate
        return []

    left, bottom, right, top = box.bounds
    marks[[0, -1]] += [-width / 2, width / 2]
    walls = np.unique([_clear_of(vertices[:, 0], mark, width / 4) for mark in marks]).clip(left, right)
    floor = max(_clear_of(vertices[:, 1], corners[:, 1].min() - width / 2, width / 4), bottom)
    ceiling = min(_clear_of(vertices[:, 1], corners[:, 1].max() + width / 2, width / 4), top)
    lines = [[(x, floor), (x, ceiling)] for x in walls]
    lines += [[(walls[0], z), (walls[-1], z)] for z in (floor, ceiling)]
    return list(shapely.linestrings(lines))


def _clear_of(taken: Floats, wanted: float, reach: float) -> float:
    """The middle of the widest gap between `taken` coordinates, within `reach` of the `wanted` one."""
    stops = np.unique([wanted - reach, *taken[abs(taken - wanted) < reach], wanted + reach])
    widest = np.diff(stops).argmax()
    return round(float(stops[widest : widest + 2].mean()), 2)
