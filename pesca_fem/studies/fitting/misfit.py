"""How far a device is from measurements, and how that changes with its parameters.

A pinch-off line is m(V, p) = 0, for the overdrive m, the voltages V and the parameters p. If a measured point
meets it after a step s on all the measured gates, its distance from the line and the derivative of that are

    r = −s Σ (∂m/∂V) / |∂m/∂V|,     ∂r/∂p = (∂m/∂p) / |∂m/∂V|.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Floats
from ...device import Device
from ...device.parts.lookup import main_dopants
from ...device.parts.probes import is_point
from ...device.parts.terminals import gate_direction
from ...model import Model
from ...model.changes import change_between
from ...model.pinch_off import assess_crossing, solution_at_pinch_off
from ...problem.crossing import Crossing, breakdown_voltage, find_crossing
from ...problem.loads import WaferChange
from ...problem.nonlinear import NonlinearProblem
from ...problem.places import place_keywords, place_of
from ...reduced.problem import ReducedProblem
from ...solver.agreement import Settled
from ...solver.problem import State
from ..linear_limits.responses import REFERENCE_DOPANTS, Linearised
from .calibration import HallBar
from .measurements import Measurements
from .parameters import SCALES, load_of, shifted_gates
from .reduction import reduced_near


def wafer_change(device: Device, dopants: float, loads: list[str], steps: Floats) -> WaferChange:
    changes: dict[str, Any] = {}
    for name, step in zip(loads, steps.tolist(), strict=True):
        if name == "dopants":
            changes[name] = 1 + step * REFERENCE_DOPANTS / dopants
        elif name in SCALES:
            changes[name] = step
        else:
            changes["offset"] = changes.get("offset", 0.0) + step * shifted_gates(device, name)
    return WaferChange(**changes)


class Misfit:
    """For steps from the model's own values of the `loads`, it gives a row (r, ∂r/∂p) for each point.

    r is the distance in V from the model's line, positive on the side of higher voltage. Each search starts
    where the last ended, or at first where that of an `earlier` misfit did.
    """

    def __init__(self, model: Model, data: Measurements, loads: list[str], earlier: "Misfit | None") -> None:
        device = model.device
        self.model = model
        self._data = data
        self._names = loads
        self._full = model.discrete.gas_problem()
        self._problem: NonlinearProblem = self._full
        places = {name: place_of(self._full, **place_keywords(name)) for name in set(data.probes)}
        self._places = [places[name] for name in data.probes]
        self._gates = np.array([gate_direction(device, names) for names in data.gates])
        self._loads = [load_of(device, name) for name in loads]
        self.steps: Floats = np.zeros(len(data.probes)) if earlier is None else earlier.steps.copy()
        shares_mesh = earlier is not None and earlier.model.mesh.tagged is model.mesh.tagged
        self.found: dict[int, Crossing] = dict(earlier.found) if earlier and shares_mesh else {}

    def __call__(self, steps: Floats) -> Floats:
        change = wafer_change(self.model.device, main_dopants(self.model.device), self._names, steps)
        problem = self._problem.with_wafer(change) if steps.any() else self._problem
        return np.array([self._row(problem, number) for number in range(len(self.steps))])

    def _crossing(self, problem: NonlinearProblem, number: int) -> Crossing:
        place = self._places[number]
        diagonal = self._gates.sum(axis=0)
        base = self._data.voltages[number] + self.steps[number] * diagonal
        start = self.found[number].settled.solved if number in self.found else None
        if start is None or len(start) != len(problem.signs):
            start = problem.settle_afresh(base).solved if isinstance(problem, ReducedProblem) else None
        if isinstance(problem, ReducedProblem):
            place = problem.lumped_place(place)
        found = find_crossing(
            problem, place, base, diagonal, breakdown_voltage(problem, diagonal, place.gas), start
        )
        self.found[number] = found
        self.steps[number] += found.step
        return found

    def _row(self, problem: NonlinearProblem, number: int) -> Floats:
        found = self._crossing(problem, number)
        conditions = problem.curves.conditions(found.settled.solved)
        weights = self._places[number].weights(found.sample)
        if isinstance(problem, ReducedProblem):
            weights = weights @ problem.groups.members

        def at_sample(change: State) -> float:
            return float(weights @ problem.curves.shifted_potential(change))

        by_gates = [at_sample(problem.gate_response(conditions, gate)) for gate in self._gates]
        by_parameters = [at_sample(problem.response(conditions, load)) for load in self._loads]
        overdrive = -self.steps[number] * sum(by_gates)
        return np.array([overdrive, *by_parameters]) / np.linalg.norm(by_gates)

    def changes_towards(self, others: Sequence[Device]) -> Floats:
        """After a call at zero steps, the change of each r for each of some devices that are within reach."""
        rows = []
        for number, place in enumerate(self._places):
            crossing = assess_crossing(
                self.model.discrete, self._full, place, self.found[number], self._gates.sum(axis=0)
            )
            of_step = crossing.derivatives()
            assert of_step is not None
            changes = [change_between(self.model.device, other, of_step) for other in others]
            rows.append(-np.array(changes) / np.linalg.norm(self._gates @ of_step.voltages))
        return np.array(rows)

    def reduce(self) -> None:
        """From now on use a reduced model, if one can be made. A few points are solved in full for it."""
        voltages = self._data.voltages
        ends = {*voltages.argmin(axis=0), *voltages.argmax(axis=0), len(voltages) // 2}
        known = [(self._places[number], self._crossing(self._full, number)) for number in ends]
        held = np.eye(voltages.shape[1])[(np.ptp(voltages, axis=0) > 0) & ~self._gates.any(axis=0)]
        diagonal = self._gates.sum(axis=0)

        def snapshots(reduced: ReducedProblem, seed: int) -> list[Settled]:
            return [reduced.settle_afresh(each) for each in voltages + np.outer(self.steps, diagonal)]

        directions = np.vstack([self._gates, held])
        reduced = reduced_near(self.model.discrete, self._full, known, directions, snapshots, self._names)
        if reduced:
            self._problem = reduced
            self.found = {}

    def review_walls(self) -> None:
        """After a call at zero steps, warn if walls or the floor shift the point with the largest voltage."""
        number = int(abs(self._data.voltages).sum(axis=1).argmax())
        solution_at_pinch_off(self.model.discrete, self._full, self._places[number], self.found[number])

    def in_metallic_limit(self) -> Floats:
        """The rows at zero steps, for point probes. Others close only after much gas has gone, and get 0."""
        probes = self.model.device.probes
        rows = np.zeros((len(self.steps), 1 + len(self._loads)))
        used = [
            n for n, name in enumerate(self._data.probes) if isinstance(name, str) and is_point(probes[name])
        ]
        if not used:
            return rows
        linear = Linearised(self._full, np.zeros(len(self._full.signs), dtype=bool))
        gates = np.array([linear.to_gates(gate) for gate in self._gates])
        slopes = np.array([linear.to_loads(load) for load in self._loads])
        for number in used:
            row = self._places[number].sampling
            shifted_potential = linear.at_zero + linear.to_gates(self._data.voltages[number])
            rows[number] = np.append(row @ shifted_potential, row @ slopes.T) / max(
                np.linalg.norm(row @ gates.T), 1e-300
            )
        return rows


class HallMisfit:
    """The same for a Hall density, whose one residual is relative."""

    def __init__(self, bar: HallBar, measured: float, dopants: float, loads: list[str]) -> None:
        self._bar = bar
        self._measured = measured
        self._dopants = dopants
        self._names = loads

    def __call__(self, steps: Floats) -> Floats:
        device = self._bar.device
        loads = {name: load_of(device, name) for name in self._names}
        density, slopes = self._bar(wafer_change(device, self._dopants, self._names, steps), loads)
        row = [density - self._measured, *slopes.values()]
        return np.array([row]) / self._measured
