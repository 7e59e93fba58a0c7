"""The heights through which the base mesh of a 3D device is extruded.

The thickness wanted at z is t(z) = min(t_k + growth · |z − z_k|), over the heights z_k of conductors and free
edges. Between two heights of the geometry, the z planes divide ∫ dz / t(z) into equal parts of about one.
"""

import itertools
from collections.abc import Mapping

import numpy as np

from ...arrays import Floats, Mask
from ...device import Device
from .views import facing_gas

# Thicknesses as fractions of the gas's depth.
_AT_CONDUCTOR = 1 / 4.8
_GROWTH = 1.1
_FOR_DOTS = 1.6  # a tenth of a carrier in a dot is about a thousandth of the gates' potential there
_LINEAR = 3  # how much thinner a linear z cell must be than a quadratic one


def far_field_refinement(device: Device) -> float:
    """How much finer than usual the mesh stays, away from the planes of the gates and the gas."""
    return _FOR_DOTS if device.dots else 1


class ZCells:
    """Z cells thicken away from the gates and gases, and from the heights of free edges.

    `edges` maps each such height to the thickness there, as a fraction of the gas's depth.
    """

    def __init__(self, device: Device, edges: Mapping[float, float]) -> None:
        geometry = self._geometry = device.geometry
        # With a single z cell between a gate and the gas, nothing would show that it is too thick.
        self._refine = max(device.mesh.refine, 0.6) * (1 if device.mesh.order == 2 else _LINEAR)
        conductors = (*geometry.gates.values(), *geometry.gases.values())
        sources = {(z, _AT_CONDUCTOR) for z in (0.0, *(facing_gas(geometry, b).top for b in conductors))}
        self._centres, shares = np.array([*sources, *edges.items()]).T
        self._thinnest = shares * geometry.depth
        self._growth = _GROWTH / far_field_refinement(device)

    def _wanted(self, z: Floats) -> Floats:
        return (self._thinnest + self._growth * abs(z[:, None] - self._centres)).min(axis=1) / self._refine

    def z_planes(self) -> Floats:
        """Every height in the geometry, and as many between them as the thickness asks for."""
        heights = sorted({0.0, *(z for body in self._geometry.bodies for z in body.heights)})
        z_planes = [heights[:1]]
        for bottom, top in itertools.pairwise(heights):
            z = bottom + (top - bottom) * (1 + np.tanh(np.linspace(-9, 9, 400)) / np.tanh(9)) / 2
            density = 1 / self._wanted(z)
            count = np.append(0, np.cumsum(np.diff(z) * (density[1:] + density[:-1]) / 2))
            inner = np.interp(np.linspace(0, count[-1], int(np.ceil(count[-1] - 0.2)) + 1)[1:-1], count, z)
            z_planes.append([*inner, top])
        return np.concatenate(z_planes)

    def are_thin(self, z_planes: Floats) -> Mask:
        """Which z cells the geometry makes so thin that linear elements will do."""
        return _LINEAR * np.diff(z_planes) <= self._wanted((z_planes[1:] + z_planes[:-1]) / 2)
