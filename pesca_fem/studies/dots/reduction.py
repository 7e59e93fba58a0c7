"""The reduced model for a stability diagram. Its errors count in carriers, which are cells of the diagram."""

from collections.abc import Sequence

import numpy as np

from ... import progress
from ...arrays import Floats, Mask
from ...model import Model
from ...problem.nonlinear import NonlinearProblem
from ...reduced.checks import TOLERANCE, can_be_reduced, checked_reduction, solved_in_full
from ...reduced.problem import ReducedProblem
from ...reduced.spec import job_in_box
from ...solution.readings import ProbeReader
from ...solver.agreement import Settled
from ..common.checkpoints import review
from ..common.grid import Grid
from ..maps.reduction import Reduction

_WORTH_IT = 6  # points, each of which takes several solves
_TOLERANCE = 0.01  # carriers
_REHEARSED = 8


@progress.step("reducing the model")
def reduction_for(
    model: Model, grid: Grid, counted: Mask, sensors: Sequence[ProbeReader], points: int
) -> Reduction | None:
    """None if it does not apply, or stays too inaccurate."""
    if points < _WORTH_IT or not can_be_reduced(model.discrete):
        return None
    full = model.discrete.gas_problem(grid.field)
    corners, box = grid.box()
    job = job_in_box(full, box, sensors)
    rng = np.random.default_rng(0)
    reviews = {index: review(model, full, *known) for index, known in zip(corners, job.known, strict=False)}

    def closed_near(problem: ReducedProblem, opened: Settled) -> ReducedProblem:
        numbers = problem.dot_carriers(opened.state) + rng.uniform(-1, 1, len(counted))
        return problem.closed(np.where(counted, np.maximum(numbers.round(), 0), np.nan))

    def rehearse(reduced: ReducedProblem, seed: int) -> list[Settled]:
        states = []
        for voltages in box.samples(seed, _REHEARSED):
            states.append(reduced.settle_afresh(voltages))
            states.append(closed_near(reduced, states[-1]).settle_afresh(voltages))
        return states

    def difference(reduced: ReducedProblem) -> float:
        """Of the open dots' numbers, and of the sensors, at the corners and one point inside."""
        inner = box.lowest + np.resize([0.71, 0.33], len(box.axes)) @ box.axes
        pairs = [(exact, reduced.settle_afresh(voltages)) for voltages, exact in job.known]
        settled = reduced.settle_afresh(inner)
        pairs.append((solved_in_full(reduced, inner, settled), settled))
        misses = [
            abs(full.dot_carriers(a.state) - reduced.dot_carriers(b.state))[counted].max() for a, b in pairs
        ]
        for sensor in sensors:
            right = np.array([_read(full, sensor, exact) for exact, _ in pairs])
            found = np.array([_read(reduced, reduced.lumped(sensor), settled) for _, settled in pairs])
            scales = abs(right[:, 0]).max() or 1, job.scale
            misses.append((abs(found - right) / scales).max() * _TOLERANCE / TOLERANCE)
        return float(max(misses))

    job = job._replace(rehearse=rehearse)
    reduced = checked_reduction(model.discrete, job, difference, smooth=True, tolerance=_TOLERANCE)
    return Reduction(reduced, reviews) if reduced else None


def _read(problem: NonlinearProblem, sensor: ProbeReader, settled: Settled) -> Floats:
    return np.array(sensor.read(*problem.readings(settled)))
