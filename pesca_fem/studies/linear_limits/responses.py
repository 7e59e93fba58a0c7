"""The two limits in which PESCA is linear: a gas that is all metal, and one with a given part depleted.

With the partition fixed, the density of the metal and the potential of the depleted part are sums Σ s_k(x)
a_k, over the gates, the surface and the dopants. The s_k are the response functions, and each takes one
linear solve.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import progress
from ...arrays import Floats, Mask
from ...constants import PER_NM2
from ...device.parts import fields
from ...device.parts.lookup import gas_named
from ...device.parts.terminals import (
    Voltages,
    applied_voltages,
    cooldown_biases,
    gate_direction,
    terminal_count,
    terminal_names,
)
from ...errors import InputError
from ...model.model import Model
from ...problem.gas_problem import GasProblem
from ...problem.linear_device import Cooldown
from ...problem.loads import WaferChange, parameter_loads
from ...problem.places import place_of
from ...solver.problem import Loads, NodeConditions
from ...threads import one_thread

if TYPE_CHECKING:
    from ...drawing import Figure

REFERENCE_DOPANTS = 1e16  # m^-2


class Linearised:
    """A setting with its partition fixed, and the gas all metal while it cools down."""

    def __init__(self, problem: GasProblem, depleted: Mask) -> None:
        self.conditions = NodeConditions.grounded(~depleted)
        linear = problem.linear
        bias = cooldown_biases(problem.device) * linear.is_frozen
        warm = Loads(WaferChange().coefficients(problem.device, bias))
        freezing = (
            (NodeConditions.grounded(np.ones(len(depleted), dtype=bool)), warm) if linear.is_frozen else None
        )
        self.problem = GasProblem(linear, problem.ildos_map.metallic(), Cooldown(warm, freezing))
        self.at_zero = self.to_loads(warm.coefficients) - self.to_gates(bias)

    def to_loads(self, coefficients: Floats) -> Floats:
        """The shifted potential on each node for loads that act during the cooldown too."""
        return self.problem.curves.shifted_potential(self.problem.response(self.conditions, coefficients))

    def to_gates(self, voltages: Floats) -> Floats:
        return self.problem.curves.shifted_potential(self.problem.gate_response(self.conditions, voltages))


@dataclass(frozen=True, eq=False, repr=False)
class Limit:
    """A limit's `quantity` at the gas's `points` (nm): "density" (m⁻²) if metallic, else "potential" (V).

    `gates` holds its response to 1 V on each gate. `parameters` holds its response to 1 V of "surface"
    potential, 1 V of "offset" on all gates, and 1e16 m⁻² of "dopants". `at_zero` is its value for the
    device as given, with every gate at 0 V.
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

    def profile(self, voltages: Voltages = None) -> Floats:
        """The quantity at these gate voltages (V). A density may come out negative."""
        return self.at_zero + applied_voltages(self._model.device, voltages)[: len(self.gates)] @ np.array(
            list(self.gates.values())
        )

    def pinch_off(self, sweep: str | Sequence[str], probe: Any, *, voltages: Voltages = None) -> float:
        """The voltage (V) at which this limit predicts that a probe empties."""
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
        """Rows of voltages (V): each of the `values` on the gate `along`, and the pinch-off of `sweep`."""
        return np.array([(v, self.pinch_off(sweep, probe, voltages={along: float(v)})) for v in values])

    def plot(self) -> "Figure":
        """Draw the response functions of a 2D device."""
        from .figure import plot_limit

        return plot_limit(self, self._model.device)

    def __repr__(self) -> str:
        return f"<Limit: the {self.quantity}'s response to {', '.join([*self.gates, *self.parameters])}>"


def metallic_limit(model: Model, *, gas: str | None = None) -> Limit:
    """The response functions s of a gas that is a metal everywhere. It is exact until any of it depletes."""
    problem = model.discrete.gas_problem()
    return _limit(model, problem, np.zeros(len(problem.nodes.dofs), dtype=bool), gas)


def depleted_limit(model: Model, x_dep: float | str, *, gas: str | None = None) -> Limit:
    """The potential in a gas that is depleted for |x| < `x_dep` (nm), and a metal beyond."""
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
