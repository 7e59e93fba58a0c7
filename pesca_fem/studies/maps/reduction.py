"""The reduced model for a large 3D map."""

from typing import NamedTuple

from ... import progress
from ...device.parts.lookup import probe_at
from ...errors import SolveError
from ...model import Model
from ...problem.places import place_of, with_deciding_nodes
from ...reduced.checks import can_be_reduced, checked_reduction, difference_of_readings
from ...reduced.problem import ReducedProblem
from ...reduced.spec import job_in_box
from ..common.checkpoints import Review, review
from ..common.grid import Grid
from .segments import Watched

_WORTH_IT = 80  # points; the set-up costs about as much as that many full solves on two cores
_MOST_AXES = 4


class Reduction(NamedTuple):
    """A reduced `problem`, and the `reviews` of two corners."""

    problem: ReducedProblem
    reviews: dict[int, Review]


@progress.step("reducing the model")
def reduction_for(model: Model, grid: Grid, watched: Watched, points: int) -> Reduction | None:
    """None if so few `points` would not repay it, if it does not apply, or if it stays too inaccurate."""
    if (
        points < _WORTH_IT
        or grid.field_axis is not None
        or len(grid.axes) > _MOST_AXES
        or not can_be_reduced(model.discrete)
    ):
        return None
    full = model.discrete.gas_problem(grid.field)
    corners, box = grid.box()
    places = [*watched.probes, *(watched.between or ())]
    try:
        job = job_in_box(full, box, [full.reader(probe_at(model.device, where)) for where in places])
        reviews = {
            index: review(model, full, *known) for index, known in zip(corners, job.known, strict=False)
        }
    except SolveError:
        return None
    if watched.between is not None:
        job = with_deciding_nodes(job, [place_of(full, between=watched.between)])
    readers = watched.readers(model.device, full)
    reduced = checked_reduction(model.discrete, job, lambda each: difference_of_readings(each, readers))
    return Reduction(reduced, reviews) if reduced else None
