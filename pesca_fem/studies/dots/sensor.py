"""A dot that senses the others: the current on its Coulomb peaks.

Its electrostatics is linearised in the middle of the diagram. If it were open, it would hold

    n = n₀ + [α · δV − Σ A (N − N₀)] / E_C

carriers, for its lever arms α and its mutual energies A with the dots. A peak lies wherever n is a whole
number and a half. At a distance ε from that, the conductance of a dot with many levels is x / sinh x of the
peak's, where x = ε / kT.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Mask
from ...device.parts.terminals import driven_gates
from ...errors import InputError, choose
from ...model import Model
from ..common.grid import Grid
from .couplings import couplings

_STEEPEST = 1.6  # x on the flank
_FEWEST = 0.5  # carriers, at the first peak
_LEAST_ARM = 1e-4
_PEAKS = np.arange(-3, 4)  # round the nearest


@dataclass(frozen=True)
class SensorDot:
    """n = `at_zero` + `by_voltages` · V + `by_numbers` · N, over all terminals and the counted dots.

    Its `charging_energy` and its `thermal_energy` are in eV.
    """

    at_zero: float
    by_voltages: Floats
    by_numbers: Floats
    charging_energy: float
    thermal_energy: float

    def carriers(self, voltages: Floats, numbers: Floats) -> Floats:
        """n. Both arguments have their entries on the last axis, and are broadcast."""
        return self.at_zero + voltages @ self.by_voltages + numbers @ self.by_numbers

    def conductance(self, voltages: Floats, numbers: Floats) -> Floats:
        """Over that on top of a lone peak."""
        from_peak = self.carriers(voltages, numbers) % 1 - 0.5
        x = abs(from_peak[..., None] + _PEAKS) * self.charging_energy / self.thermal_energy
        x = x.clip(1e-8, 700)
        return (x / np.sinh(x)).sum(axis=-1)


def sensor_dot(
    model: Model, grid: Grid, dot: int, counted: Mask, thermal_energy: float, compensate: str | None
) -> tuple[SensorDot, dict[str, float]]:
    """The sensor, and the volts on the gate that `compensate`s it for each volt of each axis.

    That gate becomes part of the `grid`. It also parks the sensor on a peak's flank in the middle.
    """
    device = model.device
    name = device.dots[dot].name
    centres = np.array([(axis.min() + axis.max()) / 2 for axis in grid.axes.values()])
    middle = grid.base + centres @ grid.directions
    problem = grid.problem(model)
    solution = model.discrete.solution(problem, middle, problem.settle_afresh(middle))
    numbers = np.array([state.carriers for state in solution.dots.values()])
    if numbers[dot] < _FEWEST:
        raise InputError(
            f"the sensor {name!r} holds {numbers[dot]:.2g} carriers in the middle of the diagram, so it "
            f"has no peak there. Fill it first, as with `pesca tune --want carriers:{name}=20`."
        )

    energies, arms, _ = couplings(model, solution)
    gates = driven_gates(device)
    charging_energy = float(energies[dot, dot])
    by_voltages = np.zeros(len(middle))
    by_voltages[list(gates.values())] = problem.dot_signs[dot] * arms[dot] / charging_energy
    by_numbers = -energies[dot, counted] / charging_energy
    at_zero = float(numbers[dot] - middle @ by_voltages - numbers[counted] @ by_numbers)
    sensor = SensorDot(at_zero, by_voltages, by_numbers, charging_energy, thermal_energy)
    if compensate is None:
        return sensor, {}

    gate = gates[choose(compensate, gates, "gate")]
    if grid.directions[~grid.is_virtual, gate].any():
        raise InputError(
            f"the gate {compensate!r} is swept, so it cannot compensate. Name the sensor's plunger."
        )
    if abs(by_voltages[gate]) * charging_energy < _LEAST_ARM:
        raise InputError(f"the gate {compensate!r} hardly acts on the sensor {name!r}. Name its plunger.")
    shares = -(grid.directions @ by_voltages) / by_voltages[gate]
    on_flank = 0.5 + _STEEPEST * thermal_energy / charging_energy
    to_flank = (on_flank - sensor.carriers(middle, numbers[counted].round()) + 0.5) % 1 - 0.5
    # They are rounded, so that a resumed run finds the same.
    shares = shares.round(6)
    grid.directions[:, gate] += shares
    grid.base[gate] += round(to_flank / by_voltages[gate] - shares @ centres, 8)
    return sensor, dict(zip(grid.axes, shares.tolist(), strict=True))
