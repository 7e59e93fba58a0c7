"""The loads of a device's linear problem, whose right-hand side is Σ coefficient × load.

In their order they are: the other fixed charges, the dopants of the main layer, the potential of the surface,
and that of each terminal: the gates, the contacts and the dots.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..device import Device
from ..device.parts.lookup import main_dopants
from ..device.parts.terminals import on_gates, terminal_count, terminal_names, terminals_of

DOPANTS = 1
SURFACE = 2
TERMINALS = slice(3, None)


class WaferChange(NamedTuple):
    """Changes that need no new matrix: a factor on the dopants, and shifts in V.

    The `offset` is one for all gates. Outside a reduced model it may be one for each.
    """

    dopants: float = 1.0
    surface: float = 0.0
    offset: float | Floats = 0.0

    def coefficients(self, device: Device, voltages: Floats) -> Floats:
        """The loads while the surface is pinned or absent."""
        surface = device.surface.potential + self.surface if device.surface else 0.0
        offsets = on_gates(device, np.add([gate.offset for gate in device.gates], self.offset))
        return np.array([1, self.dopants, surface, *(offsets + voltages)])


def terminal_coefficients(voltages: Floats) -> Floats:
    """The loads of the terminals alone."""
    return np.concatenate([np.zeros(TERMINALS.start), voltages])


def parameter_loads(device: Device) -> dict[str, Floats]:
    """The coefficients for 1 m⁻² of dopants, 1 V on the surface, and 1 V on the offset of every gate."""
    dopants, surface, offset = np.zeros((3, load_count(device)))
    dopants[DOPANTS] = 1 / (main_dopants(device) or np.inf)
    surface[SURFACE] = 1
    offset[TERMINALS] = on_gates(device, np.ones(len(device.gates)))
    return {"dopants": dopants, "surface": surface, "offset": offset}


def load_count(device: Device) -> int:
    return TERMINALS.start + terminal_count(device)


def terminal_load_numbers(device: Device) -> dict[str, int]:
    """The number of the load of each gate and contact, by its name."""
    numbers = terminals_of(device).among_loads(load_count(device))
    return dict(zip(terminal_names(device), numbers.tolist(), strict=False))
