"""Pinch-off voltages."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ... import progress
from ...arrays import Floats, Indices
from ...device.parts.fields import volts
from ...device.parts.terminals import Voltages, applied_voltages, gate_direction
from ...errors import InputError, SolveError, warn
from ...model.model import Model, slider_of
from ...problem.crossing import Crossing, breakdown_voltage, find_crossing
from ...problem.gas_problem import GasProblem
from ...problem.places import Channel, Place, place_of
from ...problem.walls import Shift
from ...reduced.cache import Slider
from ...solution import Solution
from ...solver.problem import State
from ...threads import one_thread

_LEAST_VOLTAGE = 0.2  # V; a pinch-off nearer to zero is judged as if it were this large


@dataclass(frozen=True)
class PinchOff:
    """A pinch-off's `voltage` (V), the `position` (nm) of its last carriers, and the `solution` there."""

    voltage: float
    position: tuple[float, ...]
    solution: Solution = dataclasses.field(repr=False, compare=False)

    def __float__(self) -> float:
        return self.voltage


@one_thread()
@progress.step("pinch-off")
def pinch_off(
    model: Model,
    sweep: str | Sequence[str],
    probe: Any = None,
    *,
    between: Sequence[Any] | None = None,
    voltages: Voltages = None,
    field: float | str | None = None,
    limit: float | None = None,
) -> PinchOff:
    """The voltage on the gates in `sweep` at which a probe loses its last carriers.

    With `between`, two probes, it is the voltage at which no path of gas joins them, and the position is
    the saddle's. Other gates are at `voltages` (V), or 0 V. The search spans ±`limit` (V): by default
    1 V for each nm from the gates to the gas. It raises `SolveError` if there is no pinch-off within that.
    """
    place, found = find_pinch_off(model, sweep, probe, between, voltages, field, limit)
    solution = solution_at_pinch_off(model, model.discrete.gas_problem(field), place, found)
    return PinchOff(found.step, tuple((place.points[found.sample].round(6) + 0.0).tolist()), solution)


def solution_at_pinch_off(model: Model, problem: GasProblem, place: Place, found: Crossing) -> Solution:
    """The solution at a pinch-off, after any warning about the voltage."""

    def shift(change: State) -> Shift:
        volts = abs(
            (place.sampling[[found.sample]] @ problem.curves.shifted_potential(change)).item() / found.slope
        )
        scale = max(abs(found.voltages).max(), _LEAST_VOLTAGE)
        return Shift(volts / scale, f"the pinch-off by about {volts:.2g} V")

    solution = model.discrete.solution(problem, found.voltages, found.settled)
    solution.nodal.warn_if_rough(place.points[[found.sample]])
    if isinstance(place, Channel) and model.device.dimension == 3 and place.is_an_end(found.sample):
        warn(
            f"{place.label} are parted only when one of them empties, so this is no channel's pinch-off. "
            "If gas passes round the gates, run those to the walls or to an etch. Otherwise move the probes "
            "further into the leads."
        )
    if found.slope > 0:
        model.discrete.diagnostics.weigh_walls(problem, found.settled, solution.nodal, shift)
    return solution


def find_pinch_off(
    model: Model,
    sweep: str | Sequence[str],
    probe: Any,
    between: Sequence[Any] | None,
    voltages: Voltages,
    field: float | str | None,
    limit: float | None = None,
) -> tuple[Place, Crossing]:
    direction = gate_direction(model.device, sweep, voltages)
    base = applied_voltages(model.device, voltages) * (direction == 0)
    problem = model.discrete.gas_problem(field)
    place = place_of(problem, probe, between)
    reach = breakdown_voltage(problem, direction, place.gas) if limit is None else abs(volts(limit, "limit"))
    is_own = place.sampling @ (problem.nodes.reservoirs @ direction) > 0
    if is_own.any():
        # A contact empties its own gas as a gate of the other sign would.
        if not is_own.all() or direction[: len(model.device.gates)].any():
            raise InputError(
                f"sweeping {sweep} both fills and empties {place.label}. Sweep gates alone, or use a map."
            )
        found = find_crossing(problem, place, base, -direction, reach)
        return place, found._replace(step=-found.step)
    near = _by_reduced_model(slider_of(model), problem, place, base, direction, reach)
    if near:
        step, start = near
        found = find_crossing(problem, place, base + step * direction, direction, reach - abs(step), start)
        return place, found._replace(step=found.step + step)
    return place, find_crossing(problem, place, base, direction, reach)


def _by_reduced_model(
    slider: Slider, problem: GasProblem, place: Place, base: Floats, direction: Floats, reach: float
) -> tuple[float, Indices] | None:
    """If the model has a reduced one that holds there: nearly the step, and the partition at it."""
    reduced = slider.covering(problem)
    if reduced is None:
        return None
    box = reduced.job.box
    middle = (box.lowest + box.highest) @ direction / direction.sum() / 2
    voltages = base + middle * direction
    if not box.holds(voltages):
        return None
    try:
        found = find_crossing(
            reduced, place.lumped(reduced), voltages, direction, reach, reduced.settle_afresh(voltages).solved
        )
    except SolveError:
        return None
    step = middle + found.step
    return (
        (step, reduced.on_nodes(found.settled).solved)
        if box.holds(found.voltages) and abs(step) < reach / 2
        else None
    )
