"""The voltage at which two charge states have equal energy.

Their difference ΔE is nearly linear in the voltage. Since dE/dQ = −v for a dot's electrons Q and Fermi level
v, its slope is about −ΔQ · dv/dV. That gives the first step, and secants the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ... import progress
from ...arrays import Floats
from ...device.parts.terminals import Carriers, Voltages, applied_voltages, fixed_carriers, gate_direction
from ...errors import InputError, SolveError, warn
from ...model import Model
from ...problem.crossing import breakdown_voltage
from ...problem.gas_problem import GasProblem
from ...solution import Solution
from ...solver.agreement import Settled
from ...solver.linear_step import linear_step
from ...solver.problem import Accuracy, Loads, loosened
from ...threads import one_thread
from .first_carrier import first_carrier_doubt

_MOST_STEPS = 40
_SETTLED = 2e-4  # V; the error that a last step of this size leaves is a hundred times smaller
_PRECISION = 1e-7
_LEAST_ARM = 1e-7


@dataclass(frozen=True)
class Transition:
    """The `voltage` (V) at which two states have equal energy, and the `solution` of the second there.

    `slope` (eV/V) is the rate at which the second state's energy changes against the first's.
    """

    voltage: float
    slope: float
    solution: Solution = field(repr=False, compare=False)

    def __float__(self) -> float:
        return self.voltage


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
) -> Transition:
    """The voltage on the gates in `sweep` at which the dots' numbers `before` and `after` have equal energy.

    Both name the same dots, and the others are open to the leads. Other gates are at `voltages` (V), or 0 V.
    It raises `SolveError` if the gates cannot bring the two energies together.
    """
    device = model.device
    full = model.discrete.gas_problem(field)
    first = fixed_carriers(device, before)
    second = fixed_carriers(device, after)
    if (np.isnan(first) != np.isnan(second)).any() or np.array_equal(first, second, equal_nan=True):
        raise InputError(
            f"{before} and {after} are no transition. Name the same dots in both, "
            "and change at least one number."
        )
    direction = gate_direction(device, sweep, voltages)
    base = applied_voltages(device, voltages) * (direction == 0)
    problems = full.closed(first), full.closed(second)
    limit = breakdown_voltage(full, direction, next(iter(full.nodes.sheets)))
    with loosened(full.linear.cold.backend, _PRECISION):
        step, slope, settled = _search(problems, base, direction, limit)
    there = base + step * direction
    settled = problems[1].settle(there, settled.solved)
    doubt = first_carrier_doubt(device, (first == 0) != (second == 0))
    if doubt:
        warn(doubt)
    return Transition(step, slope, model.discrete.reviewed_solution(problems[1], there, settled))


def _search(
    problems: Sequence[GasProblem], base: Floats, direction: Floats, limit: float
) -> tuple[float, float, Settled]:
    """The step along `direction`, the slope of ΔE there, and the second state nearby."""
    # At 0 V the leads might reach into the dots, and a barrier's voltage would press the carriers to the
    # rims. So the swept gates start where the most attractive of the others is.
    gates = len(problems[0].device.gates)
    sign = float(problems[0].dot_signs[0])
    others = base[:gates][base[:gates] != 0]
    step = sign * float(max(sign * others, default=0))
    states = list[Settled]()
    last = None
    bracket = {}
    for _ in range(_MOST_STEPS):
        there = base + step * direction
        starts = [state.solved for state in states]
        first = problems[0].settle(there, starts[0]) if starts else problems[0].settle_afresh(there)
        states = [first, problems[1].settle(there, starts[1] if starts else first.solved)]
        gap = problems[1].energy(states[1], states[0])
        slope = _slope(problems, states, direction) if last is None else (gap - last[1]) / (step - last[0])
        if abs(slope) < _LEAST_ARM:
            break
        if abs(gap / slope) < _SETTLED:
            return step - gap / slope, slope, states[1]
        last = (step, gap)
        bracket[gap > 0] = step
        step = float(np.clip(step - gap / slope, -limit, limit))
        if len(bracket) == 2 and not min(bracket.values()) < step < max(bracket.values()):
            step = sum(bracket.values()) / 2
        if step == last[0]:
            break
    raise SolveError(
        f"the two states still differ by {1e3 * gap:.3g} meV at {step:+.3g} V. "
        "The swept gates are screened, or act "
        "alike on both. Sweep another gate, or choose numbers nearer to those of the open dots."
    )


def _slope(problems: Sequence[GasProblem], states: Sequence[Settled], direction: Floats) -> float:
    """Each dot's dv/dV is the mean over the states in which it is not empty."""
    shifts, counts = np.zeros((2, len(problems[0].dots)))
    for problem, settled in zip(problems, states, strict=True):
        conditions = problem.curves.conditions(settled.solved).homogeneous
        coefficients = problem.terminal_coefficients(direction)
        loads = linear_step(
            problem.backend, conditions, Loads(coefficients, dots=problem.closed_dots(0)), Accuracy.ROUGH
        )[1]
        shifts += loads.coefficients[-len(shifts) :]
        counts += ~problem.is_empty
    added = problems[0].dot_signs * np.nan_to_num(problems[1].carriers - problems[0].carriers)
    return float(-added @ (shifts / np.maximum(counts, 1)))
