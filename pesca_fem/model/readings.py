"""The quantities that are read from one state: a probe's density or potential, and a capacitance."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Floats
from ..constants import PER_NM2
from ..device.parts.lookup import gas_named, probe_at
from ..errors import InputError, choose
from ..problem.adjoint import GasReading
from ..problem.conductors import Conductors
from ..problem.derivatives import Derivatives, derivatives_by_shape
from ..problem.places import Place
from ..problem.stages import Stage, weighted_residuals
from ..solution.summary import position_text
from .operating_point import TIE, Assessment, OperatingPoint, Rival, Spot


class _AtProbe:
    """The `density` and the `potential` at a probe, in its `gas` whose carriers have this `sign`."""

    def __init__(self, point: OperatingPoint, where: Any) -> None:
        probe = probe_at(point.device, where)
        problem, settled, _ = point.state
        point.check()
        self._point = point
        self.gas = gas_named(point.device, probe.gas).name
        reader = problem.reader(probe)
        self.sign = reader.sign
        density, potential = problem.readings(settled)
        self.density, self.potential = map(float, reader.read(density, potential))
        self._sample = reader.deciding(density, potential)

        sheet = problem.nodes.sheets[self.gas]
        self._place = Place("", self.gas, self.sign, reader.sampling, sheet.sampling(probe) @ sheet.points)
        self._merit = density if self.density else self.sign * potential  # a window reports its peak

    def assessment(self, value: float, reading_of: Callable[[Floats], GasReading]) -> Assessment:
        """`reading_of` takes the weights of the gas's nodes."""
        point = self._point
        place = self._place

        def reading() -> GasReading:
            return reading_of(point.weights_at(place, self._sample))

        def derivatives(sample: int = self._sample) -> Derivatives:
            return point.derivatives_near(place, sample, reading_of)

        def rival() -> Rival | None:
            merit = place.sampling @ self._merit
            other = place.runner_up(merit, self._sample, point.device.geometry.depth)
            if other is None or abs(merit[other] - merit[self._sample]) > TIE * abs(merit[self._sample]):
                return None
            spots = " and at ".join(
                position_text(tuple(place.points[each])) for each in (self._sample, other)
            )
            return Rival(f"the window is as full at {spots}", derivatives(other))

        spot = Spot(self.gas, tuple(place.points[self._sample].tolist()))
        return Assessment(value, point, reading, spot, own_derivatives=derivatives, rival=rival)


def assess_density(point: OperatingPoint, probe: Any) -> Assessment:
    at = _AtProbe(point, probe)
    return at.assessment(
        at.density, lambda weights: GasReading(at.gas, on_density=at.sign * PER_NM2 * weights)
    )


def assess_potential(point: OperatingPoint, probe: Any) -> Assessment:
    at = _AtProbe(point, probe)
    return at.assessment(at.potential, lambda weights: GasReading(at.gas, weights, on_fermi_level=weights))


def assess_capacitance(point: OperatingPoint, first: str, second: str) -> Assessment:
    """The charge on the `first` conductor for 1 V on the `second`. Its dual has −1 V on the first."""
    conductors = Conductors(point.discrete, point.solution)
    row, column = (
        conductors.names.index(choose(name, conductors.names, "conductor")) for name in (first, second)
    )
    potential, charges = conductors.raised(column)

    def stage() -> Stage:
        dual = -conductors.unit * conductors.raised(row)[0]
        is_surface = np.equal(conductors.names, "surface")
        on_surface = float(is_surface[column]), -conductors.unit * is_surface[row]
        return Stage(conductors.problem.linear.cold, potential, dual, on_surface=on_surface)

    def derivatives() -> Derivatives:
        if any(np.ptp(gas.partition) for gas in point.solution.nodal.gases.values()):
            raise InputError(
                "a capacitance has no derivative here. The gas has edges, and it jumps as those pass each "
                "node of the mesh. For a dot, ask for charging:DOT or lever-arm:DOT,GATE."
            )
        return derivatives_by_shape(point.discrete, [stage()])

    return Assessment(
        float(charges[row]),
        point,
        own_indicators=lambda: weighted_residuals(point.discrete, [stage()]),
        own_derivatives=derivatives,
    )
