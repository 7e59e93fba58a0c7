"""The quantities that are read from one state: a probe's density or potential, and a capacitance."""

from typing import Any

import numpy as np

from ..constants import PER_NM2
from ..device.parts.lookup import gas_named, probe_at
from ..errors import choose
from ..fem.indicators import Indicators
from ..problem.adjoint import Functional, Stage, weighted_residuals
from ..problem.conductors import Conductors
from .operating_point import Assessment, OperatingPoint, Spot


class _AtProbe:
    """The `density` and `potential` at a probe, and the `weights` of the nodes in its sample."""

    def __init__(self, point: OperatingPoint, where: Any) -> None:
        probe = probe_at(point.device, where)
        problem, settled, _ = point.state
        point.check()
        reader = problem.reader(probe)
        on_nodes = problem.readings(settled)
        self.density, self.potential = map(float, reader.read(*on_nodes))
        self.weights = reader.row(*on_nodes)
        position = problem.nodes.points[self.weights.argmax()]
        self.spot = Spot(gas_named(point.device, probe.gas).name, tuple(position.tolist()))


def assess_density(point: OperatingPoint, probe: Any) -> Assessment:
    reading = _AtProbe(point, probe)
    density_per_electron = point.problem.signs * PER_NM2 / point.problem.nodes.weights
    functional = Functional(on_charge=reading.weights * density_per_electron)
    return Assessment(reading.density, point, lambda: functional, reading.spot)


def assess_potential(point: OperatingPoint, probe: Any) -> Assessment:
    reading = _AtProbe(point, probe)
    functional = Functional(on_potential=reading.weights, on_fermi_level=reading.weights)
    return Assessment(reading.potential, point, lambda: functional, reading.spot)


def assess_capacitance(point: OperatingPoint, first: str, second: str) -> Assessment:
    """The charge on the `first` conductor for 1 V on the `second`. Its dual has 1 V on the first."""
    conductors = Conductors(point.discrete, point.solution)
    row, column = (
        conductors.names.index(choose(name, conductors.names, "conductor")) for name in (first, second)
    )
    potential, charges = conductors.raised(column)

    def indicators() -> Indicators:
        dual = conductors.unit * conductors.raised(row)[0]
        no_dopants = np.zeros(point.discrete.mesh.fill.shape)
        stage = Stage(conductors.problem.linear.cold, potential, dual, no_dopants)
        return weighted_residuals(point.discrete, [stage])

    return Assessment(float(charges[row]), point, own_indicators=indicators)
