"""The places in and round a dot at which a tuning reads the band edge."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats
from ...constants import KINETIC
from ...device.parts.gas import mean_mass
from ...device.parts.lookup import gas_named
from ...polygons import areas
from ..few.cluster import own_outline
from .task import Task

_CONFINEMENT = 50  # the margin, in units of ħ² / 2m r²
_LEAST_MARGIN = 3e-3  # eV; it keeps a large dot closed for a cell or two round the tuned point
_USUAL_MASS = 0.1  # for a gas that has none; it only shapes the margins
_INSET = 0.3  # of the radius; the well must lie further than this from the outline
_NEAR = 0.1  # gas depths
_CORE_SAMPLES = 600
_RIM_SAMPLES = (24, 160)  # the fewest and the most, which are otherwise a third of the gas's depth apart


class Outline:
    """The places at which the band edge of a `dot` is read, as rows of (x, y) in nm.

    Attributes:
        core: an even grid, whose points each have the `cell` as their area.
        rim: those on the outline that face open gas.
        borders: those that face each other dot, by its number.
        margin: in eV. A parabolic well of the dot's size that rises so far above its lowest level leaves
            e⁻⁸ of that state's density on the rim.
        stays_empty: whether it is to hold nothing in the mean field.
    """

    def __init__(self, task: Task, dot: int) -> None:
        device = task.device
        gas = gas_named(device, device.dots[dot].gas)
        shape = own_outline(device, dot)
        radius = 2 * shape.area / shape.length
        self.dot = dot
        self.name = device.dots[dot].name
        self.gas = gas.name
        self.shape = shape
        self.mass = mean_mass(gas) or _USUAL_MASS
        self.margin = max(_CONFINEMENT * KINETIC / (self.mass * radius**2), _LEAST_MARGIN)
        self.stays_empty = task.numbers[dot] == 0 and dot not in task.few_dots
        self.core, self.cell = _grid_in(shape if self.stays_empty else shape.buffer(-_INSET * radius))

        depth = device.geometry.depth
        points = _points_round(shape.buffer(-1e-3 * radius), depth / 3)
        (left, right), (front, back), _ = device.geometry.bounds
        sheet = device.geometry.gases[gas.name].shape & shapely.box(left, front, right, back)
        points = points[~shapely.dwithin(sheet.boundary, points, _NEAR * depth)]
        self.borders: dict[int, Floats] = {}
        for other, keys in enumerate(device.dots):
            is_neighbour = other != dot and gas_named(device, keys.gas).name == gas.name
            faces_it = is_neighbour & shapely.dwithin(own_outline(device, other), points, _NEAR * depth)
            if faces_it.any():
                self.borders[other] = shapely.get_coordinates(points[faces_it])
                points = points[~faces_it]
        self.rim = shapely.get_coordinates(points)


def _grid_in(region: BaseGeometry) -> tuple[Floats, float]:
    pitch = np.sqrt(region.area / _CORE_SAMPLES)
    left, front, right, back = region.bounds
    x, y = np.meshgrid(np.arange(left + pitch / 2, right, pitch), np.arange(front + pitch / 2, back, pitch))
    inside = shapely.contains_xy(region, x, y)
    return np.column_stack([x[inside], y[inside]]), float(pitch**2)


def _points_round(shape: BaseGeometry, pitch: float) -> np.ndarray:
    rings = shapely.get_rings(areas(shape))
    counts = np.clip(shapely.length(rings) / pitch, *_RIM_SAMPLES).astype(int)
    return np.concatenate(
        [
            shapely.line_interpolate_point(ring, (np.arange(count) + 0.5) / count, normalized=True)
            for ring, count in zip(rings, counts, strict=True)
        ]
    )
