"""The potential energy that a carrier of a 3D device's gas has in the plane, for Schrödinger's equation."""

from collections.abc import Callable

import numpy as np
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats
from ..solution.nodal_gas import NodalGas


def band_edge_on_nodes(gas: NodalGas, fermi: float = 0) -> Floats:
    """The band edge (eV) on each node of a gas, from a Fermi level at the voltage `fermi`."""
    attraction = gas.sign * (gas.potential - gas.fermi)
    from_own_level = np.empty(len(gas.points))
    for number, curve in enumerate(gas.ildos):
        own = gas.which == number
        from_own_level[own] = curve.polyline.band_edge(attraction[own])
    return from_own_level - gas.sign * (gas.fermi - fermi)


def band_edge(gas: NodalGas, region: BaseGeometry, fermi: float = 0) -> Callable[[Floats], Floats]:
    """The same as a smooth function of rows of (x, y) in a region."""
    return gas.sheet.smooth(band_edge_on_nodes(gas, fermi), region)
