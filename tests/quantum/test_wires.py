"""Wires in given potentials, against closed forms."""

import numpy as np
import pytest
from scipy import constants

from pesca_fem.quantum.wire import Wire

MASS, QUANTUM = 0.067, 2e-3  # eV
KINETIC = constants.hbar**2 / (2 * MASS * constants.m_e * constants.e) * 1e18  # eV nm²


@pytest.mark.parametrize(("order", "nodes"), [(1, 501), (2, 241)])
@pytest.mark.parametrize("field", [0, 0.3, 4])
def test_a_parabolic_wire_has_hybrid_levels_and_heavier_bands(order, nodes, field):
    wire, depth = Wire(np.linspace(-300, 300, nodes), order, MASS, 2, field, 0.13), 0.0115
    bands = wire.fill(depth - QUANTUM**2 / (4 * KINETIC) * wire.x**2, 0)
    spacing = np.hypot(QUANTUM, constants.hbar * field / (MASS * constants.m_e))
    levels = spacing * (np.arange(20) + 0.5) - depth
    assert bands.edges[:4] == pytest.approx(levels[:4], abs=0.01 * spacing)
    wavenumbers = np.sqrt(np.maximum(-levels, 0) / KINETIC) * spacing / QUANTUM
    assert bands.charge.sum() == pytest.approx(2 * wavenumbers.sum() / np.pi, rel=5e-3)


@pytest.mark.parametrize("field", [0, 2])
def test_the_response_is_the_slope_of_the_charge(field):
    wire = Wire(np.linspace(-200, 200, 161), 2, MASS, 2, field, 0.1)
    attraction, change = 0.006 - (wire.x / 1500) ** 2, 1e-7 * np.cos(wire.x / 40)
    bands, moved = (wire.fill(each, 1e-4) for each in (attraction, attraction + change))
    expected = moved.charge - bands.charge
    assert bands.response() @ change == pytest.approx(expected, abs=0.02 * abs(expected).max())
