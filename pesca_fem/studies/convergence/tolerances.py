"""A solve and a pinch-off on a mesh that is refined until they meet a tolerance."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...device import Device
from ...errors import InputError
from ...model.model import Model, has_automatic_mesh
from ...model.quantity import Quantity
from ...results import Report, summary_of
from ...solution import AtSolution, Solution
from ...solution.summary import solution_data
from ..pinch_off.voltage import PinchOff, pinch_off
from .adaptive import adapt, adapt_all
from .estimate import Estimate

if TYPE_CHECKING:
    from ...drawing import Figure

_READINGS = {"density": Quantity.density, "potential": Quantity.potential}


@dataclass(frozen=True, eq=False)
class RefinedSolution(AtSolution):
    """A `solution`, and the `estimates` of its readings by the names of the probe and of the reading."""

    solution: Solution
    estimates: dict[tuple[str, str], Estimate]

    def plot(self, kind: str = "overview") -> "Figure":
        return self.solution.plot(kind)

    def _summary(self) -> Report:
        return summary_of(self.solution).table(
            ["with its error"], [[repr(each)] for each in self.estimates.values()]
        )

    def _data(self) -> dict[str, Any]:
        data = solution_data(self.solution)
        for (probe, reading), estimate in self.estimates.items():
            data["probes"][probe][f"{reading}_error"] = estimate.error
        return data


def refined_solution(
    model: Model, tolerance: float, max_unknowns: int | None, history: bool, **settings: Any
) -> RefinedSolution:
    """Each probe is held to the tolerance of the largest value, since one near zero has no relative error.

    The `settings` are the `voltages`, `field` and `carriers` of `Model.solve`.
    """
    probes = model.solve(**settings).probes
    if not probes:
        raise InputError("--tolerance applies to the probes, and there are none. Add one under [probe].")
    largest = {reading: max(abs(values[reading]) for values in probes.values()) for reading in _READINGS}
    keys = [(probe, reading) for probe in probes for reading in _READINGS]
    quantities = [_READINGS[reading](probe, **settings) for probe, reading in keys]
    floors = [tolerance * largest[reading] for _, reading in keys]

    start = model.device if has_automatic_mesh(model) else model
    estimates = adapt_all(start, quantities, tolerance, floors, max_unknowns)
    solution = estimates[0].model.solve(**settings, history=history)
    return RefinedSolution(solution, dict(zip(keys, estimates, strict=True)))


def refined_pinch_off(
    start: Device | Model,
    sweep: str | Sequence[str],
    tolerance: float,
    max_unknowns: int | None,
    **question: Any,
) -> PinchOff:
    """The `question` holds the other arguments of `pinch_off`."""
    estimate = adapt(start, Quantity.pinch_off(sweep, **question), tolerance, max_unknowns=max_unknowns)
    return dataclasses.replace(pinch_off(estimate.model, sweep, **question), error=estimate.error)
