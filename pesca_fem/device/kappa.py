"""κ = C_g / C_q, the small parameter on which PESCA rests.

C_g = ε₀ / Σ (t / ε) is the capacitance per area to the metal, summed over the two sides of the gas, and
C_q = g m* e² / (2π ħ²) is the quantum capacitance. Between plates, the true density is PESCA's over 1 + κ.
"""

import numpy as np
import shapely

from ..arrays import Floats
from ..constants import PER_NM2, VACUUM_PERMITTIVITY
from ..solver.ildos import density_of_states
from .device import Device
from .geometry.geometry import Geometry
from .parts.gas import Gas

_MOST_FACES = 6


def kappa(device: Device, gas: Gas, mass: float) -> float:
    """C_g is that of plates at the metal which faces the gas most closely, above it and below it."""
    geometry = device.geometry
    sheet = geometry.gases[gas.name]
    z = sheet.heights[0]
    inside = shapely.get_coordinates(sheet.shape.point_on_surface())[0, : geometry.dimension - 1]
    faces = {height: spot for gate in geometry.gates.values() for spot, height in gate.facing(sheet)}
    if device.surface and device.surface.state == "pinned":
        faces.setdefault(0.0, inside)
    capacitance = 0.0
    for side in (1, -1):
        nearest = sorted((h for h in faces if side * (h - z) > 0), key=lambda h: abs(h - z))[:_MOST_FACES]
        capacitance += max((_plates(geometry, faces[h], z, h) for h in nearest), default=0)
    if geometry.gates and not faces:
        # A gate beside the gas counts by its distance, through the material under the gas.
        capacitance = _plates(geometry, inside, z, z - geometry.depth / 100) / 100
    return capacitance * VACUUM_PERMITTIVITY * PER_NM2 / density_of_states(mass, gas.degeneracy or 2)


def _plates(geometry: Geometry, spot: Floats, start: float, end: float) -> float:
    """1 / Σ (t / ε) in 1/nm, over the materials on the vertical through `spot` between two heights."""
    crossings = [z for zone in geometry.zones for z in zone.body.crossings(spot)]
    cuts = np.unique(np.clip([start, end, *crossings], min(start, end), max(start, end)))
    points = np.array([(*spot, z) for z in (cuts[1:] + cuts[:-1]) / 2])
    permittivity = np.ones(len(cuts) - 1)
    for zone in geometry.zones:
        if zone.permittivity is not None:
            permittivity[zone.body.covers(points)] = zone.permittivity
    return float(1 / (np.diff(cuts) / permittivity).sum())
