"""Charges that are trapped at random places on one interface, as a change of the load.

Each node of the interface stands for an area that holds m traps on average, and a Poisson number of them in
a sample. Their mean charge is taken as part of the device as it is described, or as calibrated. So only the
difference from that is added.
"""

import numpy as np

from ... import units
from ...arrays import Floats
from ...constants import PER_NM2, THINNEST
from ...device import Device
from ...errors import InputError, choose, warn
from ...fem.extruded import ExtrudedSpace
from ...problem.discrete import DiscreteDevice

SURFACE = "surface"
_FEWEST = 1e12  # m^-2; a bare number below this was probably meant per cm²


def read_density(value: float | str) -> float:
    density = units.sheet_density(value, "traps")
    if not density or (abs(density) < _FEWEST and not units.split(value, "traps")[1]):
        raise InputError(f'traps = {value!r} is next to none per m². Give it with its unit, as "1e10 cm^-2".')
    return density


def interface_of(device: Device, below: str | None) -> tuple[str, float]:
    """Its name in a sentence, and its z in nm. By default it lies under the top layer, unless a gas does."""
    undersides = -np.cumsum([layer.thickness for layer in device.layers[:-1]])
    heights = {SURFACE: 0.0} | {layer.name: z for layer, z in zip(device.layers, undersides, strict=False)}
    gases = {name: body.heights[0] for name, body in device.geometry.gases.items()}
    if below is None:
        is_above_gases = len(undersides) and undersides[0] > max(gases.values()) + THINNEST
        below = device.layers[0].name if is_above_gases else SURFACE
    name = choose(below, heights, "layer")
    if heights[name] == 0 and device.surface:
        raise InputError(
            f"traps on a {device.surface.state} surface have no effect, since its charge makes up for them. "
            "Split the top layer at their depth, and name the upper part with --below LAYER."
        )
    for gas in (gas for gas, z in gases.items() if abs(z - heights[name]) < THINNEST):
        warn(
            f"the traps lie in the plane of the gas {gas!r}, where only the mesh smooths them. So the "
            "scatter depends on the mesh. Add a layer of a nanometre or two between them."
        )
    return "on the surface" if heights[name] == 0 else f"below the layer {name!r}", float(heights[name])


class RandomTraps:
    """Traps of a `density` (m⁻², negative for negative charges) at the height `z` (nm)."""

    def __init__(self, discrete: DiscreteDevice, density: float, z: float) -> None:
        space = discrete.space
        if not isinstance(space, ExtrudedSpace):
            raise InputError("traps need the automatic mesh, or another of prisms. Leave your mesh out.")
        count = len(space.mesh.points)
        self._space = space
        self._dofs = abs(space.heights - z).argmin() * count + np.arange(count)
        self._means = abs(density) / PER_NM2 * np.maximum(space.lumped(np.ones(len(space.mesh.cells))), 0)
        self._sign = np.sign(density)

    def charges(self, seed: int, number: int) -> Floats:
        """Those on the interface's nodes beyond their means, in the sample of that `number`."""
        return self._sign * (np.random.default_rng([seed, number]).poisson(self._means) - self._means)

    def load(self, seed: int, number: int) -> Floats:
        """The same on all dofs."""
        load = np.zeros(len(self._space.points))
        load[self._dofs] = self.charges(seed, number)
        return self._space.gathered(load)

    def on_interface(self, dual: Floats) -> Floats:
        """A quantity's change for a charge on each of the interface's nodes."""
        return self._space.filled_in(dual)[self._dofs]
