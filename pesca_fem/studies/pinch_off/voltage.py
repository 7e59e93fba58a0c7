"""Pinch-off voltages."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ... import progress
from ...device.parts.fields import volts
from ...device.parts.terminals import Carriers, Voltages, applied_voltages, gate_direction
from ...model.model import Model, operating_point
from ...model.pinch_off import find_pinch_off, last_carriers, solution_at_pinch_off
from ...results import Report
from ...solution import AtSolution, Solution
from ...solution.summary import position_text, solution_data
from ...threads import one_thread
from ..common.spelling import gates_text


@dataclass(frozen=True)
class PinchOff(AtSolution):
    """A pinch-off. `plot` and `save` take its solution.

    Attributes:
        voltage: in V, on the swept gates.
        position: that of the last carriers in nm, to about one element. In a channel it is the saddle's.
        solution: the state at that voltage.
        error: that of the voltage in V, if the mesh was refined to a tolerance.
    """

    voltage: float
    position: tuple[float, ...]
    solution: Solution = dataclasses.field(repr=False, compare=False)
    error: float | None = None
    _gates: str = dataclasses.field(default="", repr=False, compare=False)
    _is_neutrality: bool = dataclasses.field(default=False, repr=False, compare=False)

    def __float__(self) -> float:
        return self.voltage

    def _summary(self) -> Report:
        voltage = f"{self.voltage:.5g}" if self.error is None else f"{self.voltage:.7g} ± {self.error:.2g}"
        setting = f"{self._gates} = {voltage} V"
        position = position_text(self.position)
        if self._is_neutrality:
            return self._summary_with(f"Neutral at {setting}, at {position}.")
        return self._summary_with(f"Pinch-off at {setting}; the last carriers are at {position}.")

    def _data(self) -> dict[str, Any]:
        own = {"voltage": self.voltage, "error": self.error, "position": self.position}
        return own | solution_data(self.solution)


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
    carriers: Carriers = None,
) -> PinchOff:
    """The voltage at which a probe loses its last carriers, or at which no path of gas joins two.

    Args:
        model: the device, meshed.
        sweep: the gates that share the swept voltage, as a list or joined by commas.
        probe: the name of a probe, or a position in nm.
        between: two probes, for the channel that joins them.
        voltages: in V, on the other gates and contacts.
        field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
        limit: the search spans ± this, in V. By default that is 1 V for each nm from the gates to the gas.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads.

    Raises:
        SolveError: if there is no pinch-off within the limit.
    """
    gate_direction(model.device, sweep, voltages)  # refuses a gate that is also set
    applied = applied_voltages(model.device, voltages)
    point = operating_point(model, model.discrete.gas_problem(field, carriers=carriers), applied)
    reach = None if limit is None else abs(volts(limit, "limit"))
    place, found = find_pinch_off(point, sweep, probe, between, reach)
    solution = solution_at_pinch_off(model.discrete, point.problem, place, found)
    return PinchOff(
        found.step,
        last_carriers(place, found).position,
        solution,
        _gates=gates_text(sweep),
        _is_neutrality=solution.nodal.gas(place.gas).is_ambipolar,
    )
