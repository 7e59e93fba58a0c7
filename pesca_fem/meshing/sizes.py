"""Element sizes that grow with the distance from features.

    h(p) = min(largest, size + growth · max(distance(p, sources) − plateau, 0)), the least over all ramps.

Sizes in proportion to the distance make the number of elements grow only as the logarithm of the domain's
size.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats

_FEW_PAIRS = 2_000_000


class Ramp(NamedTuple):
    """Elements have `size` within `plateau` of the `sources`, and grow by `growth` per nm beyond."""

    sources: Floats
    size: float
    growth: float
    plateau: float = 0.0


def ramps(sources: Floats, sizes: Floats, growth: float, plateau: float = 0.0) -> list[Ramp]:
    """One ramp for each class of similar sizes, since gmsh's fields are far faster than a callback."""
    classes = np.rint(2 * np.log2(sizes))
    members = (classes == each for each in np.unique(classes))
    return [Ramp(sources[m], float(np.exp(np.log(sizes[m]).mean())), growth, plateau) for m in members]


@dataclass(frozen=True)
class Sizes:
    """The size at a point is the least that any ramp asks for, and at most `largest`."""

    ramps: list[Ramp]
    largest: float

    @property
    def active(self) -> list[Ramp]:
        return [ramp for ramp in self.ramps if len(ramp.sources) and ramp.size < self.largest]

    def __call__(self, points: Floats) -> Floats:
        least = np.full(len(points), self.largest)
        for sources, size, growth, plateau in self.active:
            least = np.minimum(least, size + growth * np.maximum(_distances(points, sources) - plateau, 0))
        return least


def _distances(points: Floats, sources: Floats) -> Floats:
    """From each point to the nearest source. For a few, importing the tree would cost more than it saves."""
    if len(points) * len(sources) <= _FEW_PAIRS:
        along_x, along_y = (np.subtract.outer(points[:, axis], sources[:, axis]) for axis in range(2))
        return np.sqrt((along_x**2 + along_y**2).min(axis=1))
    from scipy.spatial import KDTree

    return KDTree(sources).query(points)[0]


def turning_angles(ring: Floats) -> Floats:
    """The angle, positive to the left, through which a closed ring turns at each of its vertices."""
    sides = np.diff(ring[:, 0] + 1j * ring[:, 1])
    return np.angle(sides / np.roll(sides, 1))
