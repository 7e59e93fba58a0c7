"""The voltage at which two charge states have equal energy.

Their difference ΔE is nearly linear in the voltage. Since dE/dQ = −v for a dot's electrons Q and Fermi level
v, its slope is about −ΔQ · dv/dV. That gives the first step, and secants the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ... import progress
from ...arrays import Floats
from ...device import Device
from ...device.parts.gas import carrier_sign, optional_tesla
from ...device.parts.lookup import gas_named
from ...device.parts.terminals import (
    Carriers,
    Voltages,
    applied_voltages,
    fixed_carriers,
    gate_direction,
    terminals_of,
)
from ...errors import InputError, SolveError, warn
from ...model import Model
from ...problem.crossing import breakdown_voltage
from ...problem.gas_problem import GasProblem
from ...results import Report
from ...solution import AtSolution, Solution
from ...solution.summary import solution_data
from ...solver.agreement import Settled
from ...solver.problem import Accuracy, loosened
from ...solver.roots import RootSearch
from ...threads import one_thread
from ..common.spelling import gates_text
from .advice import first_carrier_doubt, hand_over_text

_MOST_STEPS = 40
_SETTLED = 2e-4  # V; the error that a last step of this size leaves is a hundred times smaller
_PRECISION = 1e-7
_LEAST_ARM = 1e-7


@dataclass(frozen=True)
class Transition(AtSolution):
    """Where two charge states have equal energy. `plot` and `save` take its solution.

    Attributes:
        voltage: in V, on the swept gates.
        slope: in eV/V, at which the second state's energy changes against the first's.
        solution: that of the second state there. The `quantum` dots are empty in it.
        quantum: the dots whose carriers were solved as quantum mechanics. The others are in the mean field.
        error: if there are any, what mesh, lattice and basis may leave in the voltage, in V. Otherwise None.
    """

    voltage: float
    slope: float
    solution: Solution = field(repr=False, compare=False)
    _states: str = field(default="", repr=False, compare=False)
    _gates: str = field(default="", repr=False, compare=False)
    quantum: tuple[str, ...] = ()
    error: float | None = None

    def __float__(self) -> float:
        return self.voltage

    def _summary(self) -> Report:
        side = "above" if self.slope < 0 else "below"
        error = "" if self.error is None else f" ± {self.error:.1g}"
        finding = (
            f"{self._states} have equal energy at {self._gates} = {self.voltage:.5g}{error} V. "
            f"The second is lower {side} that, by {abs(self.slope):.3g} eV/V."
        )
        if self.quantum:
            finding += f"\n{hand_over_text(self.solution.device, self.quantum)} Below, those are shown empty."
        return self._summary_with(finding)

    def _data(self) -> dict[str, Any]:
        own = {"voltage": self.voltage, "slope": self.slope, "quantum": self.quantum, "error": self.error}
        return own | solution_data(self.solution)


@one_thread()
@progress.step("transition")
def transition(
    model: Model,
    sweep: str | Sequence[str],
    before: Carriers,
    after: Carriers,
    *,
    voltages: Voltages = None,
    field: float | str | None = None,
    quantum: bool = False,
) -> Transition:
    """The voltage at which two charge states of the dots have equal energy.

    Args:
        model: the device, meshed.
        sweep: the gates that share the swept voltage, as a list or joined by commas.
        before: the number in each dot that is counted, in the first state. The others are open to the leads.
        after: those of the same dots in the second.
        voltages: in V, on the other gates and contacts.
        field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
        quantum: whether to solve up to six carriers in a dot as quantum mechanics. The field then acts on
            their orbits too.

    Raises:
        SolveError: if the gates cannot bring the two energies together.
    """
    device = model.device
    first = fixed_carriers(device, before)
    second = fixed_carriers(device, after)
    if (np.isnan(first) != np.isnan(second)).any() or np.array_equal(first, second, equal_nan=True):
        raise InputError(
            f"{before} and {after} are no transition. Name the same dots in both, "
            "and change at least one number."
        )
    direction = gate_direction(device, sweep, voltages)
    base = applied_voltages(device, voltages) * (direction == 0)
    texts = f"{state_text(before)} and {state_text(after)}", gates_text(sweep)
    if quantum:
        from ..few.transition import quantum_transition

        start = _first_step(device, base)
        found = quantum_transition(model, (first, second), base, direction, start, optional_tesla(field))
        return Transition(found.step, found.slope, found.solution, *texts, found.dots, found.error)

    step, slope, problems, states = mean_field_transition(
        model.discrete.gas_problem(field), (first, second), base, direction
    )
    there = base + step * direction
    settled = problems[1].settle(there, states[1].solved)
    doubt = first_carrier_doubt(device, (first == 0) != (second == 0))
    if doubt:
        warn(doubt)
    solution = model.discrete.reviewed_solution(problems[1], there, settled)
    return Transition(step, slope, solution, *texts)


class Degeneracy(NamedTuple):
    """A `step` (V), the `slope` of ΔE there (eV/V), and the two `problems` with their `states` close by."""

    step: float
    slope: float
    problems: Sequence[GasProblem]
    states: Sequence[Settled]


def mean_field_transition(
    problem: GasProblem, numbers: tuple[Floats, Floats], base: Floats, direction: Floats
) -> Degeneracy:
    """Between two sets of `numbers`, for all dots and NaN where open, at `base` + step × `direction` (V)."""
    problems = [problem.closed(each) for each in numbers]
    limit = breakdown_voltage(problem, direction, next(iter(problem.nodes.sheets)))
    with loosened(problem.linear.cold.backend, _PRECISION):
        return _search(problems, base, direction, limit)


def state_text(carriers: Carriers) -> str:
    return ",".join(f"{dot}={number}" for dot, number in (carriers or {}).items())


def _search(problems: Sequence[GasProblem], base: Floats, direction: Floats, limit: float) -> Degeneracy:
    search = RootSearch(-limit, limit)
    step = _first_step(problems[0].device, base)
    states: list[Settled] = []
    for _ in range(_MOST_STEPS):
        states = _both_states(problems, base + step * direction, states)
        gap = problems[1].energy(states[1], states[0])
        search.record(step, gap)
        slope = search.secant_slope if len(search.trials) > 1 else _slope(problems, states, direction)
        if abs(slope) < _LEAST_ARM:
            break
        root = search.best - search.trials[search.best] / slope
        if abs(root - step) < _SETTLED:
            return Degeneracy(root, slope, problems, states)
        following = search.next_trial(root)
        if following is None:
            break
        step = following
    raise SolveError(
        f"the two states still differ by {1e3 * gap:.3g} meV at {step:+.3g} V. The swept gates are screened, "
        "or act alike on both. Sweep another gate, or choose numbers nearer to those of the open dots."
    )


def _first_step(device: Device, base: Floats) -> float:
    """The swept gates start where the most attractive of the others is.

    At 0 V the leads might reach into the dots, and a barrier's voltage would press the carriers to the rims.
    """
    sign = carrier_sign(gas_named(device, device.dots[0].gas))
    attractions = [sign * voltage for voltage in base[terminals_of(device).gates] if voltage]
    return sign * float(max(attractions, default=0))


def _both_states(
    problems: Sequence[GasProblem], voltages: Floats, earlier: Sequence[Settled]
) -> list[Settled]:
    if earlier:
        return [
            problem.settle(voltages, state.solved) for problem, state in zip(problems, earlier, strict=True)
        ]
    first = problems[0].settle_afresh(voltages)
    return [first, problems[1].settle(voltages, first.solved)]


def _slope(problems: Sequence[GasProblem], states: Sequence[Settled], direction: Floats) -> float:
    """−ΔQ · dv/dV, where each dot's dv/dV is the mean over the states in which it is not empty."""
    before, after = problems
    fermi_slopes = [
        problem.dot_response(problem.curves.conditions(settled.solved), direction, Accuracy.ROUGH)
        for problem, settled in zip(problems, states, strict=True)
    ]
    times_filled = np.sum([~before.is_empty, ~after.is_empty], axis=0)
    mean_slopes = np.sum(fermi_slopes, axis=0) / np.maximum(times_filled, 1)
    added_electrons = before.dot_signs * np.nan_to_num(after.carriers - before.carriers)
    return float(-added_electrons @ mean_slopes)
