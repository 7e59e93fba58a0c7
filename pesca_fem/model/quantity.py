"""Numbers that a model can be asked for, for `converge`, `adapt` and `batch`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..constants import PER_NM2
from ..device import Device
from ..device.parts.lookup import probe_at
from ..device.parts.terminals import Voltages, applied_voltages, gate_direction
from ..errors import choose
from ..fem.indicators import Indicators
from ..problem.adjoint import goal_indicators, weighed
from ..problem.conductors import Conductors
from ..problem.wires import with_wires
from ..studies.pinch_off.voltage import find_pinch_off, solution_at_pinch_off
from ..threads import one_thread
from .model import Model

# The value, and the way to its error indicators, which cost further solves.
Assessment = tuple[float, Callable[[], Indicators]]


@dataclass(frozen=True)
class Quantity:
    """A function of a model, with a `name` and a `unit`, that knows where its own error comes from.

    In each constructor, `voltages` (V) and `field` (T) are as for `Model.solve`. `assess` is how
    the studies get the value together with its error indicators.
    """

    name: str
    unit: str
    assess: Callable[[Model], Assessment]

    @one_thread()
    def __call__(self, model: Model) -> float:
        return self.assess(model)[0]

    def __repr__(self) -> str:
        return f"<Quantity: {self.name}, in {self.unit}>"

    @classmethod
    def density(
        cls, probe: Any, voltages: Voltages = None, *, field: float | str | None = None
    ) -> "Quantity":
        """The density at a probe, in m⁻²."""
        return cls(
            f"density at {_named(probe)}",
            "m^-2",
            lambda model: _at_probe(model, probe, voltages, field, True),
        )

    @classmethod
    def potential(
        cls, probe: Any, voltages: Voltages = None, *, field: float | str | None = None
    ) -> "Quantity":
        """The potential at a probe, in V."""
        return cls(
            f"potential at {_named(probe)}",
            "V",
            lambda model: _at_probe(model, probe, voltages, field, False),
        )

    @classmethod
    def pinch_off(
        cls,
        sweep: str | Sequence[str],
        probe: Any = None,
        *,
        between: Sequence[Any] | None = None,
        voltages: Voltages = None,
        field: float | str | None = None,
    ) -> "Quantity":
        """A pinch-off voltage in V, with the arguments of `pinch_off`."""

        def assess(model: Model) -> Assessment:
            place, found = find_pinch_off(model, sweep, probe, between, voltages, field)
            problem = model.discrete.gas_problem(field)
            solution_at_pinch_off(model, problem, place, found)

            def errors() -> Indicators:
                curves = problem.curves
                row = place.sampling[[found.sample]].toarray().ravel()
                response = problem.gate_response(
                    curves.conditions(found.settled.solved), gate_direction(model.device, sweep)
                )
                row /= row @ curves.shifted_potential(response)
                point = problem.operating_point(found.voltages, found.settled)
                return goal_indicators(model, point, row, row / curves.capacitance)

            return found.step, errors

        return cls(
            f"pinch-off of {' to '.join(map(_named, [probe] if between is None else between))}", "V", assess
        )

    @classmethod
    def capacitance(
        cls, first: str, second: str, voltages: Voltages = None, *, field: float | str | None = None
    ) -> "Quantity":
        """An entry of the Maxwell matrix, by its labels: in F, or in F/m for a 2D device."""

        def assess(model: Model) -> Assessment:
            conductors = Conductors(model, model.solve(voltages, field=field, exact=True))
            row, column = (
                conductors.names.index(choose(n, conductors.names, "conductor")) for n in (first, second)
            )
            potential, charges = conductors.raised(column)

            def errors() -> Indicators:
                solver = conductors.problem.linear.cold
                dual = conductors.unit * conductors.raised(row)[0]
                return weighed(model, [(solver, potential, dual, np.zeros(model.mesh.tagged.fill.shape))])

            return float(charges[row]), errors

        return cls(f"capacitance of {first} to {second}", "F", assess)


def _named(probe: Any) -> str:
    return probe if isinstance(probe, str) else f"the probe at {probe}"


def _at_probe(model: Model, where: Any, voltages: Voltages, field: Any, of_density: bool) -> Assessment:
    problem = model.discrete.gas_problem(field)
    reader = problem.reader(probe_at(model.device, where))
    point = problem.at(applied_voltages(model.device, voltages))
    quantum = with_wires(problem, point.voltages, point.settled)
    if quantum.wires:
        problem = quantum.problem
        point = problem.operating_point(point.voltages, quantum.settled)
    if not point.is_reviewed:
        model.discrete.reviewed_solution(problem, point.voltages, point.settled)
        point.is_reviewed = True
    values = problem.readings(point.settled)
    density, potential = reader.read(*values)

    def errors() -> Indicators:
        row = reader.row(*values)
        weights = (0 * row, row * PER_NM2 / problem.nodes.weights) if of_density else (row, 0 * row)
        return goal_indicators(model, point, *weights)

    return float(density if of_density else potential), errors


def name_and_unit(quantity: Callable[[Model], float], device: Device) -> tuple[str, str]:
    """A quantity's name and unit."""
    if isinstance(quantity, Quantity):
        return quantity.name, quantity.unit + "/m" * (quantity.unit == "F" and device.dimension == 2)
    return getattr(quantity, "__name__", "value").strip("<>"), ""
