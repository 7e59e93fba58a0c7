"""How far a device is from measured transitions, and how that changes with its parameters.

Two charge states differ in energy by ΔE, which is zero on their line. A point lies at the distance

    r = ΔE / |∂ΔE/∂V|

from it, over the swept gates. Each state has the least energy, so its carriers can be held as they are while
a load changes. ΔE then changes by −Δq · δU, for the electrons Δq by which the two differ.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices
from ...device import Device
from ...errors import collecting_warnings, warn
from ...model import Model, OperatingPoint
from ...problem.gas_problem import GasProblem
from ...solver.problem import NodeConditions, loosened
from ..dots.advice import first_carrier_doubt
from ..few.meshes import model_for_waves
from ..few.transition import quantum_gap
from .parameters import Parameter, load_of
from .transitions import LineRows, MeasuredLine
from .variants import Values, Variants

_PRECISION = 1e-7


class _Gap(NamedTuple):
    """ΔE in eV, and its `weights` on the potential of a `problem`'s gas nodes under these `conditions`."""

    energy: float
    weights: Floats
    problem: GasProblem
    conditions: NodeConditions


class TransitionMisfit:
    """The lines of a `model`. Its solves start from those of an `earlier` one on the same mesh."""

    def __init__(self, model: Model, is_quantum: bool, earlier: "TransitionMisfit | None" = None) -> None:
        self.model = model
        self._is_quantum = is_quantum
        self._open = model.discrete.gas_problem()
        is_same_mesh = earlier is not None and np.array_equal(
            earlier.model.mesh.tagged.points, model.mesh.tagged.points
        )
        self.partitions: dict[bytes, Indices] = dict(earlier.partitions) if earlier and is_same_mesh else {}
        self._memory: dict[str, object] = {}
        self._responses: dict[tuple[bytes, ...], Floats] = {}

    def rows(self, lines: list[MeasuredLine], loads: list[str], is_checked: bool = False) -> Floats:
        """(r, ∂r/∂p) for each point. r is in V, and positive on the side of higher voltage."""
        fullest = max(lines, key=lambda line: np.nansum(line.after))
        with loosened(self._open.linear.cold.backend, _PRECISION):
            return np.vstack([self._rows(line, loads, is_checked and line is fullest) for line in lines])

    def _rows(self, line: MeasuredLine, loads: list[str], is_checked: bool) -> Floats:
        device = self.model.device
        middle = line.voltages.mean(axis=0)
        gap = (self._quantum_gap if self._is_quantum else self._mean_field_gap)(line, middle, is_checked)
        directions = line.directions(device)
        by_gates = np.array([self._change(gap, each, is_wafer=False) for each in directions])
        by_loads = [self._change(gap, load_of(device, name), is_wafer=True) for name in loads]
        along_axes = (line.voltages - middle) @ directions.T / directions.sum(axis=1)
        energies = gap.energy + along_axes @ by_gates
        steepness = np.linalg.norm(by_gates) * np.sign(by_gates[abs(by_gates).argmax()])
        return np.column_stack([energies, np.tile(by_loads, (len(energies), 1))]) / steepness

    def _change(self, gap: _Gap, source: Floats, is_wafer: bool) -> float:
        """For a change of the voltages, or of loads that act during the cooldown too."""
        conditions = gap.conditions
        key = source.tobytes(), conditions.held.tobytes(), conditions.capacitance.tobytes()
        if key not in self._responses:
            respond = gap.problem.response if is_wafer else gap.problem.gate_response
            self._responses[key] = respond(conditions, source).potential
        return float(gap.weights @ self._responses[key])

    def _mean_field_gap(self, line: MeasuredLine, voltages: Floats, is_checked: bool) -> _Gap:
        states = []
        start = next(reversed(self.partitions.values()), None)
        for numbers in line.before, line.after:
            key = line.before.tobytes() + numbers.tobytes()
            start = self.partitions.get(key, start)
            problem = self._open.closed(numbers)
            if start is None or len(start) != len(problem.signs):
                states.append(problem.settle_afresh(voltages))
            else:
                states.append(problem.settle(voltages, start))
            start = self.partitions[key] = states[-1].solved
        before, after = states
        if is_checked:
            self.model.discrete.reviewed_solution(problem, voltages, after)
        all_empty = NodeConditions.grounded(np.zeros(len(problem.signs), dtype=bool))
        return _Gap(
            problem.energy(after, before), before.state.charge - after.state.charge, self._open, all_empty
        )

    def _quantum_gap(self, line: MeasuredLine, voltages: Floats, is_checked: bool) -> _Gap:
        point = OperatingPoint(
            self.model.discrete, self._open, voltages, is_checked=is_checked, memory=self._memory
        )
        gap = quantum_gap((line.before, line.after), point)
        assert gap.reading is not None
        problem = gap.point.problem
        weights = np.asarray(gap.reading().functional(problem).on_potential)
        return _Gap(gap.value, weights, problem, problem.curves.conditions(gap.point.settled.solved))


