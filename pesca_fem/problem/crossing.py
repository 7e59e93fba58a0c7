"""Find where, on a straight line through gate voltages, a place loses its last carriers.

Along V = base + s · direction, the overdrive m(s) is monotone, and linear for as long as the partition stays.
So Newton's step s − m / m′ ends exactly. One that leaves the bracket of the root is replaced by bisection.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..device.parts.terminals import terminal_names
from ..errors import SolveError
from ..solver.agreement import Settled
from ..solver.linear_step import linear_step
from ..solver.problem import Accuracy
from .nonlinear import NonlinearProblem
from .places import Place

_MOST_GUESSES = 25
_MOST_SETBACKS = 4
_MOST_STEPS = 200
_PRECISION = {2: 1e-7, 3: 1e-5}  # V, by dimension, with an iterative back end
_BREAKDOWN = 1.0  # V/nm, above that of any dielectric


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
    names = [name for name, share in zip(terminal_names(problem.device), direction, strict=False) if share]
    swept = [geometry.gates[name] for name in names if name not in geometry.contacts]
    return max(10.0, _BREAKDOWN * min((body.distance(geometry.gases[gas]) for body in swept), default=0))


def find_crossing(
    problem: NonlinearProblem,
    place: Place,
    base: Floats,
    direction: Floats,
    limit: float,
    start: Indices | None = None,
) -> Crossing:
    """Search steps within ±`limit`. `start` is a partition that is nearly right at step zero."""
    curves = problem.curves
    if start is None:
        step, guess, solves = _guess(problem, place, base, direction, limit)
        settled = problem.settle_afresh(base + step * direction, guess)
    else:
        step = 0.0
        solves = 0
        settled = problem.settle(base, start)
    low = -np.inf
    high = np.inf
    tolerance = _PRECISION[problem.device.dimension]
    tolerance = tolerance if problem.backend.is_iterative else 1e-9
    closed: Crossing | None = None  # the latest state in which the place is empty
    for _ in range(_MOST_STEPS):
        # Newton's step from this state, which also narrows the bracket.
        slopes = curves.shifted_potential(
            problem.gate_response(curves.conditions(settled.solved), direction, Accuracy.ROUGH)
        )
        overdrives = problem.overdrive(settled.shifted_potential)
        shift, sample = place.shift(overdrives, slopes)
        is_open = place.overdrive(overdrives) > 0
        low, high = (low, step) if is_open == (place.sign > 0) else (step, high)
        solves = solves + settled.iterations + 1
        near = tolerance * max(1, abs(step))
        if not is_open:
            slope = (place.sampling[[sample]] @ slopes).item() / abs(direction).max()
            closed = Crossing(step, base + step * direction, settled, sample, slope)
        # In the noise of an iterative solve, the bracket may close while the place is open.
        if closed and (high - low <= near or (not is_open and abs(shift) <= near)):
            return closed._replace(settled=closed.settled._replace(iterations=solves))
        if high == -limit or low == limit:
            raise SolveError(_out_of_reach(problem, place, direction, step, is_open))
        # The aim is a hair to the depleted side, so that the solution shows the place empty.
        following = float(np.clip(step + shift - place.sign * near / 4, -limit, limit))
        if not low < following < high:
            following = (max(low, -limit) + min(high, limit)) / 2
        predicted = curves.locate(settled.shifted_potential + (following - step) * slopes)
        step = following
        settled = problem.settle(base + following * direction, predicted)
    raise SolveError(f"the pinch-off of {place.label} was not found; it lies between {low:g} and {high:g} V.")


def _guess(
    problem: NonlinearProblem, place: Place, base: Floats, direction: Floats, limit: float
) -> tuple[float, Indices, int]:
    """Swap PESCA's partition and move the voltage together, at two linear solves a step, which it counts."""
    curves = problem.pesca.curves
    step = 0.0
    pieces = curves.filled
    seen = set[bytes]()
    fewest_swaps = np.inf
    setbacks = 0
    while pieces.tobytes() not in seen and len(seen) < _MOST_GUESSES and setbacks < _MOST_SETBACKS:
        seen.add(pieces.tobytes())
        conditions = curves.conditions(pieces)
        loads = problem.loads(base + step * direction)
        shifted_potential = curves.shifted_potential(
            linear_step(problem.backend, conditions, loads, Accuracy.ROUGH)[0]
        )
        slopes = curves.shifted_potential(problem.gate_response(conditions, direction, Accuracy.ROUGH))
        following = float(
            np.clip(step + place.shift(problem.signs * shifted_potential, slopes)[0], -limit, limit)
        )
        # The deciding node is a tie, and goes to the depleted side.
        swapped = curves.locate(shifted_potential + (following - step) * slopes - problem.signs * 1e-12)
        # Rough solves never settle a wide area that is close to its threshold.
        swaps = int(np.count_nonzero(swapped != pieces))
        setbacks += problem.backend.is_iterative and swaps >= fewest_swaps
        step = following
        pieces = swapped
        fewest_swaps = min(swaps, fewest_swaps)
    return step, pieces, 2 * len(seen)


def _out_of_reach(
    problem: NonlinearProblem, place: Place, direction: Floats, step: float, is_open: bool
) -> str:
    gates = ", ".join(
        name for name, share in zip(terminal_names(problem.device), direction, strict=False) if share
    )
    state = "there are still carriers" if is_open else "there are no carriers to remove, even"
    return (
        f"sweeping {gates} cannot pinch off {place.label}: {state} at {step:+g} V. "
        "It is screened or too far away; sweep another gate, or change the other voltages."
    )
