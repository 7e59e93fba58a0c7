"""The potential energy that a carrier of a 3D device's gas has in the plane, for Schrödinger's equation."""

import dataclasses
from collections.abc import Callable, Mapping

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats
from ..device import Device
from ..quantum.orbitals import even_survey
from ..quantum.wells import Survey
from ..solution.nodal_gas import NodalGas
from .gas_problem import GasProblem

_HAIR = 0.01  # nm
_NUDGE = 1e-6  # V


def band_edge_on_nodes(gas: NodalGas, fermi: float = 0) -> Floats:
    """The band edge (eV) on each node of a gas, from a Fermi level at the voltage `fermi`."""
    attraction = gas.sign * (gas.potential - gas.fermi)
    from_own_level = np.empty(len(gas.points))
    for number, curve in enumerate(gas.ildos):
        own = gas.which == number
        from_own_level[own] = curve.polyline.band_edge(attraction[own])
    return from_own_level - gas.sign * (gas.fermi - fermi)


def band_edge_slopes(gas: NodalGas) -> Floats:
    """Its derivative by the potential on each node, in eV/V. A well's subband moves against the sheet."""
    higher, lower = (dataclasses.replace(gas, potential=gas.potential + step) for step in (_NUDGE, -_NUDGE))
    return (band_edge_on_nodes(higher) - band_edge_on_nodes(lower)) / (2 * _NUDGE)


def band_edge(gas: NodalGas, region: BaseGeometry, fermi: float = 0) -> Callable[[Floats], Floats]:
    """The same as a smooth function of rows of (x, y) in a region."""
    return gas.sheet.smooth(band_edge_on_nodes(gas, fermi), region)


def survey_of(gas: NodalGas, region: BaseGeometry, fermi: float = 0) -> Survey:
    """The same on the nodes in a region, which miss no well."""
    inside = shapely.intersects_xy(region, *gas.points.T)
    if not inside.any():
        return even_survey(band_edge(gas, region, fermi), region)
    return Survey(gas.points[inside], gas.sheet.weights[inside], band_edge_on_nodes(gas, fermi)[inside])


def lead_voltage(problem: GasProblem, voltages: Mapping[str, float], dot: int) -> float:
    """That of the contact in which the dot of this number lies, in V."""
    contact = problem.contact_of(int(problem.dots[dot].argmax()))
    return 0.0 if contact is None else voltages[contact]


def gas_ends(device: Device, gas: str) -> BaseGeometry:
    """The lines on which a gas ends. At a wall of the domain it goes on."""
    (left, right), (front, back), _ = device.geometry.bounds
    return device.geometry.gases[gas].shape.boundary & shapely.box(left, front, right, back).buffer(-_HAIR)