class TransitionChip:
    """What a `Chip` is for pinch-offs. Its stand-in is linear, since the lines nearly are in every load."""

    is_exact = False

    def __init__(
        self,
        source: Device | Model,
        data: LineRows,
        parameters: list[Parameter],
        reference: Device,
        is_quantum: bool,
    ) -> None:
        self._variants = Variants(source, parameters, reference, model_for_waves if is_quantum else Model)
        self._data = data
        self._parameters = parameters
        self._names = [each.name for each in self._variants.loads]
        self._is_quantum = is_quantum
        self._linear: tuple[Device, Floats] | None = None
        self._latest: TransitionMisfit | None = None

    def rough(self, anchor: Values, values: Values, is_near: bool) -> Floats:
        if self._linear is None:
            with collecting_warnings():
                model = self._variants.model(anchor, coarse=not self._is_quantum)
                self._linear = model.device, self._rows(TransitionMisfit(model, self._is_quantum))
        device, rows = self._linear
        return np.column_stack([rows[:, 0] + rows[:, 1:] @ self._variants.steps(device, values), rows[:, 1:]])

    def metallic(self, anchor: Values) -> Floats:
        return self.rough(anchor, anchor, False)

    def exact(self, values: Values) -> Floats:
        variants = self._variants
        self._latest = misfit = TransitionMisfit(variants.model(values), self._is_quantum, self._latest)
        rows = self._rows(misfit, is_checked=True)
        columns = dict(zip(self._names, rows[:, 1:].T, strict=True))
        with collecting_warnings():
            for each in variants.shapes:
                columns[each.name] = variants.by_shape(each, values, misfit.model, rows[:, 0], self.residuals)
        gains_first = np.any([(line.before == 0) != (line.after == 0) for line in self._data.lines], axis=0)
        doubt = first_carrier_doubt(variants.drawn, gains_first)
        if doubt and not self._is_quantum:
            warn(doubt)
        return np.column_stack([rows[:, 0], *(columns[each.name] for each in self._parameters)])

    def on_other_mesh(self, values: Values) -> Floats:
        count = sum(len(line.voltages) for line in self._data.lines)
        return self._variants.on_other_mesh(values, count, self.residuals)

    def residuals(self, model: Model) -> Floats:
        misfit = TransitionMisfit(model, self._is_quantum, self._latest)
        return self._without_unknown_shifts(misfit.rows(self._data.lines, []))[:, 0]

    def _rows(self, misfit: TransitionMisfit, is_checked: bool = False) -> Floats:
        return self._without_unknown_shifts(misfit.rows(self._data.lines, self._names, is_checked))

    def _without_unknown_shifts(self, rows: Floats) -> Floats:
        """Lines whose numbers are unknown may shift together. A load does no more than that to them."""
        shifts = self._data.unknown_shifts
        if not shifts.size:
            return rows
        rows[:, 0] -= shifts @ np.linalg.lstsq(shifts, rows[:, 0])[0]
        rows[shifts.any(axis=1), 1:] = 0
        return rows
