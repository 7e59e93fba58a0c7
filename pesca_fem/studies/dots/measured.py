"""How a stability diagram is measured: at a temperature, by a sensor dot, and under the lab's names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import units
from ...arrays import Mask
from ...constants import THERMAL
from ...device import Device
from ...device.parts.terminals import dot_number, driven_gates
from ...errors import InputError, choose
from ...model import Model
from ...typography import folded
from ..common.checkpoints import Checkpoints, Variable
from ..common.grid import Grid
from ..common.thermal import Thermal
from .sensor import sensor_dot

_USUAL_TEMPERATURE = 0.1  # K
_WARMEST = 10  # K; above that, states that differ by two carriers would count too


@dataclass(frozen=True)
class Measuring:
    """The dots that are `counted`, the number of any sensor `dot`, and the arguments of `stability`."""

    counted: Mask
    dot: int | None
    temperature: float | None
    compensate: str | None
    derivative: str | None

    def axis_of_slope(self, grid: Grid) -> int | None:
        if self.derivative is None:
            return None
        along = list(grid.axes).index(choose(self.derivative, grid.axes, "axis"))
        if grid.shape[along] < 2:
            raise InputError(f"the axis {self.derivative!r} has one point, and so no derivative. Take more.")
        return along

    def prepared(self, model: Model, grid: Grid) -> tuple[Thermal | None, dict[str, Any]]:
        """How to take the means, and the settings to store. A compensating gate joins the `grid`."""
        if self.temperature is None:
            return None, {}
        energy = THERMAL * self.temperature
        settings: dict[str, Any] = {"temperature": self.temperature}
        if self.dot is None:
            return Thermal(energy), settings
        sensor, shares = sensor_dot(model, grid, self.dot, self.counted, energy, self.compensate)
        settings["sensor"] = model.device.dots[self.dot].name
        if self.compensate:
            gates = driven_gates(model.device)
            gate = choose(self.compensate, gates, "gate")
            at_zero = round(float(grid.base[gates[gate]]), 8)
            settings["compensation"] = {"gate": gate, "at_zero": at_zero, "per_volt": [*shares.values()]}
        return Thermal(energy, sensor.conductance), settings


def read_measuring(
    device: Device,
    sensor: str | None,
    dots: Sequence[str] | None,
    temperature: float | str | None,
    compensate: str | None,
    derivative: str | None,
) -> Measuring:
    """A name that is both a probe's and a dot's means the dot only if it is to be compensated or derived."""
    is_probe = folded(str(sensor)) in map(folded, device.probes) and not (compensate or derivative)
    is_dot = folded(str(sensor)) in (folded(dot.name) for dot in device.dots)
    dot = dot_number(device, sensor) if sensor is not None and is_dot and not is_probe else None
    if dot is None and (compensate or derivative):
        raise InputError(
            "a compensation and a derivative belong to a sensor dot. Name one with --sensor DOT."
        )

    numbers = np.arange(len(device.dots))
    counted = np.isin(numbers, [dot_number(device, name) for name in dots]) if dots else numbers != dot
    if not counted.any() or (dot is not None and counted[dot]):
        raise InputError(f"the sensor {sensor!r} cannot sense itself. Count the other dots.")
    if temperature is None:
        return Measuring(counted, dot, None if dot is None else _USUAL_TEMPERATURE, compensate, derivative)
    kelvin = units.temperature(temperature, "temperature")
    if not 0 < kelvin <= _WARMEST:
        raise InputError(
            f"temperature = {temperature!r} is out of range. Give up to {_WARMEST} K, such as 100 mK."
        )
    return Measuring(counted, dot, kelvin, compensate, derivative)


def with_lab_names(grid: Grid, gates: Mapping[str, str] | None) -> dict[str, Any]:
    """Rename the axes of the `grid`. Returns the setting that says what each stands for."""
    if not gates:
        return {}
    lab_names = {choose(axis, grid.axes, "axis"): name for name, axis in gates.items()}
    renamed = [lab_names.get(axis, axis) for axis in grid.axes]
    if len(set(renamed)) < len(renamed) or len(lab_names) < len(gates):
        raise InputError(f"gates = {dict(gates)!r} gives one name twice. Give each axis its own.")
    grid.axes = dict(zip(renamed, grid.axes.values(), strict=True))
    grid.units = dict(zip(renamed, grid.units.values(), strict=True))
    return {"gates": {name: axis for axis, name in lab_names.items()}}


def add_slope(checkpoints: Checkpoints, grid: Grid, along: int) -> None:
    name, axis = list(grid.axes.items())[along]
    slope = np.gradient(checkpoints.values("signal").reshape(grid.shape), axis, axis=along)
    checkpoints.add_variable("slope", Variable("1/V", title=f"∂ signal / ∂ {name}"), slope.reshape(1, -1))
