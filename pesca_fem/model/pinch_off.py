"""The pinch-off of a place, as it is asked of an operating point."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..device.parts.terminals import gate_direction
from ..errors import InputError, SolveError, warn
from ..problem.adjoint import GasReading
from ..problem.crossing import Crossing, breakdown_voltage, find_crossing
from ..problem.derivatives import Derivatives
from ..problem.discrete import DiscreteDevice
from ..problem.gas_problem import GasProblem
from ..problem.places import Channel, Place, place_of
from ..problem.stages import PRECISION
from ..problem.walls import Shift
from ..solution import Solution
from ..solution.summary import position_text
from ..solver.problem import State, loosened
from .operating_point import TIE, Assessment, OperatingPoint, Rival, Spot

_LEAST_VOLTAGE = 0.2  # V; a pinch-off nearer to zero is judged as if it were this large


class _Guess(NamedTuple):
    """Nearly the `voltage` (V) of a pinch-off, and the `partition` there."""

    voltage: float
    partition: Indices


def assess_pinch_off(
    point: OperatingPoint, sweep: str | Sequence[str], probe: Any, between: Sequence[Any] | None
) -> Assessment:
    problem = point.problem
    place, found = find_pinch_off(point, sweep, probe, between)
    if point.is_checked:
        solution_at_pinch_off(point.discrete, problem, place, found)

    return assess_crossing(point.discrete, problem, place, found, gate_direction(point.device, sweep))


def assess_crossing(
    discrete: DiscreteDevice, problem: GasProblem, place: Place, found: Crossing, direction: Floats
) -> Assessment:
    """The step along a `direction` of the voltages at which a place was `found` to close."""
    there = OperatingPoint(discrete, problem, found.voltages, known=found.settled)

    @cache
    def slopes() -> Floats:
        """∂t/∂V, for each node's shifted potential t."""
        conditions = problem.curves.conditions(found.settled.solved)
        with loosened(problem.linear.cold.backend, PRECISION):
            per_volt = problem.gate_response(conditions, direction)
        return problem.curves.shifted_potential(per_volt)

    nodes = problem.nodes.index[place.gas]

    def reading_of(weights: Floats) -> GasReading:
        """The deciding point, with these `weights`, stays at its threshold. So δV = −δt / (∂t/∂V)."""
        on_potential = -np.divide(weights, slopes()[nodes], out=np.zeros(len(nodes)), where=weights != 0)
        softness = (problem.nodes.weights / problem.curves.capacitance)[nodes]
        return GasReading(place.gas, on_potential, on_density=on_potential * softness)

    def reading() -> GasReading:
        return reading_of(there.weights_at(place, found.sample))

    def derivatives(sample: int = found.sample) -> Derivatives:
        return there.derivatives_near(place, sample, reading_of)

    def rival() -> Rival | None:
        volts = place.volts_to_empty(problem.overdrive(found.settled.shifted_potential), slopes())
        other = place.runner_up(volts, found.sample, discrete.device.geometry.depth)
        if other is None or abs(volts[other]) > TIE * max(abs(found.step), _LEAST_VOLTAGE):
            return None
        spots = " and at ".join(position_text(tuple(place.points[each])) for each in (found.sample, other))
        return Rival(f"the gas closes at once at {spots}", derivatives(other))

    return Assessment(
        found.step, there, reading, last_carriers(place, found), own_derivatives=derivatives, rival=rival
    )


def last_carriers(place: Place, found: Crossing) -> Spot:
    position = place.points[found.sample].round(6) + 0.0  # adding zero turns −0 into 0
    return Spot(place.gas, tuple(position.tolist()))


def find_pinch_off(
    point: OperatingPoint,
    sweep: str | Sequence[str],
    probe: Any,
    between: Sequence[Any] | None,
    limit: float | None = None,
) -> tuple[Place, Crossing]:
    """The place, and the crossing whose step is the swept voltage. That lies within ±`limit` (V)."""
    problem = point.problem
    direction = gate_direction(point.device, sweep)
    base = point.voltages * (direction == 0)
    place = place_of(problem, probe, between)
    reach = breakdown_voltage(problem, direction, place.gas) if limit is None else limit

    in_swept_contact = place.sampling @ (problem.nodes.reservoirs @ direction) > 0
    if in_swept_contact.any():
        if not in_swept_contact.all() or direction[problem.terminals.gates].any():
            raise InputError(
                f"sweeping {sweep} both fills and empties {place.label}. Sweep gates alone, or use a map."
            )
        # A contact empties its own gas as a gate of the other sign would.
        found = find_crossing(problem, place, base, -direction, reach)
        return place, found._replace(step=-found.step)

    guess = _from_start(point, direction) or _from_reduced_model(point, place, base, direction, reach)
    if guess is None or abs(guess.voltage) > reach / 2:
        return place, find_crossing(problem, place, base, direction, reach)
    near = base + guess.voltage * direction
    found = find_crossing(problem, place, near, direction, reach - abs(guess.voltage), guess.partition)
    return place, found._replace(step=guess.voltage + found.step)


def _from_start(point: OperatingPoint, direction: Floats) -> _Guess | None:
    if point.start is None:
        return None
    return _Guess(float(point.start.voltages[direction.argmax()]), point.start.partition)


def _from_reduced_model(
    point: OperatingPoint, place: Place, base: Floats, direction: Floats, reach: float
) -> _Guess | None:
    """If the user has prepared one that holds there."""
    reduced = point.reduced_models.covering(point.problem) if point.reduced_models else None
    if reduced is None:
        return None
    box = reduced.solves.spec.box
    middle = (box.lowest + box.highest) @ direction / direction.sum() / 2
    voltages = base + middle * direction
    if not box.holds(voltages):
        return None
    try:
        start = reduced.settle_afresh(voltages).solved
        found = find_crossing(reduced, reduced.lumped_place(place), voltages, direction, reach, start)
    except SolveError:
        return None
    if not box.holds(found.voltages):
        return None
    return _Guess(middle + found.step, reduced.on_nodes(found.settled).solved)


def solution_at_pinch_off(
    discrete: DiscreteDevice, problem: GasProblem, place: Place, found: Crossing
) -> Solution:
    """The solution at a pinch-off, after any warning about the voltage."""

    def shift_of_voltage(change: State) -> Shift:
        at_sample = place.weights(found.sample) @ problem.curves.shifted_potential(change)
        volts = abs(float(at_sample) / found.slope)
        scale = max(abs(found.voltages).max(), _LEAST_VOLTAGE)
        return Shift(volts / scale, f"the pinch-off by about {volts:.2g} V")

    solution = discrete.solution(problem, found.voltages, found.settled)
    solution.nodal.warn_if_rough(place.points[[found.sample]])
    if isinstance(place, Channel) and discrete.device.dimension == 3 and place.is_an_end(found.sample):
        warn(
            f"{place.label} are parted only when one of them empties, so this is no channel's pinch-off. "
            "If gas passes round the gates, run those to the walls or to an etch. Otherwise move the probes "
            "further into the leads."
        )
    if found.slope > 0:
        discrete.diagnostics.weigh_walls(problem, found.settled, solution.nodal, shift_of_voltage)
    return solution
