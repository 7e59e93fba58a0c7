"""Round the convex corners of a shape, with chords for the arcs."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats
from ...constants import FARTHEST
from ...errors import InputError
from ...polygons import sides_of

_HAIR_UNDER = 0.999  # of the radius, so that a finger exactly two radii wide keeps a core


class Chords(NamedTuple):
    """Sides, each as [start, end] with the shape to its left, that stand for arcs of one `radius` (nm)."""

    sides: Floats
    radius: float

    @property
    def mean_gaps(self) -> Floats:
        """From each to its arc, in nm: two thirds of the sagitta L² / 8r."""
        return (np.diff(self.sides, axis=1) ** 2).sum(axis=(1, 2)) / (12 * self.radius)


def rounded(
    shape: BaseGeometry, radius: float, count: int, keep_base: bool = False
) -> tuple[BaseGeometry, Chords]:
    """With a `count` of chords to a right angle. With `keep_base` the lowest corners stay sharp."""
    source = shape
    base = shape.bounds[1]
    if keep_base:
        source = shape | shapely.transform(shape, lambda xz: xz * [1, -1] + [0, 2 * base])
    core = source.buffer(-radius * _HAIR_UNDER, join_style="mitre")
    result = core.buffer(radius * _HAIR_UNDER, quad_segs=count)
    if result.is_empty:
        raise InputError(f"rounding = {radius:g} nm is more than half its width. Use a smaller radius.")
    sides = sides_of(result)
    middles = sides.mean(axis=1)
    is_chord = shapely.distance(core, shapely.points(middles)) < radius * _HAIR_UNDER * (1 - 1e-6)
    if keep_base:
        result &= shapely.box(-FARTHEST, base, FARTHEST, FARTHEST)
        is_chord &= middles[:, 1] > base
    return result, Chords(sides[is_chord], radius)
