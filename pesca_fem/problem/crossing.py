"""Find where, on a straight line through gate voltages, a place loses its last carriers.

Along V = base + s · direction, the overdrive m(s) is monotone, and linear for as long as the partition stays.
So Newton's step s − m / m′ ends exactly.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..device.parts.terminals import moved_terminals
from ..errors import SolveError
from ..solver.agreement import Settled
from ..solver.linear_step import linear_step
from ..solver.problem import Accuracy, NodeConditions
from ..solver.roots import RootSearch
from .nonlinear import NonlinearProblem
from .places import Place

_MOST_GUESSES = 25
_MOST_SETBACKS = 4
_MOST_STEPS = 200
_ITERATIVE_PRECISION = {2: 1e-7, 3: 1e-5}  # V, by dimension
_DIRECT_PRECISION = 1e-9  # V
_BREAKDOWN_FIELD = 1.0  # V/nm, above that of any dielectric
_LEAST_REACH = 10.0  # V


class Crossing(NamedTuple):
    """At `voltages` = base + `step` × direction, the place's `sample` has just emptied.

    `slope` is the change of that sample's shifted potential for 1 V on the gate that moves most.
    """

    step: float
    voltages: Floats
    settled: Settled
    sample: int
    slope: float


def breakdown_voltage(problem: NonlinearProblem, direction: Floats, gas: str) -> float:
    """A voltage that the swept gates cannot pass in any real device."""
    geometry = problem.device.geometry
    swept = [name for name in moved_terminals(problem.device, direction) if name not in geometry.contacts]
    distance = min((geometry.gates[name].distance(geometry.gases[gas]) for name in swept), default=0)
    return max(_LEAST_REACH, _BREAKDOWN_FIELD * distance)


def find_crossing(
    problem: NonlinearProblem,
    place: Place,
    base: Floats,
    direction: Floats,
    limit: float,
    start: Indices | None = None,
) -> Crossing:
    """The state in which a place has just closed.

    Args:
        problem: that which is solved.
        place: the probe or the channel.
        base: the voltages at step zero, in V.
        direction: their change for a step of one, in V.
        limit: the largest step, either way.
        start: a partition that is nearly right at step zero.
    """
    if start is None:
        step, guess, solves = _first_guess(problem, place, base, direction, limit)
        settled = problem.settle_afresh(base + step * direction, guess)
    else:
        step = 0.0
        solves = 0
        settled = problem.settle(base, start)

    is_iterative = problem.backend.is_iterative
    precision = _ITERATIVE_PRECISION[problem.device.dimension] if is_iterative else _DIRECT_PRECISION
    search = RootSearch(-limit, limit)
    closed: Crossing | None = None  # the latest state in which the place is empty
    for _ in range(_MOST_STEPS):
        slopes = _slopes(problem, problem.curves.conditions(settled.solved), direction)
        solves += settled.iterations + 1
        overdrives = problem.overdrive(settled.shifted_potential)
        search.record(step, place.overdrive(overdrives))
        is_open = search.trials[step] > 0
        newton_step, sample = place.shift(overdrives, slopes)
        if not is_open:
            slope = (place.sampling[[sample]] @ slopes).item() / abs(direction).max()
            closed = Crossing(step, base + step * direction, settled, sample, slope)

        # In the noise of an iterative solve, the bracket may close while the place is open.
        tolerance = precision * max(1, abs(step))
        has_arrived = not is_open and abs(newton_step) <= tolerance
        if closed and (has_arrived or search.bracket_width <= tolerance):
            return closed._replace(settled=closed.settled._replace(iterations=solves))

        # The aim is a hair to the depleted side, so that the solution shows the place empty.
        following = search.next_trial(step + newton_step - place.sign * tolerance / 4)
        if following is None:
            raise SolveError(_out_of_reach(problem, place, direction, step, is_open))
        predicted = problem.curves.locate(settled.shifted_potential + (following - step) * slopes)
        step = following
        settled = problem.settle(base + step * direction, predicted)
    raise SolveError(f"the pinch-off of {place.label} was not found; it lies near {search.best:g} V.")


def _slopes(problem: NonlinearProblem, conditions: NodeConditions, direction: Floats) -> Floats:
    """The change of each node's shifted potential for a step of one, in V."""
    return problem.curves.shifted_potential(problem.gate_response(conditions, direction, Accuracy.ROUGH))


def _first_guess(
    problem: NonlinearProblem, place: Place, base: Floats, direction: Floats, limit: float
) -> tuple[float, Indices | None, int]:
    """Swap PESCA's partition and move the voltage together.

    Returns the step, the partition and the solves.
    """
    if problem.has_closed_dots:  # an unguarded swap could leave a dot no node to hold its charge
        return 0.0, None, 0
    curves = problem.pesca.curves
    step = 0.0
    partition = curves.filled
    seen = set[bytes]()
    fewest_swaps = np.inf
    setbacks = 0
    while partition.tobytes() not in seen and len(seen) < _MOST_GUESSES and setbacks < _MOST_SETBACKS:
        seen.add(partition.tobytes())
        conditions = curves.conditions(partition)
        loads = problem.loads(base + step * direction)
        state, _ = linear_step(problem.backend, conditions, loads, Accuracy.ROUGH)
        shifted_potential = curves.shifted_potential(state)
        slopes = _slopes(problem, conditions, direction)
        newton_step, _ = place.shift(problem.signs * shifted_potential, slopes)
        following = float(np.clip(step + newton_step, -limit, limit))

        # The deciding node is a tie, and goes to the depleted side.
        swapped = curves.locate(shifted_potential + (following - step) * slopes - problem.signs * 1e-12)
        # Rough solves never settle a wide area that is close to its threshold.
        swaps = int(np.count_nonzero(swapped != partition))
        if problem.backend.is_iterative and swaps >= fewest_swaps:
            setbacks += 1
        fewest_swaps = min(swaps, fewest_swaps)
        step = following
        partition = swapped
    return step, partition, 2 * len(seen)


def _out_of_reach(
    problem: NonlinearProblem, place: Place, direction: Floats, step: float, is_open: bool
) -> str:
    gates = ", ".join(moved_terminals(problem.device, direction))
    state = "there are still carriers" if is_open else "there are no carriers to remove, even"
    return (
        f"sweeping {gates} cannot pinch off {place.label}: {state} at {step:+g} V. "
        "It is screened or too far away; sweep another gate, or change the other voltages."
    )
