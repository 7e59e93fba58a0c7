"""The charge of a tip above a grounded plane, as point charges inside it.

A charge q at a height h gives the potential (q / 4πε₀)(1/r − 1/r′), with r′ the distance from its image. The
charges are chosen so that the tip's surface has a given potential. They induce −q P on the plane, where

    P = h / 2π (ρ² + h²)^(3/2)

is Poisson's kernel. The same kernel carries a potential on the plane up into the vacuum.
"""

import numpy as np

from ..arrays import Floats
from ..constants import VACUUM_PERMITTIVITY

_ROUND = 6  # points in a ring
_INWARD = 0.4  # a charge's distance from the axis, as a share of its surface point's
_STEP = 0.55  # between two rings, in radians or in radii
_IMAGES = 4


class TipCharges:
    """For a tip of this apex `radius`, half `angle` (degrees) and `length`, a `gap` above the plane, in nm.

    Attributes:
        surface: points on it, as rows of (x, y, z) from the spot on the plane below its apex.
        sources: where the charges are.
        capacitance: from potentials (V) on the surface to those charges (e).
    """

    def __init__(self, gap: float, radius: float, angle: float, length: float) -> None:
        self._centre = gap + radius
        self._radius = radius
        self._slope = np.sin(np.radians(angle))
        self._length = length if angle else 0.0
        rises, polar_angles = self._rings(gap)

        # Each surface point lies on one inscribed sphere, and its charge on the way to that's centre.
        turns = 2 * np.pi * (np.arange(_ROUND) / _ROUND)
        normals = np.stack(
            np.broadcast_arrays(
                np.outer(np.sin(polar_angles), np.cos(turns)),
                np.outer(np.sin(polar_angles), np.sin(turns)),
                -np.cos(polar_angles)[:, None],
            ),
            axis=-1,
        )
        centres = np.outer(self._centre + rises, [0, 0, 1])[:, None]
        outward = (radius + self._slope * rises)[:, None, None] * normals
        self.surface = np.vstack([[0, 0, gap], (centres + outward).reshape(-1, 3)])

        # Near the plane the charge gathers at the images of the apex's centre.
        images = [self._centre]
        for _ in range(_IMAGES):
            images.append(self._centre - radius**2 / (self._centre + images[-1]))
        on_axis = np.outer(images[1:], [0, 0, 1])
        self.sources = np.vstack([on_axis, (centres + _INWARD * outward).reshape(-1, 3)])
        potentials = self.potentials(self.surface)
        scale = 1 / abs(potentials).max(axis=0)
        self.capacitance = scale[:, None] * np.linalg.pinv(potentials * scale, 1e-6)

    def _rings(self, gap: float) -> tuple[Floats, Floats]:
        """For each: how far its sphere's centre lies above the apex's, and its normal's angle from −z."""
        side = np.pi / 2 - np.arcsin(self._slope)
        first = _STEP * min(np.sqrt(gap / self._radius), 1) / 2
        apex = np.geomspace(first + _STEP, side + _STEP, int(np.ceil(side / _STEP * 1.3)) + 1) - _STEP
        top = np.linspace(side, np.pi, int(np.ceil((np.pi - side) / _STEP)) + 1)[1:] - _STEP / 3
        rises = np.empty(0)
        if self._length:
            growth = 1 + self._slope * self._length / self._radius
            count = int(np.ceil(np.log(growth) / (self._slope * _STEP)))
            rises = (np.geomspace(1, growth, count + 1)[1:] - 1) * self._radius / self._slope
        return (
            np.concatenate([0 * apex, rises, np.full(len(top), self._length)]),
            np.concatenate([apex, np.full(len(rises), side), top]),
        )

    def potentials(self, points: Floats) -> Floats:
        """At each of some `points`, in V, for a unit charge at each source."""
        from scipy.spatial.distance import cdist

        direct = 1 / np.maximum(cdist(points, self.sources), 1e-9)
        return (direct - 1 / cdist(points, self.sources * [1, 1, -1])) / (4 * np.pi * VACUUM_PERMITTIVITY)

    def holds(self, points: Floats) -> Floats:
        """Which `points` lie in the metal."""
        from_axis = np.hypot(points[:, 0], points[:, 1])
        above_centre = points[:, 2] - self._centre
        tilt = self._slope / np.sqrt(1 - self._slope**2)
        rise = np.clip(above_centre + tilt * from_axis, 0, self._length)  # of the nearest inscribed sphere
        return np.hypot(from_axis, above_centre - rise) <= self._radius + self._slope * rise


def poisson_kernel(points: Floats, on_plane: Floats) -> Floats:
    """P for each of some `points` (x, y, h) and each (x, y) `on_plane`, in 1/nm². It has single precision."""
    x, y, height = points.astype(np.float32).T[:, :, None]
    spots = on_plane.astype(np.float32)
    squares = (x - spots[:, 0]) ** 2 + (y - spots[:, 1]) ** 2 + height**2
    return height / np.float32(2 * np.pi) / (squares * np.sqrt(squares))
