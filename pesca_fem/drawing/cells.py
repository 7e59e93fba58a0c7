"""The regions of a map of whole numbers, as polygons with straight borders in place of staircases."""

import numpy as np
import shapely

from ..arrays import Floats, Indices

_SMOOTHING = 1.2  # pixels; a staircase strays from its line by less than one


def cell_polygons(cells: Indices, x: Floats, y: Floats) -> list[shapely.Geometry]:
    """One for each number from 0 up in `cells`, whose two axes have the coordinates `x` and `y`.

    Neighbours share their borders exactly, and the points at which three cells meet stay where they are.
    """
    borders = _borders(cells)
    ends = np.array(cells.shape) - 0.5
    frame = shapely.box(-0.5, -0.5, *ends).exterior
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all([frame, *borders]))))

    rows, columns = np.meshgrid(*map(np.arange, cells.shape), indexing="ij")
    owners = np.full(len(faces), -1)
    for number, face in enumerate(faces):
        low, high = np.reshape(face.bounds, (2, 2))
        near = tuple(slice(int(max(start, 0)), int(end) + 2) for start, end in zip(low, high, strict=True))
        inside = cells[near][shapely.intersects_xy(face, rows[near], columns[near])]
        owners[number] = np.bincount(inside).argmax() if len(inside) else cells[near].flat[0]

    def in_volts(points: Floats) -> Floats:
        return np.column_stack(
            [_coordinates(along, axis) for along, axis in zip(points.T, (x, y), strict=True)]
        )

    return [
        shapely.transform(shapely.multipolygons(faces[owners == number]), in_volts)
        for number in range(cells.max() + 1)
    ]


def _borders(cells: Indices) -> list[shapely.Geometry]:
    """In pixels. Each runs between two cells, from one junction to the next."""
    steps = [[(i + 0.5, j - 0.5), (i + 0.5, j + 0.5)] for i, j in np.argwhere(np.diff(cells, axis=0))]
    steps += [[(i - 0.5, j + 0.5), (i + 0.5, j + 0.5)] for i, j in np.argwhere(np.diff(cells, axis=1))]
    if not steps:
        return []
    staircases = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(steps)))
    lines = []
    for staircase in staircases:
        corners = shapely.get_coordinates(staircase)
        through_middles = np.vstack([corners[0], (corners[1:] + corners[:-1]) / 2, corners[-1]])
        lines.append(shapely.simplify(shapely.linestrings(through_middles), _SMOOTHING))
    return lines


def _coordinates(pixels: Floats, values: Floats) -> Floats:
    beyond = [2 * values[0] - values[1], *values, 2 * values[-1] - values[-2]]
    return np.interp(pixels, np.arange(-1, len(values) + 1), beyond)
