"""How well the levels of a lead are known. Where one passes the Fermi level, a transmission can jump.

A lead runs on with the cross-section that the gas has at its start. If the real arm still widens or deepens
there, a probe a little further along would give it other levels.
"""

import numpy as np
import shapely
from scipy.linalg import eigvalsh_tridiagonal
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats
from ...constants import KINETIC
from .leads import Lead
from .region import Landscape2D, cross_section

# Shares of the lead's Fermi energy.
_LEAST = 0.02  # for the mesh's error in its density and its direction
_MOST = 0.1  # a higher step at its start would reflect waves by itself


def level_doubt(
    lead: Lead, enclosure: BaseGeometry, landscape: Landscape2D, reach: float, pitch: float
) -> float:
    """The most (eV) by which its levels next to the Fermi level move, if its start moves by a `reach`.

    The gas has hard walls on its `enclosure`, and is sampled at a `pitch`. Lengths are in nm.
    """
    offsets, band_edge = cross_section(lead, enclosure, landscape, pitch)
    levels = _levels(offsets, band_edge, landscape.mass)
    first_closed = int(np.searchsorted(levels, 0))
    nearest = np.clip([first_closed - 1, first_closed], 0, len(levels) - 1)

    drift = 0.0
    for step in -reach, reach:
        moved = lead._replace(point=lead.point + step * lead.outward)
        if shapely.contains_xy(enclosure, *moved.point):
            others = _levels(*cross_section(moved, enclosure, landscape, pitch), landscape.mass)
            drift = max(drift, abs(others.take(nearest, mode="clip") - levels[nearest]).max())
    fermi_energy = abs(band_edge.min())
    return float(np.clip(drift, _LEAST * fermi_energy, _MOST * fermi_energy))


def _levels(offsets: Floats, band_edge: Floats, mass: float) -> Floats:
    """Those of −ħ²/2m ψ″ + V ψ = E ψ in eV, between hard walls at the first and the last of the `offsets`."""
    hopping = KINETIC / (mass * (offsets[1] - offsets[0]) ** 2)
    on_site = band_edge[1:-1] + 2 * hopping
    return eigvalsh_tridiagonal(on_site, np.full(len(on_site) - 1, -hopping))
