"""The reduced model for a stability diagram. Its errors count in carriers, which are cells of the diagram."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Mask
from ...model import Model
from ...reduced import TOLERANCE, ReducedProblem, ReductionSpec, difference_in, reduced_model, state_pairs
from ...solution.readings import ProbeReader
from ...solver.agreement import Settled
from ..common.grid import Grid

_WORTH_REDUCING = 6  # points, each of which takes several solves
_TOLERANCE = 0.01  # carriers
_SNAPSHOT_VOLTAGES = 8
_INNER_POINT = [0.71, 0.33]  # shares of the axes


def reduced_for_diagram(
    model: Model, grid: Grid, counted: Mask, sensors: Sequence[ProbeReader], points: int
) -> ReducedProblem | None:
    """None if so few `points` would not repay it, if it does not apply, or if it stays too inaccurate."""
    if points < _WORTH_REDUCING:
        return None
    full = grid.problem(model)
    box = grid.box
    rng = np.random.default_rng(0)

    def snapshots(reduced: ReducedProblem, seed: int) -> list[Settled]:
        """At each voltage the open state, and a closed one with about its numbers."""
        states = []
        for voltages in box.samples(seed, _SNAPSHOT_VOLTAGES):
            opened = reduced.settle_afresh(voltages)
            numbers = reduced.dot_carriers(opened.state) + rng.uniform(-1, 1, len(counted))
            closed = reduced.closed(np.where(counted, np.maximum(numbers.round(), 0), np.nan))
            states += [opened, closed.settle_afresh(voltages)]
        return states

    def error(reduced: ReducedProblem) -> float:
        """Of the open dots' numbers, and of the sensors, at the corners and one point inside."""
        pairs = state_pairs(reduced, [box.at(_INNER_POINT)])
        misses = [
            full.dot_carriers(pair.full.state) - reduced.dot_carriers(pair.reduced.state) for pair in pairs
        ]
        of_numbers = np.abs(misses)[:, counted].max()
        of_sensors = difference_in(pairs, reduced, sensors) if sensors else 0.0
        return float(max(of_numbers, of_sensors * _TOLERANCE / TOLERANCE))

    spec = ReductionSpec(
        box,
        sensors,
        snapshots=snapshots,
        error=error,
        tolerance=_TOLERANCE,
        takes_smooth_ildos=True,
        reviews_corners=True,
    )
    return reduced_model(model.discrete, full, spec)
