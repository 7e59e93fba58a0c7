"""The loads of a device's linear problem, whose right-hand side is Σ coefficient × load.

In their order they are: the other fixed charges, the dopants of the main layer, the potential of the surface,
and that of each terminal: the gates, the contacts and the dots.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..device import Device
from ..device.parts.lookup import main_dopants
from ..device.parts.terminals import on_gates, terminal_count

DOPANTS = 1
SURFACE = 2
TERMINALS = slice(3, None)


class WaferChange(NamedTuple):
    """Changes that need no new matrix: a factor on the dopants, and shifts in V."""

    dopants: float = 1.0
    surface: float = 0.0
    offset: float = 0.0

    def coefficients(self, device: Device, voltages: Floats) -> Floats:
        """The loads while the surface is pinned or absent."""
        surface = device.surface.potential + self.surface if device.surface else 0.0
        offsets = on_gates(device, [gate.offset + self.offset for gate in device.gates])
        return np.array([1, self.dopants, surface, *(offsets + voltages)])


def terminal_coefficients(voltages: Floats) -> Floats:
    """The loads of the terminals alone."""
    return np.concatenate([np.zeros(TERMINALS.start), voltages])


def parameter_loads(device: Device) -> dict[str, Floats]:
    """The loads of 1 m⁻² of dopants, 1 V on the surface, and 1 V on the offset of every gate."""
    loads = np.zeros((3, TERMINALS.start + terminal_count(device)))
    loads[0, DOPANTS] = 1 / (main_dopants(device) or np.inf)
    loads[1, SURFACE] = 1
    loads[2, TERMINALS] = on_gates(device, np.ones(len(device.gates)))
    return dict(zip(("dopants", "surface", "offset"), loads, strict=True))
