"""The two limits in which PESCA is linear: a gas that is all metal, and one with a given part depleted.

With the partition fixed, the density of the metal and the potential of the depleted part are sums Σ s_k(x)
a_k, over the gates, the surface and the dopants. The s_k are the response functions, and each takes one
linear solve.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ... import progress
from ...arrays import Floats, Mask
from ...constants import PER_NM2
from ...device.parts import fields
from ...device.parts.lookup import gas_named
from ...device.parts.terminals import (
    Voltages,
    applied_voltages,
    by_terminal,
    cooldown_biases,
    gate_direction,
    terminal_count,
    terminal_names,
)
from ...errors import InputError
from ...model.model import Model
from ...problem.gas_problem import GasProblem
from ...problem.linear_device import Cooldown, Freezing
from ...problem.loads import WaferChange, parameter_loads
from ...problem.places import place_of
from ...results import Report, Result
from ...solver.problem import Loads, NodeConditions
from ...tables import write_csv
from ...threads import one_thread

if TYPE_CHECKING:
    from ...drawing import Figure

REFERENCE_DOPANTS = 1e16  # m^-2
_PARAMETERS = {"dopants": "1e16 m⁻² of dopants", "surface": "1 V on the surface", "offset": "1 V of offset"}


class Linearised:
    """A setting with its partition fixed, and the gas all metal while it cools down."""

    def __init__(self, problem: GasProblem, depleted: Mask) -> None:
        self.conditions = NodeConditions.grounded(~depleted)
        linear = problem.linear
        bias = cooldown_biases(problem.device) * linear.is_frozen
        warm = Loads(WaferChange().coefficients(problem.device, bias))
        all_metal = NodeConditions.grounded(np.ones(len(depleted), dtype=bool))
        freezing = Freezing(all_metal, warm) if linear.is_frozen else None
        self.problem = GasProblem(linear, problem.ildos_map.metallic(), Cooldown(warm, freezing))
        self.at_zero = self.to_loads(warm.coefficients) - self.to_gates(bias)

    def to_loads(self, coefficients: Floats) -> Floats:
        """The shifted potential on each node for loads that act during the cooldown too."""
        return self.problem.curves.shifted_potential(self.problem.response(self.conditions, coefficients))

    def to_gates(self, voltages: Floats) -> Floats:
        return self.problem.curves.shifted_potential(self.problem.gate_response(self.conditions, voltages))


@dataclass(frozen=True, eq=False, repr=False)
class Limit(Result):
    """The response functions of a limit in which PESCA is linear. `save` writes them as a table (.csv).

    Attributes:
        quantity: "density", in m⁻², if the gas is metallic, and else "potential", in V.
        points: the gas's nodes, in nm.
        at_zero: the quantity on each, for the device as given with every gate at 0 V.
        gates: its response to 1 V on each gate.
        parameters: its response to 1 V of "surface" potential, 1 V of "offset" on all gates, and 1e16 m⁻² of
            "dopants".
    """

    quantity: str
    points: Floats
    at_zero: Floats
    gates: dict[str, Floats]
    parameters: dict[str, Floats]
    _model: Model
    _linear: Linearised
    _gate_responses: Floats  # for each gate
    _sampled: Mask
    _formats: ClassVar = {".csv": "a row for each point"}

    def profile(self, voltages: Voltages = None) -> Floats:
        """The quantity on the `points`. A density may come out negative.

        Args:
            voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        """
        device = self._model.device
        applied = by_terminal(device, applied_voltages(device, voltages))
        return self.at_zero + sum(applied[name] * response for name, response in self.gates.items())

    def pinch_off(self, sweep: str | Sequence[str], probe: Any, *, voltages: Voltages = None) -> float:
        """The voltage, in V, at which this limit predicts that a probe empties.

        Args:
            sweep: the gates that share the swept voltage, as a list or joined by commas.
            probe: the name of a probe, or a position in nm.
            voltages: in V, on the other gates and contacts.
        """
        problem = self._linear.problem
        place = place_of(problem, probe)
        kept = place.sampling @ ~self._sampled == 0
        if not kept.any():
            raise InputError(
                f"{place.label} is outside the depleted part. Raise x_dep, or choose another probe."
            )
        place = dataclasses.replace(place, sampling=place.sampling[kept])
        direction = gate_direction(self._model.device, sweep, voltages)
        shifted_potential = (
            self._linear.at_zero
            + (applied_voltages(self._model.device, voltages) * (direction == 0)) @ self._gate_responses
        )
        return place.shift(problem.overdrive(shifted_potential), direction @ self._gate_responses)[0]

    def line(self, probe: Any, along: str, values: Sequence[float], sweep: str) -> Floats:
        """A pinch-off line, as rows of two voltages in V.

        Args:
            probe: the name of a probe, or a position in nm.
            along: the gate of the first column.
            values: its voltages, in V.
            sweep: the gate of the second, whose pinch-off is found at each.
        """
        return np.array([(v, self.pinch_off(sweep, probe, voltages={along: float(v)})) for v in values])

    def plot(self) -> "Figure":
        """Draw the response functions of a 2D device."""
        from .figure import plot_limit

        return plot_limit(self, self._model.device)

    @property
    def _unit(self) -> str:
        return "m^-2" if self.quantity == "density" else "V"

    def _write(self, file: Path) -> None:
        positions = [f"{axis} (nm)" for axis in "xy"[: self.points.shape[1]]]
        responses = [*self.gates.items(), *self.parameters.items()]
        header = [
            *positions,
            f"at zero ({self._unit})",
            *(f"per {name} ({self._unit})" for name, _ in responses),
        ]
        write_csv(
            file,
            header,
            np.column_stack([self.points, self.at_zero, *(each for _, each in responses)]).tolist(),
        )

    def _summary(self) -> Report:
        causes = [(f"1 V on {name}", response) for name, response in self.gates.items()]
        causes += [(_PARAMETERS[name], response) for name, response in self.parameters.items()]
        rows = [(cause, response.min(), response.max()) for cause, response in causes]
        title = f"Response of the {self.quantity} in {self._model.device.name}, in {self._unit}"
        return Report(title).table(["to", "least", "most"], rows)

    def _data(self) -> dict[str, Any]:
        keys = "quantity", "points", "at_zero", "gates", "parameters"
        return {key: getattr(self, key) for key in keys}

    def __repr__(self) -> str:
        return f"<Limit: the {self.quantity}'s response to {', '.join([*self.gates, *self.parameters])}>"


def metallic_limit(model: Model, *, gas: str | None = None) -> Limit:
    """The response functions of a gas that is a metal everywhere. That is exact until any of it depletes.

    Args:
        model: the device, meshed.
        gas: the name of the gas, by default the first.
    """
    problem = model.discrete.gas_problem()
    return _limit(model, problem, np.zeros(len(problem.nodes.dofs), dtype=bool), gas)


def depleted_limit(model: Model, x_dep: float | str, *, gas: str | None = None) -> Limit:
    """The response functions of the potential in a gas that is depleted in a strip, and a metal beyond.

    Args:
        model: the device, meshed.
        x_dep: the strip's half-width about x = 0, in nm.
        gas: the name of the gas, by default the first.
    """
    reach = fields.thickness(x_dep, "x_dep")
    name = gas_named(model.device, gas).name
    inside = {
        key: (abs(sheet.points[:, 0]) < reach) & (key == name)
        for key, sheet in model.discrete.space.gases.items()
    }
    (left, right), *_ = model.device.geometry.bounds
    if not inside[name].any():
        raise InputError(f"x_dep = {x_dep!r} depletes no node. Give a half-width, in nm, about x = 0.")
    problem = model.discrete.gas_problem(mirrored=left == -right)
    return _limit(model, problem, problem.nodes.gather(inside), gas)


@one_thread()
@progress.step("response functions")
def _limit(model: Model, problem: GasProblem, depleted: Mask, gas: str | None) -> Limit:
    device = model.device
    name = gas_named(model.device, gas).name
    linear = Linearised(problem, depleted)
    nodes = linear.problem.nodes
    metallic = not depleted.any()
    density_per_volt = linear.problem.signs * linear.problem.curves.capacitance / nodes.weights * PER_NM2

    def shown(shifted_potential: Floats) -> Floats:
        return (shifted_potential * (density_per_volt if metallic else depleted))[nodes.index[name]]

    gate_responses = np.array([linear.to_gates(unit) for unit in np.eye(terminal_count(device))]).reshape(
        -1, len(depleted)
    )
    loads = parameter_loads(device)
    loads["dopants"] = loads["dopants"] * REFERENCE_DOPANTS
    return Limit(
        "density" if metallic else "potential",
        nodes.sheets[name].points,
        shown(linear.at_zero),
        {
            name: shown(shifted_potential)
            for name, shifted_potential in zip(terminal_names(device), gate_responses, strict=False)
        },
        {key: shown(linear.to_loads(coefficients)) for key, coefficients in loads.items()},
        model,
        linear,
        gate_responses,
        depleted | metallic,
    )
