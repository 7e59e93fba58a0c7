"""Random dopants as a change of the load.

Each dof stands for a volume that holds m = ∫ |ρ| φ dopants on average. If they lie independently, their
number there is a Poisson variable of that mean. The potential then has the variance Σ m G², which is the
mesh's quadrature of ∫ |ρ| G² dV, for the potential G that one dopant gives.
"""

import numpy as np

from ...arrays import Floats
from ...device import Device
from ...errors import InputError, warn
from ...fem.system import dopant_densities
from ...problem.discrete import DiscreteDevice

_BACKGROUND = 1e-5  # nm^-3; fewer dopants than this are rare in a channel


def require_dopants(device: Device) -> None:
    if not any(zone.dopants for zone in device.geometry.zones):
        raise InputError("the device has no dopants that could lie at random. Give a layer some.")


def warn_if_touching(device: Device, gas: str) -> None:
    z = device.geometry.gases[gas].heights[0]
    doped = [zone.body.heights for zone in device.geometry.zones if abs(zone.dopants or 0) > _BACKGROUND]
    if any(heights[0] <= z <= heights[-1] for heights in doped):
        warn(
            f"dopants reach the gas {gas!r}, where each is a trap that only the mesh smooths. So the mean "
            "and the spread depend on the mesh. Put an undoped spacer between them, if the wafer has one."
        )


class RandomDopants:
    """The donors and acceptors of all layers and regions. Sheets of fixed charge stay smooth."""

    def __init__(self, discrete: DiscreteDevice) -> None:
        space = discrete.space
        density = dopant_densities(discrete.device, discrete.mesh)
        self._space = space
        self._means = np.maximum([space.load(np.maximum(sign * density, 0)) for sign in (1, -1)], 0)

    def load(self, seed: int, number: int) -> Floats:
        """The charge on each dof beyond its mean, in the sample of that `number`."""
        donors, acceptors = np.random.default_rng([seed, number]).poisson(self._means) - self._means
        return self._space.gathered(donors - acceptors)
